package q781_test

// The links, timer ranges and pre-test conditions that the cases share.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

func between(name string, least, most time.Duration) Range {
	return Range{Name: name, Min: least, Max: most}
}

// asConfigured is for telling whether a timer with a wide range was restarted.
func asConfigured(name string, t variant.Timer) Range {
	return between(name+", as configured", basic.Config.Timers[t], basic.Config.Timers[t])
}

// timerRanges holds the timers that Q.781 gives for each bit rate.
type timerRanges struct{ t1, t4n, t4e, t6 Range }

var (
	t1  = between("T1", 40*sec, 50*sec)
	t2  = between("T2", 5*sec, 150*sec)
	t3  = between("T3", 1*sec, 1500*ms)
	t4n = between("T4 (Pn)", 7500*ms, 9500*ms)
	t4e = between("T4 (Pe)", 400*ms, 600*ms)
	t5  = between("T5", 80*ms, 120*ms)
	t6  = between("T6", 3*sec, 6*sec)
	t7  = between("T7", 500*ms, 2*sec)

	at64k = timerRanges{t1, t4n, t4e, t6}
	at4k8 = timerRanges{between("T1", 500*sec, 600*sec), between("T4 (Pn)", 100*sec, 120*sec),
		between("T4 (Pe)", 6*sec, 8*sec), between("T6", 8*sec, 12*sec)}
)

// The cases run with the timers that an operator gets by default.
var (
	basic     = NewProfile(variant.ITU.Defaults())
	pcr       = changed(basic, func(p *Profile) { p.Config.PCR = true })
	pcrWithN2 = changed(pcr, func(p *Profile) { p.Config.N2 = n2 })

	// No driver runs at 4.8 kbit/s, but the link keeps any pace that it is given.
	slowLink = changed(basic, func(p *Profile) {
		p.OctetsPerSecond = 600
		timers := &p.Config.Timers
		timers[variant.AlignedReady], timers[variant.RemoteBusy] = 550*sec, 10*sec
		timers[variant.NormalProving], timers[variant.EmergencyProving] = 110*sec, 7*sec
	})
)

func changed(p Profile, change func(*Profile)) Profile {
	change(&p)
	return p
}

// message returns a short message that differs for each n.
func message(n int) []byte { return Message(n, 8) }

// numberedMSU carries message n.
func numberedMSU(n int) Unit { return MSU.Carrying(message(n)) }

func outOfService(b *Tester) {
	b.Helper()
	b.Expect(SIOS)
	b.Send(SIOS)
}

// notAligned gives any orders and then starts A.
func notAligned(b *Tester, orders ...Order) (started time.Duration) {
	b.Helper()
	outOfService(b)
	b.Order(append(orders, Start)...)
	return b.Expect(SIO)
}

func aligned(b *Tester, orders ...Order) (started time.Duration) {
	b.Helper()
	notAligned(b, orders...)
	b.Send(SIO)
	return b.Expect(SIN)
}

func proving(b *Tester, orders ...Order) (started time.Duration) {
	b.Helper()
	aligned(b, orders...)
	return b.Send(SIN)
}

func alignedReady(b *Tester) {
	b.Helper()
	b.ExpectAfter(t4n, proving(b), FISU)
	b.InState(mtp2hw.AlignedReady)
}

func alignedNotReady(b *Tester) {
	b.Helper()
	b.ExpectAfter(t4n, proving(b, SetLPO), SIPO)
	b.InState(mtp2hw.AlignedNotReady)
}

// peerNotReady has B end its proving in an outage, while A is still proving.
func peerNotReady(b *Tester) {
	b.Helper()
	started := proving(b)
	b.Wait(t4n.Min)
	b.Send(SIPO)
	b.ExpectAfter(t4n, started, FISU)
	b.Told(InService, RemoteOutage)
}

// inService takes the short way, at any rate, as only the outcome matters.
func inService(b *Tester) {
	b.Helper()
	aligned(b)
	b.Send(SIE)
	b.ExpectSkipping(FISU, at4k8.t4e.Max)
	entersService(b)
}

// entersService answers A's first FISU.
func entersService(b *Tester) {
	b.Helper()
	b.Send(FISU)
	b.Told(InService)
	b.InState(mtp2hw.InService)
}

// staysInService outlasts T7 and T6, which a fault would have left running.
func staysInService(b *Tester, fisu Unit) {
	b.Helper()
	b.Keeps(fisu, t6.Max+100*ms)
	b.InState(mtp2hw.InService)
}

// carriesTraffic passes the link's first message each way.
func carriesTraffic(b *Tester) {
	b.Helper()
	accepts(b, 1, 0x80, 0x80)
	b.Generate(message(2))
	b.Expect(numberedMSU(2).Forward(0x80), FISU)
	b.Send(FISU.Backward(0x80))
}

func localOutage(b *Tester) {
	b.Helper()
	inService(b)
	b.Order(SetLPO)
	b.Expect(SIPO)
	b.InState(mtp2hw.ProcessorOutage)
}

func remoteOutage(b *Tester) {
	b.Helper()
	inService(b)
	b.Send(SIPO)
	b.Told(RemoteOutage)
	b.InState(mtp2hw.ProcessorOutage)
}

// stops gives the stop order, of which level 3 needs no telling.
func stops(b *Tester) {
	b.Helper()
	b.Order(Stop)
	b.Expect(SIOS)
	b.Keeps(SIOS, t4n.Max)
	b.InState(mtp2hw.OutOfService)
	b.Told()
}

// failsOn has B send a status that takes the link out of service.
func failsOn(b *Tester, status Unit, why event.Cause) {
	b.Helper()
	b.Send(status)
	b.Expect(SIOS)
	b.FailedWith(why)
}

func peerStops(b *Tester) {
	b.Helper()
	failsOn(b, SIOS, event.PeerOutOfService)
}
