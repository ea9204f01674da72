package neighbours

// Single clauses of Q.704 that the test specifications do not reach.

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// routeMany gives A more destinations than it can tell a neighbour of at once, and enters
// D after them.
func routeMany(b *bench, linksets ...string) {
	var script strings.Builder
	for _, set := range linksets {
		b.Node("A").MML("dlt-rte:dpc=%d:lsn=%s", b.Code("D"), set)
	}
	for rank, set := range linksets {
		for code := range 1000 {
			fmt.Fprintf(&script, "ent-rte:dpc=%d:lsn=%s:rc=%d\n", 0x1301+2*code, set, 10*rank)
		}
	}
	b.Node("A").MML("%s", script.String())
	for rank, set := range linksets {
		b.Node("A").MML("ent-rte:dpc=%d:lsn=%s:rc=%d", b.Code("D"), set, 10*rank)
	}
	b.Wait(5 * second)
}

var clauses = []testCase{
	newCase("7.1", "a_TFR_after_a_TFP_leaves_traffic_on_a_healthy_route", all, once(func(b *bench) { // §13.4.5
		b.Build(triangle, options{})
		b.StartTraffic("A>D")
		b.Inject("B TFP on=1-1 pc=D")
		b.Wait(2 * second)
		b.Inject("B TFR on=1-1 pc=D")
		b.Wait(2 * second)
		b.Carries("D", "2")
		b.Inject("C TFP on=2-1 pc=D")
		b.Wait(2 * second)
		b.Carries("D", "1")
	})),
	newCase("7.2", "a_lower_TFC_does_not_lower_the_level", all, once(func(b *bench) { // §13.7.3
		b.Build(triangle, options{MML: []string{"chg-net:priorities=yes"}})
		b.Inject("B TFC on=1-1 pc=D status=3")
		b.Inject("B TFC on=1-1 pc=D status=1")
		b.Wait(second)
		told := b.Node("A").Statuses
		b.Require(len(told) == 1 && told[0].Cause == mtp3.CongestedLevel3, "the user part was told %v", told)
		b.Require(b.Next("A RCT to=D", 3*second).Priority == 2, "the test is not of level 3")
	})),
	newCase("7.3", "no_point_is_told_about_itself", stp, once(func(b *bench) { // §13.3.2, §13.4.2
		b.Build(triangle, options{MML: []string{"chg-net:tfr=yes"}})
		b.Cut("1")
		b.Wait(100 * second)
		b.First("A TFR to=F pc=B")
		b.Activate("1")
		b.Settle()
		b.First("A TFA to=F pc=B")
		b.Never("A TFP|TFR|TFA to=B pc=B")
	})),
	newCase("7.4", "a_COO_after_a_time-controlled_changeover_draws_ECA", all, once(func(b *bench) { // §5.6.2
		b.Build(pair("2"), options{})
		b.StartTraffic("A<>B")
		b.Block("B", "1-1", true)
		b.Wait(3 * second)
		b.Mark()
		b.Inject("B COO on=1-2 slc=1-1 fsn=1")
		b.Wait(second)
		b.One("A ECA slc=1-1")
		b.Require(b.Status("1-1").Failures == 0, "the link failed")
		b.Block("B", "1-1", false)
		b.Wait(3 * second)
		b.Carries("B", "1")
	})),
	newCase("7.5", "a_congested_alternative_route_draws_TFR", stp, once(func(b *bench) { // §13.4.2
		b.Build(triangle, options{MML: []string{"chg-net:tfr=yes"}, Foreign: habits{"C": {PerMessage: 10 * ms}}})
		b.StartTraffic("F>D")
		b.Cut("1")
		b.Wait(5 * second)
		b.Never("A TFR")
		stream(b, "F", "D", 200)
		b.Wait(4 * second)
		b.InOrder(b.Indicated(event.LinkCongested), b.First("A TFR to=F pc=D"))
	})),
	newCase("7.6", "a_peer_that_knows_only_COO_loses_nothing", all, once(func(b *bench) {
		b.Build(pair("2"), options{Foreign: habits{"B": {ShortFSN: true}}})
		b.StartTraffic("A<>B")
		b.Cut("1-1")
		b.Wait(3 * second)
		b.Sequence("B COO7", "A COA7")
		b.Activate("1-1")
		b.Settle()
		b.FailAt("A", "1-2")
		b.Wait(3 * second)
		b.Sequence("A XCO", "A COO7", "B COA7")
		b.StopTraffic(noLoss)
	})),
	newCase("7.7", "a_peer_that_answers_nothing_keeps_its_traffic", all, once(func(b *bench) { // §5.7.2, §6.5.3
		b.Build(pair("2"), options{Foreign: habits{"B": {Mute: true}}})
		b.StartTraffic("A<>B")
		b.FailAt("A", "1-1")
		b.Wait(3 * second)
		b.Carries("B", "1-2")
		b.Activate("1-1")
		b.Settle()
		b.Carries("B", "1")
		b.StopTraffic("A<>B")
	})),
	newCase("7.11", "a_link_deleted_under_test_still_answers_an_order", all, once(func(b *bench) {
		b.Build(pair("2"), options{Down: "1-2"})
		b.StartTraffic("B>A")
		b.Withhold("B SLTA on=1-2")
		b.Activate("1-2")
		b.Await("B to use the link", 30*second, b.End("1-2", "B").Level3().Available)
		b.Wait(second)
		b.LoadLines()
		b.End("1-2", "A").Command("dact-slk", "")
		b.End("1-2", "A").Command("dlt-slk", "")
		b.Wait(second)
		b.One("A COA slc=1-2")
		b.Inject("B COO on=1-1 slc=1-2") // as if that answer had been lost
		b.Wait(100 * ms)
		b.Count(2, "A COA slc=1-2")
		b.StopTraffic(noLoss)
	})),
	newCase("7.12", "an_answer_to_a_test_that_an_outage_ended_is_no_failure", all, once(func(b *bench) { // Q.707 §2.2
		b.Build(pair("2"), options{Down: "1-2"})
		b.Delay("B SLTA on=1-2", second)
		b.Activate("1-2")
		b.AwaitInService("1-2")
		for range 2 {
			b.Block("A", "1-2", true)
			b.Wait(100 * ms)
			b.Block("A", "1-2", false)
			b.Wait(100 * ms)
		}
		b.Wait(2 * second)
		b.Available("1")
	})),
	newCase("7.13", "a_flow_follows_what_is_retrieved_from_a_deleted_route", stp, once(func(b *bench) { // §5.5
		b.Build(triangle, options{Down: "1-2"})
		b.StartTraffic("F>D")
		b.Link("1-1").Silence()
		b.Streams[0].Burst(b.Streams[0].SLSCount) // so that every flow has something to retrieve
		b.Wait(300 * ms)
		b.Node("A").MML("dlt-rte:dpc=%d:lsn=1", b.Code("D"))
		b.Wait(100 * ms)
		b.Cut("1-1")
		retrieved := b.Next("A traffic on=2-1 to=D", second)
		b.Require(b.Node("A").Point.HeldOctets() == 0, "later messages are still held at %v", retrieved.At)
		b.StopTraffic(noLoss)
	})),
	// The order is about the link's last failure, and its FSN happens to fit the new alignment.
	newCase("7.14", "a_late_order_duplicates_nothing", stp, once(func(b *bench) {
		b.Build(triangle, options{})
		b.StartTraffic("F>D")
		b.Streams[0].Stop()
		b.Wait(second)
		b.End("1-1", "A").Command("chg-slk", ":proving=emergency")
		b.Cut("1-1")
		b.Wait(100 * ms)
		b.Activate("1-1")
		b.AwaitAvailable("1-1")
		b.Wait(300 * ms)
		b.Streams[0].Burst(b.Streams[0].SLSCount)
		b.Wait(5 * ms)
		accepted, _ := b.End("1-1", "B").Level2().BSNT()
		b.Inject(fmt.Sprintf("C XCO on=2-1 from=B slc=%d fsn=%d", b.Link("1-1").SLC, accepted.Value))
		b.Wait(3 * second)
		b.StopTraffic(noLoss)
	})),
	// The flows leave linkset 1 at once, and return to its other link after T6.
	newCase("7.15", "a_flow_that_returns_to_a_linkset_does_not_overtake_itself", stp, once(func(b *bench) {
		b.Build(triangle, options{Down: "1-2"})
		b.End("1-2", "A").Command("chg-slk", ":proving=emergency")
		b.End("1-2", "B").Command("chg-slk", ":proving=emergency")
		b.End("1-1", "A").Command("chg-slk", ":tps=10:maxdelay=60")
		b.Activate("1-2")
		b.AwaitInService("1-2")
		s := b.Stream(b.Node("A"), b.Node("D"))
		s.Burst(48)
		b.Deliver("B TFP on=1-1 pc=D")
		b.Wait(100 * ms)
		b.Deliver("B TFA on=1-1 pc=D")
		b.Wait(100 * ms)
		s.Burst(48)
		b.Wait(20 * second)
		b.Require(s.Perfect(), "%v", s.Counts)
	})),
	// The simulator's seed 838164 came to this.
	newCase("7.16", "a_link_that_failed_in_its_test_still_gives_its_FSN", all, once(func(b *bench) {
		b.Build(pair("2"), options{Down: "1-2"})
		b.Withhold("B SLTA on=1-2")
		b.Activate("1-2")
		b.Next("A SLTA on=1-2", 20*second)
		b.Wait(100 * ms)
		b.Link("1-2").Silence()
		b.End("1-2", "A").Alarm()
		b.Wait(3 * second)
		b.Mark()
		b.End("1-2", "B").Alarm()
		b.Wait(second)
		b.One("A XCA|COA")
		b.Never("A ECA")
	})),
	newCase("7.17", "a_link_whose_LUA_was_lost_still_gives_its_FSN", all, once(func(b *bench) {
		b.Build(pair("2"), options{})
		b.Inhibit("A", "1-2")
		b.Wait(3 * second)
		b.Withhold("B LUA")
		b.Uninhibit("A", "1-2")
		b.Wait(5 * second)
		b.StartTraffic("B>A")
		b.Mark()
		b.FailAt("B", "1-2")
		b.Wait(3 * second)
		b.First("A XCA|COA")
		b.Never("A ECA")
		b.StopTraffic("")
	})),
	newCase("7.18", "a_link_whose_LIA_was_lost_still_gives_its_FSN", all, once(func(b *bench) {
		b.Build(pair("2"), options{})
		b.Withhold("A LIA")
		b.Inhibit("B", "1-2")
		b.Wait(8 * second)
		b.StartTraffic("B>A")
		b.Mark()
		b.FailAt("B", "1-2")
		b.Wait(3 * second)
		b.First("A XCA|COA")
		b.Never("A ECA")
		b.StopTraffic("")
	})),
	newCase("7.20", "a_link_that_only_the_peer_saw_uninhibited_still_gives_its_FSN", all, once(func(b *bench) {
		b.Build(pair("2"), options{})
		b.Inhibit("A", "1-2")
		b.Wait(3 * second)
		b.StartTraffic("B>A")
		b.Link("1-2").Silence()
		b.Delay("A LIA", 300*ms)
		b.Uninhibit("A", "1-2")
		b.Inhibit("B", "1-2")
		b.Mark()
		b.Wait(5 * second)
		b.First("A XCA|COA")
		b.Never("A ECA")
		b.StopTraffic("")
	})),
	// The answer to the first failure's order has been held up at C, and has a number that fits the second.
	newCase("7.21", "an_old_acknowledgement_through_a_third_point_loses_nothing", stp, once(func(b *bench) {
		b.Build(triangle, options{Down: "1-2"})
		for _, end := range []string{"A", "B"} {
			b.End("1-1", end).Command("chg-slk", ":proving=emergency")
		}
		b.Withhold("B XCA")
		b.Cut("1-1")
		b.Wait(100 * ms)
		b.Activate("1-1")
		b.AwaitAvailable("1-1")
		b.Wait(500 * ms)
		b.Link("1-1").Silence()
		s := b.Stream(b.Node("F"), b.Node("B"))
		s.Burst(20)
		b.Wait(100 * ms)
		b.End("1-1", "A").Alarm()
		b.Deliver("C XCA on=2-1 from=B slc=1-1 fsn=10")
		b.Wait(3 * second)
		b.Require(s.Perfect(), "%v", s.Counts)
	})),
	// Failures on its way had kept an order until its link was back, and then turned it onto that link.
	newCase("7.19", "an_order_on_the_link_that_it_names_fails_nothing", all, forEach("COO XCO ECO", func(b *bench, order string) { // §2.3.4.2 b
		b.Build(pair("2"), options{})
		b.StartTraffic("A>B B>A")
		b.Mark()
		b.Inject("B " + order + " on=1-2 slc=1-2")
		b.Wait(3 * second)
		b.Never("A COA|XCA|ECA|COO|XCO")
		b.StopTraffic("")
	})),
	// An outage leaves unacknowledged messages in a link that then carries no traffic, so no
	// changeover follows when it is taken down. The simulator's seed 700175 came to this.
	newCase("7.8", "what_an_idle_link_still_holds_is_counted", all, forEach("deactivated deleted crashed", func(b *bench, end string) {
		b.Build(pair("2"), options{})
		b.StartTraffic("A>B")
		b.Link("1-1").Silence()
		b.LoadLines()
		b.Block("A", "1-1", true)
		b.Wait(1200 * ms)
		b.Block("A", "1-1", false)
		b.Require(b.End("1-1", "A").Backlog() > 0, "the link holds nothing")
		switch end {
		case "crashed":
			b.Node("A").Crash()
		case "deleted":
			b.End("1-1", "A").Command("dact-slk", "")
			b.End("1-1", "A").Command("dlt-slk", "")
		default:
			b.End("1-1", "A").Command("dact-slk", "")
		}
		b.StopTraffic("A>B")
	})),
}

