package sccp

import (
	"time"

	"github.com/stpd/stpd/internal/core/mix"
)

// memory keeps values for at least some time, unless it would have to keep too many.
type memory[V any] struct {
	lasts time.Duration
	// What has been put since turnedAt is recent. What is older goes at the next turn.
	recent, older map[mix.Hash]V
	turnedAt      time.Duration
}

// mostRemembered is how many values are put between two turns at most.
const mostRemembered = 1 << 17

func (m *memory[V]) get(key mix.Hash) (value V, known bool) {
	value, known = m.recent[key]
	if !known {
		value, known = m.older[key]
	}
	return value, known
}

func (m *memory[V]) put(key mix.Hash, value V, now time.Duration) {
	if m.recent == nil {
		m.recent, m.older, m.turnedAt = map[mix.Hash]V{}, map[mix.Hash]V{}, now
	} else if now >= m.turnedAt+m.lasts || len(m.recent) >= mostRemembered {
		clear(m.older)
		m.recent, m.older, m.turnedAt = m.older, m.recent, now
	}
	m.recent[key] = value
}
