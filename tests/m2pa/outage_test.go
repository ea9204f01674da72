package m2pa_test

// Processor outage beyond the draft: RFC 4165 §4.1.4.

import (
	"testing"

	"github.com/stpd/stpd/internal/core/event"
)

// recoverRemotely ends a remote outage that has cost the IUT nothing, all but
// the peer's closing Ready.
func (pt *tester) recoverRemotely() {
	pt.t.Helper()
	pt.resynchronise(processorRecovered, pt.accepted, pt.lastFSN)
	pt.expect(ready)
	pt.expectIndication(remoteRecovered)
}

func TestOutageBuffers(t *testing.T) {
	playAll(t, map[string]script{
		"continue_delivers_during_the_outage": func(pt *tester) {
			pt.reachLocalOutage()
			first, second := pt.sendData(0, none), pt.sendData(1, none)
			pt.resume()
			pt.expectIndication(received(first), received(second))
			pt.expectAck(none, 1)
			pt.staysInLocalOutage()
		},
		"recovery_delivers_what_was_not_flushed": func(pt *tester) {
			pt.reachLocalOutage()
			first, second := pt.sendData(0, none), pt.sendData(1, none)
			pt.clearLPO()
			pt.expectIndication(received(first), received(second))
			pt.expectNumbered(processorRecovered, none, 1)
			pt.resynchronise(ready, 1, none)
			pt.expectNumbered(ready, none, 1)
			pt.staysInService()
		},
		"flush_drops_what_is_unsent": func(pt *tester) {
			pt.reachRemoteOutage()
			held := pt.msu()
			pt.flush()
			pt.expectIndication(discarded(event.Flushed, held))
			pt.recoverRemotely()
			pt.staysInService()
		},
		"sending_goes_on_without_acknowledging": func(pt *tester) {
			pt.reachLocalOutage()
			pt.sendData(0, none)
			pt.expectData(pt.msu(), 0, none)
		},
		"the_peer_need_not_acknowledge_in_the_outage": func(pt *tester) {
			pt.reachLocalOutage()
			pt.expectData(pt.msu(), 0, none)
			pt.wait(2 * t7.max)
			pt.clearLPO()
			pt.expect(processorRecovered)
			pt.wait(t7.min / 2)
			pt.resynchronise(ready, none, 0)
			pt.expect(ready)
			pt.staysInService()
		},
		"earlier_data_is_still_acknowledged": func(pt *tester) {
			pt.reachInService()
			pt.block()
			pt.expectIndication(received(pt.sendData(0, none)))
			pt.setLPO()
			pt.sendData(1, none)
			pt.unblock()
			pt.expectAck(none, 0)
			pt.expect(processorOutage)
		},
		"the_peer's_recovery_acknowledges_nothing_withheld": func(pt *tester) {
			pt.reachLocalOutage()
			withheld := pt.sendData(0, none)
			pt.send(processorOutage)
			pt.expectIndication(remoteOutage)
			pt.resynchronise(processorRecovered, 0, none)
			pt.expectNumbered(ready, none, none)
			pt.expectIndication(discarded(event.Flushed, withheld), remoteRecovered)
		},
		"are_bounded": func(pt *tester) {
			const flood = 1 << 16
			pt.reachLocalOutage()
			for fsn := 0; fsn < flood && len(pt.indications) == 0; fsn++ {
				pt.sendData(fsn, none)
			}
			pt.expectIndication(discarded(event.Flushed, pt.lastMSU))
		},
	})
}

