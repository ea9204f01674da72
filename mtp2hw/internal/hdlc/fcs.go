// Package hdlc delimits frames on a bit stream and checks them, as Q.703 §3 and §4 require: flags,
// zero insertion, aborts and the frame check sequence. An Encoder makes the stream, and a Decoder
// reads it.
//
// The stream is held in line octets, whose top bit is first on the line. A frame's own octets go out
// bottom bit first.
package hdlc

// FCSLen is the length of the frame check sequence.
const FCSLen = 2

// The check bits of Q.703 §4.2, in the bit order of a frame's octets.
const (
	polynomial  = 0x8408
	preset      = 0xffff
	goodResidue = 0xf0b8
)

// remainders has the CRC's remainder for each octet.
var remainders = func() (table [256]uint16) {
	for octet := range table {
		r := uint16(octet)
		for range 8 {
			r = r>>1 ^ r&1*polynomial
		}
		table[octet] = r
	}
	return table
}()

// residue returns the CRC register after some octets. For a correct frame with its FCS, that is
// goodResidue.
func residue(octets []byte) uint16 {
	r := uint16(preset)
	for _, octet := range octets {
		r = r>>8 ^ remainders[byte(r)^octet]
	}
	return r
}

// AppendFCS completes the frame whose content is dst[from:].
func AppendFCS(dst []byte, from int) []byte {
	r := ^residue(dst[from:])
	return append(dst, byte(r), byte(r>>8))
}
