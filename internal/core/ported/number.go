// Package ported is the table of ported numbers (TS 23.066): single numbers in their hundreds of millions,
// and ranges, each with its Home. A single number wins over a range.
package ported

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"strings"

	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
)

// MaxDigits is the most that an MSISDN has (E.164 §6.1).
const MaxDigits = 15

// Number is an MSISDN, with its leading zeros: each digit counts one more than it says. Numbers sort by
// length and then by value, and take 50 bits.
type Number uint64

// NumberOf reports whether some digits are a number.
func NumberOf(d sccpmsg.Digits) (n Number, is bool) {
	packed, _ := d.Packed()
	for range min(d.Len(), MaxDigits) {
		if packed&15 > 9 {
			return 0, false
		}
		n, packed = n*10+Number(packed&15)+1, packed>>4
	}
	return n, 0 < d.Len() && d.Len() <= MaxDigits
}

var errNumber = fmt.Errorf("is not valid: use 1 to %d digits, from 0 to 9", MaxDigits)

func parseNumber(text string) (n Number, err error) {
	if text == "" || len(text) > MaxDigits {
		return 0, errNumber
	}
	for _, digit := range []byte(text) {
		if digit-'0' > 9 {
			return 0, errNumber
		}
		n = n*10 + Number(digit-'0') + 1
	}
	return n, nil
}

func (n Number) String() string {
	var digits [20]byte
	at := len(digits)
	for ; n > 0; n = (n - 1) / 10 {
		at--
		digits[at] = '0' + byte((n-1)%10)
	}
	return string(digits[at:])
}

// Span is one number, or a range of numbers of one length.
type Span struct{ First, Last Number }

const through = ".."

// ParseSpan reads a number, which may follow a plus sign, or FIRST..LAST. Its error follows the text in a sentence.
func ParseSpan(text string) (s Span, err error) {
	from, to, isRange := strings.Cut(strings.TrimPrefix(text, "+"), through)
	s.First, err = parseNumber(from)
	if !isRange || err != nil {
		return Span{s.First, s.First}, err
	}
	to = strings.TrimPrefix(to, "+")
	s.Last, err = parseNumber(to)
	if err == nil && (len(from) != len(to) || s.First > s.Last) {
		err = errors.New("is not a range: its ends must have as many digits, and be in order")
	}
	return s, err
}

// IsRange reports whether it is more than one number.
func (s Span) IsRange() bool { return s.First != s.Last }

func (s Span) String() string {
	if s.IsRange() {
		return s.First.String() + through + s.Last.String()
	}
	return s.First.String()
}

// Home is who serves a number: the network with a RoutingNumber, or else a point or a group of this one.
type Home struct {
	RoutingNumber sccpmsg.Digits
	// IMSI, if it has digits, names that network in an answer.
	IMSI  sccpmsg.Digits
	HasPC bool
	PC    msu.PointCode
	Group string
}

// Digest is the same for tables with the same entries, however they came by them. It is the sum of a hash
// of each, and finds mistakes, not forgeries.
type Digest [2]uint64

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xd6e8feb86659fd93)
	return (high ^ low ^ a) * 0xbf58476d1ce4e5b9
}

func (h *Home) hash() (sum uint64) {
	for _, c := range []byte(fmt.Sprint(h.RoutingNumber, " ", h.IMSI, " ", h.HasPC, " ", uint32(h.PC), " ", h.Group)) {
		sum = mix(sum, uint64(c))
	}
	return sum
}

// add takes a sign of 1, or of all ones to take an entry out.
func (d *Digest) add(s Span, home, sign uint64) {
	first := mix(mix(uint64(s.First), home), uint64(s.Last))
	d[0] += sign * first
	d[1] += sign * mix(first, bits.RotateLeft64(home, 32)+uint64(s.First))
}

func (d Digest) String() string { return fmt.Sprintf("%016x%016x", d[0], d[1]) }

// Entry is a span with its home.
type Entry struct {
	Span
	Home HomeID
}

func byFirst(e Entry, n Number) int { return cmp.Compare(e.First, n) }
