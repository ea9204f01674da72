package routing

// Routing one message: Q.704 §2.3.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Outcome is what became of a message.
type Outcome struct {
	// Accepted is set if the message was queued or held. Otherwise it was discarded, for Why.
	Accepted bool
	Why      event.Discard
	// Congestion is a level to tell the message's originator of, or 0.
	Congestion msu.Priority
}

// Send routes a message that arrived on a linkset or, if from is nil, that
// originates here. It may change the SLS, in the header and the message.
func (t *Table) Send(h *variant.Header, msg []byte, from *linkset.Set, class level2.Class) (o Outcome) {
	// A destination that has a shortcut is simply accessible, and is not itself read.
	var d *destination
	var g *group
	var seen *samples
	s := t.Destinations.index.find(h.DPC)
	if s != nil {
		g, seen = t.Destinations.index.groups[s.group], &s.samples
	} else {
		d = t.Destinations.lookUp(h.DPC)
		if d == nil {
			return t.refuse(event.NoRoute, nil, h.DPC, msg, from)
		} else if d.policy != nil && h.SI != msu.Management {
			if o, taken := t.sendByPolicy(d, h, msg, from, class); taken {
				return o
			}
		}
		if !d.accessible {
			return t.refuse(event.Inaccessible, d, h.DPC, msg, from)
		}
		g, seen = d.group, &d.samples
	}
	if t.loops.looksAtNext() {
		t.loops.sample(seen, h, msg, from)
	}
	f, target, why := t.choose(g, d, h, msg, from)
	if g.narrow {
		variant.SetSLS(msg, h.SLS)
	}
	if target == nil {
		return t.refuse(why, t.Destinations.lookUp(h.DPC), h.DPC, msg, from)
	}
	if d != nil && d.restricted && from != nil {
		t.Announcer.remind(t.Neighbours.bySet[from], d, h.DPC)
	}
	t.Flows.activity++
	switch {
	case class == level2.Traffic && target.Congested():
		o = t.sendCongested(f, target, h, msg)
	case f.hold != nil:
		o.Why, o.Accepted = t.Flows.forward(f, h, msg, class)
	default:
		o.Why, o.Accepted = t.Flows.transmit(f.link, h, msg, class)
	}
	if s == nil {
		d.counters.count(o, len(msg))
	} else if !s.count(o, len(msg)) {
		d = t.Destinations.byCode[h.DPC]
		d.updateShortcut()
		d.counters.count(o, len(msg))
	}
	return o
}

// choose returns a message's flow in a group, and the link that it is bound for. That is nil
// if the message has no way, for why. choose needs the destination only if that may be looping.
func (t *Table) choose(g *group, d *destination, h *variant.Header, msg []byte, from *linkset.Set) (f *flow, target *linkset.Link, why event.Discard) {
	if g.narrow {
		h.SLS &= variant.NarrowSLS
	}
	f = &g.flows[h.SLS]
	if t.sharing.cicBit != 0 {
		f = t.sharing.flowOf(g, h, msg)
	}
	target = f.target
	if byKey(target, h.DPC) {
		target = t.Servers.choose(target, h, msg)
	}
	switch {
	case target == nil:
		return f, nil, event.NoUserPart
	case from != nil && (leadsBack(from, target.Set()) || d != nil && d.bars(from)):
		return f, nil, event.Loop
	default:
		return f, target, 0
	}
}

// sendCongested sends traffic toward a congested link, unless its priority is too low (§2.3.5).
func (t *Table) sendCongested(f *flow, target *linkset.Link, h *variant.Header, msg []byte) Outcome {
	discard, level := target.Admit(h.Priority)
	if discard {
		target.Discard(event.LowPriority, msg)
		return Outcome{Why: event.LowPriority, Congestion: level}
	}
	why, accepted := t.Flows.forward(f, h, msg, level2.Traffic)
	return Outcome{Accepted: accepted, Why: why, Congestion: level}
}

// Forecast is what Send would do with a message.
type Forecast struct {
	// Destination is the one that covers the DPC, or nil.
	Destination *Status
	// Link is the one that would take the message, or nil if it would be discarded, for Why.
	Link *linkset.Link
	Why  event.Discard
	// HeldFrom is the link that the flow is leaving, while it is held.
	HeldFrom *linkset.Link
	// Policy is the policy route that it would take, or 0.
	Policy PolicyNumber
}

// Forecast makes Send's choice of a link, and changes nothing.
func (t *Table) Forecast(h variant.Header, msg []byte, from *linkset.Set) Forecast {
	d := t.Destinations.lookUp(h.DPC)
	if d == nil {
		return Forecast{Why: event.NoRoute}
	}
	forecast := Forecast{Destination: new(t.Destinations.describe(d)), Why: event.Inaccessible}
	if b := d.branchFor(&h, from); b != nil {
		d = &b.destination
	}
	if d.accessible {
		var f *flow
		f, forecast.Link, forecast.Why = t.choose(d.group, d, &h, msg, from)
		if forecast.Link != nil && d.hidden && d.routeVia(t.Neighbours.bySet[forecast.Link.Set()]) != nil {
			forecast.Policy = d.routeVia(t.Neighbours.bySet[forecast.Link.Set()]).policy
		}
		if forecast.Link != nil && f.hold != nil {
			forecast.HeldFrom = f.link
		}
	}
	return forecast
}

// leadsBack reports whether a message from one linkset would go back the way it came if sent on
// another. That is also so for any two C linksets: a mate sends only what it cannot route itself. And it
// is so for two linksets to one point.
func leadsBack(from, to *linkset.Set) bool {
	return from == to || from.Options().Cross && to.Options().Cross || from.Adjacent() == to.Adjacent() && managed(from) && managed(to)
}

// refuse discards a message that has no way. If routing is the cause, its sender is told
// (§13.2.2 iii).
func (t *Table) refuse(why event.Discard, d *destination, code msu.PointCode, msg []byte, from *linkset.Set) Outcome {
	t.discard(why, msg, from)
	if d != nil {
		d.counters.count(Outcome{Why: why}, len(msg))
	}
	if from != nil && why != event.NoUserPart {
		t.Announcer.respond(t.Neighbours.bySet[from], code)
	}
	return Outcome{Why: why}
}

func (t *Table) discard(why event.Discard, msg []byte, from *linkset.Set) {
	if from == nil {
		t.self.Discard(why, msg)
	} else {
		t.self.DiscardAt(from.Name(), why, msg)
	}
}
