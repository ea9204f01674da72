// Package testport finds ports for tests that must name one before they listen.
package testport

import (
	"fmt"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
)

// The ports are below those that the system hands out by itself, which it could
// give to another socket before the test has used them.
const first, count = 4000, 5000

var (
	start = rand.Uint32N(count)
	taken atomic.Uint32
)

// Free returns a TCP port of 127.0.0.1 that is not in use.
func Free(t *testing.T) int {
	t.Helper()
	var err error
	for range 100 {
		port := first + int((start+taken.Add(1))%count)
		var l net.Listener
		if l, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil && l.Close() == nil {
			return port
		}
	}
	t.Fatal(err)
	return 0
}
