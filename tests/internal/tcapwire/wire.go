// Package tcapwire is the testers' own writing of TCAP and MAP, from X.690, Q.773 and TS 29.002. It shares no
// code with the product.
//
// An element is its identifier in hexadecimal, and then {elements}, or contents after one of these: a colon;
// an apostrophe, for a string that may be cut into pieces; a hash, for a number that may be padded.
//
//	62{48:01 6c{a1{02:01 02#2d 30{80'912143f5}}}}
package tcapwire

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/stpd/stpd/tests/internal/sccpwire"
)

// Number writes digits as a TBCD string.
func Number(digits string) (text string) {
	for pair := range slices.Chunk([]byte(digits + "f")[:(len(digits)+1)&^1], 2) {
		text += string([]byte{pair[1], pair[0]})
	}
	return text
}

// Request is a dialogue portion for one of MAP's contexts, with any more fields.
func Request(context, version int, fields ...string) string {
	return fmt.Sprintf("6b{28{06:00118605010101 a0{60{80:0780 a1{06:0400000100%02x%02x} %s}}}}", context, version, strings.Join(fields, " "))
}

// Opening is the field of a request that has a MAP-OPEN with a destination reference.
func Opening(address string) string { return "be{28{06:04000001010101 a0{a0{80'" + address + "}}}}" }

// Invoke is a component with invoke ID 1.
func Invoke(operation int, argument string) string {
	return fmt.Sprintf("a1{02:01 02#%02x %s}", operation, argument)
}

// Begin is a message with transaction ID 1. Its dialogue portion may be empty.
func Begin(dialogue string, components ...string) string {
	return "62{48:01 " + dialogue + " 6c{" + strings.Join(components, " ") + "}}"
}

// Hex returns the shortest encoding.
func Hex(text string) string { return hex.EncodeToString(Encode(text, nil)) }

// Encode returns any of the encodings that mean the same or, given no source, the shortest.
func Encode(text string, r *rand.Rand) []byte {
	e := encoder{text, r}
	return e.elements()
}

type encoder struct {
	rest   string
	random *rand.Rand
}

// choose returns 0 half of the time.
func (e *encoder) choose(ways int) int {
	if e.random == nil {
		return 0
	}
	return e.random.IntN(2) * e.random.IntN(ways)
}

func (e *encoder) elements() (all []byte) {
	for e.rest = strings.TrimSpace(e.rest); e.rest != "" && e.rest[0] != '}'; e.rest = strings.TrimSpace(e.rest) {
		identifier, mark := sccpwire.Octets(e.rest[:2])[0], e.rest[2]
		if e.rest = e.rest[3:]; mark == '{' {
			contents := e.elements()
			all, e.rest = append(all, e.element(identifier, contents)...), e.rest[1:]
			continue
		}
		end := strings.IndexAny(e.rest+" ", " }\n")
		contents := sccpwire.Octets(e.rest[:end])
		if e.rest = e.rest[end:]; mark == '\'' {
			all = append(all, e.pieces(identifier, contents)...)
			continue
		} else if mark == '#' {
			contents = append(make([]byte, e.choose(6)), contents...)
		} else if identifier == 0x06 && e.choose(2) == 1 {
			contents = slices.Insert(contents, len(contents)-1, 0x80)
		}
		all = append(all, e.element(identifier, contents)...)
	}
	return all
}

func (e *encoder) pieces(identifier byte, contents []byte) []byte {
	if e.choose(2) == 0 {
		return e.element(identifier, contents)
	}
	at := e.random.IntN(len(contents) + 1)
	return e.element(identifier|0x20, append(e.pieces(0x04, contents[:at]), e.pieces(0x04, contents[at:])...))
}

func (e *encoder) element(identifier byte, contents []byte) []byte {
	out := []byte{identifier}
	if e.choose(3) == 1 { // its number in an octet of its own
		out = []byte{identifier | 0x1f, identifier & 0x1f}
	}
	switch form, length := e.choose(5), len(contents); {
	case form >= 3 && identifier&0x20 != 0:
		return slices.Concat(out, []byte{0x80}, contents, []byte{0, 0})
	case form == 0 && length < 0x80:
		out = append(out, byte(length))
	case form <= 1 && length < 0x100:
		out = append(out, 0x81, byte(length))
	default:
		out = slices.Concat(out, []byte{0x82 + byte(form)}, make([]byte, form), []byte{byte(length >> 8), byte(length)})
	}
	return append(out, contents...)
}
