package sccp

import (
	"math/bits"
	"time"
)

// memory keeps values for at least some time, unless it would have to keep too many.
type memory[V any] struct {
	lasts time.Duration
	// What has been put since turnedAt is recent. What is older goes at the next turn.
	recent, older map[hash]V
	turnedAt      time.Duration
}

// mostRemembered is how many values are put between two turns at most.
const mostRemembered = 1 << 17

func (m *memory[V]) get(key hash) (value V, known bool) {
	value, known = m.recent[key]
	if !known {
		value, known = m.older[key]
	}
	return value, known
}

func (m *memory[V]) put(key hash, value V, now time.Duration) {
	if m.recent == nil {
		m.recent, m.older, m.turnedAt = map[hash]V{}, map[hash]V{}, now
	} else if now >= m.turnedAt+m.lasts || len(m.recent) >= mostRemembered {
		clear(m.older)
		m.recent, m.older, m.turnedAt = m.older, m.recent, now
	}
	m.recent[key] = value
}

// hash has no seed, so that mates make the same choices.
type hash uint64

func (h hash) and(value uint64) hash {
	high, low := bits.Mul64(uint64(h)^value^0x9e3779b97f4a7c15, 0xd6e8feb86659fd93)
	return hash(high ^ low)
}

func (h hash) andOctets(octets []byte) hash {
	for _, octet := range octets {
		h = h.and(uint64(octet))
	}
	return h
}
