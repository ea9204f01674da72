package timeslot

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
)

// together runs subtests all at once. They mostly sleep, and t.Parallel would
// allow only one for each core.
type together struct {
	t *testing.T
	sync.WaitGroup
}

func (g *together) run(name string, test func(*testing.T)) { g.Go(func() { g.t.Run(name, test) }) }

// station is a link on the wall clock, wired to a driver as a daemon would.
type station struct {
	*mtp2hw.Link
	t      *testing.T
	driver *Driver

	mu       sync.Mutex
	clock    timer.Clock
	epoch    time.Time
	received []string
	failures []event.Reason
}

func newStation(t *testing.T, rate mtp2hw.Rate, open func(Handler) *Driver) *station {
	s := &station{t: t, epoch: time.Now()}
	timers := variant.ITU.Defaults()
	timers[variant.NormalProving], timers[variant.NotAligned] = 100*time.Millisecond, 500*time.Millisecond
	s.Link = mtp2hw.New(&s.clock, mtp2hw.Config{Format: mtp2hw.Format{Rate: rate},
		Config: level2.Config{Timers: timers, Thresholds: level2.Thresholds{Onset: 500, Discard: 500}}})
	s.Attach(user{s})
	s.Start()
	s.driver = open(s)
	t.Cleanup(s.close)
	return s
}

func onSocket(t *testing.T, config Config) *station {
	return newStation(t, config.Rate, func(h Handler) *Driver { return Open(config, h) })
}

func (s *station) Lock() {
	s.mu.Lock()
	s.clock.Advance(time.Since(s.epoch))
}

func (s *station) Unlock() { s.mu.Unlock() }

func (s *station) do(work func()) {
	s.Lock()
	defer s.Unlock()
	work()
}

func (s *station) close() {
	s.do(s.driver.Close)
	s.driver.Wait()
}

func (s *station) await(what string, done func() bool) {
	s.t.Helper()
	for deadline, ok := time.Now().Add(10*time.Second), false; ; time.Sleep(2 * time.Millisecond) {
		if s.do(func() { ok = done() }); ok {
			return
		}
		if time.Now().After(deadline) {
			s.do(func() { s.t.Fatalf("no %s: the status is %+v, after the failures %v", what, s.Status(), s.failures) })
		}
	}
}

func (s *station) awaitService() {
	s.t.Helper()
	s.await("service", func() bool { return s.Status().State == mtp2hw.InService })
}

// awaitTrouble checks that the line is down, and that level 3 has heard why.
func (s *station) awaitTrouble(cause event.Cause, detail string) {
	s.t.Helper()
	s.await(cause.Code()+" with "+detail, func() bool {
		line := s.Status().Line
		return line.Cause == cause && strings.Contains(line.Detail, detail) && slices.Contains(s.failures, line)
	})
}

// carries checks that messages of all sizes get from one station to another.
func carries(from, to *station) {
	from.t.Helper()
	from.awaitService()
	to.awaitService()
	var want []string
	to.do(func() { to.received = nil })
	from.do(func() {
		for i, length := range []int{3, 273, 20, 63, 64, 150} {
			want = append(want, fmt.Sprintf("%0*d", length, i))
			from.Send([]byte(want[i]), level2.Traffic)
		}
	})
	to.await("delivery", func() bool { return slices.Equal(to.received, want) })
	from.await("acknowledgement", func() bool { return from.Backlog() == 0 })
}

// user restarts a link that fails, once the line has emptied.
type user struct{ *station }

func (user) InService()                            {}
func (user) RemoteOutage(bool)                     {}
func (user) Congestion(bool)                       {}
func (u user) Discarded(d event.Discard, _ []byte) { u.t.Errorf("a message was discarded as %v", d) }
func (u user) Receive(msg []byte)                  { u.received = append(u.received, string(msg)) }

func (u user) OutOfService(why event.Reason) {
	u.failures = append(u.failures, why)
	u.clock.After(100*time.Millisecond, u.Start)
}
