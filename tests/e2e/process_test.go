//go:build linux

package e2e

import (
	"os/exec"
	"strings"
	"sync"
	"syscall"
)

// transcript is output that can be read while it is being written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// process is a child that cannot outlive its test.
type process struct {
	rig    *rig
	cmd    *exec.Cmd
	exited chan struct{}
}

func (r *rig) spawn(cmd *exec.Cmd, output *transcript) *process {
	r.Helper()
	cmd.Stdout, cmd.Stderr = output, output
	return r.adopt(cmd)
}

// adopt starts a command that has its own output.
func (r *rig) adopt(cmd *exec.Cmd) *process {
	r.Helper()
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
	r.check(cmd.Start())
	p := &process{r, cmd, make(chan struct{})}
	go func() {
		_ = cmd.Wait() // the outcome is in cmd.ProcessState
		close(p.exited)
	}()
	r.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended
		<-p.exited
	})
	return p
}

// execute runs a command to its end.
func (r *rig) execute(cmd *exec.Cmd) (output string, status int) {
	r.Helper()
	var out transcript
	status = r.spawn(cmd, &out).wait()
	return out.String(), status
}

func (p *process) alive() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// wait returns the exit status, which is -1 after a fatal signal.
func (p *process) wait() int {
	p.rig.Helper()
	p.rig.await(p.cmd.String()+" to end", func() bool { return !p.alive() })
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) stop(signal syscall.Signal) int {
	p.rig.Helper()
	p.rig.check(p.cmd.Process.Signal(signal))
	return p.wait()
}
