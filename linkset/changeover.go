package linkset

// Changeover: Q.704 §5, with the extended messages of Q.2210 §9.8.

import (
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
)

// changeoverMode is the kind of changeover in progress.
type changeoverMode uint8

const (
	noChangeover changeoverMode = iota
	// ordered awaits the peer's sequence number, for T2.
	ordered
	// timed holds traffic for T1, where no messages can be exchanged (§5.6.2).
	timed
)

// changeover is the state of the changeover from one link.
type changeover struct {
	mode changeoverMode
	// timer is T2 or T1, according to the mode.
	timer *timer.Timer
	// via is the link that took the order.
	via *Link
	// mark is the end of the traffic that a link still in service has to send.
	mark level2.Mark
	// fallback repeats an unanswered XCO as a COO.
	fallback *timer.Timer
	// doneInService is set once a time-controlled changeover has ended on this alignment.
	doneInService bool
	// handover delivers what the peer sent as a local outage began.
	handover *timer.Timer
	// backlog is what the link had yet to send when handover expired, or at T1's latest expiry.
	backlog int

	// accepted is the link's BSNT. It outlives a prompt realignment for as long
	// as the peer's order can still be on its way.
	accepted      level2.Sequence
	acceptedUntil time.Duration
	// peerUntold is set for a link that failed in its test, and so with no order of ours. The peer may
	// have put it to use, and is owed the BSNT whenever it notices.
	peerUntold bool
	// staleOrdersUntil is how long an order about the link's last failure may be on its way through a
	// third point, where a failure and its changeover can hold it up.
	staleOrdersUntil time.Duration
	// unanswered counts our orders about the latest failure that have had no acknowledgement, and
	// overdue those about earlier ones that still may. doubtful is the FSN of one that could be either.
	unanswered, overdue int
	doubtful            level2.Sequence
}

// ChangingOver reports whether a changeover from the link is in progress, so that its traffic has to
// be held.
func (l *Link) ChangingOver() bool { return l.changeover.mode != noChangeover }

// rememberAccepted takes the BSNT from level 2, and keeps it for T2.
func (l *Link) rememberAccepted() {
	if bsnt, ok := l.control.BSNT(); ok {
		l.changeover.accepted = bsnt
		l.changeover.acceptedUntil = l.set.self.Clock.Now() + l.set.self.Timers[variant.T2]
	}
}

// lastAccepted returns the FSN of the last message accepted on the link, or the zero Sequence if that
// is not known.
func (l *Link) lastAccepted() level2.Sequence {
	if l.set.self.Clock.Now() > l.changeover.acceptedUntil && !l.changeover.peerUntold {
		return level2.Sequence{}
	}
	return l.changeover.accepted
}

// noteFailure begins the time in which messages about this failure may be taken for the next one's.
func (l *Link) noteFailure() {
	c, now := &l.changeover, l.set.self.Clock.Now()
	c.overdue += c.unanswered
	if now >= c.staleOrdersUntil {
		c.overdue = 0
	}
	c.unanswered, c.doubtful, c.staleOrdersUntil = 0, level2.Sequence{}, now+3*l.set.self.Timers[variant.T2]
}

// awaitAcknowledgement begins a changeover that awaits the peer's FSN, and starts T2.
func (l *Link) awaitAcknowledgement() {
	l.changeover.mode, l.changeover.via = ordered, nil
	l.set.self.Start(l.changeover.timer, variant.T2)
}

// beginTimedChangeover begins a time-controlled changeover, and starts T1 (§5.6.2).
func (l *Link) beginTimedChangeover() {
	l.changeover.mode, l.changeover.via, l.changeover.mark, l.changeover.backlog = timed, nil, l.l2.Mark(), 0
	l.set.self.Start(l.changeover.timer, variant.T1)
}

// orderChangeover sends a COO or XCO, or an ECO if the BSNT is not known (§5.4.1, §5.6.1). With no way
// to the adjacent point, the changeover becomes time-controlled.
func (l *Link) orderChangeover() {
	accepted := l.lastAccepted()
	order := snm.Message{Kind: snm.XCO, FSN: accepted.Value}
	if accepted.Bits == 0 {
		order.Kind = snm.ECO
	} else if accepted.Bits <= snm.ShortFSNBits {
		order.Kind = snm.COO
	}
	l.changeover.via = l.tell(order, nil)
	if l.changeover.via == nil {
		l.beginTimedChangeover()
		return
	}
	l.changeover.unanswered++
	if order.Kind == snm.XCO && l.set.sentShortFSN && !l.set.sentLongFSN {
		l.changeover.fallback.Start(l.set.self.Timers[variant.T2] / 3)
	}
}

// orderWithShortFSN repeats an unanswered XCO as a COO. It is for a peer that has only ever used COO
// and COA, and so may not know the extended messages.
func (l *Link) orderWithShortFSN() {
	if l.changeover.mode == ordered {
		l.changeover.via = l.tell(snm.Message{Kind: snm.COO, FSN: l.lastAccepted().Value}, nil)
	}
}

// changedOverInService reports whether a time-controlled changeover is complete, and
// has left the link in service.
func (l *Link) changedOverInService() bool {
	return l.phase == up && !l.available && !l.ChangingOver() && l.changeover.doneInService &&
		!l.inhibit.uninhibit.pending() && !l.inhibit.lifted && (l.inOutage() || l.l2.Backlog() == 0)
}

