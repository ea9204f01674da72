package m2pa_test

// Cases 3.4 and 3.8.9: processor outage in service.
//
// The draft's recovery has two messages and that of RFC 4165 §4.1.4 has three.
// The IUT must send the closing Ready; the tester, as drawn, leaves it out.

import "github.com/stpd/stpd/internal/core/event"

// 3.4.1.1. This follows the figure, since step 3 has one MSU too many for it.
func localOutageWithTraffic(pt *tester) {
	pt.reachInService()
	first := pt.msu()
	pt.expectData(first, 0, none)
	before := pt.sendData(0, none)
	pt.expectAck(0, 0)
	pt.expectIndication(received(before))
	second := pt.msu()
	pt.expectData(second, 1, 0)

	pt.setLPO()
	pt.expectNumbered(processorOutage, 1, 0)
	crossing := pt.sendData(1, none)
	pt.sendAck(1, 0)
	during := pt.sendData(2, 0)

	pt.flush()
	pt.expectIndication(discarded(event.Flushed, crossing), discarded(event.Flushed, during))
	pt.clearLPO()
	pt.expectNumbered(processorRecovered, 1, 0)
	third := pt.msu()
	stale := pt.sendData(3, 0)
	pt.expectIndication(discarded(event.Flushed, stale))

	pt.resynchronise(ready, 0, 0)
	pt.expectIndication(discarded(event.Flushed, second))
	pt.expectNumbered(ready, 0, 0)
	pt.expectData(third, 1, 0)
	after := pt.sendData(1, 0)
	pt.expectAck(1, 1)
	pt.expectIndication(received(after))
	pt.sendAck(1, 1)
	pt.staysInService()
}

// 3.4.1.2. As in the figure, Processor Outage carries an FSN that no data has
// had, which RFC 4165 §4.2.1 forbids and the IUT must overlook.
func remoteOutageWithTraffic(pt *tester) {
	pt.reachInService()
	first := pt.msu()
	pt.expectData(first, 0, none)
	before := pt.sendData(0, none)
	pt.expectAck(0, 0)
	pt.expectIndication(received(before))
	second := pt.msu()
	pt.expectData(second, 1, 0)
	pt.sendAck(0, 0)

	pt.sendPacket(packet{status: processorOutage, fsn: 1, bsn: 0})
	pt.expectIndication(remoteOutage)
	during := pt.sendData(1, 0)
	pt.expectAck(1, 1)
	pt.expectIndication(received(during))
	third := pt.msu()
	pt.wait(2 * t7.max)

	pt.resynchronise(processorRecovered, 1, 0)
	pt.expectNumbered(ready, 0, 1)
	pt.expectIndication(remoteRecovered)
	pt.runUntilOutput(pt.clock.Now() + t7.set) // the figure has no Ready to say what was kept
	pt.expectData(third, 1, 1)
	pt.expectIndication(discarded(event.Flushed, second))
	after := pt.sendData(2, 0)
	pt.expectAck(1, 2)
	pt.expectIndication(received(after))
	pt.sendAck(2, 1)
	pt.staysInService()
}

// 3.4.2.
func rpoDuringLPO(pt *tester) {
	pt.reachLocalOutage()
	pt.send(processorOutage)
	pt.expectIndication(remoteOutage)
	pt.resynchronise(processorRecovered, none, none)
	pt.expect(ready)
	pt.expectIndication(remoteRecovered)
	pt.staysInLocalOutage()
}

// 3.4.3. The figure reports the one remote outage twice; the steps do not.
func clearLPOWithBothInOutage(pt *tester) {
	pt.reachLocalOutage()
	pt.send(processorOutage)
	pt.expectIndication(remoteOutage)
	pt.recoverLocally()
	pt.resynchronise(processorRecovered, none, none)
	pt.expect(ready)
	pt.expectIndication(remoteRecovered)
	pt.staysInService()
}

// 3.8.9.1.
func dataAroundRPO(pt *tester) {
	pt.reachRemoteOutage()
	during := pt.sendData(0, none)
	pt.expectAck(none, 0)
	pt.expectIndication(received(during))
	pt.resynchronise(processorRecovered, 0, none)
	pt.expectNumbered(ready, none, 0)
	pt.expectIndication(remoteRecovered)
	after := pt.sendData(1, none)
	pt.expectAck(none, 1)
	pt.expectIndication(received(after))
	pt.staysInService()
}

// 3.8.9.2. The figure's Ready has BSN 1, which is yet to be sent; only BSN 0
// leads to the FSN of step 8 (RFC 4165 §4.1.4).
func dataAroundLPO(pt *tester) {
	pt.reachInService()
	before := pt.msu()
	pt.expectData(before, 0, none)
	pt.setLPO()
	pt.expect(processorOutage)
	pt.sendAck(none, 0)
	pt.clearLPO()
	pt.expectNumbered(processorRecovered, 0, none)
	pt.resynchronise(ready, none, 0)
	pt.expectNumbered(ready, 0, none)
	after := pt.msu()
	pt.expectData(after, 1, none)
	pt.sendAck(none, 1)
	pt.staysInService()
}
