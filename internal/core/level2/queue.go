package level2

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
)

// Thresholds are the backlogs, in messages, at which a link becomes congested,
// stops being congested, and discards new traffic (Q.704 §3.8).
type Thresholds struct{ Onset, Abate, Discard int }

// managementRoom is the room kept for management messages above the other limits. It holds a transfer
// message for every ITU point code.
const managementRoom = 1 << 14

// limit returns the backlog at which messages of a class are refused.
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

// Queue is a link's transmission and retransmission buffers. A message that it
// returns is valid until the queue is next changed.
type Queue struct {
	Thresholds Thresholds
	Transit    *measure.Histogram
	// Headroom is kept before each message, for the link's header. A Run can then
	// be framed with one copy.
	Headroom uint8
	// User is told of congestion and of dropped messages.
	User User

	// urgent holds the messages of class Urgent, and ordered all others.
	ordered, urgent lane
	// places has, for each urgent message that has been transmitted, the number of
	// ordered messages ever transmitted before it.
	places []uint64
	// management counts the ordered messages of class Management.
	management int
	congested  bool
	// entered and left count the ordered messages that have ever joined and left the queue. A Mark is
	// a value of entered.
	entered, left Mark

	delays
	contract
}

// Configure gives the queue its settings.
func (q *Queue) Configure(c Config) {
	q.Thresholds, q.Transit, q.maxDelay = c.Thresholds, c.Transit, c.MaxDelay
	q.setRate(c.ContractedRate)
}

// Push copies a message into the queue, unless it is full for the class.
// Management has room of its own, and takes none of the traffic's.
func (q *Queue) Push(msg []byte, class Class, now time.Duration) bool {
	length := int(q.Headroom) + len(msg)
	// Most traffic joins a queue that is watched already, and far from any threshold.
	if backlog := q.Backlog(); class != Traffic || backlog == 0 || backlog+1 >= q.Thresholds.Onset || q.pace != 0 || !q.ordered.fits(length) {
		return q.pushWithCare(msg, class, now)
	}
	q.entered++
	copy(q.ordered.push(length, q.Headroom, class, now), msg)
	return true
}

// pushWithCare is the general case of Push, which applies each class's limit and detects congestion onset.
func (q *Queue) pushWithCare(msg []byte, class Class, now time.Duration) bool {
	backlog, target, limits := q.Backlog(), &q.ordered, q.limits()
	switch {
	case class == Traffic && backlog-q.management-q.urgent.len() < limits.Discard:
	case class == Diverted && q.ordered.len()-q.management < q.Thresholds.limit(class):
	case class < Management || backlog >= q.Thresholds.limit(class):
		return false
	case class == Management:
		q.management++
	default:
		target = &q.urgent
	}
	if class != Urgent {
		q.entered++
	}
	length := int(q.Headroom) + len(msg)
	if !target.fits(length) {
		target.reserve(length)
	}
	copy(target.push(length, q.Headroom, class, now), msg)
	if backlog == 0 {
		q.watchDelay()
	}
	if backlog+1 >= limits.Onset {
		q.congest()
	}
	return true
}

// congest begins congestion, unless it has begun.
func (q *Queue) congest() {
	if !q.congested {
		q.congested = true
		q.User.Congestion(true)
	}
}

// Backlog returns the number of messages held.
func (q *Queue) Backlog() int { return q.ordered.len() + q.urgent.len() }

// Unsent returns the number of messages awaiting transmission.
func (q *Queue) Unsent() int { return q.Backlog() - q.Unacknowledged() }

// Unacknowledged returns the number of messages awaiting acknowledgement.
func (q *Queue) Unacknowledged() int { return q.ordered.sent + q.urgent.sent }

// Congested reports whether congestion has begun and has not yet abated.
func (q *Queue) Congested() bool { return q.congested }

// Mark returns the current end of the queue.
func (q *Queue) Mark() Mark { return q.entered }

// Cleared reports whether every message before the mark, other than urgent ones, has left the queue.
func (q *Queue) Cleared(m Mark) bool { return q.left >= m }

// Oldest returns when the first unacknowledged message was sent or, if there
// is none, when the next unsent one was queued. The queue must not be empty.
func (q *Queue) Oldest() time.Duration { return q.first().at(0).at }

// first returns the lane whose first message is the queue's.
func (q *Queue) first() *lane {
	if q.urgent.sent > 0 && q.places[0] <= q.ordered.gone || q.ordered.sent == 0 && q.urgent.len() > 0 {
		return &q.urgent
	}
	return &q.ordered
}

