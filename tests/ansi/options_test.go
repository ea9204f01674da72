package ansi

// What ANSI shares with ITU's national options.

import (
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

var restriction = []testCase{
	newCase("R1", "long_failure_of_the_normal_route", stp, once(func(b *bench) {
		b.Build(mesh, options{})
		failed := b.Deactivate("1")
		restricted := b.Next("A TFR on=3-1 pc=D", t11.Max)
		b.Lasted(t11, failed, restricted.At)
		b.Never("A TFR pc=E") // which has another normal route
		b.Never("A TFR to=C pc=D")
		b.Ignore("F RSR")
		b.Mark()
		b.Inject("F RST on=3-1 pc=D")
		b.Wait(second)
		b.One("A TFR on=3-1 pc=D")

		b.Activate("1")
		b.Next("A TFA on=3-1 pc=D", 30*second)
	})),
	newCase("R2", "short_failure_of_the_normal_route", stp, once(func(b *bench) {
		b.Build(mesh, options{})
		b.Deactivate("1")
		b.Wait(10 * second)
		b.Activate("1")
		b.Wait(t11.Max)
		b.Never("A TFR")
		b.Never("A TFP|TFA to=F pc=D")
	})),
	newCase("R3", "TFR_with_an_equal_alternative", all, once(func(b *bench) {
		b.Build(mesh, options{})
		b.StartTraffic("A>E")
		b.Ignore("A RSR").Times(1)
		b.Inject("B TFR on=1-1 pc=E")
		b.Wait(3 * second)
		learnt := b.Indicated(event.RouteRestricted)
		b.Held(t6, learnt.At)
		b.Carries("E", "2")
		b.Never("A TFR")
		test := b.Next("A RSR on=1-1 pc=E", t10.Max)
		b.Lasted(t10, learnt.At, test.At)
		b.Next("B TFA on=1-1 pc=E", t10.Max+second) // B's answer to the second
		b.Wait(3 * second)
		b.Carries("E", "1 2")
		b.StopTraffic(noLoss)
	})),
	newCase("R4", "TFR_on_the_best_route", stp, once(func(b *bench) {
		b.Build(mesh, options{})
		b.StartTraffic("F>D")
		b.Ignore("A RSR")
		sent := b.Inject("B TFR on=1-1 pc=D")
		b.Wait(t18.Max + second)
		passedOn := b.All("A TFR on=3-1 pc=D")
		b.Lasted(atOnce, sent.At, b.First("A TFR on=3-1 pc=D").At)
		if b.Dialect == mtp3wire.ANSI { // one reminder, in response to traffic
			b.Lasted(t18, passedOn[0].At, b.Count(2, "A TFR on=3-1 pc=D")[1].At)
		} else {
			b.One("A TFR on=3-1 pc=D")
		}
		b.Carries("D", "1")
		b.StopTraffic(noLoss)
	})),
	newCase("R5", "answers_to_RSR", stp, once(func(b *bench) {
		b.Build(mesh, options{Down: "4 6"})
		b.Inject("F RSR on=3-1 pc=E")
		b.Inject("F RSR on=3-1 pc=D")
		b.Wait(second)
		b.Sequence("A TFA on=3-1 pc=E", "A TFP on=3-1 pc=D")
	})),
}

// overloadable gives A a slow link to C, with low thresholds.
func overloadable(b *bench) {
	b.Build(acceptance.Topology{Points: "ABC", Linksets: []string{"AB1", "AC1"}, Routes: map[string]string{"BC": "1", "CB": "2"}}, options{})
	b.Link("2-1").OctetTime = 125 * time.Microsecond
	b.End("2-1", "A").Command("chg-slk", ":window=8:onset=40:abate=20:discard1=70:onset2=80:abate2=60:discard2=110:onset3=120:abate3=100:discard3=150:discard=200")
}

func flood(b *bench, count int, priority msu.Priority) {
	for range count {
		b.Deliver(fmt.Sprintf("B traffic on=1-1 to=C si=15 priority=%d", priority))
	}
}

var priorities = []testCase{
	newCase("P1", "each_priority_has_its_discard_threshold", stp, forEach("0 1 2 3", func(b *bench, name string) {
		overloadable(b)
		priority := msu.Priority(name[0] - '0')
		flood(b, 300, priority)
		b.Count([]int{70, 110, 150, 200}[priority], "A traffic on=2-1")
		for level := 1; level <= 3; level++ {
			controls := b.All(fmt.Sprintf("A TFC on=1-1 to=B pc=C status=%d", level))
			b.Require(len(controls) > 0 == (level == int(priority)+1), "%d TFCs have status %d", len(controls), level)
		}
	})),
	newCase("P2", "levels_abate_at_their_own_thresholds", stp, once(func(b *bench) {
		overloadable(b)
		flood(b, 130, 3)
		for level, abatement := 3, []int{0, 20, 60, 100}; level > 0; level-- {
			b.Require(int(b.Status("2-1").CongestionLevel) == level, "the level is %d, want %d", b.Status("2-1").CongestionLevel, level)
			b.Await("the level to fall", 5*second, func() bool { return int(b.Status("2-1").CongestionLevel) < level })
			b.Require(b.Status("2-1").Backlog == abatement[level], "level %d abated at %d", level, b.Status("2-1").Backlog)
		}
	})),
	newCase("P3", "congestion_test_through_a_congested_link", stp, once(func(b *bench) {
		overloadable(b)
		flood(b, 90, 3)
		for _, priority := range []int{1, 1, 2} {
			b.Deliver(fmt.Sprintf("B RCT on=1-1 to=C priority=%d", priority))
		}
		b.Count(2, "A TFC on=1-1 pc=C status=2")
		b.Count(2, "A TFC")
	})),
	newCase("P4", "high_priority_survives_a_long_overload", stp, once(func(b *bench) {
		overloadable(b)
		b.Stream(b.Node("B"), b.Node("C")).Priority = 2
		b.StartTraffic("B<>C")
		for range 600 { // five times what the link can take, from a source that ignores TFC
			flood(b, 75, 0)
			b.Wait(50 * ms)
			b.Require(b.Status("2-1").Backlog < 80, "the backlog is %d", b.Status("2-1").Backlog)
		}
		b.Wait(10 * second)
		b.Require(b.Node("A").Self.Discards[event.LowPriority] > 30000, "too little was discarded to test anything")
		b.Require(len(b.Events(event.LinkUnavailable)) == 0, "a link failed")
		told(b, "B", mtp3.CongestedLevel1, mtp3.Uncongested)
		b.StopTraffic(noLoss)
	})),
}

var mates = []testCase{
	newCase("M1", "capability_point_code", stp, once(func(b *bench) {
		b.Build(mesh, options{MML: []string{fmt.Sprintf("chg-net:cpc=%d", b.Code("X"))}})
		b.Inject("F traffic on=3-1 to=X si=5")
		b.Inject("F RST on=3-1 pc=X")
		b.Wait(second)
		b.Sequence("A UPU to=F pc=X user=5", "A TFA to=F pc=X") // it was distributed, not routed
		b.Never("A TFP|traffic")
	})),
	newCase("M2", "never_from_one_C_link_to_another", stp, once(func(b *bench) {
		b.Build(mesh, options{MML: []string{"chg-ls:lsn=1:lst=c", "chg-ls:lsn=2:lst=c"}})
		b.Inject("C traffic on=2-1 to=D si=15")
		b.Inject("C RST on=2-1 pc=D")
		b.Wait(second)
		b.Never("A traffic|TFA")
		b.One("A TFP on=2-1 pc=D")
		b.Inject("C traffic on=2-1 to=F si=15")
		b.Wait(second)
		b.One("A traffic on=3-1")
	})),
	newCase("M3", "no_transfer_from_an_F_link", stp, once(func(b *bench) {
		b.Build(mesh, options{MML: []string{"chg-ls:lsn=3:lst=f"}})
		b.Inject("F traffic on=3-1 to=D si=15")
		b.Wait(second)
		b.Never("A traffic")
		b.StartTraffic("A<>F")
		b.StopTraffic(noLoss)
	})),
}
