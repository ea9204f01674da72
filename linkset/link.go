package linkset

// A link's availability (Q.704 §3.2), activation and restoration (§12.2), and
// processor outage.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// phase is how far a link's activation or restoration has got.
type phase uint8

const (
	down phase = iota
	aligning
	// testing is in service at level 2, and has yet to complete the link test.
	testing
	// up has completed it, but may still be blocked or inhibited.
	up
)

// Link is a signalling link at level 3.
type Link struct {
	set *Set
	slc msu.SLC
	l2  level2.Carrier
	// control is l2, with the orders that only a real link takes. It is nil for a server.
	control level2.Link
	// config is what level 2 has been given.
	config level2.Config

	phase phase
	// active is set while the link is meant to be in service.
	active bool
	// blocked is a local processor outage, and remoteOutage the peer's.
	blocked, remoteOutage bool
	// available is set while the link can carry traffic. It last changed at changedAt.
	available   bool
	changedAt   time.Duration
	lastFailure event.Reason
	// restoration delays the next alignment: for T17, or until the link's rest is over.
	restoration *timer.Timer
	// dampedUntil is the end of its rest for flapping.
	dampedUntil time.Duration
	// alignedAt is when level 2 last came into service.
	alignedAt time.Duration
	// longFailure is ANSI's T19, which reports a link that stays failed.
	longFailure *timer.Timer
	counters    Counters
	// dropped counts what level 2 has discarded.
	dropped     uint64
	unavailable measure.Stopwatch

	congestion congestion
	test       linkTest
	changeover changeover
	changeback changebacks
	inhibit    inhibiting
	overrun    overrun
}

func newLink(set *Set, slc msu.SLC, l2 level2.Carrier) *Link {
	clock := set.self.Clock
	l := &Link{set: set, slc: slc, l2: l2, changedAt: clock.Now(), unavailable: measure.RunningSince(clock.Now())}
	l.restoration = clock.New(l.align)
	l.longFailure = clock.New(func() { l.report(event.LinkStillFailed, l.lastFailure) })
	l.congestion.audit = clock.New(l.auditCongestion)
	l.test.timer = clock.New(l.testTimerExpired)
	l.test.grace = clock.New(l.putToUse)
	l.changeover.timer = clock.New(l.changeoverExpired)
	l.changeover.fallback = clock.New(l.orderWithShortFSN)
	l.overrun.poll = clock.New(l.reviewOverrun)
	l.changeover.handover = clock.New(l.handOver)
	l.initInhibiting()
	return l
}

// Configure tells level 3 the link's level 2 settings.
func (l *Link) Configure(config level2.Config) { l.config = config }

// Set returns the link's linkset.
func (l *Link) Set() *Set { return l.set }

// SLC returns the link's code.
func (l *Link) SLC() msu.SLC { return l.slc }

// Available reports whether the link can carry traffic.
func (l *Link) Available() bool { return l.available }

// Active reports whether the link is meant to be in service.
func (l *Link) Active() bool { return l.active }

// InService reports whether the link is in service at level 2.
func (l *Link) InService() bool { return l.phase >= testing }

// AlignedAt returns when level 2 last came into service.
func (l *Link) AlignedAt() time.Duration { return l.alignedAt }

// Expected reports whether the link is active, and has yet to align and pass its test.
func (l *Link) Expected() bool { return l.active && l.phase != up }

func (l *Link) inOutage() bool { return l.blocked || l.remoteOutage }

// carriesManagement reports whether the link can carry management messages. An inhibited link can (§10.1).
func (l *Link) carriesManagement() bool { return l.phase == up && !l.inOutage() }

// SetActive activates or deactivates the link.
func (l *Link) SetActive(active bool) {
	if l.active == active {
		return
	}
	l.active = active
	if active {
		l.align()
	} else if l.phase != down {
		l.fail(event.Reason{Cause: event.Deactivated})
	}
	l.longFailure.Stop()
	l.update()
}

// align starts initial alignment of an active link that is down. It waits until no changeover needs
// level 2's buffers, and until any rest or isolation is over.
func (l *Link) align() {
	if !l.active || l.phase != down || l.ChangingOver() || l.set.departing[l.slc] != nil {
		return
	}
	if rest := max(l.set.restUntil[l.slc], l.set.owner.IsolatedUntil()) - l.set.self.Clock.Now(); rest > 0 {
		l.restoration.Start(rest)
		return
	}
	l.restoration.Stop()
	l.phase = aligning
	l.control.SetEmergency(l.set.inEmergency())
	l.control.Start()
}

