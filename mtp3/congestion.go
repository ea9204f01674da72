package mtp3

// Transfer controlled (Q.704 §13.6, §13.7) and the route set congestion test
// (§13.9).

import (
	"time"

	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// congestedRouteSet is the congestion status of a route set, in a network with priorities.
type congestedRouteSet struct {
	level msu.Priority
	// timer is T15 until a test has been sent, and then T16.
	timer  *timer.Timer
	tested bool
}

// maxCongested bounds what TFCs about the members of clusters can make us keep.
const maxCongested = 1 << 14

// sendTFC tells the originator of a message that it has met congestion.
func (p *Point) sendTFC(cause variant.Header, from *linkset.Set, level msu.Priority) {
	p.answer(cause, from, snm.Message{Kind: snm.TFC, Affected: cause.DPC, Level: min(level, p.self.TopPriority())}, level2.Diverted)
}

// favouredPerSecond is how many management messages in transit, from each neighbour, are
// spared by congestion. Any more are traffic, or a flood of them would push out all else.
const favouredPerSecond = 32

// ration counts a neighbour's favoured messages, in the second that ends at until.
type ration struct {
	used  int
	until time.Duration
}

// mayFavour counts a management message in transit, and reports whether it is within its neighbour's
// ration.
func (p *Point) mayFavour(from *linkset.Set) bool {
	n := p.neighbourOn(from)
	if n == nil {
		return false
	}
	if now := p.self.Clock.Now(); now >= n.favoured.until {
		n.favoured = ration{until: now + time.Second}
	}
	n.favoured.used++
	return n.favoured.used <= favouredPerSecond
}

// transferManagement routes a favoured management message in transit. An RCT draws a TFC if it would
// meet congestion on any link of the route set, as the test has only one SLS to try.
func (p *Point) transferManagement(h variant.Header, msg []byte, from *linkset.Set) routing.Outcome {
	if m, err := snm.Decode(p.self.Variant, msg); err == nil && m.Kind == snm.RCT && p.self.Priorities {
		if level := p.table.Destinations.CongestionLevel(h.DPC); h.Priority < level {
			p.sendTFC(h, from, level)
		}
	}
	return p.table.Send(&h, msg, from, level2.Diverted)
}

// indicateCongestion gives every user part an MTP-STATUS indication of a destination's congestion.
func (p *Point) indicateCongestion(destination msu.PointCode, level msu.Priority) {
	cause := Congested
	if p.self.Priorities {
		cause = [...]StatusCause{Uncongested, CongestedLevel1, CongestedLevel2, CongestedLevel3}[level]
	}
	if p.relay != nil {
		p.relay.Status(destination, cause)
	}
	p.eachUser(func(u UserPart) { u.Status(destination, cause) })
}

func (p *Point) receiveTFC(m snm.Message) {
	if !p.table.Destinations.Knows(m.Affected) {
		p.self.Ignore(m, p.self.Notation.Format(m.Affected)+" is not provisioned")
		return
	} else if !p.table.Destinations.Accessible(m.Affected) {
		p.self.Ignore(m, p.self.Notation.Format(m.Affected)+" is inaccessible") // §13.7.6
		return
	}
	p.table.Destinations.CountCongestion(m.Affected)
	p.noteCongestion(m.Affected, max(m.Level, 1))
	p.tellOwnServers(m)
}

// noteCongestion tells user parts of congestion that a TFC or one of our links has shown.
// With priorities the route set keeps its level, and they are told when that changes
// (§11.2.4). Only the answer to a test can lower it (§13.7.3, §13.9.3).
func (p *Point) noteCongestion(destination msu.PointCode, level msu.Priority) {
	c := p.congested[destination]
	if c == nil && p.self.Priorities && len(p.congested) < maxCongested {
		c = &congestedRouteSet{timer: p.self.Clock.New(func() { p.testCongestion(destination) })}
		p.congested[destination] = c
	}
	if c == nil {
		p.indicateCongestion(destination, level)
		return
	}
	if level < c.level && !c.tested {
		return
	}
	changed := level != c.level
	c.level, c.tested = level, false
	p.self.Start(c.timer, variant.T15)
	if changed || !p.self.Priorities {
		p.indicateCongestion(destination, level)
	}
}

// testCongestion is the route set congestion test, at the expiry of T15 or T16. It lowers the level by
// one for each RCT that meets no congestion, on our own links or beyond, and sends the next. An
// inaccessible destination is not tested (§13.9.4).
func (p *Point) testCongestion(destination msu.PointCode) {
	c := p.congested[destination]
	before := c.level
	if !p.table.Destinations.Accessible(destination) || !p.self.Priorities {
		c.level = 0
	} else if c.tested && p.table.Destinations.CongestionLevel(destination) < c.level {
		c.level--
	}
	if c.level != before && p.self.Priorities {
		p.indicateCongestion(destination, c.level)
	}
	if c.level == 0 {
		delete(p.congested, destination)
		return
	}
	c.tested = true
	p.self.Start(c.timer, variant.T16)
	p.sendTo(destination, snm.Message{Kind: snm.RCT, Priority: c.level - 1}, level2.Diverted)
}
