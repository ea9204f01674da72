// Command stpctl operates stpd with MML commands, over its gRPC API.
package main

import (
	"os"

	"github.com/stpd/stpd/internal/ctl"
)

func main() { os.Exit(ctl.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
