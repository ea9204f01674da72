package ported

// Finding a number.

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
)

// HomeID numbers a table's homes from 1. 0 is none.
type HomeID uint16

const homeBits = 14

// The limits of a table.
const MaxNumbers, MaxRanges, MaxHomes = 200_000_000, 1_000_000, 1<<homeBits - 1

// Single is a number above its HomeID, so that the two take eight octets.
type Single uint64

// SingleOf puts them together.
func SingleOf(n Number, home HomeID) Single { return Single(n)<<homeBits | Single(home) }

// Number returns its number.
func (s Single) Number() Number { return Number(s >> homeBits) }

func (s Single) home() HomeID { return HomeID(s & MaxHomes) }

// Homes gives homes their IDs. Its zero value has none.
type Homes struct {
	all    []Home
	hashes []uint64
	ids    map[Home]HomeID
}

// ErrLimit is matched by the refusal of one too many.
var ErrLimit = errors.New("which is the limit")

// ID adds a home that is new.
func (h *Homes) ID(home Home) (HomeID, error) {
	if id := h.ids[home]; id != 0 {
		return id, nil
	} else if len(h.all) == MaxHomes {
		return 0, fmt.Errorf("there are already %d different homes, %w", MaxHomes, ErrLimit)
	} else if h.ids == nil {
		h.ids = map[Home]HomeID{}
	}
	h.all, h.hashes = append(h.all, home), append(h.hashes, home.hash())
	h.ids[home] = HomeID(len(h.all))
	return h.ids[home], nil
}

// All returns them in the order of their IDs.
func (h *Homes) All() []Home { return h.all }

// Of returns nil for none.
func (h *Homes) Of(id HomeID) *Home {
	if id == 0 {
		return nil
	}
	return &h.all[id-1]
}

// Table has most of its numbers in one sorted array, which it never changes, and keeps the changes beside that.
// Its zero value is empty.
type Table struct {
	Homes  Homes
	sorted []Single
	// fences has every so many of those, which stay in the processor's cache.
	fences []Single
	// changed has 0 for a number that has gone.
	changed map[Number]HomeID
	ranges  []Entry

	numbers int
	digest  Digest
}

const betweenFences = 512

// New takes over numbers and ranges that are in order. It returns those that repeat or overlap an earlier one,
// up to some, and then no table.
func New(homes Homes, sorted []Single, ranges []Entry) (t *Table, conflicts []Span) {
	const mostConflicts = 20
	t = &Table{Homes: homes, sorted: sorted, ranges: ranges, numbers: len(sorted), fences: make([]Single, 0, len(sorted)/betweenFences+1)}
	take := func(e Entry, after Number) {
		if e.First <= after || e.Home == 0 || int(e.Home) > len(homes.all) {
			conflicts = append(conflicts, e.Span)
		} else {
			t.digest.add(e.Span, homes.hashes[e.Home-1], 1)
		}
	}
	var last Number
	for i := 0; i < len(sorted) && len(conflicts) < mostConflicts; i++ {
		if i%betweenFences == 0 {
			t.fences = append(t.fences, sorted[i])
		}
		n := sorted[i].Number()
		take(Entry{Span{n, n}, sorted[i].home()}, last)
		last = n
	}
	last = 0
	for i := 0; i < len(ranges) && len(conflicts) < mostConflicts; i++ {
		take(ranges[i], last)
		last = max(last, ranges[i].Last)
	}
	if conflicts != nil {
		return nil, conflicts
	}
	return t, nil
}

// Find returns the entry that decides for a number. Its Home is 0 if there is none.
func (t *Table) Find(n Number) Entry {
	if home := t.single(n); home != 0 {
		return Entry{Span{n, n}, home}
	} else if at := rangeUpTo(t.ranges, n); at >= 0 && n <= t.ranges[at].Last {
		return t.ranges[at]
	}
	return Entry{}
}

// rangeUpTo returns the place of the last range that does not begin after a number, or -1.
func rangeUpTo(ranges []Entry, n Number) int {
	at, _ := slices.BinarySearchFunc(ranges, n+1, byFirst)
	return at - 1
}

// single guesses a number's place between two fences, as each probe there waits for memory, and searches from that.
func (t *Table) single(n Number) HomeID {
	if home, changed := t.changed[n]; changed {
		return home
	}
	limit := SingleOf(n+1, 0)
	block, _ := slices.BinarySearch(t.fences, limit)
	if block == 0 {
		return 0
	}
	within := t.sorted[(block-1)*betweenFences : min(block*betweenFences, len(t.sorted))]
	low, high := 0, len(within)
	if block < len(t.fences) {
		const near = 16
		from, to := t.fences[block-1].Number(), t.fences[block].Number()
		guess := int((n - from) * betweenFences / (to - from))
		if before := max(guess-near, 0); within[before] < limit {
			low = before
		}
		if after := min(guess+near, high-1); within[after] >= limit {
			high = after
		}
	}
	at, _ := slices.BinarySearch(within[low:high], limit)
	if found := within[low+at-1]; found.Number() == n {
		return found.home()
	}
	return 0
}

// Counts returns how many single numbers it has, and how many ranges.
func (t *Table) Counts() (numbers, ranges int) { return t.numbers, len(t.ranges) }

// Digest returns that of its entries.
func (t *Table) Digest() Digest { return t.digest }

// Ranges returns them in order. They must not be changed.
func (t *Table) Ranges() []Entry { return t.ranges }

// Singles yields the single numbers in order.
func (t *Table) Singles() iter.Seq2[Number, HomeID] {
	return func(yield func(Number, HomeID) bool) {
		changes, rest := slices.Sorted(maps.Keys(t.changed)), t.sorted
		for len(changes)+len(rest) > 0 {
			var n Number
			var home HomeID
			if len(changes) == 0 || len(rest) > 0 && rest[0].Number() < changes[0] {
				n, home = rest[0].Number(), rest[0].home()
			} else {
				n, home, changes = changes[0], t.changed[changes[0]], changes[1:]
			}
			if len(rest) > 0 && rest[0].Number() == n {
				rest = rest[1:]
			}
			if home != 0 && !yield(n, home) {
				return
			}
		}
	}
}
