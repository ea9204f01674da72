package routing

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/mtp3/msu"
)

func even(counts []int) bool { return slices.Max(counts)-slices.Min(counts) <= 1 }

// Places come and go at random. The shares of all values, of the even ones and of the
// odd ones must each stay even. A loss must move only the lost place's values, and a gain
// only the new place's values and, for each that came home, one to fill the gap that it left.
func TestSpread(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		values, all := 16<<random.IntN(5), 2+random.IntN(15)
		at, places := make([]int, values), []int{}
		for range 60 {
			changed := 1 + random.IntN(all)
			if i := slices.Index(places, changed); i < 0 {
				places = append(places, changed)
			} else if len(places) > 1 {
				places = slices.Delete(places, i, i+1)
			}
			claims := make([]claim[int], values)
			for v := range claims {
				claims[v] = claim[int]{v, 1 + v*all/values, at[v], at[v]}
			}
			shares, gained, refilled := [3][]int{make([]int, len(places)), make([]int, len(places)), make([]int, len(places))}, 0, 0
			for v, i := range spread(claims, places, slices.Repeat([]int{1}, len(places))) {
				shares[v&1][i]++
				shares[2][i]++
				if places[i] == changed && at[v] != changed {
					gained++
				} else if places[i] != at[v] && at[v] != changed {
					refilled++
				}
				at[v] = places[i]
			}
			if !even(shares[0]) || !even(shares[1]) || !even(shares[2]) || refilled > gained {
				t.Fatalf("seed %d: even, odd and all values are shared as %v; %d moved to a new place and %d between old ones", seed, shares, gained, refilled)
			}
		}
	}
}

func orderAt(code msu.PointCode, mask msu.SLS, values int, combined bool) []int {
	sh := sharing{self: &own.Context{Settings: own.Settings{Identity: own.Identity{Code: code}}}, slsMask: mask, orders: map[orderKey][]int{}}
	return sh.order(values, combined)
}

func TestAnOrderHasEveryValueOnce(t *testing.T) {
	for code := range msu.PointCode(7) {
		for _, values := range []int{16, 32, 256} {
			for mask := range values {
				order := orderAt(code, msu.SLS(mask), values, true)
				if len(slices.Compact(slices.Sorted(slices.Values(order)))) != values {
					t.Fatalf("point %d with mask %d has the order %v", code, mask, order)
				}
			}
		}
	}
}

// An earlier hop passes on half the values: those with one bit fixed, or those that
// another stpd chose for one of two linksets. Up to eight links must still share them.
func TestLinksShareTrafficThatWasAlreadyDivided(t *testing.T) {
	var halves [][]int
	for bit := range 4 {
		halves = append(halves, slices.DeleteFunc(orderAt(0, 0, 16, false), func(sls int) bool { return sls>>bit&1 == 0 }))
	}
	for code := range msu.PointCode(7) {
		halves = append(halves, orderAt(code, 0, 16, true)[:8])
	}
	for code := range msu.PointCode(7) {
		for _, half := range halves {
			for _, links := range []int{2, 4, 8} {
				shares := make([]int, links)
				for at, sls := range orderAt(code, 0, 16, false) {
					if slices.Contains(half, sls) {
						shares[at*links/16]++
					}
				}
				if slices.Min(shares) != 8/links {
					t.Errorf("point %d shares %v among its links as %v", code, half, shares)
				}
			}
		}
	}
}
