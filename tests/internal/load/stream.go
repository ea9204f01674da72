//go:build linux

package load

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// MSULen is the length of a test message, from its SIO on.
const MSULen = 40

// The places of the fields in a test message's user data.
const (
	streamAt = 0
	flowAt   = 4
	numberAt = 8
	timeAt   = 12
	checkAt  = 20
	dataEnd  = 28

	testerSI = 8
	// probe is the flow of a message that may be lost.
	probe = math.MaxUint32
)

// flow is the messages with one label, which must stay in order.
type flow struct {
	header         [8]byte
	link           *Link
	next, expected uint32
}

// Stream is numbered traffic, which takes its flows in turn.
type Stream struct {
	// Rate is in messages a second; Unlimited sends as fast as they arrive.
	Rate float64
	// InFlight, if set, is the most that may have been sent and not arrived.
	InFlight int
	Tally
	// Transit has the times from sending to arrival.
	Transit Histogram

	generator *Generator
	id        uint32
	flows     []flow
	turn      int
	// skipped counts the messages that a later one has overtaken.
	skipped int
	// paidUntil is the time up to which the Rate has been met.
	paidUntil time.Duration
	probed    bool
	titled    *titled
}

// Unlimited is a Rate.
const Unlimited = math.MaxFloat32

// Tally counts a stream's messages.
type Tally struct {
	Sent, Received int
	// Disordered messages came twice, or after a later one of their flow.
	Disordered int
}

// NewStream returns a stream with no flows, and a Rate of 0.
func (g *Generator) NewStream() *Stream {
	s := &Stream{generator: g, id: uint32(len(g.streams))}
	g.streams = append(g.streams, s)
	return s
}

// AddFlows adds flows to the destinations in turn, over all the point's links.
func (s *Stream) AddFlows(count int, from *Point, destinations ...uint32) *Stream {
	dialect := s.generator.Dialect
	for i := range count {
		sls := i % (1 << dialect.SLSBits)
		f := flow{link: from.Links[sls%len(from.Links)]}
		copy(f.header[:], dialect.Encode(mtp3wire.Message{Kind: mtp3wire.Traffic, SI: testerSI, NI: NI,
			OPC: from.Code, DPC: destinations[i%len(destinations)], SLS: uint32(sls)}))
		s.flows = append(s.flows, f)
	}
	return s
}

const (
	// mostAtOnce lets the STP start on some messages while more are being made.
	mostAtOnce = 2048
	// A generator that has been held up makes good no more than this of its time.
	mostArrears = 20 * time.Millisecond
	// mostUnwritten bounds what waits for an STP that does not read.
	mostUnwritten = 1 << 20
)

// offer sends what is due, and returns how long it is until more will be.
func (s *Stream) offer() time.Duration {
	now := s.generator.now
	if s.Rate == 0 {
		s.paidUntil = now
		return Patience
	}
	s.paidUntil = max(s.paidUntil, now-max(mostArrears, 2*s.timeFor(1)))
	due := int(min((now-s.paidUntil).Seconds()*s.Rate, mostAtOnce))
	if s.InFlight > 0 {
		room := s.InFlight - (s.Sent - s.Received - s.skipped)
		if due = min(due, room); room <= 0 {
			return Patience
		}
	}
	s.paidUntil += s.timeFor(due)
	s.send(due)
	if due == mostAtOnce || s.Rate == Unlimited {
		return 0
	}
	return max(s.paidUntil+s.timeFor(1)-now, leastWait)
}

func (s *Stream) timeFor(messages int) time.Duration {
	return time.Duration(float64(messages) / s.Rate * float64(time.Second))
}

func (s *Stream) send(count int) {
	for range count {
		if f := &s.flows[s.turn]; f.link.Ready() && len(f.link.out) < mostUnwritten {
			f.link.session.Send(s.compose(&f.header, uint32(s.turn), f.next))
			f.next++
			s.Sent++
		}
		if s.turn++; s.turn == len(s.flows) {
			s.turn = 0
		}
	}
}

