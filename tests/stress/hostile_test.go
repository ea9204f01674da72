//go:build linux

package stress

import (
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/rawsock"
	"github.com/stpd/stpd/tests/internal/testbed"
)

// A misbehaviour begins on a link, and returns a step to be repeated until it
// reports that the STP has done as it should.
type misbehaviour func(p process, name string, l *load.Link) (step func() (done bool))

var misbehaviours = map[string]misbehaviour{
	"deaf":    failsFor("level 2 T7", (*load.Link).StopReading),
	"mute":    failsFor("level 2 T7", func(l *load.Link) { l.M2PA().Mute = true }),
	"busy":    failsFor("level 2 T6", func(l *load.Link) { l.M2PA().Busy() }),
	"huge":    failsFor("length 4000000000", func(l *load.Link) { l.Write(header(4e9)) }),
	"tiny":    failsFor("length 4", func(l *load.Link) { l.Write(header(4)) }),
	"cut":     failsFor("level 2 T7", func(l *load.Link) { l.Write(header(60000)) }),
	"dribble": dribble, "flood": flood, "redial": redial,
}

func header(length uint32) []byte { return binary.BigEndian.AppendUint32([]byte{1, 0, 11, 1}, length) }

// failsFor expects the link to fail for a reason, while it is being sent traffic.
func failsFor(reason string, misbehave func(*load.Link)) misbehaviour {
	return func(p process, name string, l *load.Link) func() bool {
		s := p.traffic("source", name, 1000)
		misbehave(l)
		failed := regexp.MustCompile(`"link unavailable".* lsn=` + name + ` .*` + reason)
		return func() bool {
			if !failed.MatchString(p.Bed.Log()) {
				return false
			}
			s.Rate = 0
			l.Cut()
			return true
		}
	}
}

// dribble is slow but right, so its messages must arrive.
func dribble(p process, name string, l *load.Link) func() bool {
	s := p.traffic(name, "b", 1000)
	l.Dribble, s.InFlight = true, 2
	return func() bool {
		if s.Received < 200 {
			return false
		}
		p.check(s.Finish(load.Patience))
		l.Dribble = false
		return true
	}
}

// flood sends management messages as fast as they are taken: of all kinds, but
// none that would rightly take this link out of use.
func flood(p process, _ string, l *load.Link) func() bool {
	random, sent := rand.New(rand.NewPCG(1, 0)), 0
	var messages [][]byte
	for range 4000 {
		kind := kinds[random.IntN(len(kinds))]
		fields := mtp3wire.Message{Affected: random.Uint32N(40), SLC: 1 + random.Uint32N(15)}
		if kind == "SLTM" || kind == "CBD" {
			fields.SLC = 0
		}
		messages = append(messages, l.Encode(kind, fields))
	}
	return func() bool {
		if l.Unwritten() == 0 {
			for _, m := range messages {
				l.Send(m)
			}
			sent += len(messages)
		}
		return sent >= 200_000
	}
}

func redial(_ process, _ string, l *load.Link) func() bool {
	return func() bool {
		l.Dial()
		return l.Connections > 200
	}
}

// All misbehave at once, each on a linkset of its own. Traffic between two other
// neighbours must be perfect throughout, and every link must then come back.
func TestHostileNeighbours(t *testing.T) {
	names := slices.Sorted(maps.Keys(misbehaviours))
	if rawsock.Transport(*transport) == rawsock.SCTP {
		// These are about TCP's framing.
		names = slices.DeleteFunc(names, func(name string) bool { return slices.Contains([]string{"huge", "tiny", "cut", "dribble"}, name) })
	}
	p := startProcess(t, testbed.Plan{Neighbours: neighbours(1, append(names, "source", "a", "b")...)})
	healthy, steps := p.traffic("a", "b", 1000), map[string]func() bool{}
	for _, name := range names {
		steps[name] = misbehaviours[name](p, name, p.Point(name).Links[0])
	}
	if p.Until("", func() bool {
		maps.DeleteFunc(steps, func(_ string, step func() bool) bool { return step() })
		return len(steps) == 0
	}) != nil {
		t.Fatalf("these did not have their effect: %v", slices.Sorted(maps.Keys(steps)))
	}
	p.await("the links to return", p.Ready)
	for _, name := range names {
		p.check(p.Stream("source", name).AwaitRoute())
	}
	p.check(healthy.Finish(load.Patience))
	p.requireNoFailure("a", "b", "source", "dribble")
	if peak := p.PeakMemory(); peak > 200e6 {
		t.Errorf("stpd grew to %.0f MB", peak/1e6)
	}
}
