// Package m2pa_test is the conformance suite for package m2pa. TestM2PA plays
// draft-bidulock-sigtran-m2pa-test-07; the other tests cover what RFC 4165 and
// level 3 need beyond it. Where the two documents disagree the RFC prevails,
// as the draft's §1.4 allows.
//
// To run one case: go test ./tests/m2pa -run '/3.1.5_'.
package m2pa_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stpd/stpd/internal/core/level2"
)

type testCase struct {
	number, name string
	// subCases are in the draft's order, which gives them their numbers.
	subCases []subCase
}

type subCase struct {
	name   string
	script script
}

func only(s script) []subCase { return []subCase{{script: s}} }

func directions(forward, reverse script) []subCase {
	return []subCase{{"forward", forward}, {"reverse", reverse}}
}

func provings(s script) []subCase {
	return []subCase{{"with_proving", s}, {"without_proving", withoutProving(s)}}
}

func directionsAndProvings(forward, reverse script) []subCase {
	return []subCase{
		{"forward_with_proving", forward},
		{"reverse_with_proving", reverse},
		{"forward_without_proving", withoutProving(forward)},
		{"reverse_without_proving", withoutProving(reverse)},
	}
}

func withoutProving(s script) script {
	return func(pt *tester) {
		pt.configure(func(c *level2.Config) { c.Proving = level2.ProveNone })
		s(pt)
	}
}

var cases = []testCase{
	{"3.1.1", "power_up", directions(powerUpPeerFirst, powerUpIUTFirst)},
	{"3.1.2", "timer_T2", only(timerT2)},
	{"3.1.3", "timer_T3", only(timerT3)},
	{"3.1.4", "timers_T1_and_T4", only(timersT1AndT4)},
	{"3.1.5", "normal_alignment", directionsAndProvings(normalAlignment, alignmentWithFiller)},
	{"3.1.6", "alignment_ended_by_data", provings(alignmentEndedByData)},
	{"3.1.7", "alignment_during_proving", only(alignmentDuringProving)},
	{"3.1.8", "alignment_in_outage", directionsAndProvings(alignmentInLPO, alignmentInRPO)},
	{"3.1.9", "alignment_in_outage_with_data", directionsAndProvings(dataEndsAlignmentInLPO, dataEndsAlignmentInRPO)},
	{"3.1.10", "outage_cleared_before_start", provings(outageClearedBeforeStart)},
	{"3.1.11", "RPO_when_aligned_not_ready", provings(rpoWhenNotReady)},
	{"3.1.12", "stop_when_aligned_not_ready", directionsAndProvings(peerStopsWhenNotReady, stopWhenPeerNotReady)},
	{"3.1.13", "alignment_when_aligned_not_ready", provings(alignmentWhenNotReady)},
	{"3.1.14", "LPO_during_initial_alignment", only(outageDuringAlignment)},
	{"3.1.15", "LPO_when_aligned_ready", provings(outageWhenReady)},
	{"3.1.16", "timer_T1_when_aligned_not_ready", provings(timerT1WhenNotReady)},
	{"3.1.17", "proving_without_alignment", only(provingWithoutAlignment)},
	{"3.1.18", "emergency_ceased_before_start", only(emergencyCeasedBeforeStart)},
	{"3.1.19", "emergency_when_not_aligned", only(emergencyWhenNotAligned)},
	{"3.1.20", "emergency_when_aligned", only(emergencyWhenAligned)},
	{"3.1.21", "emergency_at_both_ends", only(emergencyAtBothEnds)},
	{"3.1.22", "emergency_at_the_peer", only(emergencyAtPeer)},
	{"3.1.23", "emergency_during_proving", only(emergencyDuringProving)},
	{"3.1.24", "emergency_proving_without_alignment", only(emergencyWithoutAlignment)},
	{"3.1.25", "stop_when_not_aligned", only(stopWhenNotAligned)},
	{"3.1.26", "stop_when_aligned", only(stopWhenAligned)},
	{"3.1.27", "stop_in_LPO_when_aligned_not_ready", provings(stopWhenNotReady)},
	{"3.1.28", "alignment_when_in_service", only(alignmentInService)},
	{"3.1.29", "out_of_service_when_in_service", directions(peerStopsInService, stopInService)},
	{"3.1.30", "stop_during_LPO", directions(stopInLPO, peerStopsInRPO)},
	{"3.1.31", "stop_during_RPO", directions(stopInRPO, peerStopsInLPO)},
	{"3.1.32", "stop_during_proving", directions(peerStopsInProving, stopInProving)},
	{"3.1.33", "alignment_instead_of_ready", only(alignmentInsteadOfReady)},
	{"3.1.34", "out_of_service_instead_of_ready", only(outOfServiceInsteadOfReady)},
	{"3.1.35", "outage_instead_of_ready", only(alignmentInRPO)},

	{"3.2.1", "unexpected_when_out_of_service", only(unexpectedOutOfService)},
	{"3.2.2", "unexpected_when_not_aligned", only(unexpectedNotAligned)},
	{"3.2.3", "unexpected_when_aligned", only(unexpectedAligned)},
	{"3.2.4", "unexpected_when_proving", only(unexpectedProving)},
	{"3.2.5", "unexpected_when_aligned_ready", only(unexpectedReady)},
	{"3.2.6", "unexpected_when_aligned_not_ready", only(unexpectedNotReady)},
	{"3.2.7", "unexpected_when_in_service", only(unexpectedInService)},
	{"3.2.8", "unexpected_in_outage", only(unexpectedInOutage)},

	{"3.3.1", "abort_when_aligned_ready", only(abortAfter((*tester).reachAlignedReady))},
	{"3.3.3", "abort_when_aligned_not_ready", only(abortAfter((*tester).reachAlignedNotReady))},
	{"3.3.5", "abort_when_in_service", only(abortAfter((*tester).reachInService))},
	{"3.3.7", "abort_in_outage", only(abortAfter((*tester).reachLocalOutage))},

	{"3.4.1", "outage_when_in_service", directions(localOutageWithTraffic, remoteOutageWithTraffic)},
	{"3.4.2", "RPO_during_LPO", only(rpoDuringLPO)},
	{"3.4.3", "clear_LPO_with_both_in_outage", only(clearLPOWithBothInOutage)},

	{"3.5.3", "message_too_short", only(messageTooShort)},

	{"3.8.1", "transmission_and_reception", only(transmissionAndReception)},
	{"3.8.3", "retransmission_buffer_full", only(windowFull)},
	{"3.8.4", "single_invalid_ack", only(singleInvalidAck)},
	{"3.8.5", "duplicated_FSN", only(duplicatedFSN)},
	{"3.8.9", "traffic_around_an_outage", directions(dataAroundRPO, dataAroundLPO)},
	{"3.8.10", "one_abnormal_BSN", only(oneAbnormalBSN)},
	{"3.8.11", "two_abnormal_BSNs", only(twoAbnormalBSNs)},
	{"3.8.12", "acknowledgement_overdue", []subCase{{"one_message", oneOverdue}, {"two_messages", twoOverdue}}},
	{"3.8.13", "stop_command", only(stopInService)},

	{"3.10.1", "congestion_abatement", only(congestionAbatement)},
	{"3.10.2", "timer_T7", []subCase{
		{"suspended_while_busy", t7SuspendedWhileBusy},
		{"expires_after_busy", t7ExpiresAfterBusy},
		{"stopped_after_busy", t7StoppedAfterBusy},
	}},
	{"3.10.3", "timer_T6", only(timerT6)},
}

