//go:build linux

package e2e

import (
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
		const only path = 0
		a := r.planRemoteSTP("a")
		b, c := r.planEnds(a, a)
		planRemoteLink(a, b, 0, only)
		planRemoteLink(a, c, 0, only)
		rebooted := r.planRemoteSTP("rebooted")
		r.start()
		only.lay(a)
		load := r.startLoad(b, c)
		load.expectPerfect()

		// The swap has to end before the old association times out, so all that can
		// be done beforehand is. The new links keep trying until they have the address.
		rebooted.script(slices.Concat(a.linksets, a.links)...)

		// A heartbeat that arrived before the new association began would be
		// answered with an abort, which is another case.
		r.shell(dropAll, only)
		only.move(a, rebooted)
		r.shell(dropNone, only)
		a.process.stop(syscall.SIGKILL)
		for _, end := range []*point{b, c} {
			end.awaitLog("the peer restarted the association")
		}
		load.resume()
		load.expectPerfect()
	})
}
