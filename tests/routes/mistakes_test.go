package routes

import (
	"slices"
	"testing"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

func requireFailure(r *rig, want string) {
	r.Helper()
	r.start()
	for range 100 {
		r.Wait(second)
		got := r.link("ab0").Ends[0].Level3().Status().LastFailure
		r.require(got.String() == want, "it says %q", got)
	}
}

func TestAnotherVariantIsNamed(t *testing.T) {
	for _, c := range []struct {
		ours, theirs mtp3wire.Dialect
		names        string
	}{{mtp3wire.ITU, mtp3wire.ANSI, "ansi or china"}, {mtp3wire.ANSI, mtp3wire.ITU, "itu"}} {
		t.Run(c.ours.Name, func(t *testing.T) {
			r := newRig(t, c.ours, "ab1")
			r.Arriving = func(at *simnet.End, msg []byte) []byte {
				m := c.ours.Decode(msg)
				m.SI = 1 // ITU has no other for the test
				return c.theirs.Encode(m)
			}
			requireFailure(r, "the peer uses another variant of MTP3: its link test is that of "+c.names)
		})
	}
}

func TestALoopedLineIsNamed(t *testing.T) {
	r := newRig(t, mtp3wire.ITU, "ab1")
	r.Sending = func(at *simnet.End, msg []byte) []byte {
		echo := slices.Clone(msg)
		r.Clock.After(0, func() { at.Deliver(echo) })
		return nil
	}
	requireFailure(r, "the line is looped: our own link test came back")
}

func TestALinkThatIsHeldDownSaysSo(t *testing.T) {
	r := newRig(t, mtp3wire.ANSI, "ab2")
	r.point("A").MML("chg-l3t:t32=60")
	r.start()
	link := r.link("ab0")
	status := link.Ends[0].Level3().Status
	link.Cut()
	link.Mend()
	r.Wait(5 * second)
	r.require(status().Reason.Cause == event.Resting, "it says %v", status().Reason)
	r.require(r.Until(120*second, func() bool { return status().Available }), "it says %v", status().Reason)
}
