//go:build linux

package e2e

// Network namespaces, which end with their processes and touch no interface of
// the machine.

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
)

const isolatedVariable = "STPD_E2E_ISOLATED"

// inNamespace runs an SCTP test in a copy of the test process that has a
// network namespace to itself.
func inNamespace(t *testing.T, test func(*rig)) {
	onSCTP(t, func(r *rig) {
		testneed.Tools(r, "ip", "tc", "nsenter")
		if os.Getenv(isolatedVariable) != "" {
			r.shell("ip link set lo up")
			test(r)
			return
		}
		attributes := syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		if os.Getuid() != 0 {
			attributes.Cloneflags |= syscall.CLONE_NEWUSER
			attributes.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}
			attributes.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}
		}
		cmd := exec.CommandContext(r.Context(), os.Args[0], "-test.v", "-test.run", "^"+t.Name()+"$", "-bin", *binaries, "-rate", strconv.Itoa(*rate))
		cmd.Env, cmd.SysProcAttr = append(os.Environ(), isolatedVariable+"=1"), &attributes
		output, err := cmd.CombinedOutput()
		switch {
		case cmd.Process == nil:
			testneed.Lack(r, fmt.Errorf("cannot make a network namespace: %w", err))
		case err != nil:
			r.Fatalf("%v:\n%s", err, output)
		case !strings.Contains(string(output), "--- PASS: "+r.Name()):
			r.Skipf("%s", output)
		}
		r.Logf("%s", output)
	})
}

// planRemoteSTP plans a process with a namespace of its own.
func (r *rig) planRemoteSTP(name string) *point {
	p := r.planSTP(name, 10)
	p.namespaces = syscall.CLONE_NEWNET
	return p
}

func (r *rig) shell(format string, args ...any) {
	r.Helper()
	line := fmt.Sprintf(format, args...)
	if output, status := r.execute(exec.Command("sh", "-ec", line)); status != 0 {
		r.Fatalf("%s: %s", line, output)
	}
}

// shell runs commands in the point's namespace.
func (p *point) shell(format string, args ...any) {
	p.rig.Helper()
	p.rig.shell("nsenter --net --target %d sh -ec '%s'", p.process.cmd.Process.Pid, fmt.Sprintf(format, args...))
}

// path is a virtual Ethernet between the test's namespace and a remote STP's.
// Its interface has the same name at both ends.
type path int

func (p path) String() string { return fmt.Sprintf("path%d", int(p)) }

func (p path) near() string { return fmt.Sprintf("10.0.%d.1", int(p)) }

func (p path) far() string { return fmt.Sprintf("10.0.%d.2", int(p)) }

const raiseInterface = "ip address add %s/24 dev %v; ip link set %[2]v up"

func (p path) lay(to *point) {
	p.layAsDouble(to, p)
	to.rig.shell(raiseInterface, p.near(), p)
}

// layAsDouble gives the far end another path's address. Nothing is routed to it yet.
func (p path) layAsDouble(to *point, of path) {
	to.rig.shell("ip link add %v up type veth peer name %[1]v netns %d; echo 0 | tee /proc/sys/net/ipv4/conf/*/rp_filter", p, to.process.cmd.Process.Pid)
	to.shell(raiseInterface, of.far(), p)
}

// These drop every packet that one end sends, with no sign to either, and undo that.
const (
	dropAll  = "tc qdisc add dev %v root netem loss 100%%"
	dropNone = "tc qdisc del dev %v root"
)

// planRemoteLink plans a link on which a remote STP calls a point in the test's
// namespace, from a fixed port. The first path is the primary.
func planRemoteLink(remote, local *point, slc int, paths ...path) {
	var near, far []string
	for _, p := range paths {
		near, far = append(near, p.near()), append(far, p.far())
	}
	const addresses = "role=%s:lhost=%s:rhost=%s:lport=%d:rport=%[4]d"
	port := 3565 + 16*int(local.code) + slc
	remote.planLink(local, slc, fmt.Sprintf(addresses, "client", strings.Join(far, ","), strings.Join(near, ","), port))
	local.planLink(remote, slc, fmt.Sprintf(addresses, "server", strings.Join(near, ","), strings.Join(far, ","), port))
}
