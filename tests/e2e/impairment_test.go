//go:build linux

package e2e

import "testing"

// The path to b loses 1% of its packets and delays them by 50 ms, in each
// direction. SCTP has to recover within level 2's T7.
func TestLossAndDelay(t *testing.T) {
	inNamespace(t, func(r *rig) {
		const impaired, toC path = 0, 1
		a := r.planRemoteSTP("a")
		b, c := r.planEnds(a, a)
		planRemoteLink(a, b, 0, impaired)
		planRemoteLink(a, c, 0, toC)
		r.start()
		impaired.lay(a)
		toC.lay(a)
		load := r.startLoad(b, c)
		const impair = "tc qdisc add dev %v root netem delay 50ms loss 1%%"
		a.shell(impair, impaired)
		r.shell(impair, impaired)
		for range 20 {
			load.awaitMore()
		}
		load.expectPerfect()
		r.shell(`tc -s qdisc show dev %v | grep "dropped [1-9]"`, impaired)
		a.expectUndisturbed(b, c)
		b.expectUndisturbed(a)
	})
}
