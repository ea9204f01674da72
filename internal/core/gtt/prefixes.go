package gtt

import (
	"math/bits"

	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// prefixes is a hash table with linear probing. With a million rules a look-up mostly waits for memory,
// and a map would wait twice or more. Here a length that does not match needs only tags, and the one that
// does one slot, which has the rule's count too.
type prefixes struct {
	// tags has some bits of the hash of each slot's digits, or 0 for an empty slot.
	tags  []uint8
	slots []slot
	used  int
	// fetched only keeps the compiler from dropping what fetch reads.
	fetched uint64
}

type slot struct {
	low  uint64
	high uint32
	// resultAndLength has the length in its low octet.
	resultAndLength uint32
	count           uint64
}

func (s *slot) result() Result { return Result(s.resultAndLength >> 8) }

func (s *slot) digits() sccpmsg.Digits {
	return sccpmsg.Unpack(s.low, uint64(s.high), int(uint8(s.resultAndLength)))
}

// newPrefixes starts half full, and hasRoom allows two thirds.
func newPrefixes(count int) prefixes {
	size := 2*count + 48
	return prefixes{tags: make([]uint8, size), slots: make([]slot, size)}
}

func (p *prefixes) hasRoom(more int) bool { return 3*(p.used+more) <= 2*len(p.slots) }

// home returns the slot at which the search for some digits begins, and their tag.
func (p *prefixes) home(d sccpmsg.Digits) (at int, tag uint8) {
	low, high := d.Packed()
	a, b := bits.Mul64(low^0x9e3779b97f4a7c15, (high<<8|uint64(d.Len()))^0xd6e8feb86659fd93)
	hash := (a ^ b) * 0xbf58476d1ce4e5b9
	place, _ := bits.Mul64(hash, uint64(len(p.tags)))
	return int(place), max(uint8(hash>>24), 1)
}

func (p *prefixes) outgrowsCache() bool { return len(p.slots) > 1<<17 }

func (p *prefixes) fetch(places []int) {
	var sum uint64
	for _, at := range places {
		sum += uint64(p.tags[at]) + p.slots[at].count
	}
	p.fetched = sum
}

func (p *prefixes) after(at int) int {
	if at+1 == len(p.tags) {
		return 0
	}
	return at + 1
}

// locate returns the slot that has some digits, or else the empty one where they belong.
func (p *prefixes) locate(d sccpmsg.Digits) (at int, found bool) {
	at, tag := p.home(d)
	for ; p.tags[at] != 0; at = p.after(at) {
		if p.tags[at] == tag && p.slots[at].digits() == d {
			return at, true
		}
	}
	return at, false
}

func (p *prefixes) find(d sccpmsg.Digits) *slot {
	if at, found := p.locate(d); found {
		return &p.slots[at]
	}
	return nil
}

func (p *prefixes) put(d sccpmsg.Digits, result Result) (isNew bool) {
	at, found := p.locate(d)
	if !found {
		low, high := d.Packed()
		_, p.tags[at] = p.home(d)
		p.slots[at] = slot{low: low, high: uint32(high)}
		p.used++
	}
	p.slots[at].resultAndLength = uint32(result)<<8 | uint32(d.Len())
	return !found
}

// delete closes the gap with the later slots whose search passes it.
func (p *prefixes) delete(d sccpmsg.Digits) {
	gap, _ := p.locate(d)
	distance := func(from, to int) int { return (to - from + len(p.tags)) % len(p.tags) }
	for at := p.after(gap); p.tags[at] != 0; at = p.after(at) {
		if home, _ := p.home(p.slots[at].digits()); distance(home, at) >= distance(gap, at) {
			p.tags[gap], p.slots[gap], gap = p.tags[at], p.slots[at], at
		}
	}
	p.tags[gap], p.slots[gap] = 0, slot{}
	p.used--
}
