package q781_test

// A late host is told from a bad line. The thresholds are still those of Q.703 §10.

import (
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

// overruns has A's driver report overruns, each of which leaves a spoilt unit behind those buffered.
func overruns(b *Tester, n int, spoilt Unit) {
	for range n {
		b.A.Overrun()
		b.Idle(5)
		b.Once(spoilt)
		b.Idle(2)
	}
}

func lineErrors(b *Tester, n int) {
	for range n {
		b.Once(FISU.BadFCS(), FISU)
	}
}

// beats gives A heartbeats until a time.
func beats(b *Tester, until time.Duration) {
	if b.A.Heartbeat(); b.Now() < until {
		b.Clock().After(mtp2hw.HeartbeatPeriod, func() { beats(b, until) })
	}
}

// failsAs waits for A to fail.
func failsAs(b *Tester, why event.Cause) {
	b.Helper()
	b.ExpectSkipping(SIOS, t7.Max, FISU, MSU)
	b.FailedWith(why)
}

func TestLateHost(t *testing.T) {
	playAll(t,
		run{"counted_apart", basic, func(b *Tester) {
			inService(b)
			overruns(b, 2, FISU.BadFCS())
			overruns(b, 1, MSU.SevenOnes())
			b.A.Underrun()
			lineErrors(b, 1)
			b.A.Overrun() // which happens to spoil nothing, and must not excuse a later error
			b.Wait(sec)
			lineErrors(b, 1)
			if c := b.A.Status().Counters; c.HostLate != 5 || c.BadUnits != 2 || c.AlignmentLosses != 0 {
				b.Errorf("the counters are %+v", c)
			}
		}},
		run{"SUERM", basic, func(b *Tester) {
			inService(b)
			lineErrors(b, 10)
			overruns(b, 53, FISU.BadFCS())
			b.InState(mtp2hw.InService)
			overruns(b, 3, FISU.BadFCS())
			failsAs(b, event.HostLate)
		}},
		run{"SUERM_mostly_the_line", basic, func(b *Tester) {
			inService(b)
			lineErrors(b, 60)
			overruns(b, 6, FISU.BadFCS())
			failsAs(b, event.ErrorRate)
		}},
		run{"an_overrun_does_not_excuse_a_break", basic, func(b *Tester) {
			inService(b)
			b.Send(Break)
			b.A.Overrun()
			failsAs(b, event.ErrorRate)
		}},
		run{"proving", basic, func(b *Tester) {
			proving(b)
			overruns(b, 5*tin, SIN.BadFCS())
			failsAs(b, event.HostLate)
		}},
		run{"proving_mostly_the_line", basic, func(b *Tester) {
			proving(b)
			corruptLSSUs(b, SIN, 4*tin)
			overruns(b, tin, SIN.BadFCS())
			failsAs(b, event.ProvingFailed)
		}},
		run{"EIM", spanE1, func(b *Tester) {
			inService(b)
			for range 5 {
				overruns(b, 1, FISU.BadFCS())
				b.Wait(100 * ms)
			}
			failsAs(b, event.HostLate)
		}},
		run{"EIM_in_a_pause", spanE1, func(b *Tester) {
			inService(b)
			beats(b, b.Now())
			b.Flags(spanE1.OctetsPerSecond)
			failsAs(b, event.HostLate)
		}},
		run{"EIM_on_a_silent_line", spanE1, func(b *Tester) {
			inService(b)
			beats(b, time.Hour)
			b.Flags(spanE1.OctetsPerSecond)
			failsAs(b, event.ErrorRate)
		}},
		run{"T7_in_a_pause", basic, func(b *Tester) {
			inService(b)
			sends(b, 1)
			beats(b, b.Now())
			failsAs(b, event.HostLate)
		}},
		run{"T7_with_a_deaf_peer", basic, func(b *Tester) {
			inService(b)
			sends(b, 1)
			beats(b, time.Hour)
			failsAs(b, event.NoAcknowledgement)
		}},
		run{"an_underrun_fails_the_peer", basic, func(b *Tester) {
			inService(b)
			b.A.Underrun()
			failsOn(b, SIOS, event.HostLate)
		}},
		run{"an_underrun_fails_the_peer's_proving", basic, func(b *Tester) {
			proving(b)
			b.A.Underrun()
			failsOn(b, SIOS, event.HostLate)
		}},
		run{"an_old_underrun_does_not", basic, func(b *Tester) {
			inService(b)
			b.A.Underrun()
			b.Wait(2 * sec)
			peerStops(b)
		}})
}
