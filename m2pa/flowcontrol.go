package m2pa

// Level 2 flow control (RFC 4165 §4.1.5) and its timers T6 and T7.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
)

// SetBusy begins or ends receive congestion, during which the link withholds
// acknowledgements.
func (l *Link) SetBusy(busy bool) {
	l.localBusy = busy
	if l.state == inService {
		l.announceBusy()
		l.updateBSN()
	}
}

// announceBusy sends Busy or Busy Ended, if the peer has yet to be told of a change.
func (l *Link) announceBusy() {
	if l.busySent == l.localBusy {
		return
	}
	l.busySent = l.localBusy
	if l.localBusy {
		l.sendStatus(statusBusy)
	} else {
		l.sendStatus(statusBusyEnded)
	}
}

func (l *Link) setRemoteBusy(busy bool) {
	if busy == l.remoteBusy {
		return
	}
	l.remoteBusy = busy
	l.superviseAfresh()
}

// deadline returns when the link fails unless the peer lets it progress, and
// with which cause. A peer need acknowledge nothing in either end's outage (§4.1.4).
func (l *Link) deadline() (time.Duration, event.Cause) {
	if l.state != inService || l.remoteOutage || l.outageSent || l.queue.Backlog() == 0 {
		return 0, event.NoCause
	}
	since := max(l.queue.Oldest(), l.supervisedFrom)
	switch {
	case l.remoteBusy:
		return since + l.config.Timers[variant.RemoteBusy], event.PeerBusy
	case l.queue.Unacknowledged() > 0:
		return since + l.config.Timers[variant.Acknowledgement], event.NoAcknowledgement
	default:
		// The RFC runs no timer here, which would let a link hang for ever.
		return max(since, l.acknowledgedAt) + l.config.Timers[variant.RemoteBusy], event.Stalled
	}
}

// supervise makes the watchdog fire no later than the deadline. It may fire
// earlier, which spares restarting a timer at every acknowledgement.
func (l *Link) supervise() {
	due, cause := l.deadline()
	if cause != event.NoCause && (!l.watchdog.Running() || l.watchdog.Due() > due) {
		l.watchdog.Start(due - l.clock.Now())
	}
}

// superviseAfresh restarts T6 or T7 for the whole queue, and resumes sending if that is allowed.
func (l *Link) superviseAfresh() {
	l.supervisedFrom = l.clock.Now()
	l.supervise()
	l.wakeIfSendable()
}

// checkProgress handles the watchdog's expiry: it fails the link if the deadline has passed.
func (l *Link) checkProgress() {
	if due, cause := l.deadline(); cause != event.NoCause && due <= l.clock.Now() {
		l.fail(cause, "")
		return
	}
	l.supervise()
}
