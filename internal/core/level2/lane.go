package level2

import (
	"slices"
	"time"
)

// lane is a queue of messages that keep their order, those that have been transmitted first. They are
// stored back to back, so that a steady flow allocates nothing and a long queue gives the garbage
// collector nothing to scan.
type lane struct {
	octets  fifo[byte]
	entries fifo[entry]
	// pushed and popped count octets, and wrap round.
	pushed, popped uint32
	// sent counts the messages at the front that have been transmitted, and gone
	// those that have been popped.
	sent int
	gone uint64
}

// entry describes one message in a lane.
type entry struct {
	// at is when the message was queued or, once it has been, transmitted.
	at time.Duration
	// start is the value of pushed before the message and its headroom.
	start    uint32
	length   uint16
	headroom uint8
	class    Class
}

func (l *lane) len() int { return len(l.entries.live) }

func (l *lane) unsent() int { return l.len() - l.sent }

func (l *lane) at(i int) *entry { return &l.entries.live[i] }

// message returns an entry's message, which is valid until the lane is next pushed or popped.
func (l *lane) message(e *entry) []byte {
	return l.octets.live[e.start-l.popped:][e.headroom:e.length:e.length]
}

// fits reports whether push can take a length without reserve.
func (l *lane) fits(length int) bool {
	return len(l.entries.live) < cap(l.entries.live) && length <= cap(l.octets.live)-len(l.octets.live)
}

func (l *lane) reserve(length int) {
	l.entries.reserve(1)
	l.octets.reserve(length)
}

// push adds a message, and returns the place to copy it to. The length includes its headroom.
func (l *lane) push(length int, headroom uint8, class Class, now time.Duration) []byte {
	l.entries.live = l.entries.live[:len(l.entries.live)+1]
	e := &l.entries.live[len(l.entries.live)-1]
	e.at, e.start, e.length, e.headroom, e.class = now, l.pushed, uint16(length), headroom, class
	l.pushed += uint32(length)
	start := len(l.octets.live)
	l.octets.live = l.octets.live[:start+length]
	return l.octets.live[start+int(headroom):]
}

// Storage beyond these sizes is the remains of a burst, and goes once it is empty.
const (
	idleEntries = 1 << 15
	idleOctets  = 1 << 20
)

// startOf returns the start of message i or, beyond the last, of the one that would be pushed next.
func (l *lane) startOf(i int) uint32 {
	if i < l.len() {
		return l.at(i).start
	}
	return l.pushed
}

// pop removes the first n messages, which have been transmitted.
func (l *lane) pop(n int) {
	end := l.startOf(n)
	l.octets.drop(int(end-l.popped), idleOctets)
	l.entries.drop(n, idleEntries)
	l.popped, l.sent, l.gone = end, l.sent-n, l.gone+uint64(n)
}

// cutUnsent removes the unsent messages, and returns them as a lane of their own.
func (l *lane) cutUnsent() (cut lane) {
	cut.popped = l.startOf(l.sent)
	kept := cut.popped - l.popped
	cut.octets.live, cut.entries.live = slices.Clone(l.octets.live[kept:]), slices.Clone(l.entries.live[l.sent:])
	l.pushed, l.octets.live, l.entries.live = cut.popped, l.octets.live[:kept], l.entries.live[:l.sent]
	l.pop(0)
	return cut
}

// dropUnsent removes the first n unsent messages. The transmitted ones before them
// move up, as they are the fewer.
func (l *lane) dropUnsent(n int) {
	sentOctets, gap := l.startOf(l.sent)-l.popped, l.startOf(l.sent+n)-l.startOf(l.sent)
	copy(l.octets.live[gap:], l.octets.live[:sentOctets])
	copy(l.entries.live[n:], l.entries.live[:l.sent])
	l.octets.drop(int(gap), idleOctets)
	l.entries.drop(n, idleEntries)
	l.popped += gap
	for i := range l.sent {
		l.at(i).start += gap
	}
}

// fifo is a run of items that moves along its storage, and goes back to the
// start when it reaches the end.
type fifo[T any] struct{ storage, live []T }

// reserve makes room after the live items. If it has to move them, it leaves the
// storage at most half full, so that it seldom has to.
func (f *fifo[T]) reserve(room int) {
	if len(f.live)+room <= cap(f.live) {
		return
	}
	if needed := 2 * (len(f.live) + room); needed > len(f.storage) {
		f.storage = make([]T, max(needed, 2*len(f.storage)))
	}
	f.live = f.storage[:copy(f.storage, f.live)]
}

// drop removes the first n items. If none is left, storage for more than idle items is freed.
func (f *fifo[T]) drop(n, idle int) {
	f.live = f.live[n:]
	if len(f.live) == 0 {
		if len(f.storage) > idle {
			f.storage = nil
		}
		f.live = f.storage[:0]
	}
}
