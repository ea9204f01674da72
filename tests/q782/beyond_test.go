package q782

// Procedures and options that Q.782 leaves unchecked.

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

func TestBeyondQ782(t *testing.T) {
	acceptance.Suite{Name: "beyond-q782", Title: "Level 3 procedures that Q.782 leaves unchecked", Profiles: profiles[:1],
		Cases: func(profile) []testCase { return slices.Concat(beyond, strayMessages, safeguards) }}.Run(t)
}

// privateSI is for messages that are not test traffic, and that tshark will not
// try to read.
const privateSI msu.SI = 15

// shortFSN makes B a peer that knows only the 7-bit changeover messages.
func shortFSN(b *bench) {
	b.Alter("B COO|COA", func(m *mtp3wire.Message) {
		short, _ := mtp3wire.New("CO" + m.Kind[2:])
		m.Kind, m.Heading, m.FSN = short.Kind, short.Heading, m.FSN%128
	})
}

// slowLine makes a link queue more than the diversion timers allow for.
func slowLine(b *bench, link string) {
	b.Link(link).OctetTime = 125 * time.Microsecond
	b.End(link, "A").Command("chg-slk", ":window=20")
}

var beyond = []testCase{
	newCase("1", "7-bit_FSN_on_an_M2PA_link", all, forEach("A B", func(b *bench, orderer string) {
		trafficOn(b, twoLinks)
		b.Wait(10 * second) // for the numbers to pass 127
		shortFSN(b)
		if orderer == "A" {
			oneSided(b, "A", "COO", "COA|COA7", noLoss)
		} else {
			oneSided(b, "B", "COO7", "COA7", noLoss)
		}
		retrieved(b, "1-1", true)
	})),
	newCase("2", "ambiguous_7-bit_FSN", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		shortFSN(b)
		b.Stream(b.Node("A"), b.Node("B")).Burst(1000)
		b.Wait(15 * ms) // B has them all, and A has no acknowledgement
		b.Link("1-1").Silence()
		b.End("1-1", "A").Alarm()
		b.Wait(3 * second)
		b.One("B COA7 slc=1-1")
		usesLinks(b, "1-2")
		b.StopTraffic(noLoss)
	})),
	newCase("3", "order_lost_with_another_linkset's_link", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "1 3-1"})
		b.StartTraffic("A>E")
		b.Link("2-1").Silence()
		b.FailAt("A", "3-2")
		b.Wait(100 * ms)
		b.End("2-1", "A").Alarm()
		b.Wait(3 * second)
		b.Sequence("A COO on=2-1 slc=3-2 to=C", "A COO on=2-2 slc=3-2 to=C")
		b.Carries("E", "2-2")
		b.StopTraffic(noLoss)
	})),
	newCase("4", "acknowledgement_lost_with_its_link", all, once(func(b *bench) {
		trafficOn(b, "1-1 1-2 1-3")
		b.Withhold("B COO on=1-3 slc=1-1") // a peer that orders only once
		b.FailAt("B", "1-1")
		b.Next("A COA on=1-2 slc=1-1", second)
		b.Link("1-2").Cut()
		b.Wait(3 * second)
		b.One("A COA on=1-3 slc=1-1")
		b.StopTraffic(noLoss)
	})),
	newCase("5", "alternative_link_fails_during_changeback", all, once(func(b *bench) {
		trafficOn(b, "1-2")
		b.Withhold("B CBA")
		b.Activate("1-1")
		b.Next("A CBD on=1-2", 30*second)
		b.Wait(200 * ms)
		failed := b.Cut("1-2")
		b.Wait(3 * second)
		b.Lasted(answerTime, failed, b.Moves()[len(b.Moves())-1].At)
		usesLinks(b, "1-1")
		b.StopTraffic(noLoss)
	})),
	newCase("6", "diversion_behind_a_long_queue", all, forEach("changeback inhibition", func(b *bench, procedure string) {
		trafficOn(b, twoLinks)
		slowLine(b, "1-1")
		if procedure == "changeback" {
			inhibit(b, "A", "1-2")
		}
		began := b.Mark()
		b.Stream(b.Node("A"), b.Node("B")).Burst(map[string]int{"changeback": 450, "inhibition": 900}[procedure]) // 2.5 s of the slow line
		if procedure == "changeback" {
			b.Uninhibit("A", "1-2")
		} else {
			b.Inhibit("A", "1-1")
		}
		b.Wait(30 * second)
		b.Require(b.Moves()[0].At > began+t4.Max+t5.Max, "the queue was too short to test anything")
		b.StopTraffic(noLoss)
	})),
	newCase("7", "processor_outage", all, forEach("A B", func(b *bench, point string) {
		trafficOn(b, twoLinks)
		b.LoadLines()
		b.Block(point, "1-1", true)
		b.Wait(2 * testPeriod.Max) // a link test would fail meanwhile
		timeControlled(b)
		want := map[string]event.Cause{"A": event.LocalOutage, "B": event.RemoteOutage}[point]
		b.Require(b.Status("1-1").Reason.Cause == want, "the reason is %v", b.Status("1-1").Reason)
		b.Mark()
		b.Block(point, "1-1", false)
		b.Wait(second)
		declared(b, "1-1", "B", "1-2")
		usesLinks(b, twoLinks)
		b.StopTraffic(noLoss)
	})),
	newCase("8", "each_end_inhibits_the_other's_last_link", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		ours, theirs := b.Inhibit("A", "1-1"), b.Inhibit("B", "1-2")
		undisturbed(b, twoLinks, "LIN|LID")
		b.Outcome(ours, linkset.ErrDenied, "by the peer")
		b.Outcome(theirs, linkset.ErrDenied, "by the peer")
	})),
	newCase("9", "other_link_fails_during_inhibition", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Delay("B LIA", 500*ms)
		b.Withhold("B LFU")
		r := b.Inhibit("A", "1-1")
		b.Wait(100 * ms)
		b.Cut("1-2")
		b.Wait(10 * second)
		b.Outcome(r, linkset.ErrDenied, "last link")
		b.Sequence("B LIA slc=1-1", "A LUN slc=1-1")
		usesLinks(b, "1-1")
		b.StopTraffic(trafficA)
	})),
	newCase("10", "inhibiting_a_linkset's_last_link", all, forEach("with_another_route without", func(b *bench, variation string) {
		b.Build(configurationB, options{Down: map[string]string{"with_another_route": "2-2", "without": "2-2 7 4"}[variation]})
		r := b.Inhibit("A", "2-1")
		b.Wait(5 * second)
		if variation == "without" {
			b.Outcome(r, linkset.ErrDenied, "last link to "+b.Written("B"))
		} else {
			b.Outcome(r, nil, "")
			b.Inhibited("2-1", "A")
		}
		b.Accessible("BCDE")
	})),
	newCase("11", "peer_that_never_sends_TRA", all, once(func(b *bench) {
		b.Withhold("B TRA")
		b.Build(configurationA, options{Down: "1", MML: []string{"chg-ls:lsn=1:tra=no"}})
		b.Activate("1-1")
		available := b.AwaitAvailable("1-1")
		b.Wait(second)
		b.Lasted(answerTime, available, b.Indicated(event.DestinationAccessible).At)
		b.Accessible("BC")
		b.One("A TRA")
	})),
	newCase("12", "silence_about_unknown_destinations", stp, once(func(b *bench) {
		b.Build(configurationA, options{MML: []string{"chg-net:unknowntfp=no"}})
		unanswered(b, "B traffic on=1-1 to=X si=5")
	})),
	newCase("13", "restricted_route_is_usable", all, once(func(b *bench) {
		withLinks(b, "1-1")
		b.Inject("B TFP on=1-1 pc=C")
		b.Wait(second)
		b.Accessible("B")
		b.Inject("B TFR on=1-1 pc=C")
		b.Wait(second)
		b.Accessible("BC")
	})),
	newCase("14", "prohibitions_end_with_the_neighbour's_restart", all, once(func(b *bench) {
		withLinks(b, "1-1")
		b.Deactivate("2")
		b.Wait(second)
		b.Cut("1-1")
		b.Activate("2")
		b.Wait(30 * second)
		b.Mark()
		b.Activate("1-1")
		b.AwaitAvailable("1-1")
		b.Wait(5 * second)
		b.Accessible("BC")
		b.Never("B TFA pc=C")
	})),
	newCase("15", "no_TFA_to_the_neighbour_that_is_the_route", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		unanswered(b, "B RST on=1-1 pc=D")
		b.Inject("C RST on=2-1 pc=D")
		b.Wait(second)
		transfers(b, "TFA", "C", "D")
	})),
	newCase("16", "congestion_and_discard_at_the_origin", all, once(func(b *bench) {
		withLinks(b, "1-1")
		b.End("1-1", "A").Command("chg-slk", ":onset=50:abate=10:discard=100")
		a, accepted := b.Node("A"), 0
		var err error
		for ; err == nil && accepted < 1000; accepted++ {
			err = a.Point.Transfer(mtp3.Message{SI: privateSI, DPC: b.Node("B").Code, Data: []byte{1}})
		}
		b.Require(errors.Is(err, mtp3.ErrCongested) && accepted == 101, "message %d was refused with %v", accepted, err)
		b.Require(len(a.Statuses) == 7 && a.Statuses[0].Cause == mtp3.Congested, "messages 50 to 101 drew the statuses %v", a.Statuses)
		r := b.TestLink("A", "1-1") // management still gets through
		b.Wait(second)
		b.Outcome(r, nil, "")
		b.Indicated(event.LinkUncongested)
	})),
	newCase("17", "periodic_link_test_fails", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Withhold(answerOfB)
		r := b.TestLink("A", "1-1")
		b.Next("A COO on=1-2 slc=1-1", 2*testAnswer.Max)
		b.Require(r.Err != nil && r.Err.Error() == "link test failed: no answer", "the operator is told %v", r.Err)
		b.Wait(second)
		usesLinks(b, "1-2")
		b.StopTraffic(noLoss)
	})),
	newCase("18", "link_test_names_the_silent_peer's_mistake", all, once(func(b *bench) {
		beforeActivation(b, "")
		b.Withhold(answerOfB)
		b.Alter("B SLTM on=1-1", func(m *mtp3wire.Message) { m.NI = 0 })
		b.Activate("1-1")
		b.AwaitInService("1-1")
		staysUnavailable(b, "no answer; the peer's SLTM has NI 0, expected 2")
	})),
	newCase("19", "first_link_proves_briefly", all, once(func(b *bench) {
		withLinks(b, "")
		began := b.Mark()
		b.Activate("1-1")
		b.Lasted(acceptance.Range{Name: "emergency proving", Min: 400 * ms, Max: 700 * ms}, began, b.AwaitInService("1-1"))
		b.Wait(5 * second)
		began = b.Mark()
		b.Activate("1-2")
		b.Lasted(acceptance.Range{Name: "normal proving", Min: 7500 * ms, Max: 9500 * ms}, began, b.AwaitInService("1-2"))
	})),
	newCase("20", "route_changed_under_traffic", all, once(func(b *bench) {
		b.Build(configurationB, options{})
		b.StartTraffic(trafficB)
		changed := b.Mark()
		b.Node("A").MML("dlt-rte:dpc=%d:lsn=2", b.Code("E"))
		b.Wait(3 * second)
		moves := slices.DeleteFunc(b.Moves(), func(m acceptance.Move) bool { return m.Previous.End.Linkset != "2" })
		b.Require(len(moves) == 8, "%d flows left linkset 2", len(moves))
		b.Lasted(t6, changed, moves[0].At)
		b.Carries("E", "3")
		b.Undiverted("D")
		b.StopTraffic(noLoss)
	})),
	newCase("21", "link_replaced_during_its_changeover", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		b.Delay("B COO|COA", 500*ms)
		b.Deactivate("1-1")
		end := b.End("1-1", "A")
		end.Command("dlt-slk", "")
		end.Command("ent-slk", end.Kind.Parameters)
		b.Activate("1-1")
		b.AwaitAvailable("1-1")
		b.Wait(3 * second)
		usesLinks(b, twoLinks)
		b.StopTraffic(noLoss)
	})),
	newCase("22", "fast_link_feeding_a_timeslot", stp, once(func(b *bench) {
		b.Build(configurationC, options{Down: "2"})
		slot := b.AddLink("2-2", "2", 9, b.Node("A"), b.Node("C"), simnet.MTP2)
		b.Activate(slot.Name)
		b.Settle()
		b.Begin()
		b.Stream(b.Node("B"), b.Node("C")).Period = 500 * time.Microsecond // eight times what it can take
		b.StartTraffic(trafficC)
		for range 100 {
			b.Wait(300 * ms)
			b.Require(b.Status("2-2").Backlog <= 1024+8, "the backlog is %d", b.Status("2-2").Backlog)
		}
		b.First("A TFC to=B pc=C")
		b.Require(b.Node("A").Self.Discards[event.Congestion] > 0, "the link was not overloaded")
		b.Stream(b.Node("B"), b.Node("C")).Stop()
		b.Wait(10 * second)
		b.Indicated(event.LinkUncongested)
		b.Require(len(b.Events(event.LinkUnavailable)) == 0, "a link failed")
		b.StopTraffic("B>C")
	})),
	newCase("23", "SIF_longer_than_the_linkset's_limit", stp, once(func(b *bench) {
		b.Build(configurationC, options{MML: []string{"chg-ls:lsn=1:maxsif=4091"}})
		b.Node("B").MML("chg-ls:lsn=1:maxsif=4091")
		for _, sif := range []int{272, 273} {
			err := b.Node("B").Point.Transfer(mtp3.Message{SI: privateSI, DPC: b.Node("C").Code, Data: make([]byte, sif-b.Dialect.LabelOctets())})
			b.Require(err == nil, "B refused the message: %v", err)
		}
		b.Wait(second)
		b.One("A traffic on=2-1")
		b.Require(b.Node("A").Self.Discards[event.TooLong] == 1, "the long message was not counted")
	})),
	newCase("24", "traffic_waits_for_the_peer's_link_test", all, forEach("late never", func(b *bench, variation string) {
		beforeActivation(b, "")
		if variation == "late" {
			b.Delay("B SLTM on=1-1", 200*ms)
		} else {
			b.Withhold("B SLTM on=1-1")
		}
		b.Activate("1-1")
		aligned := b.AwaitInService("1-1")
		b.Lasted(acceptance.Range{Name: "the wait", Min: 200 * ms, Max: second}, aligned, b.AwaitAvailable("1-1"))
		if variation == "late" {
			b.InOrder(b.One("A SLTA on=1-1"), b.Indicated(event.LinkAvailable))
		}
	})),
}
