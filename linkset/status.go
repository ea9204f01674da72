package linkset

import (
	"time"

	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/mtp3/msu"
)

// Counters count from the link's creation.
type Counters struct {
	SentMessages, SentOctets           uint64
	ReceivedMessages, ReceivedOctets   uint64
	Failures, Changeovers, Congestions uint64
}

// Status is a snapshot of a link.
type Status struct {
	SLC       msu.SLC
	Active    bool
	Available bool
	// Reason is the foremost reason for being unavailable.
	Reason      event.Reason
	LastFailure event.Reason
	// For is the time since Available last changed.
	For time.Duration

	LocalInhibit, RemoteInhibit bool
	LocalOutage, RemoteOutage   bool
	Congested                   bool
	// CongestionLevel is 1 to 3 in a network with priorities.
	CongestionLevel msu.Priority
	Backlog         int
	Counters
}

// Status describes the link.
func (l *Link) Status() Status {
	return Status{
		SLC: l.slc, Active: l.active, Available: l.available,
		Reason: l.reason(), LastFailure: l.lastFailure, For: l.set.point.Clock.Now() - l.changedAt,
		LocalInhibit: l.inhibit.local, RemoteInhibit: l.inhibit.remote,
		LocalOutage: l.blocked, RemoteOutage: l.remoteOutage,
		Congested: l.l2.Congested(), CongestionLevel: l.CongestionLevel(), Backlog: l.l2.Backlog(), Counters: l.counters,
	}
}

func (l *Link) reason() event.Reason {
	var cause event.Cause
	switch {
	case !l.active:
		cause = event.Deactivated
	case l.blocked:
		cause = event.LocalOutage
	case l.phase == down && l.lastFailure.Cause != event.NoCause:
		return l.lastFailure
	case l.phase <= aligning:
		cause = event.Aligning
	case l.remoteOutage:
		cause = event.RemoteOutage
	case l.phase == testing:
		return event.Reason{Cause: event.Testing, Detail: l.test.peerMismatch}
	case l.inhibit.local:
		cause = event.LocalInhibit
	case l.inhibit.remote:
		cause = event.RemoteInhibit
	}
	return event.Reason{Cause: cause}
}
