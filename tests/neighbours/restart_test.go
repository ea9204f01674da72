package neighbours

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

const anyBrand = "stpd 1996 1993 none"

// outages gives B's only link two, 3 s apart, and requires that B is back promptly each time.
func outages(b *bench, lasting, backWithin time.Duration) {
	for range 2 {
		b.Block("B", "1-1", true)
		b.Wait(lasting)
		b.Block("B", "1-1", false)
		b.Wait(100 * ms)
		reach(b, "A", "B", backWithin)
		b.Wait(3 * second)
	}
}

var restarts = []testCase{
	newCase("3.1", "short_processor_outages_restart_nothing", all, forEach(anyBrand, func(b *bench, brand string) { // Q.704 §9.4.1
		b.Build(pair("1"), madeBy(brand, "B"))
		b.StartTraffic("B>A")
		outages(b, 200*ms, 100*ms)
		b.Never("A TRA|TRW")
	})),
	newCase("3.2", "long_processor_outages_each_end_in_a_prompt_restart", stp, forEach(anyBrand, func(b *bench, brand string) {
		b.Build(pair("1"), madeBy(brand, "B"))
		b.StartTraffic("B>A")
		outages(b, 3*second, 5*second)
		b.Count(2, "A TRA to=B")
	})),
	newCase("3.3", "a_forced_uninhibit_restarts_nothing", all, forEach("stpd 1996 none", func(b *bench, brand string) { // §9.4.2
		b.Build(pair("2"), madeBy(brand, "B"))
		b.StartTraffic("B>A")
		for _, links := range [][2]string{{"1-2", "1-1"}, {"1-1", "1-2"}} {
			b.Inhibit("A", links[0])
			b.Wait(2 * second)
			b.Inhibited(links[0], "A")
			b.Cut(links[1])
			b.Wait(100 * ms)
			reach(b, "A", "B", second)
			b.Activate(links[1])
			b.Settle()
			b.Never("A TRA|TRW")
		}
	})),
	// It isolates itself, and in its restart discards the LUN (§9.6.6).
	newCase("3.24", "a_neighbour_that_restarts_instead_of_uninhibiting_is_soon_back", all, once(func(b *bench) {
		b.Build(pair("2"), madeBy("1993", "B"))
		b.StartTraffic("B>A")
		b.Inhibit("A", "1-2")
		b.Wait(2 * second)
		b.Cut("1-1")
		b.Wait(100 * ms)
		reach(b, "A", "B", 8*second)
	})),
	newCase("3.4", "own_restart_ends_for_a_neighbour_that_sends_no_TRA", all, once(func(b *bench) { // §9.2.4
		b.Build(triangle, madeBy("none", "B", "C"))
		reboot(b, "A")
		b.AwaitAvailable("1")
		reach(b, "A", "D", 5*second)
		reach(b, "A", "B", 0)
	})),
	newCase("3.5", "a_neighbour_that_sends_no_TRA_is_opened_by_its_traffic", stp, once(func(b *bench) {
		b.Build(pair("1"), madeBy("none", "B"))
		b.StartTraffic("B<>F")
		b.Cut("1")
		b.Wait(5 * second)
		b.Activate("1")
		b.AwaitAvailable("1")
		reach(b, "F", "B", second)
		b.NotIndicated(event.NoTRA)
	})),
	newCase("3.6", "traffic_in_own_restart_draws_TFP,_and_then_TFA", stp, once(func(b *bench) {
		b.Build(triangle, madeBy("none", "F"))
		b.Withhold("B TRA") // so that the restart takes its time
		reboot(b, "A")
		stream(b, "F", "D", 50)
		b.Wait(12 * second)
		b.InOrder(b.First("A TFP to=F pc=D"), b.Indicated(event.RestartEnded), b.First("A TFA to=F pc=D"), b.One("A TRA to=F"))
		reach(b, "F", "D", 0)
		b.StopTraffic("F>D")
	})),
	newCase("3.7", "TRA_waits_for_the_direct_link_after_a_lost_SLTM", stp, forEach("stpd 1996", func(b *bench, brand string) { // §9.3.2
		o := madeBy(brand, "B")
		o.Down = "1-2"
		b.Build(triangle, o)
		b.Withhold("A SLTM on=1-1").Times(1)
		reboot(b, "B")
		b.AwaitAvailable("1-1")
		reach(b, "F", "B", 2*second)
		b.Wait(second)
		b.First("A TRA on=1-1 to=B")
		b.Never("A TRA on=2-1 to=B")
	})),
	newCase("3.8", "a_TRA_after_T21_is_answered", stp, forEach("1s 1h", func(b *bench, later string) { // §9.5.1
		b.Build(pair("1"), options{})
		b.Withhold("B TRA").Times(1)
		reboot(b, "B")
		b.Await("T21", 80*second, func() bool { return len(b.Events(event.NoTRA)) > 0 })
		wait, _ := time.ParseDuration(later)
		b.Wait(wait)
		b.Mark()
		b.Inject("B TRA on=1-1")
		b.Wait(second)
		b.One("A TRA on=1-1")
	})),
	newCase("3.9", "TRA_waits_for_all_four_links", stp, forEach("stpd 1996", func(b *bench, brand string) { // §9.2.1, §9.2.2
		b.Build(pair("4"), madeBy(brand, "B"))
		for i, link := range []string{"1-2", "1-3", "1-4"} {
			b.Link(link).Delay *= time.Duration(3 * (i + 1))
		}
		reboot(b, "A")
		b.Next("A TRA to=B", 5*second)
		b.Available("1")
	})),
	newCase("3.10", "a_new_linkset_to_an_accessible_point_is_no_news", stp, once(func(b *bench) {
		b.Build(triangle, options{})
		b.StartTraffic("F<>D")
		b.Node("A").MML("ent-ls:lsn=direct:apc=%d", b.Code("D"))
		b.Wait(5 * second)
		b.Never("A TFP|TFA")
		b.StopTraffic(noLoss)
	})),
	newCase("3.11", "a_TRA_on_a_new_link_is_answered_within_T19", stp, once(func(b *bench) {
		b.Build(pair("2"), options{Down: "1-2"})
		b.Inject("B TRA on=1-1")
		b.Activate("1-2")
		b.AwaitAvailable("1-2")
		b.Mark()
		b.Inject("B TRA on=1-2") // as if link 1 had failed at B alone
		b.Wait(second)
		b.First("A TRA to=B")
	})),
	// The simulator's seed 824603 came to this.
	newCase("3.23", "a_first_TRA_on_a_link_newer_than_ours_is_answered", stp, once(func(b *bench) {
		b.Build(pair("2"), options{})
		for _, end := range []string{"A", "B"} {
			b.End("1-2", end).Command("chg-slk", ":proving=emergency")
		}
		b.Withhold("B TRA|TRW")
		b.Cut("1")
		b.Wait(5 * second)
		b.Mark()
		b.Activate("1-1")
		b.Wait(300 * ms)
		b.Activate("1-2")
		b.AwaitAvailable("1")
		b.One("A TRA on=1-1")
		b.Mark()
		b.Inject("B TRA on=1-2") // as if link 1 had failed at B alone
		b.Wait(second)
		b.One("A TRA to=B")
	})),
	// B has no route to A through C, and so refuses both A's CBD and what A sends behind it.
	newCase("3.25", "a_TRA_that_was_diverted_is_sent_again_on_the_linkset", stp, once(func(b *bench) {
		b.Build(triangle, options{Down: "1-2"})
		b.Node("B").MML("dlt-rte:dpc=%d:lsn=4", b.Code("A"))
		b.Cut("1-1")
		b.Wait(5 * second)
		b.Mark()
		b.Activate("1-1")
		b.Next("B TRA on=1-1", 15*second)
		b.Wait(200 * ms)
		b.Inject("B LIN on=1-1 slc=1-1") // which B thinks better of
		b.Wait(50 * ms)
		b.Inject("B LUN on=1-1 slc=1-1")
		reach(b, "A", "B", 5*second)
	})),
	newCase("3.22", "a_TRA_after_an_outage_is_answered_within_T19", stp, once(func(b *bench) {
		b.Build(pair("2"), options{})
		b.Inject("B TRA on=1-1")
		b.Block("A", "1-2", true)
		b.Wait(2 * second)
		b.Block("A", "1-2", false)
		b.AwaitAvailable("1-2")
		b.Mark()
		b.Inject("B TRA on=1-2")
		b.Wait(second)
		b.First("A TRA to=B")
	})),
	newCase("3.18", "TRA_is_repeated_for_a_neighbour_that_began_again_unnoticed", stp, once(func(b *bench) {
		b.Build(pair("2"), options{Down: "1-2"})
		withheld := b.Withhold("B TRA")
		reboot(b, "B")
		b.Next("A TRA to=B", 40*second)
		b.Wait(2 * second)
		b.Activate("1-2")
		b.AwaitInService("1-2")
		withheld.Times(0)
		b.Mark()
		b.Inject("B TRA on=1-2")
		b.Wait(second)
		b.First("A TRA to=B")
	})),
	newCase("3.20", "a_TRA_outlasts_an_outage_that_its_sender_missed", stp, once(func(b *bench) {
		b.Build(triangle, options{Down: "1-2"})
		b.Cut("4")
		b.Link("3-1").Delay = 150 * ms // so that A's restart waits for it
		reboot(b, "A")
		b.Next("B TRA to=A", 40*second)
		b.Wait(100 * ms)
		b.NotIndicated(event.RestartEnded)
		b.Withhold("B TRA|TRW")
		b.Block("A", "1-1", true)
		reach(b, "A", "F", 40*second)
		b.Block("A", "1-1", false)
		reach(b, "A", "B", 3*second)
	})),
	newCase("3.21", "a_TFP_through_another_point_does_not_outlive_a_restart", stp, once(func(b *bench) { // §9.6.2
		b.Build(triangle, options{})
		b.Cut("1 4")
		b.Wait(5 * second)
		b.Deliver("C TFP on=2-1 from=B pc=D")
		b.Cut("2")
		b.Activate("1")
		reach(b, "A", "D", 5*second)
	})),
	newCase("3.12", "no_traffic_goes_ahead_of_its_preventive_TFP", stp, once(func(b *bench) { // §13.2.2 i
		b.Build(triangle, options{Down: "1-2"})
		routeMany(b, "1", "2")
		b.StartTraffic("F>D")
		b.Cut("1 2")
		b.Wait(5 * second)
		b.Mark()
		b.Activate("1-1")
		b.Wait(10 * second)
		b.InOrder(b.First("A TFP to=B pc=D"), b.First("A traffic to=D"))
	})),
}

