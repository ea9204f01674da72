package ansi

// Cases 1 to 24, on a 56 kbit/s bit stream. The tester stands in for level 3: it
// starts the link, and where a case has A answer an SLTM, it gives A the answer.

import (
	"time"

	"github.com/stpd/stpd/internal/event"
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
	l2t6  = nominal("T6", 3*second)
	l2t7  = nominal("T7", 500*ms)

	sltm, slta = Message(1, 12), Message(2, 12)
)

func start(b *Tester, orders ...Order) time.Duration {
	b.Helper()
	b.Send(SIOS)
	b.Expect(SIOS)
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
	b.Send(SIOS)
	b.Order(Start)
	b.Expect(SIO)
	b.Send(SIO)
	b.Expect(SIN)
	b.ExpectAfter(l2t4n, b.Send(SIN), FISU)
	b.Send(FISU.Forward(0xff).Backward(0xff))
	b.Told(InService)
}

// badCycle is one aborted normal proving period, and the wait for the next.
func badCycle(b *Tester) {
	b.Helper()
	b.Keeps(SIN, second)
	b.Once(SIN.BadFCS(), SIN.BadFCS(), SIN.BadFCS(), SIN.BadFCS())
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

// badFISUs sends one at each interval, until A fails or the time is up.
func badFISUs(b *Tester, interval, limit time.Duration) {
	for until := b.Now() + limit; b.Now() < until && b.A.Status().State == mtp2hw.InService; b.Wait(interval) {
		b.Once(FISU.BadFCS())
	}
}

// busyFor sends SIB at each T5, until A fails or the time is up.
func busyFor(b *Tester, limit time.Duration) {
	for until := b.Now() + limit; b.Now() < until && b.A.Status().State == mtp2hw.InService; b.Wait(100 * ms) {
		b.Once(SIB)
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
	{"timer_T3", func(b *Tester) {
		start(b)
		b.Send(SIO)
		b.ExpectAfter(l2t3, b.Expect(SIN), SIOS)
		b.FailedWith(event.PeerNotProving)
	}},
	{"timers_T1_and_T4_normal", func(b *Tester) {
		b.ExpectAfter(l2t1, b.ExpectAfter(l2t4n, prove(b, SIN), FISU), SIOS)
		b.FailedWith(event.PeerNotReady)
	}},
	{"deactivation_during_alignment", func(b *Tester) {
		start(b)
		b.Send(SIO)
		b.Expect(SIN)
		b.Send(SIOS)
		fails(b, event.PeerOutOfService)
	}},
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
	{"deactivation_during_proving", func(b *Tester) {
		prove(b, SIN)
		b.Keeps(SIN, second)
		b.Send(SIOS)
		fails(b, event.PeerOutOfService)
	}},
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
		b.Send(FISU.SevenOnes())
		b.Wait(200 * ms) // 64 times 16 octets take 146 ms
		failsAndRestores(b, event.ErrorRate)
	}},
	{"corrupt_FIBs", func(b *Tester) {
		serve(b)
		b.Once(FISU.FIB(0), FISU.FIB(0))
		failsAndRestores(b, event.BadRetransmission)
	}},
	// The octet 7F of the memorandum is an abort, if it is put in after stuffing.
	{"flag_within_a_signal_unit", func(b *Tester) {
		serve(b)
		b.Once(MSU.Carrying(sltm).Forward(0x80).SevenOnes())
		b.Send(FISU.Forward(0x80))
		b.Expect(FISU.Backward(0x7f))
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
		badFISUs(b, 200*ms, 5*time.Minute)
		failsAndRestores(b, event.ErrorRate)
	}},
	{"consecutive_corrupt_signal_units", func(b *Tester) {
		serve(b)
		for range 63 {
			b.Once(FISU.BadFCS())
		}
		b.InState(mtp2hw.InService)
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
		b.Once(FISU.FIB(0), FISU.FIB(1), FISU.FIB(0), FISU.FIB(1))
		failsAndRestores(b, event.BadRetransmission)
	}},
	{"abnormal_BSN_in_one_MSU", func(b *Tester) {
		serve(b)
		b.Once(MSU.Carrying(sltm).Forward(0x80).BSN(0x3f))
		b.Keeps(FISU.Backward(0xff), second)
		b.Delivered()
		b.InState(mtp2hw.InService)
	}},
	{"abnormal_BSN_in_two_FISUs", func(b *Tester) {
		serve(b)
		b.Once(FISU.BSN(0x3f), FISU.BSN(0x3f))
		failsAndRestores(b, event.BadAcknowledgement)
	}},
	{"delay_of_acknowledgement", func(b *Tester) {
		serve(b)
		b.ExpectAfter(l2t7, answered(b), SIOS)
		b.FailedWith(event.NoAcknowledgement)
	}},
	{"level_2_flow_control", func(b *Tester) {
		serve(b)
		answered(b)
		busyFor(b, l2t6.Min-300*ms) // far longer than T7
		b.Send(FISU.Backward(0x7f))
		b.Expect(MSU.Carrying(slta).Forward(0x00), FISU.Forward(0x00))
		b.Send(FISU.Backward(0x00))
		b.Keeps(FISU, l2t6.Max)

		b.Generate(slta) // the second part
		b.Expect(MSU.Carrying(slta).Forward(0x01), FISU.Forward(0x01))
		began := b.Now()
		busyFor(b, 2*l2t6.Max)
		b.Lasted(l2t6, b.Expect(SIOS)-began)
		b.FailedWith(event.PeerBusy)
	}},
}
