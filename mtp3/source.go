package mtp3

import (
	"cmp"
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// The source check. Nothing in a message proves where it is from, and Q.704 obeys
// management from anyone. So that one neighbour cannot speak for another, a message
// counts only if it came on a linkset that is a way to its origin.

// provenance is what the check keeps for each neighbour.
type provenance struct {
	// heard is set, at heardAt, once the neighbour has used its own linkset for more than link tests.
	heard   bool
	heardAt time.Duration
	// doubted is a TFP in its name that came by another linkset. challenge runs while its
	// answer to a route set test could show that to be false. If none does, it is roundabout,
	// until it next sends a transfer message on its own linkset.
	doubted    snm.Message
	challenge  *timer.Timer
	roundabout bool
	// quietUntil limits the reports about its linkset to one a second.
	quietUntil time.Duration
}

// watch notes that a neighbour is using its linkset. It sees what arrives from the linkset's return
// until that brings user traffic.
func (p *Point) watch(h *variant.Header, from *linkset.Set) {
	n := p.neighbourOn(from)
	if n == nil || !n.available {
		return
	}
	if !n.heard {
		n.heard, n.heardAt = true, p.self.Clock.Now()
	}
	if isUserSI(h.SI) {
		p.noteTraffic(n)
	}
}

// checksSource reports whether a linkset's check looks at a message.
func (p *Point) checksSource(h *variant.Header, from *linkset.Set) bool {
	return (h.SI == msu.Management || p.self.Owns(h.OPC) || from.Options().SourceCheck == linkset.RefuseAll) && !from.IsServer()
}

// wrongSource applies the linkset's check, and reports whether the message is to go no
// further. It has then been counted.
func (p *Point) wrongSource(h *variant.Header, msg []byte, from *linkset.Link) bool {
	if p.self.Owns(h.OPC) && p.table.Returned(h, msg, from.Set()) {
		p.settle()
		return true
	}
	check := from.Set().Options().SourceCheck
	if check == linkset.Unchecked {
		return false
	}
	var m snm.Message
	if h.SI == msu.Management {
		m, _ = snm.Decode(p.self.Variant, msg) // what cannot be read is judged by its label
	}
	fault := p.sourceFault(h, &m, from.Set())
	if fault == "" {
		return false
	}
	p.reportSource(h, m.Kind, from.Set(), fault)
	if !check.Discards() {
		return false
	}
	from.Discard(event.WrongSource, msg)
	if fault == notOwnLinkset {
		p.doubt(p.byEnds[p.endsOf(&m)], m)
	}
	return true
}

const notOwnLinkset = "its origin is using its own linkset"

// sourceFault says why a message cannot have come over a linkset, if it cannot.
func (p *Point) sourceFault(h *variant.Header, m *snm.Message, from *linkset.Set) string {
	// A point that we have no route to may be a distant STP, which can send TFC. Its word on
	// links and routes means nothing here, but must not be passed on.
	needsRoute := isUserSI(h.SI) || !p.self.Is(h.DPC) && (m.Kind.AboutLink() || m.Kind.AboutRoute() || m.Kind.StatesRoutes())
	elsewhere := func(code msu.PointCode) bool {
		return !p.leadsTo(from, code) && (needsRoute || p.table.Destinations.Knows(code))
	}
	switch {
	case p.self.Owns(h.OPC):
		return "that is this point's own code"
	case m.Kind == snm.RCT: // it changes nothing, and a loop test arrives from the wrong side
		return ""
	case elsewhere(h.OPC) && !p.ordersFailedLink(m, from):
		return "the linkset is no route to its origin"
	case (m.Kind == snm.TFC || m.Kind == snm.UPU) && elsewhere(m.Affected):
		return "the linkset is no route to " + p.self.Notation.Format(m.Affected)
	case p.self.Is(h.DPC) && m.Kind.StatesRoutes() && !p.mayTellVia(p.byEnds[p.endsOf(m)], m.Kind, from):
		return notOwnLinkset
	default:
		return ""
	}
}

// leadsTo reports whether a linkset is a way to a point. A mate's is also a way to the capability
// codes that we share.
func (p *Point) leadsTo(set *linkset.Set, code msu.PointCode) bool {
	return code == set.Adjacent() || p.table.Destinations.HasRoute(code, set) || set.Options().Cross && p.self.Is(code)
}

// ordersFailedLink reports whether a message is a changeover order about a link that is already out of
// service, and has come through an STP. Such an order can fail no link, and the peer may have a route
// to us that we have not to it (§4.2.2).
func (p *Point) ordersFailedLink(m *snm.Message, from *linkset.Set) bool {
	set := p.linksetWith(p.endsOf(m))
	return (m.Kind == snm.COO || m.Kind == snm.XCO || m.Kind == snm.ECO) && p.self.Is(m.DPC) && set != nil && set.IsDown(m.SLC) &&
		p.neighbourOn(from) != nil && p.table.Neighbours.Transits(from)
}

// mayTellVia reports whether a neighbour has reason to send transfer messages and TRA over
// a linkset. The former may take any route to us (§13.2.1, §13.3.1), but most points use
// their own linkset unless that is down or shares the load. Stragglers have as long as a
// changeback, and the answer to a route set test may come any way.
func (p *Point) mayTellVia(n *neighbour, kind snm.Kind, via *linkset.Set) bool {
	return n == nil || n.set == via || !n.heard || n.roundabout || p.table.Destinations.Carries(n.set.Adjacent(), via) ||
		p.self.Clock.Now() < n.heardAt+p.self.Timers[variant.T4]+p.self.Timers[variant.T5] ||
		(kind == snm.TFA || kind == snm.TFR || kind == snm.TCA || kind == snm.TCR) && p.table.Announcer.AwaitsAnswer(n.set)
}

// doubt sends a neighbour a route set test, about a TFP that it may not have sent. The neighbour stays
// silent only if the destination is indeed prohibited (§13.5.4).
func (p *Point) doubt(n *neighbour, m snm.Message) {
	if (m.Kind == snm.TFP || m.Kind == snm.TCP) && !n.challenge.Running() && p.table.Announcer.Ask(n.set, m.Affected) {
		n.doubted = m
		p.self.Start(n.challenge, variant.T2)
	}
}

// noteAnswer drops the doubted TFP if a transfer message about its destination has come.
func (v *provenance) noteAnswer(m snm.Message) {
	if m.Affected == v.doubted.Affected {
		v.challenge.Stop()
	}
}

// believeDoubted acts on the doubted TFP, once the route set test has gone unanswered.
func (p *Point) believeDoubted(n *neighbour) {
	if p.neighbourOn(n.set) != nil {
		n.roundabout = true
		p.manageRoute(n.doubted, n)
	}
}

// reportSource reports a message from the wrong source, at most once a second for each linkset.
func (p *Point) reportSource(h *variant.Header, kind snm.Kind, from *linkset.Set, fault string) {
	n, now := p.neighbourOn(from), p.self.Clock.Now()
	if n == nil || now < n.quietUntil {
		return
	}
	n.quietUntil = now + time.Second
	e := event.Event{Kind: event.WrongSourceRefused, Linkset: from.Name(), Code: h.OPC}
	if from.Options().SourceCheck == linkset.ReportOnly {
		e.Kind = event.WrongSourcePassed
	}
	e.Reason.Detail = fmt.Sprintf("%s to %s: %s", cmp.Or(kind.String(), fmt.Sprint("SI ", h.SI)), p.self.Notation.Format(h.DPC), fault)
	p.self.Report(e)
}
