package mtp2hw

// Level 2 flow control: Q.703 §9.

import "github.com/stpd/stpd/internal/core/variant"

// missedSIBs is how many periods of T5 without a SIB show that the peer is no
// longer busy.
const missedSIBs = 3

// SetBusy begins or ends receive congestion, during which the link accepts
// messages but withholds acknowledgements, positive and negative (§9.3).
func (l *Link) SetBusy(busy bool) {
	if l.localBusy == busy {
		return
	}
	l.localBusy, l.bsn = busy, l.delivered
	l.repeatBusy()
}

// repeatBusy has an SIB sent, and again every T5, while a link in service is busy.
func (l *Link) repeatBusy() {
	l.owesSIB = l.localBusy && l.state == InService
	if l.owesSIB {
		l.t5.Start(l.config.T5)
	} else {
		l.t5.Stop()
	}
}

// receiveBusy handles an SIB, which gives the peer longer to acknowledge, up to T6 in all (§9.3). In
// the 1996 edition, T6 runs only if there is something to acknowledge.
func (l *Link) receiveBusy() {
	l.counters.ReceivedBusy++
	l.busyLapse.Start(missedSIBs * l.config.T5)
	if l.inOutage() {
		return
	}
	if !l.t6.Running() && (l.queue.Unacknowledged() > 0 || l.config.Edition == variant.Edition1993) {
		l.t6.Start(l.config.Timers[variant.RemoteBusy])
	}
	l.restartT7()
}

// remoteBusyLapsed ends the peer's congestion when its SIBs have stopped. It stops T6 if no
// acknowledgement is owed that could do so. An idle link would otherwise fail for a congestion that
// had long ended.
func (l *Link) remoteBusyLapsed() {
	if l.queue.Unacknowledged() == 0 || l.flushing {
		l.t6.Stop()
	}
	l.completeFlushIfSafe()
}
