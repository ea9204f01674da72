// Package frames carries messages between a protocol core and its transport in batches, so that one
// system call can move many. A Batch keeps its messages in order, each with its SCTP stream.
package frames

import (
	"encoding/binary"
	"fmt"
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
	ends  []End
	// More marks a batch that was read from a socket which had more to give.
	More bool
}

// End is where a message ends in Bytes.
type End struct {
	Offset int32
	Stream Stream
}

// The size at which a batch is worth sending, and at which filling it any
// further would keep other links waiting.
const (
	fullOctets   = 64 << 10
	fullMessages = 1024
)

// End closes the message most recently appended to Bytes.
func (b *Batch) End(stream Stream) { b.ends = append(b.ends, End{int32(len(b.Bytes)), stream}) }

// AddEnds closes several messages that have been appended to Bytes, and returns their ends to be filled in.
func (b *Batch) AddEnds(messages int) []End {
	start := len(b.ends)
	b.ends = slices.Grow(b.ends, messages)[:start+messages]
	return b.ends[start:]
}

// Delimit makes the batch a view of the whole messages that data starts with, by
// the length field of their common header (RFC 4165 §2.1, RFC 4666 §3.1).
func (b *Batch) Delimit(data []byte, longest int) (err error) {
	const commonHeaderLen = 8
	ends, end := b.ends[:0], 0
	for end+commonHeaderLen <= len(data) {
		length := binary.BigEndian.Uint32(data[end+4 : end+commonHeaderLen])
		if length < commonHeaderLen || length > uint32(longest) {
			err = fmt.Errorf("the peer sent a message of length %d", length)
			break
		}
		if end+int(length) > len(data) {
			break
		}
		end += int(length)
		ends = append(ends, End{int32(end), UnknownStream})
	}
	b.Bytes, b.ends = data[:end], ends
	return err
}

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

// Load returns the batch's size in messages, counting long ones as the short ones that would fill as
// much of a batch.
func (b *Batch) Load() int { return max(len(b.ends), len(b.Bytes)/(fullOctets/fullMessages)) }

// Full reports whether the batch should take no more messages.
func (b *Batch) Full() bool { return len(b.Bytes) >= fullOctets || len(b.ends) >= fullMessages }

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() { b.Bytes, b.ends = b.Bytes[:0], b.ends[:0] }

// All yields each message with its stream.
func (b *Batch) All() iter.Seq2[Stream, []byte] {
	return func(yield func(Stream, []byte) bool) {
		octets, start := b.Bytes, int32(0)
		for _, e := range b.ends {
			if !yield(e.Stream, octets[start:e.Offset:e.Offset]) {
				return
			}
			start = e.Offset
		}
	}
}
