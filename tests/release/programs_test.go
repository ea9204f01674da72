//go:build linux

package release_test

// Running the programs of a release, or of today.

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// programs are stpd and stpctl, and the source that they were built from.
type programs struct{ source, bin string }

func build(t *testing.T, source string) programs {
	p := programs{source, t.TempDir()}
	p.goTool(t, "build", "-buildvcs=false", "-o", p.bin, "./cmd/...")
	return p
}

func (p programs) goTool(t *testing.T, args ...string) string {
	cmd := exec.Command("go", args...)
	cmd.Dir = p.source
	return output(t, cmd)
}

func (p programs) command(name string, args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(p.bin, name), args...)
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd.Args, err, &complaints)
	}
	return string(out)
}

type daemon struct {
	t *testing.T
	programs
	data, api, http string
	stop            func()
}

// start runs stpd on a store, or on none.
func (p programs) start(t *testing.T, store []byte) *daemon {
	data, err := os.MkdirTemp("", "stpd-") // short enough for a socket
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(data)) })
	if store != nil {
		must(t, os.WriteFile(filepath.Join(data, "stpd.db"), store, 0o600))
	}
	d := &daemon{t: t, programs: p, data: data, api: "unix:" + filepath.Join(data, "api")}
	cmd := p.command("stpd", "--data", data, "--api", d.api, "--http", "127.0.0.1:0")
	log, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	var said strings.Builder
	for lines := bufio.NewScanner(log); d.http == "" && lines.Scan(); said.WriteString(lines.Text() + "\n") {
		if found := regexp.MustCompile(`msg=started .* http=(\S+)`).FindStringSubmatch(lines.Text()); found != nil {
			d.http = found[1]
		}
	}
	if d.http == "" {
		t.Fatalf("stpd did not start: %v\n%s", cmd.Wait(), &said)
	}
	go func() { _, _ = io.Copy(io.Discard, log) }() // it ends with the daemon
	d.stop = sync.OnceFunc(func() {
		must(t, cmd.Process.Signal(syscall.SIGTERM))
		must(t, cmd.Wait())
	})
	t.Cleanup(d.stop)
	return d
}

func (d *daemon) script(input string, args ...string) string {
	d.t.Helper()
	cmd := d.command("stpctl", append([]string{"--api", d.api}, args...)...)
	cmd.Stdin = strings.NewReader(input)
	return output(d.t, cmd)
}

func (d *daemon) ctl(args ...string) string {
	d.t.Helper()
	return d.script("", args...)
}

func (d *daemon) json(args ...string) (answer any) {
	d.t.Helper()
	must(d.t, json.Unmarshal([]byte(d.ctl(append([]string{"--json"}, args...)...)), &answer))
	return answer
}

func (d *daemon) requireExport(want string) {
	d.t.Helper()
	if got := d.ctl("export"); got != want {
		d.t.Errorf("the export is\n%s\nand was\n%s", got, want)
	}
}
