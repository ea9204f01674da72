package neighbours

import (
	"fmt"
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

// forgeries are what F can send in B's name. Each would harm B.
var forgeries = map[string]string{
	"ECO": "F ECO on=3-1 from=B slc=1-1", "LIN": "F LIN on=3-1 from=B slc=1-1", "TFP": "F TFP on=3-1 from=B pc=D", "TRA": "F TRA on=3-1 from=B",
	"TFC": "F TFC on=3-1 from=B pc=D", "UPU": "F UPU on=3-1 from=B pc=B user=8",
	// F's own word on a point that it does not lead to, and what A would pass on.
	"own_TFC": "F TFC on=3-1 pc=D", "transit": "F ECO on=3-1 from=B to=C slc=4-1",
	"unknown_transit": "F ECO on=3-1 from=X to=C slc=4-1",
	"as_A":            "F traffic on=3-1 from=A to=D si=6",
	// C leads to B, but B has a linkset of its own for these.
	"TFP_by_C": "C TFP on=2-1 from=B pc=D", "TRA_by_C": "C TRA on=2-1 from=B",
}

func refused(b *bench) uint64 { return b.Node("A").Self.Discards[event.WrongSource] }

// screenAsTheManualDoes gives a linkset the rules of docs/security.md, for F and D.
func screenAsTheManualDoes(b *bench, point, linkset string) {
	b.Node(point).MML(`ent-scr:lsn=%[1]s:seq=10:action=allow:opc=%[2]d,%[3]d:dpc=%[2]d,%[3]d:si=8
		ent-scr:lsn=%[1]s:seq=20:action=allow:si=0:aftpc=%[2]d,%[3]d
		ent-scr:lsn=%[1]s:seq=99:action=deny`, linkset, b.Code("D"), b.Code("F"))
}

var sources = []testCase{
	newCase("2.1", "a_forgery_changes_nothing", stp, forEach("ECO LIN TFP TRA TFC UPU own_TFC transit unknown_transit as_A TFP_by_C TRA_by_C", func(b *bench, kind string) {
		b.Build(triangle, options{})
		b.StartTraffic("F<>D")
		b.Wait(70 * second) // for T19
		b.Mark()
		forged := b.Inject(forgeries[kind])
		b.Wait(5 * second)
		b.Only(map[string]string{"as_A": "RCT"}[kind]) // which finds that it was no loop
		b.Count(0, fmt.Sprintf("A %s from=%s", forged.Kind, b.NameOf(forged.OPC)))
		b.Available("1")
		b.Carries("D", "1")
		b.Require(len(b.Node("A").Statuses) == 0, "A's user part was told %v", b.Node("A").Statuses)
		report := b.Indicated(event.WrongSourceRefused).Event
		b.Require(refused(b) == 1 && report.Linkset == forged.End.Linkset && uint32(report.Code) == forged.OPC,
			"%d were counted, and the report is %+v", refused(b), report)
		b.StopTraffic(noLoss)
	})),
	newCase("2.2", "srccheck_relaxes_the_check", stp, forEach("log off", func(b *bench, check string) {
		b.Build(triangle, options{MML: []string{"chg-ls:lsn=3:srccheck=" + check}})
		b.Inject(forgeries["LIN"])
		b.Wait(second)
		b.Inhibited("1-1", "B")
		b.Require(refused(b) == 0 && len(b.Events(event.WrongSourcePassed)) == strings.Count(check, "log"), "it was counted, or wrongly reported")
	})),
	newCase("2.3", "srccheck=strict_checks_user_traffic", stp, forEach("enforce strict", func(b *bench, check string) {
		b.Build(triangle, options{MML: []string{"chg-ls:lsn=3:srccheck=" + check, "chg-ls:lsn=1:srccheck=" + check}})
		b.StartTraffic("F<>D")
		for _, origin := range []string{"C", "X"} {
			b.Inject("F traffic on=3-1 to=D si=6 from=" + origin)
			b.Wait(second)
			b.Count(strings.Count(check, "enforce"), "A traffic from="+origin)
		}
		b.StopTraffic(noLoss)
	})),
	newCase("2.4", "a_flood_of_forgeries_is_counted,_and_reported_once_a_second", stp, once(func(b *bench) {
		b.Build(triangle, options{})
		for range 500 {
			b.Inject(forgeries["ECO"])
			b.Wait(5 * ms)
		}
		b.Wait(second)
		b.Require(refused(b) == 500 && len(b.Events(event.WrongSourceRefused)) == 3, "%d were counted, in %d reports", refused(b), len(b.Events(event.WrongSourceRefused)))
	})),
	newCase("2.5", "changeover_through_a_third_point", stp, forEach("unscreened screened", func(b *bench, screening string) { // Q.704 §2.3.4.2 b
		b.Build(triangle, options{Down: "1-2"})
		if screening == "screened" {
			screenAsTheManualDoes(b, "A", "1")
			screenAsTheManualDoes(b, "A", "2")
		}
		b.StartTraffic("F<>D")
		b.FailAt("A", "1-1")
		b.Wait(3 * second)
		b.Sequence("A COO on=2-1 to=B", "C COA on=2-1 from=B to=A")
		b.NotIndicated(event.NoAnswer)
		b.StopTraffic(noLoss)
	})),
	newCase("2.7", "an_order_comes_by_a_route_that_A_has_not", all, once(func(b *bench) { // Q.704 §4.2.2
		b.Build(triangle, options{Down: "1-2"})
		b.Node("A").MML("dlt-rte:dpc=%d:lsn=2", b.Code("B"))
		b.StartTraffic("D>A")
		b.Cut("1-1")
		b.Wait(3 * second)
		b.First("A COA on=2-1 to=B")
		b.StopTraffic(noLoss)
	})),
	newCase("2.8", "a_neighbour_whose_TFPs_come_another_way_is_believed", stp, once(func(b *bench) { // §13.2.1
		b.Build(triangle, options{})
		b.StartTraffic("F>D")
		b.Divert("B TFP|TFA to=A", "4-1")
		b.Cut("5")
		b.Wait(3 * second)
		b.Carries("D", "2")
		b.Activate("5")
		b.Settle()
		b.Carries("D", "1")
	})),
	newCase("2.10", "a_forged_TFP_that_is_true_earns_no_trust", stp, once(func(b *bench) {
		b.Build(triangle, options{})
		b.StartTraffic("F<>D")
		b.Cut("5")
		for range 2 {
			b.Wait(3 * second)
			b.Inject(forgeries["TFP_by_C"])
		}
		b.Wait(3 * second)
		b.Activate("5")
		b.Settle()
		b.Inject(forgeries["TFP_by_C"])
		b.Wait(3 * second)
		b.Carries("D", "1")
		b.Require(refused(b) == 3, "%d were counted", refused(b))
	})),
	newCase("2.11", "a_neighbour_that_returns_to_its_own_linkset_is_guarded_again", stp, once(func(b *bench) {
		b.Build(triangle, options{})
		b.StartTraffic("F>D")
		b.Divert("B TFP to=A", "4-1")
		b.Cut("5")
		b.Wait(3 * second)
		b.Activate("5")
		b.Settle()
		b.Inject(forgeries["TFP_by_C"])
		b.Wait(3 * second)
		b.Carries("D", "1")
	})),
	newCase("2.9", "an_inhibit_that_an_STP_forges_is_soon_lifted", stp, once(func(b *bench) {
		b.Build(triangle, options{})
		b.StartTraffic("F<>D")
		b.Inject("C LIN on=2-1 from=B slc=1-1")
		b.Wait(4 * second)
		b.Available("1")
		b.StopTraffic(noLoss)
	})),
	newCase("2.6", "a_changeover_crosses_A_under_screening", stp, once(func(b *bench) {
		b.Build(acceptance.Topology{Points: "ABC", Linksets: []string{"AB1", "AC1", "BC1"}, Routes: map[string]string{"BC": "3,1", "CB": "3,2"}}, options{})
		screenAsTheManualDoes(b, "A", "1")
		screenAsTheManualDoes(b, "A", "2")
		b.FailAt("B", "3-1")
		b.Wait(second)
		b.Sequence("A COO from=B to=C", "A COA from=C to=B")
	})),
}
