package m2pa_test

import (
	"bytes"
	"maps"
	"slices"
	"testing"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
)

var openings = []script{
	(*tester).reachOutOfService, (*tester).reachNotAligned, (*tester).reachAligned, (*tester).reachProving,
	(*tester).reachAlignedReady, (*tester).reachAlignedNotReady, (*tester).reachInService,
	(*tester).reachLocalOutage, (*tester).reachRemoteOutage,
	func(pt *tester) {
		pt.reachLocalOutage()
		pt.transmit(3)
		pt.clearLPO()
		pt.expect(processorRecovered)
	},
}

// FuzzReceive gives a link in any state a series of frames, each preceded by
// its length in one octet. The link must send only well-formed messages, pass
// up only what it was given, and be able to align afterwards.
func FuzzReceive(f *testing.F) {
	var valid, malformed []byte
	add := func(series, octets []byte) []byte { return append(append(series, byte(len(octets))), octets...) }
	valid = add(add(valid, packet{msu: 1, bsn: none}.encode()), packet{bsn: 1}.encode())
	for _, s := range []status{busy, processorOutage, processorRecovered, ready, busyEnded, provingEmergency, alignment} {
		valid = add(valid, packet{status: s, bsn: 1}.encode())
	}
	byName := malformedFrames()
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		malformed = add(malformed, byName[name])
	}
	for opening := range openings {
		f.Add(uint8(opening), valid)
		f.Add(uint8(opening), malformed)
	}

	f.Fuzz(func(t *testing.T, opening uint8, series []byte) {
		play(t, func(pt *tester) {
			openings[int(opening)%len(openings)](pt)
			pt.feedUnrecorded(series)
			pt.start()
			pt.powerOn()
			pt.expect(outOfService, alignment)
			pt.completeAlignment()
			pt.staysInService()
		})
	})
}

// feedUnrecorded leaves the link empty, out of service and disconnected.
func (pt *tester) feedUnrecorded(series []byte) {
	pt.link.Attach(&sceptic{pt: pt, given: series})
	for len(series) > 0 {
		end := min(1+int(series[0]), len(series))
		pt.note("% x -->", series[1:end])
		pt.link.Receive(series[1:end:end])
		series = series[end:]

		pt.link.Send(pt.newMSU().octets(), level2.Traffic)
		pt.clock.Advance(pt.clock.Now() + t7.set/8)
		var batch frames.Batch
		pt.link.Drain(&batch)
		for _, octets := range batch.All() {
			_, wellFormed := decode(octets)
			pt.require(wellFormed, "the IUT sent a malformed message: % x", octets)
		}
	}
	pt.link.SetLocalOutage(false)
	pt.link.Disconnected("aborted")
	pt.link.Retrieve(level2.Sequence{}, func([]byte) {})
	pt.link.Attach(level3{pt})
	pt.started = false
}

// sceptic is a level 3 that cares only where its messages come from.
type sceptic struct {
	pt    *tester
	given []byte
}

func (*sceptic) InService()                      {}
func (*sceptic) OutOfService(event.Reason)       {}
func (*sceptic) RemoteOutage(bool)               {}
func (*sceptic) Congestion(bool)                 {}
func (*sceptic) Discarded(event.Discard, []byte) {}

func (s *sceptic) Receive(octets []byte) {
	_, rest, found := bytes.Cut(s.given, octets)
	s.pt.require(found && len(octets) >= 3, "passed up % x, which is invented, repeated or too short", octets)
	s.given = rest
}
