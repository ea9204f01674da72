// Package sccpmsg reads and writes the SCCP messages that a relay handles (Q.713), in place and
// without allocating.
//
// A Message that has been read points into its octets. Its addresses and hop counter can be changed,
// and Append then writes it with all else as it came.
package sccpmsg

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"

	"github.com/stpd/stpd/internal/core/variant"
)

// Type is a message type (§2.1).
type Type uint8

// The types that are routed by their addresses, and the refusal of a CR.
const (
	CR    Type = 0x01
	CREF  Type = 0x03
	UDT   Type = 0x09
	UDTS  Type = 0x0a
	XUDT  Type = 0x11
	XUDTS Type = 0x12
	LUDT  Type = 0x13
	LUDTS Type = 0x14
)

var typeNames = [...]string{1: "CR", "CC", "CREF", "RLSD", "RLC", "DT1", "DT2", "AK", "UDT", "UDTS", "ED", "EA", "RSR", "RSC", "ERR", "IT",
	"XUDT", "XUDTS", "LUDT", "LUDTS"}

func (t Type) String() string {
	if t < CR || t > LUDTS {
		return fmt.Sprintf("type=%#02x", uint8(t))
	}
	return typeNames[t]
}

// IsService reports whether the type is that of a returned message.
func (t Type) IsService() bool { return t == UDTS || t == XUDTS || t == LUDTS }

// Service returns the type in which a UDT, XUDT or LUDT is returned.
func (t Type) Service() Type { return t + 1 }

// IsLong reports whether pointers and the data's length take two octets.
func (t Type) IsLong() bool { return t >= LUDT }

// IsExtended reports whether the type has a hop counter in its fixed part, and options.
func (t Type) IsExtended() bool { return t >= XUDT }

// Parameter is the name of an optional parameter (table 2).
type Parameter uint8

// The parameters that a relay reads. Those from FirstNational on differ from country to country (§1.9).
const (
	endOfOptions  Parameter = 0x00
	callingParty  Parameter = 0x04
	dataParameter Parameter = 0x0f
	Segmentation  Parameter = 0x10
	hopCounter    Parameter = 0x11
	Importance    Parameter = 0x12
	FirstNational Parameter = 0xf0
)

// Limits, and the bits of the protocol class (§3.6).
const (
	MaxHops, MaxData, maxLongData = 15, 255, 3952

	ClassBits, ReturnOnError = 0x0f, 0x80
)

// Segment is the segmentation parameter (§3.17).
type Segment struct {
	First, InSequence bool
	Remaining         uint8
	Reference         [3]byte
}

// Append writes the parameter as an option.
func (s Segment) Append(options []byte) []byte {
	return append(append(options, byte(Segmentation), 4, when(s.First, 0x80)|when(s.InSequence, 0x40)|s.Remaining), s.Reference[:]...)
}

// Message is a connectionless message, or a CR.
type Message struct {
	Type Type
	// Class is the octet of the protocol class or, in a service message, of the return cause.
	Class uint8
	// Hops, Segment and Importance count only if the message has them.
	Hops, Importance                   uint8
	HasHops, HasSegment, HasImportance bool
	Segment                            Segment
	// Reference is a CR's source local reference. A CR alone can lack a calling address.
	Reference       [3]byte
	Called, Calling Address
	// Options has the optional parameters without their end. In a CR, Data is among them.
	Data, Options []byte

	// octets is the message as it was received, with the places of some parts, unless it is to be laid out afresh.
	octets                      []byte
	calledAt, callingAt, hopsAt int
}

// The syntax errors of Q.714 §3.8.3.3.
var (
	errType         = errors.New("its message type is unknown")
	errClass        = errors.New("its protocol class does not fit its type")
	errShort        = errors.New("it ends within its fixed part")
	errPointer      = errors.New("a pointer or a length leads outside it")
	errLength       = errors.New("a parameter has a length that it may not have")
	errOverlap      = errors.New("its parameters overlap")
	errShortAddress = errors.New("an address is shorter than its indicator says")
	errTitle        = errors.New("the called title has a spare indicator or encoding scheme")
	errUnroutable   = errors.New("an address routes on an SSN or a title that it lacks")
	// ErrConnection is for the messages of a connection, after its CR. They have no addresses to route on.
	ErrConnection = errors.New("it belongs to a connection")
)

