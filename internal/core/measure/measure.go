// Package measure has the instruments that the protocol core keeps for measurements in the manner of
// Q.752: counts of Discards, a Stopwatch and a Histogram. The zero value of each is ready for use, and
// none reads a clock.
package measure

import (
	"math/bits"
	"time"

	"github.com/stpd/stpd/internal/core/event"
)

// Discards counts dropped messages by reason.
type Discards [event.DiscardCount]uint64

// Stopwatch adds up the time for which a condition holds.
type Stopwatch struct {
	running      bool
	since, total time.Duration
	// Starts counts the times that the condition has begun.
	Starts uint64
}

// RunningSince returns a stopwatch for a condition that has held from the first.
func RunningSince(now time.Duration) Stopwatch { return Stopwatch{running: true, since: now} }

// Set says whether the condition holds from now on.
func (s *Stopwatch) Set(holds bool, now time.Duration) {
	if holds && !s.running {
		s.Starts++
	}
	s.total, s.since, s.running = s.Total(now), now, holds
}

// Total returns the time so far.
func (s *Stopwatch) Total(now time.Duration) time.Duration {
	if s.running {
		return s.total + now - s.since
	}
	return s.total
}

// Buckets is the number of a Histogram's bounded buckets. Their bounds double
// from 16 µs to 8.4 s, so that finding one costs an instruction or two.
const (
	Buckets    = 20
	firstBound = 16 * time.Microsecond
)

// Bound returns the longest time in a bucket.
func Bound(bucket int) time.Duration { return firstBound << bucket }

// Histogram counts times. Its last bucket has those beyond every bound.
type Histogram struct {
	Counts [Buckets + 1]uint64
	// Seconds is the sum of the times counted.
	Seconds float64
}

// Observe counts a time.
func (h *Histogram) Observe(d time.Duration) { h.ObserveMany(d, 1) }

// ObserveMany counts a time several times.
func (h *Histogram) ObserveMany(d time.Duration, times int) {
	h.Counts[min(bits.Len64(uint64(max(d-1, 0))/uint64(firstBound)), Buckets)] += uint64(times)
	h.Seconds += float64(d) * float64(times) * 1e-9
}
