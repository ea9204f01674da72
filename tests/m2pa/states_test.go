package m2pa_test

// The openings and endings that many cases share.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
)

func (pt *tester) reachOutOfService() {
	pt.powerOn()
	pt.expect(outOfService)
	pt.send(outOfService)
}

func (pt *tester) reachNotAligned() {
	pt.reachOutOfService()
	pt.start()
	pt.expect(alignment)
}

func (pt *tester) reachAligned() {
	pt.reachNotAligned()
	pt.send(alignment)
	pt.expect(provingNormal)
}

func (pt *tester) reachProving() {
	pt.reachAligned()
	pt.send(provingNormal)
}

// prove answers the IUT's Alignment and sees any proving period out.
func (pt *tester) prove() {
	pt.send(alignment)
	if pt.config.Proving != level2.ProveNone {
		pt.expect(provingNormal)
		pt.send(provingNormal)
		pt.expire(t4n)
	}
}

func (pt *tester) reachAlignedReady() {
	pt.reachNotAligned()
	pt.prove()
	pt.expect(ready)
}

func (pt *tester) reachAlignedNotReady() {
	pt.reachOutOfService()
	pt.setLPO()
	pt.start()
	pt.expect(alignment)
	pt.prove()
	pt.expect(processorOutage)
}

// completeAlignment leads from the IUT's Alignment into service.
func (pt *tester) completeAlignment() {
	pt.prove()
	pt.expect(ready)
	pt.send(ready)
	pt.expectIndication(inService)
}

func (pt *tester) reachInService() {
	pt.reachNotAligned()
	pt.completeAlignment()
}

func (pt *tester) reachLocalOutage() {
	pt.reachInService()
	pt.setLPO()
	pt.expect(processorOutage)
}

func (pt *tester) reachRemoteOutage() {
	pt.reachInService()
	pt.send(processorOutage)
	pt.expectIndication(remoteOutage)
}

// transmit has the IUT send n new messages, and leaves them unacknowledged.
func (pt *tester) transmit(n int) []msu {
	pt.t.Helper()
	first := next(pt.lastFSN)
	messages := pt.msus(n)
	pt.expectRun(messages, first)
	return messages
}

func (pt *tester) expectRun(messages []msu, fsn int) {
	pt.t.Helper()
	for _, m := range messages {
		pt.expectData(m, fsn, pt.accepted)
		fsn = next(fsn)
	}
}

// deliver sends data that the IUT must acknowledge and pass up.
func (pt *tester) deliver(fsn, bsn int) {
	pt.t.Helper()
	m := pt.sendData(fsn, bsn)
	pt.expectAck(pt.lastFSN, fsn)
	pt.expectIndication(received(m))
}

// recoverLocally ends a local outage that has cost the IUT's peer nothing. The
// draft stops at the tester's Ready, but RFC 4165 §4.1.4 has it answered.
func (pt *tester) recoverLocally() {
	pt.t.Helper()
	pt.clearLPO()
	pt.expect(processorRecovered)
	pt.resynchronise(ready, pt.accepted, pt.lastFSN)
	pt.expect(ready)
}

func (pt *tester) expectFailure(cause event.Cause) {
	pt.t.Helper()
	pt.expect(outOfService)
	pt.expectIndication(failed(cause))
	pt.staysOutOfService()
}

func (pt *tester) stopAndStayOut() {
	pt.t.Helper()
	pt.stop()
	pt.expect(outOfService)
	pt.staysOutOfService()
}

func (pt *tester) staysOutOfService() {
	pt.t.Helper()
	pt.wait(longWhile)
	pt.require(!pt.link.InService(), "the link is in service")
	pt.send(provingNormal, ready)
	m := pt.sendData(next(pt.accepted), pt.lastFSN)
	pt.expectIndication(discarded(event.LinkNotReady, m))
}

func (pt *tester) staysUp() {
	pt.t.Helper()
	pt.wait(longWhile)
	pt.require(pt.link.InService(), "the link is not in service")
}

// staysInService shows that no timer runs and that traffic flows both ways.
func (pt *tester) staysInService() {
	pt.t.Helper()
	pt.staysUp()
	pt.transmit(1)
	pt.deliver(next(pt.accepted), pt.lastFSN)
	pt.staysUp()
}

// staysInLocalOutage shows that data is neither acknowledged nor passed up.
func (pt *tester) staysInLocalOutage() {
	pt.t.Helper()
	pt.sendData(next(pt.accepted), pt.lastFSN)
	pt.staysUp()
}

// staysInRemoteOutage shows that the IUT holds its traffic, under no timer.
func (pt *tester) staysInRemoteOutage() {
	pt.t.Helper()
	pt.msu()
	pt.staysUp()
}