// span is the octets from start up to end.
type span struct{ start, end int }

// Read fills a zero message from what follows the routing label.
func (m *Message) Read(v *variant.Variant, octets []byte) error {
	if len(octets) == 0 {
		return errShort
	}
	m.Type, m.octets = Type(octets[0]), octets
	var err error
	switch {
	case m.Type == UDT || m.Type == UDTS || XUDT <= m.Type && m.Type <= LUDTS:
		err = m.readUnitData(v)
	case m.Type == CR:
		err = m.readRequest(v)
	case m.Type > CR && m.Type < XUDT:
		return ErrConnection
	default:
		return errType
	}
	switch {
	case err != nil:
		return err
	case m.Called.Form == Opaque:
		return errTitle
	case !m.Called.Routable(), !m.Calling.Routable() && (m.Calling.OnSSN || !m.Calling.IsEmpty()) && !m.Type.IsService() && m.Type != CR:
		return errUnroutable
	default:
		return nil
	}
}

// follow returns where the pointer at some place leads, or 0 if it is 0. A long pointer counts from
// its second octet (§2.3).
func (m *Message) follow(at int) int {
	distance := int(m.octets[at])
	if m.Type.IsLong() {
		at++
		distance |= int(m.octets[at]) << 8
	}
	if distance == 0 {
		return 0
	}
	return at + distance
}

// variable returns the span of a mandatory parameter with a length of one octet, or an empty one if
// that is not within the variable part.
func (m *Message) variable(pointer, fixedEnd int) span {
	at := m.follow(pointer)
	if at < fixedEnd || at >= len(m.octets) || at+1+int(m.octets[at]) > len(m.octets) {
		return span{}
	}
	return span{at, at + 1 + int(m.octets[at])}
}

func (m *Message) longData(pointer, fixedEnd int) span {
	at := m.follow(pointer)
	if at < fixedEnd || at+2 > len(m.octets) || at+2+int(binary.LittleEndian.Uint16(m.octets[at:])) > len(m.octets) {
		return span{}
	}
	return span{at, at + 2 + int(binary.LittleEndian.Uint16(m.octets[at:]))}
}

// shape returns where a connectionless message's pointers begin, how wide they are, and where they end.
func (t Type) shape() (first, width, end int) {
	switch {
	case t.IsLong():
		return 3, 2, 11
	case t.IsExtended():
		return 3, 1, 7
	default:
		return 2, 1, 5
	}
}

func (m *Message) readUnitData(v *variant.Variant) error {
	first, width, end := m.Type.shape()
	if len(m.octets) < end {
		return errShort
	}
	m.Class = m.octets[1]
	if !m.Type.IsService() && m.Class&ClassBits > 1 {
		return errClass
	}
	called, calling := m.variable(first, end), m.variable(first+width, end)
	var data, options span
	if width == 1 {
		data = m.variable(first+2, end)
	} else {
		data = m.longData(first+2*width, end)
	}
	if called.end == 0 || calling.end == 0 || data.end == 0 {
		return errPointer
	}
	m.Data, m.calledAt, m.callingAt = m.octets[data.start+width:data.end], called.start, calling.start
	if called.end-called.start < 2 || calling.end-calling.start < 2 || len(m.Data) == 0 || len(m.Data) > maxLongData {
		return errLength
	}
	if m.Type.IsExtended() {
		m.Hops, m.HasHops, m.hopsAt = m.octets[2], true, 2
		var err error
		options, err = m.readOptions(v, m.follow(first+3*width), end)
		if err != nil {
			return err
		}
	}
	inOrder := called.end <= calling.start && calling.end <= data.start && (options.end == 0 || data.end <= options.start)
	if !inOrder && overlap(called, calling, data, options) {
		return errOverlap
	}
	if err := m.Called.read(v, m.octets[called.start+1:called.end]); err != nil {
		return err
	}
	return m.Calling.read(v, m.octets[calling.start+1:calling.end])
}

