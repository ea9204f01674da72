package simnet

import (
	"time"

	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/shell/traffic"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// Stream is test traffic from one node to another.
type Stream struct {
	traffic.Stream
	From, To *Node
	// Period is the time between messages.
	Period time.Duration
	// SentAt holds when each message was sent.
	SentAt []time.Duration
	// Losses holds why messages were dropped, by number. One that was dropped as
	// unconfirmed may have arrived all the same.
	Losses map[uint32]Loss
	// Refused counts the messages that the sender's MTP would not take.
	Refused int
	// Overtaken lists the messages that arrived after a later one of their SLS.
	Overtaken []Arrival

	ticker *timer.Timer
}

// Loss says when, where and why a message was dropped.
type Loss struct {
	At        time.Duration
	Node, Why string
}

// Arrival is the delivery of a message.
type Arrival struct {
	At     time.Duration
	Number uint32
}

// Stream returns the stream between two nodes, which at first is stopped.
func (n *Network) Stream(from, to *Node) *Stream {
	if s := n.streamOf(from.Code, to.Code); s != nil {
		return s
	}
	s := &Stream{From: from, To: to, Period: 25 * time.Millisecond, Losses: map[uint32]Loss{},
		Stream: traffic.Stream{OPC: from.Code, DPC: to.Code, SLSCount: 1 << n.Dialect.SLSBits, Length: traffic.Short,
			Rotated: n.Dialect == mtp3wire.ANSI}}
	s.ticker = n.Clock.New(func() {
		s.Start()
		s.Burst(1)
	})
	n.Streams = append(n.Streams, s)
	return s
}

func (n *Network) streamOf(opc, dpc msu.PointCode) *Stream {
	for _, s := range n.Streams {
		if s.OPC == opc && s.DPC == dpc {
			return s
		}
	}
	return nil
}

// Start sends a message every Period.
func (s *Stream) Start() { s.ticker.Start(s.Period) }

// Stop stops sending.
func (s *Stream) Stop() { s.ticker.Stop() }

// Running reports whether the stream is started.
func (s *Stream) Running() bool { return s.ticker.Running() }

// Burst offers messages at once, whether or not the destination is paused.
func (s *Stream) Burst(count int) {
	for i := 0; i < count && s.From.Running(); i++ {
		if s.Send(s.From.transfer) == nil {
			s.SentAt = append(s.SentAt, s.From.network.Clock.Now())
		} else {
			s.Refused++
			delete(s.Losses, uint32(s.Sent)) // its number will be used again
		}
	}
}

// Unexplained lists the messages that have neither arrived nor been counted as
// discarded.
func (s *Stream) Unexplained() []uint32 {
	var numbers []uint32
	for n := range uint32(s.Sent) {
		if _, counted := s.Losses[n]; !counted && !s.Arrived(n) {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

// Identify returns the stream and number of a test message, or nil.
func (n *Network) Identify(m mtp3wire.Message) (*Stream, uint32) {
	number, numbered := traffic.Number(m.Data)
	if m.Kind != mtp3wire.Traffic || m.SI == uint32(msu.SCCP) || !numbered {
		return nil, 0
	}
	return n.streamOf(msu.PointCode(m.OPC), msu.PointCode(m.DPC)), number
}

// Explain records why a message was dropped, if it is a test message.
func (n *Network) Explain(msg []byte, loss Loss) {
	if n.Lost != nil {
		n.Lost(msg, loss)
	}
	if s, number := n.Identify(n.Dialect.Decode(msg)); s != nil {
		s.Losses[number] = loss
	}
}

func (n *Network) deliver(m mtp3.Message) {
	s := n.streamOf(m.OPC, m.DPC)
	if s == nil {
		panic("a message arrived that nobody sent")
	}
	before := s.Misordered
	if s.Receive(m); s.Misordered > before {
		number, _ := traffic.Number(m.Data)
		s.Overtaken = append(s.Overtaken, Arrival{n.Clock.Now(), number})
	}
}
