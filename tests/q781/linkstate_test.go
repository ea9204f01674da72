package q781_test

// Q.781 group 1: link state control, with expected signal units and orders.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

// 1.1
func powerUp(b *Tester) {
	initial := SIOS.Forward(0xff).Backward(0xff)
	b.Expect(initial)
	b.Keeps(initial, sec)
	b.InState(mtp2hw.OutOfService)
}

// 1.1 in reverse
func peerPowersUp(b *Tester) {
	b.Send(Break)
	powerUp(b)
	b.Send(SIOS)
	b.Keeps(SIOS.Forward(0xff).Backward(0xff), sec)
	b.InState(mtp2hw.OutOfService)
}

// 1.2
func timerT2(b *Tester) {
	b.ExpectAfter(t2, notAligned(b), SIOS)
	b.FailedWith(event.PeerNotAligning)
}

// 1.3
func timerT3(b *Tester) {
	b.ExpectAfter(t3, aligned(b), SIOS)
	b.FailedWith(event.PeerNotProving)
}

// 1.4
func timersT1AndT4(r timerRanges) script {
	return func(b *Tester) {
		ready := b.ExpectAfter(r.t4n, proving(b), FISU)
		b.ExpectAfter(r.t1, ready, SIOS)
		b.FailedWith(event.PeerNotReady)
	}
}

// 1.5, and 1.14 at B, whose outage never shows on the line
func normalAlignment(b *Tester) {
	alignedReady(b)
	entersService(b)
	b.Keeps(FISU.Forward(0xff).Backward(0xff), t1.Max)
	b.InState(mtp2hw.InService)
}

// 1.5 step 4
func alignmentWithLongStatus(b *Tester) {
	b.Send(SIOS.TwoOctets())
	b.Expect(SIOS)
	b.Order(Start)
	b.Expect(SIO)
	b.Send(SIO.TwoOctets())
	b.Expect(SIN)
	b.ExpectAfter(t4n, b.Send(SIN.TwoOctets()), FISU)
	entersService(b)
	staysInService(b, FISU)
}

// 1.6
func alignmentEndedByMSU(b *Tester) {
	alignedReady(b)
	b.Send(numberedMSU(1).Forward(0x80))
	b.Told(InService)
	b.Send(FISU)
	b.Expect(FISU.Backward(0x80))
	b.Delivered(message(1))
	b.Keeps(FISU, t1.Max)
	b.InState(mtp2hw.InService)
}

// 1.7
func sioDuringProving(b *Tester) {
	proving(b)
	b.Keeps(SIN, 4*sec)
	b.Once(SIO)
	b.ExpectAfter(t4n, b.Send(SIN), FISU)
}

// 1.8
func alignmentInLPO(b *Tester) {
	alignedNotReady(b)
	b.Send(FISU)
	b.Told(InService)
	b.Keeps(SIPO, t1.Max)
	b.InState(mtp2hw.ProcessorOutage)
}

// 1.8 at B, and 1.35
func alignmentInRPO(b *Tester) {
	alignedReady(b)
	b.Send(SIPO)
	b.Told(InService, RemoteOutage)
	b.Keeps(FISU, t1.Max)
	b.InState(mtp2hw.ProcessorOutage)
}

// 1.9
func msuEndsAlignmentInLPO(b *Tester) {
	alignedNotReady(b)
	b.Send(MSU.Forward(0x80))
	b.Told(InService)
	b.Send(FISU)
	b.Keeps(SIPO.Backward(0xff), t1.Max)
	b.InState(mtp2hw.ProcessorOutage)
	b.Delivered()
}

// 1.9 at B. A link sends no MSU before it has heard that its peer is ready, so
// the message has to wait, without harm, for the outage to end.
func msuAwaitsAlignmentInRPO(b *Tester) {
	alignedReady(b)
	b.Generate(message(1))
	b.Send(SIPO)
	b.Told(InService, RemoteOutage)
	b.Keeps(FISU, t1.Max)
	b.InState(mtp2hw.ProcessorOutage)
	b.Send(FISU)
	b.Told(RemoteRecovered)
	b.Expect(numberedMSU(1).Forward(0x80), FISU)
}

// 1.10
func outageClearedBeforeStart(b *Tester) {
	b.ExpectAfter(t4n, proving(b, SetLPO, ClearLPO), FISU)
	entersService(b)
	staysInService(b, FISU)
}

// 1.11
func rpoWhenNotReady(b *Tester) {
	alignedNotReady(b)
	b.Send(SIPO)
	b.Told(InService, RemoteOutage)
	b.Keeps(SIPO, t1.Max)
	if s := b.A.Status(); s.State != mtp2hw.ProcessorOutage || !s.LocalOutage || !s.RemoteOutage {
		b.Errorf("A's status is %+v, want an outage at both ends", s)
	}
}

// 1.12
func siosWhenNotReady(b *Tester) {
	alignedNotReady(b)
	peerStops(b)
}

// 1.12 at B
func stopWhenPeerNotReady(b *Tester) {
	proving(b)
	b.Wait(t4n.Min)
	b.Send(SIPO)
	b.InState(mtp2hw.Proving)
	stops(b)
}

// 1.13
func sioWhenNotReady(b *Tester) {
	alignedNotReady(b)
	failsOn(b, SIO, event.PeerRealigning)
}

// 1.13 at B
func restartWhenPeerNotReady(b *Tester) {
	proving(b)
	b.Wait(t4n.Min)
	b.Send(SIPO)
	b.Order(Stop, Start)
	b.Expect(SIOS, SIO)
	b.Send(SIOS)
	b.Keeps(SIO, sec)
	b.InState(mtp2hw.NotAligned)
}

