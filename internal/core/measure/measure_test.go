package measure

import (
	"testing"
	"time"
)

func TestBucketsIncludeTheirBounds(t *testing.T) {
	for d, want := range map[time.Duration]int{
		0: 0, 16 * time.Microsecond: 0, 16*time.Microsecond + 1: 1, 32 * time.Microsecond: 1,
		time.Millisecond: 6, 8 * time.Second: 19, time.Hour: 20,
	} {
		var h Histogram
		if h.Observe(d); h.Counts[want] != 1 {
			t.Errorf("%v is not in bucket %d: %v", d, want, h.Counts)
		}
	}
}

func TestStopwatchAddsItsRuns(t *testing.T) {
	s := RunningSince(10)
	s.Set(false, 13)
	s.Set(true, 20)
	s.Set(true, 22)
	if total := s.Total(25); total != 8 || s.Starts != 1 {
		t.Errorf("it has %d over %d starts", total, s.Starts)
	}
}
