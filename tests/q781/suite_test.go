// Package q781_test is the conformance suite for package mtp2hw. TestQ781 plays
// ITU-T Q.781 (03/93); the other tests cover what it leaves out.
//
// The link is always SP A. Where a page asks for a repeat with the roles
// exchanged, the tester takes A's part and the link has to play B's.
//
// To run one case: go test ./tests/q781 -run '/^1.5_'.
package q781_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stpd/stpd/internal/core/variant"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

type script func(b *Tester)

type testCase struct {
	number, name string
	runs         []run
}

// run is one playing of a page.
type run struct {
	name    string
	profile Profile
	script  script
}

func (r run) play(t *testing.T) { r.script(New(t, r.profile)) }

func on(profile Profile, s script) []run { return []run{{"", profile, s}} }

func only(s script) []run { return on(basic, s) }

func atAAndB(atA, atB script) []run { return []run{{"at_A", basic, atA}, {"at_B", basic, atB}} }

func atBothRates(s func(timerRanges) script) []run {
	return []run{{"64k", basic, s(at64k)}, {"4.8k", slowLink, s(at4k8)}}
}

// in1993 is for a page that Q.703 of 1996 contradicts.
func in1993(runs []run) []run {
	for i := range runs {
		runs[i].name += "_edition_1993"
		runs[i].profile.Config.Edition = variant.Edition1993
	}
	return runs
}

