package level2

import "time"

// entry is a queued message. A ring keeps an entry's buffer after the message
// has gone, so that a steady flow allocates nothing.
type entry struct {
	msg    []byte
	at     time.Duration
	urgent bool
}

// idleRingSize is the largest ring that is kept once it empties; a larger one
// is the remains of a burst.
const idleRingSize = 1 << 14

type ring struct {
	entries   []entry // a power of two in length
	head, len int
}

func (r *ring) front() *entry { return &r.entries[r.head] }

func (r *ring) at(i int) *entry { return &r.entries[(r.head+i)&(len(r.entries)-1)] }

// push returns a slot at the back, with a buffer to reuse.
func (r *ring) push() *entry {
	if r.len == len(r.entries) {
		grown := make([]entry, max(4, 2*r.len))
		n := copy(grown, r.entries[r.head:])
		copy(grown[n:], r.entries[:r.head])
		r.entries, r.head = grown, 0
	}
	r.len++
	return &r.entries[(r.head+r.len-1)&(len(r.entries)-1)]
}

// pop removes the front entry, which stays valid until the next push.
func (r *ring) pop() *entry {
	e := r.front()
	r.head = (r.head + 1) & (len(r.entries) - 1)
	if r.len--; r.len == 0 {
		r.head = 0 // reusing the first slots keeps few buffers in use
		if len(r.entries) > idleRingSize {
			r.entries = nil
		}
	}
	return e
}
