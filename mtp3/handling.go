package mtp3

// Signalling message handling: Q.704 §2.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// Received discriminates (§2.4).
func (p callbacks) Received(from *linkset.Link, msg []byte) {
	point, set := p.self, from.Set()
	var h variant.Header
	switch {
	case !point.Variant.ReadHeader(msg, &h):
		from.Discard(event.Malformed, msg)
		return
	case h.SI == msu.Test, h.SI == msu.SpecialTest && point.Variant.SpecialTests:
		// A test is about the link that it came on, so a wrong label is news.
		p.manage(msg, from)
		return
	case h.NI != point.NI:
		from.Discard(event.WrongNetwork, msg)
		return
	case (h.SI == msu.Management || h.OPC == point.Code || set.Options().SourceCheck == linkset.RefuseAll) && p.wrongSource(&h, msg, from):
		return
	case set.Watched:
		p.watch(&h, set)
	}
	switch {
	case len(set.Screen().Rules) > 0 && p.screenedOut(h, msg, set):
		from.Discard(event.ScreenedOut, msg)
	case point.Is(h.DPC) && h.SI == msu.Management:
		p.manage(msg, from)
	case point.Is(h.DPC):
		p.distribute(h, msg, from)
	case !point.Transfers || set.Options().Associated:
		from.Discard(event.NotForUs, msg)
	case p.restart.running:
		from.Discard(event.Restarting, msg)
		p.table.RefuseInRestart(set, h.DPC)
	default:
		if o := p.transfer(&h, msg, set); !o.Accepted && !o.Why.ByOutgoingLink() {
			from.CountDiscard(o.Why)
		}
		if p.table.HoldingMuch() {
			from.Overran(p.table.HoldingMuch)
		}
	}
}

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
		p.sendUPU(*h, from, false)
	}
	return o
}

// convertSLS widens an SLS by bits of the OPC. Unlike bits of the incoming link,
// they stay the same through a changeover, and so keep the flow in order.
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
	p.self.Originate(destination, m, func(msg []byte) {
		p.table.Send(&variant.Header{DPC: destination, Priority: p.self.TopPriority()}, msg, nil, class)
	})
}

func (p *Point) manage(msg []byte, from *linkset.Link) {
	m, err := snm.Decode(p.self.Variant, msg)
	// Spare bits are not examined (Q.701 §6.2), though Q.782 tests 13.7 and 13.8 do.
	if err != nil || m.SpareSet && p.self.Edition == variant.Edition1993 {
		from.Discard(event.Malformed, msg)
		return
	}
	n := p.byAdjacent[m.OPC]
	switch {
	case m.Kind == snm.SLTM || m.Kind == snm.SLTA:
		from.HandleTest(m)
	case m.Kind == snm.TFC:
		p.receiveTFC(m)
	case m.Kind == snm.UPU:
		p.receiveUPU(m)
	case m.Kind == snm.RCT: // has done its work by arriving (§13.9.6)
	case m.Kind.AboutLink() && p.linksetTo(m.OPC) != nil:
		p.linksetTo(m.OPC).Handle(m, from)
	case n == nil:
		p.self.Ignore(m, "its origin is not adjacent")
	case m.Kind == snm.TRA:
		p.receiveTRA(n)
	case m.Kind == snm.TRW:
		p.receiveTRW(n)
	default:
		p.manageRoute(m, n)
	}
}

func (p *Point) manageRoute(m snm.Message, from *neighbour) {
	p.table.Handle(m, from.set)
	if m.Kind.StatesRoutes() {
		p.awaitLastWords(from)
		from.noteAnswer(m)
	}
	if about := p.byAdjacent[m.Affected]; m.Kind == snm.TFA && about != nil && p.table.HasRoute(m.Affected, from.set) {
		p.noteAllowed(about)
	}
	p.afterTFA = m.Kind == snm.TFA
	p.settle()
	p.afterTFA = false
}

func (p *Point) linksetTo(adjacent msu.PointCode) *linkset.Set {
	if n := p.byAdjacent[adjacent]; n != nil {
		return n.set
	}
	return p.leaving[adjacent]
}

// Retrieved returns a message to the procedure that chose its link: routing,
// or for our own messages about links, the linkset.
func (p callbacks) Retrieved(from *linkset.Link, msg []byte) {
	if m, err := snm.Decode(p.self.Variant, msg); err == nil && m.OPC == p.self.Code && m.Kind.AboutLink() {
		if set := p.linksetTo(m.DPC); set != nil {
			set.Resend(m, from)
			return
		}
	}
	p.table.Retrieved(from, msg)
}
