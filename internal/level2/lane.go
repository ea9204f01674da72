package level2

import "time"

// lane is messages that keep their order, those that have been transmitted
// first. They are stored back to back, so that a steady flow allocates nothing
// and a long queue gives the garbage collector nothing to scan.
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

type entry struct {
	// at is when the message was queued or, once it has been, transmitted.
	at time.Duration
	// start is the value of pushed before the message.
	start  uint32
	length uint16
	class  Class
}

func (l *lane) len() int { return len(l.entries.live) }

func (l *lane) unsent() int { return l.len() - l.sent }

func (l *lane) at(i int) *entry { return &l.entries.live[i] }

// message is valid until the lane is next pushed or popped.
func (l *lane) message(e *entry) []byte {
	return l.octets.live[e.start-l.popped:][:e.length:e.length]
}

func (l *lane) push(msg []byte, class Class, now time.Duration) {
	e := &l.entries.extend(1)[0]
	e.at, e.start, e.length, e.class = now, l.pushed, uint16(len(msg)), class
	copy(l.octets.extend(len(msg)), msg)
	l.pushed += uint32(len(msg))
}

// Storage beyond these sizes is the remains of a burst, and goes once it is empty.
const (
	idleEntries = 1 << 15
	idleOctets  = 1 << 20
)

// pop removes the first n messages, which have been transmitted.
func (l *lane) pop(n int) {
	end := l.pushed
	if n < l.len() {
		end = l.at(n).start
	}
	l.octets.drop(int(end-l.popped), idleOctets)
	l.entries.drop(n, idleEntries)
	l.popped, l.sent, l.gone = end, l.sent-n, l.gone+uint64(n)
}

// cutUnsent removes the unsent messages, and returns them as a lane of their own.
func (l *lane) cutUnsent() (cut lane) {
	for i := l.sent; i < l.len(); i++ {
		cut.push(l.message(l.at(i)), l.at(i).class, 0)
	}
	l.pushed -= cut.pushed
	l.octets.live = l.octets.live[:l.pushed-l.popped]
	l.entries.live = l.entries.live[:l.sent]
	l.pop(0)
	return cut
}

// fifo is a run of items that moves along its storage, and goes back to the
// start when it reaches the end.
type fifo[T any] struct{ storage, live []T }

// extend returns room for n more items.
func (f *fifo[T]) extend(n int) []T {
	length := len(f.live)
	if length+n > cap(f.live) {
		f.rewind(n)
	}
	f.live = f.live[:length+n]
	return f.live[length:]
}

// rewind leaves the storage at most half full, so that it is seldom needed.
func (f *fifo[T]) rewind(room int) {
	if needed := 2 * (len(f.live) + room); needed > len(f.storage) {
		f.storage = make([]T, max(needed, 2*len(f.storage)))
	}
	f.live = f.storage[:copy(f.storage, f.live)]
}

func (f *fifo[T]) drop(n, idle int) {
	if f.live = f.live[n:]; len(f.live) == 0 {
		if len(f.storage) > idle {
			f.storage = nil
		}
		f.live = f.storage[:0]
	}
}
