package m2pa_test

// The transmit queue: congestion (RFC 4165 §4.2.2), classes and windows.

import (
	"slices"
	"testing"

	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
)

func (pt *tester) setWindow(n int) { pt.configure(func(c *level2.Config) { c.Window = n }) }

// openWindow brings the link into service with a wide window, which the peer earns by
// acknowledging as much at once. It returns the next FSN, a multiple of 128.
func (pt *tester) openWindow(n int) int {
	pt.reachInService()
	earned := (n + 127) &^ 127
	for sent := 0; sent < earned; sent += 64 {
		pt.transmit(64)
		pt.sendAck(none, sent+63)
	}
	pt.setWindow(n)
	return earned
}

func (pt *tester) setSmallThresholds() {
	pt.configure(func(c *level2.Config) { c.Thresholds = level2.Thresholds{Abate: 4, Onset: 8, Discard: 12} })
}

func (pt *tester) expectBacklog(n int, congestion bool) {
	pt.t.Helper()
	pt.require(pt.link.Backlog() == n && pt.link.Congested() == congestion,
		"backlog %d and congestion %v, want %d and %v", pt.link.Backlog(), pt.link.Congested(), n, congestion)
}

func TestTransmitCongestion(t *testing.T) {
	playAll(t, map[string]script{
		"onset_discard_and_abatement": func(pt *tester) {
			pt.setSmallThresholds()
			pt.reachInService()
			pt.transmit(7)
			pt.expectBacklog(7, false)
			pt.transmit(1)
			pt.expectIndication(congested)
			pt.transmit(4)
			pt.require(len(pt.offer(1, level2.Traffic)) == 0, "traffic was taken at the discard threshold")
			pt.expectBacklog(12, true)
			pt.sendAck(none, 6)
			pt.expectBacklog(5, true)
			pt.sendAck(none, 7)
			pt.expectIndication(abated)
			pt.expectBacklog(4, false)
		},
		"each_class_has_more_room_and_a_limit": func(pt *tester) {
			const flood = 1 << 16
			pt.setSmallThresholds()
			pt.reachRemoteOutage()
			pt.msus(12)
			pt.expectIndication(congested)
			for _, class := range []level2.Class{level2.Diverted, level2.Management, level2.Urgent} {
				n := len(pt.offer(flood, class))
				pt.require(0 < n && n < flood, "class %d had room for %d more", class, n)
			}
		},
		"only_urgent_goes_ahead": func(pt *tester) {
			pt.reachInService()
			pt.block()
			inOrder := slices.Concat(pt.msus(1), pt.offer(1, level2.Management), pt.offer(1, level2.Diverted), pt.msus(1))
			urgent := pt.offer(2, level2.Urgent)
			pt.unblock()
			pt.expectRun(slices.Concat(urgent, inOrder), 0)
		},
		"mark_clears_on_acknowledgement": func(pt *tester) {
			pt.reachInService()
			pt.transmit(2)
			mark := pt.link.Mark()
			pt.transmit(1)
			pt.sendAck(none, 0)
			pt.require(!pt.link.Cleared(mark), "cleared with a message outstanding")
			pt.sendAck(none, 1)
			pt.require(pt.link.Cleared(mark), "not cleared")
		},
	})
}

func TestWindow(t *testing.T) {
	playAll(t, map[string]script{
		"may_exceed_16_bits": func(pt *tester) {
			const large = 70000
			first := pt.openWindow(large)
			messages := pt.msus(large + 10)
			pt.expectRun(messages[:large], first)
			pt.sendAck(none, first+2)
			pt.expectRun(messages[large:large+3], first+large)
			pt.sendAck(none, first+large+2)
			pt.expectRun(messages[large+3:], first+large+3)
			pt.sendAck(none, first+large+9)
			pt.staysInService()
		},
		"is_drained_a_batch_at_a_time": func(pt *tester) {
			const large = 5000
			pt.openWindow(large)
			pt.block()
			pt.msus(large)
			var batch frames.Batch
			pt.link.Drain(&batch)
			pt.require(batch.Full() && batch.Len() < large, "one batch took %d of %d messages", batch.Len(), large)
		},
		"may_be_widened_in_service": func(pt *tester) {
			pt.setWindow(1)
			pt.reachInService()
			messages := pt.msus(3)
			pt.expectRun(messages[:1], 0)
			pt.setWindow(3)
			pt.expectRun(messages[1:], 1)
		},
	})
}
