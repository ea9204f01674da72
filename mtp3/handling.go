package mtp3

// Signalling message handling: Q.704 §2.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// Received handles a message from a link or an application server.
func (p callbacks) Received(from *linkset.Link, msg []byte) {
	set := from.Set()
	var h variant.Header
	switch {
	case !p.self.Variant.ReadHeader(msg, &h):
		from.Discard(event.Malformed, msg)
		return
	case h.SI == msu.Test, h.SI == msu.SpecialTest && p.self.Variant.SpecialTests:
		// A test is about the link that it came on, so a wrong label is news.
		p.manage(msg, from)
		return
	case h.NI != p.self.NI:
		from.Discard(event.WrongNetwork, msg)
		return
	case p.checksSource(&h, set) && p.wrongSource(&h, msg, from):
		return
	case set.Watched:
		p.watch(&h, set)
	}
	if set.Screen().InUse() && p.screenedOut(h, msg, from) {
		from.Discard(event.ScreenedOut, msg)
		return
	}
	switch p.discriminate(&h, set) {
	case forTransfer:
		o := p.transfer(&h, msg, set)
		if o.Accepted {
			p.account(&h, msg, &set.Source)
		} else if !o.Why.ByOutgoingLink() {
			from.CountDiscard(o.Why, msg)
			p.respondToServer(set, h.DPC, o.Why)
		}
		if p.table.Flows.HoldingMuch() {
			from.Overran(p.table.Flows.HoldingMuch)
		}
	case forManagement:
		p.manage(msg, from)
	case forUserPart:
		p.account(&h, msg, &set.Source)
		p.distribute(h, msg, from)
	case notForUs:
		from.Discard(event.NotForUs, msg)
	case duringRestart:
		from.Discard(event.Restarting, msg)
		p.table.Announcer.RefuseInRestart(set, h.DPC)
	}
}

// account counts a message in the traffic matrix, if there is one.
func (p *Point) account(h *variant.Header, msg []byte, from *measure.Source) {
	if t := &p.self.Traffic; t.Labels.Most > 0 {
		t.CountLabel(from, h, len(msg))
	}
}

// disposition is what discrimination makes of a message.
type disposition uint8

const (
	forTransfer disposition = iota
	forManagement
	forUserPart
	// notForUs is for another point, and may not be transferred.
	notForUs
	// duringRestart is for another point, while our own restart keeps the routes closed.
	duringRestart
)

// discriminate is message discrimination (§2.4.1), for links, application servers and the route
// query alike. A server at our own code is one of our user parts, which even an end point sends
// for. Nor does the restart concern a server: it closes only the routes over links.
func (p *Point) discriminate(h *variant.Header, from *linkset.Set) disposition {
	switch local := p.self.Is(h.DPC); {
	case local && h.SI == msu.Management:
		return forManagement
	case local:
		return forUserPart
	case from.Options().Associated, !p.self.Transfers && (!from.IsServer() || !p.self.Is(h.OPC)):
		return notForUs
	case p.restart.running && !from.IsServer():
		return duringRestart
	default:
		return forTransfer
	}
}

// transfer routes a message in transit, and answers its origin if it meets congestion, or
// finds no user part.
func (p *Point) transfer(h *variant.Header, msg []byte, from *linkset.Set) routing.Outcome {
	if options := from.Options(); options.NarrowSLS || options.WidenSLS {
		h.SLS = convertSLS(*h, options)
		variant.SetSLS(msg, h.SLS)
	}
	if !p.self.Priorities {
		h.Priority = 0
	}
	if h.SI == msu.Management && p.mayFavour(from) {
		return p.transferManagement(*h, msg, from)
	}
	o := p.table.Send(h, msg, from, level2.Traffic)
	if o.Congestion > 0 {
		p.sendTFC(*h, from, o.Congestion)
	} else if o.Why == event.NoUserPart {
		p.sendUPU(*h, msg, from, false)
	}
	return o
}