func TestM2PA(t *testing.T) {
	var numbers []string
	for _, c := range cases {
		numbers = append(numbers, c.number)
		t.Run(c.number+"_"+c.name, c.run)
	}
	if want := applicableCases(); len(want) != 63 || !slices.Equal(numbers, want) {
		t.Errorf("the table holds %v,\nwant the 63 applicable cases %v", numbers, want)
	}
}

func (c testCase) run(t *testing.T) {
	if len(c.subCases) == 1 {
		play(t, c.subCases[0].script)
		return
	}
	for i, sub := range c.subCases {
		t.Run(fmt.Sprintf("%s.%d_%s", c.number, i+1, sub.name), func(t *testing.T) { play(t, sub.script) })
	}
}

// applicableCases lists the draft's validation tests, less 3.8.8, which its
// table marks as one although its page is empty.
func applicableCases() []string {
	var numbers []string
	add := func(group int, members ...int) {
		for _, n := range members {
			numbers = append(numbers, fmt.Sprintf("3.%d.%d", group, n))
		}
	}
	for n := range 35 {
		add(1, n+1)
	}
	add(2, 1, 2, 3, 4, 5, 6, 7, 8)
	add(3, 1, 3, 5, 7)
	add(4, 1, 2, 3)
	add(5, 3)
	add(8, 1, 3, 4, 5, 9, 10, 11, 12, 13)
	add(10, 1, 2, 3)
	return numbers
}
