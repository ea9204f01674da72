package tcap

// The messages that this point makes.

import (
	"bytes"

	"github.com/stpd/stpd/internal/core/sccpmsg"
)

func wrap(identifier byte, contents ...[]byte) []byte {
	return appendElement(nil, identifier, contents...)
}

// appendNumber writes a TBCD string.
func appendNumber(dst []byte, d sccpmsg.Digits) []byte {
	for i := 0; i < d.Len(); i += 2 {
		second := byte(15)
		if i+1 < d.Len() {
			second = d.At(i + 1)
		}
		dst = append(dst, second<<4|d.At(i))
	}
	return dst
}

// The first octets of an AddressString.
const internationalNumber, unknownNumber, imsiAddress = 0x91, 0x81, 0x90 | landMobile

// dialogue writes a dialogue portion, with a request or a response (Q.773 §4.2.3).
func dialogue(identifier byte, c Context, fields ...[]byte) []byte {
	dialogueSyntax, version1 := []byte{0, 0x11, 0x86, 5, 1, 1, 1}, []byte{0x80, 2, 7, 0x80}
	var arcs []byte
	for i := 1; i < c.Len()/2; i++ {
		arc := c.arc(i)
		if i == 1 {
			arc += 40 * c.arc(0)
		}
		if arc >= 0x80 {
			arcs = append(arcs, 0x81)
		}
		arcs = append(arcs, arc&0x7f)
	}
	fields = append([][]byte{version1, wrap(0xa1, wrap(0x06, arcs))}, fields...)
	return wrap(0x6b, wrap(0x28, wrap(0x06, dialogueSyntax), wrap(0xa0, wrap(identifier, fields...))))
}

// Example returns a begin that asks for an operation, with no more in its argument than the identities. An IMSI
// that the operation has no field for goes in the dialogue. It reports whether there is a place for all.
func Example(c Context, operation uint8, s Subscriber) (data []byte, ok bool) {
	var argument, opening []byte
	var strings [3][]byte
	at := places[operation]
	put := func(p place, choice tag, contents []byte) {
		switch {
		case p.inChoice:
			argument = appendElement(argument, byte(p.tag|constructedBit), wrap(byte(tagged(choice).tag), contents))
		case p.tag == octetsTag:
			strings[p.after] = contents
		case p.tag > 0xff:
			argument = appendElement(append(argument, byte(p.tag)), byte(p.tag>>8), contents)
		default:
			argument = appendElement(argument, byte(p.tag), contents)
		}
	}
	if s.IMSI.Len() > 0 && at.imsi.tag != 0 {
		put(at.imsi, 0, appendNumber(nil, s.IMSI))
	} else if s.IMSI.Len() > 0 {
		opening = wrap(0xbe, wrap(0x28, wrap(0xa0, wrap(0xa0, wrap(0x80, appendNumber([]byte{imsiAddress}, s.IMSI))))))
	}
	if s.MSISDN.Len() > 0 {
		put(at.msisdn, 1, appendNumber([]byte{internationalNumber}, s.MSISDN))
	}
	for i, contents := range strings {
		if contents != nil || len(strings[min(i+1, 2)])+len(strings[2]) > 0 {
			argument = appendElement(argument, byte(octetsTag), contents)
		}
	}
	var portion []byte
	if opening != nil && c.Len() == 0 {
		const unstructuredServices = 19
		c = MAPContexts.With(unstructuredServices).With(2)
	}
	if c.Len() > 0 {
		portion = dialogue(0x60, c, opening)
	}
	code := []byte{0, operation}[1-operation>>7:]
	return wrap(byte(Begin), wrap(0x48, []byte{1}), portion, wrap(0x6c, wrap(0xa1, wrap(0x02, []byte{1}), wrap(0x02, code), wrap(0x30, argument)))),
		s.MSISDN.Len() == 0 || at.msisdn.tag != 0
}

// PortingStatus is a NumberPortabilityStatus.
type PortingStatus uint8

// The statuses of a number that another network serves.
const (
	NotKnownToBePorted PortingStatus = iota
	OwnPortedOut
	ForeignPortedToForeign
)

// Routing is the answer to a sendRoutingInfo for such a number (TS 23.066 §C.5.2).
type Routing struct {
	Status PortingStatus
	// IMSI only names the network. Concatenated is the MSISDN with the RoutingNumber in it.
	IMSI, MSISDN, RoutingNumber, Concatenated sccpmsg.Digits
	// International and ConcatenatedInternational give the natures of those two numbers.
	International, ConcatenatedInternational bool
}

const sendRoutingInfo = 22

// MayAskForRouting is a quick test that spares most data its inspection: in any encoding, that operation's
// code follows its length of one, or a zero that pads it.
func MayAskForRouting(data []byte) bool {
	for at := 0; at < len(data); {
		next := bytes.IndexByte(data[at+1:], sendRoutingInfo)
		if next < 0 {
			break
		} else if data[at+next] <= 1 {
			return true
		}
		at += 1 + next
	}
	return false
}

// AsksForRouting reports whether the message is a begin with just a sendRoutingInfo, that can be answered.
func (in *Inspection) AsksForRouting() bool {
	const locationRetrieval, longestID = 5, 4
	c := &in.components[0]
	number, _, isMAP := in.Context.OfMAP()
	return in.Kind == Begin && in.count == 1 && c.Invokes && c.HasOperation && c.Operation == sendRoutingInfo && !in.Faulty && !in.cut &&
		(in.Context.Len() == 0 || isMAP && number == locationRetrieval) && len(c.id) == 1 && len(in.origin) > 0 && len(in.origin) <= longestID
}

func address(d sccpmsg.Digits, international bool) []byte {
	if international {
		return appendNumber([]byte{internationalNumber}, d)
	}
	return appendNumber([]byte{unknownNumber}, d)
}

// AppendAnswer writes the end of a dialogue that AsksForRouting, in its version. Where a roaming number has no room
// for both numbers, version 3 has the MSISDN apart, and the others can only report a failure.
func (in *Inspection) AppendAnswer(dst []byte, r *Routing) []byte {
	const systemFailure = 34
	_, version, _ := in.Context.OfMAP()
	id, fits := wrap(0x02, in.components[0].id), r.Concatenated.Len() <= 2*longestNumber
	imsi, roaming, apart := appendNumber(nil, r.IMSI), wrap(0x04, address(r.Concatenated, r.ConcatenatedInternational)), []byte(nil)
	if !fits {
		roaming, apart = wrap(0x04, address(r.RoutingNumber, false)), wrap(0x8c, address(r.MSISDN, r.International))
	}
	result := wrap(0x30, wrap(0x04, imsi), roaming)
	if version >= 3 {
		result = wrap(0xa3, wrap(0x89, imsi), roaming, apart, wrap(0x8d, []byte{byte(r.Status)}))
	}
	component := wrap(0xa2, id, wrap(0x30, wrap(0x02, []byte{in.components[0].Operation}), result))
	if !fits && version < 3 {
		component = wrap(0xa3, id, wrap(0x02, []byte{systemFailure}))
	}
	var portion []byte
	if in.Context.Len() > 0 {
		zero := wrap(0x02, []byte{0})
		portion = dialogue(0x61, in.Context, wrap(0xa2, zero), wrap(0xa3, wrap(0xa1, zero))) // accepted, by the user
	}
	return appendElement(dst, byte(End), wrap(0x49, in.origin), portion, wrap(0x6c, component))
}
