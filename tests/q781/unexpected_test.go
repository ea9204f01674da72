package q781_test

// Q.781 group 2: link state control, with unexpected signal units and orders.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

// The statuses that do not exist, in fields of one octet and of two.
var aberrant = []Unit{LSSU(6), LSSU(7), LSSU(6, 0), LSSU(7, 0xff)}

var firstMSU = MSU.Forward(0x80)

// ignores checks that aberrant LSSUs, and each of some other units and orders,
// change neither what A sends nor its state, and are not passed to level 3.
func ignores(b *Tester, sending Unit, units []Unit, orders ...Order) {
	b.Helper()
	state := b.A.Status().State
	unmoved := func() {
		b.Helper()
		b.Keeps(sending.Forward(0xff).Backward(0xff), 20*ms)
		b.InState(state)
		b.Told()
		b.Delivered()
	}
	for _, u := range append(units, aberrant...) {
		b.Once(u, u, u)
		unmoved()
	}
	for _, o := range orders {
		b.Order(o)
		unmoved()
	}
}

// completesAlignment goes on from the aligned state.
func completesAlignment(b *Tester) {
	b.Helper()
	b.ExpectAfter(t4n, b.Send(SIN), FISU)
	entersService(b)
	staysInService(b, FISU)
}

// 2.1
func unexpectedOutOfService(b *Tester) {
	outOfService(b)
	ignores(b, SIOS, []Unit{SIO, SIN, SIE, SIPO, SIB, FISU, firstMSU}, Stop)
	b.Order(Start)
	b.Expect(SIO)
	b.Send(SIO)
	b.Expect(SIN)
	completesAlignment(b)
}

// 2.2
func unexpectedNotAligned() []run {
	disturbed := func(b *Tester, orders ...Order) time.Duration {
		started := notAligned(b, orders...)
		ignores(b, SIO, []Unit{SIOS, SIPO, SIB, FISU, firstMSU}, ClearEM, Start)
		return started
	}
	return []run{
		{"alignment", basic, func(b *Tester) {
			disturbed(b)
			b.Send(SIO)
			b.Expect(SIN)
			completesAlignment(b)
		}},
		{"emergency_stands", basic, func(b *Tester) {
			disturbed(b, SetEM)
			b.Send(SIO)
			b.Expect(SIE)
			b.ExpectAfter(t4e, b.Send(SIN), FISU)
		}},
		{"T2_runs_on", basic, func(b *Tester) {
			b.ExpectAfter(asConfigured("T2", variant.NotAligned), disturbed(b), SIOS)
			b.FailedWith(event.PeerNotAligning)
		}}}
}

// 2.3
func unexpectedAligned() []run {
	disturbed := func(b *Tester, sending Unit, orders ...Order) time.Duration {
		notAligned(b, orders...)
		b.Send(SIO)
		started := b.Expect(sending)
		ignores(b, sending, []Unit{SIO, SIPO, SIB, FISU, firstMSU}, ClearEM, Start)
		return started
	}
	return []run{
		{"alignment", basic, func(b *Tester) {
			disturbed(b, SIN)
			completesAlignment(b)
		}},
		{"emergency_stands", basic, func(b *Tester) {
			disturbed(b, SIE, SetEM)
			b.ExpectAfter(t4e, b.Send(SIN), FISU)
		}},
		{"T3_runs_on", basic, func(b *Tester) {
			b.ExpectAfter(asConfigured("T3", variant.Aligned), disturbed(b, SIN), SIOS)
			b.FailedWith(event.PeerNotProving)
		}}}
}

// 2.4
func unexpectedProving(b *Tester) {
	started := proving(b)
	b.Wait(4 * sec) // so that a period begun afresh would show
	ignores(b, SIN, []Unit{SIPO, SIB, FISU, firstMSU}, ClearEM, Start)
	b.ExpectAfter(t4n, started, FISU)
	entersService(b)
	staysInService(b, FISU)
}

// 2.4, with an emergency to clear
func unexpectedEmergencyProving(b *Tester) {
	notAligned(b, SetEM)
	started := b.Send(SIN)
	b.Expect(SIE)
	ignores(b, SIE, []Unit{SIPO, SIB, FISU, firstMSU}, ClearEM, Start)
	b.ExpectAfter(t4e, started, FISU)
}

// 2.5
func unexpectedReady() []run {
	disturbed := func(b *Tester) time.Duration {
		alignedReady(b)
		started := b.Now()
		ignores(b, FISU, []Unit{SIB}, SetEM, ClearEM, ClearLPO, Start)
		return started
	}
	return []run{
		{"alignment", basic, func(b *Tester) {
			disturbed(b)
			entersService(b)
			staysInService(b, FISU)
		}},
		t1RunsOn(disturbed)}
}

func t1RunsOn(disturbed func(*Tester) time.Duration) run {
	return run{"T1_runs_on", basic, func(b *Tester) {
		b.ExpectAfter(asConfigured("T1", variant.AlignedReady), disturbed(b), SIOS)
		b.FailedWith(event.PeerNotReady)
	}}
}

// 2.6. The page lists "clear LPO" among the orders to ignore, where applicable.
// It is not: that order is how Q.703 leaves this state, as test 1.15 checks.
// The redundant order here is "set LPO".
func unexpectedNotReady() []run {
	disturbed := func(b *Tester) time.Duration {
		alignedNotReady(b)
		started := b.Now()
		ignores(b, SIPO, []Unit{SIB}, SetEM, ClearEM, SetLPO, Start)
		return started
	}
	return []run{
		{"alignment", basic, func(b *Tester) {
			disturbed(b)
			b.Send(FISU)
			b.Told(InService)
			b.Keeps(SIPO, t6.Max)
			b.InState(mtp2hw.ProcessorOutage)
		}},
		t1RunsOn(disturbed)}
}

// 2.7
func unexpectedInService(b *Tester) {
	inService(b)
	ignores(b, FISU, nil, SetEM, ClearEM, ClearLPO, Start)
	staysInService(b, FISU)
	carriesTraffic(b)
}

// 2.8
func unexpectedInOutage(b *Tester) {
	localOutage(b)
	ignores(b, SIPO, []Unit{SIB}, SetEM, ClearEM, Start)
	b.Send(SIB)
	b.Keeps(SIPO, t6.Max)
	b.Send(FISU)
	b.Keeps(SIPO, t6.Max)
	b.Order(ClearLPO)
	b.Expect(FISU)
	carriesTraffic(b)
}
