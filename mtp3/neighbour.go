package mtp3

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
)

// An adjacent point's MTP restart: Q.704 §9.3 to §9.5.
//
// A neighbour that cannot be reached is closed, unless that looks like being over in a
// moment. When its linkset returns, each end lists what it cannot reach and then sends
// TRA. The neighbour is opened to traffic by its TRA, by its own traffic, or by T21. ANSI
// adds TRW, which says that a list is coming and makes the neighbour wait longer
// (T1.111.4 §9).

// neighbour is an adjacent point, and the state of its restart.
type neighbour struct {
	set *linkset.Set
	// silent is set for a peer that never sends TRA.
	silent bool
	// inService and available describe the set's links, as last noted.
	inService, available bool
	// aligned counts its links in service, and usable those that are available, as last noted.
	aligned, usable int

	// open is set while traffic may go to and through it. The others say which messages of the present
	// restart have been sent and received.
	open, sentTRW, sentTRA, gotTRW, gotTRA bool
	sentTRAAt                              time.Duration
	// seemsReady is set by user traffic on its linkset, another's TFA about it, or its TRA before an outage. They
	// show that any restart that it had is over.
	seemsReady bool
	// restarts is set once it has sent a TRA, and so shown that it has the procedure.
	restarts bool
	// owesAnswer is set while it may be waiting for a TRA that its restart has not brought
	// it. That is sent once it is open, and on its linkset, where it looks for it (§9.3.2).
	owesAnswer bool
	// answerHeldUntil is how long a changeback may hold our latest answer. If the linkset is lost
	// meanwhile, that goes another way, where the neighbour may refuse it.
	answerHeldUntil time.Duration
	// awaitingTRA is T21, and ignoringTRA is T19. In ANSI they are T28 or T25, and T29.
	awaitingTRA, ignoringTRA *timer.Timer

	// failed is set from being closed with no link in service, until it is back.
	failed bool
	// briefly is set while it is cut off but not closed, until isolation expires.
	briefly   bool
	isolation *timer.Timer

	provenance
	// favoured counts its management messages in transit.
	favoured ration
}

func (p *Point) newNeighbour(set *linkset.Set) *neighbour {
	n := &neighbour{set: set, ignoringTRA: p.self.Clock.New(func() {})}
	n.awaitingTRA = p.self.Clock.New(func() {
		if n.sentTRA && !n.seemsReady {
			p.self.Report(event.Event{Kind: event.NoTRA, Code: set.Adjacent(), Linkset: set.Name(),
				Reason: event.Reason{Detail: "if it never sends one, set tra=no on the linkset"}})
		}
		p.open(n)
		p.review(n)
	})
	n.isolation = p.self.Clock.New(func() { p.review(n) })
	n.challenge = p.self.Clock.New(func() { p.believeDoubted(n) })
	set.Watched = true
	return n
}

// restarted reports whether the neighbour's TRA has come, or none is expected.
func (n *neighbour) restarted() bool { return n.gotTRA || n.silent }

// review takes the steps that are due in a neighbour's restart, and any that follow from them.
func (p *Point) review(n *neighbour) {
	p.unsettled = append(p.unsettled, n)
	p.settle()
}

// noteLinks records a change in a neighbour's links, and queues the neighbour for review.
func (p *Point) noteLinks(n *neighbour) {
	aligned, usable := n.set.InService(), n.set.AvailableLinks()
	if aligned > n.aligned || usable > n.usable {
		n.ignoringTRA.Stop() // it may have given up all the other links, though we have not
	}
	if aligned > n.aligned {
		n.owesAnswer = n.owesAnswer || !n.open && n.sentTRA && p.self.Clock.Now() > n.sentTRAAt+p.self.Timers[variant.T2]
	}
	n.aligned, n.usable = aligned, usable
	inService, available := aligned > 0, usable > 0
	lost, failed := n.available && !available, n.inService && !inService
	if inService && !n.inService && !n.open && !n.gotTRA {
		p.table.Forget(n.set) // what it said through others is superseded by the list that is to come
	}
	recount(&p.restart.inService, &n.inService, inService)
	recount(&p.restart.available, &n.available, available)
	p.unsettled = append(p.unsettled, n)
	if lost {
		n.ignoringTRA.Stop() // its next TRA has a reason
		n.owesAnswer = n.owesAnswer || n.open && p.self.Clock.Now() < n.answerHeldUntil
		n.seemsReady, n.heard, n.roundabout, n.set.Watched = false, false, false, true
		n.challenge.Stop()
	}
	if lost && p.restart.running || failed && !n.open {
		// What it said was about a restart that has now failed. But it may not have noticed an outage,
		// and will then send no second TRA.
		n.seemsReady = n.gotTRA && inService
		p.close(n)
	}
}

