package q781_test

// What level 3 and the drivers need of a link, beyond Q.781.

import (
	"slices"
	"testing"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

// sends has A transmit messages 0 to count-1, which B does not acknowledge.
func sends(b *Tester, count int) {
	b.Helper()
	for n := range count {
		b.Generate(message(n))
		b.Expect(numberedMSU(n).FSN(n), FISU)
	}
}

func retrieves(b *Tester, accepted level2.Sequence, reasonable bool, want ...int) {
	b.Helper()
	var got []int
	if b.A.Retrieve(accepted, func(msg []byte) { got = append(got, Number(msg)) }) != reasonable || !slices.Equal(got, want) {
		b.Errorf("from %+v A retrieved %v, want %v and reasonable to be %v", accepted, got, want, reasonable)
	}
}

func TestRetrieval(t *testing.T) {
	playAll(t,
		run{"during_retransmission", basic, func(b *Tester) {
			inService(b)
			sends(b, 5)
			b.Send(FISU.Backward(0x00))
			b.Expect(numberedMSU(1).Forward(0x01))
			b.Generate(message(5))
			b.Order(Stop)
			b.ExpectSkipping(SIOS, 10*ms, MSU)
			retrieves(b, level2.Sequence{Value: 2, Bits: 7}, true, 3, 4, 5)
		}},
		run{"after_a_change_of_format", basic, func(b *Tester) {
			inService(b)
			accepts(b, 9, 0x80, 0x80)
			sends(b, 2)
			b.A.Configure(spanE1.Config)
			b.Told(OutOfService(event.Reconfigured))
			if got, ok := b.A.BSNT(); !ok || got != (level2.Sequence{Value: 0, Bits: 7}) {
				b.Errorf("BSNT is %+v, %v, want 0 in 7 bits", got, ok)
			}
			retrieves(b, level2.Sequence{Value: 127, Bits: 7}, true, 0, 1)
		}},
		run{"flushed_messages_stay_flushed", basic, func(b *Tester) {
			inService(b)
			sends(b, 2)
			b.Order(SetLPO, Flush, ClearLPO)
			b.Generate(message(2))
			stops(b)
			retrieves(b, level2.Sequence{Value: 127, Bits: 7}, true, 2)
			b.Discarded(event.Flushed, message(0), message(1))
		}})
}

// A flush soon after a message was sent must not reuse its number while the
// peer may yet accept it.
func TestEarlyFlush(t *testing.T) {
	flushed := func(b *Tester) {
		inService(b)
		sends(b, 2)
		b.Order(SetLPO, Flush, ClearLPO)
		b.Generate(message(2))
		b.Keeps(FISU.Forward(0x81), 400*ms)
	}
	playAll(t,
		run{"acknowledged_late", basic, func(b *Tester) {
			flushed(b)
			b.Send(FISU.Backward(0x81))
			b.Expect(numberedMSU(2).Forward(0x82), FISU)
		}},
		run{"asked_for_again", basic, func(b *Tester) {
			flushed(b)
			b.Send(FISU.Backward(0x00))
			b.Expect(numberedMSU(2).Forward(0x01), FISU)
			b.Discarded(event.Flushed, message(1))
		}},
		run{"held_back_by_a_busy_peer", basic, func(b *Tester) {
			inService(b)
			sends(b, 2)
			busyFor(b, t7.Max+100*ms)
			b.Order(Flush)
			b.Generate(message(2))
			b.Keeps(FISU.Forward(0x81), 50*ms)
			b.Send(FISU.Backward(0x80))
			b.ExpectAfter(between("the wait for another SIB", 0, 3*t5.Max), b.Now(), numberedMSU(2).Forward(0x81))
			b.Expect(FISU)
			b.Discarded(event.Flushed, message(1))
		}},
		run{"never_answered", basic, func(b *Tester) {
			flushed(b)
			b.ExpectAfter(t7, b.Now()-400*ms, numberedMSU(2).Forward(0x80))
			b.Expect(FISU)
			b.Discarded(event.Flushed, message(0), message(1))
		}})
}

func TestBusy(t *testing.T) {
	playAll(t,
		run{"acknowledgements_are_withheld", basic, func(b *Tester) {
			inService(b)
			b.Order(SetCongestion)
			b.Once(numberedMSU(0).FSN(0), numberedMSU(2).FSN(2))
			b.Send(FISU.FSN(2))
			for range 3 {
				b.ExpectSkipping(SIB.Backward(0xff), t5.Max)
				b.Expect(FISU.Backward(0xff))
			}
			b.Delivered(message(0))
			b.Order(ClearCongestion)
			b.ExpectSkipping(FISU.Backward(0x00), 10*ms, FISU.Backward(0x80))
		}},
		run{"an_idle_link_survives", basic, func(b *Tester) {
			inService(b)
			busyFor(b, t6.Min-100*ms)
			staysInService(b, FISU)
		}},
		run{"a_negative_acknowledgement_stops_T6", basic, func(b *Tester) {
			inService(b)
			sends(b, 1)
			busyFor(b, t6.Min-100*ms)
			b.Send(FISU.Backward(0x7f))
			b.Expect(numberedMSU(0).Forward(0x00), FISU)
			began := b.Now()
			busyFor(b, t6.Max)
			b.ExpectAfter(t6, began, SIOS)
			b.FailedWith(event.PeerBusy)
		}})
}

func TestAcknowledgementTimer(t *testing.T) {
	playAll(t,
		run{"new_messages_do_not_restart_it", basic, func(b *Tester) {
			inService(b)
			began := b.Now()
			sends(b, 1)
			b.Wait(sec)
			b.Generate(message(1))
			b.Expect(MSU, FISU)
			b.ExpectAfter(t7, began, SIOS)
			b.FailedWith(event.NoAcknowledgement)
		}},
		run{"acknowledgements_do", basic, func(b *Tester) {
			inService(b)
			sends(b, 9)
			for n := range 7 {
				b.Keeps(FISU, 400*ms)
				b.Send(FISU.BSN(n))
			}
			b.ExpectAfter(t7, b.Now(), SIOS)
			b.FailedWith(event.NoAcknowledgement)
		}},
		run{"it_resumes_after_an_outage", basic, func(b *Tester) {
			inService(b)
			sends(b, 1)
			b.Send(SIPO)
			b.Keeps(FISU, 5*sec)
			recovered := b.Send(FISU)
			b.Told(RemoteOutage, RemoteRecovered)
			b.ExpectAfter(t7, recovered, SIOS)
			b.FailedWith(event.NoAcknowledgement)
		}})
}

func TestLine(t *testing.T) {
	alarm := event.Reason{Cause: event.LineAlarm, Detail: "red"}
	playAll(t,
		run{"an_alarm_fails_the_link_until_it_clears", basic, func(b *Tester) {
			inService(b)
			b.A.LineDown(alarm)
			b.Expect(SIOS)
			b.FailedWith(event.LineAlarm)
			b.Send(SIO)
			b.Order(Start)
			b.ExpectAfter(t2, b.Expect(SIO), SIOS)
			b.FailedWith(event.LineAlarm)
			if got := b.A.Status().Line; got != alarm {
				b.Errorf("the line's status is %v, want %v", got, alarm)
			}
			b.Order(Start)
			b.Expect(SIO)
			b.A.LineUp()
			b.Expect(SIN)
			completesAlignment(b)
		}},
		run{"bad_frames_from_a_driver_are_counted", basic, func(b *Tester) {
			inService(b)
			for range 63 {
				b.A.ReceiveBadFrame()
			}
			b.InState(mtp2hw.InService)
			b.A.ReceiveBadFrame()
			b.Expect(SIOS)
			b.FailedWith(event.ErrorRate)
		}},
		run{"a_break_aborts_every_proving_period", basic, func(b *Tester) {
			proving(b)
			b.ExpectAfter(between("four periods", 4*t4n.Min, 4*t4n.Max), b.Send(Break), SIOS)
			b.FailedWith(event.ProvingFailed)
		}})
}

func TestSettings(t *testing.T) {
	proves := func(p level2.Proving) Profile {
		return changed(basic, func(profile *Profile) { profile.Config.Proving = p })
	}
	alwaysBrief := func(b *Tester) {
		notAligned(b)
		started := b.Send(SIN)
		b.Expect(SIE)
		b.ExpectAfter(t4e, started, FISU)
	}
	playAll(t,
		run{"proving_normal", proves(level2.ProveNormal), func(b *Tester) { b.ExpectAfter(t4n, proving(b, SetEM), FISU) }},
		run{"proving_emergency", proves(level2.ProveEmergency), alwaysBrief},
		run{"proving_none", proves(level2.ProveNone), alwaysBrief},
		run{"changed_in_service", basic, func(b *Tester) {
			inService(b)
			config := basic.Config
			config.Window, config.Timers[variant.Acknowledgement] = 1, 600*ms
			b.A.Configure(config)
			b.Generate(message(0), message(1))
			sent := b.Expect(numberedMSU(0))
			b.Expect(FISU)
			b.ExpectAfter(between("T7", 600*ms, 600*ms), sent, SIOS)
			b.FailedWith(event.NoAcknowledgement)
		}})
}

func TestCounters(t *testing.T) {
	b := New(t, basic)
	aligned(b)
	b.Send(SIE)
	b.ExpectAfter(t4e, corruptLSSUs(b, SIE, 1), FISU)
	entersService(b)
	b.Once(FISU.BadFCS(), MSU.SevenOnes(), FISU, FISU.FIB(0), FISU, FISU, FISU.BSN(9), FISU, FISU, SIB, SIB)
	sends(b, 3)
	b.Send(FISU.BIB(0))
	b.Expect(MSU, MSU, MSU, FISU)
	b.Send(FISU.FSN(0))
	b.Expect(FISU.BIB(0))
	b.Order(SetCongestion)
	b.Expect(SIB)

	got := b.A.Status().Counters
	want := mtp2hw.Counters{ReceivedUnits: got.ReceivedUnits, // as test 5.4 checks
		BadUnits: 2, AlignmentLosses: 1, AbortedProvings: 1, Retransmissions: 3, SentNacks: 1, ReceivedNacks: 1,
		SentBusy: 1, ReceivedBusy: 2, AbnormalBSNs: 1, AbnormalFIBs: 1}
	if got != want {
		t.Errorf("the counters are %+v, want %+v", got, want)
	}
}