func (s *Stream) compose(header *[8]byte, flow, number uint32) []byte {
	g, stream := s.generator, s.id
	*(*[8]byte)(g.msu[:]) = *header
	msu, data := g.msu[:], (*[dataEnd]byte)(g.msu[g.headerLen:])
	if s.titled != nil {
		msu = s.titled.next(header[:g.headerLen], uint32(s.Sent))
		data = (*[dataEnd]byte)(msu[len(msu)-dataEnd:])
	}
	binary.LittleEndian.PutUint32(data[streamAt:], stream)
	binary.LittleEndian.PutUint32(data[flowAt:], flow)
	binary.LittleEndian.PutUint32(data[numberAt:], number)
	binary.LittleEndian.PutUint64(data[timeAt:], uint64(g.now))
	binary.LittleEndian.PutUint64(data[checkAt:], check(stream, flow, number, g.now))
	return msu
}

func check(stream, flow, number uint32, sentAt time.Duration) uint64 {
	return ^(uint64(flow)<<32 | uint64(number)) + uint64(stream) + uint64(sentAt)
}

// deliver checks the user data of a test message.
func (l *Link) deliver(data []byte) {
	g := l.generator
	grown := len(data) - TitledLen
	if grown >= 0 {
		data = data[len(data)-dataEnd:]
	} else if len(data) != MSULen-g.headerLen {
		g.Strays++
		return
	}
	stream, index := binary.LittleEndian.Uint32(data[streamAt:]), binary.LittleEndian.Uint32(data[flowAt:])
	number, sentAt := binary.LittleEndian.Uint32(data[numberAt:]), time.Duration(binary.LittleEndian.Uint64(data[timeAt:]))
	if binary.LittleEndian.Uint64(data[checkAt:]) != check(stream, index, number, sentAt) || int(stream) >= len(g.streams) {
		g.Strays++
		return
	}
	s := g.streams[stream]
	if s.titled != nil && s.titled.grows != grown && s.titled.grows != AnyGrowth {
		g.Strays++
		return
	} else if index == probe {
		s.probed = true
		return
	}
	l.point.Received++
	s.Received++
	s.Transit.Add(g.now - sentAt)
	if f := &s.flows[index]; number < f.expected {
		s.Disordered++
		s.skipped = max(s.skipped-1, 0)
	} else {
		s.skipped += int(number - f.expected)
		f.expected = number + 1
	}
}

// AwaitRoute waits until a message like the stream's gets through.
func (s *Stream) AwaitRoute() error {
	g, f, next := s.generator, &s.flows[len(s.flows)-1], time.Duration(0)
	s.probed = false
	return g.Until("a message to get through", func() bool {
		if g.now >= next && f.link.Ready() {
			next = g.now + sweepPeriod
			f.link.session.Send(s.compose(&f.header, probe, 0))
		}
		return s.probed
	})
}

// Settled reports whether the last message of every flow has arrived.
func (s *Stream) Settled() bool {
	return !slices.ContainsFunc(s.flows, func(f flow) bool { return f.expected != f.next })
}

// Finish stops the stream, and waits for the rest to arrive, until none has for
// the time given. It reports any loss, disorder or damage.
func (s *Stream) Finish(silence time.Duration) error {
	g := s.generator
	s.Rate = 0
	for last, end := -1, time.Duration(0); s.Received < s.Sent && (s.Received != last || g.now < end); g.Run(time.Millisecond) {
		if s.Received != last {
			last, end = s.Received, g.now+silence
		}
	}
	if s.Received != s.Sent || s.Disordered > 0 || g.Strays > 0 {
		return fmt.Errorf("of %d messages, %d were lost, %d repeated or out of order, and %d damaged",
			s.Sent, max(s.Sent-s.Received, 0), s.Disordered, g.Strays)
	}
	return nil
}
