package mtp3

// MTP restart: Q.704 §9.
//
// A neighbour that cannot be reached is closed. When its linkset returns, each
// end lists what it cannot reach and then sends TRA; the neighbour is opened to
// traffic by its TRA, or by T21. A point that was cut off from all neighbours
// first gathers their lists, so that its own is right.

import (
	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/timer"
	"github.com/stpd/stpd/internal/variant"
	"github.com/stpd/stpd/linkset"
)

type neighbour struct {
	set *linkset.Set
	// silent is set for a peer that never sends TRA.
	silent bool
	// inService and available describe the set's links, as last noted.
	inService, available bool

	open, sentTRA, gotTRA    bool
	awaitingTRA, ignoringTRA *timer.Timer
}

type ownRestart struct {
	running bool
	// gather is T18 and limit is T20. They start with the first link.
	gather, limit *timer.Timer
	timed         bool
	// inService and available count the neighbours that are so.
	inService, available int
}

func (p *Point) initRestart() {
	settle := func() { p.settle(false) }
	p.restart = ownRestart{running: true, gather: p.local.Clock.New(settle), limit: p.local.Clock.New(settle)}
}

func (p *Point) newNeighbour(set *linkset.Set) *neighbour {
	n := &neighbour{set: set, ignoringTRA: p.local.Clock.New(func() {})}
	n.awaitingTRA = p.local.Clock.New(func() {
		if n.sentTRA {
			p.reportNoTRA(n)
		}
		p.open(n)
		p.settle(false)
	})
	return n
}

// ExpectTRA says whether the set's adjacent point sends TRA.
func (p *Point) ExpectTRA(set *linkset.Set, expect bool) {
	n := p.byAdjacent[set.Adjacent()]
	if n.silent == expect {
		n.silent = !expect
		p.unsettled = append(p.unsettled, n)
		p.settle(false)
	}
}

// Restarting reports whether the point is isolated, or is still restarting
// after having been.
func (p *Point) Restarting() bool { return p.restart.running }

func (p *Point) noteLinks(n *neighbour) {
	inService, available := n.set.First((*linkset.Link).InService) != nil, n.set.Available()
	if n.available && !available && p.restart.running || n.inService && !inService && !n.open {
		p.close(n) // what it said was about a restart that has now failed
	}
	recount(&p.restart.inService, &n.inService, inService)
	recount(&p.restart.available, &n.available, available)
	p.unsettled = append(p.unsettled, n)
}

func recount(total *int, flag *bool, now bool) {
	if now && !*flag {
		*total++
	} else if !now && *flag {
		*total--
	}
	*flag = now
}

// reviewOwnRestart begins, times and ends the point's own restart (§9.2).
func (p *Point) reviewOwnRestart() {
	r := &p.restart
	if !r.running && r.available > 0 {
		return
	}
	r.running = true
	switch {
	case r.inService == 0:
		r.stopTimers()
	case !r.timed:
		r.timed = true
		p.local.Start(r.gather, variant.RestartGather)
		p.local.Start(r.limit, variant.OwnRestart)
		p.local.Observer.Event(event.Event{Kind: event.RestartBegun, Point: p.local.Code})
	case r.available == 0:
	case !r.limit.Running(), !r.gather.Running() && !p.local.WaitForAll, p.heardFromAll():
		p.endOwnRestart()
	}
}

func (r *ownRestart) stopTimers() {
	r.timed = false
	r.gather.Stop()
	r.limit.Stop()
}

// heardFromAll reports whether every linkset that may come up has, and has
// brought the routing data that it can. A neighbour that leads nowhere else has
// none to bring, and may itself be waiting for ours.
func (p *Point) heardFromAll() bool {
	for _, n := range p.neighbours {
		if !n.available && n.set.First((*linkset.Link).Active) != nil {
			return false
		}
		if n.available && !n.gotTRA && !n.silent && (p.local.WaitForAll || p.table.Transits(n.set)) {
			return false
		}
	}
	return true
}

func (p *Point) endOwnRestart() {
	timedOut := !p.restart.limit.Running()
	p.restart.running = false
	p.restart.stopTimers()
	p.local.Observer.Event(event.Event{Kind: event.RestartEnded, Point: p.local.Code})
	// Routes are opened first, so that nobody is told a TFP that is already stale.
	for _, n := range p.neighbours {
		if n.available && (n.gotTRA || n.silent || timedOut) {
			if !n.gotTRA && !n.silent {
				p.reportNoTRA(n)
			}
			p.open(n)
		}
	}
	for _, n := range p.neighbours {
		if !n.available {
			p.reviewNeighbour(n, false)
		}
	}
	for _, n := range p.neighbours {
		if n.available {
			p.allowTraffic(n)
		}
	}
	p.unsettled = append(p.unsettled, p.neighbours...)
}

// reviewNeighbour follows an adjacent point's restart (§9.3).
func (p *Point) reviewNeighbour(n *neighbour, byTFA bool) {
	switch {
	case p.byAdjacent[n.set.Adjacent()] != n:
	case !p.table.Reachable(n.set.Adjacent()):
		if n.open || n.sentTRA || n.awaitingTRA.Running() {
			p.close(n)
		}
	case n.open || p.restart.running:
	case n.available:
		if !n.sentTRA {
			p.allowTraffic(n)
		}
		if n.gotTRA || n.silent {
			p.open(n)
		}
	case n.awaitingTRA.Running() && !n.sentTRA:
	case byTFA && !p.local.Transfers && !n.silent:
		p.local.Start(n.awaitingTRA, variant.AdjacentRestart) // Q.782 test 10.3
	default:
		// It is reached through another point, which has seen its restart end.
		p.open(n)
		p.table.Inform(n.set)
	}
}

func (p *Point) allowTraffic(n *neighbour) {
	n.sentTRA = true
	if !n.open {
		p.local.Start(n.awaitingTRA, variant.AdjacentRestart)
	}
	p.table.Inform(n.set)
	p.table.AllowTraffic(n.set)
}

func (p *Point) open(n *neighbour) {
	n.open = true
	n.awaitingTRA.Stop()
	p.table.Open(n.set)
}

func (p *Point) close(n *neighbour) {
	n.open, n.sentTRA, n.gotTRA = false, false, false
	n.awaitingTRA.Stop()
	n.ignoringTRA.Stop()
	p.table.Close(n.set)
}

func (p *Point) reportNoTRA(n *neighbour) {
	p.local.Observer.Event(event.Event{Kind: event.NoTRA, Point: n.set.Adjacent(), Linkset: n.set.Name(),
		Reason: event.Reason{Detail: "if it never sends one, set tra=no on the linkset"}})
}

func (p *Point) receiveTRA(n *neighbour) {
	switch {
	case !n.open:
		n.gotTRA = true
		p.unsettled = append(p.unsettled, n)
		p.settle(false)
	case n.sentTRA && !n.gotTRA:
		n.gotTRA = true // late, but the answer to ours
	case !n.ignoringTRA.Running():
		// The neighbour has restarted without our noticing (§9.5).
		p.local.Start(n.ignoringTRA, variant.UnexpectedTRA)
		p.table.Inform(n.set)
		p.table.AllowTraffic(n.set)
	}
}
