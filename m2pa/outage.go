package m2pa

// Processor outage: RFC 4165 §4.1.4.

import (
	"bytes"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
)

// maxWithheld bounds the messages kept during a local outage. A peer stops
// sending when it hears of the outage, so this need only cover its window.
const maxWithheld = 1 << 15

// SetLocalOutage begins or ends a local processor outage. Messages that were
// received during it and not flushed are delivered at its end.
func (l *Link) SetLocalOutage(on bool) {
	l.localOutage = on
	if !on {
		l.Continue()
	}
	l.announceOutage()
}

// announceOutage sends Processor Outage or Processor Recovered, if the peer has yet to be told of a
// change. A Ready does not say what it answers, and renumbering from the wrong one would lose
// messages, so a recovery begins only when no other Ready is due.
func (l *Link) announceOutage() {
	if l.state < ready || l.recovering || l.outageSent == l.localOutage {
		return
	}
	if l.localOutage {
		l.outageSent = true
		l.sendStatusOn(dataStream, statusProcessorOutage)
	} else if l.state == inService && l.strayReadies == 0 {
		l.outageSent, l.recovering = false, true
		l.sendResynchronising(statusProcessorRecovered)
		l.superviseAfresh()
	}
}

// expectStrayReady allows for the Ready that ends the peer's alignment or its
// recovery. Some peers send neither, so the allowance is only T7.
func (l *Link) expectStrayReady() {
	l.strayReadies++
	l.strayTimer.Start(l.config.Timers[variant.Acknowledgement])
}

func (l *Link) forgetStrayReadies() {
	l.strayReadies = 0
	l.announceOutage()
}

// sendResynchronising sends a status whose BSN the peer will number on from.
func (l *Link) sendResynchronising(s status) {
	l.dropWithheld()
	l.bsn, l.bsnSent = l.received, l.received
	l.sendStatusOn(dataStream, s)
}

// withhold keeps, unacknowledged, a message received during a local outage.
func (l *Link) withhold(m message) {
	if l.outageMayPass && l.outageSent { // the peer may not know, and §4.1.4 allows a repeat
		l.outageMayPass = false
		l.sendStatusOn(dataStream, statusProcessorOutage)
	}
	if len(l.withheld) == maxWithheld {
		l.user.Discarded(event.Flushed, m.data)
		return
	}
	l.received, l.numbered = m.fsn, true
	l.withheld = append(l.withheld, bytes.Clone(m.data))
}

// Continue delivers and acknowledges what was received during a local outage.
func (l *Link) Continue() {
	for len(l.withheld) > 0 {
		msg := l.withheld[0]
		l.withheld = l.withheld[1:]
		l.updateBSN()
		l.user.Receive(msg)
	}
	l.withheld = nil
}

// Flush drops what was received during a local outage, and what is unsent.
// Unacknowledged messages go when the sequence numbers are resynchronised.
func (l *Link) Flush() {
	l.dropWithheld()
	l.queue.DropUnsent()
}

func (l *Link) dropWithheld() {
	l.received = l.delivered()
	for _, msg := range l.withheld {
		l.user.Discarded(event.Flushed, msg)
	}
	l.withheld = nil
}

// receiveReady handles a Ready in service: the answer to our Processor Recovered, or one that ends the
// peer's alignment or recovery.
func (l *Link) receiveReady(bsn sequence) {
	if l.recovering {
		l.recovering = false
		l.resynchronise(bsn)
		l.sendStatusOn(dataStream, statusReady)
	} else if l.strayReadies > 0 {
		l.strayReadies--
		if l.strayReadies == 0 && l.unsettled {
			l.resynchronise(bsn)
		}
	}
	l.announceOutage()
}

func (l *Link) beginRemoteOutage() {
	if !l.remoteOutage {
		l.remoteOutage = true
		l.user.RemoteOutage(true)
	}
}

// endRemoteOutage handles the peer's Processor Recovered.
func (l *Link) endRemoteOutage(bsn sequence) {
	if l.peerOutagePassed {
		l.peerOutagePassed = false
		l.beginRemoteOutage()
	}
	if !l.remoteOutage || l.state != inService {
		return
	}
	l.remoteOutage = false
	l.acknowledge(bsn)
	l.unsettled = l.queue.Unacknowledged() > 0
	l.superviseAfresh()
	l.answerRecovery()
	if l.unsettled {
		l.settleTimer.Start(l.config.Timers[variant.Acknowledgement] / 2)
	}
	l.user.RemoteOutage(false)
}

// settleNumbering stops waiting for the Ready that ends the peer's recovery, which
// some never send. The latest BSN then says what it has kept.
func (l *Link) settleNumbering() {
	if l.unsettled {
		l.resynchronise(l.lastAcknowledged())
	}
}

// answerRecovery answers Processor Recovered with Ready, and expects the peer's Ready in turn.
func (l *Link) answerRecovery() {
	l.sendResynchronising(statusReady)
	l.expectStrayReady()
}

// resynchronise numbers the next message after the last that the peer kept.
func (l *Link) resynchronise(bsn sequence) {
	if l.acknowledge(bsn) {
		l.queue.DropSent(l.queue.Unacknowledged(), event.Flushed)
		l.sent = bsn
	}
	l.unsettled = false
	l.superviseAfresh()
}
