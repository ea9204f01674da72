//go:build linux

package load

// As much of RFC 4666 as an ASP needs. Its routing context is its point code.

import (
	"encoding/binary"
	"fmt"

	"github.com/stpd/stpd/tests/internal/m3uawire"
)

type m3uaSession struct {
	link   *Link
	active bool
}

// M3UA is the Protocol of that name.
func M3UA(l *Link) Session { return &m3uaSession{link: l} }

func (s *m3uaSession) Open() { s.link.Write(m3uawire.Encode("ASPUP")) }

func (s *m3uaSession) Close() {
	if s.active {
		s.link.Failures++
	}
	s.active = false
}

func (s *m3uaSession) Ready() bool { return s.active }

func (s *m3uaSession) Tick() {}

func (s *m3uaSession) Flush() {}

func (s *m3uaSession) Receive(m []byte) {
	if d, isData := m3uawire.ReadData(m); isData {
		s.link.deliver(d.User)
		return
	}
	switch [2]byte(m[2:]) {
	case m3uawire.Types["ASPUP_ACK"]:
		s.link.Write(m3uawire.Encode(fmt.Sprint("ASPAC mode=1 rc=", s.link.point.Code)))
	case m3uawire.Types["ASPAC_ACK"]:
		s.active, s.link.point.Allowed = true, true
	case m3uawire.Types["ERR"]:
		s.link.generator.Strays++
	}
}

func (s *m3uaSession) Send(msu []byte) {
	l := s.link
	dialect := &l.generator.Dialect
	label, bits := binary.LittleEndian.Uint64(msu)>>8, dialect.PointCodeBits
	l.out = m3uawire.AppendData(l.out, l.point.Code, m3uawire.Data{
		DPC: uint32(label & (1<<bits - 1)), OPC: uint32(label >> bits & (1<<bits - 1)), SLS: uint8(label >> (2 * bits) & (1<<dialect.SLSBits - 1)),
		SI: msu[0] & 15, NI: msu[0] >> 6, User: msu[l.generator.headerLen:],
	})
	l.touch()
}
