package q782

// Test 10: signalling point restart.

import (
	"cmp"
	"strings"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// adjacentRestart activates the link that makes a neighbour reachable, requires
// that A waits for its TRA or else for T21, and returns when the wait ended.
func adjacentRestart(b *bench, link, neighbour string, withTRA bool) time.Duration {
	b.Helper()
	if withTRA {
		b.Delay(neighbour+" TRA on="+link, 2*second)
	} else {
		b.Withhold(neighbour + " TRA on=" + link)
	}
	// A neighbour whose restart has not ended draws no traffic toward A.
	quiet := b.Withhold(neighbour + " TFA pc=A")
	b.Mark()
	b.Activate(link)
	began := b.AwaitAvailable(link)
	b.Await(neighbour+" to be accessible", t21.Max+second, func() bool { return b.Node("A").Resumed[b.Node(neighbour).Code] })
	ended := b.Clock.Now()
	b.Never("A traffic on=" + link)
	b.Lasted(answerTime, began, b.One("A TRA on="+link).At)
	if withTRA {
		b.Lasted(answerTime, b.One(neighbour+" TRA on="+link).At, ended)
	} else {
		b.Lasted(t21, began, ended)
	}
	quiet.Times(0)
	for _, end := range b.Node(neighbour).Ends {
		if end.Far().Node.Name != "A" && end.Level3().Available() && end.Node.STP {
			b.Inject(neighbour + " TFA pc=A on=" + end.Name)
		}
	}
	b.Wait(3 * second)
	return ended
}

// restartsWith is each page of test 10.2.1. With no TRA either way, T21 must
// expire at both ends together.
func restartsWith(b *bench, link, neighbour, variation string) time.Duration {
	b.Helper()
	if variation != "no_TRA_either_way" {
		return adjacentRestart(b, link, neighbour, variation == "TRA")
	}
	b.Ignore("A TRA on=" + link)
	ended := adjacentRestart(b, link, neighbour, false)
	if len(b.EventsAt(neighbour, event.RestartEnded)) > 0 && b.Dialect != mtp3wire.ANSI {
		return ended // it was isolated, and so has run its own restart and no T21 (§9.2.4)
	}
	b.Await("T21 to expire at "+neighbour, t21.Max, func() bool { return len(b.EventsAt(neighbour, event.NoTRA)) > 0 })
	apart := b.EventsAt(neighbour, event.NoTRA)[0].At - ended
	if own := b.EventsAt(neighbour, event.RestartEnded); len(own) > 0 {
		apart -= own[0].At - b.One("A TRA on="+link).At // a point that was isolated ends its own restart first
	}
	b.Lasted(acceptance.Range{Name: "the time between the two expiries", Max: answerTime.Max}, 0, apart.Abs())
	return ended
}

// stopped ends a case in which a restart timer must not go on to expire.
func stopped(b *bench, timer acceptance.Range) {
	b.Helper()
	b.Mark()
	b.Wait(timer.Max)
	b.Only("")
	b.NotIndicated(event.NoTRA)
	b.NotIndicated(event.RestartEnded)
}

// noRestart is tests 10.1.2 and 10.2.2.
func noRestart(b *bench, link, alternatives string) {
	b.Helper()
	slowAnswers(b, "B")
	restore(b, link)
	b.Wait(t10.Max + second)
	b.Never("A TRA")
	b.Never("B TRA")
	declared(b, link, "B", alternatives)
	acknowledged(b, link, "B")
}

// startA stops A, and starts it again once its neighbours have given it up. It
// returns when its first link was in service at level 2.
func startA(b *bench, prepare func()) time.Duration {
	b.Helper()
	b.Node("A").Crash()
	b.Wait(10 * second)
	b.Begin()
	prepare()
	b.Remark("activate A")
	b.Node("A").Start()
	b.Await("a link to align", 30*second, func() bool {
		for _, end := range b.Node("A").Ends {
			if end.Level3().InService() {
				return true
			}
		}
		return false
	})
	return b.Clock.Now()
}

// Test 10.5 measures T20, which an end point runs to only if it is told to wait for
// everything. By default it finds less sufficient, as §9.2.3 lets it.
var waitForAll = []string{"chg-net:waitall=yes"}

// restartEndPoint is test 10.5.
func restartEndPoint(b *bench, variation string) {
	page, variation, _ := strings.Cut(variation, "_")
	down := map[string]string{"page1": "", "page2": "6 7"}[page]
	b.Build(configurationB, options{Down: down, MML: waitForAll})
	neighbours, toD := "BCD", "1 2 3"
	began := startA(b, func() { // 1, 2
		switch variation {
		case "all_TRAs":
			b.Delay("D TRA", 5*second)
		case "no_TRA_from_B": // 7
			b.Withhold("B TRA")
		case "no_link_1-1": // 8
			b.End("1-1", "D").Command("dact-slk", "")
			toD = "1-2 2 3"
		case "no_linkset_1": // 8: with no link to D, T20 expires
			b.End("1-1", "D").Command("dact-slk", "")
			b.End("1-2", "D").Command("dact-slk", "")
			neighbours, toD = "BC", "2 3"
		}
	})
	ended := b.Next("A TRA", t20.Max+second)
	b.Wait(15 * second)
	if variation == "all_TRAs" {
		last := b.One("D TRA to=A") // 3
		b.InOrder(b.One("B TRA to=A"), last, ended)
		b.InOrder(b.One("C TRA to=A"), ended)
		b.Lasted(answerTime, last.At, ended.At)
	} else {
		b.Lasted(t20, began, ended.At)
	}
	for _, neighbour := range neighbours { // 4
		b.Lasted(answerTime, ended.At, b.One("A TRA to="+string(neighbour)).At)
	}
	b.Never("A TFP|TFA")
	b.Lasted(answerTime, b.Indicated(event.DestinationAccessible).At, ended.At) // no traffic is let in sooner
	b.Settle()
	if page == "page2" {
		b.InOrder(b.One("B TFP to=A pc=E"), ended)
		b.InOrder(b.One("C TFP to=A pc=E"), ended)
		b.Accessible("BCD")
		b.StartTraffic("A<>D") // 5: the figure also draws traffic to E, which is cut off
	} else {
		b.StartTraffic(trafficB)
		b.Carries("E", "2 3")
	}
	b.Carries("D", toD)
	// D prefers its own linkset, and then B. E prefers C.
	in := cmp.Or(map[string]string{"no_link_1-1": "1-2", "no_linkset_1": "2"}[variation], "1")
	b.Receives(in + map[string]string{"page1": " 3"}[page])
	b.StopTraffic(noLoss)
	if variation == "all_TRAs" {
		stopped(b, t20) // 3
	}
}

// announced requires that A sent a neighbour TFPs for some destinations before
// its TRA.
func announced(b *bench, neighbour, destinations string) {
	b.Helper()
	for _, destination := range destinations {
		b.InOrder(b.First("A TFP to="+neighbour+" pc="+string(destination)), b.One("A TRA to="+neighbour))
	}
}

// defaultT18 is the manual's, as §16.8 gives none.
var defaultT18 = acceptance.Range{Name: "T18", Min: 3 * second, Max: 3 * second}

// restartWithoutTRA is step 7 of test 10.6, with a restart that runs until a timer ends it.
func restartWithoutTRA(b *bench, settings []string, limit acceptance.Range) {
	b.Build(configurationD, options{MML: settings})
	began := startA(b, func() { b.Withhold("B TRA") })
	b.AwaitAvailable("3-1")
	for b.Wait(second); len(b.All("A TRA")) == 0 && b.Clock.Now() < began+2*t20.Max; b.Wait(second) {
		b.Inject("F traffic on=3-1 to=D si=5")
		b.Inject("F traffic on=3-1 to=E si=5")
		b.Wait(100 * ms)
		b.Require(len(b.All("A traffic")) == 0 || len(b.All("A TRA")) > 0, "traffic crossed A during its restart")
	}
	b.Lasted(limit, began, b.First("A TRA").At)
	b.Accessible("BCDEF") // §9.2.4: B is not waited for any further
	b.Wait(3 * second)
	b.StartTraffic(trafficD)
	b.Carries("D", "1")
	b.Carries("E", "1 2")
	b.StopTraffic(noLoss)
}

// unexpectedTRA is test 10.7.
func unexpectedTRA(b *bench, tra, prohibited, destinations string) {
	b.Helper()
	peer := tra[:1]
	b.Wait(t19.Max) // of A's own restart (§9.2.4)
	b.Mark()
	b.Ignore("A TRA") // or the peer would find it unexpected too
	began := b.Inject(tra)
	b.Wait(second)
	announced(b, peer, prohibited) // 2
	b.Lasted(answerTime, began.At, b.One("A TRA").At)
	b.Undisturbed(destinations)
	b.Mark()
	for len(b.All("A TRA")) == 0 && b.Clock.Now() < began.At+2*t19.Max { // 3
		b.Only("")
		b.Inject(tra)
		b.Wait(500 * ms)
	}
	b.Lasted(t19, began.At, b.One("A TRA").At)
	b.Undisturbed(destinations) // 4
	b.StopTraffic(noLoss)
}

var restart = []testCase{
	newCase("10.1.1", "recovery_of_a_linkset_with_restart", sp, forEach("TRA no_TRA", func(b *bench, variation string) { // 5
		b.Build(configurationB, options{Down: "1 2 4 6"})
		b.StartTraffic(trafficB)
		b.Carries("DE", "3")                                            // 1
		restarted := adjacentRestart(b, "2-1", "B", variation == "TRA") // 2
		b.One("B TFP on=2-1 pc=C")
		b.One("B TFP on=2-1 pc=E")
		b.Held(t3, restarted) // 3
		b.Carries("D", "2-1 3")
		b.Carries("E", "3")
		b.Receives("2-1 3")
		b.Undisturbed("E")
		b.StopTraffic(noLoss) // 4
		if variation == "TRA" {
			stopped(b, t21) // 2
		}
	})),
	newCase("10.1.2", "recovery_of_a_linkset_without_restart", sp, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 2 6", Everywhere: []string{"chg-net:tfr=no"}})
		b.StartTraffic(trafficB)
		b.Carries("DE", "3")
		noRestart(b, "2-1", "3-1 3-2") // 2
		b.Never("A RST")               // 4
		b.Carries("DE", "2-1 3")
		b.StopTraffic(noLoss) // 5
	})),
	newCase("10.2.1", "recovery_of_a_linkset_at_an_STP_with_restart", stp, forEach("TRA no_TRA no_TRA_either_way", func(b *bench, variation string) { // 6
		b.Build(configurationD, options{Down: "1 3 4 6"})
		b.StartTraffic(trafficB)
		b.Carries("DE", "2")                                // 1
		restarted := restartsWith(b, "1-1", "B", variation) // 2, 3
		b.One("B TFP on=1-1 pc=C")
		b.One("B TFP on=1-1 pc=E")
		announced(b, "B", "F")
		b.Lasted(answerTime, restarted, transfers(b, "TFA", "C", "B")[0].At) // 3
		b.Held(t3, restarted)                                                // 4
		b.InOrder(transfers(b, "TFP", "B", "D")[0], b.Diverted("2", "1"))
		b.Carries("D", "1")
		b.Carries("E", "2")

		restarted = restartsWith(b, "3-1", "F", variation) // page 2
		b.Lasted(answerTime, restarted, transfers(b, "TFA", "B", "F")[0].At)
		transfers(b, "TFA", "C", "F")
		b.StartTraffic(trafficD)
		b.Carries("D", "1")
		b.Carries("E", "2")
		b.Carries("F", "3")
		b.StopTraffic(noLoss) // 5
	})),
	newCase("10.2.2", "recovery_of_a_linkset_at_an_STP_without_restart", stp, once(func(b *bench) {
		b.Build(configurationD, options{Down: "1"})
		b.StartTraffic(trafficD)
		b.Carries("DE", "2")
		noRestart(b, "1-1", "2-1") // 2
		b.Never("A RST")           // 4
		b.Carries("D", "1")        // 3
		b.Carries("E", "1 2")
		b.StopTraffic(noLoss) // 5
	})),
	newCase("10.3", "adjacent_point_accessible_via_another", sp, inBothEditions(once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 3 4 5 6"})
		b.Accessible("B")
		b.Activate("4-1") // 1
		allowed := b.Next("B TFA on=2-X pc=D", 30*second)
		b.Wait(300 * ms)
		if !asPrinted(b) { // §9.3.3: nothing waits for T21
			b.Accessible("BCDE")
			b.StartTraffic(trafficB)
			b.Carries("DE", "2")
			b.StopTraffic(noLoss)
			return
		}
		b.Accessible("BE") // 2
		b.Stream(b.Node("A"), b.Node("E")).Period = 100 * ms
		b.StartTraffic("A<>E")
		b.Carries("E", "2")
		b.Await("D to be accessible", t21.Max, func() bool { return b.Node("A").Resumed[b.Node("D").Code] })
		b.Lasted(t21, allowed.At, b.Clock.Now())
		b.Wait(second)
		b.Accessible("BCDE")
		b.StartTraffic("A<>D")
		b.Carries("DE", "2")
		b.Receives("2")
		b.StopTraffic(noLoss) // 3
	}))),
	newCase("10.4", "adjacent_point_accessible_via_another_at_an_STP", stp, once(func(b *bench) {
		b.Build(configurationD, options{Down: "1 3 4"})
		b.StartTraffic(trafficB)                                // 1
		allowed := activateUntil(b, "4-1", "C TFA on=2-1 pc=B") // 2
		b.InOrder(allowed, b.One("A TFP on=2-1 to=B pc=F"))     // 3
		b.Accessible("BCDE")
		b.Carries("DE", "2")
		b.StopTraffic(noLoss) // 4
	})),
	newCase("10.5", "restart_of_an_SP", sp, forEach(`page1_all_TRAs page1_no_TRA_from_B page1_no_link_1-1 page1_no_linkset_1
		page2_all_TRAs page2_no_TRA_from_B page2_no_link_1-1 page2_no_linkset_1`, restartEndPoint)),
	newCase("10.6", "restart_of_an_STP", stp, []acceptance.Run{
		{Name: "page_1", Steps: func(b *bench) {
			b.Build(configurationD, options{})
			startA(b, func() { b.Delay("C TRA", 2*second) }) // 1, 2
			b.AwaitAvailable("3-1")
			b.Wait(500 * ms)
			b.Inject("F TRA on=3-1")               // as the page's F is not restarting too
			b.Inject("F traffic on=3-1 to=D si=5") // 7
			b.Inject("F traffic on=3-1 to=E si=5")
			ended := b.Next("A TRA", t20.Max)
			b.Wait(5 * second)
			b.Never("A traffic")
			b.Require(b.Node("A").Self.Discards[event.Restarting] == 2, "the early traffic was not discarded")
			last := b.One("C TRA to=A") // 3
			b.InOrder(b.One("B TRA to=A"), last, ended)
			b.InOrder(b.First("F TRA to=A"), ended)
			b.Lasted(answerTime, last.At, ended.At)
			announced(b, "B", "DE") // 4
			announced(b, "C", "E")
			b.Sequence("A TFP to=F pc=D", "A TFP to=F pc=E", "A TFA to=F pc=D", "A TFA to=F pc=E", "A TRA to=F")
			b.Count(2, "A TFP to=F")
			b.StartTraffic(trafficD) // 5
			b.Carries("D", "1")
			b.Carries("E", "1 2")
			b.Carries("F", "3")
			b.StopTraffic(noLoss)
			stopped(b, t20) // 3
		}},
		{Name: "page_1_without_TRA", Steps: func(b *bench) { restartWithoutTRA(b, nil, defaultT18) }},
		{Name: "page_1_without_TRA_waiting_for_all", Steps: func(b *bench) { restartWithoutTRA(b, waitForAll, t20) }},
		{Name: "page_2", Steps: func(b *bench) {
			b.Build(configurationD, options{Down: "4"})
			began := startA(b, func() {
				b.End("2-1", "C").Command("dact-slk", "")
				b.End("1-1", "B").Command("dact-slk", "")
			})
			b.Wait(second)
			b.Activate("1-1") // 1
			ended := b.Next("A TRA", t20.Max)
			b.Lasted(defaultT18, began, ended.At)
			b.Wait(3 * second)
			b.InOrder(b.One("B TFP to=A pc=C"), b.One("B TRA to=A"), ended)
			announced(b, "B", "CDE")
			announced(b, "F", "C")
			b.Accessible("BDEF")
			b.StartTraffic(trafficD)
			b.Carries("DE", "1")
			b.StopTraffic(noLoss)
		}},
	}),
	newCase("10.7.1", "unexpected_TRA_at_an_SP", sp, once(func(b *bench) {
		trafficOn(b, "1-1")
		unexpectedTRA(b, "B TRA on=1-1", "", "BC")
	})),
	newCase("10.7.2", "unexpected_TRA_at_an_STP", stp, once(func(b *bench) {
		b.Build(configurationD, options{Down: "1 4 8"})
		b.StartTraffic("A<>E F<>E")
		unexpectedTRA(b, "C TRA on=2-1", "BDE", "EF")
	})),
}
