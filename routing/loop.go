package routing

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Routing loops. A message has no hop count, so routes that lead round in a ring carry
// it for ever (Q.705 §4.1 only warns of that).
//
// Each destination keeps the fingerprints of two of its recent messages. If those come
// again, that is a suspicion only, as a user part may repeat itself. It is tested by
// sending an RCT the same way, which a destination discards (Q.704 §13.9.6). If the
// test comes back, the ring is cut until tests stop coming back. Where there is another
// route, the looping one is treated as prohibited. Where there is none, the destination is
// prohibited to the neighbour that brought the test: the ring may be only one branch of a
// route that works.

// samples are the first message of the present period, and of the present eight periods.
type samples struct {
	period      uint16
	recent, old uint32
}

// samplePeriodBits makes a period of 268 ms.
const samplePeriodBits = 28

func (s *samples) repeats(fingerprint uint32, now time.Duration) bool {
	period := uint16(now >> samplePeriodBits)
	repeated := (fingerprint == s.recent || fingerprint == s.old) && period-s.period <= 8
	if period != s.period {
		if period/8 != s.period/8 {
			s.old = fingerprint
		}
		s.period, s.recent = period, fingerprint
	}
	return repeated
}

// Of the messages that come at one moment, the first are all looked at, and then one in
// every so many. That spares a heavy load, which comes in long batches, most of the cost.
const lookedAtFirst, lookedAtEvery = 64, 32

func (t *Table) looksAtNext() bool {
	if now := t.self.Clock.Now(); now != t.moment {
		t.moment, t.inMoment = now, 0
	}
	t.inMoment++
	return t.inMoment <= lookedAtFirst || t.inMoment%lookedAtEvery == 0
}

// sample looks out for a message in transit that has been here before.
func (t *Table) sample(s *samples, h *variant.Header, msg []byte, from *linkset.Set) {
	if from != nil && s.repeats(fingerprint(h.OPC, msg[t.self.Variant.HeaderLen():]), t.self.Clock.Now()) && !from.IsServer() {
		t.suspectLoop(h, msg, from)
	}
}

// fingerprint leaves out the SLS, which a hop may change, and the middle of a long
// message, as what tells messages apart is near their start.
func fingerprint(origin msu.PointCode, data []byte) uint32 {
	const mixer, examined = 0x9e3779b97f4a7c15, 64
	sum := uint64(origin)
	if len(data) < 8 {
		for _, octet := range data {
			sum = bits.RotateLeft64(sum, 8) ^ uint64(octet)
		}
	} else {
		for at, end := 0, min(len(data)-8, examined); at < end; at += 8 {
			sum = bits.RotateLeft64(sum, 23) + binary.LittleEndian.Uint64(data[at:])
		}
		sum = bits.RotateLeft64(sum, 23) + binary.LittleEndian.Uint64(data[len(data)-8:])
	}
	return uint32((sum ^ sum>>32) * mixer >> 32)
}

const (
	// suspicionLasts is longer than a sample does.
	suspicionLasts = 5 * time.Second
	// loopTestPeriod is the least time between two tests of a destination. While they
	// find nothing and the repeats go on, it doubles up to longestTestPeriod.
	loopTestPeriod    = time.Second
	longestTestPeriod = time.Minute
	// A loop ends after leastPatience tests in a row are missed. The cut may itself be why
	// they are, so that doubles each time the loop comes straight back.
	leastPatience, mostPatience = 2, 32
	maxSuspects                 = 1024
)

// Secret is a random number that neighbours cannot know.
type Secret uint64

type loops struct {
	secret       Secret
	suspects     map[msu.PointCode]*suspect
	suspectSweep time.Duration
	looping      map[*route]*destination
	// inMoment counts the messages routed at the time moment.
	moment   time.Duration
	inMoment uint
}

// suspect is a point whose messages have been repeating.
type suspect struct {
	// The latest of the repeats came at seenAt, on from.
	repeats int
	seenAt  time.Duration
	from    *linkset.Set
	// patience is that of the loop that has just ended, if one has.
	patience int
	// pause is the time from testedAt to the next test, and 0 before the first.
	testedAt, pause time.Duration
}

type loop struct {
	retest *timer.Timer
	// missed counts the tests sent since one came back.
	missed, patience int
	// barred is nil if the route is prohibited instead.
	barred []*neighbour
}

func (d *destination) barredByLoops() (barred []*neighbour) {
	for _, r := range d.routes {
		if r.loop != nil {
			barred = append(barred, r.loop.barred...)
		}
	}
	return barred
}

func (v *view) bars(set *linkset.Set) bool {
	return slices.ContainsFunc(v.barred, func(n *neighbour) bool { return n.set == set })
}

// suspectLoop notes a message that has been here before. If it has come from the wrong
// side, that is tested at once. If its origin might just be repeating it, that is tested
// when it comes a third time, before the laps fill a link.
func (t *Table) suspectLoop(h *variant.Header, msg []byte, from *linkset.Set) {
	s, now := t.suspectAt(h.DPC, from), t.self.Clock.Now()
	if s == nil {
		return
	}
	wrongSide := h.OPC == t.self.Code || from != s.from || t.Knows(h.OPC) && !t.HasRoute(h.OPC, from)
	s.repeats, s.seenAt, s.from = s.repeats+1, now, from
	if wrongSide {
		s.pause = min(s.pause, loopTestPeriod)
	} else if s.repeats < 2 {
		return
	}
	if d := t.lookUp(h.DPC); d != nil && d.accessible && now >= s.testedAt+s.pause {
		s.testedAt, s.pause = now, min(max(2*s.pause, loopTestPeriod), longestTestPeriod)
		t.sendLoopTest(t.flowOf(d.group, h, msg).target, h.DPC, h.SLS)
	}
}

