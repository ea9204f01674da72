package sccpmsg

// Called and calling party addresses: Q.713 §3.4.

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// SSN is a subsystem number (§3.4.2.2).
type SSN uint8

// The subsystem numbers that a relay knows.
const (
	UnknownSSN    SSN = 0
	ManagementSSN SSN = 1
	HLR           SSN = 6
)

// Form says what a title has before its digits. Its values are ITU's global title indicators.
type Form uint8

// The forms (§3.4.2.3).
const (
	NoTitle Form = iota
	WithNature
	WithType
	WithPlan
	WithAll
	// Opaque is a spare indicator or encoding scheme. Such a title can only be passed on.
	Opaque
)

// HasType reports whether the form has a translation type.
func (f Form) HasType() bool { return WithType <= f && f <= WithAll }

// HasPlan reports whether the form has a numbering plan and an encoding scheme.
func (f Form) HasPlan() bool { return f == WithPlan || f == WithAll }

// HasNature reports whether the form has a nature of address.
func (f Form) HasNature() bool { return f == WithNature || f == WithAll }

var headerOctets = [...]int{WithNature: 1, WithType: 1, WithPlan: 2, WithAll: 3, Opaque: 0}

// FormOf returns the form of an indicator in the national layout, or in ITU's.
func FormOf(gti uint8, national bool) Form {
	switch {
	case national && gti == 1:
		return WithPlan
	case national && gti > 2, gti > 4:
		return Opaque
	default:
		return Form(gti)
	}
}

// The fields of a title.
type (
	TranslationType uint8
	NumberingPlan   uint8
	Nature          uint8
)

// The numbering plans and natures that conversions need.
const (
	E164          NumberingPlan = 1
	E212          NumberingPlan = 6
	E214          NumberingPlan = 7
	International Nature        = 4
)

// Kind is what selects the table for a title. Fields that its Form lacks are 0.
type Kind struct {
	Form   Form
	Type   TranslationType
	Plan   NumberingPlan
	Nature Nature
}

// The bits of the address indicator, and the encoding schemes.
const (
	onSSNBit, nationalBit = 0x40, 0x80
	gtiBits               = 0x3c

	oddBCD, evenBCD, lastScheme = 1, 2, 3
)

// Address is a called or a calling party's. Whoever changes a field calls Changed.
type Address struct {
	Kind
	// OnSSN is the routing indicator, and National the bit that is reserved for national use.
	OnSSN, National bool
	HasPC, HasSSN   bool
	SSN             SSN
	PC              msu.PointCode

	// These keep what a relay must pass on without understanding it (Q.714 §1.1.4.4).
	scheme, opaqueGTI, pcSpare, natureSpare uint8
	odd, renumbered                         bool
	// The digits are in signals until they are renumbered.
	signals []byte
	digits  Digits
	// octets is the address as it was received, for as long as it is unchanged.
	octets []byte
}

// Changed has the address written from its fields.
func (a *Address) Changed() { a.octets = nil }

// IsEmpty reports whether the address is just an indicator that indicates nothing (§3.5).
func (a *Address) IsEmpty() bool { return !a.HasPC && !a.HasSSN && a.Form == NoTitle }

// Routable reports whether the address has what its routing indicator needs.
func (a *Address) Routable() bool { return a.OnSSN && a.HasSSN || !a.OnSSN && a.Form != NoTitle }

// Digits returns the title's, or the first MaxDigits of them.
func (a *Address) Digits() Digits {
	if a.renumbered {
		return a.digits
	} else if a.odd && len(a.signals) > 0 {
		return readDigits(a.signals, 2*len(a.signals)-1)
	}
	return readDigits(a.signals, 2*len(a.signals))
}

// Editable reports whether Digits has all of the title.
func (a *Address) Editable() bool { return a.Form != Opaque && len(a.signals) <= MaxDigits/2 }

// SetDigits gives the title new digits, in BCD.
func (a *Address) SetDigits(d Digits) {
	a.digits, a.renumbered, a.odd, a.scheme, a.octets = d, true, d.count%2 == 1, uint8(evenBCD-d.count%2), nil
}

// SetPC puts a point code in the address.
func (a *Address) SetPC(pc msu.PointCode) { a.HasPC, a.PC, a.pcSpare, a.octets = true, pc, 0, nil }

// SetSSN puts a subsystem number in the address.
func (a *Address) SetSSN(ssn SSN) {
	if !a.HasSSN || a.SSN != ssn {
		a.HasSSN, a.SSN, a.octets = true, ssn, nil
	}
}

// SetOnSSN sets the routing indicator.
func (a *Address) SetOnSSN(onSSN bool) {
	if a.OnSSN != onSSN {
		a.OnSSN, a.octets = onSSN, nil
	}
}

// Detached returns a copy that does not point into a message.
func (a *Address) Detached() Address {
	c := *a
	c.signals, c.octets = bytes.Clone(a.signals), nil
	return c
}

// isNational reports whether the address has T1.112's layout, with the SSN first. That has no room
// for a nature of address.
func (a *Address) isNational(v *variant.Variant) bool {
	return v.NationalSCCP && a.National && !a.Form.HasNature()
}

// GTI returns the global title indicator, as it is on the wire.
func (a *Address) GTI(v *variant.Variant) uint8 {
	switch {
	case a.Form == Opaque:
		return a.opaqueGTI
	case a.Form == WithPlan && a.isNational(v):
		return 1
	default:
		return uint8(a.Form)
	}
}

// pcOctets is 2 for ITU's layout in an ANSI network too.
func pcOctets(v *variant.Variant, national bool) int {
	if v.NationalSCCP && !national {
		return 2
	}
	return (v.PointCodeBits + 7) / 8
}

