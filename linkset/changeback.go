package linkset

// Changeback: Q.704 §6.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
)

// changebacks are the changebacks to a link that await their CBA, and the last changeback code used.
type changebacks struct {
	lastCode uint8
	pending  []*declaration
}

// declaration is a CBD that awaits its CBA, under T4 and then T5.
type declaration struct {
	code  uint8
	timer *timer.Timer
	done  func()
}

// Changeback runs the sequence control procedure (§6.3): it sends a CBD on the alternative link, and
// calls done once traffic that has just stopped there may go on over this one.
func (l *Link) Changeback(alternative *Link, done func()) {
	self := l.set.self
	l.changeback.lastCode++
	d := &declaration{code: l.changeback.lastCode, done: done}
	l.changeback.pending = append(l.changeback.pending, d)

	mark, attempts := alternative.l2.Mark(), 0
	declare := func(limit variant.Timer) {
		attempts++
		self.Start(d.timer, limit)
		if alternative.carriesManagement() {
			l.tellOn(alternative, snm.Message{Kind: snm.CBD, Code: d.code}, level2.Management)
		}
	}
	d.timer = self.Clock.New(func() {
		if attempts < maxAttempts {
			declare(variant.T5)
			return
		}
		l.forget(d)
		l.report(event.NoAnswer, event.Reason{Detail: "changeback declaration, after T5"})
		alternative.outwait(mark, variant.T5, done)
	})
	declare(variant.T4)
}

func (l *Link) receiveChangebackAcknowledgement(m snm.Message) {
	i := slices.IndexFunc(l.changeback.pending, func(d *declaration) bool { return d.code == m.Code })
	if i < 0 {
		l.set.self.Ignore(m, "no declaration has its code")
		return
	}
	d := l.changeback.pending[i]
	l.forget(d)
	d.done()
}

// forget stops waiting for a declaration's CBA.
func (l *Link) forget(d *declaration) {
	d.timer.Stop()
	l.changeback.pending = slices.DeleteFunc(l.changeback.pending, func(p *declaration) bool { return p == d })
}

// clearingPoll is how often a diversion looks again at a link that still holds
// its earlier messages.
const clearingPoll = 20 * time.Millisecond

// Mark returns the current end of the link's queue.
func (l *Link) Mark() level2.Mark { return l.l2.Mark() }

// Cleared reports whether every message before the mark has left the queue.
func (l *Link) Cleared(mark level2.Mark) bool { return l.l2.Cleared(mark) }

// Drain times a time-controlled diversion or a controlled rerouting (§6.4, §8.2). It calls done once
// traffic that has just stopped on this link has had the timer's length to reach its destination.
func (l *Link) Drain(wait variant.Timer, done func()) {
	mark := l.l2.Mark()
	l.pause(wait, func() { l.outwait(mark, wait, done) })
}

// pause calls then after the length of a timer.
func (l *Link) pause(wait variant.Timer, then func()) {
	l.set.self.Clock.After(l.set.self.Timers[wait], then)
}

// outwait ends a diversion whose timer has expired, by calling done. If messages before the mark are
// still queued, it first waits for them and runs the timer again, as the last of them needs its time
// beyond the neighbour too.
func (l *Link) outwait(mark level2.Mark, wait variant.Timer, done func()) {
	if l.l2.Cleared(mark) {
		done()
		return
	}
	l.whenCleared(mark, func() { l.pause(wait, done) })
}

// whenCleared calls done once the messages before the mark have left the queue, or the link is
// unavailable. The standard's timers assume a short queue, and messages still in a long one would be
// overtaken.
func (l *Link) whenCleared(mark level2.Mark, done func()) {
	if !l.available || l.l2.Cleared(mark) {
		done()
		return
	}
	l.set.self.Clock.After(clearingPoll, func() { l.whenCleared(mark, done) })
}
