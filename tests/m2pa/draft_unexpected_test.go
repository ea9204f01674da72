package m2pa_test

// Cases 3.2: unexpected messages and orders. The tester fails on any response
// that is not expected, so a bare step asserts that it is ignored.

import "github.com/stpd/stpd/internal/core/event"

func (pt *tester) sendMalformed(label string, octets []byte) {
	pt.t.Helper()
	pt.sendOctets(label, octets)
	pt.expectIndication(discarded(event.Malformed, 0))
}

func (pt *tester) sendInvalidStatus() {
	pt.sendMalformed("{INVALID-STATUS}", frame(typeStatus, none, none, appendNumber(nil, 10)))
}

// Each would stop the link if its header were not checked.
func (pt *tester) sendInvalidClassAndType() {
	valid := packet{status: outOfService, fsn: none, bsn: none}.encode()
	pt.sendMalformed("{INVALID-CLASS}", withOctet(valid, classOffset, 10))
	pt.sendMalformed("{INVALID-TYPE}", withOctet(valid, typeOffset, 3))
}

// sendInServiceMessages sends the sequence that 3.2.1 to 3.2.4 share.
func (pt *tester) sendInServiceMessages() {
	pt.send(processorRecovered, processorOutage, busyEnded, busy)
	pt.sendInvalidStatus()
	pt.send(ready)
	pt.sendAck(none, none)
	m := pt.sendData(0, none)
	pt.expectIndication(discarded(event.LinkNotReady, m))
	pt.sendInvalidClassAndType()
}

// 3.2.1.
func unexpectedOutOfService(pt *tester) {
	pt.reachOutOfService()
	pt.send(alignment, provingNormal, provingEmergency)
	pt.sendInServiceMessages()
	pt.stop()
	pt.start()
	pt.expect(alignment)
	pt.completeAlignment()
	pt.staysInService()
}

// 3.2.2.
func unexpectedNotAligned(pt *tester) {
	pt.reachNotAligned()
	pt.send(outOfService)
	pt.sendInServiceMessages()
	pt.clearEmergency()
	pt.start()
	pt.completeAlignment()
	pt.staysInService()
}

// 3.2.3. A peer need send Ready only once (RFC 4165 §4.1.3), so the IUT keeps
// an early one. Here and in 3.2.4 it enters service a step before the figure.
func unexpectedAligned(pt *tester) {
	pt.reachAligned()
	pt.send(alignment)
	pt.sendInServiceMessages()
	pt.clearEmergency()
	pt.start()
	pt.send(provingNormal)
	pt.expire(t4n)
	pt.expect(ready)
	pt.expectIndication(inService)
	pt.send(ready)
	pt.staysInService()
}

// 3.2.4.
func unexpectedProving(pt *tester) {
	pt.reachProving()
	began := pt.clock.Now()
	pt.wait(t4n.set / 2)
	pt.sendInServiceMessages()
	pt.clearEmergency()
	pt.start()
	pt.expireFrom(began, t4n)
	pt.expect(ready)
	pt.expectIndication(inService)
	pt.send(ready)
	pt.staysInService()
}

// 3.2.5.
func unexpectedReady(pt *tester) {
	pt.reachAlignedReady()
	pt.send(processorRecovered, busyEnded, busy)
	pt.sendInvalidStatus()
	pt.sendInvalidClassAndType()
	pt.setEmergency()
	pt.clearEmergency()
	pt.clearLPO()
	pt.start()
	pt.send(ready)
	pt.expectIndication(inService)
	pt.staysInService()
}

// 3.2.6.
func unexpectedNotReady(pt *tester) {
	pt.reachAlignedNotReady()
	pt.send(processorRecovered, busyEnded, busy)
	pt.sendInvalidStatus()
	pt.sendInvalidClassAndType()
	pt.setEmergency()
	pt.clearEmergency()
	pt.setLPO()
	pt.start()
	pt.send(ready)
	pt.expectIndication(inService)
	pt.recoverLocally()
	pt.staysInService()
}

// 3.2.7.
func unexpectedInService(pt *tester) {
	pt.reachInService()
	pt.send(processorRecovered, busyEnded)
	pt.sendInvalidStatus()
	pt.sendInvalidClassAndType()
	pt.setEmergency()
	pt.clearEmergency()
	pt.clearLPO()
	pt.start()
	pt.staysInService()
}

// 3.2.8. RFC 4165 §4.1.5 has Busy obeyed even now, but with nothing to send
// and a Busy Ended to follow, that looks the same as ignoring it.
func unexpectedInOutage(pt *tester) {
	pt.reachLocalOutage()
	pt.send(processorRecovered, busyEnded, busy)
	pt.sendInvalidStatus()
	pt.sendInvalidClassAndType()
	pt.setEmergency()
	pt.clearEmergency()
	pt.start()
	pt.send(ready, processorRecovered, busyEnded)
	pt.staysUp()
	pt.recoverLocally()
	pt.staysInService()
}