// recount sets a flag, and keeps up the total of such flags that are set.
func recount(total *int, flag *bool, now bool) {
	if now && !*flag {
		*total++
	} else if !now && *flag {
		*total--
	}
	*flag = now
}

// reviewNeighbour takes whatever step is due in the neighbour's restart.
func (p *Point) reviewNeighbour(n *neighbour) {
	if p.neighbourOn(n.set) == nil {
		return
	}
	if n.failed && (n.inService || p.table.Destinations.Reachable(n.set)) {
		n.failed = false
		if p.self.Variant.RestartUninhibits {
			n.set.LiftInhibits()
		}
	}
	if !p.table.Destinations.Reachable(n.set) {
		p.reviewIsolation(n)
		return
	}
	p.endBriefIsolation(n)
	switch {
	case p.restart.running:
		if n.available {
			p.warn(n)
		}
	case n.open && n.available && n.owesAnswer:
		p.answerUnexpected(n)
	case n.open:
		if n.available && !p.table.Announcer.Informed(n.set) { // its linkset is new
			p.table.Announcer.Inform(n.set, true)
		}
	case n.available:
		if !n.sentTRA {
			p.allowTraffic(n)
		}
		if n.restarted() {
			p.open(n)
			p.unsettled = append(p.unsettled, n)
		}
	case n.awaitingTRA.Running() && !n.sentTRA:
	case p.afterTFA && p.self.Edition == variant.Edition1993 && !p.self.Transfers && !n.silent && !p.usesTRW():
		p.self.Start(n.awaitingTRA, variant.AdjacentRestart) // Q.782 test 10.3
	default:
		// It is reached through another point, which has seen its restart end (§9.3.3).
		n.owesAnswer = n.gotTRA && !n.sentTRA && n.inService // it came on a link that is on its way up
		p.open(n)
		p.table.Announcer.Inform(n.set, true)
	}
}

// reviewIsolation closes a neighbour that cannot be reached, once that is more than a
// short isolation (§9.4).
func (p *Point) reviewIsolation(n *neighbour) {
	grace := n.set.ShortIsolation()
	switch {
	case n.open && !n.briefly && grace > 0 && !p.restart.running:
		recount(&p.restart.briefly, &n.briefly, true)
		n.isolation.Start(grace)
	case n.isolation.Running() && grace > 0:
	case n.open || n.sentTRW || n.sentTRA || n.awaitingTRA.Running():
		p.close(n)
	}
}

func (p *Point) endBriefIsolation(n *neighbour) {
	recount(&p.restart.briefly, &n.briefly, false)
	n.isolation.Stop()
}

// allowTraffic sends a neighbour its transfer messages and TRA and, unless it is open, awaits its own
// TRA (§9.3.2).
func (p *Point) allowTraffic(n *neighbour) {
	n.sentTRA, n.sentTRAAt = true, p.self.Clock.Now()
	switch {
	case n.open:
	case n.gotTRW:
		p.self.Start(n.awaitingTRA, variant.AfterTRW)
	default:
		p.self.Start(n.awaitingTRA, variant.AdjacentRestart)
		p.awaitLastWords(n)
	}
	p.announce(n)
}

