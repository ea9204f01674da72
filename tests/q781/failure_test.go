package q781_test

// Q.781 groups 3 and 4: transmission failure and processor outage control.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

// breakDetection is 64 errors of 16 octets each, at 64 kbit/s.
var breakDetection = between("the SUERM's count", 128*ms, 128*ms)

// 3.1, 3.3, 3.5 and 3.7
func peerPathBreaks(condition script) script {
	return func(b *Tester) {
		condition(b)
		b.ExpectAfter(breakDetection, b.Send(Break), SIOS)
		b.FailedWith(event.ErrorRate)
	}
}

// 3.1, 3.3, 3.5 and 3.7 with the break at A, which learns of it only when B's
// SUERM has run out.
func ownPathBreaks(condition script, sending Unit) script {
	return func(b *Tester) {
		condition(b)
		b.Keeps(sending, breakDetection.Max)
		peerStops(b)
	}
}

// 3.2, 3.4, 3.6 and 3.8
func corruptFIBs(condition script) script {
	return func(b *Tester) {
		condition(b)
		b.Tolerates(FISU.Forward(0x7f))
		b.Draws([]Unit{FISU.Forward(0x7f)}, SIOS)
		b.FailedWith(event.BadRetransmission)
	}
}

// 4.1. The outage is a long one, after which level 3 orders the flush. The
// page shows SIPO with FSN 0, but MSU (2) has been sent by then, and Q.703
// §5.2.1 has a status carry the FSN of the last MSU.
func outageWithTraffic(b *Tester) {
	inService(b)
	b.Generate(message(1), message(2))
	b.Expect(numberedMSU(1).FSN(0).BSN(0x7f), numberedMSU(2).FSN(1).BSN(0x7f), FISU)
	b.Order(SetLPO)
	b.Generate(message(10))
	b.Once(numberedMSU(20).FSN(0).BSN(0))
	b.Send(FISU.FSN(0).BSN(0))
	b.Expect(SIPO.FSN(1).BSN(0x7f))
	b.Keeps(SIPO, t7.Max)

	b.Order(Flush, ClearLPO)
	b.Delivered()
	b.Discarded(event.Flushed, message(20), message(10), message(2))
	b.Generate(message(3))
	b.Send(FISU.FSN(0x7f)) // B has flushed too
	b.Expect(numberedMSU(3).FSN(1).BSN(0x7f), FISU.FSN(1))
	b.Send(FISU.BSN(1))
	staysInService(b, FISU.FSN(1).BSN(0x7f))
}

// 4.2
func rpoDuringLPO(b *Tester) {
	remoteOutage(b)
	b.Order(SetLPO)
	b.Expect(SIPO)
	b.Keeps(SIPO, sec)
	b.Send(FISU)
	b.Told(RemoteRecovered)
	b.Keeps(SIPO, sec)
	b.InState(mtp2hw.ProcessorOutage)
}

// 4.3
func clearLPOWithBothInOutage(b *Tester) {
	localOutage(b)
	b.Send(SIPO)
	b.Told(RemoteOutage)
	b.Order(ClearLPO)
	b.Expect(FISU)
	b.Keeps(FISU, sec)
	b.InState(mtp2hw.ProcessorOutage)
	b.Send(FISU)
	b.Told(RemoteRecovered)
	staysInService(b, FISU)
	carriesTraffic(b)
}
