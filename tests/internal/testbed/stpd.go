//go:build linux

package testbed

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/tests/internal/load"
)

// Build builds stpd and stpctl into a directory.
func Build(dir string) error {
	const commands = "github.com/stpd/stpd/cmd/"
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", dir, commands+"stpd", commands+"stpctl").CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build the programs: %w\n%s", err, out)
	}
	return nil
}

// Stpd is the stpd in a directory, with its metrics on. It starts first from an
// MML file, and after that from its store.
func Stpd(programs string) Subject {
	return Subject{Name: "stpd", Programs: programs, Command: func(plan *Plan, dir string) (*exec.Cmd, error) {
		cmd := exec.Command(filepath.Join(programs, "stpd"), "--data", filepath.Join(dir, "data"),
			"--api", "unix:"+filepath.Join(dir, "api"), "--http", plan.metricsAddress().String())
		file := filepath.Join(dir, "plan.mml")
		if _, err := os.Stat(file); err == nil {
			return cmd, nil
		}
		cmd.Args = append(cmd.Args, "--config", file)
		return cmd, os.WriteFile(file, []byte(plan.script()), 0o600)
	}}
}

// AwaitServing returns how long stpd took to start. The neighbours do nothing meanwhile.
func (b *Bed) AwaitServing() (time.Duration, error) {
	for ; time.Since(b.Started) < load.Patience; time.Sleep(5 * time.Millisecond) {
		if strings.Contains(b.Log(), "msg=started") {
			return time.Since(b.Started), nil
		}
	}
	return 0, errors.New("it did not start")
}

// Control returns a run of stpctl that has not begun.
func (b *Bed) Control(args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(b.Subject.Programs, "stpctl"), append([]string{"--api", "unix:" + filepath.Join(b.dir, "api")}, args...)...)
}

// File names a file that goes when the bed does.
func (b *Bed) File(name string) string { return filepath.Join(b.dir, name) }

// Stpctl runs a command, while traffic goes on.
func (b *Bed) Stpctl(command string) (output string, err error) {
	cmd := b.Control(command)
	err = b.During(func() error {
		out, err := cmd.CombinedOutput()
		if output = string(out); err != nil {
			return fmt.Errorf("%s: %w: %s", command, err, out)
		}
		return nil
	})
	return output, err
}

// Provision forces a change through the API while traffic goes on, and returns how
// long the answer took.
func (b *Bed) Provision(command string) (took time.Duration, err error) {
	parsed, err := mml.Parse(command)
	if err != nil {
		return 0, err
	}
	err = b.Calling(func(client api.StpClient) error {
		began := time.Now()
		_, err := client.Provision(context.Background(), &api.ProvisionRequest{Edits: []*api.Edit{parsed.Edit}, Force: true})
		took = time.Since(began)
		return err
	})
	return took, err
}

// Calling lets some work use the API, while traffic goes on.
func (b *Bed) Calling(work func(api.StpClient) error) error {
	conn, err := apiaddr.Dial("unix:" + filepath.Join(b.dir, "api"))
	if err != nil {
		return err
	}
	return errors.Join(b.During(func() error { return work(api.NewStpClient(conn)) }), conn.Close())
}

// Metrics are values by name and labels, as they are written.
type Metrics map[string]float64

// Sum adds up the series of a name that have all the labels, each as name="value".
func (m Metrics) Sum(name string, labels ...string) (sum float64) {
	for series, value := range m {
		matches := series == name || strings.HasPrefix(series, name+"{")
		for _, label := range labels {
			matches = matches && strings.Contains(series, label)
		}
		if matches {
			sum += value
		}
	}
	return sum
}

// Scrape reads stpd's metrics, while traffic goes on.
func (b *Bed) Scrape() (Metrics, error) {
	metrics := Metrics{}
	client := http.Client{Timeout: load.Patience, Transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true}}
	return metrics, b.During(func() error {
		response, err := client.Get(fmt.Sprintf("http://%v/metrics", b.Plan.metricsAddress()))
		if err != nil {
			return err
		}
		lines := bufio.NewScanner(response.Body)
		for lines.Scan() {
			if line, at := lines.Text(), strings.LastIndexByte(lines.Text(), ' '); at > 0 && line[0] != '#' {
				metrics[line[:at]], _ = strconv.ParseFloat(line[at+1:], 64)
			}
		}
		return errors.Join(lines.Err(), response.Body.Close())
	})
}
