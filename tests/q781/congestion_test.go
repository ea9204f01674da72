package q781_test

// Q.781 group 10: congestion control.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

// busyFor sends SIBs at intervals of T5, for a time or until A fails.
func busyFor(b *Tester, d time.Duration) {
	for until := b.Now() + d; b.Now() < until && b.A.Status().State == mtp2hw.InService; {
		b.Once(SIB)
		b.Wait(100 * ms)
	}
}

// 10.1
func congestionAbatement(b *Tester) {
	inService(b)
	b.Order(SetCongestion)
	last := b.Expect(SIB)
	for range 10 {
		b.Expect(FISU)
		last = b.ExpectAfter(t5, last, SIB)
	}
	b.Order(ClearCongestion)
	b.Expect(FISU)
	staysInService(b, FISU)
}

// 10.2, with a Ct and a Bt that suit any T6 and T7
func sibRestartsT7(b *Tester) {
	const ct, bt = 2400 * ms, 300 * ms
	inService(b)
	b.Generate(message(1))
	b.Expect(MSU.Forward(0x80), FISU)
	busyFor(b, ct)
	b.Keeps(FISU, bt)
	b.Send(FISU.Backward(0x80))
	staysInService(b, FISU)
}

// 10.2 without the acknowledgement, which tells a restarted T7 from a stopped one
func t7RunsFromLastSIB(b *Tester) {
	inService(b)
	b.Generate(message(1))
	b.Expect(MSU.Forward(0x80), FISU)
	busyFor(b, 800*ms) // so that any T7 ends before any T6
	b.Once(SIB)
	b.ExpectAfter(asConfigured("T7", variant.Acknowledgement), b.Now(), SIOS)
	b.FailedWith(event.NoAcknowledgement)
}

// 10.3
func timerT6(r timerRanges) script {
	return func(b *Tester) {
		inService(b)
		began := b.Now()
		busyFor(b, r.t6.Max)
		b.ExpectAfter(r.t6, began, SIOS)
		b.FailedWith(event.PeerBusy)
	}
}

// 10.3 as Q.703 §9.3 now has it: T6 runs only once there is an MSU to acknowledge.
func timerT6Since1996(r timerRanges) script {
	return func(b *Tester) {
		inService(b)
		busyFor(b, 2*r.t6.Max)
		b.Generate(message(1))
		b.Expect(MSU.Forward(0x80), FISU)
		began := b.Now()
		busyFor(b, r.t6.Max)
		b.ExpectAfter(r.t6, began, SIOS)
		b.FailedWith(event.PeerBusy)
	}
}
