package m2pa_test

// Flow control and supervision beyond the draft: RFC 4165 §4.1.5 and §4.2.1.

import (
	"testing"

	"github.com/stpd/stpd/internal/core/event"
)

func (pt *tester) holdsTrafficUntilBusyEnds() {
	pt.t.Helper()
	m := pt.msu()
	pt.wait(t7.max)
	pt.send(busyEnded)
	pt.expectData(m, 0, pt.accepted)
}

func TestBusy(t *testing.T) {
	playAll(t, map[string]script{
		"sends_but_withholds_acknowledgements": func(pt *tester) {
			pt.reachInService()
			pt.deliver(0, none)
			pt.setBusy()
			pt.expect(busy)
			pt.expectIndication(received(pt.sendData(1, none)))
			pt.expectData(pt.msu(), 0, 0)
			pt.clearBusy()
			pt.expect(busyEnded)
			pt.expectAck(0, 1)
		},
		"is_announced_on_entering_service": func(pt *tester) {
			pt.setBusy()
			pt.reachInService()
			pt.expect(busy)
		},
		"peer_is_still_acknowledged": func(pt *tester) {
			pt.reachInService()
			pt.send(busy)
			pt.deliver(0, none)
			pt.holdsTrafficUntilBusyEnds()
		},
		"repeated_does_not_restart_T6": func(pt *tester) {
			pt.reachInService()
			pt.transmit(1)
			pt.send(busy)
			began := pt.clock.Now()
			pt.wait(t6.set / 4)
			pt.send(busy)
			pt.expireFrom(began, t6)
			pt.expectFailure(event.PeerBusy)
		},
		"starts_no_timer_on_an_idle_link": func(pt *tester) {
			pt.reachInService()
			pt.send(busy)
			pt.staysUp()
		},
		"is_obeyed_in_a_local_outage": func(pt *tester) {
			pt.reachLocalOutage()
			pt.send(busy)
			pt.holdsTrafficUntilBusyEnds()
		},
		"outlasts_a_remote_outage": func(pt *tester) {
			pt.reachRemoteOutage()
			pt.send(busy)
			pt.recoverRemotely()
			pt.holdsTrafficUntilBusyEnds()
		},
	})
}

func TestT7(t *testing.T) {
	playAll(t, map[string]script{
		"times_each_message_from_its_own_sending": func(pt *tester) {
			pt.reachInService()
			pt.transmit(1)
			pt.wait(t7.set / 4)
			pt.transmit(1)
			began := pt.clock.Now()
			pt.wait(t7.set / 4)
			pt.sendAck(none, 0)
			pt.expireFrom(began, t7)
			pt.expectFailure(event.NoAcknowledgement)
		},
		"is_not_stopped_by_the_BSN_of_a_status": func(pt *tester) {
			pt.reachInService()
			pt.transmit(1)
			pt.sendPacket(packet{status: busyEnded, fsn: none, bsn: 0})
			pt.expire(t7)
			pt.expectFailure(event.NoAcknowledgement)
		},
	})
}

// The RFC runs no timer while nothing is unacknowledged. The link gives up
// after T6 rather than hold traffic for ever.
func TestStallGuard(t *testing.T) {
	playAll(t, map[string]script{
		"peer_stays_busy": func(pt *tester) {
			pt.reachInService()
			pt.send(busy)
			pt.wait(t6.max)
			pt.msu()
			pt.expire(t6)
			pt.expectFailure(event.PeerBusy)
		},
		"recovery_is_never_answered": func(pt *tester) {
			pt.reachLocalOutage()
			pt.clearLPO()
			pt.expect(processorRecovered)
			pt.msu()
			pt.expire(t6)
			pt.expectFailure(event.Stalled)
		},
		"transport_takes_nothing": func(pt *tester) {
			pt.reachInService()
			pt.block()
			pt.msu()
			pt.expire(t6)
			pt.expectIndication(failed(event.Stalled))
		},
		"slow_progress_is_no_stall": func(pt *tester) {
			pt.setWindow(1)
			pt.reachInService()
			for fsn, m := range pt.msus(20) {
				pt.expectData(m, fsn, none)
				pt.block()
				pt.sendAck(none, fsn)
				pt.wait(t6.set / 2)
				pt.unblock()
			}
			pt.staysInService()
		},
	})
}

func TestStatusQueue(t *testing.T) {
	playAll(t, map[string]script{
		"is_bounded_and_keeps_the_news": func(pt *tester) {
			const changes, modest = 1000, 50
			pt.reachInService()
			pt.block()
			pt.setLPO()
			for range changes {
				pt.setBusy()
				pt.clearBusy()
			}
			pt.unblock()
			pt.require(len(pt.packets) <= modest, "%d statuses were kept", len(pt.packets))
			pt.expect(processorOutage)
			pt.packets = pt.packets[max(0, len(pt.packets)-1):]
			pt.expect(busyEnded)
		},
		"goes_with_its_association": func(pt *tester) {
			pt.reachInService()
			pt.block()
			pt.setLPO()
			pt.abort()
			pt.expectIndication(failed(event.ConnectionLost))
			pt.unblock()
			pt.reachOutOfService()
		},
	})
}