// fail takes the link out of service and, if it was up, orders a changeover.
func (l *Link) fail(reason event.Reason) {
	carriedTraffic := l.phase == up
	l.takeDown(reason)
	if carriedTraffic {
		l.orderChangeover()
	}
	l.Reinstate()
}

// takeDown stops level 2. A link that was up begins a changeover, which holds its traffic, and any
// other is restored after T17.
func (l *Link) takeDown(reason event.Reason) {
	if l.phase == testing && l.test.diagnosis.Cause != event.NoCause && reason.Cause != event.Deactivated {
		reason = l.test.diagnosis // whichever end gives up first
	}
	was, wasAvailable, news := l.phase, l.available, reason != l.lastFailure
	l.control.Stop()
	l.phase, l.remoteOutage = down, false
	if reason.Cause != event.Deactivated {
		l.lastFailure = reason
		l.counters.Failures++
		if !wasAvailable && news {
			l.report(event.LinkFailed, reason)
		}
	}
	l.abandonTest(reason)
	if was >= testing {
		l.rememberAccepted()
		l.changeover.peerUntold = was == testing && l.test.answered
		l.noteFailure()
		l.rest(reason.Cause)
	}
	if was == up && l.set.self.Has(variant.LongFailure) {
		l.set.self.Start(l.longFailure, variant.LongFailure)
	}
	if was == up {
		l.awaitAcknowledgement()
	} else {
		l.set.self.Start(l.restoration, variant.T17)
	}
	l.update()
	if !l.ChangingOver() {
		// No changeover will empty its buffers, and it may never be started again.
		l.retrieve(level2.Sequence{})
	}
	for _, sibling := range slices.Concat(l.set.bySLC[:], l.set.departing[:]) {
		if sibling != nil {
			sibling.reorderIfSentOn(l)
		}
	}
}

// rest decides when a link that has just left service may align again.
func (l *Link) rest(cause event.Cause) {
	self, now := l.set.self, l.set.self.Clock.Now()
	l.dampedUntil = 0
	switch {
	case cause == event.Deactivated:
	case self.Damping == own.Holdoff:
		l.dampedUntil = l.alignedAt + self.Timers[variant.Holdoff]
	case self.Damping == own.Probation && now < l.alignedAt+self.Timers[variant.Probation]:
		l.dampedUntil = now + self.Timers[variant.Suspension]
	}
	l.set.restUntil[l.slc] = l.dampedUntil
	if l.config.Proving == level2.ProveNone {
		// With no proving period, the link could be back before the messages about
		// this failure have arrived, and they would be taken for another's.
		l.set.restUntil[l.slc] = max(l.dampedUntil, now+self.Timers[variant.T17])
	}
}

// SetBlocked begins or ends a local processor outage.
func (l *Link) SetBlocked(blocked bool) {
	if l.blocked == blocked {
		return
	}
	l.blocked = blocked
	if blocked {
		// What the peer sent before it heard is delivered, and well before the
		// peer's T1 lets later messages take another link.
		l.changeover.handover.Start(l.set.self.Timers[variant.T1] / 2)
	} else {
		l.changeover.handover.Stop()
		l.flushAfterLongOutage()
	}
	l.control.SetLocalOutage(blocked)
	l.outageChanged()
}

// handOver has level 2 deliver what it has received since the local outage began.
func (l *Link) handOver() {
	l.changeover.backlog = l.l2.Backlog()
	l.control.Continue()
}

// flushAfterLongOutage flushes level 2's buffers if the outage has outlasted its changeover, as
// diverted traffic has overtaken their messages (§5.6.2).
func (l *Link) flushAfterLongOutage() {
	if !l.ChangingOver() {
		l.control.Flush()
	}
}

// outageChanged acts on the start or end of a processor outage at either end.
func (l *Link) outageChanged() {
	l.inhibit.gaveUp = false // §10.3
	if l.set.self.Variant.TestAfterOutage && l.phase == up && !l.available && !l.inOutage() && !l.ChangingOver() {
		l.phase = testing
	}
	l.resumeOrSuspendTest()
	l.update()
}

