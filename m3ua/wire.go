package m3ua

// Message formats: RFC 4666 §3.

import (
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/mtp3/msu"
)

const (
	version      = 1
	headerLen    = 8
	tagAndLength = 4
	wordLen      = 4
)

// kind is a message's class above its type (§3.1.2).
type kind uint16

const (
	errorMessage kind = 0x0000
	notify       kind = 0x0001
	data         kind = 0x0101
	duna         kind = 0x0201
	dava         kind = 0x0202
	daud         kind = 0x0203
	scon         kind = 0x0204
	dupu         kind = 0x0205
	drst         kind = 0x0206
	up           kind = 0x0301
	down         kind = 0x0302
	beat         kind = 0x0303
	upAck        kind = 0x0304
	downAck      kind = 0x0305
	beatAck      kind = 0x0306
	active       kind = 0x0401
	inactive     kind = 0x0402
	activeAck    kind = 0x0403
	inactiveAck  kind = 0x0404
	regRequest   kind = 0x0901
	regResponse  kind = 0x0902
	deregRequest kind = 0x0903
	deregReply   kind = 0x0904
)

func (k kind) class() uint8 { return uint8(k >> 8) }

func (k kind) String() string {
	if f := formatOf(k); f != nil {
		return f.name
	}
	return fmt.Sprintf("class %d type %d", k.class(), uint8(k))
}

// field is a parameter that M3UA defines (§3.2).
type field uint8

const (
	info field = iota
	routingContext
	diagnostic
	heartbeatData
	trafficMode
	errorCode
	status
	aspIdentifier
	affected
	correlation
	appearance
	userCause
	congestionLevel
	concerned
	routingKey
	regResult
	deregResult
	localKey
	keyDPC
	keyServices
	keyOrigins
	protocolData
	regStatus
	deregStatus
	fieldCount
)

// shape is the lengths that a parameter's value may have.
type shape uint8

const (
	octets shape = iota
	word
	words
	// repeated parameters hold others.
	repeated
)

// fields gives each parameter's tag and shape.
var fields = [fieldCount]struct {
	tag   uint16
	shape shape
}{
	info: {0x0004, octets}, routingContext: {0x0006, words}, diagnostic: {0x0007, octets},
	heartbeatData: {0x0009, octets}, trafficMode: {0x000b, word}, errorCode: {0x000c, word},
	status: {0x000d, word}, aspIdentifier: {0x0011, word}, affected: {0x0012, words},
	correlation: {0x0013, word}, appearance: {0x0200, word}, userCause: {0x0204, word},
	congestionLevel: {0x0205, word}, concerned: {0x0206, word}, routingKey: {0x0207, repeated},
	regResult: {0x0208, repeated}, deregResult: {0x0209, repeated}, localKey: {0x020a, word},
	keyDPC: {0x020b, word}, keyServices: {0x020c, octets}, keyOrigins: {0x020e, words},
	protocolData: {0x0210, octets}, regStatus: {0x0212, word}, deregStatus: {0x0213, word},
}

// byTag holds each tag's field plus one, or 0.
var byTag = func() (table [0x0214]field) {
	for f, spec := range fields {
		table[spec.tag] = field(f) + 1
	}
	return table
}()

// fieldSet has a bit for each field.
type fieldSet uint32

func setOf(members ...field) (set fieldSet) {
	for _, f := range members {
		set |= 1 << f
	}
	return set
}

// format is what a message or a nested parameter holds.
type format struct {
	name                string
	mandatory, optional fieldSet
}

var (
	scoped = setOf(appearance, routingContext)
	modal  = setOf(trafficMode, routingContext)

	// formats has the format of each message, by class and then by type.
	formats = [10][]*format{
		0: {
			{"ERR", setOf(errorCode), scoped | setOf(affected, diagnostic)},
			{"NTFY", setOf(status), setOf(aspIdentifier, routingContext)},
		},
		1: {nil, {"DATA", setOf(protocolData), scoped | setOf(correlation)}},
		2: {nil,
			{"DUNA", setOf(affected), scoped}, {"DAVA", setOf(affected), scoped},
			{"DAUD", setOf(affected), scoped},
			{"SCON", setOf(affected), scoped | setOf(concerned, congestionLevel)},
			{"DUPU", setOf(affected, userCause), scoped}, {"DRST", setOf(affected), scoped},
		},
		3: {nil,
			{"ASP Up", 0, setOf(aspIdentifier)}, {"ASP Down", 0, 0}, {"BEAT", 0, setOf(heartbeatData)},
			{"ASP Up Ack", 0, setOf(aspIdentifier)}, {"ASP Down Ack", 0, 0}, {"BEAT Ack", 0, setOf(heartbeatData)},
		},
		4: {nil,
			{"ASP Active", 0, modal}, {"ASP Inactive", 0, setOf(routingContext)},
			{"ASP Active Ack", 0, modal}, {"ASP Inactive Ack", 0, setOf(routingContext)},
		},
		9: {nil,
			{"REG REQ", setOf(routingKey), 0}, {"REG RSP", setOf(regResult), 0},
			{"DEREG REQ", setOf(routingContext), 0}, {"DEREG RSP", setOf(deregResult), 0},
		},
	}
)

func knownClass(k kind) bool { return int(k.class()) < len(formats) && formats[k.class()] != nil }

func formatOf(k kind) *format {
	if !knownClass(k) || int(uint8(k)) >= len(formats[k.class()]) {
		return nil
	}
	return formats[k.class()][uint8(k)]
}

