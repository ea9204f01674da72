// Package gtt has the data of global title translation (Q.714 §2.4): the Selectors that choose a
// table, the Table that finds a rule, and the Edit of an address. None of them allocates in use.
package gtt

import (
	"iter"
	"math/bits"

	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// MaxDigits is the most that a rule can match.
const MaxDigits = 24

// Match is the digits that a rule takes: those that begin with anything from First to Last, which are
// equally long. For a prefix they are the same, and for the default they are empty.
type Match struct{ First, Last sccpmsg.Digits }

// IsRange reports whether the match is more than one prefix.
func (m Match) IsRange() bool { return m.First != m.Last }

// Result is the number by which a table's owner knows what a rule does.
type Result uint32

// MaxResult is the highest.
const MaxResult Result = 1<<24 - 1

// Table finds the rule with the longest match. Of two that are equally long, a prefix wins over a range,
// and ranges must not overlap.
type Table struct {
	prefixes prefixes
	// ranges and counts, which counts the prefixes, are by length.
	ranges [MaxDigits + 1]ranges
	counts [MaxDigits + 1]int
	// lengths has a bit for each length that there are rules of.
	lengths uint32
	rules   int
}

// NewTable returns a table with room for some prefixes, and a third more.
func NewTable(prefixes int) *Table { return &Table{prefixes: newPrefixes(prefixes)} }

// HasRoom reports whether more prefixes fit. Growing would take too long to do under traffic, so a table
// that is full is replaced.
func (t *Table) HasRoom(more int) bool { return t.prefixes.hasRoom(more) }

// Len returns the number of rules.
func (t *Table) Len() int { return t.rules }

// Put enters a rule, or changes its result.
func (t *Table) Put(m Match, result Result) {
	length := m.First.Len()
	t.lengths |= 1 << length
	if m.IsRange() {
		if t.ranges[length].put(m, result) {
			t.rules++
		}
	} else if t.prefixes.put(m.First, result) {
		t.counts[length]++
		t.rules++
	}
}

// Delete removes a rule that the table has.
func (t *Table) Delete(m Match) {
	length := m.First.Len()
	if m.IsRange() {
		t.ranges[length].delete(m)
	} else {
		t.prefixes.delete(m.First)
		t.counts[length]--
	}
	t.rules--
	if t.counts[length] == 0 && len(t.ranges[length]) == 0 {
		t.lengths &^= 1 << length
	}
}

// Find returns the result of the rule for some digits, and that rule's count, which is nil if there is none.
func (t *Table) Find(d sccpmsg.Digits) (result Result, count *uint64) {
	if t.prefixes.outgrowsCache() {
		t.fetchFor(d)
	}
	result, count, _ = t.find(d)
	return result, count
}

// fetchFor reads, for each length, where the search will begin. The processor then waits for them all at
// once, and not for each in turn.
func (t *Table) fetchFor(d sccpmsg.Digits) {
	var places [6]int
	count := 0
	for lengths := t.lengthsUpTo(d); lengths != 0 && count < len(places); count++ {
		length := bits.Len32(lengths) - 1
		places[count], _ = t.prefixes.home(d.First(length))
		lengths &^= 1 << length
	}
	t.prefixes.fetch(places[:count])
}

func (t *Table) lengthsUpTo(d sccpmsg.Digits) uint32 {
	return t.lengths & (2<<min(d.Len(), MaxDigits) - 1)
}

func (t *Table) find(d sccpmsg.Digits) (result Result, count *uint64, length int) {
	for lengths := t.lengthsUpTo(d); lengths != 0; lengths &^= 1 << length {
		length = bits.Len32(lengths) - 1
		first := d.First(length)
		if t.counts[length] > 0 {
			if s := t.prefixes.find(first); s != nil {
				return s.result(), &s.count, length
			}
		}
		if len(t.ranges[length]) > 0 {
			if s := t.ranges[length].find(first); s != nil {
				return s.result, &s.count, length
			}
		}
	}
	return 0, nil, 0
}

// MatchFor returns the match of the rule that Find finds, which there must be.
func (t *Table) MatchFor(d sccpmsg.Digits) Match {
	_, _, length := t.find(d)
	if first := d.First(length); t.prefixes.find(first) == nil {
		return t.ranges[length].find(first).Match
	}
	return Match{d.First(length), d.First(length)}
}

// Count returns a rule's count, or nil if the table lacks the rule.
func (t *Table) Count(m Match) *uint64 {
	if !m.IsRange() {
		if s := t.prefixes.find(m.First); s != nil {
			return &s.count
		}
	} else if s := t.ranges[m.First.Len()].find(m.First); s != nil && s.Match == m {
		return &s.count
	}
	return nil
}

// Counts yields the rules whose counts are not 0, and calls rest after every few thousand. If the table
// changes during a rest, a rule may be left out or repeated.
func (t *Table) Counts(rest func()) iter.Seq2[Match, uint64] {
	const perTurn = 4096
	return func(yield func(Match, uint64) bool) {
		for i := range t.prefixes.slots {
			if s := &t.prefixes.slots[i]; s.count > 0 && !yield(Match{s.digits(), s.digits()}, s.count) {
				return
			} else if i%perTurn == perTurn-1 {
				rest()
			}
		}
		for length := range t.ranges {
			for i := 0; i < len(t.ranges[length]); i++ { //nolint:intrange // runs may go during a rest
				for _, s := range t.ranges[length][i] {
					if s.count > 0 && !yield(s.Match, s.count) {
						return
					}
				}
				if i%(perTurn/perRun) == perTurn/perRun-1 {
					rest()
				}
			}
		}
	}
}
