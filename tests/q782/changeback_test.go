package q782

// Tests 4, 5 and 6: changeback, and forced and controlled rerouting.

import (
	"fmt"
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

// slowAnswers delays a point's CBAs, within T4, so that there is traffic to hold.
func slowAnswers(b *bench, point string) { b.Delay(point+" CBA", 300*ms) }

// declared requires that A has changed back to a link from exactly the given
// links: a CBD on each with a code of its own, and no traffic moved from it
// before the CBA with that code.
func declared(b *bench, restored, peer, alternatives string) {
	b.Helper()
	codes := map[uint32]bool{}
	for alternative := range strings.FieldsSeq(alternatives) {
		declaration := b.One(fmt.Sprintf("A CBD on=%s to=%s slc=%s", alternative, peer, restored))
		codes[declaration.Code] = true
		answer := b.One(fmt.Sprintf("%s CBA to=A slc=%s code=%d", peer, restored, declaration.Code))
		moved := false
		for _, m := range b.Moves() {
			if m.Previous.End.Name == alternative && m.End.Name == restored {
				b.InOrder(m.Previous, declaration, answer, m.Entry)
				moved = true
			}
		}
		b.Require(moved, "no traffic moved from %s to %s", alternative, restored)
	}
	b.Count(len(codes), "A CBD to="+peer+" slc="+restored)
	b.Require(len(codes) == len(strings.Fields(alternatives)), "changeback codes are repeated")
}

// acknowledged requires that A has answered each of a peer's CBDs for a link.
func acknowledged(b *bench, restored, peer string) {
	b.Helper()
	b.First(peer + " CBD to=A slc=" + restored)
	for _, theirs := range b.All(peer + " CBD to=A slc=" + restored) {
		b.Lasted(answerTime, theirs.At, b.One(fmt.Sprintf("A CBA to=%s slc=%s code=%d", peer, restored, theirs.Code)).At)
	}
}

// restore activates links, and waits for the changebacks.
func restore(b *bench, links string) {
	b.Helper()
	b.Mark()
	b.Activate(links)
	b.AwaitAvailable(links)
	b.Wait(3 * second)
}

// changebackForReason is test 4.10, and step 6 of test 4.1.
func changebackForReason(b *bench, reason string) {
	trafficOn(b, twoLinks)
	slowAnswers(b, "B")
	var restoreIt func()
	switch reason {
	case "alignment":
		b.Cut("1-1")
		restoreIt = b.Link("1-1").Mend
	case "end_of_processor_outage":
		b.Block("B", "1-1", true)
		restoreIt = func() { b.Block("B", "1-1", false) }
	case "management_request":
		b.Deactivate("1-1")
		restoreIt = func() { b.Activate("1-1") }
	}
	b.Wait(5 * second)
	usesLinks(b, "1-2")
	b.Mark()
	restoreIt()
	b.AwaitAvailable("1-1")
	b.Wait(3 * second)
	declared(b, "1-1", "B", "1-2")
	b.One("B CBD on=1-2 slc=1-1")
	acknowledged(b, "1-1", "B")
	usesLinks(b, twoLinks)
	b.StopTraffic(noLoss)
}

const changebackReasons = "alignment end_of_processor_outage management_request"

// repeatedDeclaration is tests 4.4, 4.5 and 13.4. It returns the second CBD.
func repeatedDeclaration(b *bench) *acceptance.Entry {
	b.Helper()
	restore(b, "1-1")
	sent := b.Count(2, "A CBD on=1-2 slc=1-1")
	b.Lasted(t4, sent[0].At, sent[1].At)
	b.InOrder(sent[1], b.Diverted("1-2", "1-1"))
	usesLinks(b, twoLinks)
	b.StopTraffic(noLoss)
	return sent[1]
}

var changeback = []testCase{
	newCase("4.1", "changeback_within_a_linkset", all, append(once(func(b *bench) {
		trafficOn(b, "1-2")
		slowAnswers(b, "B")
		restore(b, "1-1")
		declared(b, "1-1", "B", "1-2") // 3
		acknowledged(b, "1-1", "B")
		usesLinks(b, twoLinks)
		restore(b, "1-3") // 5
		declared(b, "1-3", "B", twoLinks)
		acknowledged(b, "1-3", "B")
		usesLinks(b, "1-1 1-2 1-3")
		restore(b, "1-4")
		declared(b, "1-4", "B", "1-1 1-2 1-3")
		acknowledged(b, "1-4", "B")
		usesLinks(b, fourLinks)
		b.StopTraffic(noLoss) // 4
	}), forEach(changebackReasons, changebackForReason)...)), // 6
	newCase("4.2", "additional_CBA", all, once(func(b *bench) {
		trafficOn(b, fourLinks)
		b.Inject("B CBA on=1-2 slc=1-1 code=1")
		undisturbed(b, fourLinks, "")
	})),
	newCase("4.3", "additional_CBD", all, once(func(b *bench) {
		trafficOn(b, fourLinks)
		b.Inject("B CBD on=1-2 slc=1-1 code=171")
		undisturbed(b, fourLinks, "CBA")
		b.One("A CBA on=1-X slc=1-1 code=171")
		acknowledged(b, "1-1", "B")
	})),
	newCase("4.4", "no_acknowledgement_to_first_CBD", all, once(func(b *bench) {
		trafficOn(b, "1-2")
		b.Withhold("B CBA").Times(1)
		repeatedDeclaration(b)
		answer, first := b.One("B CBA slc=1-1"), b.Diverted("1-2", "1-1")
		b.Lasted(answerTime, answer.At, first.At)
		b.NotIndicated(event.NoAnswer) // T5 was stopped
	})),
	newCase("4.5", "no_acknowledgement_of_repeat_CBD", all, once(func(b *bench) {
		trafficOn(b, "1-2")
		b.Withhold("B CBA")
		b.Held(t5, repeatedDeclaration(b).At) // 4, 6
		b.Indicated(event.NoAnswer)
	})),
	newCase("4.6", "simultaneous_changeback", all, forEach(twoLinks, func(b *bench, slower string) {
		trafficOn(b, "1-3")
		b.Delay("B CBA slc="+slower, 450*ms) // so that one answer cannot pass for both
		b.Delay("B CBA", 150*ms)
		restore(b, twoLinks)
		for link := range strings.FieldsSeq(twoLinks) { // 3
			declared(b, link, "B", "1-3")
			acknowledged(b, link, "B")
		}
		b.Diverted("1-3", twoLinks)
		usesLinks(b, "1-1 1-2 1-3")
		b.StopTraffic(noLoss) // 4
	})),
	newCase("4.7", "changeback_from_several_links", all, once(func(b *bench) {
		trafficOn(b, fourLinks)
		b.Deactivate("1-1")
		b.Wait(3 * second)
		b.EverySLS()
		slowAnswers(b, "B")
		restore(b, "1-1")
		declared(b, "1-1", "B", "1-2 1-3 1-4") // 2
		b.Diverted("1-2 1-3 1-4", "1-1")       // 3
		usesLinks(b, fourLinks)
		b.StopTraffic(noLoss) // 4
	})),
	newCase("4.8", "changeback_from_another_linkset", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 3"})
		b.StartTraffic(trafficB)
		b.Carries("DE", "2")
		slowAnswers(b, "C")
		restore(b, "3-2")
		declared(b, "3-2", "C", "2-1 2-2") // 2
		acknowledged(b, "3-2", "C")        // note 2
		b.Carries("DE", "2 3-2")           // 3
		b.Receives("2 3-2")
		b.StopTraffic(noLoss) // 4
	})),
	newCase("4.9", "changeback_from_two_linksets", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1-1"})
		b.StartTraffic("A<>D")
		b.Deactivate("1-2")
		b.Wait(3 * second)
		b.Carries("D", "2 3")
		slowAnswers(b, "D")
		restore(b, "1-2")
		declared(b, "1-2", "D", "2-1 2-2 3-1 3-2") // 2
		b.Carries("D", "1-2 2 3")                  // 3
		b.Receives("1-2")
		b.StopTraffic(noLoss) // 4
	})),
	newCase("4.10", "changeback_due_to_various_reasons", all, forEach(changebackReasons, changebackForReason)),
	newCase("4.11", "time_controlled_diversion", all, forEach("TRA no_TRA", func(b *bench, variation string) {
		b.Build(configurationB, options{Down: "1 2 4"})
		b.StartTraffic(trafficB)
		b.Carries("DE", "3")
		restarted := adjacentRestart(b, "2-1", "B", variation == "TRA") // 3, 7
		b.Never("A CBD")
		b.Diverted("3", "2-1 3") // 4
		b.Held(t3, restarted)    // 6
		b.Carries("DE", "2-1 3")
		b.Receives("2-1 3")
		b.StopTraffic(noLoss) // 5
		if variation == "TRA" {
			stopped(b, t21) // 3
		}
	})),
}

