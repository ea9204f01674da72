package sccpmsg

import (
	"encoding/binary"
	"math/bits"
	"strings"
)

// MaxDigits is how many digits of a title can be matched or edited. A longer one is still relayed.
const MaxDigits = 32

// Digits are hexadecimal address signals. Equal ones are ==, and the zero value has none.
type Digits struct {
	// The first digit is in the lowest four bits of low, as on the wire. Bits beyond the last are 0.
	low, high uint64
	count     int
}

const hexDigits = "0123456789abcdef"

// ParseDigits reads digits in either letter case.
func ParseDigits(text string) (d Digits, ok bool) {
	if len(text) > MaxDigits {
		return d, false
	}
	for i := range len(text) {
		c := text[i]
		switch {
		case '0' <= c && c <= '9':
			d = d.With(c - '0')
		case 'a' <= c|0x20 && c|0x20 <= 'f':
			d = d.With(c | 0x20 - 'a' + 10)
		default:
			return Digits{}, false
		}
	}
	return d, true
}

// With returns the digits and one more. There must be room for it.
func (d Digits) With(digit byte) Digits {
	if d.count < 16 {
		d.low |= uint64(digit) << (4 * d.count)
	} else {
		d.high |= uint64(digit) << (4 * (d.count - 16))
	}
	d.count++
	return d
}

// readDigits reads the first MaxDigits of some signals (Q.713 figure 8).
func readDigits(signals []byte, count int) Digits {
	if len(signals) <= 8 && cap(signals) >= 8 {
		return Digits{low: binary.LittleEndian.Uint64(signals[:8]) & (1<<uint(4*count) - 1), count: count}
	}
	var whole [MaxDigits / 2]byte
	copy(whole[:], signals)
	return Digits{binary.LittleEndian.Uint64(whole[:]), binary.LittleEndian.Uint64(whole[8:]), MaxDigits}.First(count)
}

// appendTo writes the digits, with a filler of 0 after an odd number.
func (d Digits) appendTo(dst []byte) []byte {
	end := len(dst) + (d.count+1)/2
	dst = binary.LittleEndian.AppendUint64(dst, d.low)
	if d.count > 16 {
		dst = binary.LittleEndian.AppendUint64(dst, d.high)
	}
	return dst[:end]
}

// Len returns the number of digits.
func (d Digits) Len() int { return d.count }

// At returns a digit, of which the first is number 0.
func (d Digits) At(i int) byte { return byte(d.Without(i).low & 15) }

// First returns the first n digits, or all if there are no more.
func (d Digits) First(n int) Digits {
	switch {
	case n >= d.count:
		return d
	case n <= 16:
		return Digits{low: d.low & (1<<uint(4*n) - 1), count: n}
	default:
		return Digits{d.low, d.high & (1<<uint(4*n-64) - 1), n}
	}
}

// Without returns what follows the first n digits, of which there must be as many.
func (d Digits) Without(n int) Digits {
	shift := uint(4 * n)
	return Digits{d.low>>shift | d.high<<(64-shift) | d.high>>(shift-64), d.high >> shift, d.count - n}
}

// Then returns the digits followed by others. Together they must not exceed MaxDigits.
func (d Digits) Then(more Digits) Digits {
	shift := uint(4 * d.count)
	return Digits{d.low | more.low<<shift, d.high | more.high<<shift | more.low>>(64-shift) | more.low<<(shift-64), d.count + more.count}
}

// Packed returns the digits as two words, for hashing. It does not tell trailing zeros from none.
func (d Digits) Packed() (low, high uint64) { return d.low, d.high }

// Unpack is the inverse of Packed.
func Unpack(low, high uint64, count int) Digits { return Digits{low, high, count} }

// Before reports whether the digits are a lower number than as many others.
func (d Digits) Before(other Digits) bool {
	a, b := d.low, other.low
	if a == b {
		a, b = d.high, other.high
	}
	differing := uint(bits.TrailingZeros64(a^b)) &^ 3
	return a>>differing&15 < b>>differing&15
}

func (d Digits) String() string {
	var text strings.Builder
	for i := range d.count {
		text.WriteByte(hexDigits[d.At(i)])
	}
	return text.String()
}
