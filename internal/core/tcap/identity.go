package tcap

// Whom an operation of MAP is about: TS 29.002 §17.4 and §17.7.

import (
	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// Subscriber has no digits for an identity that is not given. An MSISDN is as it was written, of any nature.
type Subscriber struct{ IMSI, MSISDN sccpmsg.Digits }

// IsMAPSubsystem holds for those of TS 23.003 §8 that speak MAP.
func IsMAPSubsystem(ssn sccpmsg.SSN) bool {
	return 5 <= ssn && ssn <= 10 || ssn == 145 || 147 <= ssn && ssn <= 150
}

// place is a field of an argument: that with a tag or, of the untagged strings, that after some others.
type place struct {
	tag   tag
	after uint8
	// inChoice is set if the field holds a SubscriberIdentity.
	inChoice bool
}

func tagged(number tag) place    { return place{tag: 0x80 | number} }
func untagged(after uint8) place { return place{tag: octetsTag, after: after} }
func chosen(number tag) place    { return place{tag: 0x80 | number, inChoice: true} }

// places has those of each operation's IMSI and MSISDN. Earlier versions have them in the same.
var places = func() (all [256]struct{ imsi, msisdn place }) {
	for imsi, operations := range map[place][]uint8{
		untagged(0): {2, 3, 5, 15, 23, 36, 40, 42, 53, 57, 67}, untagged(1): {46}, untagged(2): {64},
		tagged(0): {4, 7, 8, 24, 25, 26, 44, 50, 51, 56, 66, 70, 72, 73, 74, 75, 87, 88},
		tagged(1): {84, 86, 89}, tagged(2): {83}, tagged(3): {6}, tagged(4): {68}, tagged(9): {47}, tagged(12): {45},
		chosen(0): {62, 65, 71}, chosen(1): {85},
	} {
		for _, operation := range operations {
			all[operation].imsi = imsi
		}
	}
	for msisdn, operations := range map[place][]uint8{
		untagged(0): {47, 58, 64}, untagged(1): {5}, tagged(0): {22, 45, 59, 60, 61, 86}, tagged(1): {7, 72},
		tagged(2): {4, 21, 44, 46, 53, 89}, tagged(3): {83}, tagged(9): {6}, chosen(0): {62, 65, 71}, chosen(1): {85},
	} {
		for _, operation := range operations {
			all[operation].msisdn = msisdn
		}
	}
	all[initialDP].imsi = place{tag: 50<<8 | 0x80 | longNumber}
	return all
}()

// initialDP begins a dialogue of CAP (TS 29.078). MAP has no operation of its code.
const initialDP = 0

// The operations whose arguments are read in a way of their own.
const cancelLocation, cancelVCSGLocation, forwardSM, sendIMSI = 3, 36, 46, 58

// readArgument finds the identities. One that comes twice is a fault, as a peer might take either.
func (in *Inspection) readArgument(c *Component, argument *element) {
	at := &places[c.Operation]
	switch {
	case !in.mayBeMAP && c.Operation != initialDP || at.imsi.tag == 0 && at.msisdn.tag == 0:
		return
	case argument.tag == octetsTag && c.Operation == sendIMSI:
		in.readMSISDN(&c.MSISDN, argument)
		return
	case argument.tag == octetsTag: // before version 3
		in.readIMSI(&c.IMSI, argument)
		return
	case !argument.constructed:
		return
	}
	var field element
	var strings uint8
	for fields, first := argument.contents, true; in.next(&fields, &field); first = false {
		is := func(p place) bool { return field.tag == p.tag && (field.tag != octetsTag || strings == p.after) }
		switch {
		case is(at.imsi) && at.imsi.inChoice:
			in.readChoice(c, field.contents)
		case is(at.imsi), c.Operation == forwardSM && first && field.tag == tagged(0).tag: // before version 3, it also delivers
			in.readIMSI(&c.IMSI, &field)
		case is(at.msisdn):
			in.readMSISDN(&c.MSISDN, &field)
		case first && field.tag == sequenceTag && (c.Operation == cancelLocation || c.Operation == cancelVCSGLocation): // with an LMSI
			if in.find(field.contents, octetsTag, &field) {
				in.readIMSI(&c.IMSI, &field)
			}
		}
		if field.tag == octetsTag {
			strings++
		}
	}
}

func (in *Inspection) readChoice(c *Component, choice []byte) {
	var e element
	for in.next(&choice, &e) {
		if e.tag == tagged(0).tag {
			in.readIMSI(&c.IMSI, &e)
		} else if e.tag == tagged(1).tag {
			in.readMSISDN(&c.MSISDN, &e)
		}
	}
}

// landMobile is the numbering plan of an IMSI in an AddressString.
const landMobile = 6

// readOpening takes the destination reference of a MAP-OPEN, where supplementary services have their subscriber.
func (in *Inspection) readOpening(userInformation []byte) {
	var e element
	if !in.mayBeMAP || !in.external(userInformation, &e) || e.tag != tagged(0).tag || !in.find(e.contents, tagged(0).tag, &e) {
		return
	}
	var room [20]byte
	address := in.octets(&e, room[:0])
	if len(address) > 0 && address[0]&15 == landMobile {
		in.readNumber(&in.IMSI, address[1:], shortestIMSI)
	} else if len(address) > 1 && len(address) <= 1+longestNumber {
		in.readNumber(&in.MSISDN, address[1:], 1)
	}
}

// The octets that the digits of an identity may take.
const shortestIMSI, longestNumber = 3, 8

func (in *Inspection) readIMSI(into *sccpmsg.Digits, e *element) {
	var room [longestNumber]byte
	in.readNumber(into, in.octets(e, room[:0]), shortestIMSI)
}

func (in *Inspection) readMSISDN(into *sccpmsg.Digits, e *element) {
	var room [1 + longestNumber]byte
	address := in.octets(e, room[:0])
	in.readNumber(into, address[min(len(address), 1):], 1)
}

// readNumber reads a TBCD string, which may have a filler only at its end. What is none is a fault if the
// message is known to be MAP.
func (in *Inspection) readNumber(into *sccpmsg.Digits, octets []byte, least int) {
	var packed uint64
	for i, octet := range octets[:min(len(octets), longestNumber)] {
		packed |= uint64(octet) << (8 * i)
	}
	count := 2 * len(octets)
	if count > 0 && octets[len(octets)-1]>>4 == 15 && len(octets) <= longestNumber {
		count--
		packed &^= 15 << (4 * count)
	}
	hasFiller := packed&(packed>>1)&(packed>>2)&(packed>>3)&0x1111111111111111 != 0
	if len(octets) < least || len(octets) > longestNumber || hasFiller || into.Len() > 0 {
		in.faulty = in.faulty || in.isMAP
		return
	}
	*into = sccpmsg.Unpack(packed, 0, count)
}