// priorities is a user part that notes those of its messages.
type priorities struct {
	laggard
	seen []msu.Priority
}

func (p *priorities) Transfer(m mtp3.Message) { p.seen = append(p.seen, m.Priority) }

var ituClauses = []testCase{
	newCase("7.9", "spare_bits_do_not_hide_a_TFP_from_screening", stp, forEach("0 1 2 3", func(b *bench, spare string) { // Q.701 §6.2
		b.Build(triangle, options{MML: []string{fmt.Sprintf("ent-scr:lsn=1:seq=1:action=deny:aftpc=%d", b.Code("D"))}})
		b.StartTraffic("F>D")
		b.Inject("B TFP on=1-1 pc=D status=" + spare)
		b.Wait(2 * second)
		b.Indicated(event.Screened)
		b.Carries("D", "1")
	})),
	newCase("7.10", "the_spare_bits_of_the_SIO_are_no_priority", stp, once(func(b *bench) { // §14.2.2, without its national option
		b.Build(star, options{Foreign: habits{"C": {PerMessage: 10 * ms}}})
		b.Alter("B traffic", func(m *mtp3wire.Message) { m.Priority = 3 })
		overloadC(b, 100)

		user := &priorities{}
		b.Require(b.Node("A").Point.Bind(msu.ISUP, user) == nil, "the user part cannot bind")
		b.Inject("B traffic on=1-1 si=5 priority=3")
		b.Wait(second)
		b.Require(slices.Equal(user.seen, []msu.Priority{0}), "the user part saw the priorities %v", user.seen)
	})),
}
