// Package frames carries messages between a protocol core and its transport
// in batches, so that one system call can move many.
package frames

import (
	"iter"
	"slices"
)

// Stream is an SCTP stream number. Other transports ignore it.
type Stream uint16

// UnknownStream marks a received message whose transport does not tell.
const UnknownStream = ^Stream(0)

// Batch is a run of messages stored back to back.
type Batch struct {
	// Bytes holds the messages. Append one to it, then call End.
	Bytes []byte
	ends  []end
}

type end struct {
	offset int32
	stream Stream
}

// The size at which a batch is worth sending, and at which filling it any
// further would keep other links waiting.
const (
	fullOctets   = 64 << 10
	fullMessages = 1024
)

// End closes the message most recently appended to Bytes.
func (b *Batch) End(stream Stream) { b.ends = append(b.ends, end{int32(len(b.Bytes)), stream}) }

// Add adds a message, and returns it to be filled in.
func (b *Batch) Add(stream Stream, length int) []byte {
	start := len(b.Bytes)
	b.Bytes = slices.Grow(b.Bytes, length)[:start+length]
	b.End(stream)
	return b.Bytes[start:]
}

// Room returns how many more messages and octets would fill the batch.
func (b *Batch) Room() (messages, octets int) {
	return fullMessages - len(b.ends), fullOctets - len(b.Bytes)
}

// Len returns the number of messages.
func (b *Batch) Len() int { return len(b.ends) }

// Full reports whether the batch should take no more messages.
func (b *Batch) Full() bool { return len(b.Bytes) >= fullOctets || len(b.ends) >= fullMessages }

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() { b.Bytes, b.ends = b.Bytes[:0], b.ends[:0] }

// All yields each message with its stream.
func (b *Batch) All() iter.Seq2[Stream, []byte] {
	return func(yield func(Stream, []byte) bool) {
		var start int32
		for _, e := range b.ends {
			if !yield(e.stream, b.Bytes[start:e.offset:e.offset]) {
				return
			}
			start = e.offset
		}
	}
}
