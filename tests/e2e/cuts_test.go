//go:build linux

package e2e

import (
	"net"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/shell/cable"
)

func TestCuts(t *testing.T) {
	onBoth(t, func(r *rig) {
		west, east := r.planSTP("west", 10), r.planSTP("east", 11)
		b, c := r.planEnds(west, east)
		west.planRoute(c, east)
		east.planRoute(b, west)
		r.join(b, west, 1)
		r.join(c, east, 1)
		west.proving, east.proving = "none", "none"
		r.join(west, east, 1)

		const slc = 1
		near, far := r.freeAddress(r.host), r.freeAddress(r.host)
		west.planLink(east, slc, client(near))
		east.planLink(west, slc, server(far))
		listener, err := r.listen(near)
		r.check(err)
		wire := cable.New(listener, func() (net.Conn, error) { return r.dial(r.host, far) })
		r.Cleanup(func() { r.check(wire.Close()) })
		r.start()
		load := r.startLoad(b, c)

		awaitBothEnds := func(available bool) {
			west.awaitAvailable(east, slc, available)
			east.awaitAvailable(west, slc, available)
		}
		began, swallowed, made := time.Now(), 0, 0
		for cut := 0; cut < *cuts; made++ {
			west.awaitCarrying(east, slc)
			east.awaitCarrying(west, slc)
			wire.Cut()
			// This is more than acknowledgements could come to, once no data arrives.
			const severalMessages = 1500
			lostBothWays := func() bool {
				outward, back := wire.Swallowed()
				return min(outward, back) >= severalMessages
			}
			r.await("messages to be lost both ways", func() bool { return lostBothWays() || int(west.linkCounts(east, slc).GetChangeovers()) > made })
			// Some cuts are left for level 2 T7 to find.
			if cut%20 == 1 {
				awaitBothEnds(false)
			}
			wire.Disconnect()
			awaitBothEnds(false)
			// On a slow machine T7 can come first. Such a cut does not count, and is made again.
			if lostBothWays() {
				cut++
			} else if made > 2**cuts {
				r.Fatal("the cuts do not destroy enough messages")
			}
			outward, back := wire.Swallowed()
			swallowed += outward + back
			wire.Mend()
			awaitBothEnds(true)
		}
		r.Logf("%d cuts in %v destroyed %d octets in flight", made, time.Since(began).Round(time.Second), swallowed)
		west.awaitCarrying(east, slc)
		load.expectPerfect()
		if counts := west.linkCounts(east, slc); int(counts.GetChangeovers()) != made {
			r.Errorf("after %d cuts, the link has %v", made, counts)
		}
	})
}
