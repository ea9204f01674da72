package engine

import (
	"testing"
	"time"
)

func TestOnlyALastingLagMakesALinkBusy(t *testing.T) {
	const ms = time.Millisecond
	var lag readLag
	for _, read := range []struct {
		at         time.Duration
		more, busy bool
	}{
		{1000 * ms, true, false}, {1200 * ms, true, false}, {1240 * ms, false, false}, // it catches up
		{1260 * ms, true, false}, {1400 * ms, true, false}, {1510 * ms, true, true},
		{2000 * ms, true, false}, // after a silence, it begins again
	} {
		if busy := lag.note(read.more, read.at); busy != read.busy || lag.lasts(read.at) != read.more {
			t.Errorf("at %v: busy is %t, with %+v", read.at, busy, lag)
		}
	}
	if lag.lasts(2250 * ms) {
		t.Error("the lag outlasts the reads")
	}
}
