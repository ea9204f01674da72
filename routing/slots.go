package routing

// Each destination has a slot, so that a set of them is a bit for each.

import (
	"math/bits"

	"github.com/stpd/stpd/mtp3/msu"
)

// slot is a destination's number in a slotSet. A destination that has been removed has 0.
type slot int32

// slots is the Directory's record of which destination has which slot.
type slots struct {
	// codes has each slot's point code. It keeps a removed destination's, as neighbours may have yet
	// to hear of its end.
	codes []msu.PointCode
	// vacated are the slots of removed destinations, the oldest first.
	vacated []slot
	// impaired has the destinations that are inaccessible, restricted or looping.
	impaired slotSet
}

// mostVacated bounds the slots that are kept for a neighbour that is always behind.
const mostVacated = 1 << 17

// occupy gives a destination a slot. It reuses one only if no neighbour has messages pending.
func (dir *Directory) occupy(d *destination, anyPending bool) {
	if len(dir.vacated) > 0 && (!anyPending || len(dir.vacated) > mostVacated) {
		d.slot, dir.vacated = dir.vacated[0], dir.vacated[1:]
	} else {
		d.slot = slot(max(len(dir.codes), 1))
		dir.codes = append(dir.codes, make([]msu.PointCode, int(d.slot)+1-len(dir.codes))...)
	}
	dir.codes[d.slot] = d.code
	dir.impaired.set(d.slot, d.impaired())
}

// vacate frees a destination's slot.
func (dir *Directory) vacate(d *destination) {
	dir.impaired.set(d.slot, false)
	dir.vacated, d.slot = append(dir.vacated, d.slot), 0
}

// slotSet is a set of destinations, with a bit for each slot.
type slotSet []uint64

func (s slotSet) has(at slot) bool { return int(at/64) < len(s) && s[at/64]>>(at%64)&1 == 1 }

func (s *slotSet) set(at slot, member bool) {
	if at != 0 && s.has(at) != member {
		s.widen(int(at/64) + 1)
		(*s)[at/64] ^= 1 << (at % 64)
	}
}

func (s *slotSet) widen(words int) {
	if len(*s) < words {
		*s = append(*s, make(slotSet, words-len(*s))...)
	}
}

func (s *slotSet) addAll(others slotSet) {
	s.widen(len(others))
	for i, word := range others {
		(*s)[i] |= word
	}
}

// first returns the first member from a slot on, or 0.
func (s slotSet) first(from slot) slot {
	for i, skip := int(from/64), from%64; i < len(s); i, skip = i+1, 0 {
		if word := s[i] >> skip << skip; word != 0 {
			return slot(64*i + bits.TrailingZeros64(word))
		}
	}
	return 0
}
