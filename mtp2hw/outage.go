package mtp2hw

// Processor outage: Q.703 §8.

import (
	"bytes"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
)

func (l *Link) inOutage() bool { return l.localOutage || l.remoteOutage }

// SetLocalOutage begins or ends a local processor outage. Messages that were
// received during it and not flushed are delivered at its end.
func (l *Link) SetLocalOutage(on bool) {
	if l.localOutage == on {
		return
	}
	l.localOutage = on
	l.outageChanged()
	if !on {
		l.Continue()
		// The peer may renumber from our next BSN, so that holds nothing back.
		l.bsn = l.delivered
	}
}

func (l *Link) beginRemoteOutage() {
	if l.state == AlignedReady {
		l.enterService()
	}
	if l.state == InService && !l.remoteOutage {
		l.remoteOutage = true
		l.outageChanged()
		l.user.RemoteOutage(true)
	}
}

func (l *Link) endRemoteOutage() {
	l.remoteOutage = false
	l.outageChanged()
	l.user.RemoteOutage(false)
}

// outageChanged stops T6, and stops or restarts T7, as an outage begins or ends.
func (l *Link) outageChanged() {
	l.t6.Stop()
	l.restartT7()
}

// withhold keeps, unacknowledged, a message that the peer sent before it heard
// of our outage. Were it discarded, the peer would flush its only other copy.
func (l *Link) withhold(msg []byte) {
	if len(l.withheld) < int(l.numbering.mask()) {
		l.withheld = append(l.withheld, bytes.Clone(msg))
	}
}

// Continue delivers and acknowledges what was received during a local outage.
func (l *Link) Continue() {
	for len(l.withheld) > 0 {
		msg := l.withheld[0]
		l.withheld = l.withheld[1:]
		l.deliver(msg)
	}
}

func (l *Link) dropWithheld() {
	for _, msg := range l.withheld {
		l.user.Discarded(event.Flushed, msg)
	}
	l.withheld = nil
}

// Flush drops what was received during a local outage, and all that is unsent
// or unacknowledged.
//
// The numbers of unacknowledged messages are then used again, which is safe
// only once the peer can acknowledge none of them: when it has asked for them
// again, or has let T7 pass without being busy. After a long outage that is so
// already. After a short one, new messages wait for it.
func (l *Link) Flush() {
	l.dropWithheld()
	l.queue.DropUnsent()
	l.flushing = l.queue.Unacknowledged() > 0
	l.restartT7()
	l.completeFlushIfSafe()
}

// completeFlushIfSafe completes a flush if the peer can no longer acknowledge the flushed messages.
func (l *Link) completeFlushIfSafe() {
	overdue := l.clock.Now()-l.lastMSUAt >= l.config.Timers[variant.Acknowledgement]
	if l.state == OutOfService || overdue && !l.remoteOutage && !l.busyLapse.Running() {
		l.completeFlush()
	}
}

// completeFlush drops the flushed messages, and numbers the next after the last that the peer kept.
func (l *Link) completeFlush() {
	if !l.flushing {
		return
	}
	stale := l.queue.Unacknowledged()
	l.sent = l.numbering.plus(l.sent, -stale)
	l.flushing, l.resend, l.sentOctets = false, 0, 0
	l.t6.Stop()
	l.t7.Stop()
	l.queue.DropSent(stale, event.Flushed)
}