var ituRestarts = []testCase{
	newCase("3.14", "a_neighbour_restarts_on_an_inhibited_link", stp, forEach("stpd 1996 none", func(b *bench, brand string) { // §9.6.6
		b.Build(pair("2"), madeBy(brand, "B"))
		b.StartTraffic("B>A")
		b.Inhibit("A", "1-1")
		b.Wait(2 * second)
		b.Cut("1-2")
		reboot(b, "B")
		reach(b, "A", "B", 6*second)
	})),
	// Cases 3.15 and 3.19, like 3.18, are of departures that docs/conformance.md gives under §9.3.
	newCase("3.15", "a_silent_neighbour_is_opened_by_another's_TFA", all, once(func(b *bench) {
		b.Build(triangle, madeBy("none", "B"))
		b.Cut("1 4")
		b.Wait(5 * second)
		b.Activate("1")
		b.Wait(5 * second)
		b.Accessible("CDF")
		b.Activate("4")
		stream(b, "B", "C", 10)
		reach(b, "A", "B", 5*second)
	})),
	newCase("3.16", "route_set_tests_do_not_keep_a_neighbour_closed", stp, once(func(b *bench) {
		b.Build(pair("1"), madeBy("none", "B"))
		reboot(b, "B")
		b.AwaitAvailable("1")
		b.StartTraffic("B>A")
		for range 5 {
			b.Deliver("B RST on=1-1 pc=F")
			b.Wait(200 * ms)
		}
		reach(b, "A", "B", 0)
	})),
	newCase("3.19", "a_neighbour_that_returns_through_another_is_sent_TFA", stp, once(func(b *bench) {
		b.Build(triangle, options{})
		b.Cut("3")
		b.Wait(3 * second)
		b.Cut("1 4")
		b.Activate("3")
		b.Wait(6 * second)
		b.Mark()
		b.Activate("4")
		b.Next("A TFA on=2-1 to=B pc=F", 10*second)
	})),
	newCase("3.17", "a_neighbour_that_remembers_a_TFP_is_sent_TFA", stp, once(func(b *bench) {
		b.Build(star, madeBy("none", "B"))
		b.StartTraffic("B>A")
		b.Cut("3")
		b.Wait(3 * second)
		b.Cut("1")
		b.Activate("3")
		b.Wait(6 * second)
		b.Activate("1")
		reach(b, "B", "F", 3*second)
	})),
	newCase("3.13", "an_end_point's_neighbour_returns_by_TFA", acceptance.EndPoint, once(func(b *bench) { // §9.3.3
		b.Build(triangle, options{})
		b.Cut("1 4")
		b.Wait(5 * second)
		b.Accessible("CDF")
		b.Activate("4")
		b.Next("C TFA to=A pc=B", 10*second)
		b.Wait(100 * ms)
		b.Accessible("BCDF")
	})),
}
