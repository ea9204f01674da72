package m2pa_test

// Cases 3.1.1 to 3.1.24: alignment and proving.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
)

// 3.1.1.1. The peer's message cannot arrive before the association is up, so
// it is already waiting when the IUT first writes.
func powerUpPeerFirst(pt *tester) {
	pt.block()
	pt.powerOn()
	pt.send(outOfService)
	pt.unblock()
	pt.expectNumbered(outOfService, none, none)
	pt.send(outOfService)
	pt.staysOutOfService()
}

// 3.1.1.2.
func powerUpIUTFirst(pt *tester) {
	pt.powerOn()
	pt.expectNumbered(outOfService, none, none)
	pt.send(outOfService, outOfService)
	pt.staysOutOfService()
}

// 3.1.2. M2PA has no error rate monitor (RFC 4165 §4.1.1), so here and below
// the draft's AERM and SUERM give way to the real cause.
func timerT2(pt *tester) {
	pt.reachNotAligned()
	pt.send(outOfService)
	pt.expire(t2)
	pt.expectFailure(event.PeerNotAligning)
}

// 3.1.3.
func timerT3(pt *tester) {
	pt.reachAligned()
	pt.expire(t3)
	pt.expectFailure(event.PeerNotProving)
}

// 3.1.4.
func timersT1AndT4(pt *tester) {
	pt.reachProving()
	began := pt.clock.Now()
	pt.wait(t4n.set / 2)
	pt.send(provingNormal)
	pt.expireFrom(began, t4n)
	pt.expect(ready)
	pt.expire(t1)
	pt.expectFailure(event.PeerNotReady)
}

// 3.1.5.1 and 3.1.5.3.
func normalAlignment(pt *tester) {
	pt.reachOutOfService()
	pt.start()
	pt.expect(alignment)
	pt.prove()
	pt.expect(ready)
	pt.require(!pt.link.InService(), "in service before the peer is ready")
	pt.send(ready)
	pt.expectIndication(inService)
	pt.staysInService()
}

// 3.1.5.2 and 3.1.5.4. RFC 4165 §2.3.2.1 has filler only in Proving; the draft
// puts it in any status, and that does no harm.
func alignmentWithFiller(pt *tester) {
	sendFilled := func(s status) {
		pt.sendOctets(s.String()+" with filler", frame(typeStatus, none, none, append(appendNumber(nil, int(s)), 1, 2, 3)))
	}
	pt.powerOn()
	pt.expect(outOfService)
	sendFilled(outOfService)
	pt.start()
	pt.expect(alignment)
	sendFilled(alignment)
	if pt.config.Proving != level2.ProveNone {
		pt.expect(provingNormal)
		sendFilled(provingNormal)
		pt.expire(t4n)
	}
	pt.expect(ready)
	sendFilled(ready)
	pt.expectIndication(inService)
	pt.staysInService()
}

// 3.1.6.
func alignmentEndedByData(pt *tester) {
	pt.reachAlignedReady()
	m := pt.sendData(0, none)
	pt.expectAck(none, 0)
	pt.expectIndication(inService, received(m))
	pt.staysInService()
}

// 3.1.7. The figure omits the exchange that starts the first proving period.
// The second starts, like the first, with the peer's Proving.
func alignmentDuringProving(pt *tester) {
	pt.reachProving()
	pt.wait(t4n.set / 2)
	pt.send(alignment)
	before := pt.repeats
	pt.wait(t3.set / 2)
	pt.require(pt.repeats > before, "the IUT no longer sends Proving")
	pt.send(provingNormal)
	pt.expire(t4n)
	pt.expect(ready)
}

// 3.1.8.1 and 3.1.8.3.
func alignmentInLPO(pt *tester) {
	pt.reachAlignedNotReady()
	pt.send(ready)
	pt.expectIndication(inService)
	pt.staysInLocalOutage()
}

// 3.1.8.2, 3.1.8.4 and 3.1.35, which differ only in when the peer's outage began.
func alignmentInRPO(pt *tester) {
	pt.reachAlignedReady()
	pt.send(processorOutage)
	pt.expectIndication(inService, remoteOutage)
	pt.staysInRemoteOutage()
}

// 3.1.9.1 and 3.1.9.3.
func dataEndsAlignmentInLPO(pt *tester) {
	pt.reachAlignedNotReady()
	pt.sendData(0, none)
	pt.expectIndication(inService)
	pt.staysUp()
}

// 3.1.9.2 and 3.1.9.4. The draft has the data replace Ready. A Ready ahead of
// it is the form of RFC 4165 §5.1, and the one that every peer understands.
func dataEndsAlignmentInRPO(pt *tester) {
	pt.reachNotAligned()
	m := pt.msu()
	pt.prove()
	pt.expect(ready)
	pt.expectData(m, 0, none)
	pt.send(processorOutage)
	pt.expectIndication(inService, remoteOutage)
	pt.staysInRemoteOutage()
}

