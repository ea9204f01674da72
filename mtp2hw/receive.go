package mtp2hw

// Reception control: Q.703 §5.2.2 and §5.3.2 for the basic method, and §6.2.2
// for preventive cyclic retransmission.

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
)

// receiver is the state of reception control.
type receiver struct {
	// delivered numbers the last message passed up to level 3. It is sent as
	// bsn, unless the link is busy.
	delivered, bsn sequence
	bib            bool
	// awaitingRetransmission lasts from inverting bib until the peer follows.
	awaitingRetransmission bool
	badBSN, badFIB         suspicion
	// withheld holds the messages received during a local outage.
	withheld [][]byte
}

// suspicion applies the rule of §5.3: an abnormal unit and the next one are
// discarded, and two abnormal units among three fail the link. It counts the
// units for which an abnormal one is still remembered.
type suspicion uint8

// judge counts a signal unit, and says whether it is to be discarded and whether the link fails.
func (s *suspicion) judge(abnormal bool) (discard, fail bool) {
	if abnormal {
		fail, *s = *s > 0, 2
	} else if *s > 0 {
		*s--
	}
	return *s > 0, fail
}

// receiveSequenced handles a FISU or an MSU.
func (l *Link) receiveSequenced(u *unit) {
	if !l.checkBSN(u) || !l.config.PCR && !l.checkFIB(u) {
		return
	}
	l.notePeerMethod(u)
	l.receiveAcknowledgement(u)
	if l.state == AlignedReady {
		l.enterService()
	} else if l.remoteOutage {
		l.endRemoteOutage()
		if len(u.body) == 0 {
			return // this FISU draws no answer (Q.781 test 8.9)
		}
	}
	// Level 3 may have stopped the link on hearing either piece of news.
	if l.state == InService && (l.config.PCR || u.fib == l.bib) {
		l.awaitingRetransmission = false
		l.checkFSN(u)
	}
}

// checkBSN reports whether a unit may be accepted for its BSN, and fails the link on repeated abnormal
// ones (§5.3.1).
func (l *Link) checkBSN(u *unit) bool {
	abnormal := l.numbering.distance(u.bsn, l.sent) > l.queue.Unacknowledged()
	if abnormal {
		l.counters.AbnormalBSNs++
	}
	discard, fail := l.badBSN.judge(abnormal)
	if fail {
		l.fail(event.BadAcknowledgement, fmt.Sprintf("BSN %d, last FSN sent %d", u.bsn, l.sent))
	}
	return !discard
}

// checkFIB reports whether a unit may be accepted for its FIB, and fails the link on repeated abnormal
// ones (§5.3.2).
func (l *Link) checkFIB(u *unit) bool {
	abnormal := u.fib != l.bib && !l.awaitingRetransmission
	if abnormal {
		l.counters.AbnormalFIBs++
	}
	discard, fail := l.badFIB.judge(abnormal)
	if fail {
		l.fail(event.BadRetransmission, "")
	}
	return !discard
}

// ahead returns how far an FSN is beyond that of the last accepted message.
func (l *Link) ahead(fsn sequence) int {
	return l.numbering.distance(l.numbering.plus(l.delivered, len(l.withheld)), fsn)
}

// checkFSN accepts the next message, and asks again for any that are missing.
// What it passes over is not lost, as the peer holds it until acknowledged.
func (l *Link) checkFSN(u *unit) {
	switch ahead := l.ahead(u.fsn); {
	case ahead == 0:
	case ahead == 1 && len(u.body) > 0:
		if l.localOutage {
			l.withhold(u.body)
		} else {
			l.deliver(u.body)
		}
	case !l.config.PCR && !l.localOutage && !l.localBusy:
		l.bib, l.awaitingRetransmission = !l.bib, true
		l.counters.SentNacks++
	}
}

// deliver passes a message up to level 3, and acknowledges it unless the link is busy.
func (l *Link) deliver(msg []byte) {
	l.delivered = l.numbering.plus(l.delivered, 1)
	if !l.localBusy {
		l.bsn = l.delivered
	}
	l.user.Receive(msg)
}

// BSNT returns the number of the last message passed up to level 3.
func (l *Link) BSNT() (level2.Sequence, bool) {
	return l.numbering.export(l.delivered), l.wasInService
}
