package traffic

// Proving a route: one point sends a stream, and the other returns it.

import (
	"time"

	"github.com/stpd/stpd/mtp3"
)

// A returned message has the top bit of its number set, so that two points
// which both echo cannot keep it going round.
const returnedOctet, returnedBit = 3, 0x80

// Returned reports whether a test message is on its way back.
func Returned(m mtp3.Message) bool {
	return len(m.Data) >= HeaderLen && m.Data[returnedOctet]&returnedBit != 0
}

// Turn reverses a test message's direction, in place.
func Turn(m mtp3.Message) mtp3.Message {
	m.OPC, m.DPC = m.DPC, m.OPC
	m.Data[returnedOctet] ^= returnedBit
	return m
}

// Proof is a stream that comes back, with its round trip times.
type Proof struct {
	Stream
	Total, Longest time.Duration
	sentAt         []time.Duration
}

// SendAt is Send at a time.
func (p *Proof) SendAt(now time.Duration, send func(mtp3.Message) error) error {
	err := p.Send(send)
	if err == nil {
		p.sentAt = append(p.sentAt, now)
	}
	return err
}

// ReturnAt accounts for a message that has Returned.
func (p *Proof) ReturnAt(now time.Duration, m mtp3.Message) {
	before := p.Received
	p.Receive(Turn(m))
	if p.Received > before {
		n, _ := Number(m.Data)
		p.Total, p.Longest = p.Total+now-p.sentAt[n], max(p.Longest, now-p.sentAt[n])
	}
}
