package routes

import (
	"testing"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// relieve does for A's link ab/0 what the daemon does before planned work.
func relieve(r *rig) {
	done := false
	r.point("A").Relieve([]config.LinkKey{{Linkset: "ab"}}, func() { done = true })
	r.require(r.Until(10*second, func() bool { return done }), "the link was never relieved")
}

// poorRetrieval makes B's changeover messages useless.
func poorRetrieval(r *rig) {
	r.start()
	r.Sending = func(at *simnet.End, msg []byte) []byte {
		if kind := r.Dialect.Decode(msg).Kind; kind == "XCO" || kind == "XCA" {
			return nil
		}
		return msg
	}
	r.traffic("AB BA")
}

func TestPlannedWorkNeedsNoRetrieval(t *testing.T) {
	for _, command := range []string{"dact-slk", "dlt-slk"} {
		t.Run(command, func(t *testing.T) {
			inEachVariant(t, "ab2", func(r *rig) {
				poorRetrieval(r)
				relieve(r)
				r.link("ab0").Ends[0].Command("dact-slk", "")
				r.link("ab0").Ends[0].Command(command, "")
				r.Wait(5 * second)
				r.require(!r.link("ab0").Ends[1].Level3().Inhibited(), "the peer still has the link as inhibited")
				if command == "dact-slk" {
					r.link("ab0").Ends[0].Command("act-slk", "")
					r.require(r.Until(60*second, r.link("ab0").Ends[0].Level3().Available), "the link does not return")
				}
				r.end(true)
			})
		})
	}
}

func TestWithoutReliefPoorRetrievalLosesMessages(t *testing.T) {
	r := newRig(t, mtp3wire.ITU, "ab2")
	poorRetrieval(r)
	for _, s := range r.Streams {
		s.Burst(32)
	}
	r.link("ab0").Ends[0].Command("dact-slk", "")
	r.end(false)
	r.require(r.Streams[0].Missing()+r.Streams[1].Missing() > 0, "nothing was lost, so the test of planned work proves nothing")
}

func TestReliefDoesNotWaitForWhatCannotBe(t *testing.T) {
	t.Run("the last link", func(t *testing.T) {
		r := newRig(t, mtp3wire.ITU, "ab1")
		r.start()
		began := r.Clock.Now()
		relieve(r)
		r.require(r.Clock.Now() == began && r.link("ab0").Ends[0].Level3().Available(), "it waited, or cut B off")
	})
	t.Run("a peer with no inhibiting", func(t *testing.T) {
		r := newRig(t, mtp3wire.ITU, "ab2")
		r.start()
		r.Arriving = func(_ *simnet.End, msg []byte) []byte {
			if r.Dialect.Decode(msg).Kind == "LIN" {
				return nil
			}
			return msg
		}
		relieve(r)
		r.require(r.count("A LIN") == 2, "LIN is to be sent twice (Q.704 §10.2)")
	})
}

func TestAnOperatorsInhibitOutlastsPlannedWork(t *testing.T) {
	r := newRig(t, mtp3wire.ITU, "ab2")
	r.start()
	end := r.link("ab0").Ends[0]
	end.Level3().Inhibit(func(error) {})
	relieve(r) // while the LIN is unanswered
	end.Command("dact-slk", "")
	r.Wait(2 * second)
	r.require(end.Level3().Inhibited() && end.Far().Level3().Inhibited(), "it was lifted")
}
