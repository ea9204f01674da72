package gtt

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/core/sccpmsg"
)

type textMatch struct{ first, last string }

func digits(text string) sccpmsg.Digits {
	d, _ := sccpmsg.ParseDigits(text)
	return d
}

func (m textMatch) match() Match { return Match{digits(m.first), digits(m.last)} }

// randomDigits draws from few digits, so that prefixes share their starts.
func randomDigits(r *rand.Rand, length int) string {
	var text strings.Builder
	for range length {
		text.WriteByte("0019af"[r.IntN(6)])
	}
	return text.String()
}

// naive tries every rule, on text.
func naive(rules map[textMatch]Result, title string) (best textMatch, found bool) {
	for m := range rules {
		n := len(m.first)
		if n <= len(title) && m.first <= title[:n] && title[:n] <= m.last && (!found || n > len(best.first) || n == len(best.first) && m.first == m.last) {
			best, found = m, true
		}
	}
	return best, found
}

func randomMatch(r *rand.Rand, rules map[textMatch]Result) (m textMatch, ok bool) {
	length := []int{r.IntN(6), 7, r.IntN(MaxDigits + 1)}[r.IntN(3)]
	m.first = randomDigits(r, length)
	if m.last = m.first; length == 0 || r.IntN(2) == 0 {
		return m, true
	}
	kept := max(length-1-r.IntN(2), 0)
	other := m.first[:kept] + randomDigits(r, length-kept)
	m = textMatch{min(m.first, other), max(m.first, other)}
	for other := range rules {
		if len(other.first) == length && other.first != other.last && other.first <= m.last && m.first <= other.last {
			return m, false
		}
	}
	return m, true
}

func TestLookUpEqualsANaiveSearch(t *testing.T) {
	for seed := range uint64(4) {
		r, rules := rand.New(rand.NewPCG(seed, 0)), map[textMatch]Result{}
		table, entered := NewTable([]int{1200, 100_000}[seed%2]), []textMatch{}
		for step := range 3000 {
			m, ok := randomMatch(r, rules)
			if r.IntN(4) == 0 && len(entered) > 0 {
				if m = entered[r.IntN(len(entered))]; rules[m] != 0 {
					table.Delete(m.match())
					delete(rules, m)
				}
			} else if ok && table.HasRoom(1) {
				rules[m], entered = Result(step+1), append(entered, m)
				table.Put(m.match(), rules[m])
			}
			for _, start := range []string{"", m.first, m.last} {
				title := start + randomDigits(r, r.IntN(sccpmsg.MaxDigits-MaxDigits))
				want, found := naive(rules, title)
				got, count := table.Find(digits(title))
				if found != (count != nil) || found && (got != rules[want] || table.MatchFor(digits(title)) != want.match()) || table.Len() != len(rules) {
					t.Fatalf("seed %d, step %d: %s finds the rule of step %d, and not %v", seed, step, title, got-1, want)
				}
			}
		}
	}
}

func TestEditsEqualThoseOfText(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for range 20_000 {
		title, prefix, suffix := randomDigits(r, r.IntN(sccpmsg.MaxDigits+1)), randomDigits(r, r.IntN(20)), randomDigits(r, r.IntN(6))
		e := Edit{DeleteFirst: r.IntN(20), DeleteLast: r.IntN(4), Prefix: digits(prefix), Suffix: digits(suffix), MostDigits: r.IntN(2) * r.IntN(sccpmsg.MaxDigits)}
		a := sccpmsg.Address{Kind: sccpmsg.Kind{Form: sccpmsg.WithAll}}
		a.SetDigits(digits(title))
		want, possible := "", e.DeleteFirst+e.DeleteLast <= len(title)
		if possible {
			want = prefix + title[e.DeleteFirst:len(title)-e.DeleteLast] + suffix
			possible = len(want) <= sccpmsg.MaxDigits
		}
		if e.MostDigits > 0 {
			want = want[:min(len(want), e.MostDigits)]
		}
		if e.Apply(&a) != possible || possible && a.Digits() != digits(want) {
			t.Fatalf("%+v makes %s of %s, and not %s", e, a.Digits(), title, want)
		}
	}
}
