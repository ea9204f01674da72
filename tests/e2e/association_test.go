//go:build linux

package e2e

import (
	"fmt"
	"os"
	"slices"
	"syscall"
	"testing"
)

func TestMultiHomedLinkOutlivesEitherPath(t *testing.T) {
	inNamespace(t, func(r *rig) {
		const primary, secondary, toC path = 0, 1, 2
		a := r.planRemoteSTP("a")
		b, c := r.planEnds(a, a)
		planRemoteLink(a, b, 0, primary, secondary)
		planRemoteLink(a, c, 0, toC)
		r.start()
		for _, p := range []path{primary, secondary, toC} {
			p.lay(a)
		}
		load := r.startLoad(b, c)
		for _, p := range []path{primary, secondary} {
			a.shell(dropAll, p)
			r.shell(dropAll, p)
			a.awaitLog(`"path unreachable" net=nat lsn=b slc=0 peer=` + p.near())
			b.awaitLog(`"path unreachable" net=nat lsn=a slc=0 peer=` + p.far())
			load.awaitMore()
			a.shell(dropNone, p)
			r.shell(dropNone, p)
			a.awaitLog(`"path reachable" net=nat lsn=b slc=0 peer=` + p.near())
			b.awaitLog(`"path reachable" net=nat lsn=a slc=0 peer=` + p.far())
		}
		load.expectPerfect()
		a.expectUndisturbed(b, c)
		b.expectUndisturbed(a)
	})
}

// The peer's machine loses power and comes back before it has been missed, so
// its new association meets the old one (RFC 9260 §5.2.4).
func TestPeerRestart(t *testing.T) {
	inNamespace(t, func(r *rig) {
		const only, spare path = 0, 1
		a := r.planRemoteSTP("a")
		b, c := r.planEnds(a, a)
		planRemoteLink(a, b, 0, only)
		planRemoteLink(a, c, 0, only)
		rebooted := r.planRemoteSTP("rebooted")
		r.start()
		only.lay(a)
		load := r.startLoad(b, c)
		load.expectPerfect()

		// The second process has the same address, and is already calling when one
		// change of route gives it the answers. So the old association has no time to
		// lapse, and its heartbeats meet a socket that ignores them rather than aborts.
		spare.layAsDouble(rebooted, only)
		rebooted.script(slices.Concat(a.linksets, a.links)...)
		r.shell("ip route add %s/32 dev %v", only.far(), spare)
		for _, end := range []*point{b, c} {
			end.awaitLog("the peer restarted the association")
		}
		// Its namespace would take the first path with it, and so the ends' address.
		namespace, err := os.Open(fmt.Sprintf("/proc/%d/ns/net", a.process.cmd.Process.Pid))
		r.check(err)
		defer func() { r.check(namespace.Close()) }()
		a.process.stop(syscall.SIGKILL)
		load.resume()
		load.expectPerfect()
	})
}
