package routing

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"math/bits"
	"time"

	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Looking out for messages that have been here before, and testing their routes. loop.go
// has the whole procedure.

// Secret is a random number that neighbours cannot know.
type Secret uint64

// loopWatch has the destinations that loop, or are suspected of it.
type loopWatch struct {
	self       *own.Context
	neighbours *Neighbours
	dests      *Directory
	sharing    *sharing
	flows      *Flows

	secret   Secret
	suspects map[msu.PointCode]*suspect
	// suspectSweep is when old suspects are next removed.
	suspectSweep time.Duration
	looping      map[*route]*destination
	// inMoment counts the messages routed at the time moment.
	moment   time.Duration
	inMoment uint
}

func newLoopWatch(flows *Flows, secret Secret) *loopWatch {
	return &loopWatch{self: flows.self, neighbours: flows.neighbours, dests: flows.dests, sharing: flows.sharing, flows: flows,
		secret: secret, suspects: map[msu.PointCode]*suspect{}, looping: map[*route]*destination{}}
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

// samples are the fingerprints of a destination's first message in the present period, and in the
// present eight periods.
type samples struct {
	period      uint16
	recent, old uint32
}

// samplePeriodBits makes a period of 268 ms.
const samplePeriodBits = 28

// repeats reports whether a fingerprint is one of the samples, and keeps it if it is the first of a period.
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

// looksAtNext counts a routed message, and reports whether it is to be sampled.
func (lw *loopWatch) looksAtNext() bool {
	if now := lw.self.Clock.Now(); now != lw.moment {
		lw.moment, lw.inMoment = now, 0
	}
	lw.inMoment++
	return lw.inMoment <= lookedAtFirst || lw.inMoment%lookedAtEvery == 0
}

// sample looks out for a message in transit that has been here before.
func (lw *loopWatch) sample(s *samples, h *variant.Header, msg []byte, from *linkset.Set) {
	if from != nil && s.repeats(fingerprint(h.OPC, msg[lw.self.Variant.HeaderLen():]), lw.self.Clock.Now()) && managed(from) {
		lw.suspectLoop(h, msg, from)
	}
}

// fingerprint returns a hash of a message's origin and data. It leaves out the SLS, which a hop may
// change, and the middle of a long message, as what tells messages apart is near their start.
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

// suspectLoop notes a message that has been here before. If it has come from the wrong
// side, that is tested at once. If its origin might just be repeating it, that is tested
// when it comes a third time, before the laps fill a link.
func (lw *loopWatch) suspectLoop(h *variant.Header, msg []byte, from *linkset.Set) {
	s, now := lw.suspectAt(h.DPC, from), lw.self.Clock.Now()
	if s == nil {
		return
	}
	wrongSide := lw.self.Owns(h.OPC) || from != s.from || lw.dests.Knows(h.OPC) && !lw.dests.HasRoute(h.OPC, from)
	s.repeats, s.seenAt, s.from = s.repeats+1, now, from
	if wrongSide {
		s.pause = min(s.pause, loopTestPeriod)
	} else if s.repeats < 2 {
		return
	}
	if d := lw.dests.lookUp(h.DPC); d != nil && d.accessible && now >= s.testedAt+s.pause {
		s.testedAt, s.pause = now, min(max(2*s.pause, loopTestPeriod), longestTestPeriod)
		lw.sendLoopTest(lw.sharing.flowOf(d.group, h, msg).target, h.DPC, h.SLS)
	}
}

// suspectAt returns the suspect for a point, which it makes if need be. It returns nil if there are
// too many.
func (lw *loopWatch) suspectAt(code msu.PointCode, from *linkset.Set) *suspect {
	now := lw.self.Clock.Now()
	if now >= lw.suspectSweep {
		maps.DeleteFunc(lw.suspects, func(_ msu.PointCode, s *suspect) bool { return now-s.seenAt > suspicionLasts })
		lw.suspectSweep = now + loopTestPeriod/4
	}
	if lw.suspects[code] == nil && len(lw.suspects) < maxSuspects {
		lw.suspects[code] = &suspect{seenAt: now, from: from}
	}
	return lw.suspects[code]
}

// sendLoopTest sends an RCT with a token to a point, over a link. It sends none where it could not
// come back: to the adjacent point itself, or over M3UA, which carries no RCT.
func (lw *loopWatch) sendLoopTest(l *linkset.Link, code msu.PointCode, sls msu.SLS) {
	if !managed(l.Set()) || l.Set().Adjacent() == code {
		return
	}
	test := snm.Message{Kind: snm.RCT, Priority: lw.self.TopPriority(), SLC: msu.SLC(sls), Pattern: lw.loopToken(lw.neighbours.bySet[l.Set()], code, sls)}
	lw.self.Originate(l.Set().Ends().Own, code, test, func(msg []byte) { lw.flows.transmit(l, &variant.Header{DPC: code}, msg, level2.Management) })
}

// loopToken returns the octets that follow the heading of a loop test. They say which route the test
// took, and only one who has seen the test can know them.
func (lw *loopWatch) loopToken(n *neighbour, code msu.PointCode, sls msu.SLS) []byte {
	digest := sha256.Sum256(fmt.Appendf(nil, "%d %d %d %d", lw.secret, n.id, code, sls))
	return append([]byte{byte(sls)}, digest[:4]...)
}
