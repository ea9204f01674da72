package q782

// Test 7: management inhibiting.

import (
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

// inhibit has each of some points inhibit a link, as a pre-test condition.
func inhibit(b *bench, points, link string) {
	b.Helper()
	for _, point := range points {
		r := b.Inhibit(string(point), link)
		b.Wait(3 * second)
		b.Outcome(r, nil, "")
	}
	b.Inhibited(link, points)
	b.EverySLS()
	b.Mark()
}

// exchange requires one request about a link from a point, and its answer
// within the request's timer.
func exchange(b *bench, point, request, answer, about string, limit acceptance.Range) {
	b.Helper()
	sent := b.Sequence(point+" "+request+" "+about, other(point)+" "+answer+" "+about)
	b.Lasted(acceptance.Range{Name: "the answer, within " + limit.Name, Max: limit.Min}, sent[0].At, sent[1].At)
}

// repeated requires that A sent a request twice, a timer apart, and returns the second.
func repeated(b *bench, request string, timer acceptance.Range) *acceptance.Entry {
	b.Helper()
	sent := b.Count(2, request)
	b.Lasted(timer, sent[0].At, sent[1].At)
	return sent[1]
}

// withholdAnswer withholds B's first answer, or all of them.
func withholdAnswer(b *bench, answer, variation string) {
	if rule := b.Withhold("B " + answer); variation == "answered" {
		rule.Times(1)
	}
}

// timeControlled requires that link 1-1's traffic went to link 1-2 after T1.
func timeControlled(b *bench) {
	b.Helper()
	b.Diverted("1-1", "1-2")
	b.Held(t1, b.Indicated(event.LinkUnavailable).At)
	b.Never("A COO|ECO")
	usesLinks(b, "1-2")
}

// staysInhibited activates link 1-2 and requires that it aligns but is not used.
func staysInhibited(b *bench, by string) {
	b.Helper()
	b.Activate("1-2")
	b.AwaitInService("1-2")
	b.Wait(3 * second)
	b.Inhibited("1-2", by)
	usesLinks(b, "1-1")
	b.Undisturbed("BC")
	b.StopTraffic(noLoss)
}

var inhibiting = []testCase{
	newCase("7.1.1", "inhibition_of_an_available_link", all, forEach("A B", func(b *bench, point string) { // 5
		trafficOn(b, twoLinks)
		b.LoadLines()
		r := b.Inhibit(point, "1-1")
		b.Wait(5 * second)
		exchange(b, point, "LIN", "LIA", "on=1-X slc=1-1", t14) // 2
		b.Outcome(r, nil, "")
		b.InOrder(b.One(other(point)+" LIA"), b.Indicated(event.LinkUnavailable))
		timeControlled(b)         // 3
		b.Inhibited("1-1", point) // 4
		b.StopTraffic(noLoss)
	})),
	newCase("7.1.2", "inhibition_of_an_unavailable_link", all, forEach("A B", func(b *bench, point string) { // 6
		trafficOn(b, "1-1")
		r := b.Inhibit(point, "1-2")
		b.Wait(5 * second)
		exchange(b, point, "LIN", "LIA", "on=1-1 slc=1-2", t14) // 2
		b.Outcome(r, nil, "")
		b.Inhibited("1-2", point) // 3
		staysInhibited(b, point)  // 4, 5
	})),
	newCase("7.2.1", "local_reject_on_an_available_link", all, forEach("only_link other_link_inhibited", func(b *bench, variation string) {
		if variation == "only_link" {
			trafficOn(b, "1-1")
		} else { // 4
			trafficOn(b, twoLinks)
			inhibit(b, "B", "1-2")
		}
		b.Outcome(b.Inhibit("A", "1-1"), linkset.ErrDenied, "denied: last link to "+b.Written("B")) // 2
		undisturbed(b, "1-1", "")                                                                   // 3
	})),
	newCase("7.2.2", "local_reject_on_an_unavailable_link", all, once(func(b *bench) {
		withLinks(b, "")
		b.Outcome(b.Inhibit("A", "1-1"), linkset.ErrDenied, "no route to "+b.Written("B"))
		b.Wait(10 * second)
		b.Inhibited("1-1", "")
	})),
	newCase("7.2.3", "sending_of_LID", all, once(func(b *bench) {
		trafficOn(b, "1-1")
		b.Inject("B LIN on=1-1 slc=1-1")
		undisturbed(b, "1-1", "LID")                          // 4
		exchange(b, "B", "LIN", "LID", "on=1-1 slc=1-1", t14) // 2
		b.Inhibited("1-1", "")                                // 3
	})),
	newCase("7.2.4", "reception_of_LID", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Ignore("A LIN")
		r := b.Inhibit("A", "1-1")
		b.Wait(second)
		b.Inject("B LID on=1-2 slc=1-1")
		undisturbed(b, twoLinks, "LIN") // 4
		b.One("A LIN on=1-X slc=1-1")   // 2
		b.Outcome(r, linkset.ErrDenied, "denied by the peer")
		b.Inhibited("1-1", "") // 3
	})),
	newCase("7.3.1", "expiry_of_T14_on_an_available_link", all, forEach("answered unanswered", func(b *bench, variation string) {
		trafficOn(b, twoLinks)
		if rule := b.Ignore("A LIN"); variation == "answered" {
			rule.Times(1)
		}
		r := b.Inhibit("A", "1-1")
		b.Wait(10 * second)
		repeat := repeated(b, "A LIN on=1-X slc=1-1", t14) // 2, 5
		if variation == "answered" {
			b.Outcome(r, nil, "")
			b.Inhibited("1-1", "A") // 3
			b.InOrder(repeat, b.One("B LIA on=1-X slc=1-1"), b.Indicated(event.LinkUnavailable))
			timeControlled(b)
			b.StopTraffic(noLoss)
			return
		}
		b.Outcome(r, linkset.ErrNoAnswer, "no answer after T14") // 4
		b.Lasted(t14, repeat.At, r.At)
		b.Inhibited("1-1", "")
		undisturbed(b, twoLinks, "LIN")
	})),
	newCase("7.3.2", "expiry_of_T14_on_an_unavailable_link", all, forEach("answered unanswered", func(b *bench, variation string) {
		trafficOn(b, "1-1")
		if rule := b.Ignore("A LIN"); variation == "answered" {
			rule.Times(1)
		}
		r := b.Inhibit("A", "1-2")
		b.Wait(10 * second)
		repeat := repeated(b, "A LIN on=1-1 slc=1-2", t14) // 2
		if variation == "answered" {
			b.Outcome(r, nil, "")
			b.InOrder(repeat, b.One("B LIA on=1-1 slc=1-2"), b.Indicated(event.LinkInhibited)) // 3
			staysInhibited(b, "A")                                                             // 4, 5
			return
		}
		b.Outcome(r, linkset.ErrNoAnswer, "no answer after T14") // 6
		b.Lasted(t14, repeat.At, r.At)
		b.Inhibited("1-2", "")
		undisturbed(b, "1-1", "LIN")
	})),
	newCase("7.4", "additional_LIA_LID_LIN", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		inhibit(b, "A", "1-1")
		b.Inject("B LIA on=1-2 slc=1-1") // 2
		b.Inject("B LID on=1-2 slc=1-1")
		b.Wait(5 * second)
		b.Only("") // 3
		b.Inhibited("1-1", "A")
		b.Inject("B LIN on=1-2 slc=1-1") // 4
		undisturbed(b, "1-2", "LIA")     // 5
		b.One("A LIA on=1-X slc=1-1")
		b.Inhibited("1-1", "AB")
	})),
	newCase("7.5", "inhibition_asked_by_both_ends", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.LoadLines()
		r := b.Inhibit("A", "1-1")
		b.Inhibit("B", "1-1")
		b.Wait(5 * second)
		b.Sequence("A LIN on=1-X slc=1-1", "B LIN on=1-X slc=1-1", "A LIA on=1-X slc=1-1") // 2, 3
		exchange(b, "A", "LIN", "LIA", "on=1-X slc=1-1", t14)
		b.Outcome(r, nil, "")
		b.Inhibited("1-1", "AB") // 4
		timeControlled(b)
		b.StopTraffic(noLoss) // 5
	})),
}

