package mtp2hw

// Transmission control and the basic method of error correction: Q.703 §5 and
// §11.2. Retrieval for changeover: Q.704 §5.4.3.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
)

// transmitter is the state of transmission control.
type transmitter struct {
	// sent numbers the newest message transmitted.
	sent sequence
	fib  bool
	// resend is how many of the newest unacknowledged messages are yet to be
	// retransmitted, in answer to the peer or in the current cycle of PCR.
	resend int
	// forced is set while PCR holds back new messages to finish a cycle.
	forced bool
	// sentOctets is the length of the unacknowledged messages together, for N2.
	sentOctets int
	// owesSIB is set while an SIB is due to be sent.
	owesSIB bool

	// flushing is set while flushed messages wait to leave the queue.
	flushing bool
	// lastMSUAt is when an MSU was last sent, new or not.
	lastMSUAt time.Duration
}

// Send queues a message, unless the queue is full for its class. A message
// that no signal unit can hold is taken, and reported as discarded.
func (l *Link) Send(msg []byte, class level2.Class) bool {
	switch {
	case len(msg) < shortestMessage:
		l.user.Discarded(event.Malformed, msg)
	case len(msg) > longestMessage:
		l.user.Discarded(event.TooLong, msg)
	default:
		return l.queue.Push(msg, class, l.clock.Now())
	}
	return true
}

// NextFrame appends the next signal unit, without its FCS. There always is
// one, and it counts as transmitted.
func (l *Link) NextFrame(dst []byte) []byte {
	u := unit{bsn: l.bsn, bib: l.bib, fsn: l.sent, fib: l.fib}
	if i, due := l.indicationDue(); due {
		u.body = []byte{byte(i), 0}
		if !l.config.LongStatus {
			u.body = u.body[:1]
		}
	} else if l.state == InService && !l.remoteOutage && !l.flushing && l.queue.Backlog() > 0 {
		if l.config.PCR {
			l.chooseCyclic(&u)
		} else {
			l.chooseBasic(&u)
		}
	}
	frame := l.config.layout().append(dst, &u)
	if l.Tap != nil {
		l.Tap(frame[len(dst):], true)
	}
	return frame
}

// chooseBasic fills in the next MSU under the basic method, if there is one: a retransmission before a
// new message.
func (l *Link) chooseBasic(u *unit) {
	if l.resend > 0 {
		l.retransmit(u)
	} else if l.hasNew() && l.queue.Unacknowledged() < l.config.Window {
		l.transmit(u)
	}
}

// hasNew reports whether there is an unsent message that the contracted rate lets go.
func (l *Link) hasNew() bool {
	permitted, _ := l.queue.Permitted(l.clock.Now())
	return permitted > 0
}

// transmit fills in the next new message, and numbers it.
func (l *Link) transmit(u *unit) {
	l.sent, l.lastMSUAt = l.numbering.plus(l.sent, 1), l.clock.Now()
	u.fsn, u.body = l.sent, l.queue.Transmit(l.clock.Now())
	l.sentOctets += len(u.body)
	if l.queue.Unacknowledged() == 1 {
		l.restartT7()
	}
}

// retransmit fills in the oldest message that has yet to be retransmitted.
func (l *Link) retransmit(u *unit) {
	u.body = l.queue.Sent(l.queue.Unacknowledged() - l.resend)
	l.resend--
	u.fsn, l.lastMSUAt = l.numbering.plus(l.sent, -l.resend), l.clock.Now()
	l.counters.Retransmissions++
}

// receiveAcknowledgement applies a BSN that is known to be valid, and its BIB.
func (l *Link) receiveAcknowledgement(u *unit) {
	outstanding := l.numbering.distance(u.bsn, l.sent)
	if covered := l.queue.Unacknowledged() - outstanding; covered > 0 {
		for i := range covered {
			l.sentOctets -= len(l.queue.Sent(i))
		}
		l.resend = min(l.resend, outstanding)
		l.flushing = l.flushing && outstanding > 0
		l.queue.Acknowledge(covered)
		l.t6.Stop()
		l.restartT7()
	}
	if !l.config.PCR && u.bib != l.fib {
		l.fib, l.resend = u.bib, outstanding
		l.counters.ReceivedNacks++
		l.t6.Stop()
		l.completeFlush()
	}
}

// restartT7 times the wait for an acknowledgement, which an outage suspends.
func (l *Link) restartT7() {
	if l.state == InService && l.queue.Unacknowledged() > 0 && !l.inOutage() {
		l.t7.Start(l.config.Timers[variant.Acknowledgement])
	} else {
		l.t7.Stop()
	}
}

// acknowledgementOverdue handles T7's expiry, which fails the link unless the messages have been flushed.
func (l *Link) acknowledgementOverdue() {
	if l.flushing {
		l.completeFlush()
	} else {
		l.fail(event.NoAcknowledgement, "")
	}
}

// Backlog returns the number of messages that are unsent or unacknowledged.
func (l *Link) Backlog() int { return l.queue.Backlog() }

// Congested reports transmit congestion (Q.704 §3.8).
func (l *Link) Congested() bool { return l.queue.Congested() }

// Pace says how fast the queue moves, if messages have been waiting in it.
func (l *Link) Pace() level2.Pace { return l.queue.Pace() }

// Mark returns the current end of the transmit queue.
func (l *Link) Mark() level2.Mark { return l.queue.Mark() }

// Cleared reports whether every message before the mark has left the queue.
// Nothing is transmitted during an outage at either end, so the queue need not
// clear until that is over.
func (l *Link) Cleared(m level2.Mark) bool { return l.queue.Cleared(m) }

// Retrieve removes the messages that the peer has not accepted. A link that is
// still in service keeps those that it has sent.
func (l *Link) Retrieve(accepted level2.Sequence, each func(msg []byte)) bool {
	if l.state != OutOfService {
		l.queue.TakeUnsent(each)
		return false
	}
	return l.queue.Retrieve(l.numbering.export(l.sent), accepted, each)
}
