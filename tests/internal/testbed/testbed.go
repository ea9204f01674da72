//go:build linux

package testbed

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/tests/internal/load"
)

// Subject is a program that can be put in the STP's place.
type Subject struct {
	Name string
	// Command returns the program for a plan, and may keep files in dir.
	Command func(plan *Plan, dir string) (*exec.Cmd, error)
	// Relay marks a program that only joins the links of neighbours in pairs.
	Relay bool
	// Programs is where stpd and stpctl are, if the subject is stpd.
	Programs string
}

// Yielding returns the subject at a lower priority than its neighbours, which stand for other machines.
func (s Subject) Yielding() Subject {
	command := s.Command
	s.Command = func(plan *Plan, dir string) (*exec.Cmd, error) {
		cmd, err := command(plan, dir)
		return Niced(cmd, 10), err
	}
	return s
}

// Niced returns a command at a lower priority.
func Niced(cmd *exec.Cmd, by int) *exec.Cmd {
	return exec.Command("nice", append([]string{"-n", strconv.Itoa(by)}, cmd.Args...)...)
}

// Bed is a running subject and its neighbours.
type Bed struct {
	*load.Generator
	Plan    Plan
	Subject Subject
	Started time.Time

	dir string
	cmd *exec.Cmd
}

// Start starts a subject. Its neighbours call it once the generator runs.
func Start(subject Subject, plan Plan) (b *Bed, err error) {
	b = &Bed{Plan: plan, Subject: subject}
	if err := b.Plan.chooseHost(); err != nil {
		return nil, err
	}
	if b.dir, err = os.MkdirTemp("", "stpd-"); err != nil {
		return nil, err
	}
	if b.Generator, err = b.Plan.newGenerator(subject.Relay); err == nil {
		err = b.spawn()
	}
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b, nil
}

func (b *Bed) spawn() error {
	cmd, err := b.Subject.Command(&b.Plan, b.dir)
	if err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(b.dir, "log"))
	if err != nil {
		return err
	}
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	b.Started = time.Now()
	if err = cmd.Start(); err == nil {
		b.cmd = cmd
	}
	return errors.Join(err, log.Close())
}

func (b *Bed) kill() {
	if b.cmd != nil {
		_ = b.cmd.Process.Kill() // it may have ended
		_ = b.cmd.Wait()         // and it has now, by a signal
		b.cmd = nil
	}
}

// Restart kills the subject, and starts it again.
func (b *Bed) Restart() error {
	b.kill()
	return b.spawn()
}

// Close kills the subject, and removes its files.
func (b *Bed) Close() (err error) {
	b.kill()
	if b.Generator != nil {
		err = b.Generator.Close()
	}
	return errors.Join(err, os.RemoveAll(b.dir))
}

// Log returns what the subject has printed.
func (b *Bed) Log() string {
	text, _ := os.ReadFile(filepath.Join(b.dir, "log"))
	return string(text)
}

// Point returns the neighbour of a name.
func (b *Bed) Point(name string) *load.Point {
	return b.Points[slices.IndexFunc(b.Plan.Neighbours, func(n Neighbour) bool { return n.Name == name })]
}

// Stream returns a stream from one neighbour to another, with every SLS.
func (b *Bed) Stream(from, to string) *load.Stream {
	return b.NewStream().AddFlows(1<<b.Dialect.SLSBits, b.Point(from), b.Point(to).Code)
}

// PID returns the subject's process.
func (b *Bed) PID() int { return b.cmd.Process.Pid }

// CPU returns the time that a process has spent on a processor, in the kernel too.
func CPU(pid int) time.Duration {
	const schedulerClock = 2 // as clock_getcpuclockid makes it
	var t unix.Timespec
	_ = unix.ClockGettime(int32(^pid<<3|schedulerClock), &t) // a process that has gone fails the traffic
	return time.Duration(t.Nano())
}

// PeakMemory returns the most octets that the subject has had resident.
func (b *Bed) PeakMemory() float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", b.PID()))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	number, _, _ := strings.Cut(rest, "kB")
	kibibytes, _ := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return 1024 * kibibytes
}
