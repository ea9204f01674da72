package snm

// After the heading, fields are packed from bit 0 upward and padded to an octet.

import (
	"errors"
	"fmt"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

const (
	slcBits      = 4
	codeBits     = 8
	levelBits    = 2
	nibble       = 4
	longestFixed = 8
)

// body is a message's fixed fields, as they are read or written.
type body struct {
	value uint64
	bits  int
}

func (b *body) take(bits int) uint32 {
	field := b.value >> b.bits & (1<<bits - 1)
	b.bits += bits
	return uint32(field)
}

func (b *body) put(field uint32, bits int) {
	b.value |= uint64(field) & (1<<bits - 1) << b.bits
	b.bits += bits
}

func (b *body) octets() int { return (b.bits + 7) / 8 }

// spare returns the bits left in the last octet.
func (b *body) spare() int { return 8*b.octets() - b.bits }

var errShort = errors.New("message is too short")

// Decode reads a whole message. The result's Pattern points into msg.
func Decode(v *variant.Variant, msg []byte) (Message, error) {
	h, ok := v.Header(msg)
	if !ok || len(msg) == v.HeaderLen() {
		return Message{}, errShort
	}
	heading, rest := msg[v.HeaderLen()], msg[v.HeaderLen()+1:]
	m := Message{NI: h.NI, Priority: h.Priority, DPC: h.DPC, OPC: h.OPC, Special: h.SI == msu.SpecialTest && v.SpecialTests}
	if m.Special {
		h.SI = msu.Test
	}
	m.Kind = Kind(h.SI)<<8 | Kind(heading)
	kind := &kinds[m.Kind]
	if kind.name == "" || (kind.shape == cluster || m.Kind == TRW) && !v.Clusters {
		return Message{}, fmt.Errorf("unknown heading %#02x", heading)
	}
	var b body
	for i, octet := range rest[:min(len(rest), longestFixed)] {
		b.value |= uint64(octet) << (8 * i)
	}
	// Some ANSI peers leave out an SLC that would be alone in its octet.
	if m.Kind.AboutLink() && v.SLCInBody && (len(rest) > 0 || kind.shape != link) {
		m.SLC = msu.SLC(b.take(slcBits))
	} else if m.Kind.AboutLink() {
		m.SLC = msu.SLC(h.SLS) & msu.MaxSLC
	}
	patternLen := m.takeFields(v, &b)
	if len(rest) < b.octets()+patternLen {
		return Message{}, errShort
	} else if kind.shape == pattern {
		m.Pattern = rest[b.octets() : b.octets()+patternLen]
	} else if m.Kind == RCT {
		m.Pattern = rest
	}
	return m, nil
}

// takeFields reads the fields that the message's shape has, and returns the length of a link test's
// pattern.
func (m *Message) takeFields(v *variant.Variant, b *body) (patternLen int) {
	switch shape := kinds[m.Kind].shape; shape {
	case empty, link:
	case shortFSN, longFSN:
		m.FSN = b.take(m.Kind.FSNBits())
	case code:
		m.Code = uint8(b.take(codeBits))
	case pattern:
		b.bits = nibble
		patternLen = int(b.take(nibble))
	case route, cluster:
		m.Affected = msu.PointCode(b.take(v.PointCodeBits))
		if shape == cluster {
			m.Affected = m.Affected.Cluster()
		}
		m.SpareSet = b.take(b.spare()) != 0
	case congestion:
		m.Affected, m.Level = msu.PointCode(b.take(v.PointCodeBits)), msu.Priority(b.take(levelBits))
	case userPart:
		m.Affected = msu.PointCode(b.take(v.PointCodeBits))
		b.take(b.spare())
		m.User, m.Cause = msu.SI(b.take(nibble)), Unavailability(b.take(nibble))
	}
	return patternLen
}

// Encode writes a whole message.
func (m Message) Encode(v *variant.Variant) []byte { return m.Append(make([]byte, 0, 16), v) }

// Append writes a whole message at the end of dst. The SLC goes in the label even where it is also in
// the body, as some peers look only there.
func (m Message) Append(dst []byte, v *variant.Variant) []byte {
	h := variant.Header{SI: msu.SI(m.Kind >> 8), NI: m.NI, Priority: m.Priority, DPC: m.DPC, OPC: m.OPC, SLS: msu.SLS(m.SLC)}
	if m.Special {
		h.SI = msu.SpecialTest
	}
	var b body
	if m.Kind.AboutLink() && v.SLCInBody {
		b.put(uint32(m.SLC), slcBits)
	}
	switch kinds[m.Kind].shape {
	case empty, link:
	case shortFSN, longFSN:
		b.put(m.FSN, m.Kind.FSNBits())
	case code:
		b.put(uint32(m.Code), codeBits)
	case pattern:
		b.bits = nibble
		b.put(uint32(len(m.Pattern)), nibble)
	case route, cluster:
		b.put(uint32(m.Affected), v.PointCodeBits)
	case congestion:
		b.put(uint32(m.Affected), v.PointCodeBits)
		b.put(uint32(m.Level), levelBits)
	case userPart:
		b.put(uint32(m.Affected), v.PointCodeBits)
		b.put(0, b.spare())
		b.put(uint32(m.User), nibble)
		b.put(uint32(m.Cause), nibble)
	}
	out := append(v.AppendHeader(dst, h), byte(m.Kind))
	for i := range b.octets() {
		out = append(out, byte(b.value>>(8*i)))
	}
	return append(out, m.Pattern...)
}
