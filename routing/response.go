package routing

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Transfer messages in response to traffic: Q.704 §13.2.2 iii.

// maxUnknown bounds the points and clusters without a destination of their own whose T8
// is remembered, and so the rate of TFPs about them.
const maxUnknown = 1024

// respond answers a message that could not be routed with a transfer message, unless T8 is running.
func (an *Announcer) respond(n *neighbour, code msu.PointCode) {
	if n == nil || !n.informed {
		return
	}
	if !an.dests.Knows(code) && !an.self.AnswerUnknown {
		return
	}
	code = an.widestAlike(n, code)
	now, d := an.self.Clock.Now(), an.dests.byCode[code]
	switch {
	case d == nil:
		if an.mayRespond(code) {
			an.stateAlone(n, code)
		}
	// T8 is no reason to keep quiet towards one whose turn has yet to come.
	case now >= d.quietUntil || n.unsent.has(d.slot):
		n.unsent.set(d.slot, false)
		an.state(n, code)
	}
}

// mayRespond reports whether T8 allows a response about a code that has no destination to keep the
// timer, and if so starts it.
func (an *Announcer) mayRespond(code msu.PointCode) bool {
	now := an.self.Clock.Now()
	if now >= an.unknownSweep {
		maps.DeleteFunc(an.unknown, func(_ msu.PointCode, until time.Duration) bool { return now >= until })
		an.unknownSweep = now + an.self.Timers[variant.T8]
	}
	if now < an.unknown[code] || len(an.unknown) >= maxUnknown {
		return false
	}
	an.unknown[code] = now + an.self.Timers[variant.T8]
	return true
}

// RefuseInRestart answers traffic that this point's own restart has discarded. A
// neighbour with no restart procedure then takes it elsewhere, until Inform allows it
// again (T1.111.4 §9.5).
func (an *Announcer) RefuseInRestart(from *linkset.Set, code msu.PointCode) {
	n := an.neighbours.bySet[from]
	if n == nil || an.flowTo(n) == nil || !an.dests.Knows(code) || code == from.Adjacent() {
		return
	}
	known := slices.Contains(n.refused, code)
	if !known && len(n.refused) < maxUnknown {
		n.refused = append(n.refused, code)
		an.mayRespond(code)
	} else if !known || !an.mayRespond(code) {
		return
	}
	an.tell(n, snm.Message{Kind: snm.TFP, Affected: code})
}
