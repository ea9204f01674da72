//go:build linux

package e2e

// The operator's tools, as programs.

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/stpd/stpd/internal/testkit/testneed"
)

// shell is a program on a terminal.
type shell struct {
	*process
	terminal *os.File
	screen   transcript
	seen     int
}

func (p *point) openShell() *shell { return p.onTerminal(p.stpctl(), "stpd> ") }

func (p *point) onTerminal(cmd *exec.Cmd, prompt string) *shell {
	r := p.rig
	terminal, device, err := pty.Open()
	r.check(err)
	r.check(pty.Setsize(terminal, &pty.Winsize{Rows: 50, Cols: 200}))
	cmd.Env = append(os.Environ(), "TERM=xterm", "NO_COLOR=", "XDG_STATE_HOME="+p.path("state"), "HOME="+p.dir)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = device, device, device
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	s := &shell{process: r.adopt(cmd), terminal: terminal}
	go func() { _, _ = io.Copy(&s.screen, terminal) }() // until it is closed
	r.Cleanup(func() {
		if r.check(errors.Join(device.Close(), terminal.Close())); r.Failed() {
			r.Logf("the screen: %q", &s.screen)
		}
	})
	s.press("", prompt)
	return s
}

// press types keys, and waits for each text in turn.
func (s *shell) press(keys string, texts ...string) {
	s.rig.Helper()
	_, err := s.terminal.WriteString(keys)
	s.rig.check(err)
	for _, text := range texts {
		s.rig.await(fmt.Sprintf("%q on the screen", text), func() bool { return strings.Contains(s.screen.String()[s.seen:], text) })
		s.seen += strings.Index(s.screen.String()[s.seen:], text) + len(text)
	}
}

func TestShell(t *testing.T) {
	const prompt, up, interrupt = "stpd> ", "\x1b[A", "\x03"
	onTCP(t, func(r *rig) {
		a := r.planSTP("a", 10)
		a.planLink(&point{name: "berlin", code: 1}, 3, client(r.freeAddress(r.host)))
		a.start()
		s := a.openShell()
		s.press("rept-stat-sl\t:ls\t\t:s\t\t\r", "rept-stat-slk:lsn=berlin:slc=3", "\x1b[31munavailable\x1b[0m", prompt)
		s.press("rtrv-nte\r", "did you mean rtrv-net?", prompt)
		s.press("HELP\r", "ent-slk", "rollback REVISION", prompt)
		s.press("? dlt-net\r", "delete a network", prompt)
		s.press("apply --dry-run "+a.path("pl")+"\t\r", "no changes", prompt)
		s.press("trace --ls\t b\t", "trace --lsn berlin")
		s.press("\r", "tracing")
		s.press(interrupt, prompt)
		s.press("export | less\r", "no pipes", prompt)
		s.press("watch\r", "alarm standing: nat linkset berlin")
		a.do("dact-slk:lsn=berlin:slc=3")
		s.press("", "alarm cleared: nat link berlin/3")
		s.press(interrupt, prompt)
		s.press("rtrv-rte\r", "DPC", prompt)
		s.press("exit\r")
		if status := s.wait(); status != 0 {
			r.Errorf("the shell ended with %d", status)
		}
		a.openShell().press(up+"\r", "rtrv-rte", "DPC")
		if piped := a.do("rept-stat-slk"); strings.Contains(piped, "\x1b") {
			r.Errorf("a pipe got colour: %q", piped)
		}
	})
}

func TestBashCompletion(t *testing.T) {
	const library = "/usr/share/bash-completion/bash_completion"
	onTCP(t, func(r *rig) {
		if _, err := os.Stat(library); err != nil {
			testneed.Lack(r, err)
		}
		a := r.planSTP("a", 10)
		a.planLink(&point{name: "berlin", code: 1}, 3, client(r.freeAddress(r.host)))
		a.start()
		s := a.onTerminal(exec.Command("bash", "--norc", "-i"), "")
		s.press(fmt.Sprintf("PATH=%s:$PATH; . %s; . <(stpctl completion bash); echo $((6*7))\r", filepath.Dir(program("stpctl")), library), "42\r")
		s.press("stpctl --api "+a.apiAddress()+" rept-stat-sl\t:ls\t\t:s\t\t\r", "no connection to the peer")
	})
}

// follow starts a command that runs until it is interrupted.
func (p *point) follow(ready string, cmd *exec.Cmd) (*process, *transcript) {
	p.rig.Helper()
	output := &transcript{}
	running := p.rig.spawn(cmd, output)
	p.rig.await(fmt.Sprintf("%q from %v", ready, cmd), func() bool { return strings.Contains(output.String(), ready) })
	return running, output
}

