package q781_test

// Other rates and formats: 56 kbit/s, Annex A, and statuses of two octets.

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

var (
	narrow = changed(basic, func(p *Profile) { p.Config.Rate, p.BitsPerOctet = mtp2hw.Rate56k, 7 })
	spanT1 = changed(basic, func(p *Profile) {
		p.Config.Rate, p.Config.Extended, p.OctetsPerSecond = mtp2hw.RateT1, true, 1536000/8
	})
	spanE1 = changed(spanT1, func(p *Profile) { p.Config.Rate, p.OctetsPerSecond = mtp2hw.RateE1, 1984000/8 })
)

func playAll(t *testing.T, runs ...run) {
	t.Parallel()
	for _, r := range runs {
		t.Run(r.name, r.play)
	}
}

func Test56k(t *testing.T) {
	playAll(t,
		run{"alignment", narrow, normalAlignment},
		run{"transfer", narrow, basicTransfer},
		run{"retransmission", narrow, negativeAcknowledgement},
		run{"longest_unit", narrow, unitTooLong},
		run{"break", narrow, func(b *Tester) {
			const count = 64 * 16 * 8 * sec / 56000
			inService(b)
			b.ExpectAfter(between("the SUERM's count", count, count), b.Send(Break), SIOS)
			b.FailedWith(event.ErrorRate)
		}})
}

func TestStatusFields(t *testing.T) {
	playAll(t,
		run{"two_octets", basic, func(b *Tester) {
			aligned(b)
			b.ExpectAfter(t4e, b.Send(SIE.TwoOctets()), FISU)
			b.Send(SIPO.TwoOctets())
			b.Send(FISU)
			b.Told(InService, RemoteOutage, RemoteRecovered)
			b.Generate(message(1))
			b.Expect(MSU.Forward(0x80), FISU)
			b.ExpectAfter(t6, b.Send(SIB.TwoOctets()), SIOS)
			b.FailedWith(event.PeerBusy)
		}},
		run{"spare_bits_are_ignored", basic, func(b *Tester) {
			inService(b)
			failsOn(b, LSSU(0xf8|3, 0xff), event.PeerOutOfService)
		}},
		run{"SIN_in_service", basic, func(b *Tester) {
			inService(b)
			failsOn(b, SIN, event.PeerRealigning)
		}},
		run{"SIE_in_service", basic, func(b *Tester) {
			inService(b)
			failsOn(b, SIE, event.PeerRealigning)
		}})
}

// The length indicator stops at 63, except in the extended format.
func TestLengthIndicator(t *testing.T) {
	lengths := func(b *Tester) {
		inService(b)
		b.Once(MSU.FSN(0).WrongLI(), FISU.WrongLI())
		for n, length := range []int{3, 62, 63, 64, 255, 256, 273} {
			msg := Message(n, length)
			b.Once(MSU.Carrying(msg).FSN(n))
			b.Send(FISU.FSN(n))
			b.Expect(FISU.BSN(n))
			b.Delivered(msg)
			b.Generate(msg)
			b.Expect(MSU.Carrying(msg).FSN(n), FISU)
			b.Send(FISU.BSN(n))
		}
		if got := b.A.Status().Counters.BadUnits; got != 2 {
			b.Errorf("A counted %d bad units, want 2", got)
		}
		b.Generate(Message(1, 274))
		b.Discarded(event.TooLong, Message(1, 274))
		b.Generate([]byte{3, 0}) // which would pass for SIOS
		b.Discarded(event.Malformed, []byte{3, 0})
		b.Keeps(FISU, 100*ms)
	}
	playAll(t, run{"basic", basic, lengths}, run{"extended", spanE1, lengths})
}

func TestFirstFrame(t *testing.T) {
	for want, profile := range map[string]Profile{"ffff0103": basic, "ff8fff8f010003": spanE1} {
		if got := hex.EncodeToString(mtp2hw.New(new(timer.Clock), profile.Config).NextFrame(nil)); got != want {
			t.Errorf("SIOS is %s, want %s", got, want)
		}
	}
}

func TestLineRates(t *testing.T) {
	for _, p := range []Profile{basic, narrow, spanT1, spanE1} {
		if got := p.Config.Rate.OctetsPerSecond(); got != p.OctetsPerSecond {
			t.Errorf("rate %d has %d octets a second, want %d", p.Config.Rate, got, p.OctetsPerSecond)
		}
	}
}

