package level2

import (
	"time"

	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/measure"
)

// Thresholds are the backlogs, in messages, at which a link becomes congested,
// stops being congested, and discards new traffic (Q.704 §3.8).
type Thresholds struct{ Onset, Abate, Discard int }

// managementRoom is kept for management messages above the other limits. It
// holds a transfer message for every ITU point code.
const managementRoom = 1 << 14

func (t Thresholds) limit(class Class) int {
	switch class {
	case Traffic:
		return t.Discard
	case Diverted:
		return 3 * t.Discard
	case Management:
		return 3*t.Discard + managementRoom
	default:
		return 3*t.Discard + 2*managementRoom
	}
}

// Queue is a link's transmission and retransmission buffers.
type Queue struct {
	Thresholds Thresholds
	Transit    *measure.Histogram
	// User is told of congestion and of dropped messages.
	User User

	urgent, waiting, sent ring
	congested             bool
	// entered and left count the messages that keep their order.
	entered, left Mark
}

// Push copies a message into the queue, unless it is full for the class.
func (q *Queue) Push(msg []byte, class Class, now time.Duration) bool {
	if q.Backlog() >= q.Thresholds.limit(class) {
		return false
	}
	target := &q.urgent
	if class != Urgent {
		target = &q.waiting
		q.entered++
	}
	e := target.push()
	e.msg, e.at, e.urgent = append(e.msg[:0], msg...), now, class == Urgent
	if !q.congested && q.Backlog() >= q.Thresholds.Onset {
		q.congested = true
		q.User.Congestion(true)
	}
	return true
}

// Backlog returns the number of messages held.
func (q *Queue) Backlog() int { return q.Unsent() + q.sent.len }

// Unsent returns the number of messages awaiting transmission.
func (q *Queue) Unsent() int { return q.urgent.len + q.waiting.len }

// Unacknowledged returns the number of messages awaiting acknowledgement.
func (q *Queue) Unacknowledged() int { return q.sent.len }

// Congested implements Link.
func (q *Queue) Congested() bool { return q.congested }

// Mark implements Link.
func (q *Queue) Mark() Mark { return q.entered }

// Cleared implements Link.
func (q *Queue) Cleared(m Mark) bool { return q.left >= m }

// Oldest returns when the first unacknowledged message was sent or, if there
// is none, when the next unsent one was queued. The queue must not be empty.
func (q *Queue) Oldest() time.Duration {
	if q.sent.len > 0 {
		return q.sent.front().at
	}
	return q.nextUnsent().front().at
}

func (q *Queue) nextUnsent() *ring {
	if q.urgent.len > 0 {
		return &q.urgent
	}
	return &q.waiting
}

// Transmit returns the next unsent message, which then awaits acknowledgement.
func (q *Queue) Transmit(now time.Duration) []byte {
	from, to := q.nextUnsent().pop(), q.sent.push()
	if q.Transit != nil {
		q.Transit.Observe(now - from.at)
	}
	from.msg, to.msg = to.msg, from.msg
	to.at, to.urgent = now, from.urgent
	return to.msg
}

// Sent returns an unacknowledged message, counting from the oldest as 0.
func (q *Queue) Sent(i int) []byte { return q.sent.at(i).msg }

// Acknowledge frees the n oldest unacknowledged messages.
func (q *Queue) Acknowledge(n int) { q.remove(&q.sent, n, nil) }

// DropSent drops the n oldest unacknowledged messages.
func (q *Queue) DropSent(n int, why event.Discard) {
	q.remove(&q.sent, n, func(msg []byte) { q.User.Discarded(why, msg) })
}

// TakeUnsent removes the unsent messages, in order.
func (q *Queue) TakeUnsent(each func(msg []byte)) {
	q.remove(&q.urgent, q.urgent.len, each)
	q.remove(&q.waiting, q.waiting.len, each)
}

// DropUnsent drops the unsent messages.
func (q *Queue) DropUnsent() {
	q.TakeUnsent(func(msg []byte) { q.User.Discarded(event.Flushed, msg) })
}

// Retrieve empties the queue of a failed link as Link.Retrieve describes
// (Q.704 §5.4.3, §5.7.3). lastSent numbers the last message transmitted.
//
// A number narrower than the link's may fit several outstanding messages.
// Taking the latest can lose those in between, but can never duplicate.
func (q *Queue) Retrieve(lastSent, accepted Sequence, each func(msg []byte)) bool {
	mask := uint32(1)<<min(lastSent.Bits, accepted.Bits) - 1
	missing := int((lastSent.Value - accepted.Value) & mask)
	reasonable := accepted.Bits > 0 && missing <= q.sent.len && accepted.Value>>lastSent.Bits == 0
	if reasonable {
		q.Acknowledge((q.sent.len - missing) & int(mask))
	} else {
		missing = 0
	}
	q.DropSent(q.sent.len-missing, event.Unconfirmed)
	q.remove(&q.sent, missing, each)
	q.TakeUnsent(each)
	return reasonable
}

func (q *Queue) remove(from *ring, n int, each func(msg []byte)) {
	for range n {
		e := from.pop()
		if !e.urgent {
			q.left++
		}
		if each != nil {
			// each may queue a message here, so it gets the buffer to itself.
			msg := e.msg
			e.msg = nil
			each(msg)
		}
	}
	if q.congested && q.Backlog() <= q.Thresholds.Abate {
		q.congested = false
		q.User.Congestion(false)
	}
}