// announce sends a neighbour the transfer messages of a restart, and then TRA. An ANSI STP sends TRW first.
func (p *Point) announce(n *neighbour) {
	if p.self.Transfers {
		p.warn(n)
	}
	p.table.Announcer.Inform(n.set, !n.restarts)
	p.table.Announcer.Tell(n.set, snm.TRA)
	n.sentTRW = false
}

// warn sends TRW, if the variant has it and it has not been sent.
func (p *Point) warn(n *neighbour) {
	if p.usesTRW() && !n.sentTRW {
		n.sentTRW = true
		p.table.Announcer.Tell(n.set, snm.TRW)
	}
}

// open lets traffic go to and through a neighbour.
func (p *Point) open(n *neighbour) {
	n.open = true
	n.awaitingTRA.Stop()
	p.table.Open(n.set)
}

// close stops traffic to and through a neighbour, and resets its restart procedure.
func (p *Point) close(n *neighbour) {
	p.endBriefIsolation(n)
	// A TRA that has yet to be answered came on a link that is on its way up.
	n.gotTRA, n.owesAnswer = n.owesAnswer && n.open && n.inService, false
	n.open, n.sentTRW, n.sentTRA, n.gotTRW = false, false, false, false
	n.awaitingTRA.Stop()
	n.ignoringTRA.Stop()
	p.table.Close(n.set)
	n.failed = n.failed || !n.inService
}

// lastWords is how long a neighbour that sends traffic is given for a TRA, or for the next
// of the transfer messages before it, which that traffic may have overtaken.
const lastWords = 500 * time.Millisecond

// noteTraffic takes the first user message on a neighbour's linkset to show that it is ready. One that
// has no restart procedure gives no other sign.
func (p *Point) noteTraffic(n *neighbour) {
	n.seemsReady, n.set.Watched = true, false
	p.awaitLastWords(n)
	p.settle()
}

// noteAllowed takes a TFA about a neighbour, from a point that leads to it, to show that it is ready
// (§9.6.5).
func (p *Point) noteAllowed(n *neighbour) {
	if n.sentTRA && !n.gotTRW && p.table.Destinations.Detour(n.set) != nil {
		n.seemsReady = true
		p.awaitLastWords(n)
	}
}

// awaitLastWords sets the wait for a neighbour's TRA to lastWords, if it seems ready.
func (p *Point) awaitLastWords(n *neighbour) {
	if n.seemsReady && n.awaitingTRA.Running() {
		n.awaitingTRA.Start(lastWords)
	}
}

func (p *Point) receiveTRA(n *neighbour, from *linkset.Link) {
	n.restarts = true
	if n.open {
		p.answerUnexpected(n)
		return
	}
	n.gotTRA = true
	if n.sentTRA && from.Set() == n.set && from.AlignedAt() > n.sentTRAAt {
		n.owesAnswer = true // it may have lost the older links, and our TRA with them
	}
	n.set.ReclaimAgain() // in its restart it could not answer (§9.6.6)
	p.review(n)
}

func (p *Point) receiveTRW(n *neighbour) {
	if n.open {
		p.answerUnexpected(n)
		return
	}
	n.gotTRW, n.gotTRA, n.seemsReady, n.set.Watched = true, false, false, true
	if n.sentTRA {
		p.self.Start(n.awaitingTRA, variant.AfterTRW)
	}
}

// answerUnexpected answers a TRA or TRW from a neighbour that has restarted unnoticed, with transfer
// messages and TRA, unless ignoringTRA is running (§9.5).
func (p *Point) answerUnexpected(n *neighbour) {
	if n.ignoringTRA.Running() {
		return
	}
	n.owesAnswer = !n.available
	if n.available {
		p.self.Start(n.ignoringTRA, variant.UnexpectedTRA)
		p.announce(n)
		p.table.Announcer.TestRoutes(n.set)
		if p.table.Announcer.Holds(n.set) {
			n.answerHeldUntil = p.self.Clock.Now() + p.self.Timers[variant.T4] + p.self.Timers[variant.T5]
		}
	}
}