// update works out whether the link is available, and tells the owner. It follows every change of
// state, and begins or cancels a time-controlled changeover as that requires.
func (l *Link) update() {
	available := l.carriesManagement() && !l.Inhibited() && !l.test.doubted
	if available == l.available {
		l.set.owner.Changed(l.set)
		return
	}
	if !l.set.Available() && !l.set.server {
		l.set.self.Start(l.set.recovering, variant.RestartGather)
	}
	l.available, l.changedAt = available, l.set.self.Clock.Now()
	l.unavailable.Set(!available, l.changedAt)
	l.set.unavailable.Set(!l.set.Available(), l.changedAt)
	cancelled := available && l.ChangingOver()
	if available {
		l.inhibit.lifted = false
		l.endChangeover()
		l.report(event.LinkAvailable, event.Reason{})
	} else {
		if l.phase == up {
			l.beginTimedChangeover()
		}
		l.counters.Changeovers++
		l.report(event.LinkUnavailable, l.reason())
	}
	l.set.chooseProving()
	l.set.owner.Changed(l.set)
	if cancelled {
		l.set.owner.ChangedOver(l)
	}
}

func (l *Link) report(kind event.Kind, reason event.Reason) {
	if l.set.server {
		kind = serverEvents[kind]
	}
	l.set.self.Report(event.Event{Kind: kind, Linkset: l.set.name, SLC: l.slc, Reason: reason})
}

// Send queues a message, or counts why it cannot and says so.
func (l *Link) Send(msg []byte, class level2.Class) (why event.Discard, ok bool) {
	switch {
	case !l.set.fits(msg):
		why = event.TooLong
	case !l.l2.Send(msg, class):
		why = event.Congestion
	default:
		l.counters.SentMessages++
		l.counters.SentOctets += uint64(len(msg))
		return 0, true
	}
	l.Discard(why, msg)
	return why, false
}

// tell sends the adjacent point a message about this link, and returns the
// link that took it, or nil if there is no way. An answer prefers to go back
// as its question arrived.
func (l *Link) tell(m snm.Message, arrivedOn *Link) *Link {
	via := l.pathToAdjacent(arrivedOn)
	if via != nil {
		l.tellOn(via, m, level2.Urgent)
	}
	return via
}

// tellOn sends the adjacent point a message about this link, over the link via.
func (l *Link) tellOn(via *Link, m snm.Message, class level2.Class) {
	m.SLC = l.slc
	l.set.self.Originate(l.set.ends.Own, l.set.ends.Adjacent, m, func(msg []byte) { via.Send(msg, class) })
}

// pathToAdjacent chooses the link for a message about this one, or returns nil. It prefers the set's
// available links, then its inhibited ones, then another route.
func (l *Link) pathToAdjacent(arrivedOn *Link) *Link {
	if arrivedOn != nil && arrivedOn.set == l.set && arrivedOn.available {
		return arrivedOn
	}
	if via := l.set.First((*Link).Available); via != nil {
		return via
	}
	if l.carriesManagement() {
		return l
	}
	if via := l.set.First((*Link).carriesManagement); via != nil {
		return via
	}
	if via := l.set.owner.Detour(l.set); via != nil {
		return via
	}
	if arrivedOn != nil && arrivedOn.InService() && !arrivedOn.inOutage() {
		return arrivedOn
	}
	return nil
}

// indications receives level 2's calls, which are no part of Link's interface.
type indications struct{ *Link }

func (l indications) InService() {
	l.phase, l.alignedAt = testing, l.set.self.Clock.Now()
	l.changeover.accepted, l.changeover.doneInService = level2.Sequence{}, false
	l.inhibit.gaveUp, l.inhibit.lifted = false, false
	l.test.peerMismatch, l.test.answered, l.test.doubted, l.test.diagnosis = "", false, false, event.Reason{}
	l.resumeOrSuspendTest()
	l.update()
}

func (l indications) OutOfService(reason event.Reason) { l.fail(reason) }

func (l indications) RemoteOutage(begun bool) {
	l.remoteOutage = begun
	if !begun {
		l.flushAfterLongOutage()
	}
	l.outageChanged()
}

func (l indications) Receive(msg []byte) {
	l.counters.ReceivedMessages++
	l.counters.ReceivedOctets += uint64(len(msg))
	if l.phase == testing {
		l.diagnose(msg)
	}
	if l.inhibit.remote {
		l.noticeTraffic(msg)
	}
	if !l.set.fits(msg) {
		l.Discard(event.TooLong, msg)
		return
	}
	l.set.owner.Received(l.Link, msg)
}

func (l indications) Discarded(why event.Discard, msg []byte) {
	l.dropped++
	l.Discard(why, msg)
	l.set.owner.Dropped(msg)
}