// convertSLS returns the SLS of a message from a linkset that narrows or widens it. It widens by bits
// of the OPC. Unlike bits of the incoming link, they stay the same through a changeover, and so keep
// the flow in order.
func convertSLS(h variant.Header, options *linkset.Options) msu.SLS {
	sls := h.SLS
	if options.NarrowSLS {
		sls &= variant.NarrowSLS
	}
	if options.WidenSLS && sls <= variant.NarrowSLS {
		sls |= msu.SLS(h.OPC^h.OPC>>3^h.OPC>>8^h.OPC>>16) << 5
	}
	return sls
}

// sendTo routes a management message to a point that need not be adjacent.
func (p *Point) sendTo(destination msu.PointCode, m snm.Message, class level2.Class) {
	p.self.Originate(p.table.Destinations.OriginFor(destination), destination, m, func(msg []byte) {
		p.table.Send(&variant.Header{DPC: destination, Priority: p.self.TopPriority()}, msg, nil, class)
	})
}

// manage distributes a network management or link test message for this point to its procedure.
func (p *Point) manage(msg []byte, from *linkset.Link) {
	m, err := snm.Decode(p.self.Variant, msg)
	// Spare bits are not examined (Q.701 §6.2), though Q.782 tests 13.7 and 13.8 do.
	if err != nil || m.SpareSet && p.self.Edition == variant.Edition1993 {
		from.Discard(event.Malformed, msg)
		return
	}
	ends := p.endsOf(&m)
	n := p.byEnds[ends]
	switch {
	case m.Kind == snm.SLTM || m.Kind == snm.SLTA:
		from.HandleTest(m)
	case m.Kind == snm.TFC:
		p.receiveTFC(m)
	case m.Kind == snm.UPU:
		p.receiveUPU(m)
	case m.Kind == snm.RCT: // has done its work by arriving (§13.9.6)
	case m.Kind.AboutLink() && p.linksetWith(ends) != nil:
		p.linksetWith(ends).Handle(m, from)
	case n == nil:
		p.self.Ignore(m, "its origin is not adjacent")
	case m.Kind == snm.TRA:
		p.receiveTRA(n, from)
	case m.Kind == snm.TRW:
		p.receiveTRW(n)
	default:
		if m.Kind.StatesRoutes() && from.Set() == n.set {
			n.roundabout = false
		}
		p.manageRoute(m, n)
	}
}

// manageRoute gives routing a neighbour's transfer message or route set test, and notes what it shows
// of restarts.
func (p *Point) manageRoute(m snm.Message, from *neighbour) {
	p.table.Handle(m, from.set)
	if m.Kind.StatesRoutes() {
		p.awaitLastWords(from)
		from.noteAnswer(m)
	}
	if about := p.byEnds[linkset.Ends{Own: m.DPC, Adjacent: m.Affected}]; m.Kind == snm.TFA && about != nil && p.table.Destinations.HasRoute(m.Affected, from.set) {
		p.noteAllowed(about)
	}
	p.afterTFA = m.Kind == snm.TFA
	p.settle()
	p.afterTFA = false
}

// linksetWith returns the linkset that has these ends, even one that has just been removed, or nil.
func (p *Point) linksetWith(ends linkset.Ends) *linkset.Set {
	if n := p.byEnds[ends]; n != nil {
		return n.set
	}
	return p.leaving[ends]
}

// Retrieved returns a message to the procedure that chose its link: routing,
// or for our own messages about links, the linkset.
func (p callbacks) Retrieved(from *linkset.Link, msg []byte) {
	if m, err := snm.Decode(p.self.Variant, msg); err == nil && p.self.Owns(m.OPC) && m.Kind.AboutLink() {
		if set := p.linksetWith(linkset.Ends{Own: m.OPC, Adjacent: m.DPC}); set != nil {
			set.Resend(m, from)
			return
		}
	}
	p.table.Flows.Retrieved(from, msg)
}
