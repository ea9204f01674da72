// Package testneed skips a test for want of something that not every machine has.
// CI has to provide it, so there the test fails instead.
package testneed

import (
	"fmt"
	"os"
	"os/exec"
	"testing"
)

// Lack ends the test.
func Lack(t testing.TB, what error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(what)
	}
	t.Skip(what)
}

// Tools ends the test unless the programs are installed.
func Tools(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Lack(t, fmt.Errorf("%w: see tests/guest/packages", err))
		}
	}
}
