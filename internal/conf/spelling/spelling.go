// Package spelling suggests what a misspelt name was meant to be.
package spelling

import (
	"iter"
	"slices"
	"strings"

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
		if negates(name, candidate) || negates(candidate, name) {
			continue
		}
		distance := 2 * levenshtein.ComputeDistance(name, candidate)
		if Transposed(name, candidate) {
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

// negates reports whether a word is another with a prefix that reverses it, as disallow and unblock are.
func negates(word, other string) bool {
	prefix, ends := strings.CutSuffix(word, other)
	return ends && slices.Contains([]string{"un", "de", "dis", "in", "no", "non"}, prefix)
}

// Transposed reports whether two words have the same letters, in any order.
func Transposed(a, b string) bool { return slices.Equal(letters(a), letters(b)) }

func letters(name string) []byte { return slices.Sorted(slices.Values([]byte(name))) }
