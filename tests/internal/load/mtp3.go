//go:build linux

package load

// As much of Q.704 and Q.707 as keeps an STP content.

import (
	"fmt"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// Counts counts management messages by their heading.
type Counts [256]int

// Of returns the count of a kind, such as TFP.
func (c *Counts) Of(kind string) int { return c[newMessage(kind).Heading] }

func newMessage(kind string) mtp3wire.Message {
	m, known := mtp3wire.New(kind)
	if !known {
		panic(fmt.Sprintf("there is no message %q", kind))
	}
	return m
}

// Encode returns a management message from the link's point to the STP.
func (l *Link) Encode(kind string, fields mtp3wire.Message) []byte {
	g, m := l.generator, newMessage(kind)
	fields.Kind, fields.SI, fields.Heading = m.Kind, m.SI, m.Heading
	fields.NI, fields.OPC, fields.DPC = NI, l.point.Code, g.STP
	if g.Dialect == mtp3wire.ANSI {
		fields.Priority = 3
	}
	return g.Dialect.Encode(fields)
}

func (s *M2PASession) beginTest() {
	if s.link.generator.Relayed {
		s.tested, s.answered = true, true
		return
	}
	s.Send(s.link.Encode("SLTM", mtp3wire.Message{SLC: s.link.slc, Data: []byte("load")}))
}

// OrderChangeover takes the link out of service, and says so only by an order
// on another link.
func (s *M2PASession) OrderChangeover(via *Link) {
	s.Close()
	via.session.Send(s.link.Encode("XCO", mtp3wire.Message{SLC: s.link.slc, FSN: s.accepted}))
	via.generator.flush()
}

func (s *M2PASession) receiveMSU(msu []byte) {
	const flowControl, transfer = 3, 4
	g := s.link.generator
	if len(msu) <= g.headerLen {
		g.Strays++
		return
	}
	si, heading := msu[0]&15, msu[g.headerLen]
	if si > 2 {
		s.link.deliver(msu[g.headerLen:])
		return
	}
	if si == 0 {
		s.link.point.Heard[heading]++
	}
	// Those that come in millions need no answer.
	if group := heading & 15; si != 0 || group != transfer && group != flowControl {
		s.manage(g.Dialect.Decode(msu))
	}
}

func (s *M2PASession) manage(m mtp3wire.Message) {
	// A message may have come by way of another point.
	point, wasReady := s.link.generator.byCode[m.DPC], s.Ready()
	if point == nil || int(m.SLC) >= len(point.Links) {
		return
	}
	subject := point.Links[m.SLC]
	switch m.Kind {
	case "SLTM":
		answer := subject.Encode("SLTA", m)
		answer[0] = answer[0]&^15 | byte(m.SI)
		s.Send(answer)
		s.answered = true
	case "SLTA":
		s.tested = true
	case "TRA":
		point.Allowed = true
	case "CBD":
		s.Send(subject.Encode("CBA", m))
	case "XCO", "COO", "ECO":
		failed := subject.M2PA()
		if failed.OrderedAt = s.link.generator.now; failed.phase == inService {
			failed.Close()
		}
		if m.FSN = failed.accepted; s.phase == inService {
			s.Send(subject.Encode("XCA", m))
		}
	case "XCA", "COA", "ECA":
		subject.M2PA().AnsweredAt = s.link.generator.now
	}
	if s.Ready() && !wasReady && s.isAlone() {
		s.Send(s.link.Encode("TRA", mtp3wire.Message{}))
	}
}

func (s *M2PASession) isAlone() bool {
	for _, l := range s.link.point.Links {
		if l != s.link && l.Ready() {
			return false
		}
	}
	return true
}
