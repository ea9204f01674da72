package timeslot

import (
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
)

// The errored interval monitor fails the link before the driver has run again.
func TestPauseOnAWholeSpan(t *testing.T) {
	t.Parallel()
	c := &card{signalling: 0x80, bonded: 30}
	s := c.station(t, mtp2hw.RateE1)
	s.awaitService()
	s.do(func() {
		s.failures = nil
		time.Sleep(time.Second)
	})
	s.await("a failure", func() bool { return len(s.failures) > 0 })
	s.do(func() {
		if s.failures[0].Cause != event.HostLate {
			t.Errorf("the link failed with %v", s.failures)
		}
	})
}
