package q781_test

// Q.781 group 9: transmission and reception control, by preventive cyclic
// retransmission.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

const (
	n1 = 127
	// Messages of lengthForN2 reach N2 at fitInN2, with or without their headers.
	n2          = 950
	lengthForN2 = 99
	fitInN2     = 10
)

// cyclicMSU carries message n, of some length, with the FSN n.
func cyclicMSU(n, length int) Unit { return MSU.Carrying(Message(n, length)).FSN(n).BSN(0x7f) }

func expectRun(b *Tester, first, last, length int) {
	b.Helper()
	for n := first; n <= last; n++ {
		b.Expect(cyclicMSU(n, length))
	}
}

func generateAtOnce(b *Tester, count, length int) {
	b.Helper()
	for n := range count {
		b.Generate(Message(n, length))
	}
}

// fillBufferAtRate generates 128 messages, and reads up to the first sending
// of the 127th. Until then, each new one has to go ahead of the old.
func fillBufferAtRate(b *Tester, interval time.Duration) {
	b.Helper()
	began := b.Now()
	for n := range n1 {
		b.Generate(Message(n, 3))
		b.ExpectSkipping(cyclicMSU(n, 3), interval+3*ms, MSU)
		if n < n1-1 {
			b.Wait(began + time.Duration(n+1)*interval - b.Now())
		}
	}
	b.Generate(Message(n1, 3))
}

// 9.1
func cyclicTransfer(b *Tester) {
	inService(b)
	b.Generate(message(0))
	b.Expect(cyclicMSU(0, 8), cyclicMSU(0, 8), cyclicMSU(0, 8))
	b.Send(FISU.FSN(0x7f).BSN(0))
	b.ExpectSkipping(FISU.FSN(0).BSN(0x7f), 10*ms, cyclicMSU(0, 8))
	b.Send(numberedMSU(1).FSN(0).BSN(0))
	b.Expect(FISU.FSN(0).BSN(0))
	staysInService(b, FISU.FSN(0).BSN(0))
	b.Delivered(message(1))
}

// 9.2
func priorityControl(b *Tester) {
	inService(b)
	generateAtOnce(b, 2, 8)
	for range 3 {
		expectRun(b, 0, 1, 8)
	}
	b.Generate(message(2))
	b.Expect(cyclicMSU(0, 8), cyclicMSU(2, 8)) // the first was already under way
	expectRun(b, 1, 2, 8)
	for range 3 {
		expectRun(b, 0, 2, 8)
	}
	for acknowledged := range 2 {
		b.Send(FISU.BSN(acknowledged))
		b.ExpectSkipping(cyclicMSU(2, 8), 10*ms, cyclicMSU(acknowledged, 8), cyclicMSU(1, 8))
		for range 3 {
			expectRun(b, acknowledged+1, 2, 8)
		}
	}
	b.Send(FISU.BSN(2))
	b.ExpectSkipping(FISU.FSN(2).BSN(0x7f), 10*ms, cyclicMSU(2, 8))
	staysInService(b, FISU.FSN(2))
}

// 9.3
func forcedByN1(b *Tester) {
	inService(b)
	fillBufferAtRate(b, 10*ms)
	expectRun(b, 0, 20, 3)
	b.Send(FISU.BSN(0))
	expectRun(b, 21, n1, 3)
}

// 9.4
func forcedByN2(b *Tester) {
	const x, a = 2, 7
	inService(b)
	generateAtOnce(b, fitInN2+1, lengthForN2)
	expectRun(b, 0, fitInN2-1, lengthForN2)
	expectRun(b, 0, x-1, lengthForN2)
	b.Send(FISU.BSN(a - 1))
	b.Expect(cyclicMSU(x, lengthForN2))
	expectRun(b, a, fitInN2, lengthForN2)
}

