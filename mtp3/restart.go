package mtp3

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
)

// This point's own MTP restart: Q.704 §9.2.
//
// A point that has been cut off from all its neighbours first brings its links up and
// gathers their lists of what they cannot reach, so that its own is right. It then
// sends each its list and TRA, and traffic starts. neighbour.go has the other side.

// ownRestart is the state of this point's own restart.
type ownRestart struct {
	// running is set from the point's isolation, or its creation, to the end of its restart.
	running bool
	// gather and limit start with the first link. Links are awaited until gather expires, which is T18
	// or ANSI's T22, and TRAs until limit does. repeatTRW is ANSI's T26.
	gather, limit, repeatTRW *timer.Timer
	// timed is set once those timers have been started.
	timed bool
	// stalled is set if gather has expired before any link was available.
	stalled bool
	// isolatedUntil keeps links from aligning, so that neighbours notice the restart.
	isolatedUntil time.Duration
	// These count the neighbours whose flag of the same name is set.
	inService, available, briefly int
}

func (p *Point) initRestart() {
	p.restart = ownRestart{running: true, gather: p.self.Clock.New(p.settle), limit: p.self.Clock.New(p.settle)}
	p.restart.repeatTRW = p.self.Clock.New(func() {
		p.self.Start(p.restart.repeatTRW, variant.RepeatTRW)
		for _, n := range p.neighbours {
			if n.sentTRW {
				p.table.Announcer.Tell(n.set, snm.TRW)
			}
		}
	})
}

// reviewOwnRestart begins, times and ends the restart.
func (p *Point) reviewOwnRestart() {
	r := &p.restart
	if !r.running && r.available+r.briefly > 0 {
		return
	}
	if !r.running {
		r.isolatedUntil = p.self.Clock.Now() + p.self.Timers[variant.LeastIsolation]
	}
	r.running = true
	switch {
	case r.inService == 0:
		r.stopTimers()
	case !r.timed:
		p.startRestartTimers()
		p.self.Report(event.Event{Kind: event.RestartBegun, Code: p.self.Code})
	case r.available == 0:
		r.stalled = !r.gather.Running()
	case r.stalled:
		// The time ran out on links that could carry nothing, as in an outage.
		p.startRestartTimers()
	case !r.limit.Running(), p.heardFromAll():
		p.endOwnRestart()
	}
}

// endPointLead is how much longer than T18 an end point waits. An STP that restarts
// with it has then ended its own wait, and sent what it knows.
const endPointLead = time.Second

func (p *Point) startRestartTimers() {
	r, limit := &p.restart, p.self.Timers[variant.RestartGather]
	r.timed, r.stalled = true, false
	r.gather.Start(limit)
	switch {
	case p.usesTRW():
		limit += p.self.Timers[variant.AwaitTRAs]
		p.self.Start(r.repeatTRW, variant.RepeatTRW)
	case p.self.WaitForAll:
		limit = p.self.Timers[variant.OwnRestart]
	case !p.self.Transfers:
		limit += endPointLead
	}
	r.limit.Start(limit)
}

func (p callbacks) IsolatedUntil() time.Duration { return p.restart.isolatedUntil }

// usesTRW reports whether the variant's restart has the traffic restart waiting message, as ANSI's does.
func (p *Point) usesTRW() bool { return p.self.Has(variant.RepeatTRW) }

func (r *ownRestart) stopTimers() {
	r.timed = false
	r.gather.Stop()
	r.limit.Stop()
	r.repeatTRW.Stop()
}

// heardFromAll reports whether every link that may come up has, and every neighbour has
// brought the routing data that it can (§9.2.2). One that leads nowhere else has none to
// bring, and may itself be waiting for ours.
func (p *Point) heardFromAll() bool {
	awaitLinks := p.restart.gather.Running() || p.self.WaitForAll && !p.usesTRW()
	for _, n := range p.neighbours {
		if awaitLinks && n.set.First((*linkset.Link).Expected) != nil {
			return false
		}
		if n.available && !n.restarted() && !n.seemsReady && (p.self.WaitForAll || p.table.Neighbours.Transits(n.set)) {
			return false
		}
	}
	return true
}

// endOwnRestart resumes normal operation with every neighbour, whether or not it has
// sent TRA (§9.2.4). Only one that has asked for time with TRW is waited for.
func (p *Point) endOwnRestart() {
	p.restart.running = false
	p.restart.stopTimers()
	p.self.Report(event.Event{Kind: event.RestartEnded, Code: p.self.Code})
	// Routes are opened first, so that nobody is told a TFP that is already stale.
	for _, n := range p.neighbours {
		if n.available && (n.restarted() || !n.gotTRW) {
			p.open(n)
		}
	}
	for _, n := range p.neighbours {
		if !n.available {
			p.reviewNeighbour(n)
		}
	}
	for _, n := range p.neighbours {
		if !n.available {
			continue
		}
		p.allowTraffic(n)
		if !p.usesTRW() || !n.gotTRA && n.open {
			p.self.Start(n.ignoringTRA, variant.UnexpectedTRA)
		}
	}
	p.unsettled = append(p.unsettled, p.neighbours...)
}