func TestRecovery(t *testing.T) {
	playAll(t, map[string]script{
		"closing_ready_is_not_answered": func(pt *tester) {
			pt.reachRemoteOutage()
			pt.send(processorOutage)
			pt.recoverRemotely()
			pt.transmit(1)
			pt.send(ready)
			pt.sendAck(none, 0)
			pt.staysInService()
		},
		"the_BSN_of_the_peer's_ready_is_the_last_word": func(pt *tester) {
			pt.reachInService()
			var sent []msu
			for fsn := range 3 {
				sent = append(sent, pt.msu())
				pt.expectData(sent[fsn], fsn, none)
			}
			pt.send(processorOutage)
			pt.expectIndication(remoteOutage)
			pt.resynchronise(processorRecovered, none, 0)
			pt.expect(ready)
			pt.expectIndication(remoteRecovered)
			next := pt.msu()
			pt.resynchronise(ready, none, 1) // it has accepted one more meanwhile
			pt.expectIndication(discarded(event.Flushed, sent[2]))
			pt.expectData(next, 2, none)
		},
		"unreasonable_BSN_renumbers_nothing": func(pt *tester) {
			pt.reachRemoteOutage()
			pt.sendPacket(packet{status: processorRecovered, fsn: none, bsn: abnormalBSN})
			pt.expectNumbered(ready, none, none)
			pt.expectIndication(remoteRecovered)
			pt.staysInService()
		},
		"second_outage_waits_for_the_first_to_end": func(pt *tester) {
			pt.reachLocalOutage()
			pt.clearLPO()
			pt.expect(processorRecovered)
			pt.setLPO()
			pt.resynchronise(ready, none, none)
			pt.expect(ready, processorOutage)
			pt.recoverLocally()
			pt.staysInService()
		},
		"second_outage_may_pass_unannounced": func(pt *tester) {
			pt.reachLocalOutage()
			pt.clearLPO()
			pt.expect(processorRecovered)
			pt.setLPO()
			pt.clearLPO()
			pt.resynchronise(ready, none, none)
			pt.expect(ready)
			pt.staysInService()
		},
		"both_ends_at_once": func(pt *tester) {
			pt.reachBothInOutage()
			pt.clearLPO()
			pt.expect(processorRecovered)
			pt.block()
			pt.resynchronise(processorRecovered, none, none)
			pt.expectIndication(remoteRecovered)
			pt.resynchronise(ready, none, none)
			pt.unblock()
			pt.expect(ready, ready)
			pt.send(ready)
			pt.staysInService()
		},
	})
}

func (pt *tester) reachBothInOutage() {
	pt.reachLocalOutage()
	pt.send(processorOutage)
	pt.expectIndication(remoteOutage)
}

// A Ready does not say what it answers. Taking the wrong one for the answer to
// Processor Recovered would renumber from a stale BSN.
func TestStrayReady(t *testing.T) {
	// finish sees the IUT's recovery through after it has sent one message.
	finish := func(pt *tester) {
		pt.expectNumbered(processorRecovered, 0, pt.accepted)
		pt.resynchronise(ready, pt.accepted, 0)
		pt.expect(ready)
		pt.staysInService()
	}
	playAll(t, map[string]script{
		"that_ends_alignment": func(pt *tester) {
			pt.reachAlignedNotReady()
			pt.transmit(1)
			pt.clearLPO()
			pt.send(ready)
			pt.expectIndication(inService)
			finish(pt)
		},
		"that_data_overtook": func(pt *tester) {
			pt.reachAlignedNotReady()
			pt.sendAck(none, none)
			pt.expectIndication(inService)
			pt.transmit(1)
			pt.clearLPO()
			pt.send(ready)
			finish(pt)
		},
		"that_closes_the_peer's_recovery": func(pt *tester) {
			pt.reachBothInOutage()
			pt.recoverRemotely()
			pt.transmit(1)
			pt.clearLPO()
			pt.send(ready)
			finish(pt)
		},
		"of_both_kinds_at_once": func(pt *tester) {
			pt.reachAlignedNotReady()
			pt.send(processorOutage)
			pt.expectIndication(inService, remoteOutage)
			pt.recoverRemotely()
			pt.transmit(1)
			pt.clearLPO()
			pt.send(ready, ready)
			finish(pt)
		},
		"that_never_comes": func(pt *tester) {
			pt.reachBothInOutage()
			pt.recoverRemotely()
			pt.transmit(1)
			pt.sendAck(none, 0)
			pt.clearLPO()
			pt.expire(t7)
			finish(pt)
		},
	})
}
