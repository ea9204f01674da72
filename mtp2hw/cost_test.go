package mtp2hw_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
)

const (
	fourE1s = 124
	chunk   = 4 * time.Millisecond
)

// load is what every link is kept busy with, in both directions.
type load struct {
	name   string
	format mtp2hw.Format
	// length is that of the messages that fill the line, or zero for none.
	length int
}

var loads = []load{
	{name: "idle"},
	{name: "loaded", length: 30},
	{name: "loaded_shortest", length: 5},
	{name: "loaded_longest", length: 273},
	{name: "loaded_PCR", length: 30, format: mtp2hw.Format{PCR: true}},
}

// counter is a level 3 that only counts.
type counter struct{ received, troubles int }

func (c *counter) InService()                      {}
func (c *counter) OutOfService(event.Reason)       { c.troubles++ }
func (c *counter) RemoteOutage(bool)               { c.troubles++ }
func (c *counter) Congestion(bool)                 { c.troubles++ }
func (c *counter) Receive([]byte)                  { c.received++ }
func (c *counter) Discarded(event.Discard, []byte) { c.troubles++ }

// spans is a number of links, joined in pairs.
type spans struct {
	counter
	load
	clock timer.Clock
	links []*mtp2hw.Link
	line  [32]byte
	// Messages are cut from noise, so that no branch is easy to predict.
	noise [1 << 16]byte
	next  int
}

func newSpans(links int, l load) *spans {
	s := &spans{}
	for i := range s.noise {
		s.noise[i] = byte(rand.Uint32())
	}
	for range links {
		link := mtp2hw.New(&s.clock, mtp2hw.Config{Format: l.format, Config: level2.Config{
			Timers: variant.ITU.Defaults(), Proving: level2.ProveEmergency,
			Thresholds: level2.Thresholds{Onset: 100, Abate: 50, Discard: 200},
		}})
		link.Attach(&s.counter)
		link.Start()
		s.links = append(s.links, link)
	}
	s.run(time.Second)
	s.load = l
	s.run(5 * time.Second) // for every buffer to reach its size
	s.received = 0
	return s
}

func (s *spans) run(d time.Duration) {
	for range d / chunk {
		s.clock.Advance(s.clock.Now() + chunk)
		for i, link := range s.links {
			for s.length > 0 && link.Backlog() < 12 {
				s.next = (s.next + s.length) % (len(s.noise) - s.length)
				link.Send(s.noise[s.next:][:s.length], level2.Traffic)
			}
			link.NextOctets(s.line[:])
			s.links[i^1].ReceiveOctets(s.line[:])
		}
	}
}

// check makes sure that the lines were as full as the load says.
func (s *spans) check(tb testing.TB, d time.Duration) {
	const overhead = 6 // header, FCS and flag
	capacity := float64(len(s.links)) * d.Seconds() * 8000
	fill := float64(s.received*(s.length+overhead)) / capacity
	if s.troubles > 0 || s.links[0].Status().State != mtp2hw.InService || s.length > 0 && fill < 0.9 {
		tb.Errorf("%s: messages filled %.2f of the lines, with %d troubles", s.name, fill, s.troubles)
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	for _, l := range loads {
		s := newSpans(2, l)
		// AllocsPerRun makes one more run than it counts.
		if n := testing.AllocsPerRun(1, func() { s.run(5 * time.Second) }); n > 0 {
			t.Errorf("%s: %v allocations in five seconds", l.name, n)
		}
		s.check(t, 10*time.Second)

		s.links[0].Stop()
		s.length = 0
		if n := testing.AllocsPerRun(1, func() { s.run(time.Second) }); n > 0 {
			t.Errorf("%s: %v allocations in a second out of service", l.name, n)
		}
	}
}

// BenchmarkFourE1s runs 124 timeslots for a second of line time in each
// operation, HDLC included. The target is under 10% of one core when loaded.
func BenchmarkFourE1s(b *testing.B) {
	for _, l := range loads {
		b.Run(l.name, func(b *testing.B) {
			s := newSpans(fourE1s, l)
			b.ReportAllocs()
			for b.Loop() {
				s.run(time.Second)
			}
			s.check(b, time.Duration(b.N)*time.Second)
			share := 100 * b.Elapsed().Seconds() / float64(b.N)
			b.ReportMetric(share, "%core")
			b.ReportMetric(share/fourE1s, "%core/link")
		})
	}
}
