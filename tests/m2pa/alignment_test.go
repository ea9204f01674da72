package m2pa_test

import (
	"testing"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
)

// A peer need send no status twice (RFC 4165 §4.1.3), so none can be missed.
func TestEarlyStatus(t *testing.T) {
	playAll(t, map[string]script{
		"alignment_is_remembered": func(pt *tester) {
			pt.reachOutOfService()
			pt.send(alignment)
			pt.start()
			pt.expect(alignment, provingNormal)
			pt.expire(t3)
			pt.expectFailure(event.PeerNotProving)
		},
		"alignment_serves_one_start": func(pt *tester) {
			pt.reachOutOfService()
			pt.send(alignment)
			pt.start()
			pt.expect(alignment, provingNormal)
			pt.stop()
			pt.expect(outOfService)
			pt.start()
			pt.expect(alignment)
		},
		"alignment_is_withdrawn_by_out_of_service": func(pt *tester) {
			pt.reachOutOfService()
			pt.send(alignment, outOfService)
			pt.start()
			pt.expect(alignment)
		},
		"alignment_goes_with_its_association": func(pt *tester) {
			pt.reachOutOfService()
			pt.send(alignment)
			pt.abort()
			pt.powerOn()
			pt.expect(outOfService)
			pt.start()
			pt.expect(alignment)
		},
		"ready_is_remembered": func(pt *tester) {
			pt.finishProvingAfter(ready)
			pt.expectIndication(inService)
			pt.staysInService()
		},
		"ready_is_withdrawn_by_alignment": func(pt *tester) {
			pt.finishProvingAfter(ready, alignment, provingNormal)
			pt.expire(t1)
			pt.expectFailure(event.PeerNotReady)
		},
		"outage_is_remembered": func(pt *tester) {
			pt.finishProvingAfter(ready, processorOutage)
			pt.expectIndication(inService, remoteOutage)
			pt.staysInRemoteOutage()
		},
		"recovery_is_answered": func(pt *tester) {
			pt.finishProvingAfter(processorOutage, processorRecovered)
			pt.expectNumbered(ready, none, none)
			pt.expectIndication(inService)
			pt.staysInService()
		},
		"data_does_not_put_what_follows_out_of_sequence": func(pt *tester) {
			pt.reachProving()
			for fsn := range 3 {
				pt.expectIndication(discarded(event.LinkNotReady, pt.sendData(fsn, none)))
			}
			pt.expire(t4n)
			pt.expect(ready)
			pt.send(ready)
			pt.expectIndication(inService)
			pt.deliver(3, none)
		},
		"data_from_before_the_realignment_is_not_accepted": func(pt *tester) {
			pt.reachProving()
			pt.expectIndication(discarded(event.LinkNotReady, pt.sendData(20, none)))
			pt.expire(t4n)
			pt.expect(ready)
			pt.send(ready)
			pt.expectIndication(inService)
			pt.expectIndication(discarded(event.OutOfSequence, pt.sendData(21, none)))
			pt.deliver(0, none)
		},
	})
}

func (pt *tester) finishProvingAfter(early ...status) {
	pt.reachProving()
	pt.send(early...)
	pt.expire(t4n)
	pt.expect(ready)
}

// SCTP keeps order only within a stream (RFC 4165 §4.1.2).
func TestOvertaking(t *testing.T) {
	playAll(t, map[string]script{
		"data_passes_proving_and_ready": func(pt *tester) {
			pt.reachAlignedReady()
			m := pt.sendData(0, none)
			pt.expectAck(none, 0)
			pt.expectIndication(inService, received(m))
			pt.send(provingNormal, ready)
			pt.staysInService()
		},
		"data_passes_a_repeated_alignment": withoutProving(func(pt *tester) {
			pt.reachAlignedReady()
			m := pt.sendData(0, none)
			pt.expectAck(none, 0)
			pt.expectIndication(inService, received(m))
			pt.send(alignment, ready)
			pt.staysInService()
		}),
		"outage_passes_proving": func(pt *tester) {
			pt.reachAlignedReady()
			pt.send(processorOutage)
			pt.expectIndication(inService, remoteOutage)
			pt.send(provingNormal)
			pt.staysInRemoteOutage()
		},
		"outage_passes_ready_while_we_prove": func(pt *tester) {
			pt.finishProvingAfter(processorOutage, ready)
			pt.expectIndication(inService)
			pt.send(processorRecovered)
			pt.expectNumbered(ready, none, none)
			pt.expectIndication(remoteOutage, remoteRecovered)
			pt.send(ready)
			pt.staysInService()
		},
		"our_outage_may_have_passed_our_ready": func(pt *tester) { // §4.1.4 allows the repeat
			pt.reachAlignedReady()
			pt.setLPO()
			pt.expect(processorOutage)
			pt.send(ready)
			pt.expectIndication(inService)
			pt.sendData(0, none)
			pt.expect(processorOutage)
			pt.sendData(1, none)
		},
		"whole_recovery_passes_proving": func(pt *tester) {
			pt.reachAlignedReady()
			pt.send(processorOutage)
			pt.expectIndication(inService, remoteOutage)
			pt.recoverRemotely()
			pt.send(ready, provingNormal)
			pt.staysInService()
		},
		"busy_passes_outage": func(pt *tester) {
			pt.reachAlignedReady()
			pt.send(busy, processorOutage)
			pt.expectIndication(inService, remoteOutage)
			pt.recoverRemotely()
			pt.holdsTrafficUntilBusyEnds()
		},
		"proving_after_ready_is_realignment": func(pt *tester) {
			pt.reachInService()
			pt.send(provingNormal)
			pt.expectFailure(event.PeerRealigning)
		},
	})
}

