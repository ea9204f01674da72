package ansi

// The steps of cases 1 to 24 that are level 3's: choosing emergency proving,
// answering an SLTM, and realigning unasked. Here A is a whole point, made by
// MML, whose one link is on the tester's bit stream.

import (
	"slices"
	"testing"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	l2 "github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/ported"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
	"github.com/stpd/stpd/sccp"
	. "github.com/stpd/stpd/tests/internal/mtp2tester" //nolint:staticcheck // the cases read as their pages do
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// peer is B, with as much of a level 3 as keeps the link up. It is also A's
// wiring and observer.
type peer struct {
	*Tester
	a *provision.Instance
	// fsn and bsn number the last MSU that B has sent, and has had.
	fsn, bsn int
	// failure is why A last took the link out of use.
	failure event.Cause
}

func (b *peer) NewTerminal(*api.Link) provision.Terminal    { return b }
func (b *peer) NewConnection(*api.Asp) provision.Connection { return nil }

func (b *peer) Cross(*sccp.Crossing) sccp.Passage { return sccp.Closed }

func (*peer) HomeOf(ported.Number) *ported.Home       { return nil }
func (b *peer) Level2() l2.Link                       { return b.A }
func (b *peer) Configure(link *api.Link, c l2.Config) { b.A.Configure(provision.MTP2(link, c)) }
func (b *peer) Close()                                {}
func (b *peer) Discarded(event.Discard, []byte)       {}

func (b *peer) Event(e event.Event) {
	if e.Kind == event.LinkUnavailable {
		b.failure = e.Reason.Cause
	}
}

func newPeer(t *testing.T, settings []string) *peer {
	var edits []*api.Edit
	for _, line := range append([]string{"ent-net:net=sim:variant=ansi:ni=2:pc=1-1-1:stp=yes", "ent-ls:lsn=b:apc=2-2-2",
		"ent-slk:lsn=b:slc=5:type=mtp2:transport=unix:rpath=/line:rate=56", "act-slk:lsn=b:slc=5"}, settings...) {
		command, err := mml.Parse(line)
		if err != nil {
			t.Fatal(err)
		}
		edits = append(edits, command.Edit)
	}
	networks, faults := config.Config{}.Edit(edits)
	if faults != nil {
		t.Fatal(faults[0].Err)
	}
	b := &peer{Tester: New(t, at56k(variant.Timers{}))} // so that every timer is the point's
	b.a = provision.New(networks["sim"], b.Clock(), 0, b, b)
	return b
}

const codeOfA, codeOfB = 0x010101, 0x020202

var testPattern = []byte{0x7e, 0xff, 0x01}

// next numbers a message as B's next.
func (b *peer) next(kind string, pattern []byte) Unit {
	m, _ := mtp3wire.New(kind)
	m.NI, m.Priority, m.OPC, m.DPC, m.SLC, m.Data = 2, 3, codeOfB, codeOfA, 5, pattern
	b.fsn = (b.fsn + 1) & 0x7f
	return MSU.Carrying(mtp3wire.ANSI.Encode(m)).FSN(b.fsn)
}

func (b *peer) transmit(u Unit) {
	b.Once(u)
	b.Send(FISU.FSN(b.fsn))
}

// hears waits for A's next MSU, which must be of a kind, and leaves it unacknowledged.
func (b *peer) hears(kind string) (Seen, mtp3wire.Message) {
	b.Helper()
	seen := b.Next(second)
	for seen.Matches(FISU) {
		seen = b.Next(second)
	}
	b.bsn = (b.bsn + 1) & 0x7f
	m := mtp3wire.ANSI.Decode(seen.Body())
	if !seen.Matches(MSU.FSN(b.bsn)) || m.Kind != kind || m.OPC != codeOfA || m.DPC != codeOfB {
		b.Fatalf("A sent %v, %+v, want %s with FSN %X", seen, m, kind, b.bsn)
	}
	return seen, m
}

// tests has A answer an SLTM, and returns the SLTA.
func (b *peer) tests() Seen {
	b.Helper()
	b.transmit(b.next("SLTM", testPattern))
	seen, m := b.hears("SLTA")
	if m.SLC != 5 || !slices.Equal(m.Data, testPattern) {
		b.Fatalf("the SLTA is %+v", m)
	}
	b.Expect(FISU.FSN(b.bsn).BSN(b.fsn))
	return seen
}

func (b *peer) acknowledges() { b.Send(FISU.BSN(b.bsn)) }

// proves waits for A to begin aligning, and returns when it became ready.
func (b *peer) proves() time.Duration {
	b.Helper()
	b.fsn, b.bsn = 0x7f, 0x7f
	b.Send(SIOS.Forward(0xff).Backward(0xff))
	b.ExpectSkipping(SIO, 10*second, SIOS)
	b.Send(SIO)
	b.Expect(SIE) // as A has no other link
	return b.ExpectAfter(l2t4e, b.Send(SIE), FISU)
}

// comesUp takes the link through alignment, both link tests and the restart.
func (b *peer) comesUp() {
	b.Helper()
	b.proves()
	b.Send(FISU)
	_, test := b.hears("SLTM")
	b.acknowledges()
	b.tests()
	b.acknowledges()
	b.transmit(b.next("SLTA", test.Data))
	b.transmit(b.next("TRA", nil))
	for _, kind := range []string{"TRW", "TRA"} {
		b.hears(kind)
		b.acknowledges()
	}
	b.ExpectSkipping(FISU.FSN(b.bsn).BSN(b.fsn), second, FISU)
	b.stays()
}

func (b *peer) stays() {
	b.Helper()
	b.Keeps(FISU.FSN(b.bsn), 2*second) // the longest T7
	if status := b.a.Links[config.LinkKey{Linkset: "b", SLC: 5}].Status(); !status.Available {
		b.Fatalf("the link is unavailable: %v", status.Reason)
	}
}

func (b *peer) restores(why event.Cause) {
	b.Helper()
	if b.failure != why {
		b.Fatalf("the link failed with %q, want %q", b.failure.Code(), why.Code())
	}
	b.comesUp()
}

// restoresAfter is a case in which a fault ends the link's service.
func restoresAfter(why event.Cause, fault func(*peer)) func(*peer) {
	return func(b *peer) {
		b.comesUp()
		fault(b)
		b.Expect(SIOS)
		b.restores(why)
	}
}

var onPoint = []struct {
	name     string
	settings []string
	steps    func(*peer)
}{
	{"1_T2_of_23_s", []string{"chg-l2t:t2=23"}, func(b *peer) {
		b.ExpectAfter(nominal("T2", 23*second), b.ExpectSkipping(SIO, second, SIOS), SIOS)
	}},
	{"9_emergency_when_alone", nil, func(b *peer) { b.ExpectAfter(l2t1, b.proves(), SIOS) }},
	{"10_realigns_after_SIO", nil, restoresAfter(event.PeerRealigning, func(b *peer) { b.Send(SIO) })},
	{"11_realigns_after_SIOS", nil, restoresAfter(event.PeerOutOfService, func(b *peer) { b.Send(SIOS) })},
	{"12_realigns_after_a_break", nil, restoresAfter(event.ErrorRate, func(b *peer) {
		b.Send(Break)
		b.Wait(abortsDetected.Max)
	})},
	{"13_20_realigns_after_bad_FIBs", nil, restoresAfter(event.BadRetransmission, func(b *peer) { b.Once(FISU.FIB(0), FISU.FIB(0)) })},
	{"16_17_realigns_after_errors", nil, restoresAfter(event.ErrorRate, func(b *peer) {
		b.Once(slices.Repeat([]Unit{FISU.BadFCS()}, 65)...)
	})},
	{"18_SLTA_is_sent_again", nil, func(b *peer) {
		b.comesUp()
		answer := b.tests()
		b.Send(FISU.BIB(0))
		b.Expect(answer.FIB(0), FISU.FIB(0))
		b.acknowledges()
		b.stays()
	}},
	{"19_only_the_second_SLTM_is_answered", nil, func(b *peer) {
		b.comesUp()
		test := b.next("SLTM", testPattern)
		b.Once(FISU.FIB(0))
		b.transmit(test)
		b.Expect(FISU.BIB(0).BSN(b.fsn - 1))
		b.stays()
		b.Once(test.FIB(0))
		b.Send(FISU.FIB(0).FSN(b.fsn))
		b.hears("SLTA")
		b.acknowledges()
		b.Expect(FISU.BIB(0).BSN(b.fsn))
		b.stays()
	}},
	{"21_SLTM_is_not_answered", nil, func(b *peer) {
		b.comesUp()
		b.Once(b.next("SLTM", testPattern).BSN(b.bsn - 1))
		b.stays()
	}},
	{"22_realigns_after_bad_BSNs", nil, restoresAfter(event.BadAcknowledgement, func(b *peer) { b.Once(FISU.BSN(b.bsn-1), FISU.BSN(b.bsn-1)) })},
	{"23_realigns_after_T7", []string{"chg-l2t:t7=0.5"}, func(b *peer) {
		b.comesUp()
		b.ExpectAfter(l2t7, b.tests().At, SIOS)
		b.restores(event.NoAcknowledgement)
	}},
}

func at56k(timers variant.Timers) Profile {
	profile := NewProfile(timers)
	profile.Config.Rate, profile.BitsPerOctet = mtp2hw.Rate56k, 7
	return profile
}
