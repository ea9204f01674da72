package mtp2tester

// HDLC done the plain way, a bit at a time, and with nothing of the product's.

import "slices"

// bits holds one bit in each element, in the order of the line.
type bits []byte

var flag = bits{0, 1, 1, 1, 1, 1, 1, 0}

func ones(n int) bits { return slices.Repeat(bits{1}, n) }

func bitsOf(octets []byte) (b bits) {
	for _, octet := range octets {
		for i := range 8 {
			b = append(b, octet>>i&1)
		}
	}
	return b
}

func (b bits) octets() []byte {
	octets := make([]byte, len(b)/8)
	for i, bit := range b[:8*len(octets)] {
		octets[i/8] |= bit << (i % 8)
	}
	return octets
}

// checkBits divides by x^16 + x^12 + x^5 + 1, highest term first (Q.703 §4.2).
func (b bits) checkBits() (check bits) {
	register := uint16(0xffff)
	for _, bit := range b {
		carry := byte(register>>15) ^ bit
		if register <<= 1; carry == 1 {
			register ^= 1<<12 | 1<<5 | 1
		}
	}
	for i := 15; i >= 0; i-- {
		check = append(check, byte(^register>>i&1))
	}
	return check
}

func (b bits) withZerosInserted() (out bits) {
	run := 0
	for _, bit := range b {
		out = append(out, bit)
		if run = (run + 1) * int(bit); run == 5 {
			out, run = append(out, 0), 0
		}
	}
	return out
}

// onLine returns a unit and its closing flag.
func (u Unit) onLine(extended bool) bits {
	if u.name == Break.name {
		return ones(8)
	}
	content := bitsOf(u.octets(extended))
	switch u.damage {
	case extraBits:
		content = append(content, 0, 1, 0)
	case runt:
		content = content[:8*max(u.kept-2, 0)]
	}
	content = append(content, content.checkBits()...)
	switch u.damage {
	case badFCS:
		content[len(content)-1] ^= 1
	case runt:
		content = content[:8*u.kept]
	}
	line := content.withZerosInserted()
	switch u.damage {
	case sevenOnes:
		line = slices.Insert(line, len(line)/2, ones(7)...)
	case innerFlag:
		line = slices.Insert(line, len(line)/2, flag...)
	}
	return append(line, flag...)
}

// deframer collects what lies between flags.
type deframer struct {
	frame bits
	run   int
}

// take returns a frame, check bits included, if the bit ends one. The frame is
// valid until the next call.
func (d *deframer) take(bit byte) (frame bits, aborted bool) {
	run := d.run
	d.run = (run + 1) * int(bit)
	if bit == 1 || run < 5 {
		d.frame = append(d.frame, bit)
	} else if run == 6 {
		frame, d.frame = d.frame[:max(len(d.frame)-7, 0)], d.frame[:0]
	}
	return frame, d.run > 6
}

// unit reads a frame, and reports whether it is a faultless signal unit.
func (b bits) unit(extended bool) (Unit, bool) {
	end := len(b) - 16
	if end < 0 || end%8 != 0 || !slices.Equal(b[:end].checkBits(), b[end:]) {
		return Unit{}, false
	}
	return parseUnit(b[:end].octets(), extended)
}
