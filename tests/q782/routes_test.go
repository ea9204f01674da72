package q782

// Test 9: signalling route management.

import (
	"fmt"
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

// neighbours gives the link from A to each of its neighbours in configuration D.
var neighbours = map[string]string{"B": "1-1", "C": "2-1", "F": "3-1"}

// neighbourOn gives the STP at the end of each of A's linksets there.
var neighbourOn = map[string]string{"1": "B", "2": "C"}

var otherLinkset = map[string]string{"1": "2", "2": "1"}

// transfers requires that A has sent a neighbour one TFP or TFA about each of
// some destinations, and returns them.
func transfers(b *bench, kind, neighbour, destinations string) []*acceptance.Entry {
	b.Helper()
	var sent []*acceptance.Entry
	for _, destination := range destinations {
		sent = append(sent, b.One(fmt.Sprintf("A %s on=%s to=%s pc=%c", kind, neighbours[neighbour], neighbour, destination)))
	}
	return sent
}

// suppressedForT8 has a neighbour keep sending to the destinations of some TFPs,
// and requires that each draws another only after T8.
func suppressedForT8(b *bench, neighbour string, prohibited []*acceptance.Entry) {
	b.Helper()
	responses := func(tfp *acceptance.Entry) []*acceptance.Entry {
		return b.All(fmt.Sprintf("A TFP to=%s pc=%s", neighbour, b.NameOf(tfp.Affected)))
	}
	for range 30 {
		for _, tfp := range prohibited {
			b.Inject(fmt.Sprintf("%s traffic on=%s to=%s si=5", neighbour, neighbours[neighbour], b.NameOf(tfp.Affected)))
		}
		b.Wait(50 * ms)
	}
	for _, tfp := range prohibited {
		sent := responses(tfp)
		b.Require(len(sent) == 2, "%d TFPs were sent about %s, want the first and one response", len(sent), b.NameOf(tfp.Affected))
		b.Lasted(t8, tfp.At, sent[1].At)
	}
}

// activateUntil activates a linkset, waits for a message, and lets things settle.
func activateUntil(b *bench, linkset, message string) *acceptance.Entry {
	b.Helper()
	b.Mark()
	b.Activate(linkset)
	e := b.Next(message, 30*second)
	b.Wait(3 * second)
	return e
}

// Each variation of tests 9.2.2 and 9.5.2 has linksets that stay down, one that
// fails or recovers, the destinations that depend on it, the links that then
// carry traffic to D and to E, and the points that A can reach without it.
var broadcasts = map[string]struct{ down, linkset, destinations, toD, toE, without string }{
	"linkset_2_without_1":       {"1", "2", "BCDE", "2", "2", "F"},
	"linkset_1_without_2":       {"2", "1", "BCDE", "1", "1", "F"},
	"linkset_8_without_1_and_4": {"1 4", "8", "D", "2", "2", "CEF"},
	"linkset_5_without_2_and_4": {"2 4", "5", "D", "1", "1", "BEF"},
	"linkset_1_without_4_and_8": {"4 8", "1", "BD", "1", "1 2", "CEF"},
	"linkset_2_without_4_and_5": {"4 5", "2", "CD", "2", "1 2", "BEF"},
}

const broadcastVariations = `linkset_2_without_1 linkset_1_without_2 linkset_8_without_1_and_4
	linkset_5_without_2_and_4 linkset_1_without_4_and_8 linkset_2_without_4_and_5`

var routeManagement = []testCase{
	newCase("9.1.1", "TFP_on_failure_of_normal_linkset", stp, inBothEditions(once(func(b *bench) {
		b.Build(configurationD, options{})
		b.StartTraffic(trafficD)
		b.Carries("D", "1") // 1
		b.Carries("E", "1 2")
		b.Deactivate("1-1")
		prohibited := transfers(b, "TFP", "C", "BD") // 2
		suppressedForT8(b, "C", prohibited)          // 4
		// 3. Since 1996 a point is not told about itself (§13.3.2).
		b.Count(map[bool]int{true: 1}[asPrinted(b)], "A TFA on=2-1 to=B pc=B")
		b.One("A TFA on=2-1 to=B pc=D")
		b.InOrder(prohibited[1], b.Diverted("1", "2")) // 5
		b.Carries("DE", "2")
		b.Never("A TFP pc=E") // 2
		// 6. B has no other way to F, so it loses what D sends by it at the failure.
		b.StopTraffic("D>F")
		for _, loss := range b.Stream(b.Node("D"), b.Node("F")).Losses {
			b.Require(loss.Node == "B", "%s discarded traffic from D to F: %s", loss.Node, loss.Why)
		}
	}))),
	newCase("9.1.2", "TFP_on_reception_of_a_TFP", stp, once(func(b *bench) {
		b.Build(configurationD, options{Down: "4"})
		b.StartTraffic(trafficD)
		b.Deactivate("5-1")
		b.Next("A TFP pc=D", second)
		b.Sequence("B TFP on=1-1 pc=D", "A TFP on=2-1 to=C pc=D") // 2, 3
		transfers(b, "TFA", "B", "D")
		prohibited := transfers(b, "TFP", "C", "D")
		suppressedForT8(b, "C", prohibited) // 4
		b.InOrder(prohibited[0], b.Diverted("1", "2"))
		b.Carries("D", "2")
		b.Carries("E", "1 2")
		b.Undisturbed("E") // 5
		b.StopTraffic("A>D F<>D")
	})),
	newCase("9.2.1", "broadcast_of_TFPs_on_one_failure", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		b.StartTraffic("A>F D>F E>F") // 1
		b.Carries("F", "3")
		b.Deactivate("3-1") // 2: the text says 1-1, but the figure and the purpose need 3-1
		transfers(b, "TFP", "C", "F")
		suppressedForT8(b, "B", transfers(b, "TFP", "B", "F")) // 3
		b.Accessible("BCDE")
		b.StopTraffic("A>F D>F E>F")
	})),
	newCase("9.2.2", "broadcast_of_TFPs_on_multiple_failures", stp, forEach(broadcastVariations, func(b *bench, variation string) {
		v := broadcasts[variation]
		b.Build(configurationD, options{Down: v.down})
		b.StartTraffic("A>D A>E F>D F>E")
		b.Carries("D", v.toD)
		b.Deactivate(v.linkset)
		b.Wait(200 * ms)
		prohibited := transfers(b, "TFP", "F", v.destinations) // 2
		b.Count(len(prohibited), "A TFP to=F")
		suppressedForT8(b, "F", prohibited) // 3
		b.Accessible(v.without)
		switch v.destinations {
		case "D":
			b.InOrder(b.First(neighbourOn[v.toD]+" TFP to=A pc=D"), prohibited[0]) // page 2, step 2
			b.Carries("E", v.toE)                                                  // step 4
			b.Undisturbed("E")
			b.StopTraffic("A>D F>D")
			return
		case "BD", "CD": // steps 5 and 6: what was on the failed linkset cannot be retrieved
			transfers(b, "TFP", neighbourOn[otherLinkset[v.linkset]], v.destinations)
			b.Carries("E", otherLinkset[v.linkset])
		}
		b.StopTraffic("A>D A>E F>D F>E")
	})),
	newCase("9.3", "message_for_an_inaccessible_destination", stp, []acceptance.Run{
		{Name: "page_1", Steps: func(b *bench) {
			b.Build(configurationD, options{Down: "1 4 8"})
			sent := b.Inject("F traffic on=3-1 to=D si=5") // 1
			b.Wait(100 * ms)
			response := transfers(b, "TFP", "F", "D") // 2
			b.Lasted(answerTime, sent.At, response[0].At)
			suppressedForT8(b, "F", response) // 3
			b.Never("A traffic")
		}},
		{Name: "page_2", Steps: func(b *bench) {
			b.Build(configurationD, options{Down: "1 8"})
			b.StartTraffic("A>F D>F E>F") // 1
			b.Deactivate("3-1")
			b.One("A TFP on=2-1 to=B pc=F")                        // 2
			suppressedForT8(b, "C", transfers(b, "TFP", "C", "F")) // 3
			b.StopTraffic("A>F D>F E>F")
		}},
	}),
	newCase("9.4.1", "TFA_on_recovery_of_normal_linkset", stp, once(func(b *bench) {
		b.Build(configurationD, options{Down: "1"})
		b.StartTraffic(trafficD)
		b.Carries("DE", "2") // 1
		restore(b, "1")
		transfers(b, "TFA", "C", "BD") // 2
		b.Never("A TFA pc=E")
		for _, preventive := range transfers(b, "TFP", "B", "DE") {
			b.InOrder(preventive, b.Diverted("2", "1"))
		}
		b.Carries("D", "1")
		b.Carries("E", "1 2")
		b.StopTraffic(noLoss) // 3
	})),
	newCase("9.4.2", "TFA_on_reception_of_a_TFA", stp, once(func(b *bench) {
		b.Build(configurationD, options{Down: "4 5"})
		b.StartTraffic(trafficD)
		b.Carries("D", "2")
		allowed := activateUntil(b, "5-1", "B TFA on=1-1 pc=D")                    // 2
		b.InOrder(allowed, transfers(b, "TFP", "B", "D")[0], b.Diverted("2", "1")) // 3
		transfers(b, "TFA", "C", "D")
		b.Carries("D", "1")
		b.Carries("E", "1 2")
		b.Undisturbed("E")
		b.StopTraffic(noLoss) // 4
	})),
	newCase("9.5.1", "broadcast_of_TFAs_on_one_recovery", stp, once(func(b *bench) {
		b.Build(configurationD, options{Down: "3"})
		restarted := activateUntil(b, "3", "F TRA") // 1
		b.InOrder(restarted, transfers(b, "TFA", "B", "F")[0])
		b.InOrder(restarted, transfers(b, "TFA", "C", "F")[0]) // 2
		b.StartTraffic("A>F D>F E>F")                          // 3
		b.Carries("F", "3")
		b.StopTraffic(noLoss)
	})),
	newCase("9.5.2", "broadcast_of_TFAs_for_various_reasons", stp, forEach(broadcastVariations, func(b *bench, variation string) {
		v := broadcasts[variation]
		b.Build(configurationD, options{Down: v.down + " " + v.linkset})
		if !strings.Contains(v.destinations, "E") {
			b.StartTraffic("A>E F>E") // page 2, step 1
		}
		allowed := activateUntil(b, v.linkset, "A TFA to=F pc=D")
		b.Count(len(transfers(b, "TFA", "F", v.destinations)), "A TFA to=F") // 2
		switch v.destinations {
		case "D": // page 2, step 2
			b.InOrder(b.One(neighbourOn[v.toD]+" TFA to=A pc=D"), allowed)
			b.Undisturbed("E")
		case "BD", "CD": // step 4: the other STP hears the broadcast too
			transfers(b, "TFA", neighbourOn[otherLinkset[v.linkset]], v.destinations)
		}
		b.First("A TFP pc=D to=" + neighbourOn[v.toD])
		b.Never("A TFA pc=D to=" + neighbourOn[v.toD])
		b.Accessible(v.without + v.destinations)
		b.StartTraffic("A>D A>E F>D F>E") // 3
		b.Carries("D", v.toD)
		b.Carries("E", v.toE)
		b.StopTraffic(noLoss)
	})),
	newCase("9.6", "periodic_route_set_test", all, forEach("TFA_broadcast TFA_in_response", func(b *bench, variation string) {
		withLinks(b, "1-1")
		b.Deactivate("2")
		b.Stream(b.Node("A"), b.Node("B")).Period = 100 * ms
		b.Wait(second)
		since := b.Indicated(event.RouteProhibited).At
		b.StartTraffic("A<>B") // 1
		for range 2 {          // 2, 6
			test := b.Next("A RST on=1-1 to=B pc=C", t10.Max)
			b.Lasted(t10, since, test.At)
			since = test.At
			b.Wait(second)
		}
		b.Never("B TFA")
		if variation == "TFA_in_response" { // 5
			b.Withhold("B TFA").Times(1)
		}
		b.Mark()
		b.Activate("2") // 3
		b.Next("B TFA on=1-1 pc=C", 2*t10.Max)
		if variation == "TFA_in_response" {
			b.One("A RST pc=C")
		}
		b.Wait(second)
		b.StartTraffic("A<>C") // 4
		b.Carries("BC", "1-1")
		b.Wait(t10.Max + second)
		b.Never("A RST")
		b.StopTraffic(noLoss)
	})),
	newCase("9.7", "reception_of_a_route_set_test", stp, forEach("B C", func(b *bench, tester string) { // 4
		b.Build(configurationD, options{Down: map[string]string{"B": "2 3", "C": "1 3"}[tester]})
		on := " on=" + neighbours[tester]
		b.Next(tester+" RST pc=F"+on, t10.Max) // 1
		b.Wait(second)
		b.Only("")

		b.Ignore("A TFA pc=F to=" + tester).Times(1)
		activateUntil(b, "3", "A TFA pc=F to="+tester+on) // 2
		b.Mark()
		test := b.Next(tester+" RST pc=F"+on, t10.Max) // 3
		b.Wait(second)
		b.Lasted(answerTime, test.At, transfers(b, "TFA", tester, "F")[0].At)
		b.Wait(second)
		b.StartTraffic("A>F D>F E>F")
		b.Carries("F", "3")
		b.StopTraffic(noLoss)
	})),
}
