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
	// Accepted is unset if the message was discarded, for Why.
	Accepted bool
	Why      event.Discard
	// Congestion is a level to tell the message's originator of, or 0.
	Congestion msu.Priority
}

// Send routes a message that arrived on a linkset or, if from is nil, that
// originates here. It may change the SLS, in the header and the message.
func (t *Table) Send(h *variant.Header, msg []byte, from *linkset.Set, class level2.Class) Outcome {
	if s := t.index.find(h.DPC); s != nil {
		if t.looksAtNext() {
			t.sample(&s.samples, h, msg, from)
		}
		o := t.sendIn(t.index.groups[s.group], nil, h, msg, from, class)
		if !s.count(o, len(msg)) {
			d := t.destinations[h.DPC]
			d.updateShortcut()
			d.counters.count(o, len(msg))
		}
		return o
	}
	var o Outcome
	d := t.lookUp(h.DPC)
	switch {
	case d == nil:
		return t.refuse(Outcome{Why: event.NoRoute}, h.DPC, msg, from)
	case d.accessible:
		if t.looksAtNext() {
			t.sample(&d.samples, h, msg, from)
		}
		o = t.sendIn(d.group, d, h, msg, from, class)
	default:
		o = t.refuse(Outcome{Why: event.Inaccessible}, h.DPC, msg, from)
	}
	d.counters.count(o, len(msg))
	return o
}

// sendIn gives a message to its flow in a group, unless that leads back or congestion
// discards it. It needs the destination only if that may be restricted or looping.
func (t *Table) sendIn(g *group, d *destination, h *variant.Header, msg []byte, from *linkset.Set, class level2.Class) (o Outcome) {
	if g.narrow {
		h.SLS &= variant.NarrowSLS
		variant.SetSLS(msg, h.SLS)
	}
	f := t.flowOf(g, h, msg)
	target := f.target
	if target.Set().IsServer() {
		target = t.linkFor(target, h)
		if target == nil {
			t.self.Discard(event.NoUserPart, msg)
			return Outcome{Why: event.NoUserPart}
		}
	}
	if from != nil && (leadsBack(from, target.Set()) || d != nil && d.bars(from)) {
		return t.refuse(Outcome{Why: event.Loop}, h.DPC, msg, from)
	}
	if from != nil && d != nil && d.restricted {
		t.remind(t.bySet[from], d, h.DPC)
	}
	t.lastSplit.from = nil
	if target.Congested() && class == level2.Traffic {
		var discard bool
		discard, o.Congestion = target.Admit(h.Priority)
		if discard {
			o.Why = event.LowPriority
			target.Discard(o.Why, msg)
			return o
		}
	}
	if f.hold == nil && t.sendsPlainly(f.link) {
		o.Why, o.Accepted = f.link.Send(msg, class)
	} else {
		o.Why, o.Accepted = t.forward(f, msg, class)
	}
	return o
}

// Forecast is what Send would do with a message.
type Forecast struct {
	// Destination is the one that covers the DPC, or nil.
	Destination *Status
	// Link is nil if the message would be discarded, for Why.
	Link *linkset.Link
	Why  event.Discard
	// HeldFrom is set while the flow is held, to the link that it is leaving.
	HeldFrom *linkset.Link
}

// Forecast follows Send up to the choice of a link, changing nothing.
func (t *Table) Forecast(h variant.Header, from *linkset.Set) Forecast {
	d := t.lookUp(h.DPC)
	if d == nil {
		return Forecast{Why: event.NoRoute}
	}
	forecast := Forecast{Destination: new(t.describe(d)), Why: event.Inaccessible}
	if d.group.narrow {
		h.SLS &= variant.NarrowSLS
	}
	if !d.accessible {
		return forecast
	}
	f := &d.group.flows[h.SLS]
	switch target := t.linkFor(f.target, &h); {
	case target == nil:
		forecast.Why = event.NoUserPart
	case from != nil && (leadsBack(from, target.Set()) || d.bars(from)):
		forecast.Why = event.Loop
	case f.hold != nil:
		forecast.Link, forecast.HeldFrom = target, f.link
	default:
		forecast.Link = target
	}
	return forecast
}

// leadsBack also holds for any two C linksets: a mate sends only what it cannot
// route itself.
func leadsBack(from, to *linkset.Set) bool {
	return from == to || from.Options().Cross && to.Options().Cross
}

func (t *Table) refuse(o Outcome, code msu.PointCode, msg []byte, from *linkset.Set) Outcome {
	t.self.Discard(o.Why, msg)
	if from != nil {
		t.respond(t.bySet[from], code)
	}
	return o
}

// CongestionLevel returns the highest level on the way to a destination.
func (t *Table) CongestionLevel(code msu.PointCode) (level msu.Priority) {
	if d := t.lookUp(code); d != nil {
		for _, n := range d.via {
			for _, l := range n.links {
				level = max(level, l.CongestionLevel())
			}
		}
	}
	return level
}

// sendsPlainly reports whether transmit would add nothing to a link's Send.
func (t *Table) sendsPlainly(l *linkset.Link) bool {
	return !l.Set().IsServer() && !l.Set().Options().Rotate && !t.tick.Running()
}

// transmit gives a routed message to a link, and leaves its bytes as they were.
func (t *Table) transmit(l *linkset.Link, msg []byte, class level2.Class) (why event.Discard, accepted bool) {
	if l.Set().IsServer() {
		if h := new(variant.Header); t.self.Variant.ReadHeader(msg, h) && byKey(l, h.DPC) {
			return t.sendByKey(h, msg, class)
		}
	}
	if t.tick.Running() && class < level2.Management {
		t.warnAhead(l, msg)
	}
	if !l.Set().Options().Rotate {
		return l.Send(msg, class)
	}
	variant.Rotate(msg)
	why, accepted = l.Send(msg, class)
	variant.Unrotate(msg)
	return why, accepted
}