// 1.14
func outageDuringAlignment(b *Tester) {
	aligned(b)
	b.Order(SetLPO)
	started := b.Send(SIN)
	b.Keeps(SIN, 4*sec)
	b.InState(mtp2hw.Proving)
	b.Order(ClearLPO)
	b.ExpectAfter(t4n, started, FISU)
	entersService(b)
	staysInService(b, FISU)
}

// 1.15
func outageWhenReady(b *Tester) {
	alignedReady(b)
	b.Order(SetLPO)
	b.Expect(SIPO)
	b.Keeps(SIPO, 5*sec)
	b.InState(mtp2hw.AlignedNotReady)
	b.Order(ClearLPO)
	b.Expect(FISU)
	b.Keeps(FISU, sec)
	b.InState(mtp2hw.AlignedReady)
	entersService(b)
	carriesTraffic(b)
}

// 1.16
func timerT1WhenNotReady(b *Tester) {
	alignedNotReady(b)
	b.ExpectAfter(t1, b.Now(), SIOS)
	b.FailedWith(event.PeerNotReady)
}

// 1.17
func normalProvingWithoutSIO(b *Tester) {
	notAligned(b)
	started := b.Send(SIN)
	b.Expect(SIN)
	b.ExpectAfter(t4n, started, FISU)
	entersService(b)
}

// 1.18
func emergencyCeasedBeforeStart(b *Tester) {
	b.ExpectAfter(t4n, proving(b, SetEM, ClearEM), FISU)
}

// 1.19
func emergencyWhenNotAligned(r timerRanges) script {
	return func(b *Tester) {
		notAligned(b)
		b.Order(SetEM)
		b.Send(SIO)
		b.Expect(SIE)
		b.ExpectAfter(r.t4e, b.Send(SIN), FISU)
	}
}

// 1.20
func emergencyWhenAligned(b *Tester) {
	aligned(b)
	b.Order(SetEM)
	b.Expect(SIE)
	b.ExpectAfter(t4e, b.Send(SIN), FISU)
}

// 1.21
func emergencyAtBothEnds(b *Tester) {
	notAligned(b, SetEM)
	b.Send(SIO)
	b.Expect(SIE)
	b.ExpectAfter(t4e, b.Send(SIE), FISU)
	entersService(b)
}

// 1.22
func emergencyAtPeer(b *Tester) {
	outOfService(b)
	b.Send(SIO)
	b.Order(Start)
	b.Expect(SIO)
	started := b.Send(SIE)
	b.Expect(SIN)
	b.ExpectAfter(t4e, started, FISU)
	entersService(b)
}

// 1.23
func emergencyDuringProving(b *Tester) {
	proving(b)
	b.Keeps(SIN, 2*sec)
	b.Order(SetEM)
	b.ExpectAfter(t4e, b.Expect(SIE), FISU)
}

// 1.23 at B
func peerEmergencyDuringProving(b *Tester) {
	proving(b)
	b.Keeps(SIN, 2*sec)
	b.ExpectAfter(t4e, b.Send(SIE), FISU)
}

// 1.24
func emergencyProvingWithoutSIO(b *Tester) {
	notAligned(b, SetEM)
	started := b.Send(SIE)
	b.Expect(SIE)
	b.ExpectAfter(t4e, started, FISU)
	entersService(b)
}

// 1.25
func stopWhenNotAligned(b *Tester) {
	notAligned(b)
	b.Keeps(SIO, 5*sec)
	stops(b)
	b.Send(SIO) // with which alignment would go on
	b.Keeps(SIOS, t2.Max)
}

// 1.26
func stopWhenAligned(b *Tester) {
	aligned(b)
	b.Keeps(SIN, t3.Min-100*ms)
	stops(b)
	b.Send(SIN) // with which alignment would go on
	b.Keeps(SIOS, t4n.Max)
}

// 1.27
func stopWhenNotReady(b *Tester) {
	alignedNotReady(b)
	stops(b)
}

// 1.27 at B
func peerStopsWhenNotReady(b *Tester) {
	proving(b)
	b.Wait(t4n.Min)
	b.Send(SIPO)
	peerStops(b)
}

// 1.28
func sioInService(b *Tester) {
	inService(b)
	failsOn(b, SIO, event.PeerRealigning)
}

// 1.29 at B
func peerStopsInService(b *Tester) {
	inService(b)
	peerStops(b)
}

// 1.29 at A, 8.13 and 9.13
func stopInService(b *Tester) {
	inService(b)
	stops(b)
}

// 1.30
func stopInLPO(b *Tester) {
	localOutage(b)
	stops(b)
}

// 1.30 at B
func peerStopsInRPO(b *Tester) {
	remoteOutage(b)
	peerStops(b)
}

// 1.31
func stopInRPO(b *Tester) {
	remoteOutage(b)
	stops(b)
}

// 1.31 at B
func peerStopsInLPO(b *Tester) {
	localOutage(b)
	peerStops(b)
}

// 1.32 at B
func peerStopsInProving(b *Tester) {
	proving(b)
	b.Keeps(SIN, sec)
	peerStops(b)
}

// 1.32 at A
func stopInProving(b *Tester) {
	proving(b)
	b.Keeps(SIN, sec)
	stops(b)
}

// 1.33
func sioInsteadOfFISU(b *Tester) {
	alignedReady(b)
	failsOn(b, SIO, event.PeerRealigning)
}

// 1.34
func siosInsteadOfFISU(b *Tester) {
	alignedReady(b)
	peerStops(b)
}
