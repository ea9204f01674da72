//go:build linux

package e2e

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

var (
	binaries      = flag.String("bin", "", "take stpd and stpctl from this directory, rather than build them")
	cuts          = flag.Int("cuts", 5, "how often TestCuts cuts its link")
	rate          = flag.Int("rate", 1000, "test messages a second, each way")
	loopbackSpans = flag.Bool("dahdi", false, "use the DAHDI channels that dahdi.sh has set up")
)

const root = "../.."

func TestMain(m *testing.M) {
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) error {
	// The tests mostly wait for protocol timers, so more can run than there are cores.
	if err := flag.Set("test.parallel", "6"); err != nil {
		return err
	}
	flag.Parse()
	if *binaries == "" {
		dir, err := os.MkdirTemp("", "stpd-e2e-")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", dir, root+"/cmd/stpd", root+"/cmd/stpctl").CombinedOutput(); err != nil {
			return fmt.Errorf("cannot build the programs: %w\n%s", err, out)
		}
		*binaries = dir
	}
	m.Run()
	return nil
}

// noteSources has go test forget a cached result when the programs change. It
// sees what a test reads, but not what the test's own go build does.
var noteSources = sync.OnceFunc(func() {
	for _, dir := range []string{"cmd", "internal"} {
		_ = filepath.WalkDir(filepath.Join(root, dir), func(string, fs.DirEntry, error) error { return nil })
	}
})

func program(name string) string {
	noteSources()
	return filepath.Join(*binaries, name)
}
