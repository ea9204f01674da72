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

// respond answers a message that could not be routed.
func (t *Table) respond(n *neighbour, code msu.PointCode) {
	if n == nil || !n.informed {
		return
	}
	if !t.Knows(code) && !t.self.AnswerUnknown {
		return
	}
	code = t.widestAlike(n, code)
	now, d := t.self.Clock.Now(), t.destinations[code]
	switch {
	case d == nil:
		if t.mayRespond(code) {
			t.stateAlone(n, code)
		}
	// T8 is no reason to keep quiet towards one whose turn has yet to come.
	case now >= d.quietUntil || n.owed.has(d.slot):
		n.owed.set(d.slot, false)
		t.state(n, code)
	}
}

// mayRespond starts T8 for a code that has no destination to keep it, unless it is running.
func (t *Table) mayRespond(code msu.PointCode) bool {
	now := t.self.Clock.Now()
	if now >= t.unknownSweep {
		maps.DeleteFunc(t.unknown, func(_ msu.PointCode, until time.Duration) bool { return now >= until })
		t.unknownSweep = now + t.self.Timers[variant.T8]
	}
	if now < t.unknown[code] || len(t.unknown) >= maxUnknown {
		return false
	}
	t.unknown[code] = now + t.self.Timers[variant.T8]
	return true
}

// RefuseInRestart answers traffic that this point's own restart has discarded. A
// neighbour with no restart procedure then takes it elsewhere, until Inform allows it
// again (T1.111.4 §9.5).
func (t *Table) RefuseInRestart(from *linkset.Set, code msu.PointCode) {
	n := t.bySet[from]
	if n == nil || t.flowTo(n) == nil || !t.Knows(code) || code == from.Adjacent() {
		return
	}
	known := slices.Contains(n.refused, code)
	if !known && len(n.refused) < maxUnknown {
		n.refused = append(n.refused, code)
		t.mayRespond(code)
	} else if !known || !t.mayRespond(code) {
		return
	}
	t.tell(n, snm.Message{Kind: snm.TFP, Affected: code})
}
