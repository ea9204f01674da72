//go:build linux

package load

import (
	"math/bits"
	"time"
)

// precision is the number of leading bits that choose a time's bucket.
const precision = 6

// Histogram counts times, each to within 3%.
type Histogram struct {
	Longest time.Duration
	buckets [64 << precision]int
	count   int
}

// Add counts a time.
func (h *Histogram) Add(d time.Duration) {
	shift := max(bits.Len64(uint64(d))-precision, 0)
	h.buckets[shift<<precision|int(uint64(d)>>shift)]++
	h.count++
	h.Longest = max(h.Longest, d)
}

// Percentile returns a time that this percentage of those counted do not exceed.
func (h *Histogram) Percentile(percent float64) time.Duration {
	seen := 0
	for i, n := range &h.buckets {
		if seen += n; n > 0 && float64(seen) >= percent/100*float64(h.count) {
			return min(time.Duration(i%(1<<precision)+1)<<(i>>precision), h.Longest)
		}
	}
	return 0
}