// restartsOn requires that, after an isolation, the traffic is on the given links. The
// pages have the restart procedure come first, and §9.4.2 has none.
func restartsOn(b *bench, links string, uninhibited *acceptance.Entry) {
	b.Helper()
	resumed := b.First("A traffic on=" + strings.ReplaceAll(links, " ", "|"))
	b.InOrder(b.Indicated(event.DestinationInaccessible), uninhibited, resumed)
	if asPrinted(b) {
		b.InOrder(uninhibited, b.One("A TRA on=1-X"), resumed)
		b.InOrder(b.One("B TRA on=1-X"), resumed)
	} else {
		b.Never("A TRA|TRW")
		b.NotIndicated(event.RestartBegun)
		b.Lasted(answerTime, uninhibited.At, resumed.At)
	}
	for link := range strings.FieldsSeq(links) {
		b.Inhibited(link, "")
	}
	usesLinks(b, links)
	b.StopTraffic(trafficA)
}

// inhibitTest requires that a point sends a test message periodically.
func inhibitTest(b *bench, message string, period acceptance.Range) {
	b.Helper()
	sent := b.All(message + " on=1-X slc=1-1")
	b.Require(len(sent) >= 2, "%q was sent %d times", message, len(sent))
	if sent[0].Node.Name == "A" {
		b.Lasted(period, b.Indicated(event.LinkInhibited).At, sent[0].At)
	}
	for i := 1; i < len(sent); i++ {
		b.Lasted(period, sent[i-1].At, sent[i].At)
	}
}