func overlap(spans ...span) bool {
	for i, a := range spans {
		for _, b := range spans[:i] {
			if a.start < b.end && b.start < a.end {
				return true
			}
		}
	}
	return false
}

// requestPointers and requestFixed are where a CR's pointers begin and end (§4.2).
const requestPointers, requestFixed = 5, 7

func (m *Message) readRequest(v *variant.Variant) error {
	if len(m.octets) < requestFixed {
		return errShort
	}
	m.Reference, m.Class = [3]byte(m.octets[1:]), m.octets[4]
	called := m.variable(requestPointers, requestFixed)
	options, err := m.readOptions(v, m.follow(requestPointers+1), requestFixed)
	switch class := m.Class & ClassBits; {
	case class != 2 && class != 3:
		return errClass
	case called.end == 0:
		return errPointer
	case called.end-called.start < 2:
		return errLength
	case err != nil:
		return err
	case overlap(called, options):
		return errOverlap
	}
	m.calledAt = called.start
	return m.Called.read(v, m.octets[called.start+1:called.end])
}

// readOptions takes a message that stops where the end of its options should be (§1.6).
func (m *Message) readOptions(v *variant.Variant, start, fixedEnd int) (span, error) {
	if start == 0 {
		return span{}, nil
	} else if start < fixedEnd || start >= len(m.octets) {
		return span{}, errPointer
	}
	at := start
	for at < len(m.octets) && Parameter(m.octets[at]) != endOfOptions {
		if at+2 > len(m.octets) || at+2+int(m.octets[at+1]) > len(m.octets) {
			return span{}, errPointer
		}
		value := m.octets[at+2 : at+2+int(m.octets[at+1])]
		if err := m.readOption(v, Parameter(m.octets[at]), value, at+1); err != nil {
			return span{}, err
		}
		at += 2 + len(value)
	}
	m.Options = m.octets[start:at]
	return span{start, at + 1}, nil
}

func (m *Message) readOption(v *variant.Variant, name Parameter, value []byte, lengthAt int) error {
	switch isRequest := m.Type == CR; {
	case name == Segmentation && !isRequest:
		if len(value) != 4 {
			return errLength
		}
		m.HasSegment, m.Segment = true, Segment{value[0]&0x80 != 0, value[0]&0x40 != 0, value[0] & 15, [3]byte(value[1:])}
	case name == Importance:
		if len(value) != 1 {
			return errLength
		}
		m.HasImportance, m.Importance = true, value[0]&7
	case name == hopCounter && isRequest:
		if len(value) != 1 || m.HasHops {
			return errLength
		}
		m.HasHops, m.Hops, m.hopsAt = true, value[0], lengthAt+1
	case name == callingParty && isRequest:
		if len(value) == 0 || m.callingAt != 0 {
			return errLength
		}
		m.callingAt = lengthAt
		return m.Calling.read(v, value)
	case name == dataParameter && isRequest:
		m.Data = value
	}
	return nil
}

// EachOption yields the name of each option, and the whole of it.
func (m *Message) EachOption() iter.Seq2[Parameter, []byte] {
	return func(yield func(Parameter, []byte) bool) {
		for rest := m.Options; len(rest) > 0 && yield(Parameter(rest[0]), rest[:2+int(rest[1])]); {
			rest = rest[2+int(rest[1]):]
		}
	}
}

// InSequence reports whether the message must keep its order among those with its SLS.
func (m *Message) InSequence() bool {
	return m.Type.IsService() || m.Class&ClassBits == 1 || m.HasSegment
}

// WantsReturn reports whether the message is to be returned, or refused, if it cannot be delivered.
func (m *Message) WantsReturn() bool {
	return m.Type == CR || !m.Type.IsService() && m.Class&^ClassBits == ReturnOnError
}

// IsPart reports whether the message is one of several segments.
func (m *Message) IsPart() bool { return m.HasSegment && (!m.Segment.First || m.Segment.Remaining > 0) }

// Head returns the data if it is the start of what the user sent, and otherwise nil.
func (m *Message) Head() []byte {
	if m.HasSegment && !m.Segment.First {
		return nil
	}
	return m.Data
}
