package q781_test

// Two links back to back on a long and noisy line, driven at random.

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

const (
	step = 4 * ms
	// quiet is time enough to align, and to deliver any backlog.
	quiet = 12 * sec
)

// end is one link, with a record of the fate of each message that it was given.
type end struct {
	*mtp2hw.Link
	Level3
	far *end
	// The two ends number their messages from different bases.
	base, generated int
	// inFlight holds the chunks on their way to the far end.
	inFlight [][]byte
}

type pair struct {
	*testing.T
	clock  timer.Clock
	random *rand.Rand
	ends   [2]*end
	// Each line octet is spoilt with the chance errorRate.
	errorRate   float64
	brokenUntil time.Duration
	changeovers int
}

func newPair(t *testing.T, profile Profile, seed uint64) *pair {
	p := &pair{T: t, random: rand.New(rand.NewPCG(seed, 0)), ends: [2]*end{{}, {base: 1 << 20}}}
	profile.Config.Thresholds = level2.Thresholds{Onset: 100, Abate: 50, Discard: 200}
	profile.Config.Proving = level2.ProveEmergency
	for i, e := range p.ends {
		e.Link, e.far = mtp2hw.New(&p.clock, profile.Config), p.ends[1-i]
		e.Attach(&e.Level3)
		for range 1 + p.random.IntN(40) {
			e.inFlight = append(e.inFlight, make([]byte, profile.OctetsPerSecond/int(sec/step)))
		}
		e.Start()
	}
	p.run(quiet, func(*end) {})
	return p
}

func (p *pair) run(d time.Duration, act func(*end)) {
	for until := p.clock.Now() + d; p.clock.Now() < until; {
		p.clock.Advance(p.clock.Now() + step)
		for _, e := range p.ends {
			act(e)
			p.carry(e)
		}
		if p.ends[0].Status().State == mtp2hw.OutOfService && p.ends[1].Status().State == mtp2hw.OutOfService {
			p.changeOver()
		}
	}
}

func (p *pair) carry(from *end) {
	chunk := from.inFlight[0]
	if p.random.Float64() < p.errorRate*float64(len(chunk)) {
		chunk[p.random.IntN(len(chunk))] ^= 1 << p.random.IntN(8)
	}
	if p.clock.Now() < p.brokenUntil {
		clear(chunk)
	}
	from.far.ReceiveOctets(chunk)
	from.NextOctets(chunk)
	from.inFlight = append(from.inFlight[1:], chunk)
}

// changeOver delivers what is retrieved as another link would, and realigns
// once the line has emptied.
func (p *pair) changeOver() {
	p.changeovers++
	for _, e := range p.ends {
		accepted, _ := e.far.BSNT()
		e.Retrieve(accepted, e.far.Receive)
	}
	for _, e := range p.ends {
		for range e.inFlight {
			p.carry(e)
		}
	}
	for _, e := range p.ends {
		e.Start()
	}
}

// every is true about once in a period.
func (p *pair) every(period time.Duration) bool { return p.random.IntN(int(period/step)) == 0 }

func (p *pair) offerTraffic(e *end) {
	length := 3 + p.random.IntN(40)
	if p.random.IntN(20) == 0 {
		length = 3 + p.random.IntN(271)
	}
	if p.every(12*ms) && e.Status().State >= mtp2hw.InService && e.Send(Message(e.base+e.generated, length), level2.Traffic) {
		e.generated++
	}
}

// disturb brings outages and spells of congestion, the latter shorter than T6.
// It calls recovering just before a local outage ends.
func (p *pair) disturb(e *end, recovering func()) {
	switch s := e.Status(); {
	case !s.LocalOutage && p.every(4*sec):
		e.SetLocalOutage(true)
	case s.LocalOutage && p.every(2*sec):
		e.Continue()
	case s.LocalOutage && (p.every(sec) || p.every(100*ms) && p.clock.Now()/(10*sec)%2 == 0):
		recovering()
		e.SetLocalOutage(false)
	case p.clock.Now()%(3*sec) < 500*ms: // long enough for the peer to see that the spell is over
		e.SetBusy(false)
	case p.every(2 * sec):
		e.SetBusy(!s.LocalBusy)
	}
}

