package ansi

// Cases 1 to 24, on a 56 kbit/s bit stream. The tester stands in for level 3: it
// starts the link, and where a case has A answer an SLTM, it gives A the answer.
// Those steps are played again, on a whole point, by onPoint.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester" //nolint:staticcheck // the cases read as their pages do
)

// nominal allows a tenth either way of the memorandum's value.
func nominal(name string, value time.Duration) Range {
	return Range{Name: name, Min: value * 9 / 10, Max: value * 11 / 10}
}

var (
	l2t1  = nominal("T1", 13*second)
	l2t2  = nominal("T2", 11500*ms)
	l2t3  = nominal("T3", 11500*ms)
	l2t4n = nominal("T4n", 2300*ms)
	l2t4e = nominal("T4e", 600*ms)
	l2t5  = nominal("T5", 100*ms)
	l2t6  = nominal("T6", 3*second)
	l2t7  = nominal("T7", 500*ms)

	// The SUERM counts to 64, once for each 16 octets.
	abortsDetected = Range{Name: "the SUERM's count", Min: 64 * 16 * 8 * second / 56000, Max: 64 * 16 * 8 * second / 56000}

	sltm, slta = Message(1, 12), Message(2, 12)
)

// inBothProvings plays a case whose page has SIN or SIE.
func inBothProvings(steps func(b *Tester, status Unit, orders ...Order)) func(*Tester) {
	return func(b *Tester) {
		steps(b, SIN)
		steps(b, SIE, SetEM)
	}
}

func start(b *Tester, orders ...Order) time.Duration {
	b.Helper()
	b.Send(SIOS.Forward(0xff).Backward(0xff))
	b.Keeps(SIOS, 0)
	b.Order(append(orders, Start)...)
	return b.Expect(SIO)
}

// prove returns when the proving period began.
func prove(b *Tester, status Unit, orders ...Order) time.Duration {
	b.Helper()
	start(b, orders...)
	b.Send(SIO)
	b.Expect(status)
	return b.Send(status)
}

func serve(b *Tester) {
	b.Helper()
	b.ExpectAfter(l2t4n, prove(b, SIN), FISU)
	b.Send(FISU)
	b.Told(InService)
}

func fails(b *Tester, why event.Cause) {
	b.Helper()
	b.Expect(SIOS)
	b.FailedWith(why)
}

// failsAndRestores ends the cases which note that the link will realign.
func failsAndRestores(b *Tester, why event.Cause) {
	b.Helper()
	fails(b, why)
	serve(b)
}

// badCycle aborts a normal proving period near its end.
func badCycle(b *Tester) {
	b.Helper()
	b.Keeps(SIN, 2*second)
	b.Once(FISU.BadFCS(), FISU.BadFCS(), FISU.BadFCS(), FISU.BadFCS(), SIN, FISU)
}

// answered has A take an SLTM, and returns when it sent the SLTA.
func answered(b *Tester) time.Duration {
	b.Helper()
	b.Once(MSU.Carrying(sltm).Forward(0x80))
	b.Send(FISU.Forward(0x80))
	b.Expect(FISU.Backward(0x80))
	b.Delivered(sltm)
	b.Generate(slta)
	sent := b.Expect(MSU.Carrying(slta).Forward(0x80))
	b.Expect(FISU.Forward(0x80))
	return sent
}

// acknowledgesTwo takes two messages from A, after which BSN 0 is stale.
func acknowledgesTwo(b *Tester) {
	b.Helper()
	b.Generate(slta, slta)
	b.Expect(MSU.FSN(0), MSU.FSN(1), FISU)
	b.Send(FISU.BSN(1))
}

// badFISUs sends one at each interval, until A fails or the time is up. It
// returns how many were bad, and how many there were in all.
func badFISUs(b *Tester, interval, limit time.Duration) (bad, total int) {
	for until := b.Now() + limit; b.Now() < until && b.A.Status().State == mtp2hw.InService; bad++ {
		next := b.Now() + interval
		b.Once(FISU.BadFCS())
		for total++; b.Now() < next; total++ {
			b.Idle(1)
		}
	}
	return bad, total
}

// busyFor sends SIB at each T5, until A fails or the time is up.
func busyFor(b *Tester, limit time.Duration) {
	for until := b.Now() + limit; b.Now() < until && b.A.Status().State == mtp2hw.InService; b.Wait(100 * ms) {
		b.Once(SIB)
	}
}