// 9.5
func forcedCancelled(limit, length int) script {
	return func(b *Tester) {
		inService(b)
		generateAtOnce(b, limit+1, length)
		expectRun(b, 0, limit-1, length)
		expectRun(b, 0, 2, length)
		b.Send(FISU.BSN(limit - 1))
		b.ExpectSkipping(cyclicMSU(limit, length), 20*ms, cyclicMSU(3, length), cyclicMSU(4, length))
	}
}

// 9.6
func forcedRepeated(b *Tester) {
	inService(b)
	fillBufferAtRate(b, t7.Min/n1)
	for range 3 {
		expectRun(b, 0, n1-1, 3)
	}
	b.Expect(cyclicMSU(0, 3))
}

// 9.7. The page goes on showing FSN 0 after the flush. But B has never
// acknowledged that number, and would accept no MSU after it. So A has to take
// it back, just as it does in test 4.1.
func cyclicDuringRPO(b *Tester) {
	inService(b)
	b.Generate(message(0))
	b.Expect(cyclicMSU(0, 8))
	b.Send(SIPO.FSN(0x7f).BSN(0x7f))
	b.Told(RemoteOutage)
	b.ExpectSkipping(FISU.FSN(0).BSN(0x7f), 10*ms, cyclicMSU(0, 8))
	b.Keeps(FISU, t7.Max+sec)

	flushOnRecovery(b)
	b.Once(numberedMSU(1).FSN(0).BSN(0x7f))
	b.Send(FISU.FSN(0))
	b.Told(RemoteRecovered)
	b.Expect(FISU.FSN(0x7f).BSN(0))
	b.Discarded(event.Flushed, message(0))
	b.Once(numberedMSU(1).FSN(0).BSN(0x7f))
	staysInService(b, FISU.BSN(0))
	b.Delivered(message(1))

	b.Generate(message(2))
	b.Expect(numberedMSU(2).FSN(0).BSN(0))
}

// flushOnRecovery acts as level 3 does when a remote outage has been long.
func flushOnRecovery(b *Tester) {
	record := b.Level3.React
	b.Level3.React = func(i Indication) {
		if record(i); i == RemoteRecovered {
			b.Order(Flush)
		}
	}
}

// 9.8
func cyclicSingleAbnormalBSN(b *Tester) {
	inService(b)
	b.Tolerates(numberedMSU(1).FSN(0).BSN(0), numberedMSU(1).FSN(0).BSN(0x7f))
	b.Delivered()
	b.Once(numberedMSU(1).FSN(0).BSN(0x7f))
	b.Send(FISU.FSN(0))
	b.Expect(FISU.FSN(0x7f).BSN(0))
	b.Delivered(message(1))
	staysInService(b, FISU)
}

// 9.9
func cyclicTwoAbnormalBSNs(b *Tester) {
	inService(b)
	b.Tolerates(MSU.FSN(0).BSN(0x7e), MSU.FSN(0).BSN(0x7f))
	b.Draws([]Unit{MSU.FSN(0).BSN(0x7e)}, SIOS.FSN(0x7f).BSN(0x7f))
	b.Delivered()
	b.FailedWith(event.BadAcknowledgement)
}

// 9.10
func unexpectedFSN(b *Tester) {
	inService(b)
	b.Once(numberedMSU(0).FSN(0), numberedMSU(2).FSN(2))
	b.Expect(FISU.Forward(0xff).Backward(0x80))
	staysInService(b, FISU.Backward(0x80))
	b.Delivered(message(0))
}

// 9.11
func cyclicTimerT7(b *Tester) {
	inService(b)
	b.Generate(message(0))
	sent := b.Expect(cyclicMSU(0, 8))
	b.Lasted(t7, b.ExpectSkipping(SIOS.FSN(0).BSN(0x7f), t7.Max, cyclicMSU(0, 8))-sent)
	b.FailedWith(event.NoAcknowledgement)
}

// 9.12
func fisuWithNextFSN(b *Tester) {
	inService(b)
	b.Send(FISU.FSN(0).BSN(0x7f))
	staysInService(b, FISU.Forward(0xff).Backward(0xff))
	accepts(b, 1, 0x80, 0x80) // as the number is still unused
}