func TestTraceAgreesWithTshark(t *testing.T) {
	onTCP(t, func(r *rig) {
		testneed.Tools(r, "tshark")
		a, b := r.planSTP("a", 10), r.planSTP("b", 1)
		for slc, kind := range []string{"type=m2pa", "type=mtp2", "type=mtp2:extended=yes"} {
			address := r.freeAddress(r.host)
			a.planAnyLink(b, slc, kind+":transport=tcp:"+server(address))
			b.planAnyLink(a, slc, kind+":transport=tcp:"+client(address))
		}
		a.start()
		file := a.path("trace.pcapng")
		capture, _ := a.follow("tracing", a.stpctl("trace", "-w", file))
		_, text := a.follow("tracing", a.stpctl("trace", "--slc", "1", "--lsn", "B"))
		counted, tests := a.follow("tracing", a.stpctl("trace", "--si", "8", "--pc", "0-0-1", "-c", "2"))
		_, strangers := a.follow("tracing", a.stpctl("trace", "--pc", "77"))
		pipe := exec.Command("sh", "-c", `"$@" trace --si 8 -c 1 -w - | tshark -n -r - -T fields -e mtp3.opc`, "sh", program("stpctl"), "--api", a.apiAddress())
		piped, decoded := a.follow("tracing", pipe)
		b.start()
		r.awaitNoAlarms()
		b.do("chg-net:echo=yes")
		r.expectText(a.do("tst-rte:dpc=1:count=48"), "passed: sent 48, returned 48")

		counted.wait()
		if piped.wait(); !strings.HasSuffix(decoded.String(), "\n10\n") || strings.Count(tests.String(), "MTP test (26 octets)") != 2 || strangers.String() != "tracing\n" {
			r.Errorf("the pipe gave %q; the filters gave:\n%s%s", decoded, tests, strangers)
		}
		r.expectText(text.String(), "nat/b/1 in           SIE", "nat/b/1 out          0-1-2 > 0-0-1 ni=2 sls=1 SLTM slc=1")
		if strings.Contains(text.String(), "nat/b/0") || strings.Count(text.String(), "SIE") > 20 {
			r.Errorf("the trace of one link has another's, or repeats itself:\n%s", text)
		}

		var frames string
		r.await("the capture to have all the test messages", func() bool {
			output, _ := exec.Command("tshark", "-n", "-r", file, "-T", "fields", "-E", "separator=,", "-e", "frame.interface_name",
				"-e", "m2pa.status", "-e", "mtp2.sf", "-e", "mtp3.opc", "-e", "mtp3.service_indicator", "-e", "_ws.malformed").Output() // it may end in part of a frame
			frames = string(output)
			return strings.Count(frames, ",0x08,") == 2*48
		})
		r.expectText(frames, "nat/b/0 in,4,,,,\n", "nat/b/1 out,,2,,,\n", "nat/b/2 in,,2,,,\n")
		for slc := range 3 {
			r.expectText(frames, fmt.Sprintf("nat/b/%d out,,,10,0x01,\n", slc), fmt.Sprintf("nat/b/%d in,,,1,0x01,\n", slc))
		}
		if status := capture.stop(syscall.SIGINT); status != 0 || strings.Count(frames, ",\n") != strings.Count(frames, "\n") {
			r.Errorf("the trace ended with %d, or something is malformed:\n%s", status, frames)
		}
	})
}

func TestExampleUserPart(t *testing.T) {
	onTCP(t, func(r *rig) {
		a, b := r.planSTP("a", 10), r.planSTP("b", 1)
		r.join(a, b, 1)
		r.start()
		example := a.path("userpart")
		r.shell("go build -buildvcs=false -o %s %s/examples/userpart", example, root)
		_, heard := b.follow("bound", exec.Command(example, "-api", b.apiAddress()))
		a.follow("bound", exec.Command(example, "-api", a.apiAddress(), "-greet", "1"))
		r.await("the greeting", func() bool { return strings.Contains(heard.String(), `from 10: "hello"`) })
	})
}

func TestOtherUsersHaveOnlyTheirRoles(t *testing.T) {
	onTCP(t, func(r *rig) {
		if os.Geteuid() != 0 {
			r.Skip("only root can run a program as another user")
		}
		const group, viewer, operator = 70000, 70001, 70002
		a := r.planSTP("a", 10)
		a.planLink(&point{name: "b", code: 1}, 0, client(r.freeAddress(r.host)))
		a.startDaemon("--config", a.writePlan(), "--api-group", fmt.Sprint(group), "--api-role", fmt.Sprint(operator, "=operator"))
		r.shell("cp %s %s && chmod 755 %[2]s %[2]s/stpctl", program("stpctl"), a.dir)
		as := func(uid, gid uint32, command string) *exec.Cmd {
			cmd := exec.Command(a.path("stpctl"), "--api", a.apiAddress(), command)
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uid, Gid: gid}}
			return cmd
		}
		r.expectText(a.expectExit(1, as(operator, operator, "rtrv-net")), "permission denied", "--api-group")
		a.expectExit(0, as(viewer, group, "rtrv-net"))
		r.expectText(a.expectExit(1, as(viewer, group, "dact-slk:lsn=b:slc=0")), "uid 70001 has the role viewer, and this needs operator")
		a.expectExit(0, as(operator, group, "dact-slk:lsn=b:slc=0"))
		r.expectText(a.do("rtrv-rev:match=dact"), "uid 70002")
		r.expectText(a.do("rtrv-audit:match=refused"), "uid 70001")
	})
}

func TestSystemdIsKeptInformed(t *testing.T) {
	onTCP(t, func(r *rig) {
		a := r.planSTP("a", 10)
		systemd, err := net.ListenPacket("unixgram", a.path("notify"))
		r.check(err)
		r.check(systemd.SetDeadline(time.Now().Add(patience)))
		cmd := exec.Command(program("stpd"), "--config", a.writePlan(), "--data", filepath.Join(a.dir, "data"), "--api", a.apiAddress(), "--http", "")
		cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+a.path("notify"), "WATCHDOG_USEC=300000")
		daemon := r.spawn(cmd, &a.log)
		next := func() string {
			state := make([]byte, 64)
			n, _, err := systemd.ReadFrom(state)
			r.check(err)
			return string(state[:n])
		}
		r.expectText(next(), "READY=1")
		a.do("rtrv-net")
		r.expectText(next()+next(), "WATCHDOG=1WATCHDOG=1")
		r.check(daemon.cmd.Process.Signal(syscall.SIGTERM))
		for next() != "STOPPING=1" {
			continue
		}
		r.check(systemd.Close())
	})
}
