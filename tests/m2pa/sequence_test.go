package m2pa_test

// Sequence numbers: RFC 4165 §2.2 and §4.2.1.

import (
	"testing"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
)

func TestSequence(t *testing.T) {
	refuse := func(pt *tester, fsn int) {
		pt.expectIndication(discarded(event.OutOfSequence, pt.sendData(fsn, none)))
	}
	playAll(t, map[string]script{
		// The RFC names no first number, and its examples begin at 1.
		"first_FSN_may_be_0": func(pt *tester) {
			pt.reachInService()
			pt.deliver(0, none)
			pt.deliver(1, none)
		},
		"first_FSN_may_be_1": func(pt *tester) {
			pt.reachInService()
			pt.deliver(1, none)
			refuse(pt, 0)
			refuse(pt, 1)
			pt.deliver(2, none)
		},
		"first_FSN_may_not_be_2": func(pt *tester) {
			pt.reachInService()
			refuse(pt, 2)
			pt.staysInService()
		},
		"gap_is_refused": func(pt *tester) {
			pt.reachInService()
			pt.deliver(0, none)
			refuse(pt, 2)
			pt.staysInService()
		},
		"abnormal_BSNs_apart_are_forgiven": func(pt *tester) {
			pt.reachInService()
			for range 3 {
				pt.sendAck(none, abnormalBSN)
				pt.sendAck(none, none)
				pt.sendAck(none, none)
			}
			pt.staysInService()
		},
		"BSN_one_outside_the_window_is_abnormal": func(pt *tester) {
			pt.reachInService()
			pt.transmit(3)
			pt.sendAck(none, 1)
			pt.sendAck(none, 0)
			pt.sendAck(none, 3)
			pt.expectBacklog(1, false)
			pt.expectFailure(event.BadAcknowledgement)
		},
		"wraps_at_24_bits": func(pt *tester) {
			pt.reachInService()
			pt.exchangeUnrecorded(0xFFFFFE)
			pt.deliver(0xFFFFFE, 0xFFFFFD)
			pt.deliver(0xFFFFFF, 0xFFFFFD)
			pt.deliver(0, 0xFFFFFD)
			messages := pt.msus(5)
			pt.expectRun(messages, 0xFFFFFE)
			pt.sendAck(0, 0xFFFFFE)
			pt.expectBacklog(4, false)
			pt.stopAndStayOut()
			pt.expectBSNT(0)
			pt.retrieve(extended(0xFFFFFF), true, messages[2:])
		},
	})
}

// steadyFlow drives a fresh link both ways without allocating or recording.
type steadyFlow struct {
	level3
	batch           frames.Batch
	out, in         []byte
	sent, delivered int
}

func newSteadyFlow(pt *tester) *steadyFlow {
	m := pt.newMSU()
	f := &steadyFlow{level3: level3{pt}, out: m.octets(), in: packet{msu: m}.encode()}
	pt.link.Attach(f)
	return f
}

func (f *steadyFlow) Receive([]byte) { f.delivered++ }

// round has n messages sent, then acknowledges each with one in return.
func (f *steadyFlow) round(n int) {
	link := f.pt.link
	for range n {
		link.Send(f.out, level2.Traffic)
	}
	f.batch.Reset()
	link.Drain(&f.batch)
	f.pt.clock.Advance(f.pt.clock.Now() + t7.set/10)
	for _, octets := range f.batch.All() {
		if number(octets[fsnOffset:]) != f.sent {
			f.pt.require(false, "want FSN %06X in % x", f.sent, octets)
		}
		appendNumber(appendNumber(f.in[:bsnOffset], f.sent), f.sent)
		link.Receive(f.in)
		f.sent++
	}
	f.batch.Reset()
	link.Drain(&f.batch)
}

func (f *steadyFlow) expectTotal(n int) {
	f.pt.t.Helper()
	f.pt.require(f.sent == n && f.delivered == n, "%d sent and %d delivered, want %d", f.sent, f.delivered, n)
}

func (pt *tester) exchangeUnrecorded(n int) {
	f := newSteadyFlow(pt)
	for left := n; left > 0; left -= window {
		f.round(min(left, window))
	}
	f.expectTotal(n)
	pt.link.Attach(level3{pt})
	pt.lastFSN, pt.lastBSN, pt.accepted = n-1, n-1, n-1
}

func TestSteadyFlowAllocatesNothing(t *testing.T) {
	play(t, func(pt *tester) {
		const rounds = 100
		pt.reachInService()
		f := newSteadyFlow(pt)
		// One run of many rounds, because AllocsPerRun rounds its average down.
		// It begins with a run that it does not count, which grows the buffers.
		allocations := testing.AllocsPerRun(1, func() {
			for range rounds {
				f.round(window)
			}
		})
		f.expectTotal(2 * rounds * window)
		pt.require(allocations == 0, "%v allocations in %d rounds", allocations, rounds)
	})
}
