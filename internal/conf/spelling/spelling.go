// Package spelling suggests what a misspelt name was meant to be.
package spelling

import (
	"iter"
	"slices"

	"github.com/agnivade/levenshtein"
)

// Hint returns "; did you mean X?" for the nearest of the known names, or
// nothing if none is near.
func Hint(name string, known iter.Seq[string]) string {
	const longestName = 64
	if len(name) > longestName {
		return ""
	}
	nearest, least := "", 0
	for _, candidate := range slices.Sorted(known) {
		distance := 2 * levenshtein.ComputeDistance(name, candidate)
		if slices.Equal(letters(name), letters(candidate)) {
			distance = 1 // transposed letters are the likeliest slip
		}
		if distance <= max(len(name), len(candidate))+1 && (nearest == "" || distance < least) {
			nearest, least = candidate, distance
		}
	}
	if nearest == "" {
		return ""
	}
	return "; did you mean " + nearest + "?"
}

func letters(name string) []byte { return slices.Sorted(slices.Values([]byte(name))) }
