package mtp2tester

import (
	"bytes"
	"fmt"
	"slices"
)

// anyValue marks a field that a Unit leaves open.
const anyValue = -1

// Unit is a signal unit to send, or a pattern for one to expect. A field left
// open is sent as in the unit being repeated, and is not checked.
type Unit struct {
	name               string
	bsn, bib, fsn, fib int
	// body is nil in an MSU that may carry any message.
	body   []byte
	damage damage
	// kept is how many octets a runt has.
	kept int
}

type damage string

const (
	badFCS    damage = "bad FCS"
	sevenOnes damage = "seven ones"
	innerFlag damage = "a flag inside"
	extraBits damage = "three extra bits"
	runt      damage = "cut short"
	wrongLI   damage = "wrong LI"
)

func newUnit(name string, body []byte) Unit {
	return Unit{name: name, bsn: anyValue, bib: anyValue, fsn: anyValue, fib: anyValue, body: body}
}

// The signal units of Q.703 §2 and §11.1.3.
var (
	FISU = newUnit("FISU", []byte{})
	MSU  = newUnit("MSU", nil)
	SIO  = LSSU(0)
	SIN  = LSSU(1)
	SIE  = LSSU(2)
	SIOS = LSSU(3)
	SIPO = LSSU(4)
	SIB  = LSSU(5)
	// Break is no unit, but the ones that a broken path delivers.
	Break = newUnit("break", nil)
)

// LSSU returns a link status signal unit with any status field.
func LSSU(status ...byte) Unit {
	if names := []string{"SIO", "SIN", "SIE", "SIOS", "SIPO", "SIB"}; int(status[0]) < len(names) {
		return newUnit(names[status[0]], status)
	}
	return newUnit("LSSU", status)
}

// TwoOctets gives an LSSU a status field of 16 bits.
func (u Unit) TwoOctets() Unit { return u.Carrying([]byte{u.body[0], 0}) }

// Carrying sets an MSU's SIO and SIF.
func (u Unit) Carrying(msg []byte) Unit { u.body = msg; return u }

// Body returns an MSU's SIO and SIF.
func (u Unit) Body() []byte { return u.body }

// FSN sets the forward sequence number.
func (u Unit) FSN(n int) Unit { u.fsn = n; return u }

// BSN sets the backward sequence number.
func (u Unit) BSN(n int) Unit { u.bsn = n; return u }

// FIB sets the forward indicator bit.
func (u Unit) FIB(bit int) Unit { u.fib = bit; return u }

// BIB sets the backward indicator bit.
func (u Unit) BIB(bit int) Unit { u.bib = bit; return u }

// Forward sets the octet that Q.781 writes as FIB + FSN.
func (u Unit) Forward(octet int) Unit { return u.FIB(octet >> 7).FSN(octet & 0x7f) }

// Backward sets the octet that Q.781 writes as BIB + BSN.
func (u Unit) Backward(octet int) Unit { return u.BIB(octet >> 7).BSN(octet & 0x7f) }

// BadFCS spoils the check bits.
func (u Unit) BadFCS() Unit { u.damage = badFCS; return u }

// SevenOnes puts seven ones in the middle, after zero insertion.
func (u Unit) SevenOnes() Unit { u.damage = sevenOnes; return u }

// InnerFlag puts a flag in the middle, after zero insertion.
func (u Unit) InnerFlag() Unit { u.damage = innerFlag; return u }

// ExtraBits adds three bits that the check bits cover.
func (u Unit) ExtraBits() Unit { u.damage = extraBits; return u }

// Runt leaves n octets between the flags, good check bits included if they fit.
func (u Unit) Runt(n int) Unit { u.damage, u.kept = runt, n; return u }

// WrongLI makes the length indicator one too high.
func (u Unit) WrongLI() Unit { u.damage = wrongLI; return u }

// Message returns a message of a given length, at least 3, that tells n. Its
// filling calls for many inserted zeros.
func Message(n, length int) []byte {
	return append([]byte{byte(n >> 16), byte(n >> 8), byte(n)}, bytes.Repeat([]byte{0x7e, 0xff, 0x1f}, length)[:length-3]...)
}

// Number returns the n of a Message.
func Number(msg []byte) int { return int(msg[0])<<16 | int(msg[1])<<8 | int(msg[2]) }

func (u Unit) String() string {
	text := u.name
	for i, value := range []int{u.fib, u.fsn, u.bib, u.bsn} {
		if value != anyValue {
			text += fmt.Sprintf(" %s=%X", []string{"FIB", "FSN", "BIB", "BSN"}[i], value)
		}
	}
	if len(u.body) > 1 || u.name == "LSSU" {
		text += fmt.Sprintf(" [%.4x, %d octets]", u.body, len(u.body))
	}
	if u.damage != "" {
		text += " (" + string(u.damage) + ")"
	}
	return text
}

// completedBy fills the open fields from another unit.
func (u Unit) completedBy(other Unit) Unit {
	fill := func(field *int, value int) {
		if *field == anyValue {
			*field = value
		}
	}
	fill(&u.bsn, other.bsn)
	fill(&u.bib, other.bib)
	fill(&u.fsn, other.fsn)
	fill(&u.fib, other.fib)
	return u
}

// Matches reports whether a unit fits a pattern.
func (u Unit) Matches(pattern Unit) bool {
	p := pattern.completedBy(u)
	return p.name == u.name && p.bsn == u.bsn && p.bib == u.bib && p.fsn == u.fsn && p.fib == u.fib &&
		(p.body == nil || slices.Equal(p.body, u.body))
}

// octets lays out a unit as in Q.703 Figure 3 or, if extended, Figure A.1.
func (u Unit) octets(extended bool) []byte {
	body := u.body
	if body == nil {
		body = Message(0, 8)
	}
	li := len(body)
	if u.damage == wrongLI {
		li++
	}
	if extended {
		return append([]byte{byte(u.bsn), byte(u.bsn>>8 | u.bib<<7), byte(u.fsn), byte(u.fsn>>8 | u.fib<<7),
			byte(li), byte(li >> 8)}, body...)
	}
	return append([]byte{byte(u.bsn | u.bib<<7), byte(u.fsn | u.fib<<7), byte(min(li, 63))}, body...)
}

// parseUnit accepts only what the sender ought to send, spare bits included.
func parseUnit(octets []byte, extended bool) (Unit, bool) {
	header := len(FISU.Forward(0).Backward(0).octets(extended))
	if len(octets) < header {
		return Unit{}, false
	}
	u := FISU
	if body := octets[header:]; len(body) > 2 {
		u = MSU.Carrying(body)
	} else if len(body) > 0 {
		u = LSSU(body...)
	}
	if extended {
		u = u.BSN(int(octets[0]) | int(octets[1]&0x0f)<<8).BIB(int(octets[1] >> 7)).
			FSN(int(octets[2]) | int(octets[3]&0x0f)<<8).FIB(int(octets[3] >> 7))
	} else {
		u = u.Backward(int(octets[0])).Forward(int(octets[1]))
	}
	return u, bytes.Equal(u.octets(extended), octets)
}
