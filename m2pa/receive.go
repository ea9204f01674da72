package m2pa

// Receiving and acknowledging: RFC 4165 §4.2.1.

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
)

// receiveData handles a User Data message, which may be only an acknowledgement.
func (l *Link) receiveData(m *message) {
	if l.state == ready {
		l.enterService() // data stands for the peer's Ready
	}
	if l.state != inService {
		if m.data != nil {
			// Data from before a realignment can still be on its way, and has been
			// retrieved: only a run from the first number is the peer's early data.
			if l.inSequence(m.fsn) {
				l.ignored = m.fsn
			}
			l.user.Discarded(event.LinkNotReady, m.data)
		}
		return
	}
	if !l.checkBSN(m.bsn) || m.data == nil {
		return
	}
	l.settleNumbering() // data shows that the peer's recovery is over
	switch {
	case l.recovering:
		// The peer will number its next message from our Processor Recovered.
		l.user.Discarded(event.Flushed, m.data)
	case !l.inSequence(m.fsn):
		l.user.Discarded(event.OutOfSequence, m.data)
	case l.localOutage:
		l.withhold(*m)
	default:
		l.received, l.numbered = m.fsn, true
		l.updateBSN()
		l.user.Receive(m.data)
	}
}

// checkBSN applies an acknowledgement and reports whether the link survives.
// The RFC is silent on a bad one; much as in Q.703 §5.3.1, two in a row fail the link.
func (l *Link) checkBSN(bsn sequence) bool {
	valid := l.acknowledge(bsn)
	if !valid && l.badBSN {
		l.fail(event.BadAcknowledgement, fmt.Sprintf("BSN %d, last FSN sent %d", bsn, l.sent))
		return false
	}
	l.badBSN = !valid
	return true
}

// inSequence reports whether fsn is the next number. Implementations differ on
// whether the first is 0 or 1, and a peer may have sent data too early.
func (l *Link) inSequence(fsn sequence) bool {
	return fsn == l.received.plus(1) || !l.numbered && (fsn == 1 || fsn == l.ignored.plus(1))
}

// delivered returns the FSN of the last message passed up to level 3.
func (l *Link) delivered() sequence { return l.received.plus(-len(l.withheld)) }

// updateBSN lets what has been delivered be acknowledged, unless the link is busy.
func (l *Link) updateBSN() {
	if l.localBusy || l.bsn == l.delivered() {
		return
	}
	if l.bsn == l.bsnSent {
		l.wake()
	}
	l.bsn = l.delivered()
}
