package m2pa_test

// Two links joined by an association whose streams are delayed at random, and
// whose ends have outages and busy periods. One seed gives one history.

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/m2pa"
)

const backToBackSeeds = 300

func TestBackToBack(t *testing.T) {
	for name, scenario := range map[string]func(*pair){
		"busy_periods_lose_nothing": func(p *pair) {
			p.disturb()
			p.settle()
			for _, e := range p.ends {
				e.require(e.delivered == len(e.fates), "%d of %d messages arrived", e.delivered, len(e.fates))
			}
		},
		"outages_report_every_loss": func(p *pair) {
			p.outages = true
			p.disturb()
			p.settle()
		},
		"changeover_retrieves_exactly_the_rest": func(p *pair) {
			p.outages = true
			p.disturb()
			p.changeOver()
		},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(backToBackSeeds) {
				p := newPair(t, seed)
				scenario(p)
				for _, e := range p.ends {
					e.accountForAll()
				}
			}
		})
	}
}

type pair struct {
	t      *testing.T
	seed   uint64
	random *rand.Rand
	clock  timer.Clock
	ends   [2]*end

	outages, disturbing, broken bool
	// maxDelay keeps a round trip within T7, so the link has no cause to fail.
	maxDelay time.Duration
}

// end is one link with its level 3 and its transport.
type end struct {
	*pair
	name string
	link *m2pa.Link
	peer *end

	writer      *timer.Timer
	lastArrival [2]time.Duration
	inOutage    bool

	// fates says what became of each message that this end sent, once known.
	fates         []string
	delivered     int
	lastDelivered msu
}

func newPair(t *testing.T, seed uint64) *pair {
	p := &pair{t: t, seed: seed, random: rand.New(rand.NewPCG(seed, 0))}
	p.maxDelay = ms + p.upTo(t7.set/4)
	config := draftConfig()
	config.Proving, config.Window = level2.ProveEmergency, 1+p.random.IntN(window)
	for i, name := range []string{"A", "B"} {
		e := &end{pair: p, name: name}
		e.writer = p.clock.New(e.write)
		e.link = m2pa.New(&p.clock, config, e.wake)
		e.link.Attach(e)
		p.ends[i] = e
	}
	p.ends[0].peer, p.ends[1].peer = p.ends[1], p.ends[0]
	return p
}

func (p *pair) upTo(d time.Duration) time.Duration { return time.Duration(p.random.Int64N(int64(d))) }

func (p *pair) run(d time.Duration) { p.clock.Advance(p.clock.Now() + d) }

func (p *pair) disturb() {
	p.disturbing = true
	for _, e := range p.ends {
		e.setOutage(p.outages && p.random.IntN(4) == 0)
		e.link.Connected()
		p.clock.After(p.upTo(t3.set), e.link.Start)
	}
	p.run(8 * time.Second)
	p.disturbing = false
}

// settle ends the disturbances, after which all new traffic must get through.
func (p *pair) settle() {
	for _, e := range p.ends {
		e.setOutage(false)
	}
	p.run(longWhile)
	for _, e := range p.ends {
		e.send()
	}
	p.run(longWhile)
	for _, e := range p.ends {
		e.require(e.fates[len(e.fates)-1] == "delivered" && e.link.Backlog() == 0, "the link hangs")
	}
}

func (p *pair) changeOver() {
	p.broken = true
	for _, e := range p.ends {
		e.link.Disconnected("aborted")
	}
	for _, e := range p.ends {
		accepted, known := e.peer.link.BSNT()
		previous := e.lastDelivered
		reasonable := e.link.Retrieve(accepted, func(octets []byte) {
			m := identify(octets)
			e.require(m > previous, "#%d was retrieved after #%d", m, previous)
			previous = m
			e.record(m, "retrieved")
		})
		e.require(known && reasonable, "the peer's BSNT %+v is unusable", accepted)
	}
}

func (e *end) require(ok bool, format string, args ...any) {
	if !ok {
		e.t.Helper()
		e.t.Fatalf("seed %d, %v, end %s: %s", e.seed, e.clock.Now(), e.name, fmt.Sprintf(format, args...))
	}
}

func (e *end) wake() {
	if !e.writer.Running() {
		e.writer.Start(e.upTo(e.maxDelay / 4))
	}
}

func (e *end) write() {
	var batch frames.Batch
	e.link.Drain(&batch)
	for stream, octets := range batch.All() {
		e.lastArrival[stream] = max(e.lastArrival[stream], e.clock.Now()+e.upTo(e.maxDelay))
		e.clock.After(e.lastArrival[stream]-e.clock.Now(), func() { e.peer.link.Receive(octets) })
	}
}

// repeat acts at random intervals for as long as the disturbances last.
func (e *end) repeat(longest time.Duration, act func()) {
	e.clock.After(e.upTo(longest), func() {
		if e.disturbing {
			act()
			e.repeat(longest, act)
		}
	})
}

func (e *end) InService() {
	e.repeat(60*ms, e.send)
	e.repeat(2*time.Second, func() {
		e.link.SetBusy(true)
		e.clock.After(e.upTo(t6.set/2), func() { e.link.SetBusy(false) })
	})
	if e.outages {
		e.repeat(20*ms+e.upTo(time.Second), func() { e.setOutage(!e.inOutage) })
		e.repeat(2*time.Second, e.link.Flush)
		e.repeat(2*time.Second, e.link.Continue)
	}
}

func (e *end) setOutage(on bool) {
	e.inOutage = on
	e.link.SetLocalOutage(on)
}

// The two ends number their messages apart, so that a report of a loss tells
// whose message it was.
const secondEndBase = 1 << 20

func (e *end) base() msu {
	if e == e.ends[0] {
		return 1
	}
	return secondEndBase
}

func (e *end) send() {
	m := e.base() + msu(len(e.fates))
	e.fates = append(e.fates, "")
	e.require(e.link.Send(m.octets(), level2.Traffic), "#%d was refused", m)
}

func (e *end) owns(m msu) bool { return m >= e.base() && int(m-e.base()) < len(e.fates) }

func (e *end) record(m msu, fate string) {
	e.require(e.owns(m), "#%d was %s but never sent", m, fate)
	known := &e.fates[m-e.base()]
	e.require(*known == "", "#%d was %s and then %s", m, *known, fate)
	*known = fate
}

func (e *end) accountForAll() {
	e.require(len(e.fates) > 0, "never entered service")
	for i, fate := range e.fates {
		e.require(fate != "", "#%d was lost without a report", e.base()+msu(i))
	}
}

func (e *end) Receive(octets []byte) {
	sender, m := e.peer, identify(octets)
	sender.record(m, "delivered")
	sender.require(m > sender.lastDelivered, "#%d arrived after #%d", m, sender.lastDelivered)
	sender.lastDelivered = m
	sender.delivered++
}

// Discarded takes only the sender's word as final, since what a receiver drops
// may yet be retrieved.
func (e *end) Discarded(why event.Discard, octets []byte) {
	if m := identify(octets); !e.peer.owns(m) {
		e.record(m, "discarded as "+why.String())
	}
}

func (e *end) OutOfService(reason event.Reason) { e.require(e.broken, "the link failed: %v", reason) }

func (*end) RemoteOutage(bool) {}
func (*end) Congestion(bool)   {}
