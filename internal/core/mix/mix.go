// Package mix is a quick hash of a few numbers.
package mix

import "math/bits"

// Hash is the same everywhere for the same start and values, so that mates can make the same choices.
type Hash uint64

// And adds a value.
func (h Hash) And(value uint64) Hash {
	high, low := bits.Mul64(uint64(h)^value^0x9e3779b97f4a7c15, 0xd6e8feb86659fd93)
	return Hash(high ^ low)
}

// AndOctets adds each of them.
func (h Hash) AndOctets(octets []byte) Hash {
	for _, octet := range octets {
		h = h.And(uint64(octet))
	}
	return h
}