// suspectAt returns nil if there are too many.
func (t *Table) suspectAt(code msu.PointCode, from *linkset.Set) *suspect {
	now := t.self.Clock.Now()
	if now >= t.suspectSweep {
		maps.DeleteFunc(t.suspects, func(_ msu.PointCode, s *suspect) bool { return now-s.seenAt > suspicionLasts })
		t.suspectSweep = now + loopTestPeriod/4
	}
	if t.suspects[code] == nil && len(t.suspects) < maxSuspects {
		t.suspects[code] = &suspect{seenAt: now, from: from}
	}
	return t.suspects[code]
}

// sendLoopTest sends none where it could not come back: M3UA carries no RCT.
func (t *Table) sendLoopTest(l *linkset.Link, code msu.PointCode, sls msu.SLS) {
	if l.Set().IsServer() || l.Set().Adjacent() == code {
		return
	}
	test := snm.Message{Kind: snm.RCT, Priority: t.self.TopPriority(), SLC: msu.SLC(sls), Pattern: t.loopToken(t.bySet[l.Set()], code, sls)}
	t.self.Originate(code, test, func(msg []byte) { t.transmit(l, msg, level2.Management) })
}

// loopToken follows the heading of a test. It says which route the test took, and
// only one who has seen the test can know it.
func (t *Table) loopToken(n *neighbour, code msu.PointCode, sls msu.SLS) []byte {
	digest := sha256.Sum256(fmt.Appendf(nil, "%d %d %d %d", t.secret, n.id, code, sls))
	return append([]byte{byte(sls)}, digest[:4]...)
}

// Returned takes a message that has arrived with this point's own code as its origin,
// and reports whether it is a loop test.
func (t *Table) Returned(h *variant.Header, msg []byte, from *linkset.Set) bool {
	d := t.lookUp(h.DPC)
	if d == nil {
		return false
	}
	if m, err := snm.Decode(t.self.Variant, msg); err == nil && m.Kind == snm.RCT && len(m.Pattern) > 0 {
		for _, r := range d.routes {
			if sls := msu.SLS(m.Pattern[0]); bytes.Equal(m.Pattern, t.loopToken(r.via, h.DPC, sls)) {
				t.beginLoop(d, r.via, h.DPC, sls, from)
				return true
			}
		}
	}
	if h.SI != msu.Management {
		t.suspectLoop(h, msg, from)
	}
	return false
}

func (t *Table) beginLoop(d *destination, n *neighbour, code msu.PointCode, sls msu.SLS, from *linkset.Set) {
	if d.code != code && d.routeVia(n).loop == nil {
		d = cmp.Or(t.except(code), d)
	}
	r := d.routeVia(n)
	begins := r.loop == nil
	if begins {
		r.loop = &loop{patience: leastPatience, retest: t.self.Clock.After(loopTestPeriod, func() { t.retestLoop(d, r, code, sls, from) })}
		if s := t.suspects[code]; s != nil {
			r.loop.patience = min(max(2*s.patience, leastPatience), mostPatience)
		}
		t.looping[r] = d
		delete(t.suspects, code)
		t.self.Report(event.Event{Kind: event.RouteLoops, Code: d.code, Linkset: n.set.Name(),
			Reason: event.Reason{Detail: "its messages come back on linkset " + from.Name()}})
	}
	r.loop.missed = 0
	spare := slices.ContainsFunc(d.group.options, func(o option) bool { return o.via != n && o.usable() })
	if back := t.bySet[from]; back != nil && (begins && !spare || r.loop.barred != nil) && !slices.Contains(r.loop.barred, back) {
		r.loop.barred = append(r.loop.barred, back)
	}
	t.regroup(d)
	t.review(d)
}

// retestLoop waits while the route is prohibited. Our own TFP has then gone round the
// ring, and would stop a test whether or not the routes have been mended.
func (t *Table) retestLoop(d *destination, r *route, code msu.PointCode, sls msu.SLS, from *linkset.Set) {
	needless := len(d.via) > 0 && d.group.option(d.via[0]).cost < r.cost
	switch {
	case needless || r.loop.missed >= r.loop.patience:
		if s := t.suspectAt(code, from); s != nil {
			s.patience = r.loop.patience
		}
		t.endLoop(r)
		t.regroup(d)
		t.review(d)
		t.listener.Rerouted()
		return
	case r.standing == prohibited || !r.via.open || len(r.via.links) == 0:
		r.loop.missed = 0
	default:
		r.loop.missed++
		t.sendLoopTest(r.via.links[0], code, sls)
	}
	r.loop.retest.Start(loopTestPeriod)
}

func (t *Table) endLoop(r *route) {
	if r.loop != nil {
		r.loop.retest.Stop()
		t.self.Report(event.Event{Kind: event.RouteLoopEnded, Code: t.looping[r].code, Linkset: r.via.set.Name()})
		r.loop = nil
		delete(t.looping, r)
	}
}

// Looping lists the destinations that have a looping route, in no order, and one for
// each such route.
func (t *Table) Looping() (codes []msu.PointCode) {
	for _, d := range t.looping {
		codes = append(codes, d.code)
	}
	return codes
}
