package routing

// Signalling route management: transfer prohibited, transfer allowed and the
// route set test (Q.704 §13.2, §13.3, §13.5).
//
// One rule covers the broadcast and the preventive cases: to a neighbour, a
// destination is prohibited if it is inaccessible or is routed through that
// neighbour. Neighbours are told whenever that changes.

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/level2"
	"github.com/stpd/stpd/internal/snm"
	"github.com/stpd/stpd/internal/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

func (d *destination) prohibitedTo(n *neighbour) bool {
	return !d.accessible || slices.Contains(d.via, n)
}

// review makes known any change in how a destination is reached.
func (t *Table) review(d *destination) {
	before, adjacent := *d, t.byAdjacent[d.code]
	d.via = d.group.via
	d.accessible = len(d.via) > 0 && (adjacent == nil || adjacent.open)
	redirected := !slices.Equal(d.via, before.via)
	if redirected && adjacent != nil {
		t.listener.RoutesChanged(adjacent.set)
	}
	if d.accessible != before.accessible {
		kind := event.DestinationInaccessible
		if d.accessible {
			kind = event.DestinationAccessible
		}
		t.point.Observer.Event(event.Event{Kind: kind, Point: d.code})
		t.listener.Accessible(d.code, d.accessible)
		t.inform(t.neighbours, d, &before)
	} else if redirected && d.accessible {
		newly := slices.DeleteFunc(slices.Clone(d.via), before.prohibitedTo)
		t.inform(append(newly, before.via...), d, &before)
	}
}

func (t *Table) inform(neighbours []*neighbour, d, before *destination) {
	if !t.point.Transfers {
		return
	}
	for _, n := range neighbours {
		was, is := before.prohibitedTo(n), d.prohibitedTo(n)
		// Repeating the TFP as traffic starts through a neighbour guards against
		// a loop even if the neighbour has forgotten the earlier one.
		starting := d.accessible && slices.Contains(d.via, n) && (!before.accessible || !slices.Contains(before.via, n))
		switch {
		case !n.informed:
		case is && (!was || starting):
			t.prohibit(n, d)
		case was && !is:
			t.tell(n, snm.Message{Kind: snm.TFA, Affected: d.code})
		}
	}
}

func (t *Table) prohibit(n *neighbour, d *destination) {
	if d.code != n.set.Adjacent() {
		d.quietUntil = t.point.Clock.Now() + t.point.Timers[variant.T8]
		t.tell(n, snm.Message{Kind: snm.TFP, Affected: d.code})
	}
}

// Inform tells a neighbour of every destination that is prohibited to it, and
// of changes from then on (§9.2.3, §9.3.2).
func (t *Table) Inform(set *linkset.Set) {
	n := t.bySet[set]
	n.informed = true
	if !t.point.Transfers {
		return
	}
	for _, d := range t.sortedDestinations() {
		if d.prohibitedTo(n) {
			t.prohibit(n, d)
		}
	}
}

// AllowTraffic sends a neighbour TRA, behind the TFPs that it has been sent.
func (t *Table) AllowTraffic(set *linkset.Set) { t.tell(t.bySet[set], snm.Message{Kind: snm.TRA}) }

// tell sends all route management for a neighbour in one flow, so that a TFA
// can never overtake a TFP.
func (t *Table) tell(n *neighbour, m snm.Message) {
	if code := n.set.Adjacent(); t.Reachable(code) {
		t.forward(&t.destinations[code].group.flows[0], t.point.Encode(code, m), level2.Management)
	}
}

// maxUnknown bounds the unprovisioned destinations whose T8 is remembered, and
// so the rate of TFPs about them.
const maxUnknown = 1024

// respond answers a message that could not be routed (§13.2.2 iii).
func (t *Table) respond(n *neighbour, code msu.PointCode) {
	now := t.point.Clock.Now()
	if n == nil || !n.informed {
		return
	}
	if d := t.destinations[code]; d != nil {
		if now >= d.quietUntil {
			t.prohibit(n, d)
		}
		return
	}
	if now >= t.unknownSweep {
		maps.DeleteFunc(t.unknown, func(_ msu.PointCode, until time.Duration) bool { return now >= until })
		t.unknownSweep = now + t.point.Timers[variant.T8]
	}
	if t.point.AnswerUnknown && now >= t.unknown[code] && len(t.unknown) < maxUnknown {
		t.unknown[code] = now + t.point.Timers[variant.T8]
		t.tell(n, snm.Message{Kind: snm.TFP, Affected: code})
	}
}

// Handle acts on a TFP, TFR, TFA or RST from the set's adjacent point.
func (t *Table) Handle(m snm.Message, from *linkset.Set) {
	n, d := t.bySet[from], t.destinations[m.Affected]
	switch {
	case m.Affected == t.point.Code || m.Affected == m.OPC:
	case d == nil:
		t.point.Ignore(m, t.point.Variant.Format(m.Affected)+" is not provisioned")
	case m.Kind == snm.RST:
		if t.point.Transfers && n.informed && !d.prohibitedTo(n) {
			t.tell(n, snm.Message{Kind: snm.TFA, Affected: d.code})
		}
	case d.routeVia(n) != nil:
		// Without the national option, a restricted route is simply usable.
		t.setProhibited(d, d.routeVia(n), m.Kind == snm.TFP)
	}
}

func (t *Table) setProhibited(d *destination, r *route, prohibited bool) {
	if r.prohibited() == prohibited {
		return
	}
	kind := event.RouteAllowed
	if r.allow(); prohibited {
		kind = event.RouteProhibited
		r.test = t.point.Clock.After(t.point.Timers[variant.T10], func() {
			t.point.Start(r.test, variant.T10)
			t.tell(r.via, snm.Message{Kind: snm.RST, Affected: d.code})
		})
	}
	t.point.Observer.Event(event.Event{Kind: kind, Point: d.code, Linkset: r.via.set.Name()})
	t.regroup(d, rerouted)
}

func (r *route) prohibited() bool { return r.test != nil }

// allow ends a prohibition, and reports whether there was one.
func (r *route) allow() bool {
	if !r.prohibited() {
		return false
	}
	r.test.Stop()
	r.test = nil
	return true
}
