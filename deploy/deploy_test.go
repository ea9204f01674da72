package deploy

import (
	"os/exec"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// tool returns a command, or skips the test for want of it.
func tool(t *testing.T, name string, args ...string) *exec.Cmd {
	t.Helper()
	testneed.Tools(t, name)
	return exec.CommandContext(t.Context(), name, args...)
}

func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, output)
	}
	return string(output)
}
