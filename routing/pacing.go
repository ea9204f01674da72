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
)

// A tick's work keeps traffic waiting for a fraction of a millisecond. The tick yields,
// so that the shell can make it longer on a slow or busy machine.
const (
	tickLength = time.Millisecond
	perTick    = 4096
)

type pacing struct {
	slots
	// news is owed to all informed neighbours, and is shared out at the next tick.
	news slotSet
	// behind lists the neighbours in arrears, in turn.
	behind []*neighbour
	// tick runs while there is news, or a neighbour is behind.
	tick *timer.Timer
	// spent is the work done in the tick that ends at spentUntil.
	spent      int
	spentUntil time.Duration
}

// arrears is what a neighbour has yet to be sent.
type arrears struct {
	owed slotSet
	// next is how far the present pass through owed has got. A TRA that is owed
	// follows its end.
	next    slot
	owesTRA bool
	tests   []dueTest
	listed  bool

	// burst counts the messages that may not have been acknowledged. They come
	// before the mark on the link, unless that is nil.
	burst int
	link  *linkset.Link
	mark  level2.Mark
}

func (a *arrears) forgive() { *a = arrears{listed: a.listed} }

func (a *arrears) told(f *flow) {
	a.burst++
	if f.hold == nil {
		a.link, a.mark = f.link, f.link.Mark()
	} else {
		a.link = nil
	}
}

func (t *Table) spend(work int) (withinBudget bool) {
	if now := t.self.Clock.Now(); now >= t.spentUntil {
		t.spent, t.spentUntil = 0, now+tickLength
	}
	t.spent += work
	return t.spent < perTick
}

// room returns how many messages the neighbour may be sent now.
func (t *Table) room(n *neighbour) int {
	if !t.spend(0) {
		return 0
	}
	f := t.flowTo(n)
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
func (t *Table) broadcast(d *destination, before view) {
	if t.spend(0) {
		t.inform(t.neighbours, d, before)
		t.spend(len(t.neighbours) / 4) // looking at one is a part of the work of telling it
		return
	}
	t.news.set(d.slot, true)
	t.keepTicking()
}

func (t *Table) stateInTurn(n *neighbour, d *destination) {
	if t.room(n) > 0 {
		t.state(n, d.code)
		return
	}
	n.owed.set(d.slot, true)
	t.fallBehind(n)
}

func (t *Table) testInTurn(due dueTest) {
	n := due.route.via
	if len(n.tests) == 0 && t.room(n) > 0 {
		t.sendTest(due)
		return
	}
	n.tests = append(n.tests, due)
	t.fallBehind(n)
}

func (t *Table) fallBehind(n *neighbour) {
	if !n.listed {
		n.listed, t.behind = true, append(t.behind, n)
	}
	t.keepTicking()
}

func (t *Table) keepTicking() {
	if !t.tick.Running() {
		t.tick.Start(tickLength)
	}
}

func (t *Table) shareNews() {
	for i := 0; t.news != nil && i < len(t.neighbours); i++ {
		if n := t.neighbours[i]; n.informed {
			n.owed.addAll(t.news)
			t.fallBehind(n)
		}
	}
	t.news = nil
}

func (t *Table) catchUp() {
	t.shareNews()
	for turns := len(t.behind); turns > 0 && t.spend(0); turns-- {
		n := t.behind[0]
		n.listed, t.behind = false, t.behind[1:]
		t.pay(n)
	}
	if len(t.behind) > 0 {
		t.tick.Yield(tickLength)
	}
}

// pay sends a neighbour as much of its arrears as there is room for.
func (t *Table) pay(n *neighbour) {
	for room := t.room(n); room > 0 && (n.owed != nil || len(n.tests) > 0); room-- {
		if n.owed != nil {
			t.payTransfer(n)
		} else {
			t.sendTest(n.tests[0])
			n.tests = n.tests[1:]
		}
	}
	if n.owed != nil || len(n.tests) > 0 {
		t.fallBehind(n)
	} else {
		n.tests = nil
	}
}

func (t *Table) payTransfer(n *neighbour) {
	n.next = n.owed.first(n.next)
	if n.next != 0 {
		n.owed.set(n.next, false)
		t.state(n, t.codes[n.next])
		return
	}
	if n.owesTRA {
		n.owesTRA = false
		t.tell(n, snm.Message{Kind: snm.TRA})
	}
	if n.owed.first(0) == 0 {
		n.owed = nil
	}
}

// warnAhead sends at once a transfer message that a neighbour is owed, if traffic that it
// is about is going to that neighbour: a preventive TFP comes first (Q.704 §9.3.2).
func (t *Table) warnAhead(l *linkset.Link, msg []byte) {
	h, _ := t.self.Variant.Header(msg)
	n, d := t.bySet[l.Set()], t.lookUp(h.DPC)
	if n == nil || d == nil || !n.informed {
		return
	}
	if t.news.has(d.slot) {
		t.shareNews()
	}
	if n.owed.has(d.slot) {
		n.owed.set(d.slot, false)
		t.state(n, d.code)
	}
}

// Dropped takes a message that has been discarded on its way out. If it is a transfer
// message or TRA of ours, the neighbour is told again: a lost TFA would otherwise cut
// a destination off until the next route set test.
func (t *Table) Dropped(msg []byte) {
	m, told := t.told(msg)
	n := t.byAdjacent[m.DPC]
	if !told || n == nil || !n.informed {
		return
	}
	d := t.lookUp(m.Affected)
	switch {
	case m.Kind == snm.TRA:
		n.owed.widen(1)
		n.owesTRA = true
	case d != nil && m.Kind.AboutRoute() && m.Kind.StatesRoutes():
		n.owed.set(d.slot, true)
	default:
		return
	}
	t.fallBehind(n)
}
