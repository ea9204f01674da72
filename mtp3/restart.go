package mtp3

// MTP restart: Q.704 §9.
//
// A neighbour that cannot be reached is closed. When its linkset returns, each
// end lists what it cannot reach and then sends TRA; the neighbour is opened to
// traffic by its TRA, or by T21. A point that was cut off from all neighbours
// first gathers their lists, so that its own is right. ANSI adds TRW, which says
// that a list is coming and makes the neighbour wait longer (T1.111.4 §9).

import (
	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/snm"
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

	open, sentTRW, sentTRA, gotTRW, gotTRA bool
	awaitingTRA, ignoringTRA               *timer.Timer
}

type ownRestart struct {
	running bool
	// gather and limit start with the first link. ITU has them as T18 and T20;
	// ANSI as T22, and T22 and T23 together.
	gather, limit, repeatTRW *timer.Timer
	timed                    bool
	// stalled is set if gather has expired before any link was available.
	stalled bool
	// inService and available count the neighbours that are so.
	inService, available int
}

func (p *Point) initRestart() {
	settle := func() { p.settle(false) }
	p.restart = ownRestart{running: true, gather: p.local.Clock.New(settle), limit: p.local.Clock.New(settle)}
	p.restart.repeatTRW = p.local.Clock.New(func() {
		p.local.Start(p.restart.repeatTRW, variant.RepeatTRW)
		for _, n := range p.neighbours {
			if n.sentTRW {
				p.table.Tell(n.set, snm.TRW)
			}
		}
	})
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

func (p *Point) noteLinks(n *neighbour) {
	inService, available := n.set.First((*linkset.Link).InService) != nil, n.set.Available()
	if n.available && !available && p.restart.running || n.inService && !inService && !n.open {
		p.close(n) // what it said was about a restart that has now failed
	}
	if n.available && !available {
		n.ignoringTRA.Stop() // its next TRA has a reason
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
	if !r.running {
		p.local.IsolatedUntil = p.local.Clock.Now() + p.local.Timers[variant.LeastIsolation]
	}
	r.running = true
	switch {
	case r.inService == 0:
		r.stopTimers()
	case !r.timed:
		p.startRestartTimers()
		p.local.Observer.Event(event.Event{Kind: event.RestartBegun, Point: p.local.Code})
	case r.available == 0:
		r.stalled = !r.gather.Running()
	case r.stalled:
		// The time ran out on links that could carry nothing, as in an outage.
		p.startRestartTimers()
	case !r.limit.Running(), !r.gather.Running() && !p.local.WaitForAll && !p.usesTRW(), p.heardFromAll():
		p.endOwnRestart()
	}
}

func (p *Point) startRestartTimers() {
	r := &p.restart
	r.timed, r.stalled = true, false
	p.local.Start(r.gather, variant.RestartGather)
	if p.local.Start(r.limit, variant.OwnRestart); p.usesTRW() {
		r.limit.Start(p.local.Timers[variant.RestartGather] + p.local.Timers[variant.AwaitTRAs])
		p.local.Start(r.repeatTRW, variant.RepeatTRW)
	}
}

func (p *Point) usesTRW() bool { return p.local.Has(variant.RepeatTRW) }

func (r *ownRestart) stopTimers() {
	r.timed = false
	r.gather.Stop()
	r.limit.Stop()
	r.repeatTRW.Stop()
}

// heardFromAll reports whether every linkset that may come up has, and has
// brought the routing data that it can. A neighbour that leads nowhere else has
// none to bring, and may itself be waiting for ours.
func (p *Point) heardFromAll() bool {
	awaitLinks := p.restart.gather.Running() || !p.usesTRW()
	for _, n := range p.neighbours {
		if awaitLinks && !n.available && n.set.First((*linkset.Link).Active) != nil {
			return false
		}
		if n.available && !n.gotTRA && !n.silent && (p.local.WaitForAll || p.table.Transits(n.set)) {
			return false
		}
	}
	return true
}

func (p *Point) endOwnRestart() {
	timedOut := !p.restart.limit.Running() && !p.usesTRW()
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
		if n.open || n.sentTRW || n.sentTRA || n.awaitingTRA.Running() {
			p.close(n)
		}
	case p.restart.running && n.available:
		p.warn(n)
	case n.open || p.restart.running:
	case n.available:
		if !n.sentTRA {
			p.allowTraffic(n)
		}
		if n.gotTRA || n.silent {
			p.open(n)
		}
	case n.awaitingTRA.Running() && !n.sentTRA:
	case byTFA && !p.local.Transfers && !n.silent && !p.usesTRW():
		p.local.Start(n.awaitingTRA, variant.AdjacentRestart) // Q.782 test 10.3
	default:
		// It is reached through another point, which has seen its restart end.
		p.open(n)
		p.table.Inform(n.set)
	}
}

func (p *Point) allowTraffic(n *neighbour) {
	n.sentTRA = true
	if !n.open && n.gotTRW {
		p.local.Start(n.awaitingTRA, variant.AfterTRW)
	} else if !n.open {
		p.local.Start(n.awaitingTRA, variant.AdjacentRestart)
	}
	p.announce(n)
}

func (p *Point) announce(n *neighbour) {
	if p.local.Transfers {
		p.warn(n)
	}
	p.table.Inform(n.set)
	p.table.Tell(n.set, snm.TRA)
	n.sentTRW = false
}

func (p *Point) warn(n *neighbour) {
	if p.usesTRW() && !n.sentTRW {
		n.sentTRW = true
		p.table.Tell(n.set, snm.TRW)
	}
}

func (p *Point) open(n *neighbour) {
	n.open = true
	n.awaitingTRA.Stop()
	p.table.Open(n.set)
}

func (p *Point) close(n *neighbour) {
	n.open, n.sentTRW, n.sentTRA, n.gotTRW, n.gotTRA = false, false, false, false, false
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
	default:
		p.answerUnexpected(n)
	}
}

func (p *Point) receiveTRW(n *neighbour) {
	switch {
	case !n.open:
		if n.gotTRW, n.gotTRA = true, false; n.sentTRA {
			p.local.Start(n.awaitingTRA, variant.AfterTRW)
		}
	case !n.sentTRA || n.gotTRA:
		p.answerUnexpected(n)
	}
}

// answerUnexpected is for a neighbour that has restarted unnoticed (§9.5).
func (p *Point) answerUnexpected(n *neighbour) {
	if !n.ignoringTRA.Running() {
		p.local.Start(n.ignoringTRA, variant.UnexpectedTRA)
		p.announce(n)
	}
}