// Transmit returns the next unsent message, which then awaits acknowledgement.
func (q *Queue) Transmit(now time.Duration) []byte {
	r := q.TransmitAlike(now, 1, 0)
	return slices.Clip(r.Octets[q.Headroom:])
}

// TransmitAlike is Transmit for a run of messages that were queued at one moment, as
// those of a batch are. It takes at least one, and no more than a number of
// messages or, if it can, of octets.
func (q *Queue) TransmitAlike(now time.Duration, messages, octets int) Run {
	l := &q.ordered
	if q.urgent.unsent() > 0 {
		l, messages, q.places = &q.urgent, 1, append(q.places, q.ordered.gone+uint64(q.ordered.sent))
	}
	entries := l.entries.live[l.sent:]
	queued, start, n := entries[0].at, entries[0].start, 0
	for entries = entries[:min(messages, len(entries))]; n < len(entries); n++ {
		e := &entries[n]
		if n > 0 && (e.at != queued || int(e.start-start) >= octets) {
			break
		}
		e.at = now
	}
	q.transmitted += n
	q.spend(n, now)
	l.sent += n
	if q.Transit != nil {
		q.Transit.ObserveMany(now-queued, n)
	}
	return Run{l.octets.live[start-l.popped : l.startOf(l.sent)-l.popped], entries[:n]}
}

// Run is consecutive messages of a queue, which are transmitted together.
type Run struct {
	// Octets has them back to back, each after its headroom.
	Octets  []byte
	entries []entry
}

// Len returns the number of messages.
func (r Run) Len() int { return len(r.entries) }

// Length returns the length of message i with its headroom.
func (r Run) Length(i int) int { return int(r.entries[i].length) }

// Sent returns an unacknowledged message, counting from the oldest as 0.
func (q *Queue) Sent(i int) []byte {
	for earlier, place := range q.places {
		if at := int(place-q.ordered.gone) + earlier; at == i {
			return q.urgent.message(q.urgent.at(earlier))
		} else if at > i {
			return q.ordered.message(q.ordered.at(i - earlier))
		}
	}
	return q.ordered.message(q.ordered.at(i - len(q.places)))
}

// Acknowledge frees the n oldest unacknowledged messages.
func (q *Queue) Acknowledge(n int) {
	if q.urgent.sent == 0 && q.management == 0 {
		q.ordered.pop(n)
		q.left, n = q.left+Mark(n), 0
	}
	q.removeSent(n, nil)
}

// DropSent drops the n oldest unacknowledged messages.
func (q *Queue) DropSent(n int, why event.Discard) {
	q.removeSent(n, func(msg []byte) { q.User.Discarded(why, msg) })
}

// TakeUnsent removes the unsent messages, in order.
func (q *Queue) TakeUnsent(each func(msg []byte)) {
	for _, from := range []*lane{&q.urgent, &q.ordered} {
		cut := from.cutUnsent()
		for i := range cut.len() {
			q.leave(cut.at(i).class)
			if each != nil {
				each(cut.message(cut.at(i)))
			}
		}
	}
	q.abate()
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
	reasonable := accepted.Bits > 0 && missing <= q.Unacknowledged() && accepted.Value>>lastSent.Bits == 0
	if reasonable {
		q.Acknowledge((q.Unacknowledged() - missing) & int(mask))
	} else {
		missing = 0
	}
	q.DropSent(q.Unacknowledged()-missing, event.Unconfirmed)
	q.removeSent(missing, each)
	q.TakeUnsent(each)
	return reasonable
}

// removeSent removes the n oldest unacknowledged messages, and passes them to each unless that is nil.
func (q *Queue) removeSent(n int, each func(msg []byte)) {
	// each may queue a message here, so it is given a copy.
	var msg []byte
	for range n {
		from := q.first()
		if from == &q.urgent {
			q.places = q.places[1:]
		}
		if each != nil {
			msg = append(msg[:0], from.message(from.at(0))...)
		}
		q.leave(from.at(0).class)
		from.pop(1)
		if each != nil {
			each(msg)
		}
	}
	q.abate()
}

// leave counts a message out of the queue.
func (q *Queue) leave(class Class) {
	if class != Urgent {
		q.left++
	}
	if class == Management {
		q.management--
	}
}

// abate ends congestion if the backlog is down to the abatement threshold, and the queue is not stalled.
func (q *Queue) abate() {
	if q.Backlog() == 0 {
		q.keepUp()
	}
	if q.congested && !q.stalled && q.Backlog() <= q.limits().Abate {
		q.congested = false
		q.User.Congestion(false)
	}
}
