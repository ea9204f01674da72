package mtp2hw

// The signal unit formats: Q.703 §2, §11.1 and Annex A.

import (
	"encoding/binary"

	"github.com/stpd/stpd/internal/core/level2"
)

// What a signal unit's body holds depends on its length: nothing in a FISU,
// a status in an LSSU, and from this length up a message.
const (
	shortestMessage = 3
	longestMessage  = 1 + level2.NarrowbandSIF
)

// indication is the status field of an LSSU.
type indication uint8

// The link status indications (§11.1.3).
const (
	sio indication = iota
	sin
	sie
	sios
	sipo
	sib

	indicationMask = 7
)

// sequence is a forward or backward sequence number, of the layout's width.
type sequence uint16

// unit is a signal unit, without its flags and check bits.
type unit struct {
	bsn, fsn sequence
	bib, fib bool
	body     []byte
}

// layout is a form of header, named by the width of its sequence numbers.
type layout uint8

const (
	basicLayout    layout = 7
	extendedLayout layout = 12

	basicHeaderLen, basicLengthMask       = 3, 1<<6 - 1
	extendedHeaderLen, extendedLengthMask = 6, 1<<9 - 1
)

func (f Format) layout() layout {
	if f.Extended {
		return extendedLayout
	}
	return basicLayout
}

func (y layout) mask() sequence { return 1<<y - 1 }

func (y layout) plus(s sequence, n int) sequence { return (s + sequence(n)) & y.mask() }

// distance returns how far the second sequence number is ahead of the first.
func (y layout) distance(from, to sequence) int { return int((to - from) & y.mask()) }

// export returns a sequence number with its width, for level 3.
func (y layout) export(s sequence) level2.Sequence {
	return level2.Sequence{Value: uint32(s), Bits: int(y)}
}

func (y layout) headerLen() int {
	if y == extendedLayout {
		return extendedHeaderLen
	}
	return basicHeaderLen
}

func (y layout) append(dst []byte, u *unit) []byte {
	if y == extendedLayout {
		dst = binary.LittleEndian.AppendUint16(dst, uint16(u.bsn&y.mask())|bit(u.bib)<<15)
		dst = binary.LittleEndian.AppendUint16(dst, uint16(u.fsn&y.mask())|bit(u.fib)<<15)
		dst = binary.LittleEndian.AppendUint16(dst, uint16(len(u.body)))
	} else {
		dst = append(dst, byte(uint16(u.bsn&y.mask())|bit(u.bib)<<7), byte(uint16(u.fsn&y.mask())|bit(u.fib)<<7),
			byte(min(len(u.body), basicLengthMask)))
	}
	return append(dst, u.body...)
}

func bit(set bool) uint16 {
	if set {
		return 1
	}
	return 0
}

// parse decodes a frame into u, and reports whether it is a signal unit of the length that it claims.
func (y layout) parse(frame []byte, u *unit) bool {
	if len(frame) < y.headerLen() || len(frame) > y.headerLen()+longestMessage {
		return false
	}
	u.body = frame[y.headerLen():]
	if y == extendedLayout {
		u.bsn, u.bib = sequence(binary.LittleEndian.Uint16(frame))&y.mask(), frame[1]>>7 == 1
		u.fsn, u.fib = sequence(binary.LittleEndian.Uint16(frame[2:]))&y.mask(), frame[3]>>7 == 1
		return int(binary.LittleEndian.Uint16(frame[4:])&extendedLengthMask) == len(u.body)
	}
	u.bsn, u.bib = sequence(frame[0])&y.mask(), frame[0]>>7 == 1
	u.fsn, u.fib = sequence(frame[1])&y.mask(), frame[1]>>7 == 1
	return int(frame[2]&basicLengthMask) == min(len(u.body), basicLengthMask)
}
