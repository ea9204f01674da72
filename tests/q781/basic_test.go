package q781_test

// Q.781 group 8: transmission and reception control, by the basic method.

import (
	"github.com/stpd/stpd/internal/core/event"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

// accepts sends message n, and checks that A delivers and acknowledges it.
func accepts(b *Tester, n, forward, acknowledgement int) {
	b.Helper()
	b.Once(numberedMSU(n).Forward(forward))
	b.Send(FISU.Forward(forward))
	b.Expect(FISU.Backward(acknowledgement))
	b.Delivered(message(n))
}

// asksAgainAt checks that the very next FISU draws a negative acknowledgement,
// and that A has delivered nothing.
func asksAgainAt(b *Tester, forward, backward int) {
	b.Helper()
	b.Draws([]Unit{FISU.Forward(forward)}, FISU.Backward(backward))
	b.Send(FISU.Forward(forward))
	b.Keeps(FISU, 50*ms)
	b.Delivered()
}

// 8.1
func basicTransfer(b *Tester) {
	inService(b)
	accepts(b, 1, 0x80, 0x80)
	b.Keeps(FISU.Forward(0xff), 0)
	b.Generate(message(2))
	b.Expect(numberedMSU(2).Forward(0x80).Backward(0x80), FISU)
	b.Send(FISU.Forward(0x80).Backward(0x80))
	staysInService(b, FISU.Forward(0x80).Backward(0x80))
}

// 8.2
func negativeAcknowledgement(b *Tester) {
	inService(b)
	b.Generate(message(1), message(2))
	b.Expect(numberedMSU(1).Forward(0x80), numberedMSU(2).Forward(0x81), FISU.Forward(0x81))
	b.Send(FISU.Backward(0x7f))
	b.Expect(numberedMSU(1).Forward(0x00), numberedMSU(2).Forward(0x01), FISU.Forward(0x01))
	b.Send(FISU.Backward(0x01))
	staysInService(b, FISU.Forward(0x01))
}

// 8.3. One message more than the buffer holds shows that it is full.
func retransmissionBufferFull(b *Tester) {
	inService(b)
	for n := range 127 {
		b.Generate(Message(n, 3))
		b.Wait(10 * ms)
		b.Expect(MSU.Carrying(Message(n, 3)).Forward(0x80+n), FISU.Forward(0x80+n))
	}
	b.Generate(message(127))
	b.Keeps(FISU.Forward(0xfe), 10*ms)
	b.Send(FISU.Backward(0x7f))
	for n := range 127 {
		b.Expect(MSU.Carrying(Message(n, 3)).Forward(n))
	}
	b.Expect(FISU.Forward(0x7e))
	b.Send(FISU.Backward(0x7e))
	b.Expect(numberedMSU(127).Forward(0x7f), FISU)
}

// 8.4
func msuWithErroneousFIB(b *Tester) {
	inService(b)
	// The page starts with B's FIB at 0, where only a retransmission puts it.
	b.Once(FISU.Forward(0x80))
	b.Expect(FISU.Backward(0x7f))
	b.Send(FISU.Forward(0x7f))

	b.Tolerates(MSU.Forward(0x80), FISU.Forward(0x00))
	asksAgainAt(b, 0x00, 0xff)
	accepts(b, 1, 0x80, 0x80)
}

// 8.5
func duplicatedFSN(b *Tester) {
	inService(b)
	accepts(b, 1, 0x80, 0x80)
	b.Tolerates(numberedMSU(2).Forward(0x80))
	asksAgainAt(b, 0x81, 0x00)
	accepts(b, 2, 0x01, 0x01)
}

// 8.6
func erroneousRetransmission(b *Tester) {
	inService(b)
	b.Tolerates(MSU.Forward(0x00), FISU.Forward(0x80))
	asksAgainAt(b, 0x80, 0x7f)
	accepts(b, 1, 0x00, 0x00)
}

// 8.7
func alternatingFIBs(b *Tester) {
	inService(b)
	b.Tolerates(FISU.Forward(0x7f), FISU.Forward(0xff))
	b.Draws([]Unit{FISU.Forward(0x7f)}, SIOS)
	b.FailedWith(event.BadRetransmission)
}

// 8.8
func singleCorruptFIB(b *Tester) {
	inService(b)
	b.Once(FISU.Forward(0x7f))
	staysInService(b, FISU.Backward(0xff))
}

// 8.9
func corruptFIBBeforeRPO(b *Tester) {
	inService(b)
	b.Tolerates(FISU.Forward(0x7f), SIPO, MSU.Forward(0x80), FISU.Forward(0x80))
	b.Told(RemoteOutage, RemoteRecovered)
	asksAgainAt(b, 0x80, 0x7f)
	accepts(b, 1, 0x00, 0x00)
}

// 8.10
func singleAbnormalBSN(b *Tester) {
	inService(b)
	b.Tolerates(MSU.Forward(0x80).Backward(0xbf), FISU.Forward(0x80).Backward(0xff))
	asksAgainAt(b, 0x80, 0x7f)
	accepts(b, 1, 0x00, 0x00)
}

// 8.11
func twoAbnormalBSNs(b *Tester) {
	inService(b)
	b.Tolerates(FISU.Backward(0xbf))
	b.Once(FISU.Backward(0xbf))
	b.Expect(SIOS)
	b.FailedWith(event.BadAcknowledgement)
}

// 8.12
func timerT7(b *Tester) {
	inService(b)
	b.Generate(message(1))
	sent := b.Expect(MSU.Forward(0x80))
	b.Expect(FISU)
	b.ExpectAfter(t7, sent, SIOS)
	b.FailedWith(event.NoAcknowledgement)
}
