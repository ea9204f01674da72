package q782

import (
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

func TestRecovery(t *testing.T) {
	cases := func(profile) []testCase { return recoveryCases }
	acceptance.Suite{Name: "recovery", Profiles: profiles[:1], Cases: cases}.Run(t)
}

// recoveryCases run a procedure of Q.704 late, slowly or for a second time, which Q.782 never does.
var recoveryCases = []testCase{
	newCase("R1", "restart_after_a_long_outage", sp, forEach("10s 70s", func(b *bench, v string) {
		withLinks(b, "1-1")
		b.Deactivate("2")
		b.Wait(second)
		b.Block("A", "1-1", true)
		d, err := time.ParseDuration(v)
		b.Require(err == nil, "outage length: %v", err)
		b.Wait(d)
		b.Mark()
		b.Block("A", "1-1", false)
		b.Wait(5 * second)
		for _, e := range b.Events(event.DestinationAccessible) {
			b.Require(uint32(e.Event.Code) != b.Code("C"), "C was resumed, though B cannot reach it")
		}
		b.Require(len(b.Events(event.NoTRA)) == 0, "false NoTRA")
	})),
	newCase("R2", "automatic_uninhibit_after_an_unanswered_manual_one", sp, once(func(b *bench) {
		trafficOn(b, twoLinks)
		inhibit(b, "A", "1-1")
		b.Ignore("A LUN").Times(2)
		b.Uninhibit("A", "1-1")
		b.Wait(10 * second)
		b.Withhold("B LFU") // as when B still has another way to A
		b.Cut("1-2")
		b.Wait(30 * second)
		b.First("A LUN")
	})),
	newCase("R3", "controlled_rerouting_behind_a_long_queue", sp, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 2-2 3-2"})
		b.Link("5-1").Delay = 150 * ms
		slowLine(b, "2-1")
		b.Inject("C TFP on=3-1 pc=D")
		b.Wait(second)
		b.StartTraffic("A>D")
		b.Stream(b.Node("A"), b.Node("D")).Burst(400)
		b.Inject("C TFA on=3-1 pc=D")
		b.Wait(10 * second)
		b.StopTraffic(noLoss)
	})),
	newCase("R4", "linkset_flaps_twice_where_only_A_has_a_detour", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		b.Node("B").MML("dlt-rte:dpc=%d:lsn=4", b.Code("A"))
		for range 2 {
			b.Cut("1")
			b.Wait(5 * second)
			b.Activate("1")
			b.AwaitAvailable("1")
			b.Wait(5 * second)
			b.Require(b.Node("B").Resumed[b.Node("A").Code], "B does not resume A")
		}
	})),
	newCase("R5", "changeback_behind_a_long_queue_on_another_linkset", sp, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 2-2 3-2"})
		b.Link("5-1").Delay = 150 * ms
		slowLine(b, "2-1")
		b.StartTraffic("A>D")
		b.Activate("1-1")
		b.AwaitInService("1-1")
		b.Stream(b.Node("A"), b.Node("D")).Burst(1000)
		b.Wait(10 * second)
		b.Indicated(event.NoAnswer)
		b.StopTraffic(noLoss)
	})),
}