// parameters are views of a message's bytes. Only those present are valid.
type parameters struct {
	present fieldSet
	values  [fieldCount][]byte
}

type message struct {
	kind  kind
	frame []byte
	parameters
}

// parse reads a message's header and parameters, and returns the error to answer it with, if any.
func (m *message) parse(frame []byte) code {
	m.frame, m.present = frame, 0
	if len(frame) < headerLen {
		m.kind = ^kind(0)
		return protocolError
	}
	m.kind = kind(binary.BigEndian.Uint16(frame[2:]))
	// The length may leave out the last padding (§3.1.4).
	length := int64(binary.BigEndian.Uint32(frame[4:]))
	switch f := formatOf(m.kind); {
	case frame[0] != version:
		return invalidVersion
	case !knownClass(m.kind):
		return unsupportedClass
	case f == nil:
		return unsupportedType
	case length < headerLen || length != int64(len(frame)) && int64(padded(int(length))) != int64(len(frame)):
		return protocolError
	default:
		return m.read(frame[headerLen:length], f)
	}
}

func padded(length int) int { return (length + wordLen - 1) &^ (wordLen - 1) }

// cut takes the first parameter off a list. Its field is fieldCount if M3UA
// does not define its tag.
func cut(list []byte) (f field, value, rest []byte, ok bool) {
	if len(list) < tagAndLength {
		return 0, nil, nil, false
	}
	tag, length := int(binary.BigEndian.Uint16(list)), int(binary.BigEndian.Uint16(list[2:]))
	if length < tagAndLength || length > len(list) {
		return 0, nil, nil, false
	}
	f = fieldCount
	if tag < len(byTag) && byTag[tag] != 0 {
		f = byTag[tag] - 1
	}
	return f, list[tagAndLength:length], list[min(padded(length), len(list)):], true
}

// read takes in a list of parameters, and checks it against a format. It only notes that there were
// unknown tags, for forward compatibility (§3).
func (p *parameters) read(list []byte, want *format) code {
	p.present = 0
	for len(list) > 0 {
		f, value, rest, ok := cut(list)
		list = rest
		if !ok {
			return parameterFieldError
		}
		switch {
		case f == routingContext && len(value) == 0: // some send that for none
			continue
		case f == fieldCount:
			p.present |= 1 << f
			continue
		case (want.mandatory|want.optional|1<<info)&(1<<f) == 0, p.has(f) && fields[f].shape != repeated:
			return unexpectedParameter
		case fields[f].shape == word && len(value) != wordLen,
			fields[f].shape == words && (len(value) == 0 || len(value)%wordLen != 0):
			return parameterFieldError
		}
		p.present, p.values[f] = p.present|1<<f, value
	}
	if p.present&want.mandatory != want.mandatory {
		return missingParameter
	}
	return noError
}

func (p *parameters) has(f field) bool { return p.present&(1<<f) != 0 }

// value returns a parameter's value, or nil if it is absent.
func (p *parameters) value(f field) []byte {
	if !p.has(f) {
		return nil
	}
	return p.values[f]
}

// number returns the first word of a parameter.
func (p *parameters) number(f field) Number {
	if !p.has(f) {
		return Number{}
	}
	return Number{binary.BigEndian.Uint32(p.values[f]), true}
}

func (p *parameters) words(f field) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for list := p.value(f); len(list) > 0 && yield(binary.BigEndian.Uint32(list)); list = list[wordLen:] {
		}
	}
}

// each yields every value of a repeated parameter, in a message that has parsed.
func (m *message) each(wanted field) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for f, value, rest, ok := cut(m.frame[headerLen:]); ok; f, value, rest, ok = cut(rest) {
			if f == wanted && !yield(value) {
				return
			}
		}
	}
}

// rangeIn decodes a mask and point code, as in Affected Point Code.
func rangeIn(word uint32) adaptation.Range {
	return adaptation.Range{Mask: uint8(word >> 24), Code: msu.PointCode(word & 0xffffff)}
}

// wordFor encodes a destination as a mask and point code.
func wordFor(destination msu.PointCode) uint32 {
	r := adaptation.RangeOf(destination)
	return uint32(r.Mask)<<24 | uint32(r.Code)
}

// list is parameters being written. Its methods leave out one with no value.
type list []byte

// open writes a parameter's tag and length, for a value that is to follow.
func (l list) open(f field, length int) list {
	return binary.BigEndian.AppendUint32(l, uint32(fields[f].tag)<<16|uint32(tagAndLength+length))
}

func (l list) pad(length int) list { return append(l, "\x00\x00\x00"[:padded(length)-length]...) }

func (l list) octets(f field, value []byte) list {
	if len(value) == 0 {
		return l
	}
	return append(l.open(f, len(value)), value...).pad(len(value))
}

func (l list) words(f field, values ...uint32) list {
	if len(values) > 0 {
		l = l.open(f, wordLen*len(values))
	}
	for _, value := range values {
		l = binary.BigEndian.AppendUint32(l, value)
	}
	return l
}

func (l list) number(f field, n Number) list {
	if !n.Given {
		return l
	}
	return l.words(f, n.Value)
}

func appendHeader(dst []byte, k kind, bodyLen int) []byte {
	return binary.BigEndian.AppendUint64(dst, version<<56|uint64(k)<<32|uint64(headerLen+bodyLen))
}
