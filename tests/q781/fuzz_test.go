package q781_test

// Any input, in any state: the link must not panic, lose count of its
// messages, or send anything malformed, and must afterwards align as usual.

import (
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/level2"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

var fuzzOrders = []Order{Start, Stop, SetEM, ClearEM, SetLPO, ClearLPO, Flush, Continue, SetCongestion, ClearCongestion}

// FuzzLink reads its input as steps of three octets: what to do, and with what.
func FuzzLink(f *testing.F) {
	f.Add([]byte{0, 0, 0, 3, 0xff, 0x80, 2, 0x80, 0x80, 1, 4, 0, 3, 0x80, 0x81, 1, 6, 0, 1, 5, 0}, false)
	f.Add([]byte{0, 9, 0, 4, 4, 0, 1, 6, 0, 2, 0xff, 0xff, 6, 200, 0, 7, 0x7f, 0, 1, 1, 0, 7, 0, 0}, true)
	f.Add([]byte{5, 0x7e, 0xff, 5, 0, 0x7e, 8, 1, 2, 4, 5, 0, 2, 0x7f, 0x7f, 1, 0, 0}, false)
	f.Fuzz(func(t *testing.T, steps []byte, cyclic bool) {
		b := New(t, changed(basic, func(p *Profile) { p.Config.PCR = cyclic }))
		inService(b)
		for steps = steps[:min(len(steps), 300)]; len(steps) >= 3; steps = steps[3:] {
			fuzzStep(b, steps[0], steps[1], steps[2])
			if b.A.Cleared(b.A.Mark()) != (b.A.Backlog() == 0) {
				t.Fatalf("the queue's mark disagrees with its backlog of %d", b.A.Backlog())
			}
		}
		b.Order(Stop, ClearLPO, ClearEM, ClearCongestion)
		b.Send(SIOS.Forward(0xff).Backward(0xff))
		b.Wait(100 * ms)
		b.Order(Start)
		b.Forget()
		b.Expect(SIO.Forward(0xff).Backward(0xff))
		started := b.Send(SIE)
		b.Expect(SIN)
		b.ExpectAfter(t4e, started, FISU)
		entersService(b)
		b.Generate(message(0))
		b.Expect(numberedMSU(0).Forward(0x80))
		b.Send(FISU.Backward(0x80))
		b.ExpectSkipping(FISU.Forward(0x80), 10*ms, numberedMSU(0))
	})
}

func fuzzStep(b *Tester, action, x, y byte) {
	switch action % 9 {
	case 0:
		for range 1 + x%16 {
			b.Generate(Message(int(x), 3+int(y)))
		}
		b.Wait(5 * ms)
	case 1:
		b.Order(fuzzOrders[int(x)%len(fuzzOrders)])
	case 2:
		b.Send(FISU.Backward(int(x)).Forward(int(y)))
	case 3:
		b.Once(MSU.Backward(int(x)).Forward(int(y)))
	case 4:
		b.Send(LSSU(x % 8))
	case 5:
		b.A.ReceiveOctets([]byte{x, y})
	case 6:
		b.Wait(time.Duration(x) * 8 * ms)
	case 7:
		b.A.Retrieve(level2.Sequence{Value: uint32(x), Bits: 7}, func([]byte) {})
	case 8:
		b.A.ReceiveFrame(append([]byte{x, y, x ^ y}, make([]byte, x)...)[:y%4*(x/3)])
	}
}
