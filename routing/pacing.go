package routing

// Pacing route management. One failure can call for a TFP about every
// destination to every neighbour, which is tens of millions of messages.
//
// A neighbour is sent a burst, and the next when it has acknowledged that. The
// table as a whole sends only so many in a tick. What has to wait is kept as a
// bit, and when its turn comes the message says how the destination stands then.
// So a flapping route costs nothing more, and no message is stale when it is made.

import (
	"time"

	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// A tick's work keeps traffic waiting for a fraction of a millisecond. The tick yields,
// so that the shell can make it longer on a slow or busy machine.
const (
	tickLength = time.Millisecond
	perTick    = 4096
)

// pacing is the work that the Announcer has done in this tick, and what waits for a later one.
type pacing struct {
	// news has the destinations that every informed neighbour is to be told of. It is shared out at
	// the next tick.
	news slotSet
	// waiting lists the neighbours that have messages pending, in turn.
	waiting []*neighbour
	// tick runs while there is news, or a neighbour is waiting.
	tick *timer.Timer
	// spent is the work done in the tick that ends at spentUntil.
	spent      int
	spentUntil time.Duration
}

// pending is what a neighbour has yet to be sent.
type pending struct {
	// unsent has the destinations that it has yet to be told of.
	unsent slotSet
	// next is how far the present pass through unsent has got. A TRA follows its end.
	next slot
	// traUnsent is set while a TRA waits behind the transfer messages.
	traUnsent bool
	// tests are the route set tests that are due.
	tests []dueTest
	// listed is set while the neighbour is in pacing.waiting.
	listed bool

	// burst counts the messages that may not have been acknowledged. They come
	// before the mark on the link, unless that is nil.
	burst int
	link  *linkset.Link
	mark  level2.Mark
}

func (a *pending) dropPending() { *a = pending{listed: a.listed} }

// told counts a message that has been given to a flow as a part of the burst.
func (a *pending) told(f *flow) {
	a.burst++
	if f.hold == nil {
		a.link, a.mark = f.link, f.link.Mark()
	} else {
		a.link = nil
	}
}

// spend counts work against the present tick, and reports whether there is room for more.
func (an *Announcer) spend(work int) (withinBudget bool) {
	if now := an.self.Clock.Now(); now >= an.spentUntil {
		an.spent, an.spentUntil = 0, now+tickLength
	}
	an.spent += work
	return an.spent < perTick
}

// room returns how many messages the neighbour may be sent now.
func (an *Announcer) room(n *neighbour) int {
	if !an.spend(0) {
		return 0
	}
	f := an.flowTo(n)
	if f == nil && n.informed {
		return 0 // it is cut off, but may be back too soon for a restart
	} else if f == nil {
		return perTick // they go nowhere
	}
	if f.hold == nil && n.burst > 0 {
		if n.link != f.link {
			n.link, n.mark = f.link, f.link.Mark()
		}
		if n.link.Cleared(n.mark) {
			n.burst = 0
		}
	}
	return f.target.Burst() - n.burst
}

// broadcast tells every neighbour to whom a change is news.
func (an *Announcer) broadcast(d *destination, before view) {
	if an.spend(0) {
		an.inform(an.neighbours.all, d, before)
		an.spend(len(an.neighbours.all) / 4) // looking at one is a part of the work of telling it
		return
	}
	an.news.set(d.slot, true)
	an.keepTicking()
}

// stateInTurn tells a neighbour how a destination stands: at once if there is room, and otherwise in
// its turn.
func (an *Announcer) stateInTurn(n *neighbour, d *destination) {
	if an.room(n) > 0 {
		an.state(n, d.code)
		return
	}
	n.unsent.set(d.slot, true)
	an.keepWaiting(n)
}

// testInTurn sends a route set test: at once if there is room, and otherwise in its turn.
func (an *Announcer) testInTurn(due dueTest) {
	n := due.route.via
	if len(n.tests) == 0 && an.room(n) > 0 {
		an.sendTest(due)
		return
	}
	n.tests = append(n.tests, due)
	an.keepWaiting(n)
}

// keepWaiting lists a neighbour as having messages pending.
func (an *Announcer) keepWaiting(n *neighbour) {
	if !n.listed {
		n.listed, an.waiting = true, append(an.waiting, n)
	}
	an.keepTicking()
}

func (an *Announcer) keepTicking() {
	if !an.tick.Running() {
		an.tick.Start(tickLength)
	}
}

// shareNews makes the news pending for every informed neighbour.
func (an *Announcer) shareNews() {
	for i := 0; an.news != nil && i < len(an.neighbours.all); i++ {
		if n := an.neighbours.all[i]; n.informed {
			n.unsent.addAll(an.news)
			an.keepWaiting(n)
		}
	}
	an.news = nil
}

// serveWaiting does one tick's work: the waiting neighbours take turns until the tick's limit is reached.
func (an *Announcer) serveWaiting() {
	an.shareNews()
	for turns := len(an.waiting); turns > 0 && an.spend(0); turns-- {
		n := an.waiting[0]
		n.listed, an.waiting = false, an.waiting[1:]
		an.sendPending(n)
	}
	if len(an.waiting) > 0 {
		an.tick.Yield(tickLength)
	}
}

// sendPending sends a neighbour as much of what is pending as there is room for.
func (an *Announcer) sendPending(n *neighbour) {
	for room := an.room(n); room > 0 && (n.unsent != nil || len(n.tests) > 0); room-- {
		if n.unsent != nil {
			an.sendNextTransfer(n)
		} else {
			an.sendTest(n.tests[0])
			n.tests = n.tests[1:]
		}
	}
	if n.unsent != nil || len(n.tests) > 0 {
		an.keepWaiting(n)
	} else {
		n.tests = nil
	}
}

// sendNextTransfer tells a neighbour of its next unsent destination or, at the end of a pass, sends
// any TRA that is waiting.
func (an *Announcer) sendNextTransfer(n *neighbour) {
	n.next = n.unsent.first(n.next)
	if n.next != 0 {
		n.unsent.set(n.next, false)
		an.state(n, an.dests.codes[n.next])
		return
	}
	if n.traUnsent {
		n.traUnsent = false
		an.tell(n, snm.Message{Kind: snm.TRA})
	}
	if n.unsent.first(0) == 0 {
		n.unsent = nil
	}
}

// warnAhead sends at once a transfer message that is waiting for a neighbour, if traffic
// that it is about is going to that neighbour: a preventive TFP comes first (Q.704 §9.3.2).
func (an *Announcer) warnAhead(l *linkset.Link, dpc msu.PointCode) {
	n, d := an.neighbours.bySet[l.Set()], an.dests.lookUp(dpc)
	if n == nil || d == nil || !n.informed {
		return
	}
	if an.news.has(d.slot) {
		an.shareNews()
	}
	if n.unsent.has(d.slot) {
		n.unsent.set(d.slot, false)
		an.state(n, d.code)
	}
}

// Dropped takes a message that has been discarded on its way out. If it is a transfer
// message or TRA of ours, the neighbour is told again: a lost TFA would otherwise cut
// a destination off until the next route set test.
func (an *Announcer) Dropped(msg []byte) {
	m, told := an.told(msg)
	n := an.neighbours.between(linkset.Ends{Own: m.OPC, Adjacent: m.DPC})
	if !told || n == nil || !n.informed {
		return
	}
	d := an.dests.lookUp(m.Affected)
	switch {
	case m.Kind == snm.TRA:
		n.unsent.widen(1)
		n.traUnsent = true
	case d != nil && m.Kind.AboutRoute() && m.Kind.StatesRoutes():
		n.unsent.set(d.slot, true)
	default:
		return
	}
	an.keepWaiting(n)
}
