package ported

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func spanOf(t *testing.T, text string) Span {
	s, err := ParseSpan(text)
	if err != nil || s.String() != text {
		t.Fatalf("%s is read as %v: %v", text, s, err)
	}
	return s
}

func TestNumbersKeepTheirZerosAndTheirOrder(t *testing.T) {
	var last Single
	for _, text := range []string{"0", "9", "00", "01", "10", "000", "0049", "000000000000000", "999999999999999"} {
		single := SingleOf(spanOf(t, text).First, MaxHomes)
		if single <= last || single.Number().String() != text {
			t.Errorf("%s is %x", text, single)
		}
		last = single
	}
}

// built returns a table of a model's entries.
func built(t *testing.T, model map[Span]Home) *Table {
	var homes Homes
	var singles []Single
	var ranges []Entry
	for _, s := range slices.SortedFunc(maps.Keys(model), func(a, b Span) int { return byFirst(Entry{Span: a}, b.First) }) {
		if id, _ := homes.ID(model[s]); s.IsRange() {
			ranges = append(ranges, Entry{s, id})
		} else {
			singles = append(singles, SingleOf(s.First, id))
		}
	}
	table, conflicts := New(homes, singles, ranges)
	if conflicts != nil {
		t.Fatal(conflicts)
	}
	return table
}

func TestATableEqualsAMap(t *testing.T) {
	r, model := rand.New(rand.NewPCG(1, 0)), map[Span]Home{}
	number := func() string { return fmt.Sprintf("%05d", r.IntN(1+r.IntN(1+r.IntN(99_000)))) } // which are far from even
	var ranges []Span
	table := &Table{}
	for round := range 30 {
		d := table.Draft()
		for range 400 {
			s, home := spanOf(t, number()), &Home{Group: fmt.Sprint(r.IntN(round + 2))}
			if r.IntN(20) == 0 {
				s.Last += Number(1 + r.IntN(50))
			} else if r.IntN(50) == 0 && ranges != nil {
				s = ranges[r.IntN(len(ranges))]
			}
			_, has := model[s]
			overlaps := s.IsRange() && !has && slices.ContainsFunc(ranges, func(o Span) bool { return model[o] != Home{} && o.First <= s.Last && s.First <= o.Last })
			if r.IntN(4) == 0 {
				home, overlaps = nil, false
			}
			if d.Has(s) != has || (d.Put(s, home) != nil) != overlaps {
				t.Fatalf("it is wrong about %v", s)
			} else if home == nil {
				delete(model, s)
			} else if !overlaps {
				if model[s] = *home; s.IsRange() {
					ranges = append(ranges, s)
				}
			}
		}
		d.Commit(func(change func()) { change() })
		for range 3000 {
			s := spanOf(t, number())
			want, has := model[s]
			for i := 0; i < len(ranges) && !has; i++ {
				if ranges[i].First <= s.First && s.First <= ranges[i].Last {
					want, has = model[ranges[i]]
				}
			}
			if got := table.Homes.Of(table.Find(s.First).Home); has != (got != nil) || has && *got != want {
				t.Fatalf("%v has %v, and not %v", s, got, want)
			}
		}
		afresh := built(t, model)
		if numbers, ranges := table.Counts(); table.Digest() != afresh.Digest() || numbers+ranges != len(model) || len(maps.Collect(table.Singles())) != numbers {
			t.Fatalf("it counts %d and %d of %d, and its digest is %v and not %v", numbers, ranges, len(model), table.Digest(), afresh.Digest())
		} else if round%3 == 2 {
			table = afresh
		}
	}
}

func TestDigestsDiffer(t *testing.T) {
	a, b, seen := Home{Group: "a"}, Home{Group: "b"}, map[Digest]bool{}
	for _, model := range []map[Span]Home{{}, {{1, 1}: a}, {{1, 1}: b}, {{2, 2}: a}, {{1, 2}: a}, {{1, 1}: a, {2, 2}: b}, {{1, 1}: b, {2, 2}: a}} {
		if digest := built(t, model).Digest(); seen[digest] {
			t.Errorf("%v has another's digest", model)
		} else {
			seen[digest] = true
		}
	}
}
