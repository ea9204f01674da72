package m2pa

import (
	"time"

	"github.com/stpd/stpd/internal/core/variant"
)

// How much may be in flight. T7 limits the age of each unacknowledged message (RFC 4165
// §4.2.1), so a full window would fail any peer that is too slow to work through it
// in that time. Instead a peer is sent what it has lately acknowledged in its round
// trip and a quarter of the rest of T7.

const (
	// longestEmission is the time of the longest MSU at 56 kbit/s. Until a peer has shown its pace,
	// each message is reckoned to take it a round trip, and at least this long.
	longestEmission = 45 * time.Millisecond
	leastInitial    = 4
	// mtp2Window is all that Q.703 §5.2.2 allows. A window no wider than this has been
	// chosen to suit the peer, and is used in full from the start.
	mtp2Window = 127
	// rampGain is what an acknowledgement counts for if the peer is evidently idle, so
	// that a sudden load on a long path is under way in a few round trips.
	rampGain = 4
	// cutsBeforeDraining and drainingPeriod keep draining rare, as it leaves the peer idle for a round
	// trip.
	cutsBeforeDraining = 2
	drainingPeriod     = 10 * time.Second
)

// flight is the estimate of how many unacknowledged messages the peer can work through in time.
type flight struct {
	// credit counts the messages acknowledged within the horizon, as of creditAt.
	credit   float64
	creditAt time.Duration
	// roundTrip is the delay of an acknowledgement when nothing queues: the least
	// seen, or that of the latest message to be alone.
	roundTrip time.Duration
	measured  bool
	// slow is set once the peer has taken too long over the initial allowance.
	slow bool
	// cutAt is when the credit was last cut. What was sent before then does not show whether that helped.
	cutAt time.Duration
	// cuts counts the cuts since an acknowledgement was prompt. If they do not help, the path may have
	// become longer, so the flight is drained to measure it again.
	cuts      int
	draining  bool
	drainedAt time.Duration
}

// queueingAllowed is how long messages are meant to wait at the peer, at most.
func (l *Link) queueingAllowed() time.Duration {
	t7 := l.config.Timers[variant.Acknowledgement]
	return max(t7-l.roundTrip, t7/4) / 4
}

// horizon returns the time within which a message is meant to be acknowledged.
func (l *Link) horizon() time.Duration { return l.roundTrip + l.queueingAllowed() }

// ageCredit reduces the credit for the time that has passed.
func (l *Link) ageCredit() {
	if elapsed := l.clock.Now() - l.creditAt; elapsed > 0 {
		l.credit *= max(0, 1-float64(elapsed)/float64(l.horizon()))
		l.creditAt += elapsed
	}
}

// initialAllowance returns how many messages may be in flight to a peer that has not shown itself slow.
func (l *Link) initialAllowance() int {
	if l.config.Window <= mtp2Window {
		return l.config.Window
	}
	return max(int(l.config.Timers[variant.Acknowledgement]/2/max(l.roundTrip, longestEmission)), leastInitial)
}

// allowance returns how many messages may await acknowledgement.
func (l *Link) allowance() int {
	l.draining = l.draining && l.queue.Unacknowledged() > 0
	if l.draining {
		return 0
	}
	least := 1
	if !l.slow {
		least = l.initialAllowance()
	}
	l.ageCredit()
	return min(max(int(l.credit), least), l.config.Window)
}

// measureFlight learns from an acknowledgement of the oldest messages, before they
// leave the queue.
func (l *Link) measureFlight(acknowledged int) {
	l.ageCredit()
	l.credit += float64(acknowledged)
	if l.queue.Oldest() < l.supervisedFrom {
		return // the delay is that of a Busy or an outage
	}
	delay, inFlight := l.clock.Now()-l.queue.Oldest(), l.queue.Unacknowledged()
	if inFlight == 1 || l.draining && acknowledged == inFlight || delay < l.roundTrip || !l.measured {
		l.roundTrip, l.measured = delay, true
	}
	queueing := delay - l.roundTrip
	if queueing > l.queueingAllowed() {
		l.cutCredit(inFlight, delay)
		return
	}
	l.cuts = 0
	switch {
	case l.queue.Unsent() == 0:
	case queueing < l.queueingAllowed()/4:
		l.credit += float64((rampGain - 1) * acknowledged)
	case delay < l.config.Timers[variant.Acknowledgement]/4:
		l.credit += float64(acknowledged) // the path may have become longer
	}
	l.slow = l.slow && int(l.credit) < l.initialAllowance()
}

// cutCredit reduces the credit, after a late acknowledgement, to what the peer would have acknowledged
// in time.
func (l *Link) cutCredit(inFlight int, delay time.Duration) {
	if l.queue.Oldest() <= l.cutAt {
		return
	}
	l.credit = min(l.credit, float64(inFlight)*float64(l.horizon())/float64(delay))
	l.slow, l.cutAt = true, l.clock.Now()
	l.cuts++
	if l.cuts >= cutsBeforeDraining && (l.drainedAt == 0 || l.cutAt >= l.drainedAt+drainingPeriod) {
		l.draining, l.drainedAt = true, l.cutAt
	}
}