var rerouting = []testCase{
	newCase("5", "forced_rerouting", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 4"})
		b.StartTraffic(trafficB)
		b.Carries("DE", "2 3")
		b.Deactivate("6")
		b.Wait(3 * second)
		b.First("B TFP on=2-X pc=E")                     // 2
		prohibited := b.Indicated(event.RouteProhibited) // 5
		for _, e := range b.All("A traffic on=2-X to=E") {
			b.InOrder(e, prohibited)
		}
		b.Lasted(answerTime, prohibited.At, b.Diverted("2", "3").At) // 3: nothing is held
		b.Carries("E", "3")
		b.Carries("D", "2 3") // 4
		b.Receives("2 3")
		b.Undisturbed("D")
		b.StopTraffic("A>E")
	})),
	newCase("6", "controlled_rerouting", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 4 6"})
		b.StartTraffic(trafficB)
		b.Carries("E", "3")
		b.Mark()
		b.Activate("6")
		b.Next("B TFA on=2-X pc=E", 30*second) // 2
		b.Wait(3 * second)
		b.Diverted("3", "2 3")
		b.Held(t6, b.Indicated(event.RouteAllowed).At) // 4
		b.Carries("DE", "2 3")
		b.Receives("2 3")
		b.Undisturbed("D")
		b.StopTraffic(noLoss) // 3
	})),
}
