package level2

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/timer"
)

// Congestion by delay. Thresholds in messages suit one speed of peer: a backlog that
// a fast one clears at once takes a slow one minutes. So a queue in which messages keep
// waiting measures how fast it moves, and lowers its thresholds to match. Q.704
// §3.8.2.1 leaves their setting to the implementation.

// Pace is the number of messages that a queue sends in a quarter of its MaxDelay.
// It is 0 unless messages have been waiting for that long.
type Pace int

// cap lowers a threshold to some quarters of the pace.
func (p Pace) cap(threshold, quarters int) int {
	if p == 0 {
		return threshold
	}
	return min(threshold, int(p)*quarters/4)
}

// Level returns the thresholds that hold at this pace for a level of congestion, from
// 1 to 3, given those that are configured.
func (p Pace) Level(level int, t Thresholds) Thresholds {
	return Thresholds{Onset: p.cap(t.Onset, 4*level), Abate: p.cap(t.Abate, 4*level-2), Discard: p.cap(t.Discard, 4*level+3)}
}

const (
	// reviewPeriod is how often a queue that holds messages looks at their delay.
	reviewPeriod = 100 * time.Millisecond
	// leastPace is the lowest pace, which keeps the thresholds of all levels apart.
	leastPace Pace = 4
)

// delays is a queue's measurement of how long its messages wait, and how fast it moves.
type delays struct {
	clock     *timer.Clock
	review    *timer.Timer
	suspended func() bool
	maxDelay  time.Duration

	// transmitted counts the messages since the last review that found any, and
	// idle is the time since.
	transmitted int
	idle        time.Duration
	// served is what has been transmitted in the time of serving. That begins when
	// waiting messages first move, so a pause followed by a spurt is no slow peer.
	served  float64
	serving time.Duration
	pace    Pace
	// stalled is set while the wait is long, though the pace may not be known.
	stalled bool
	// resumedAt is the last time that the queue was found suspended.
	resumedAt time.Duration
}

// WatchDelay makes the queue observe its MaxDelay. Time does not count while
// suspended holds, which is for waits that a timer of the protocol bounds.
func (q *Queue) WatchDelay(clock *timer.Clock, suspended func() bool) {
	q.clock, q.suspended, q.review = clock, suspended, clock.New(q.reviewDelay)
}

// Pace says how fast the queue moves, if messages have been waiting in it.
func (q *Queue) Pace() Pace { return q.pace }

// limits returns the thresholds in force: the configured ones, lowered to suit the pace.
func (q *Queue) limits() Thresholds {
	if q.pace == 0 {
		return q.Thresholds
	}
	limits := q.pace.Level(1, q.Thresholds)
	limits.Discard = q.pace.cap(q.Thresholds.Discard, 16)
	return limits
}

// watchDelay starts the periodic review, if the queue has a MaxDelay.
func (q *Queue) watchDelay() {
	if q.review != nil && q.maxDelay > 0 && !q.review.Running() {
		q.review.Start(reviewPeriod)
	}
}

// keepUp forgets the measurement, once nothing has to wait.
func (q *Queue) keepUp() {
	q.transmitted, q.idle, q.served, q.serving, q.pace, q.stalled = 0, 0, 0, 0, 0, false
}

// reviewDelay is the periodic review. It measures the pace, drops traffic that has waited too long,
// and begins or ends congestion.
func (q *Queue) reviewDelay() {
	now := q.clock.Now()
	if q.suspended() {
		q.resumedAt = now
	}
	if q.ordered.unsent() == 0 || now-q.ordered.at(q.ordered.sent).at < reviewPeriod {
		q.keepUp()
	} else {
		q.measurePace()
		q.stalled = q.waited(q.ordered.sent) >= q.maxDelay*2/3
		q.expire()
	}
	if q.stalled || q.Backlog() >= q.limits().Onset {
		q.congest()
	}
	q.abate()
	if q.Backlog() > 0 {
		q.watchDelay()
	}
}

// waited returns for how long an unsent message could have been sent.
func (q *Queue) waited(i int) time.Duration {
	return q.clock.Now() - max(q.ordered.at(i).at, q.resumedAt)
}

// measurePace updates the pace from what has been transmitted since the last review. It counts a pause
// only once it has ended, as a link that has stopped for good is about to fail, and its traffic will
// be retrieved.
func (q *Queue) measurePace() {
	if q.serving == 0 {
		q.idle = 0
	}
	q.idle += reviewPeriod
	if q.transmitted == 0 {
		return
	}
	q.served, q.serving = q.served+float64(q.transmitted), q.serving+q.idle
	q.transmitted, q.idle = 0, 0
	if memory := q.maxDelay / 2; q.serving > memory {
		q.served, q.serving = q.served*float64(memory)/float64(q.serving), memory
	}
	if quarter := q.maxDelay / 4; q.serving >= quarter {
		q.pace = max(Pace(q.served*float64(quarter)/float64(q.serving)), leastPace)
	}
}

// expire drops traffic that was let in before the pace was known, and has waited half
// as long again as it should.
func (q *Queue) expire() {
	l, expired := &q.ordered, 0
	for i := l.sent; i < l.len() && l.at(i).class < Management && q.waited(i) > q.maxDelay*3/2; i++ {
		q.User.Discarded(event.Congestion, l.message(l.at(i)))
		expired++
	}
	if expired > 0 {
		l.dropUnsent(expired)
		q.left += Mark(expired)
	}
}
