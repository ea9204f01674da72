// Package traffic makes numbered test messages, in the manner of Q.782 §2.3,
// and accounts for each one.
package traffic

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// HeaderLen is for the message's number and the length of what follows.
const HeaderLen = 6

// Stream is the test traffic of one signalling relation, in one direction.
type Stream struct {
	OPC, DPC msu.PointCode
	// SLSCount is the number of SLS values that the messages take in turn.
	SLSCount int
	// Rotated allows for an SLS that changes on the way, as in ANSI networks.
	Rotated bool
	// Priority is that of every message.
	Priority msu.Priority
	// Length gives the octets of filler in message n.
	Length func(n uint32) int

	Counts
	seen []uint64
	// next holds, for each SLS, one more than the highest number received.
	next    []uint32
	scratch []byte
}

// Counts are the results so far.
type Counts struct {
	Sent, Received                    int
	Duplicated, Misordered, Corrupted int
}

// Missing returns the messages that are lost, or still on their way.
func (c Counts) Missing() int { return c.Sent - c.Received }

// Add returns the sum of two sets of counts.
func (c Counts) Add(o Counts) Counts {
	return Counts{c.Sent + o.Sent, c.Received + o.Received, c.Duplicated + o.Duplicated, c.Misordered + o.Misordered, c.Corrupted + o.Corrupted}
}

// Perfect reports whether every message arrived once, whole and in order.
func (c Counts) Perfect() bool { return c == Counts{Sent: c.Sent, Received: c.Sent} }

func (c Counts) String() string {
	return fmt.Sprintf("sent %d, received %d, lost %d, duplicated %d, misordered %d, corrupted %d",
		c.Sent, c.Received, c.Missing(), c.Duplicated, c.Misordered, c.Corrupted)
}

// Varied is a Length that takes every value up to a 272-octet ITU SIF.
func Varied(n uint32) int { return int(n*37) % (272 - 4 - HeaderLen + 1) }

// Short is a Length like that of call control messages.
func Short(n uint32) int { return int(n*7) % 31 }

func (s *Stream) message(n uint32) mtp3.Message {
	length := s.Length(n)
	s.scratch = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint32(s.scratch[:0], n), uint16(length))
	for i := range length {
		s.scratch = append(s.scratch, byte(n)+byte(i)) // unlike zeros, this shows one message's tail on another
	}
	return mtp3.Message{SI: msu.MTPTester, OPC: s.OPC, DPC: s.DPC, SLS: msu.SLS(int(n) % s.SLSCount), Data: s.scratch, Priority: s.Priority}
}

// Send offers the next message. One that is refused does not count as sent.
func (s *Stream) Send(send func(mtp3.Message) error) error {
	err := send(s.message(uint32(s.Sent)))
	if err == nil {
		s.Sent++
	}
	return err
}

// Number returns the number in a test message's data.
func Number(data []byte) (uint32, bool) {
	if len(data) < HeaderLen {
		return 0, false
	}
	return binary.LittleEndian.Uint32(data), true
}

// Arrived reports whether message n has been received.
func (s *Stream) Arrived(n uint32) bool {
	return int(n/64) < len(s.seen) && s.seen[n/64]&(1<<(n%64)) != 0
}

// Receive accounts for a message.
func (s *Stream) Receive(m mtp3.Message) {
	n, ok := Number(m.Data)
	if s.Rotated {
		m.SLS = msu.SLS(int(n) % s.SLSCount)
	}
	if want := s.message(n); !ok || int(n) >= s.Sent || m.OPC != want.OPC || m.DPC != want.DPC || m.SLS != want.SLS || !bytes.Equal(m.Data, want.Data) {
		s.Corrupted++
		return
	}
	if s.Arrived(n) {
		s.Duplicated++
		return
	}
	for int(n/64) >= len(s.seen) {
		s.seen = append(s.seen, 0)
	}
	s.seen[n/64] |= 1 << (n % 64)
	s.Received++
	if s.next == nil {
		s.next = make([]uint32, s.SLSCount)
	}
	if n < s.next[m.SLS] {
		s.Misordered++
	}
	s.next[m.SLS] = max(s.next[m.SLS], n+1)
}
