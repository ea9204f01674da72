package m2pa_test

// Cases 3.5, 3.8 and 3.10: transfer, acknowledgement and flow control.

import "github.com/stpd/stpd/internal/core/event"

const abnormalBSN = 0x7FFFFF

// 3.5.3. The draft does not say whether its one octet counts the priority
// octet, so both readings are sent.
func messageTooShort(pt *tester) {
	pt.reachInService()
	pt.sendMalformed("DATA of a priority octet", frame(typeData, 0, none, []byte{0}))
	pt.sendMalformed("DATA of an SIO", frame(typeData, 0, none, []byte{0, 0x83}))
	pt.staysInService()
}

// 3.8.1.
func transmissionAndReception(pt *tester) {
	pt.reachInService()
	in := pt.sendData(0, none)
	pt.expectAck(none, 0)
	pt.expectIndication(received(in))
	out := pt.msu()
	pt.expectData(out, 0, 0)
	pt.sendAck(0, 0)
	pt.staysInService()
}

// 3.8.3. The figure's numbers are one too high for 127 messages from 0.
func windowFull(pt *tester) {
	pt.reachInService()
	messages := pt.msus(2 * window)
	pt.expectRun(messages[:window], 0)
	pt.wait(t7.set / 2)
	pt.sendAck(none, 0x7E)
	pt.expectRun(messages[window:], 0x7F)
	pt.sendAck(none, 0xFD)
	pt.staysInService()
}

// 3.8.4. The figure's acknowledgement is valid on a fresh link, so one that is
// not follows it.
func singleInvalidAck(pt *tester) {
	pt.reachInService()
	pt.sendAck(none, none)
	pt.sendAck(none, abnormalBSN)
	out := pt.msu()
	pt.expectData(out, 0, none)
	pt.sendAck(none, 0)
	in := pt.sendData(0, 0)
	pt.expectAck(0, 0)
	pt.expectIndication(received(in))
	pt.staysInService()
}

// 3.8.5.
func duplicatedFSN(pt *tester) {
	pt.reachInService()
	pt.deliver(0, none)
	duplicate := pt.sendData(0, none)
	pt.expectIndication(discarded(event.OutOfSequence, duplicate))
	pt.deliver(1, none)
	pt.staysInService()
}

// 3.8.10.
func oneAbnormalBSN(pt *tester) {
	pt.reachInService()
	pt.deliver(0, abnormalBSN)
	pt.deliver(1, none)
	pt.staysInService()
}

// 3.8.11. The IUT need not wait for the third message to make up its mind.
func twoAbnormalBSNs(pt *tester) {
	pt.reachInService()
	pt.sendAck(none, abnormalBSN)
	pt.sendAck(none, abnormalBSN)
	pt.expect(outOfService)
	pt.expectIndication(failed(event.BadAcknowledgement))
	pt.sendAck(none, none)
	pt.staysOutOfService()
}

// 3.8.12.1.
func oneOverdue(pt *tester) {
	pt.reachInService()
	pt.transmit(1)
	pt.expire(t7)
	pt.expectFailure(event.NoAcknowledgement)
}

// 3.8.12.2.
func twoOverdue(pt *tester) {
	pt.reachInService()
	pt.transmit(1)
	began := pt.clock.Now()
	pt.wait(t7.set / 2)
	pt.transmit(1)
	pt.expireFrom(began, t7)
	pt.expectFailure(event.NoAcknowledgement)
}

// 3.10.1.
func congestionAbatement(pt *tester) {
	pt.reachInService()
	pt.setBusy()
	pt.expect(busy)
	pt.clearBusy()
	pt.expect(busyEnded)
	pt.staysInService()
}

// outlastT7WhileBusy opens the cases of 3.10.2. Their steps forget the Busy
// that their figures show.
func (pt *tester) outlastT7WhileBusy() {
	pt.reachInService()
	pt.transmit(1)
	pt.send(busy)
	pt.wait((t7.max + t6.min) / 2)
	pt.send(busyEnded)
}

// 3.10.2.1.
func t7SuspendedWhileBusy(pt *tester) {
	pt.outlastT7WhileBusy()
	pt.sendAck(none, 0)
	pt.staysInService()
}

// 3.10.2.2.
func t7ExpiresAfterBusy(pt *tester) {
	pt.outlastT7WhileBusy()
	pt.expire(t7)
	pt.expectFailure(event.NoAcknowledgement)
}

// 3.10.2.3.
func t7StoppedAfterBusy(pt *tester) {
	pt.outlastT7WhileBusy()
	pt.wait(t7.set - ms)
	pt.sendAck(none, 0)
	pt.staysInService()
}

// 3.10.3.
func timerT6(pt *tester) {
	pt.reachInService()
	pt.transmit(1)
	pt.wait(t7.set / 2)
	pt.send(busy)
	pt.msu()
	pt.expire(t6)
	pt.expectFailure(event.PeerBusy)
}