const shortCodeMask = 1<<14 - 1

// read fills a zero address from at least one octet.
func (a *Address) read(v *variant.Variant, octets []byte) error {
	indicator, at := octets[0], 1
	a.octets, a.OnSSN, a.National = octets, indicator&onSSNBit != 0, indicator&nationalBit != 0
	national := v.NationalSCCP && a.National
	a.HasPC, a.HasSSN = indicator&1 != 0, indicator&2 != 0
	if national {
		a.HasPC, a.HasSSN = a.HasSSN, a.HasPC
	}
	a.opaqueGTI = indicator & gtiBits >> 2
	a.Form = FormOf(a.opaqueGTI, national)
	pcAt, ssnAt, width := 1, 1, 0
	if a.HasPC {
		width = pcOctets(v, national)
		at += width
	}
	if a.HasSSN {
		at++
	}
	if at+headerOctets[a.Form] > len(octets) {
		return errShortAddress
	}
	if a.HasSSN && national {
		pcAt++
	} else {
		ssnAt += width
	}
	if a.HasSSN {
		a.SSN = SSN(octets[ssnAt])
	}
	if width == 2 {
		a.PC, a.pcSpare = readCode(octets[pcAt:pcAt+2]), octets[pcAt+1]&0xc0
	} else if width > 0 {
		a.PC = readCode(octets[pcAt : pcAt+width])
	}
	a.readTitle(octets[at:])
	return nil
}

func readCode(octets []byte) msu.PointCode {
	code := msu.PointCode(octets[0]) | msu.PointCode(octets[1])<<8
	if len(octets) == 2 {
		return code & shortCodeMask
	}
	return code | msu.PointCode(octets[2])<<16
}

func appendCode(dst []byte, pc msu.PointCode, width int) []byte {
	return append(dst, byte(pc), byte(pc>>8), byte(pc>>16))[:len(dst)+width]
}

func (a *Address) readTitle(title []byte) {
	switch a.Form {
	case NoTitle:
		return
	case WithNature:
		a.Nature, a.odd = Nature(title[0]&0x7f), title[0]&0x80 != 0
	case WithType:
		a.Type = TranslationType(title[0])
	case WithPlan, WithAll:
		if title[1]&15 > lastScheme {
			a.Form = Opaque
			break
		}
		a.Type, a.Plan, a.scheme = TranslationType(title[0]), NumberingPlan(title[1]>>4), title[1]&15
		a.odd = a.scheme == oddBCD
		if a.Form == WithAll {
			a.Nature, a.natureSpare = Nature(title[2]&0x7f), title[2]&0x80
		}
	}
	a.signals = title[headerOctets[a.Form]:]
}

// Holds reports whether the address can be written with its point code, which ITU's layout in an ANSI
// network may be too narrow for.
func (a *Address) Holds(v *variant.Variant) bool {
	return !a.HasPC || a.PC <= shortCodeMask || pcOctets(v, a.isNational(v)) > 2
}

// appendTo writes the address after its length.
func (a *Address) appendTo(dst []byte, v *variant.Variant) []byte {
	if a.octets != nil {
		return append(append(dst, byte(len(a.octets))), a.octets...)
	}
	start, national := len(dst), a.isNational(v)
	indicator, pcBit, ssnBit := a.GTI(v)<<2|when(a.OnSSN, onSSNBit)|when(national || a.National && !v.NationalSCCP, nationalBit), byte(1), byte(2)
	if national {
		pcBit, ssnBit = ssnBit, pcBit
	}
	dst = append(dst, 0, indicator|when(a.HasPC, pcBit)|when(a.HasSSN, ssnBit))
	if a.HasSSN && national {
		dst = append(dst, byte(a.SSN))
	}
	if a.HasPC {
		dst = appendCode(dst, a.PC|msu.PointCode(a.pcSpare)<<8, pcOctets(v, national))
	}
	if a.HasSSN && !national {
		dst = append(dst, byte(a.SSN))
	}
	dst = a.appendTitle(dst)
	dst[start] = byte(len(dst) - start - 1)
	return dst
}

func when(holds bool, bit byte) byte {
	if holds {
		return bit
	}
	return 0
}

func (a *Address) appendTitle(dst []byte) []byte {
	switch a.Form {
	case NoTitle:
		return dst
	case WithNature:
		dst = append(dst, byte(a.Nature)|when(a.odd, 0x80))
	case WithType:
		dst = append(dst, byte(a.Type))
	case WithPlan:
		dst = append(dst, byte(a.Type), byte(a.Plan)<<4|a.scheme)
	case WithAll:
		dst = append(dst, byte(a.Type), byte(a.Plan)<<4|a.scheme, byte(a.Nature)|a.natureSpare)
	}
	if a.renumbered {
		return a.digits.appendTo(dst)
	}
	return append(dst, a.signals...)
}

// Describe writes the address as MML names its fields.
func (a *Address) Describe(v *variant.Variant, n variant.Notation) string {
	if a.IsEmpty() {
		return "none"
	}
	parts := []string{map[bool]string{true: "ri=ssn", false: "ri=gt"}[a.OnSSN]}
	add := func(has bool, name string, value any) {
		if has {
			parts = append(parts, fmt.Sprint(name, "=", value))
		}
	}
	add(a.HasPC, "pc", n.Format(a.PC))
	add(a.HasSSN, "ssn", a.SSN)
	add(a.Form != NoTitle, "gti", a.GTI(v))
	add(a.Form.HasType(), "tt", a.Type)
	add(a.Form.HasPlan(), "np", a.Plan)
	add(a.Form.HasNature(), "nai", a.Nature)
	add(a.Form != NoTitle, "gta", a.Digits())
	return strings.Join(parts, ",")
}
