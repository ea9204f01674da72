package linkset

import (
	"reflect"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/mtp3/msu"
)

// Counters are a link's counts since its creation.
type Counters struct {
	SentMessages, SentOctets           uint64
	ReceivedMessages, ReceivedOctets   uint64
	Failures, Changeovers, Congestions uint64
	// Discards has what the link could not send or keep, and what arrived on it
	// and could not be routed.
	Discards measure.Discards
}

// add adds another link's counts. It uses reflection, so that a new count cannot be forgotten here.
func (c *Counters) add(o *Counters) {
	sums, counts := reflect.ValueOf(c).Elem(), reflect.ValueOf(o).Elem()
	for i := range sums.NumField() {
		if sum := sums.Field(i); sum.CanUint() {
			sum.SetUint(sum.Uint() + counts.Field(i).Uint())
		}
	}
	for why, count := range o.Discards {
		c.Discards[why] += count
	}
}

// Discard drops a message, and counts it against the link.
func (l *Link) Discard(why event.Discard, msg []byte) {
	l.CountDiscard(why, msg)
	l.set.self.DiscardAt(l.set.name, why, msg)
}

// CountDiscard counts against the link a message that has been dropped.
func (l *Link) CountDiscard(why event.Discard, msg []byte) {
	l.counters.Discards[why]++
	if why == event.NoRoute || why == event.NotForUs || why == event.WrongNetwork {
		l.set.misaddressed = l.set.self.Sample(l.set.name, why, msg)
	}
}

// Misaddressed returns the latest message from the far end that was for a point or a network that is
// not known here, if there has been one within some time.
func (s *Set) Misaddressed(within time.Duration) (measure.Sample, bool) {
	return s.misaddressed, s.misaddressed.Labelled && s.self.Clock.Now() < s.misaddressed.At+within
}

// Measurements are a linkset's outages, and the counts of every link that it has had.
type Measurements struct {
	Counters
	Outages     uint64
	Unavailable time.Duration
}

// Measurements returns the linkset's counts since its creation.
func (s *Set) Measurements() Measurements {
	m := Measurements{s.ofRemoved, s.unavailable.Starts, s.unavailable.Total(s.self.Clock.Now())}
	for l := range s.Links() {
		m.add(&l.counters)
	}
	return m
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
	// CongestionLevel is the congestion status: 0 or 1, or up to 3 in a network with priorities.
	CongestionLevel msu.Priority
	Backlog         int
	// These are totals since the link's creation.
	TimeUnavailable, TimeCongested time.Duration
	Counters
}

// Status describes the link.
func (l *Link) Status() Status {
	now := l.set.self.Clock.Now()
	return Status{
		SLC: l.slc, Active: l.active, Available: l.available,
		Reason: l.standingReason(), LastFailure: l.lastFailure, For: now - l.changedAt,
		LocalInhibit: l.inhibit.local, RemoteInhibit: l.inhibit.remote,
		LocalOutage: l.blocked, RemoteOutage: l.remoteOutage,
		Congested: l.l2.Congested(), CongestionLevel: l.CongestionLevel(), Backlog: l.l2.Backlog(), Counters: l.counters,
		TimeUnavailable: l.unavailable.Total(now), TimeCongested: l.congestion.time.Total(now),
	}
}

// standingReason is reason, with what holds a failed link down.
func (l *Link) standingReason() event.Reason {
	why := l.reason()
	if why == l.lastFailure && l.phase == down && l.set.self.Clock.Now() < l.dampedUntil {
		return event.Reason{Cause: event.Resting, Detail: "it last failed because " + why.String()}
	}
	return why
}

// reason returns the foremost reason why the link is unavailable.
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
	case l.phase == testing && l.test.diagnosis.Cause != event.NoCause:
		return l.test.diagnosis
	case l.phase == testing:
		return event.Reason{Cause: event.Testing, Detail: l.test.peerMismatch}
	case l.inhibit.local:
		cause = event.LocalInhibit
	case l.inhibit.remote:
		cause = event.RemoteInhibit
	case l.test.doubted:
		cause = event.Testing
	}
	return event.Reason{Cause: cause}
}
