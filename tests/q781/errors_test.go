package q781_test

// Q.781 groups 5, 6 and 7: delimitation, and the two error rate monitors.

import (
	"fmt"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

func checkOctetCounting(b *Tester, want bool) {
	b.Helper()
	if got := b.A.Status().OctetCounting; got != want {
		b.Fatalf("octet counting is %v, want %v", got, want)
	}
}

// losesAlignmentOn sends a unit that A must discard, and count octets from.
func losesAlignmentOn(b *Tester, u Unit) {
	b.Helper()
	checkOctetCounting(b, false)
	b.Once(u)
	b.Flags(4)
	checkOctetCounting(b, true)
	b.Send(FISU)
	checkOctetCounting(b, false)
	staysInService(b, FISU.Backward(0xff))
	b.Delivered()
}

// countsOctetsAfter shows the mode on the line: with only flags to follow the
// unit, the SUERM runs out after 64 times 16 octets.
func countsOctetsAfter(b *Tester, u Unit) {
	b.Helper()
	b.Once(u)
	began := b.Now()
	b.Flags(64 * 16)
	count := b.Now() - began
	b.Flags(32)
	b.ExpectAfter(between(breakDetection.Name, count, count), began, SIOS)
	b.FailedWith(event.ErrorRate)
}

// 5.1
func sevenOnesInMSU(b *Tester) {
	inService(b)
	losesAlignmentOn(b, firstMSU.SevenOnes())
	countsOctetsAfter(b, firstMSU.SevenOnes())
}

// 5.2
func unitTooLong(b *Tester) {
	const longest = 1 + 272
	inService(b)
	losesAlignmentOn(b, firstMSU.Carrying(Message(1, longest)).ExtraBits())
	losesAlignmentOn(b, firstMSU.Carrying(Message(1, longest+1)))

	b.Once(firstMSU.Carrying(Message(1, longest)))
	b.Send(FISU.Forward(0x80))
	b.Expect(FISU.Backward(0x80))
	b.Delivered(Message(1, longest))
	countsOctetsAfter(b, MSU.Forward(0x81).Carrying(Message(2, longest)).ExtraBits())
}

// 5.3
func unitTooShort(b *Tester) {
	inService(b)
	for octets := 1; octets < 5; octets++ {
		losesAlignmentOn(b, firstMSU.Runt(octets))
	}
	countsOctetsAfter(b, firstMSU.Runt(4))
}

var extraFlags = []int{0, 1, 2, 7, 100}

// 5.4
func flagsBetweenFISUs(b *Tester) {
	inService(b)
	b.Flags(1)
	before := b.A.Status().Counters
	for _, n := range extraFlags {
		b.Once(FISU)
		b.Flags(n)
		b.Once(FISU)
	}
	b.Flags(1)
	before.ReceivedUnits += uint64(2 * len(extraFlags))
	if got := b.A.Status().Counters; got != before {
		b.Errorf("A's counters are %+v, want %+v", got, before)
	}
	staysInService(b, FISU)
}

// 5.5
func flagsBetweenMSUs(b *Tester) {
	inService(b)
	for i, n := range extraFlags {
		first, second := 2*i, 2*i+1
		b.Once(numberedMSU(first).FSN(first))
		b.Flags(n)
		b.Once(numberedMSU(second).FSN(second))
		b.Send(FISU.FSN(second))
		b.Expect(FISU.BIB(1).BSN(first), FISU.BIB(1).BSN(second))
		b.Delivered(message(first), message(second))
	}
	staysInService(b, FISU)
}

// corruptOneIn corrupts one FISU in every n until A fails or a time is up, and
// returns the page's Ct.
func corruptOneIn(b *Tester, n int, limit time.Duration) (corrupted int) {
	for until := b.Now() + limit; b.Now() < until && b.A.Status().State == mtp2hw.InService; corrupted++ {
		b.Once(FISU.BadFCS())
		b.Idle(n - 1)
	}
	return corrupted
}

// 6.1
func oneErrorIn256(b *Tester) {
	inService(b)
	corrupted := corruptOneIn(b, 256, 5*time.Minute)
	staysInService(b, FISU)
	if got := b.A.Status().Counters.BadUnits; got != uint64(corrupted) {
		b.Errorf("A counted %d bad units, want %d", got, corrupted)
	}
}

// 6.2. The count rises by one in every 128 errors. The page's 8192 is 64 such
// steps, but an error shows before it has leaked, which saves one or two.
func oneErrorIn254(b *Tester) {
	inService(b)
	if corrupted := corruptOneIn(b, 254, time.Hour); corrupted < 8192-2*128 || corrupted > 8192 {
		b.Errorf("A failed after %d corrupt FISUs, want about 8192", corrupted)
	}
	b.Expect(SIOS)
	b.FailedWith(event.ErrorRate)
}

// 6.3. One more error may be needed to make up for a leak, and one more is
// sent while the last is on its way.
func consecutiveErrors(b *Tester) {
	inService(b)
	if corrupted := corruptOneIn(b, 1, sec); corrupted < 64 || corrupted > 66 {
		b.Errorf("A failed after %d corrupt FISUs, want about 64", corrupted)
	}
	b.Expect(SIOS)
	b.FailedWith(event.ErrorRate)
}

// 6.4
func timedBreak(b *Tester) {
	inService(b)
	for _, length := range []time.Duration{2 * ms, 50 * ms, 100 * ms, 125 * ms} {
		b.Send(Break)
		b.Wait(length)
		checkOctetCounting(b, true)
		b.Send(FISU)
		checkOctetCounting(b, false)
		b.Keeps(FISU, 15*sec) // in which the count leaks away
		b.InState(mtp2hw.InService)
	}
}

// corruptLSSUs sends n corrupt copies of a status, each followed by a good one.
func corruptLSSUs(b *Tester, status Unit, n int) (ended time.Duration) {
	for range n {
		b.Once(status.BadFCS(), status)
	}
	return b.Now()
}

const tin = 4

// 7.1
func provingBelowThreshold(b *Tester) {
	started := proving(b)
	b.Wait(4 * sec)
	corruptLSSUs(b, SIN, tin-1)
	b.ExpectAfter(t4n, started, FISU)
	entersService(b)
}

// fromThresholdUp plays x = Tin, and a burst that would end alignment if it were
// to abort more than one period.
func fromThresholdUp(s func(b *Tester, errors []Unit)) []run {
	return []run{
		{"x=4", basic, func(b *Tester) { s(b, slices.Repeat([]Unit{SIN.BadFCS(), SIN}, tin)) }},
		{"x=20", basic, func(b *Tester) { s(b, slices.Repeat([]Unit{SIN.BadFCS()}, 5*tin)) }}}
}

// 7.2
func provingAtThreshold(b *Tester, errors []Unit) {
	proving(b)
	b.Wait(4 * sec)
	b.Once(errors...)
	b.ExpectAfter(t4n, b.Now(), FISU)
	entersService(b)
}

// 7.3
func provingAboveThreshold(b *Tester, errors []Unit) {
	proving(b)
	for range 5 {
		b.Keeps(SIN, 4*sec)
		b.Once(errors...)
	}
	b.Expect(SIOS)
	b.FailedWith(event.ProvingFailed)
}

// 7.4, for each x that the page allows
func provingAtEmergencyThreshold() (runs []run) {
	for x := 1; x < 5; x++ {
		runs = append(runs, run{fmt.Sprintf("x=%d", x), basic, func(b *Tester) {
			aligned(b)
			b.Send(SIE)
			b.Keeps(SIN, 300*ms)
			b.ExpectAfter(t4e, corruptLSSUs(b, SIE, x), FISU)
			entersService(b)
		}})
	}
	return runs
}
