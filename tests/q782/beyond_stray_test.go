package q782

// Messages that must change nothing. Q.782 sends most of them when even a valid
// one would change nothing; here they come when one would.

import (
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
)

var strayMessages = []testCase{
	newCase("25", "changeover_acknowledgement_from_elsewhere", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Delay("B COA", 500*ms).Times(1)
		b.FailAt("A", "1-1")
		for _, about := range []string{"slc=1-1 from=X", "slc=1-1 from=C", "slc=1-2", "slc=X"} {
			b.Inject("B ECA on=1-2 " + about)
		}
		b.Wait(3 * second)
		changedOver(b, b.One("B COA slc=1-1"), noLoss)
	})),
	newCase("26", "changeover_acknowledgement_for_a_link_in_service", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Inhibit("A", "1-1")
		b.Wait(200 * ms)
		b.Inject("B ECA on=1-2 slc=1-1")
		b.Wait(3 * second)
		timeControlled(b)
		b.StopTraffic(noLoss)
	})),
	newCase("27", "changeback_acknowledgement_from_elsewhere", all, once(func(b *bench) {
		trafficOn(b, "1-2")
		b.Withhold("B CBA").Times(1)
		b.Activate("1-1")
		declaration := b.Next("A CBD", 30*second)
		for _, about := range []string{"slc=1-1 from=X", "slc=1-2", "slc=X"} {
			b.Inject(fmt.Sprintf("B CBA on=1-2 %s code=%d", about, declaration.Code))
		}
		b.Wait(3 * second)
		b.InOrder(repeated(b, "A CBD on=1-2 slc=1-1", t4), b.Diverted("1-2", "1-1"))
		b.StopTraffic(noLoss)
	})),
	newCase("28", "LIA_or_LUA_without_a_request", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		discarded(b, "B LIA on=1-2 slc=1-1")
		b.Inhibited("1-1", "")
		inhibit(b, "A", "1-1")
		discarded(b, "B LUA on=1-2 slc=1-1")
		b.Inhibited("1-1", "A")
		undisturbed(b, "1-2", "")
	})),
	newCase("29", "invalid_route_set_test_for_an_accessible_point", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		unanswered(b, "B RST on=1-1 pc=F from=X")
		for _, spare := range []string{"0", "1", "2"} {
			b.Mark()
			b.Inject("B RST on=1-1 pc=F status=" + spare)
			b.Wait(second)
			transfers(b, "TFA", "B", "F")
		}
	})),
	newCase("30", "end_point_neither_transfers_nor_advertises", sp, once(func(b *bench) {
		b.Build(configurationC, options{})
		unanswered(b, "B RST on=1-1 pc=C")
		unanswered(b, "B traffic on=1-1 to=C si=5")
		b.Never("A traffic")
		b.Deactivate("2")
		b.Wait(3 * second)
		b.Never("A TFP")
	})),
	newCase("31", "TFP_about_its_sender_or_receiver", all, forEach("A B", func(b *bench, point string) {
		trafficOn(b, "1-1")
		b.Inject("B TFP on=1-1 pc=" + point)
		undisturbed(b, "1-1", "")
	})),
	newCase("32", "link_test_for_another_point", all, once(func(b *bench) {
		withLinks(b, "1-1")
		unanswered(b, "B SLTM on=1-1 to=X")
		unanswered(b, "B SLTM on=1-1 from=C")
	})),
	newCase("33", "TRA_after_T21", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 2 4"})
		adjacentRestart(b, "2-1", "B", false)
		b.Indicated(event.NoTRA)
		b.Wait(time.Hour)
		b.Mark()
		b.Ignore("A TRA")
		b.Inject("B TRA on=2-1") // is unexpected (§9.5.1)
		b.Wait(second)
		b.One("A TRA on=2-1")
	})),
}