// reorderIfSentOn repeats an order that may have gone down with another link. Finding
// that out can have taken most of T2, so the new order has a T2 of its own.
func (l *Link) reorderIfSentOn(failed *Link) {
	if l.changeover.via == failed {
		l.rememberAccepted()
		l.awaitAcknowledgement()
		l.orderChangeover()
	}
}

// receiveOrder answers a COO, XCO or ECO, which also serves as the acknowledgement of ours (§5.4.3).
// One that comes too late does not fail the link (§5.6.2, §5.7.5).
func (l *Link) receiveOrder(m snm.Message, arrivedOn *Link) {
	if arrivedOn == l {
		// It is about an earlier failure, as no order is sent on the link that it names (§2.3.4.2 b).
		l.set.self.Ignore(m, "it came on the link that it names")
		return
	} else if l.changedOverInService() {
		l.tell(snm.Message{Kind: snm.ECA}, arrivedOn)
		l.doubt()
		return
	}
	mayBeStale := l.phase == up && arrivedOn.set != l.set && l.set.self.Clock.Now() < l.changeover.staleOrdersUntil
	if l.InService() {
		l.takeDown(event.Reason{Cause: event.ChangeoverOrdered})
	}
	accepted := l.lastAccepted()
	answer := snm.Message{Kind: snm.XCA, FSN: accepted.Value}
	if accepted.Bits == 0 {
		answer.Kind = snm.ECA
	} else if m.Kind == snm.COO || m.Kind == snm.ECO && accepted.Bits <= snm.ShortFSNBits {
		answer.Kind = snm.COA
	}
	l.tell(answer, arrivedOn)
	if mayBeStale {
		// If the order is about the link's last failure, its FSN would have messages sent twice.
		l.orderChangeover()
		return
	}
	l.completeChangeover(level2.Sequence{Value: m.FSN, Bits: m.Kind.FSNBits()})
}

// receiveAcknowledgement completes the changeover on a COA, XCA or ECA. One through a third point may
// answer an earlier failure's order, so its FSN is used only if no other comes within T2.
func (l *Link) receiveAcknowledgement(m snm.Message, arrivedOn *Link) {
	c, accepted := &l.changeover, level2.Sequence{Value: m.FSN, Bits: m.Kind.FSNBits()}
	mayBeStale := c.overdue > 0 && arrivedOn.set != l.set
	if mayBeStale {
		c.overdue--
	} else {
		c.unanswered = max(c.unanswered-1, 0)
	}
	if mayBeStale && c.mode == ordered && accepted.Bits > 0 {
		c.doubtful = accepted
	} else if l.ChangingOver() && !l.InService() {
		l.completeChangeover(accepted)
	} else if l.lastAccepted().Bits == 0 {
		// A second answer is normal just after crossed orders.
		l.set.self.Ignore(m, "no changeover was ordered")
	}
}

// changeoverExpired handles the expiry of T2 (§5.7.2) or T1. It ends the changeover, unless a link
// that is still in service is sending what it had queued.
func (l *Link) changeoverExpired() {
	l.changeover.doneInService = l.InService()
	switch {
	case l.changeover.mode == ordered && l.changeover.doubtful.Bits > 0:
		l.completeChangeover(l.changeover.doubtful)
	case l.changeover.mode == ordered:
		l.report(event.NoAnswer, event.Reason{Detail: "changeover order, after T2"})
		l.completeChangeover(level2.Sequence{})
	case l.InService() && l.blocked && !l.l2.Cleared(l.changeover.mark) && l.l2.Backlog() < l.changeover.backlog:
		// M2PA goes on sending in a local outage, and its queue must not be overtaken.
		l.changeover.backlog = l.l2.Backlog()
		l.set.self.Start(l.changeover.timer, variant.T1)
	case !l.InService() || l.inOutage():
		l.completeChangeover(level2.Sequence{})
	case !l.l2.Cleared(l.changeover.mark):
		l.changeover.timer.Start(clearingPoll)
	default:
		l.endChangeover()
		l.set.owner.ChangedOver(l)
	}
}

// completeChangeover retrieves what the peer did not accept and lets the held
// traffic follow it (§5.4.3, §5.5).
func (l *Link) completeChangeover(accepted level2.Sequence) {
	if !l.ChangingOver() {
		return
	}
	if reasonable := l.retrieve(accepted); !reasonable && accepted.Bits > 0 {
		l.report(event.UnreasonableFSN, event.Reason{Detail: fmt.Sprintf("FSN %d", accepted.Value)})
	}
	l.endChangeover()
	l.set.owner.ChangedOver(l)
	l.vacate()
}

// vacate frees the link's SLC after a changeover, so that it or a new link with that code can align. A
// deleted link stays for as long as it can answer an order, which the peer may yet send or repeat.
func (l *Link) vacate() {
	if l.set.departing[l.slc] == l {
		if clock := l.set.self.Clock; clock.Now() < l.changeover.acceptedUntil {
			clock.After(l.changeover.acceptedUntil-clock.Now(), l.vacate)
			return
		} else if !l.ChangingOver() {
			l.set.departing[l.slc] = nil
		}
	}
	if current := l.set.bySLC[l.slc]; current != nil {
		current.align()
	}
}

// retrieve gives the owner the messages that the peer has not accepted, and reports whether the peer's
// FSN was reasonable.
func (l *Link) retrieve(accepted level2.Sequence) (reasonable bool) {
	return l.l2.Retrieve(accepted, func(msg []byte) { l.set.owner.Retrieved(l, msg) })
}

func (l *Link) endChangeover() {
	l.changeover.mode, l.changeover.via = noChangeover, nil
	l.changeover.timer.Stop()
	l.changeover.fallback.Stop()
}