// settle lets the links recover, and returns how many messages were lost. None
// may be duplicated, overtaken, or lost without being reported.
func (p *pair) settle() (lost int) {
	p.errorRate = 0
	for _, e := range p.ends {
		e.SetLocalOutage(false)
		e.SetBusy(false)
	}
	p.run(quiet, func(*end) {})
	for _, e := range p.ends {
		if s := e.Status(); s.State != mtp2hw.InService || e.Backlog() > 0 || e.generated < 500 {
			p.Fatalf("after %d messages a link has %d left, and the status %+v", e.generated, e.Backlog(), s)
		}
		accounted, last := make([]bool, e.generated), -1
		for _, msg := range e.far.Received {
			if n := Number(msg); n <= last || !slices.Equal(msg, Message(n, len(msg))) {
				p.Fatalf("message %x came after number %d", msg, last)
			}
			last = Number(msg)
			accounted[last-e.base] = true
		}
		lost += e.generated - len(e.far.Received)
		for _, d := range slices.Concat(e.Discards, e.far.Discards) {
			if n := Number(d.Msg) - e.base; n >= 0 && n < e.generated && d.Why == event.Flushed {
				accounted[n] = true
			}
		}
		if n := slices.Index(accounted, false); n >= 0 {
			p.Fatalf("message %d was lost, and nobody was told", n)
		}
	}
	return lost
}

func eachPair(t *testing.T, test func(*pair)) {
	t.Parallel()
	extended := changed(narrow, func(p *Profile) { p.Config.Extended = true })
	for i, profile := range []Profile{basic, pcr, pcrWithN2, extended} {
		for seed := range uint64(4) {
			name := []string{"basic", "PCR", "PCR_with_N2", "extended_56k"}[i]
			t.Run(fmt.Sprintf("%s/seed_%d", name, seed), func(t *testing.T) {
				p := newPair(t, profile, seed)
				p.errorRate = 5e-5
				test(p)
			})
		}
	}
}

func TestErrorsAndOutagesLoseNothing(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.run(time.Minute, func(e *end) {
			p.offerTraffic(e)
			p.disturb(e, func() {})
		})
		if lost := p.settle(); lost > 0 || p.changeovers > 0 || p.ends[0].Status().Counters.BadUnits == 0 {
			p.Errorf("%d messages were lost and the link failed %d times, with %+v", lost, p.changeovers, p.ends[0].Status())
		}
	})
}

// Each end decides for itself whether to flush, however short the outage was.
func TestFlushesKeepTheLinkInStep(t *testing.T) {
	eachPair(t, func(p *pair) {
		perhapsFlush := func(e *end) {
			if p.random.IntN(3) > 0 {
				e.Flush()
			}
		}
		for _, e := range p.ends {
			e.React = func(i Indication) {
				if i == RemoteRecovered {
					perhapsFlush(e)
				}
			}
		}
		p.run(time.Minute, func(e *end) {
			p.offerTraffic(e)
			p.disturb(e, func() { perhapsFlush(e) })
		})
		if lost := p.settle(); lost == 0 || p.changeovers > 0 {
			p.Errorf("%d messages were flushed and the link failed %d times, want some and never", lost, p.changeovers)
		}
	})
}

func TestChangeoverLosesNothing(t *testing.T) {
	eachPair(t, func(p *pair) {
		for range 6 {
			p.run(8*sec, p.offerTraffic)
			p.brokenUntil = p.clock.Now() + 250*ms
		}
		if lost := p.settle(); lost > 0 || p.changeovers < 6 {
			p.Errorf("%d messages were lost in %d changeovers, want none in 6", lost, p.changeovers)
		}
	})
}