var cases = []testCase{
	{"1.1", "power_up", atAAndB(powerUp, peerPowersUp)},
	{"1.2", "timer_T2", only(timerT2)},
	{"1.3", "timer_T3", only(timerT3)},
	{"1.4", "timers_T1_and_T4", atBothRates(timersT1AndT4)},
	{"1.5", "normal_alignment", []run{{"8_bit_status", basic, normalAlignment}, {"16_bit_status", basic, alignmentWithLongStatus}}},
	{"1.6", "alignment_ended_by_MSU", only(alignmentEndedByMSU)},
	{"1.7", "SIO_during_proving", only(sioDuringProving)},
	{"1.8", "alignment_with_PO_and_FISU", atAAndB(alignmentInLPO, alignmentInRPO)},
	{"1.9", "alignment_with_PO_and_MSU", atAAndB(msuEndsAlignmentInLPO, msuAwaitsAlignmentInRPO)},
	{"1.10", "PO_set_and_cleared_before_start", only(outageClearedBeforeStart)},
	{"1.11", "RPO_when_aligned_not_ready", only(rpoWhenNotReady)},
	{"1.12", "SIOS_when_aligned_not_ready", atAAndB(siosWhenNotReady, stopWhenPeerNotReady)},
	{"1.13", "SIO_when_aligned_not_ready", atAAndB(sioWhenNotReady, restartWhenPeerNotReady)},
	{"1.14", "LPO_during_initial_alignment", atAAndB(outageDuringAlignment, normalAlignment)},
	{"1.15", "LPO_when_aligned_ready", only(outageWhenReady)},
	{"1.16", "timer_T1_when_aligned_not_ready", only(timerT1WhenNotReady)},
	{"1.17", "no_SIO_before_normal_proving", only(normalProvingWithoutSIO)},
	{"1.18", "emergency_ceased_before_start", only(emergencyCeasedBeforeStart)},
	{"1.19", "emergency_when_not_aligned", atBothRates(emergencyWhenNotAligned)},
	{"1.20", "emergency_when_aligned", only(emergencyWhenAligned)},
	{"1.21", "emergency_at_both_ends", only(emergencyAtBothEnds)},
	{"1.22", "emergency_at_one_end", only(emergencyAtPeer)},
	{"1.23", "emergency_during_proving", atAAndB(emergencyDuringProving, peerEmergencyDuringProving)},
	{"1.24", "no_SIO_before_emergency_proving", only(emergencyProvingWithoutSIO)},
	{"1.25", "stop_when_not_aligned", only(stopWhenNotAligned)},
	{"1.26", "stop_when_aligned", only(stopWhenAligned)},
	{"1.27", "stop_when_aligned_not_ready", atAAndB(stopWhenNotReady, peerStopsWhenNotReady)},
	{"1.28", "SIO_when_in_service", only(sioInService)},
	{"1.29", "stop_when_in_service", atAAndB(stopInService, peerStopsInService)},
	{"1.30", "stop_during_LPO", atAAndB(stopInLPO, peerStopsInRPO)},
	{"1.31", "stop_during_RPO", atAAndB(stopInRPO, peerStopsInLPO)},
	{"1.32", "stop_during_proving", atAAndB(stopInProving, peerStopsInProving)},
	{"1.33", "SIO_instead_of_FISU", only(sioInsteadOfFISU)},
	{"1.34", "SIOS_instead_of_FISU", only(siosInsteadOfFISU)},
	{"1.35", "SIPO_instead_of_FISU", only(alignmentInRPO)},

	{"2.1", "unexpected_when_out_of_service", only(unexpectedOutOfService)},
	{"2.2", "unexpected_when_not_aligned", unexpectedNotAligned()},
	{"2.3", "unexpected_when_aligned", unexpectedAligned()},
	{"2.4", "unexpected_when_proving", []run{{"normal", basic, unexpectedProving}, {"emergency_stands", basic, unexpectedEmergencyProving}}},
	{"2.5", "unexpected_when_aligned_ready", unexpectedReady()},
	{"2.6", "unexpected_when_aligned_not_ready", unexpectedNotReady()},
	{"2.7", "unexpected_when_in_service", only(unexpectedInService)},
	{"2.8", "unexpected_in_processor_outage", only(unexpectedInOutage)},

	{"3.1", "break_when_aligned_ready", atAAndB(ownPathBreaks(alignedReady, FISU), peerPathBreaks(alignedReady))},
	{"3.2", "corrupt_FIBs_when_aligned_ready", only(corruptFIBs(alignedReady))},
	{"3.3", "break_when_aligned_not_ready", atAAndB(ownPathBreaks(peerNotReady, FISU), peerPathBreaks(alignedNotReady))},
	{"3.4", "corrupt_FIBs_when_aligned_not_ready", only(corruptFIBs(alignedNotReady))},
	{"3.5", "break_when_in_service", atAAndB(ownPathBreaks(inService, FISU), peerPathBreaks(inService))},
	{"3.6", "corrupt_FIBs_when_in_service", only(corruptFIBs(inService))},
	{"3.7", "break_in_processor_outage", atAAndB(ownPathBreaks(localOutage, SIPO), peerPathBreaks(localOutage))},
	{"3.8", "corrupt_FIBs_in_processor_outage", only(corruptFIBs(localOutage))},

	{"4.1", "LPO_when_in_service", only(outageWithTraffic)},
	{"4.2", "RPO_during_LPO", only(rpoDuringLPO)},
	{"4.3", "clear_LPO_with_both_in_outage", only(clearLPOWithBothInOutage)},

	{"5.1", "seven_ones_in_an_MSU", only(sevenOnesInMSU)},
	{"5.2", "unit_too_long", only(unitTooLong)},
	{"5.3", "unit_too_short", only(unitTooShort)},
	{"5.4", "flags_between_FISUs", only(flagsBetweenFISUs)},
	{"5.5", "flags_between_MSUs", only(flagsBetweenMSUs)},

	{"6.1", "error_rate_1_in_256", only(oneErrorIn256)},
	{"6.2", "error_rate_1_in_254", only(oneErrorIn254)},
	{"6.3", "consecutive_corrupt_units", only(consecutiveErrors)},
	{"6.4", "timed_break", only(timedBreak)},

	{"7.1", "errors_below_the_normal_threshold", only(provingBelowThreshold)},
	{"7.2", "errors_at_the_normal_threshold", fromThresholdUp(provingAtThreshold)},
	{"7.3", "errors_above_the_normal_threshold", fromThresholdUp(provingAboveThreshold)},
	{"7.4", "errors_at_the_emergency_threshold", provingAtEmergencyThreshold()},

	{"8.1", "MSU_transmission_and_reception", only(basicTransfer)},
	{"8.2", "negative_acknowledgement", only(negativeAcknowledgement)},
	{"8.3", "RTB_full", only(retransmissionBufferFull)},
	{"8.4", "MSU_with_erroneous_FIB", only(msuWithErroneousFIB)},
	{"8.5", "duplicated_FSN", only(duplicatedFSN)},
	{"8.6", "erroneous_retransmission_of_an_MSU", only(erroneousRetransmission)},
	{"8.7", "erroneous_retransmission_of_FISUs", only(alternatingFIBs)},
	{"8.8", "FISU_with_corrupt_FIB", only(singleCorruptFIB)},
	{"8.9", "corrupt_FIB_before_RPO", only(corruptFIBBeforeRPO)},
	{"8.10", "abnormal_BSN_in_an_MSU", only(singleAbnormalBSN)},
	{"8.11", "abnormal_BSN_in_two_FISUs", only(twoAbnormalBSNs)},
	{"8.12", "excessive_delay_of_acknowledgement", only(timerT7)},
	{"8.13", "stop_command", only(stopInService)},

	{"9.1", "MSU_transmission_and_reception", on(pcr, cyclicTransfer)},
	{"9.2", "priority_control", on(pcr, priorityControl)},
	{"9.3", "forced_retransmission_at_N1", on(pcr, forcedByN1)},
	{"9.4", "forced_retransmission_at_N2", on(pcrWithN2, forcedByN2)},
	{"9.5", "forced_retransmission_cancelled", []run{{"N1", pcr, forcedCancelled(n1, 3)}, {"N2", pcrWithN2, forcedCancelled(fitInN2, lengthForN2)}}},
	{"9.6", "forced_retransmission_repeated", on(pcr, forcedRepeated)},
	{"9.7", "MSU_transmission_during_RPO", on(pcr, cyclicDuringRPO)},
	{"9.8", "abnormal_BSN_in_an_MSU", on(pcr, cyclicSingleAbnormalBSN)},
	{"9.9", "abnormal_BSN_in_two_MSUs", on(pcr, cyclicTwoAbnormalBSNs)},
	{"9.10", "unexpected_FSN", on(pcr, unexpectedFSN)},
	{"9.11", "excessive_delay_of_acknowledgement", on(pcr, cyclicTimerT7)},
	{"9.12", "FISU_with_the_FSN_of_an_MSU", on(pcr, fisuWithNextFSN)},
	{"9.13", "stop_command", on(pcr, stopInService)},

	{"10.1", "congestion_abatement", only(congestionAbatement)},
	{"10.2", "timer_T7", []run{{"acknowledged", basic, sibRestartsT7}, {"unacknowledged", basic, t7RunsFromLastSIB}}},
	{"10.3", "timer_T6", slices.Concat(in1993(atBothRates(timerT6)), atBothRates(timerT6Since1996))},
}

func TestQ781(t *testing.T) {
	t.Parallel()
	for _, c := range cases {
		t.Run(c.number+"_"+c.name, func(t *testing.T) {
			t.Parallel()
			if len(c.runs) == 1 {
				c.runs[0].play(t)
				return
			}
			for _, r := range c.runs {
				t.Run(r.name, r.play)
			}
		})
	}
}

func TestEveryCaseIsListed(t *testing.T) {
	var want, got []string
	for group, count := range []int{35, 8, 8, 3, 5, 4, 4, 13, 13, 3} { // Q.781 §5
		for n := range count {
			want = append(want, fmt.Sprintf("%d.%d", group+1, n+1))
		}
	}
	for _, c := range cases {
		if len(c.runs) > 0 {
			got = append(got, c.number)
		}
	}
	if len(got) != 96 || !slices.Equal(got, want) {
		t.Errorf("the suite has the %d cases %v, want the 96 cases %v", len(got), got, want)
	}
}