func TestExtendedNumbering(t *testing.T) {
	const window = 4095
	fill := func(b *Tester) {
		inService(b)
		generateAtOnce(b, window+2, 3)
		for n := range window {
			b.Expect(MSU.Carrying(Message(n, 3)).FSN(n).BSN(0xfff))
		}
	}
	playAll(t,
		run{"basic", spanE1, func(b *Tester) {
			fill(b)
			b.Expect(FISU.FSN(window - 1))
			b.Send(FISU.BSN(window - 2).BIB(0))
			for n := window - 1; n < window+2; n++ {
				b.Expect(MSU.Carrying(Message(n, 3)).FSN(n & 0xfff).FIB(0))
			}
			b.Expect(FISU.FSN(0))
		}},
		run{"PCR", changed(spanE1, func(p *Profile) { p.Config.PCR = true }), func(b *Tester) {
			fill(b)
			b.Expect(MSU.FSN(0), MSU.FSN(1))
		}},
		run{"reception", spanT1, func(b *Tester) {
			inService(b)
			for n := range window + 2 {
				b.Once(numberedMSU(n).FSN(n & 0xfff))
				b.Send(FISU.FSN(n & 0xfff))
				b.Expect(FISU.BSN(n & 0xfff).BIB(1))
				b.Delivered(message(n))
			}
		}})
}

func TestErroredIntervalMonitor(t *testing.T) {
	const t8 = 100 * ms
	// spoil plays intervals from the start of one: x with many errors, . with none.
	spoil := func(b *Tester, intervals string) {
		began := b.Now()
		for i, interval := range intervals {
			b.InState(mtp2hw.InService)
			b.Wait(t8 / 2)
			for n := 0; interval == 'x' && n < 100; n++ {
				b.Once(FISU.BadFCS())
			}
			b.Wait(began + time.Duration(i+1)*t8 - b.Now())
		}
	}
	fails := func(intervals string) script {
		return func(b *Tester) {
			inService(b)
			spoil(b, intervals)
			b.Expect(SIOS)
			b.FailedWith(event.ErrorRate)
		}
	}
	breaks := func(b *Tester) {
		inService(b)
		b.ExpectAfter(between("the EIM's count", 4*t8, 5*t8), b.Send(Break), SIOS)
		b.FailedWith(event.ErrorRate)
	}
	// Four errored intervals just reach the threshold. It takes UE/DE clean ones
	// to make room for another: 15.5 at 1.5 Mbit/s, and 17.5 at 2 Mbit/s.
	clean := func(n int) string { return strings.Repeat(".", n) }
	playAll(t,
		run{"1.5M_five_in_a_row", spanT1, fails("...xxxxx")},
		run{"1.5M_too_soon", spanT1, fails("xxxx" + clean(15) + "x")},
		run{"1.5M_soon_enough", spanT1, fails("xxxx" + clean(16) + "xx")},
		run{"1.5M_break", spanT1, breaks},
		run{"2M_five_in_a_row", spanE1, fails("...xxxxx")},
		run{"2M_too_soon", spanE1, fails("xxxx" + clean(17) + "x")},
		run{"2M_soon_enough", spanE1, fails("xxxx" + clean(18) + "xx")},
		run{"2M_break", spanE1, breaks})
}

// The ANSI values differ from ITU's by more than any tolerance.
func TestOtherTimerValues(t *testing.T) {
	exactly := func(name string, d time.Duration) Range { return between(name, d, d) }
	profile := changed(narrow, func(p *Profile) {
		timers := &p.Config.Timers
		timers[variant.AlignedReady], timers[variant.NotAligned], timers[variant.Aligned] = 13*sec, 23*sec, 11500*ms
		timers[variant.NormalProving] = 2300 * ms
	})
	playAll(t,
		run{"T2", profile, func(b *Tester) {
			b.ExpectAfter(exactly("T2", 23*sec), notAligned(b), SIOS)
			b.FailedWith(event.PeerNotAligning)
		}},
		run{"T3", profile, func(b *Tester) {
			b.ExpectAfter(exactly("T3", 11500*ms), aligned(b), SIOS)
			b.FailedWith(event.PeerNotProving)
		}},
		run{"T1_and_T4", profile, timersT1AndT4(timerRanges{t1: exactly("T1", 13*sec), t4n: exactly("T4", 2300*ms)})})
}

func TestSendingLongStatus(t *testing.T) {
	long := func(p *Profile) { p.Config.LongStatus = true }
	everyStatus := func(b *Tester) {
		b.Expect(SIOS.TwoOctets())
		b.Order(Start)
		b.Expect(SIO.TwoOctets())
		b.Send(SIO)
		b.Expect(SIN.TwoOctets())
		b.Order(SetEM)
		b.Expect(SIE.TwoOctets())
		b.ExpectAfter(t4e, b.Send(SIN), FISU)
		entersService(b)
		b.Order(SetCongestion)
		b.Expect(SIB.TwoOctets(), FISU)
		b.Order(ClearCongestion, SetLPO)
		b.Expect(SIPO.TwoOctets())
	}
	playAll(t,
		run{"basic", changed(basic, long), everyStatus},
		run{"extended", changed(spanE1, long), everyStatus},
		run{"changed_in_service", basic, func(b *Tester) {
			localOutage(b)
			b.A.Configure(changed(basic, long).Config)
			b.Expect(SIPO.TwoOctets())
			b.A.Configure(basic.Config)
			b.Expect(SIPO)
			b.Order(ClearLPO)
			b.Expect(FISU)
			carriesTraffic(b)
		}})
}