func TestProving(t *testing.T) {
	playAll(t, map[string]script{
		"is_repeated_throughout": func(pt *tester) {
			pt.reachProving()
			for range 7 {
				before := pt.repeats
				pt.wait(t4n.set / 8)
				pt.require(pt.repeats > before, "no Proving for a second")
			}
		},
		"is_shortened_once_by_the_peer": func(pt *tester) {
			pt.reachProving()
			pt.wait(t4n.set / 2)
			pt.send(provingEmergency)
			began := pt.clock.Now()
			pt.wait(t4e.set / 2)
			pt.send(provingEmergency)
			pt.expireFrom(began, t4e)
			pt.expect(ready)
		},
		// The draft's values for T3 and T7 are the same.
		"is_awaited_under_T3_and_not_T7": func(pt *tester) {
			pt.configure(func(c *level2.Config) { c.Timers[variant.Acknowledgement] = t7.max })
			timerT3(pt)
		},
		"can_be_set_to_normal": func(pt *tester) {
			pt.configure(func(c *level2.Config) { c.Proving = level2.ProveNormal })
			pt.setEmergency()
			pt.reachInService()
		},
		"can_be_set_to_emergency": func(pt *tester) {
			pt.configure(func(c *level2.Config) { c.Proving = level2.ProveEmergency })
			pt.reachNotAligned()
			pt.send(provingNormal)
			pt.expect(provingEmergency)
			pt.expire(t4e)
			pt.expect(ready)
		},
	})
}

func TestStart(t *testing.T) {
	playAll(t, map[string]script{
		"fails_without_an_association": func(pt *tester) {
			pt.start()
			pt.expire(t2)
			pt.expectIndication(failed(event.NoConnection))
		},
		"waits_for_an_association": func(pt *tester) {
			pt.start()
			pt.wait(t2.set / 2)
			pt.powerOn()
			pt.expect(outOfService, alignment)
			pt.completeAlignment()
			pt.staysInService()
		},
		"forgets_the_last_run": func(pt *tester) {
			pt.reachInService()
			pt.deliver(0, none)
			sent := pt.transmit(1)[0]
			pt.send(busy, processorOutage)
			pt.expectIndication(remoteOutage)
			unsent := pt.msu()
			pt.stopAndStayOut()
			pt.start()
			pt.expectNumbered(alignment, none, none)
			pt.expectIndication(discarded(event.Unconfirmed, sent), discarded(event.Flushed, unsent))
			pt.completeAlignment()
			pt.staysInService()
		},
	})
}

// Level 3 may give orders from within an indication.
func TestReentry(t *testing.T) {
	playAll(t, map[string]script{
		"start_on_failure": func(pt *tester) {
			pt.reachInService()
			pt.reactions[failed(event.PeerRealigning)] = pt.startNow
			pt.send(alignment)
			pt.expect(outOfService, alignment, provingNormal)
			pt.expectIndication(failed(event.PeerRealigning))
			pt.send(provingNormal)
			pt.expire(t4n)
			pt.expect(ready)
		},
		"stop_on_entering_service_by_data": func(pt *tester) {
			pt.reachAlignedReady()
			pt.reactions[inService] = pt.stopNow
			m := pt.sendData(0, none)
			pt.expect(outOfService)
			pt.expectIndication(inService, discarded(event.LinkNotReady, m))
			pt.staysOutOfService()
		},
		"stop_on_entering_service_in_outage": func(pt *tester) {
			pt.reachAlignedReady()
			pt.reactions[inService] = pt.stopNow
			pt.send(processorOutage)
			pt.expect(outOfService)
			pt.expectIndication(inService)
			pt.staysOutOfService()
		},
		"reply_carries_the_acknowledgement": func(pt *tester) {
			pt.reachInService()
			reply := pt.newMSU()
			pt.reactions[received(reply+1)] = func() { pt.link.Send(reply.octets(), level2.Traffic) }
			pt.expectIndication(received(pt.sendData(0, none)))
			pt.expectData(reply, 0, 0)
		},
		"stop_during_continue": func(pt *tester) {
			pt.reachLocalOutage()
			first, second := pt.sendData(0, none), pt.sendData(1, none)
			pt.reactions[received(first)] = pt.stopNow
			pt.resume()
			pt.expect(outOfService)
			pt.expectIndication(received(first), discarded(event.Flushed, second))
			pt.expectBSNT(0)
		},
	})
}
