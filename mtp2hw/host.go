package mtp2hw

// Telling a late host from a bad line. The monitors of Q.703 §10 count the errors of both alike: only
// the counters and the reason for a failure differ.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
)

const (
	// HeartbeatPeriod is how often a driver calls Heartbeat. It is well within T8.
	HeartbeatPeriod = 50 * time.Millisecond
	// gapWithin is how soon after an overrun its gap is read. It lies behind all that was buffered, at
	// most 128 ms, and spoils a unit or two.
	gapWithin = 250 * time.Millisecond
	// answerWithin is how soon after an underrun the peer's reaction is back, even by satellite.
	answerWithin = time.Second
)

// culprit is what an error is put down to.
type culprit uint8

const (
	nobody culprit = iota
	theLine
	theHost
)

// host is what the driver has said of this host's timekeeping.
type host struct {
	// gaps counts the overruns whose damage has yet to be read, which it must be by gapsUntil.
	gaps      int
	gapsUntil time.Duration
	// spell is the culprit of the errors since the last good unit.
	spell culprit
	// underrunUntil ends the time in which the peer may be reacting to an underrun.
	underrunUntil time.Duration
	// beatAt is the time of the last heartbeat, or zero if there has been none.
	beatAt time.Duration
}

// Overrun reports that some of what arrived was lost, because the host read too late.
func (l *Link) Overrun() {
	if l.clock.Now() >= l.host.gapsUntil {
		l.host.gaps = 0
	}
	l.host.gaps++
	l.host.gapsUntil = l.clock.Now() + gapWithin
	l.counters.HostLate++
}

// Underrun reports that the line carried no signalling for a while, because the host wrote too late.
func (l *Link) Underrun() {
	l.host.underrunUntil = l.clock.Now() + answerWithin
	l.counters.HostLate++
}

// Heartbeat reports that the driver is being run. After a pause of the host, timers expire before the
// driver can report anything, so only missing heartbeats tell the pause from a silent line.
func (l *Link) Heartbeat() { l.host.beatAt = l.clock.Now() }

// hostAbsent reports whether heartbeats have been missing for at least so long.
func (l *Link) hostAbsent(d time.Duration) bool {
	return l.host.beatAt > 0 && l.clock.Now()-l.host.beatAt >= d
}

// blameError names the culprit of an error in what is being read. Each overrun accounts for one spell
// of errors, if that begins after it.
func (l *Link) blameError() culprit {
	switch h := &l.host; {
	case l.clock.Now() >= h.gapsUntil:
		h.spell = theLine
	case h.spell != nobody:
	case h.gaps > 0:
		h.spell = theHost
		h.gaps--
	default:
		h.spell = theLine
	}
	return l.host.spell
}

// hostToBlame says how the host brought about a failure that no error monitor declared, or returns "".
func (l *Link) hostToBlame(cause event.Cause) string {
	switch {
	case peerLeft(cause) && l.clock.Now() < l.host.underrunUntil:
		return "the peer left service just after an underrun"
	case cause == event.NoAcknowledgement && l.hostAbsent(l.config.Timers[variant.Acknowledgement]/2):
		return "T7 expired during a pause"
	default:
		return ""
	}
}
