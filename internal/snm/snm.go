// Package snm encodes and decodes signalling network management messages
// (Q.704 §15) and link test messages (Q.707 §5).
package snm

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/stpd/stpd/internal/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Kind is a message type: the service indicator above the heading octet.
type Kind uint16

// The message types, by their standard abbreviations.
const (
	COO Kind = 0x11
	COA Kind = 0x21
	XCO Kind = 0x31
	XCA Kind = 0x41
	CBD Kind = 0x51
	CBA Kind = 0x61
	ECO Kind = 0x12
	ECA Kind = 0x22
	RCT Kind = 0x13
	TFC Kind = 0x23
	TFP Kind = 0x14
	TFR Kind = 0x34
	TFA Kind = 0x54
	RST Kind = 0x15
	LIN Kind = 0x16
	LUN Kind = 0x26
	LIA Kind = 0x36
	LUA Kind = 0x46
	LID Kind = 0x56
	LFU Kind = 0x66
	LLT Kind = 0x76
	LRT Kind = 0x86
	TRA Kind = 0x17
	UPU Kind = 0x1a

	SLTM Kind = 0x111
	SLTA Kind = 0x121
)

// shape is the layout of what follows the heading.
type shape uint8

const (
	empty shape = iota
	link
	shortFSN
	longFSN
	code
	pattern
	route
	congestion
	userPart
)

var shapeOctets = [...]int{shortFSN: 1, longFSN: 3, code: 1, pattern: 1, route: 2, congestion: 2, userPart: 3}

var kinds = map[Kind]struct {
	name  string
	shape shape
}{
	COO: {"COO", shortFSN}, COA: {"COA", shortFSN}, XCO: {"XCO", longFSN}, XCA: {"XCA", longFSN},
	CBD: {"CBD", code}, CBA: {"CBA", code}, ECO: {"ECO", link}, ECA: {"ECA", link},
	RCT: {"RCT", empty}, TFC: {"TFC", congestion},
	TFP: {"TFP", route}, TFR: {"TFR", route}, TFA: {"TFA", route}, RST: {"RST", route},
	LIN: {"LIN", link}, LUN: {"LUN", link}, LIA: {"LIA", link}, LUA: {"LUA", link},
	LID: {"LID", link}, LFU: {"LFU", link}, LLT: {"LLT", link}, LRT: {"LRT", link},
	TRA: {"TRA", empty}, UPU: {"UPU", userPart},
	SLTM: {"SLTM", pattern}, SLTA: {"SLTA", pattern},
}

func (k Kind) String() string { return kinds[k].name }

// AboutLink reports whether the message names a link by its SLC.
func (k Kind) AboutLink() bool { return kinds[k].shape >= link && kinds[k].shape <= pattern }

// AboutChangeover reports whether the message is a changeover order or its
// acknowledgement.
func (k Kind) AboutChangeover() bool { return k == ECO || k == ECA || k.FSNBits() > 0 }

// The widths of the sequence number in COO and COA, and in XCO and XCA.
const (
	ShortFSNBits = 7
	LongFSNBits  = 24
)

// FSNBits returns the width of the sequence number that the message carries,
// or 0 if it has none.
func (k Kind) FSNBits() int {
	switch kinds[k].shape {
	case shortFSN:
		return ShortFSNBits
	case longFSN:
		return LongFSNBits
	default:
		return 0
	}
}

// Unavailability is the cause in a UPU (Q.704 §15.17.5).
type Unavailability uint8

// The causes that have a meaning; the others are spare.
const (
	Unknown Unavailability = iota
	Unequipped
	Inaccessible
)

// Message is a decoded message. Its Kind decides which later fields apply.
type Message struct {
	Kind     Kind
	NI       msu.NI
	DPC, OPC msu.PointCode

	SLC      msu.SLC
	FSN      uint32
	Code     uint8
	Pattern  []byte
	Affected msu.PointCode
	User     msu.SI
	Cause    Unavailability
}

const affectedMask = 1<<14 - 1

var errShort = errors.New("message is too short")

// Decode reads a whole message. Pattern points into msg.
func Decode(v *variant.Variant, msg []byte) (Message, error) {
	h, ok := v.Header(msg)
	if !ok || len(msg) == v.HeaderLen() {
		return Message{}, errShort
	}
	heading, body := msg[v.HeaderLen()], msg[v.HeaderLen()+1:]
	m := Message{Kind: Kind(h.SI)<<8 | Kind(heading), NI: h.NI, DPC: h.DPC, OPC: h.OPC, SLC: msu.SLC(h.SLS)}
	kind, known := kinds[m.Kind]
	if !known {
		return Message{}, fmt.Errorf("unknown heading %#02x", heading)
	}
	if len(body) < shapeOctets[kind.shape] {
		return Message{}, errShort
	}
	switch kind.shape {
	case empty, link:
	case shortFSN:
		m.FSN = uint32(body[0] & 0x7f)
	case longFSN:
		m.FSN = uint32(binary.LittleEndian.Uint16(body)) | uint32(body[2])<<16
	case code:
		m.Code = body[0]
	case pattern:
		n := int(body[0] >> 4)
		if len(body) <= n {
			return Message{}, errShort
		}
		m.Pattern = body[1 : 1+n]
	case route, congestion, userPart:
		field := binary.LittleEndian.Uint16(body)
		// Q.782 tests 13.6 to 13.8: only route messages need their spare bits clear.
		if kind.shape == route && field > affectedMask {
			return Message{}, errors.New("spare bits are set")
		}
		m.Affected = msu.PointCode(field & affectedMask)
		if kind.shape == userPart {
			m.User, m.Cause = msu.SI(body[2])&msu.MaxSI, Unavailability(body[2]>>4)
		}
	}
	return m, nil
}

// Encode writes a whole message.
func (m Message) Encode(v *variant.Variant) []byte {
	out := v.AppendHeader(make([]byte, 0, 16), variant.Header{
		SI: msu.SI(m.Kind >> 8), NI: m.NI, DPC: m.DPC, OPC: m.OPC, SLS: msu.SLS(m.SLC)})
	out = append(out, byte(m.Kind))
	switch kinds[m.Kind].shape {
	case empty, link:
	case shortFSN:
		out = append(out, byte(m.FSN)&0x7f)
	case longFSN:
		out = append(out, byte(m.FSN), byte(m.FSN>>8), byte(m.FSN>>16))
	case code:
		out = append(out, m.Code)
	case pattern:
		out = append(append(out, byte(len(m.Pattern))<<4), m.Pattern...)
	case route, congestion:
		out = binary.LittleEndian.AppendUint16(out, uint16(m.Affected))
	case userPart:
		out = append(binary.LittleEndian.AppendUint16(out, uint16(m.Affected)), byte(m.Cause)<<4|byte(m.User))
	}
	return out
}
