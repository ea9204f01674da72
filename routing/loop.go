package routing

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Routing loops. A message has no hop count, so routes that lead round in a ring carry
// it for ever (Q.705 §4.1 only warns of that).
//
// Each destination keeps the fingerprints of two of its recent messages. If those come
// again, that is a suspicion only, as a user part may repeat itself. It is tested by
// sending an RCT the same way, which a destination discards (Q.704 §13.9.6). If the
// test comes back, the ring is cut until tests stop coming back. Where there is another
// route, the looping one is treated as prohibited. Where there is none, the destination is
// prohibited to the neighbour that brought the test: the ring may be only one branch of a
// route that works.

const (
	// suspicionLasts is how long a suspect is kept after its last repeat. That is longer than a sample is.
	suspicionLasts = 5 * time.Second
	// loopTestPeriod is the least time between two tests of a destination. While they
	// find nothing and the repeats go on, it doubles up to longestTestPeriod.
	loopTestPeriod    = time.Second
	longestTestPeriod = time.Minute
	// A loop ends after leastPatience tests in a row are missed. The cut may itself be why
	// they are, so that doubles each time the loop comes straight back.
	leastPatience, mostPatience = 2, 32
	maxSuspects                 = 1024
)

// loop is the state of a route whose messages come back.
type loop struct {
	retest *timer.Timer
	// missed counts the tests sent since one came back. The loop ends when that reaches patience.
	missed, patience int
	// barred lists the neighbours to which the destination is prohibited, to cut the loop. It is nil if
	// the route is prohibited instead.
	barred []*neighbour
}

// barredByLoops lists the neighbours that the loops of any of the destination's routes bar.
func (d *destination) barredByLoops() (barred []*neighbour) {
	for _, r := range d.routes {
		if r.loop != nil {
			barred = append(barred, r.loop.barred...)
		}
	}
	return barred
}

// bars reports whether a loop bars the destination to a linkset.
func (v *view) bars(set *linkset.Set) bool {
	return slices.ContainsFunc(v.barred, func(n *neighbour) bool { return n.set == set })
}

// Returned takes a message that has arrived with this point's own code as its origin,
// and reports whether it is a loop test.
func (t *Table) Returned(h *variant.Header, msg []byte, from *linkset.Set) bool {
	d := t.Destinations.lookUp(h.DPC)
	if d == nil {
		return false
	}
	if m, err := snm.Decode(t.self.Variant, msg); err == nil && m.Kind == snm.RCT && len(m.Pattern) > 0 {
		for _, r := range d.routes {
			if sls := msu.SLS(m.Pattern[0]); bytes.Equal(m.Pattern, t.loops.loopToken(r.via, h.DPC, sls)) {
				t.beginLoop(d, r.via, h.DPC, sls, from)
				return true
			}
		}
	}
	if h.SI != msu.Management {
		t.loops.suspectLoop(h, msg, from)
	}
	return false
}

// beginLoop cuts the loop that a returned test has shown on the route through n, or notes that it persists.
func (t *Table) beginLoop(d *destination, n *neighbour, code msu.PointCode, sls msu.SLS, from *linkset.Set) {
	if d.code != code && d.routeVia(n).loop == nil {
		d = cmp.Or(t.except(code), d)
	}
	r := d.routeVia(n)
	begins := r.loop == nil
	if begins {
		r.loop = &loop{patience: leastPatience, retest: t.self.Clock.After(loopTestPeriod, func() { t.retestLoop(d, r, code, sls, from) })}
		if s := t.loops.suspects[code]; s != nil {
			r.loop.patience = min(max(2*s.patience, leastPatience), mostPatience)
		}
		t.loops.looping[r] = d
		delete(t.loops.suspects, code)
		t.self.Report(event.Event{Kind: event.RouteLoops, Code: d.code, Linkset: n.set.Name(),
			Reason: event.Reason{Detail: "its messages come back on linkset " + from.Name()}})
	}
	r.loop.missed = 0
	spare := slices.ContainsFunc(d.group.options, func(o option) bool { return o.via != n && o.usable() })
	if back := t.Neighbours.bySet[from]; back != nil && (begins && !spare || r.loop.barred != nil) && !slices.Contains(r.loop.barred, back) {
		r.loop.barred = append(r.loop.barred, back)
	}
	t.regroup(d)
	t.review(d)
}

// retestLoop sends a looping route its next test, or ends the loop if enough have been missed or a
// better route is in use. It waits while the route is prohibited. Our own TFP has then gone round the
// ring, and would stop a test whether or not the routes have been mended.
func (t *Table) retestLoop(d *destination, r *route, code msu.PointCode, sls msu.SLS, from *linkset.Set) {
	needless := len(d.via) > 0 && d.group.option(d.via[0]).cost < r.cost
	switch {
	case needless || r.loop.missed >= r.loop.patience:
		if s := t.loops.suspectAt(code, from); s != nil {
			s.patience = r.loop.patience
		}
		t.loops.endLoop(r)
		t.regroup(d)
		t.review(d)
		t.listener.Rerouted()
		return
	case r.standing == prohibited || !r.via.open || len(r.via.links) == 0:
		r.loop.missed = 0
	default:
		r.loop.missed++
		t.loops.sendLoopTest(r.via.links[0], code, sls)
	}
	r.loop.retest.Start(loopTestPeriod)
}

func (lw *loopWatch) endLoop(r *route) {
	if r.loop != nil {
		r.loop.retest.Stop()
		lw.self.Report(event.Event{Kind: event.RouteLoopEnded, Code: lw.looping[r].code, Linkset: r.via.set.Name()})
		r.loop = nil
		delete(lw.looping, r)
	}
}

// Looping lists the destinations that have a looping route, in no order, and one for
// each such route.
func (t *Table) Looping() (codes []msu.PointCode) {
	for _, d := range t.loops.looping {
		codes = append(codes, d.code)
	}
	return codes
}
