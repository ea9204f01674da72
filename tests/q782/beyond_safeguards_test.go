package q782

// Rules whose absence shows only under load, over time, or after a second fault.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

var safeguards = []testCase{
	newCase("34", "T8_for_an_unknown_destination", stp, once(func(b *bench) {
		withLinks(b, "1-1")
		b.Inject("B traffic on=1-1 to=X si=5")
		b.Wait(100 * ms)
		suppressedForT8(b, "B", transfers(b, "TFP", "B", "X"))
	})),
	newCase("35", "message_is_not_sent_back", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		b.Inject("B traffic on=1-1 to=D si=5")
		b.Wait(second)
		b.Never("A traffic")
		transfers(b, "TFP", "B", "D")
	})),
	newCase("36", "inhibit_tests_end_with_the_inhibit", all, forEach("A B", func(b *bench, point string) {
		withLinks(b, twoLinks)
		inhibit(b, point, "1-1")
		b.Uninhibit(point, "1-1")
		b.Wait(5 * second)
		b.Mark()
		b.Wait(max(t22.Max, t23.Max))
		b.Only("")
		b.Available(twoLinks)
	})),
	newCase("37", "inhibit_outlasts_a_failure", all, forEach("A B", func(b *bench, point string) {
		trafficOn(b, twoLinks)
		inhibit(b, point, "1-2")
		b.Cut("1-2")
		b.Wait(5 * second)
		staysInhibited(b, point)
	})),
	newCase("38", "proving_is_cut_short_when_the_last_link_fails", all, once(func(b *bench) {
		withLinks(b, "1-1")
		b.End("1-2", "B").Command("chg-slk", ":proving=normal") // so that only A asks
		b.Activate("1-2")
		b.Wait(2 * second)
		failed := b.Cut("1-1")
		b.Lasted(acceptance.Range{Name: "emergency proving", Min: 400 * ms, Max: 700 * ms}, failed, b.AwaitInService("1-2"))
	})),
	newCase("39", "overtaken_messages_are_not_retrieved", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 2-2"})
		b.Node("A").MML("chg-rte:dpc=%d:lsn=3:rc=0", b.Code("B")) // so that B may speak through C
		b.Wait(2 * second)
		b.StartTraffic("A>E")
		// The flows leave link 2-1 with messages stuck on it, and are back when it fails.
		b.Link("2-1").Silence()
		b.LoadLines()
		b.Inject("C TFP on=3-1 from=B pc=E")
		b.Wait(50 * ms)
		b.LoadLines()
		b.Inject("C TFA on=3-1 from=B pc=E")
		b.Inject("C TFP on=3-1 pc=E")
		b.Wait(50 * ms)
		b.Inject("C TFA on=3-1 pc=E")
		b.Wait(50 * ms)
		b.End("2-1", "A").Alarm()
		b.Wait(5 * second)
		b.One("A COO slc=2-1")
		b.Require(b.Node("A").Self.Discards[event.Stale] > 0, "no message was overtaken")
		b.StopTraffic("A>E")
	})),
	newCase("40", "preventive_TFP_goes_ahead_of_held_traffic", stp, once(func(b *bench) {
		b.Build(configurationD, options{Down: "1"})
		b.StartTraffic(trafficD)
		slowAnswers(b, "B")
		b.Activate("1")
		b.AwaitAvailable("1")
		b.LoadLines()
		b.Wait(3 * second)
		for _, preventive := range transfers(b, "TFP", "B", "DE") {
			b.InOrder(preventive, b.First("A traffic on=1-1"))
		}
		b.StopTraffic(noLoss)
	})),
	newCase("41", "long_outage_leaves_no_old_messages", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Link("1-1").Delay = 300 * ms // so that messages go on arriving well into the outage
		b.Wait(second)
		b.Block("A", "1-1", true)
		b.Wait(5 * second)
		b.Block("A", "1-1", false)
		b.Wait(5 * second)
		usesLinks(b, twoLinks)
		b.StopTraffic(trafficA)
	})),
	newCase("42", "CBA_lost_with_its_link", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Inject("B CBD on=1-2 slc=1-1 code=171")
		b.Next("A CBA on=1-2", second)
		b.Link("1-2").Cut()
		b.Wait(3 * second)
		b.One("A CBA on=1-1 slc=1-1 code=171")
		b.StopTraffic(noLoss)
	})),
	newCase("43", "failed_link_is_not_uninhibited", all, forEach("A B", func(b *bench, point string) {
		withLinks(b, "1-1")
		inhibit(b, point, "1-2")
		b.Cut("1-1")
		b.Wait(10 * second)
		b.Accessible("")
		b.Inhibited("1-2", point)
		b.NotIndicated(event.NoAnswer)
	})),
	newCase("44", "remote_outage_ends_while_the_link_is_down", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Block("B", "1-1", true)
		b.Wait(3 * second)
		b.Cut("1-1")
		b.Block("B", "1-1", false)
		b.Wait(3 * second)
		restore(b, "1-1")
		usesLinks(b, twoLinks)
		b.StopTraffic(noLoss)
	})),
	newCase("45", "order_lost_twice_for_longer_than_T2", all, once(func(b *bench) {
		withLinks(b, fourLinks)
		b.StartTraffic("A>B A>C")
		b.LoadLines()
		b.Link("1-1").Silence()
		b.FailAt("A", "1-4")
		b.Wait(1100 * ms)
		b.Link("1-2").Silence()
		b.End("1-1", "A").Alarm()
		b.Wait(1100 * ms)
		b.End("1-2", "A").Alarm()
		b.Wait(3 * second)
		b.Sequence("A COO on=1-1 slc=1-4", "A COO on=1-2 slc=1-4", "A COO on=1-3 slc=1-4", "B COA on=1-3 slc=1-4")
		b.StopTraffic(noLoss)
	})),
}
