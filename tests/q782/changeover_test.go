package q782

// Test 3: changeover.

import (
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

const (
	changeoverKinds = "COO|COA|COO7|COA7|ECO|ECA"
	none            = "none"
)

// forget makes points unable to tell what link 1-1 last received, so that they
// use the emergency messages.
func forget(b *bench, points string) {
	for _, point := range points {
		b.End("1-1", string(point)).Forgetful = true
	}
}

// changedOver ends a case in which link 1-1's traffic has gone to link 1-2,
// released by a message from B.
func changedOver(b *bench, release *acceptance.Entry, lossy string) {
	b.Helper()
	first := b.Diverted("1-1", "1-2")
	b.InOrder(release, first)
	b.Lasted(answerTime, release.At, first.At)
	usesLinks(b, "1-2")
	b.Only(changeoverKinds)
	b.NotIndicated(event.NoAnswer) // T2 was stopped
	b.StopTraffic(lossy)
}

// oneSided is a changeover that one point orders and the other acknowledges.
func oneSided(b *bench, orderer, order, answer, lossy string) {
	b.Helper()
	failed := b.FailAt(orderer, "1-1")
	b.Wait(3 * second)
	sent := b.Sequence(orderer+" "+order+" on=1-2 slc=1-1", other(orderer)+" "+answer+" on=1-2 slc=1-1")
	b.Count(1, "A "+changeoverKinds)
	b.Lasted(failureResponse, failed, sent[0].At)
	b.Lasted(answerTime, sent[0].At, sent[1].At)
	changedOver(b, sent[map[string]int{"A": 1, "B": 0}[orderer]], lossy)
}

// crossed is a changeover that both points order. B's answer may be none.
func crossed(b *bench, orderOfA, orderOfB, answerOfA, answerOfB, lossy string) {
	b.Helper()
	if answerOfB == none {
		b.Withhold("B COA|ECA")
	}
	failed := b.Cut("1-1")
	b.Wait(3 * second)
	sent := b.Sequence("A "+orderOfA+" on=1-2 slc=1-1", "B "+orderOfB+" on=1-2 slc=1-1", "A "+answerOfA+" on=1-2 slc=1-1")
	b.Count(2, "A "+changeoverKinds)
	b.Lasted(failureResponse, failed, sent[0].At)
	b.Lasted(answerTime, sent[1].At, sent[2].At)
	if answerOfB != none {
		b.InOrder(sent[0], b.One("B "+answerOfB+" on=1-2 slc=1-1"))
	}
	changedOver(b, sent[1], lossy)
}

// retrieved requires that A sent elsewhere all that a link had not delivered, or
// else that it gave up the messages that the link had transmitted.
func retrieved(b *bench, link string, want bool) {
	b.Helper()
	givenUp := b.Node("A").Self.Discards[event.Unconfirmed]
	b.Require(givenUp == 0 == want && (!want || b.Resent(link) > 0), "%d messages were retrieved, and %d given up", b.Resent(link), givenUp)
}

// toAnotherLinkset is tests 3.16 and 3.18, in which the order goes through an STP.
func toAnotherLinkset(b *bench, order, link, peer, detour, lossy string) {
	b.Helper()
	if order == "ECO" {
		b.End(link, "A").Forgetful = true
	} else {
		lossy = noLoss
	}
	failed := b.FailAt("A", link)
	b.Wait(3 * second)
	sent := b.Sequence("A "+order+" on="+detour+" to="+peer+" slc="+link, peer+" COA to=A slc="+link)
	b.Lasted(failureResponse, failed, sent[0].At)
	b.Count(1, "A "+changeoverKinds)
	relayed, first := b.First("B COA on=2-X from="+peer), b.Diverted(link, "2 3")
	b.Lasted(acceptance.Range{Name: "the exchange, within T2", Max: t2.Min}, sent[0].At, relayed.At)
	b.InOrder(relayed, first)
	b.Lasted(answerTime, relayed.At, first.At)
	retrieved(b, link, true)
	if peer == "C" {
		b.Carries("DE", "2")
	} else {
		b.Carries("D", "2 3")
	}
	b.Receives("2")
	b.StopTraffic(lossy)
}

// forReason is tests 3.19 and 3.20.
func forReason(b *bench, reason string) {
	trafficOn(b, twoLinks)
	b.LoadLines()
	b.Mark()
	b.Remark("link 1-1 fails: %s", reason)
	switch reason {
	case "management_request":
		b.End("1-1", "A").Command("dact-slk", "")
	case "SIPO":
		b.Block("B", "1-1", true)
	default:
		b.End("1-1", "A").Provoke(reason)
	}
	b.Wait(10 * second)
	lost := b.Indicated(event.LinkUnavailable)
	b.Require(lost.Event.Reason.Cause == causes[reason], "A gives the reason %q", lost.Event.Reason)
	if reason == "SIPO" {
		// The test asks for a COO, but Q.704 §5.6.2 has a time-controlled changeover.
		b.Only("")
		b.Held(t1, lost.At)
	} else {
		b.Lasted(failureResponse, lost.At, b.One("A COO on=1-2 slc=1-1").At)
		b.InOrder(b.First("B COO|COA on=1-2 slc=1-1"), b.Diverted("1-1", "1-2"))
		b.Count(len(b.All("B COO")), "A COA") // as in test 3.1 or 3.2
		b.Only("COO|COA")
		b.NotIndicated(event.NoAnswer)
	}
	if reason == "T1" || reason == "T2" {
		realignmentExpires(b, reason)
	}
	usesLinks(b, "1-2")
	b.StopTraffic(noLoss)
}

// realignmentExpires follows a changeover. Level 2's T1 and T2 run only in
// alignment, so their expiry finds A with no traffic on the link and must not
// make it order another. At T1's, B has been in service, and may order one.
func realignmentExpires(b *bench, timer string) {
	b.Helper()
	limit, cause, began := notAligned, event.PeerNotAligning, b.First("B COO|COA").At
	if timer == "T1" {
		// B tests the link as soon as it hears that A is ready.
		limit, cause, began = alignedReady, event.PeerNotReady, b.First("B SLTM on=1-1").At
	}
	b.NotIndicated(event.LinkFailed)
	b.Mark()
	b.Await("the realignment to fail", limit.Max, func() bool { return b.Status("1-1").Reason.Cause != event.Aligning })
	failed := b.Indicated(event.LinkFailed)
	b.Require(failed.Event.Reason.Cause == cause, "A gives the reason %q", failed.Event.Reason)
	b.Lasted(limit, began, failed.At)
	answers := ""
	if timer == "T1" {
		order := b.Inject("B COO on=1-2 slc=1-1")
		b.Wait(second)
		b.Lasted(answerTime, order.At, b.One("A ECA on=1-2 slc=1-1").At) // the old FSN no longer holds
		answers = "ECA"
	}
	b.Wait(3 * second)
	b.Only(answers)
	b.Undisturbed("BC")
}

var causes = map[string]event.Cause{
	"management_request": event.Deactivated, "SIPO": event.RemoteOutage, "association_lost": event.ConnectionLost,
	"line_alarm": event.LineAlarm, "error_rate": event.ErrorRate, "bad_FIB": event.BadRetransmission,
	"T6": event.PeerBusy, "T7": event.NoAcknowledgement, "bad_BSN": event.BadAcknowledgement,
	"T1": event.PeerOutOfService, "T2": event.PeerOutOfService, // which begins the realignment
	"SIOS": event.PeerOutOfService, "SIO": event.PeerRealigning, "SIN": event.PeerRealigning, "SIE": event.PeerRealigning,
}

func changeover(p profile) []testCase {
	everyReason := forEach(strings.Join(p.Kind.Faults, " ")+" SIPO management_request", forReason)
	return append(changeoverProcedures,
		newCase("3.19", "changeover_due_to_various_reasons", all, everyReason),
		newCase("3.20", "changeover_as_compatibility_test", all, everyReason),
		newCase("3.21", "changeover_order_on_an_available_link", all, forEach("COO ECO", func(b *bench, order string) {
			trafficOn(b, twoLinks)
			if order == "COO" {
				oneSided(b, "B", "COO", "COA", noLoss)
				retrieved(b, "1-1", true)
			} else { // 6
				forget(b, "AB")
				oneSided(b, "B", "ECO", "ECA", trafficA)
			}
			reason := b.Indicated(event.LinkUnavailable).Event.Reason // 3
			b.Require(reason.Cause == event.ChangeoverOrdered, "A gives the reason %q", reason)
		})),
	)
}

var changeoverProcedures = []testCase{
	newCase("3.1", "changeover_initiated_at_one_side", all, forEach("A B", func(b *bench, orderer string) { // 6
		trafficOn(b, twoLinks)
		oneSided(b, orderer, "COO", "COA", noLoss)
		retrieved(b, "1-1", true)
	})),
	newCase("3.2", "changeover_initiated_at_both_ends", all, forEach("COA none", func(b *bench, answer string) { // 4
		trafficOn(b, twoLinks)
		crossed(b, "COO", "COO", "COA", answer, noLoss)
		retrieved(b, "1-1", true)
	})),
	newCase("3.3", "expiry_of_T2", all, forEach("COO ECO", func(b *bench, order string) {
		trafficOn(b, twoLinks)
		if order == "ECO" { // 6
			forget(b, "A")
		}
		b.Withhold("B COA|ECA")
		b.FailAt("A", "1-1")
		b.Wait(4 * second)
		b.Held(t2, b.One("A "+order+" on=1-2 slc=1-1").At) // 2, 3, 4
		b.Diverted("1-1", "1-2")
		usesLinks(b, "1-2")
		retrieved(b, "1-1", false)
		b.StopTraffic(trafficA) // 5
	})),
	newCase("3.4", "unreasonable_FSN", all, forEach("COA COO", func(b *bench, kind string) {
		trafficOn(b, twoLinks)
		b.Alter("B "+kind, func(m *mtp3wire.Message) { m.FSN += 64 })
		oneSided(b, map[string]string{"COA": "A", "COO": "B"}[kind], "COO", "COA", "A>B A>C") // 6
		retrieved(b, "1-1", false)                                                            // 4
		b.Indicated(event.UnreasonableFSN)                                                    // 5
	})),
	newCase("3.5", "acknowledgement_without_an_order", all, forEach("COA ECA", func(b *bench, kind string) {
		trafficOn(b, twoLinks)
		b.Inject("B " + kind + " on=1-2 slc=1-1")
		undisturbed(b, twoLinks, "")
	})),
	newCase("3.6", "additional_changeover_order", all, forEach("COO ECO", func(b *bench, order string) {
		trafficOn(b, twoLinks)
		b.Deactivate("1-1")
		b.Wait(5 * second)
		b.EverySLS()
		b.Mark()
		sent := b.Inject("B " + order + " on=1-2 slc=1-1")
		undisturbed(b, "1-2", "ECA")
		b.Lasted(answerTime, sent.At, b.One("A ECA on=1-2 slc=1-1").At)
	})),
	newCase("3.7", "emergency_changeover_COO_ECA", all, forEach("A B", func(b *bench, orderer string) {
		trafficOn(b, twoLinks)
		forget(b, other(orderer))
		oneSided(b, orderer, "COO", "ECA", trafficA)
		retrieved(b, "1-1", orderer == "B")
	})),
	newCase("3.8", "emergency_changeover_COO_ECO", all, forEach("A B", func(b *bench, orderer string) {
		trafficOn(b, twoLinks)
		forget(b, other(orderer))
		if orderer == "A" {
			crossed(b, "COO", "ECO", "COA", none, trafficA)
		} else { // 5
			crossed(b, "ECO", "COO", "ECA", "COA", trafficA)
		}
		retrieved(b, "1-1", orderer == "B")
	})),
	newCase("3.9", "emergency_changeover_ECO_COA", all, forEach("A B", func(b *bench, orderer string) {
		trafficOn(b, twoLinks)
		forget(b, orderer)
		oneSided(b, orderer, "ECO", "COA", trafficA)
		retrieved(b, "1-1", orderer == "A")
	})),
	newCase("3.10", "emergency_changeover_ECO_ECA", all, forEach("A B", func(b *bench, orderer string) {
		trafficOn(b, twoLinks)
		forget(b, "AB")
		oneSided(b, orderer, "ECO", "ECA", trafficA)
		retrieved(b, "1-1", false)
	})),
	newCase("3.11", "emergency_changeover_ECO_COO", all, forEach("A B", func(b *bench, orderer string) {
		trafficOn(b, twoLinks)
		forget(b, orderer)
		if orderer == "A" {
			crossed(b, "ECO", "COO", "ECA", none, trafficA)
		} else { // 5
			crossed(b, "COO", "ECO", "COA", "ECA", trafficA)
		}
		retrieved(b, "1-1", orderer == "A")
	})),
	newCase("3.12", "emergency_changeover_at_both_ends", all, forEach("ECA none", func(b *bench, answer string) { // 5
		trafficOn(b, twoLinks)
		forget(b, "AB")
		crossed(b, "ECO", "ECO", "ECA", answer, trafficA)
		retrieved(b, "1-1", false)
	})),
	newCase("3.13", "reactivation_during_changeover", all, forEach("failure processor_outage", func(b *bench, variation string) {
		trafficOn(b, twoLinks)
		if variation == "failure" {
			// As the test's note allows, the changeover ends and a changeback follows.
			b.Deactivate("1-1")
			b.Activate("1-1")
			b.AwaitAvailable("1-1")
			b.Wait(2 * second)
			b.Sequence("A COO on=1-2 slc=1-1", "B COA on=1-2 slc=1-1", "A CBD on=1-2 slc=1-1", "B CBA slc=1-1")
		} else {
			b.LoadLines()
			b.Block("B", "1-1", true)
			b.Wait(200 * ms)
			b.Unavailable("1-1")
			b.Block("B", "1-1", false)
			b.Wait(3 * second)
			b.Undiverted("BC") // 3
			b.Only("")
		}
		usesLinks(b, twoLinks) // 4
		b.StopTraffic(noLoss)
	})),
	newCase("3.14", "simultaneous_changeover", all, once(func(b *bench) {
		trafficOn(b, "1-1 1-2 1-3")
		b.Delay("B COA slc=1-2", 300*ms) // so that one answer cannot pass for both
		failed := b.FailAt("A", twoLinks)
		b.Wait(3 * second)
		for link := range strings.FieldsSeq(twoLinks) { // 3
			sent := b.Sequence("A COO on=1-3 slc="+link, "B COA on=1-3 slc="+link)
			b.Lasted(failureResponse, failed, sent[0].At)
			for _, m := range b.Moves() {
				if m.Previous.End.Name == link {
					b.InOrder(sent[1], m.Entry)
				}
			}
			retrieved(b, link, true)
		}
		b.Diverted(twoLinks, "1-3")
		usesLinks(b, "1-3")
		b.StopTraffic(noLoss) // 4
	})),
	newCase("3.15", "changeover_to_several_links", all, once(func(b *bench) {
		trafficOn(b, fourLinks)
		failed := b.FailAt("A", "1-1")
		b.Wait(3 * second)
		sent := b.Sequence("A COO on=1-2|1-3|1-4 slc=1-1", "B COA on=1-2|1-3|1-4 slc=1-1")
		b.Lasted(failureResponse, failed, sent[0].At)
		retrieved(b, "1-1", true)
		b.InOrder(sent[1], b.Diverted("1-1", "1-2 1-3 1-4")) // 2
		usesLinks(b, "1-2 1-3 1-4")                          // 3
		b.StopTraffic(noLoss)                                // 4
	})),
	newCase("3.16", "another_linkset_with_adjacent_point_accessible", all, forEach("COO ECO", func(b *bench, order string) {
		b.Build(configurationB, options{Down: "1 3-1"})
		b.StartTraffic(trafficB)
		b.Carries("DE", "2 3-2")
		toAnotherLinkset(b, order, "3-2", "C", "2-X", "E>A")
	})),
	newCase("3.17", "another_linkset_with_adjacent_point_inaccessible", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "4"})
		b.StartTraffic("A<>E")
		b.Carries("E", "2 3")
		failed := b.Cut("2")
		b.Wait(3 * second)
		b.Never("A COO|ECO on=3-X")
		b.Diverted("2", "3") // 3
		b.Held(t1, failed)   // 6
		b.Carries("E", "3")  // 4
		b.Receives("3")
		b.StopTraffic("A>E") // 5
	})),
	newCase("3.18", "changeover_to_two_linksets", all, forEach("COO ECO", func(b *bench, order string) {
		b.Build(configurationB, options{Down: "1-1"})
		b.StartTraffic("A<>D")
		b.Carries("D", "1-2 2 3")
		toAnotherLinkset(b, order, "1-2", "D", "2-X|3-X", "D>A")
	})),
}