// answersLLT and answersLRT send a test that does not fit A's view of link 1-1.
func answersLLT(b *bench) {
	b.Helper()
	b.Mark()
	test := b.Inject("B LLT on=1-X slc=1-1")
	b.Wait(5 * second)
	sent := b.Sequence("A LFU on=1-X slc=1-1", "B LUN on=1-X slc=1-1", "A LUA on=1-X slc=1-1")
	b.Lasted(answerTime, test.At, sent[0].At)
	b.Lasted(answerTime, sent[1].At, sent[2].At)
	b.Only("LFU|LUA")
}

func answersLRT(b *bench) {
	b.Helper()
	b.Mark()
	test := b.Inject("B LRT on=1-X slc=1-1")
	b.Wait(5 * second)
	b.Lasted(answerTime, test.At, b.Sequence("A LUN on=1-X slc=1-1", "B LUA on=1-X slc=1-1")[0].At)
	b.Only("LUN")
}

var uninhibiting = []testCase{
	newCase("7.6.1", "manual_uninhibition_with_changeback", all, forEach("A B", func(b *bench, point string) {
		trafficOn(b, twoLinks)
		inhibit(b, point, "1-1")
		if point == "B" { // 6
			b.Outcome(b.Uninhibit("A", "1-1"), linkset.ErrDenied, "only the peer")
		}
		slowAnswers(b, "B")
		r := b.Uninhibit(point, "1-1")
		b.Wait(5 * second)
		exchange(b, point, "LUN", "LUA", "on=1-2 slc=1-1", t12) // 2
		b.Count(1, "A LUN|LUA|LFU")
		b.Outcome(r, nil, "")
		b.Inhibited("1-1", "") // 3
		b.InOrder(b.One(other(point)+" LUA"), b.One("A CBD"))
		declared(b, "1-1", "B", "1-2")
		usesLinks(b, twoLinks)             // 4
		b.Indicated(event.LinkUninhibited) // 5
		b.StopTraffic(noLoss)
	})),
	newCase("7.6.2", "manual_uninhibition_without_changeback", all, forEach("A B", func(b *bench, point string) {
		trafficOn(b, "1-1")
		inhibit(b, point, "1-2")
		if point == "B" { // 5
			b.Outcome(b.Uninhibit("A", "1-2"), linkset.ErrDenied, "only the peer")
		}
		r := b.Uninhibit(point, "1-2")
		undisturbed(b, "1-1", map[string]string{"A": "LUN", "B": "LUA"}[point]) // 4
		exchange(b, point, "LUN", "LUA", "on=1-1 slc=1-2", t12)                 // 2
		b.Outcome(r, nil, "")
		b.Inhibited("1-2", "") // 3
	})),
	newCase("7.7", "expiry_of_T12", all, forEach("answered unanswered", func(b *bench, variation string) {
		trafficOn(b, twoLinks)
		inhibit(b, "A", "1-1")
		if rule := b.Ignore("A LUN"); variation == "answered" {
			rule.Times(1)
		}
		r := b.Uninhibit("A", "1-1")
		b.Wait(8 * second)
		repeat := repeated(b, "A LUN on=1-2 slc=1-1", t12) // 2, 3, 7
		if variation == "answered" {
			b.Outcome(r, nil, "")
			b.Inhibited("1-1", "") // 4
			b.InOrder(repeat, b.One("B LUA on=1-2 slc=1-1"), b.One("A CBD"))
			declared(b, "1-1", "B", "1-2")
			usesLinks(b, twoLinks) // 5
			b.StopTraffic(noLoss)
			return
		}
		b.Outcome(r, linkset.ErrNoAnswer, "no answer after T12") // 6
		b.Lasted(t12, repeat.At, b.Indicated(event.NoAnswer).At)
		b.Inhibited("1-1", "A")
		undisturbed(b, "1-2", "LUN")
	})),
	newCase("7.8", "not_possible_uninhibition", all, once(func(b *bench) {
		withLinks(b, "1-1")
		inhibit(b, "A", "1-2")
		b.Deactivate("1-1") // 1
		b.Wait(5 * second)
		b.Outcome(b.Uninhibit("A", "1-2"), linkset.ErrDenied, "no route to "+b.Written("B")) // 2
		b.Wait(5 * second)
		b.Never("A LUN")
		b.Inhibited("1-2", "A")
	})),
	newCase("7.9", "automatic_uninhibition", all, inBothEditions(forEach("answered unanswered", func(b *bench, variation string) {
		trafficOn(b, twoLinks)
		inhibit(b, "A", "1-1")
		b.Withhold("B LFU") // so that A acts by itself
		if variation == "unanswered" {
			b.Ignore("A LUN")
			b.Withhold("B TRA") // the page's B is silent
		}
		b.Cut("1-2")
		b.Wait(15 * second)
		if variation == "answered" {
			exchange(b, "A", "LUN", "LUA", "on=1-1 slc=1-1", t12) // 2
			restartsOn(b, "1-1", b.One("B LUA"))                  // 3, 4
			return
		}
		repeat := repeated(b, "A LUN on=1-1 slc=1-1", t12) // 5
		b.Lasted(t12, repeat.At, b.Indicated(event.NoAnswer).At)
		b.Inhibited("1-1", "A")
		b.Never("A traffic on=1-1")
		b.Accessible("")
		b.StopTraffic(trafficA)
	}))),
	newCase("7.10.1", "sending_of_LFU", all, inBothEditions(once(func(b *bench) {
		trafficOn(b, twoLinks)
		inhibit(b, "B", "1-2")
		b.Delay("B LUN", 300*ms) // so that it answers the LFU, and is not B's own idea
		b.Cut("1-1")
		b.Wait(15 * second)
		sent := b.Sequence("A LFU on=1-2 slc=1-2", "B LUN on=1-2 slc=1-2", "A LUA on=1-2 slc=1-2") // 2
		b.NotIndicated(event.NoAnswer)                                                             // T13 was stopped
		restartsOn(b, "1-2", sent[2])                                                              // 3, 4
	}))),
	newCase("7.10.2", "reception_of_LFU", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		inhibit(b, "A", "1-2")
		forced := b.Inject("B LFU on=1-2 slc=1-2")
		b.Wait(5 * second)
		b.Lasted(answerTime, forced.At, b.One("A LUN").At) // 2
		exchange(b, "A", "LUN", "LUA", "on=1-1 slc=1-2", t12)
		b.Inhibited("1-2", "") // 3
		b.InOrder(b.One("B LUA"), b.One("A CBD"))
		declared(b, "1-2", "B", "1-1")
		usesLinks(b, twoLinks) // 4
		b.StopTraffic(noLoss)
	})),
	newCase("7.11", "expiry_of_T13", all, inBothEditions(forEach("answered unanswered", func(b *bench, variation string) {
		trafficOn(b, twoLinks)
		inhibit(b, "B", "1-2")
		withholdAnswer(b, "LUN", variation)
		b.Cut("1-1")
		if variation == "answered" {
			b.Wait(15 * second)
			sent := repeated(b, "A LFU on=1-2 slc=1-2", t13) // 2, 6
			b.InOrder(sent, b.One("B LUN on=1-2 slc=1-2"), b.One("A LUA on=1-2 slc=1-2"))
			restartsOn(b, "1-2", b.One("A LUA")) // 3, 4
			return
		}
		b.Withhold("B TRA") // 5: B sends no TRA either
		b.Wait(70 * second)
		sent := repeated(b, "A LFU on=1-2 slc=1-2", t13)
		b.Lasted(t13, sent.At, b.Indicated(event.NoAnswer).At)
		if asPrinted(b) {
			b.Carries("BC", "1-2")
		} else { // §10.3.2 e: it is abandoned
			b.Inhibited("1-2", "B")
			b.Never("A traffic on=1-2")
		}
		b.StopTraffic(trafficA)
	}))),
	newCase("7.12", "additional_LUA_LUN_LFU", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Inject("B LUA on=1-2 slc=1-1") // 2
		b.Wait(3 * second)
		b.Only("")                       // 3
		b.Inject("B LUN on=1-2 slc=1-1") // 4
		b.Wait(3 * second)
		b.One("A LUA on=1-X slc=1-1") // 5
		b.Only("LUA")
		b.Inject("B LFU on=1-2 slc=1-1") // 6
		undisturbed(b, twoLinks, "LUA|LUN")
		b.One("A LUN on=1-X slc=1-1") // 7
	})),
	newCase("7.13", "uninhibition_at_one_side_after_test_7.5", all, forEach("A B", func(b *bench, point string) { // 5
		trafficOn(b, twoLinks)
		inhibit(b, "AB", "1-1")
		r := b.Uninhibit(point, "1-1")
		undisturbed(b, "1-2", map[string]string{"A": "LUN", "B": "LUA"}[point]) // 4
		exchange(b, point, "LUN", "LUA", "on=1-2 slc=1-1", t12)                 // 2
		b.Outcome(r, nil, "")
		b.Inhibited("1-1", other(point)) // 3
	})),
	newCase("7.14", "automatic_uninhibition_after_test_7.5", all, inBothEditions(once(func(b *bench) {
		trafficOn(b, twoLinks)
		inhibit(b, "AB", "1-1")
		b.Cut("1-2")
		b.Wait(15 * second)
		b.Sequence("B LFU on=1-1 slc=1-1", "A LUN on=1-1 slc=1-1", "B LUA on=1-1 slc=1-1") // 2, 3
		sent := b.Sequence("A LFU on=1-1 slc=1-1", "B LUN on=1-1 slc=1-1", "A LUA on=1-1 slc=1-1")
		restartsOn(b, "1-1", sent[2]) // 4
	}))),
	newCase("7.15", "automatic_uninhibition_with_two_links_inhibited", all, inBothEditions(once(func(b *bench) {
		trafficOn(b, "1-1 1-2 1-3")
		inhibit(b, "A", "1-1")
		inhibit(b, "A", "1-2")
		b.Withhold("B LFU")
		b.Cut("1-3") // 1
		b.Wait(15 * second)
		var uninhibited []string
		for link := range strings.FieldsSeq(twoLinks) { // 2: either or both
			if len(b.All("A LUN slc="+link)) > 0 {
				exchange(b, "A", "LUN", "LUA", "on=1-X slc="+link, t12)
				uninhibited = append(uninhibited, link)
			}
		}
		restartsOn(b, strings.Join(uninhibited, " "), b.First("B LUA")) // 3
	}))),
	newCase("7.16", "traffic_on_an_inhibited_link", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		inhibit(b, "A", "1-1")
		b.Divert("B traffic on=1-2", "1-1") // 2
		b.Carries("BC", "1-2")
		b.Receives("1-1")
		b.Only("")
		b.Inhibited("1-1", "A")
		b.StopTraffic(noLoss)
	})),
	newCase("7.17.1", "inhibit_test_normal_procedure", all, forEach("A B AB", func(b *bench, by string) {
		withLinks(b, fourLinks)
		for _, point := range by {
			b.Inhibit(string(point), "1-1")
		}
		b.Wait(2*t22.Max + second)
		var tests []string
		if strings.Contains(by, "A") { // page 1
			inhibitTest(b, "A LLT", t22)
			inhibitTest(b, "B LRT", t23)
			tests = append(tests, "LIN", "LLT")
		}
		if strings.Contains(by, "B") { // page 2
			inhibitTest(b, "A LRT", t23)
			inhibitTest(b, "B LLT", t22)
			tests = append(tests, "LIA", "LRT")
		}
		b.Only(strings.Join(tests, "|"))
		b.Inhibited("1-1", by)
	})),
	newCase("7.17.2", "LLT_or_LRT_on_an_uninhibited_link", all, once(func(b *bench) {
		withLinks(b, "1-1")
		answersLLT(b) // 1
		answersLRT(b) // 2
		b.Available("1-1")
	})),
	newCase("7.17.3", "LLT_on_a_link_locally_inhibited", all, once(func(b *bench) {
		withLinks(b, fourLinks)
		inhibit(b, "A", "1-1")
		answersLLT(b)
		b.Inhibited("1-1", "A")
	})),
	newCase("7.17.4", "LRT_on_a_link_remotely_inhibited", all, once(func(b *bench) {
		withLinks(b, fourLinks)
		inhibit(b, "B", "1-1")
		answersLRT(b)
		b.Inhibited("1-1", "B")
	})),
}