// testsWhileBusy has A send two SLTMs in 2 s of SIBs, far longer than T7.
func testsWhileBusy(b *Tester, first int) {
	b.Helper()
	for forward := first; forward < first+2; forward++ {
		busyFor(b, second)
		b.Generate(sltm)
		b.Expect(MSU.Carrying(sltm).Forward(forward), FISU.Forward(forward))
	}
}

var level2 = []struct {
	title string
	steps func(*Tester)
}{
	{"timer_T2", func(b *Tester) {
		b.ExpectAfter(l2t2, start(b), SIOS)
		b.FailedWith(event.PeerNotAligning)
	}},
	{"timer_T3", inBothProvings(func(b *Tester, status Unit, orders ...Order) {
		start(b, orders...)
		b.Send(SIO)
		b.ExpectAfter(l2t3, b.Expect(status), SIOS)
		b.FailedWith(event.PeerNotProving)
	})},
	{"timers_T1_and_T4_normal", func(b *Tester) {
		b.ExpectAfter(l2t1, b.ExpectAfter(l2t4n, prove(b, SIN), FISU), SIOS)
		b.FailedWith(event.PeerNotReady)
	}},
	{"deactivation_during_alignment", inBothProvings(func(b *Tester, status Unit, orders ...Order) {
		start(b, orders...)
		b.Send(SIO)
		b.Expect(status)
		b.Send(SIOS)
		fails(b, event.PeerOutOfService)
	})},
	{"AERM_below_threshold", func(b *Tester) {
		prove(b, SIN)
		for range 4 {
			badCycle(b)
		}
		ready := b.ExpectAfter(l2t4n, b.Now(), FISU)
		b.ExpectAfter(l2t1, ready, SIOS) // as the tester never becomes ready
		b.FailedWith(event.PeerNotReady)
	}},
	{"AERM_above_threshold", func(b *Tester) {
		prove(b, SIN)
		for range 5 {
			badCycle(b)
		}
		fails(b, event.ProvingFailed)
	}},
	// The memorandum has one failed period end it, but Q.703 §10.3.4 allows five.
	{"AERM_above_threshold_in_emergency", func(b *Tester) {
		prove(b, SIE, SetEM)
		for range 5 {
			b.Keeps(SIE, 300*ms)
			b.Once(SIE.BadFCS())
		}
		fails(b, event.ProvingFailed)
	}},
	{"deactivation_during_proving", inBothProvings(func(b *Tester, status Unit, orders ...Order) {
		prove(b, status, orders...)
		b.Keeps(status, 400*ms)
		b.Send(SIOS)
		fails(b, event.PeerOutOfService)
	})},
	{"timer_T4_emergency", func(b *Tester) {
		b.ExpectAfter(l2t1, b.ExpectAfter(l2t4e, prove(b, SIE, SetEM), FISU), SIOS)
		b.FailedWith(event.PeerNotReady)
	}},
	{"SIO_in_service", func(b *Tester) {
		serve(b)
		b.Send(SIO)
		failsAndRestores(b, event.PeerRealigning)
	}},
	{"SIOS_in_service", func(b *Tester) {
		serve(b)
		b.Send(SIOS)
		failsAndRestores(b, event.PeerOutOfService)
	}},
	{"broken_transmission_path", func(b *Tester) {
		serve(b)
		for _, aborts := range []Unit{FISU.SevenOnes(), Break} {
			b.ExpectAfter(abortsDetected, b.Send(aborts), SIOS)
			b.FailedWith(event.ErrorRate)
			serve(b)
		}
	}},
	{"corrupt_FIBs", func(b *Tester) {
		serve(b)
		b.Tolerates(FISU.FIB(0))
		b.Once(FISU.FIB(0))
		failsAndRestores(b, event.BadRetransmission)
	}},
	// The octet 7F of the memorandum is an abort, if it is put in after stuffing.
	// The flag of its title is 7E.
	{"flag_within_a_signal_unit", func(b *Tester) {
		serve(b)
		b.Tolerates(MSU.Carrying(sltm).Forward(0x80).SevenOnes())
		b.Send(FISU.Forward(0x80))
		b.Expect(FISU.Backward(0x7f))
		b.Delivered()
		b.Draws([]Unit{MSU.Carrying(sltm).Forward(0x00)}, FISU.Backward(0x00))
		b.Delivered(sltm)

		b.Tolerates(MSU.Carrying(sltm).Forward(0x01).InnerFlag())
		b.Send(FISU.Forward(0x01))
		b.Expect(FISU.Backward(0x80))
		b.Delivered()
		b.InState(mtp2hw.InService)
	}},
	{"SUERM_below_threshold", func(b *Tester) {
		serve(b)
		badFISUs(b, 300*ms, 3*time.Minute)
		b.Keeps(FISU, second)
		b.InState(mtp2hw.InService)
	}},
	{"SUERM_above_threshold", func(b *Tester) {
		serve(b)
		// Each 256 units take one error off the count.
		if bad, total := badFISUs(b, 200*ms, 5*time.Minute); bad-total/256 < 63 || bad-total/256 > 65 {
			b.Errorf("A failed after %d errors in %d units, want 64 more than have leaked", bad, total)
		}
		failsAndRestores(b, event.ErrorRate)
	}},
	{"consecutive_corrupt_signal_units", func(b *Tester) {
		serve(b)
		b.Tolerates(slices.Repeat([]Unit{FISU.BadFCS()}, 63)...)
		b.Once(FISU.BadFCS(), FISU.BadFCS())
		failsAndRestores(b, event.ErrorRate)
	}},
	{"negative_acknowledgement", func(b *Tester) {
		serve(b)
		answered(b)
		b.Send(FISU.Backward(0x7f))
		b.Expect(MSU.Carrying(slta).Forward(0x00), FISU.Forward(0x00))
		b.Send(FISU.Backward(0x00))
		b.Keeps(FISU, 2*l2t7.Max)
	}},
	{"erroneous_FIB", func(b *Tester) {
		serve(b)
		b.Once(FISU.FIB(0), MSU.Carrying(sltm).Forward(0x80))
		b.Send(FISU.Forward(0x80))
		b.Expect(FISU.Backward(0x7f))
		b.Delivered()
		b.Once(MSU.Carrying(sltm).Forward(0x00))
		b.Send(FISU.Forward(0x00))
		b.Expect(FISU.Backward(0x00))
		b.Delivered(sltm)
	}},
	{"erroneous_retransmission_of_FISUs", func(b *Tester) {
		serve(b)
		b.Tolerates(FISU.FIB(0), FISU.FIB(1))
		b.Once(FISU.FIB(0), FISU.FIB(1))
		failsAndRestores(b, event.BadRetransmission)
	}},
	{"abnormal_BSN_in_one_MSU", func(b *Tester) {
		serve(b)
		acknowledgesTwo(b)
		b.Once(MSU.Carrying(sltm).Forward(0x80).BSN(0))
		b.Keeps(FISU.Backward(0xff), second)
		b.Delivered()
		b.InState(mtp2hw.InService)
	}},
	{"abnormal_BSN_in_two_FISUs", func(b *Tester) {
		serve(b)
		acknowledgesTwo(b)
		b.Tolerates(FISU.BSN(0))
		b.Once(FISU.BSN(0))
		failsAndRestores(b, event.BadAcknowledgement)
	}},
	{"delay_of_acknowledgement", func(b *Tester) {
		serve(b)
		b.ExpectAfter(l2t7, answered(b), SIOS)
		b.FailedWith(event.NoAcknowledgement)
		serve(b)
		b.Discarded(event.Unconfirmed, slta) // as nobody retrieved it
	}},
	{"level_2_flow_control", func(b *Tester) {
		serve(b)
		answered(b)
		testsWhileBusy(b, 0x81)
		busyFor(b, 400*ms)
		b.Send(FISU.Backward(0x7f))
		b.Expect(MSU.Carrying(slta).Forward(0x00), MSU.Carrying(sltm).Forward(0x01), MSU.Carrying(sltm).Forward(0x02), FISU.Forward(0x02))
		b.Send(FISU.Backward(0x02))
		b.Keeps(FISU, l2t6.Max)

		b.Order(SetCongestion) // T5 runs at the end that is busy
		last := b.Expect(SIB)
		for range 3 {
			b.Expect(FISU)
			last = b.ExpectAfter(l2t5, last, SIB)
		}
		b.Order(ClearCongestion)
		b.Expect(FISU)

		b.Generate(slta) // the second part
		b.Expect(MSU.Carrying(slta).Forward(0x03), FISU.Forward(0x03))
		began := b.Now()
		testsWhileBusy(b, 0x04)
		busyFor(b, 2*l2t6.Max)
		b.Lasted(l2t6, b.Expect(SIOS)-began)
		b.FailedWith(event.PeerBusy)
	}},
}
