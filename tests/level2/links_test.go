// Package level2_test holds every kind of link to the one contract that level 3
// relies on, which package level2 states.
package level2_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/m2pa"
	"github.com/stpd/stpd/mtp2hw"
	"github.com/stpd/stpd/tests/internal/mtp2tester"
)

const (
	step = 4 * time.Millisecond
	// moment is long for a link, and short of any timer.
	moment = 300 * time.Millisecond
)

// terminal is a link, and the means to move one step of its traffic.
type terminal struct {
	level2.Link
	configure func(level2.Config)
	transmit  func(*frames.Batch)
	receive   func([]byte)
}

type kind struct {
	name string
	new  func(*timer.Clock, level2.Config) terminal
}

var kinds = []kind{
	{"m2pa", newM2PA},
	{"mtp2", newMTP2(mtp2hw.Format{}, false)},
	{"mtp2_pcr", newMTP2(mtp2hw.Format{PCR: true}, false)},
	{"mtp2_framed", newMTP2(mtp2hw.Format{}, true)},
	{"mtp2_high_speed", newMTP2(mtp2hw.Format{Rate: mtp2hw.RateT1, Extended: true}, false)},
}

func newM2PA(clock *timer.Clock, config level2.Config) terminal {
	l := m2pa.New(clock, config, func() {})
	l.Connected()
	return terminal{l, l.Configure, l.Drain, l.Receive}
}

func newMTP2(format mtp2hw.Format, framed bool) func(*timer.Clock, level2.Config) terminal {
	return func(clock *timer.Clock, config level2.Config) terminal {
		l := mtp2hw.New(clock, mtp2hw.Config{Config: config, Format: format})
		configure := func(c level2.Config) { l.Configure(mtp2hw.Config{Config: c, Format: format}) }
		if framed {
			return terminal{l, configure, func(batch *frames.Batch) {
				for range 3 {
					batch.Bytes = l.NextFrame(batch.Bytes)
					batch.End(0)
				}
			}, l.ReceiveFrame}
		}
		return terminal{l, configure, func(batch *frames.Batch) {
			batch.Bytes = make([]byte, format.Rate.OctetsPerSecond()/int(time.Second/step))
			l.NextOctets(batch.Bytes)
			batch.End(0)
		}, l.ReceiveOctets}
	}
}

type end struct {
	terminal
	t    *testing.T
	user mtp2tester.Level3
	// deaf loses all that is sent to this end.
	deaf bool
}

// pair is two links of one kind, joined.
type pair struct {
	*testing.T
	clock  timer.Clock
	config level2.Config
	a, b   *end
}

func newPair(t *testing.T, k kind) *pair {
	p := &pair{T: t, config: level2.Config{Timers: variant.ITU.Defaults(), Window: 100,
		Thresholds: level2.Thresholds{Onset: 40, Abate: 20, Discard: 60}}}
	p.a, p.b = &end{terminal: k.new(&p.clock, p.config), t: t}, &end{terminal: k.new(&p.clock, p.config), t: t}
	p.a.Attach(&p.a.user)
	p.b.Attach(&p.b.user)
	return p
}

func (p *pair) run(d time.Duration) {
	for range d / step {
		p.clock.Advance(p.clock.Now() + step)
		p.a.carryTo(p.b)
		p.b.carryTo(p.a)
	}
}

func (e *end) carryTo(far *end) {
	var batch frames.Batch
	e.transmit(&batch)
	for _, data := range batch.All() {
		if !far.deaf {
			far.receive(data)
		}
	}
}

func (p *pair) align() {
	p.Helper()
	p.a.SetEmergency(true)
	p.a.Start()
	p.b.Start()
	p.run(time.Second)
	p.a.told(mtp2tester.InService)
	p.b.told(mtp2tester.InService)
}

func message(n int) []byte { return mtp2tester.Message(n, 8) }

// span returns the numbers from first to last.
func span(first, last int) (numbers []int) {
	for n := first; n <= last; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

// send spoils each message afterwards, as the link may not keep its bytes.
func (e *end) send(class level2.Class, numbers ...int) {
	e.t.Helper()
	for _, n := range numbers {
		msg := message(n)
		if !e.Send(msg, class) {
			e.t.Fatalf("message %d was refused", n)
		}
		clear(msg)
	}
}

func (e *end) same(what string, got [][]byte, want []int) {
	e.t.Helper()
	if !slices.EqualFunc(got, want, func(msg []byte, n int) bool { return slices.Equal(msg, message(n)) }) {
		e.t.Errorf("%s %x, want the messages %v", what, got, want)
	}
}

// The checks below cover all that has happened since the last of their kind.

func (e *end) told(want ...mtp2tester.Indication) {
	e.t.Helper()
	if got := e.user.Indications; !slices.Equal(got, want) {
		e.t.Errorf("indicated %q, want %q", got, want)
	}
	e.user.Indications = nil
}

func (e *end) received(want ...int) {
	e.t.Helper()
	e.same("received", e.user.Received, want)
	e.user.Received = nil
}

func (e *end) discarded(why event.Discard, want ...int) {
	e.t.Helper()
	var got [][]byte
	e.user.Discards = slices.DeleteFunc(e.user.Discards, func(d mtp2tester.Discard) bool {
		if d.Why == why {
			got = append(got, d.Msg)
		}
		return d.Why == why
	})
	slices.SortFunc(got, slices.Compare)
	e.same("discarded as "+why.String(), got, want)
}

func (e *end) retrieves(accepted level2.Sequence, reasonable bool, want ...int) {
	e.t.Helper()
	var got [][]byte
	if e.Retrieve(accepted, func(msg []byte) { got = append(got, slices.Clone(msg)) }) != reasonable {
		e.t.Errorf("retrieval from %+v: want reasonable to be %v", accepted, reasonable)
	}
	e.same("retrieved", got, want)
}

func TestContract(t *testing.T) {
	for _, k := range kinds {
		for _, c := range contract {
			t.Run(k.name+"/"+c.name, func(t *testing.T) {
				p := newPair(t, k)
				c.check(p, p.a, p.b)
				for _, e := range []*end{p.a, p.b} {
					e.told()
					e.received()
					if len(e.user.Discards) > 0 {
						t.Errorf("unexpectedly discarded %v", e.user.Discards)
					}
				}
			})
		}
	}
}
