package routing

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Places come and go at random. Shares must stay even, a loss must move only
// the lost place's values, and a gain only the new place's values and, for
// each that came home, one to fill the gap that it left.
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
				claims[v] = claim[int]{v, 1 + v%all, at[v], at[v]}
			}
			placed, gained, refilled := 0, 0, 0
			for i, share := range spread(claims, places) {
				if placed += len(share); len(share) < values/len(places) || len(share) > (values+len(places)-1)/len(places) {
					t.Fatalf("seed %d: a share of %d, for %d values in %d places", seed, len(share), values, len(places))
				}
				for _, v := range share {
					if places[i] == changed && at[v] != changed {
						gained++
					} else if places[i] != at[v] && at[v] != changed {
						refilled++
					}
					at[v] = places[i]
				}
			}
			if placed != values || refilled > gained {
				t.Fatalf("seed %d: %d of %d values were placed; %d moved to a new place and %d between old ones", seed, placed, values, gained, refilled)
			}
		}
	}
}

// An earlier hop with two linksets or links passes on only the values with one
// bit fixed. Two links here must still share them.
func TestLinksShareTrafficThatWasAlreadyDivided(t *testing.T) {
	for bit := range 4 {
		var shares [2]int
		for sls := range 16 {
			if sls>>bit&1 == 0 {
				shares[homeLink(sls, 2)]++
			}
		}
		if shares != [2]int{4, 4} {
			t.Errorf("with bit %d fixed, the shares are %v", bit, shares)
		}
	}
}