// 3.1.10.
func outageClearedBeforeStart(pt *tester) {
	pt.reachOutOfService()
	pt.setLPO()
	pt.clearLPO()
	pt.start()
	pt.expect(alignment)
	pt.completeAlignment()
	pt.staysInService()
}

// 3.1.11. The second figure's Proving messages are left over from the first.
func rpoWhenNotReady(pt *tester) {
	pt.reachAlignedNotReady()
	pt.send(processorOutage)
	pt.expectIndication(inService, remoteOutage)
	pt.staysInRemoteOutage()
}

// 3.1.12.1 and 3.1.12.3.
func peerStopsWhenNotReady(pt *tester) {
	pt.reachAlignedNotReady()
	pt.send(outOfService)
	pt.expectFailure(event.PeerOutOfService)
}

// 3.1.12.2 and 3.1.12.4. The figure's peer sends Ready, but one in outage ends
// its proving with Processor Outage (RFC 4165 §4.1.3).
func stopWhenPeerNotReady(pt *tester) {
	pt.reachAlignedReady()
	pt.send(processorOutage)
	pt.expectIndication(inService, remoteOutage)
	pt.stopAndStayOut()
}

// 3.1.13.
func alignmentWhenNotReady(pt *tester) {
	pt.reachAlignedNotReady()
	pt.send(alignment)
	pt.expectFailure(event.PeerRealigning)
	pt.send(outOfService)
}

// 3.1.14.
func outageDuringAlignment(pt *tester) {
	pt.reachAligned()
	pt.setLPO()
	pt.send(provingNormal)
	pt.clearLPO()
	pt.expire(t4n)
	pt.expect(ready)
	pt.send(ready)
	pt.expectIndication(inService)
	pt.staysInService()
}

// 3.1.15. The steps and the figure disagree on when the link enters service;
// this follows the steps.
func outageWhenReady(pt *tester) {
	pt.reachAlignedReady()
	pt.setLPO()
	pt.expect(processorOutage)
	pt.send(ready)
	pt.expectIndication(inService)
	pt.recoverLocally()
	pt.staysInService()
}

// 3.1.16.
func timerT1WhenNotReady(pt *tester) {
	pt.reachAlignedNotReady()
	pt.expire(t1)
	pt.expectFailure(event.PeerNotReady)
}

// 3.1.17. The draft allows T3 on top of T4, but one Proving is enough to
// start T4.
func provingWithoutAlignment(pt *tester) {
	pt.reachNotAligned()
	pt.send(provingNormal)
	pt.expect(provingNormal)
	pt.expire(t4n)
	pt.expect(ready)
}

// 3.1.18.
func emergencyCeasedBeforeStart(pt *tester) {
	pt.reachOutOfService()
	pt.setEmergency()
	pt.clearEmergency()
	pt.start()
	pt.expect(alignment)
	pt.send(alignment)
	pt.expect(provingNormal)
	pt.send(provingNormal)
	pt.expire(t4n)
	pt.expect(ready)
}

// 3.1.19.
func emergencyWhenNotAligned(pt *tester) {
	pt.reachNotAligned()
	pt.setEmergency()
	pt.send(alignment)
	pt.expect(provingEmergency)
	pt.send(provingEmergency)
	pt.expire(t4e)
	pt.expect(ready)
}

// 3.1.20. The figure is that of 3.1.23; to be in the state of the title, the
// order has to come before the peer's Proving.
func emergencyWhenAligned(pt *tester) {
	pt.reachAligned()
	pt.setEmergency()
	pt.expect(provingEmergency)
	pt.send(provingNormal)
	pt.expire(t4e)
	pt.expect(ready)
}

// 3.1.21.
func emergencyAtBothEnds(pt *tester) {
	pt.reachOutOfService()
	pt.setEmergency()
	pt.start()
	pt.expect(alignment)
	pt.send(alignment)
	pt.expect(provingEmergency)
	pt.send(provingEmergency)
	pt.expire(t4e)
	pt.expect(ready)
}

// 3.1.22. The IUT remembers the Alignment, so its Proving comes a step early.
func emergencyAtPeer(pt *tester) {
	pt.reachOutOfService()
	pt.send(alignment)
	pt.start()
	pt.expect(alignment, provingNormal)
	pt.send(provingEmergency)
	pt.expire(t4e)
	pt.expect(ready)
}

// 3.1.23.
func emergencyDuringProving(pt *tester) {
	pt.reachProving()
	pt.wait(t4n.set / 2)
	pt.setEmergency()
	pt.expect(provingEmergency)
	pt.expire(t4e)
	pt.expect(ready)
}

// 3.1.24.
func emergencyWithoutAlignment(pt *tester) {
	pt.reachOutOfService()
	pt.setEmergency()
	pt.start()
	pt.expect(alignment)
	pt.send(provingEmergency)
	pt.expect(provingEmergency)
	pt.expire(t4e)
	pt.expect(ready)
}
