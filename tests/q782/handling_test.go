package q782

// Tests 1 and 2: link management and message handling.

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/shell/traffic"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// activateAfterTraffic is tests 1.1 and 1.3. The links have carried traffic
// before, so that level 2 has something that it must not send again.
func activateAfterTraffic(b *bench, links string, firstSLC msu.SLC) {
	b.Build(configurationA, options{Down: "1", FirstSLC: firstSLC})
	b.Activate(links)
	b.Settle()
	b.StartTraffic(trafficA)
	for link := range strings.FieldsSeq(links) {
		b.Link(link).Silence()
	}
	b.Deactivate(links)
	b.Wait(5 * second)
	for _, s := range b.Streams {
		s.Stop()
	}
	b.Begin()

	before := map[*simnet.Stream]traffic.Counts{}
	for _, s := range b.Streams {
		before[s] = s.Counts
	}
	b.Activate(links)
	b.AwaitAvailable(links)
	b.Settle()
	b.Available(links) // 1
	for link := range strings.FieldsSeq(links) {
		about := " on=" + link + " slc=" + link
		b.Sequence("B SLTM"+about, "A SLTA"+about)
		b.Sequence("A SLTM"+about, "B SLTA"+about)
	}
	b.Never("A traffic") // 3
	b.Never("B traffic on=1-X")
	for _, s := range b.Streams {
		// The tap is above level 2, so only the receivers see what that sends by itself.
		b.Require(s.Counts == before[s], "old messages arrived: %v, before the activation: %v", s.Counts, before[s])
		s.Length, s.Period = lengthsFrom(b, uint32(s.Sent)), 100*ms // 2
	}
	b.StartTraffic(trafficA)
	usesLinks(b, links)
	b.Wait(30 * second)
	b.StopTraffic(trafficA)
	for _, s := range b.Streams { // 4
		b.Require(s.Missing() == before[s].Missing() && s.Sent > before[s].Sent+272, "since the activation: %v, before it: %v", s.Counts, before[s])
	}
}

// lengthsFrom takes every length up to 272 octets, from message first onward.
func lengthsFrom(b *bench, first uint32) func(uint32) int {
	return func(n uint32) int {
		if n < first {
			return traffic.Short(n)
		}
		return int(n*37) % (272 - b.Dialect.LabelOctets() - traffic.HeaderLen + 1)
	}
}

var linkManagement = []testCase{
	newCase("1.1", "first_signalling_link_activation", all, forEach("SLC_0 SLC_5 SLC_15", func(b *bench, name string) { // 6
		slc, _ := strconv.Atoi(name[len("SLC_"):])
		activateAfterTraffic(b, "1-1", msu.SLC(slc)-1)
		b.Require(int(b.Link("1-1").SLC) == slc, "the link has SLC %d", b.Link("1-1").SLC)
	})),
	newCase("1.2", "signalling_linkset_deactivation", all, once(func(b *bench) {
		withLinks(b, "1-1")
		b.Accessible("BC")
		b.Deactivate("1-1")
		b.Wait(30 * second)
		b.Unavailable("1")
		b.Accessible("")
		b.Require(b.Status("1-1").Reason.Cause == event.Deactivated, "the reason is %v", b.Status("1-1").Reason)
		b.Require(!b.End("1-1", "B").Level3().InService(), "B still has the link in service")
	})),
	newCase("1.3", "signalling_linkset_activation", all, once(func(b *bench) { activateAfterTraffic(b, fourLinks, 0) })),
}

// unanswered sends A a message that must draw no response.
func unanswered(b *bench, message string) {
	b.Helper()
	b.Mark()
	b.Inject(message)
	b.Wait(2 * second)
	b.Never("A SLTA")
	b.Only("")
}

// sharesLoad is tests 2.5.x.
func sharesLoad(down, destination, out, in string) []acceptance.Run {
	return once(func(b *bench) {
		b.Build(configurationB, options{Down: down})
		b.StartTraffic("A<>" + destination)
		b.Carries(destination, out)
		b.Receives(in)
		b.Undisturbed(destination)
		b.StopTraffic(noLoss)
	})
}

// discardsTrafficTo requires that nothing has been sent to destinations since A
// found them inaccessible, and that nothing is when they return.
func discardsTrafficTo(b *bench, destinations string, restore func()) {
	b.Helper()
	b.Wait(2 * second)
	for _, s := range b.Streams {
		s.Stop()
	}
	before := map[rune]traffic.Counts{}
	for _, destination := range destinations {
		before[destination] = b.Stream(b.Node("A"), b.Node(string(destination))).Counts
	}
	restore()
	b.Settle()
	for _, destination := range destinations {
		s := b.Stream(b.Node("A"), b.Node(string(destination)))
		b.Require(s.Counts == before[destination], "stored messages reached %c: %v, before: %v", destination, s.Counts, before[destination])
		lost := slices.IndexFunc(b.Events(event.DestinationInaccessible), func(e *acceptance.Entry) bool { return e.Event.Code == s.DPC })
		b.Require(lost >= 0, "A did not report %c inaccessible", destination)
		for _, e := range b.All("A traffic to=" + string(destination)) {
			b.InOrder(e, b.Events(event.DestinationInaccessible)[lost])
		}
		b.Require(s.Refused > 0, "traffic to %c was not refused", destination)
		b.Require(b.Node("A").Resumed[b.Node(string(destination)).Code], "%c did not return", destination)
	}
}

var messageHandling = []testCase{
	newCase("2.1", "invalid_SSF", all, once(func(b *bench) {
		withLinks(b, fourLinks)
		for _, ni := range []string{"0", "1", "3"} {
			unanswered(b, "B SLTM on=1-1 ni="+ni)
			unanswered(b, "B ECO on=1-1 slc=1-2 ni="+ni)
		}
		b.Available(fourLinks)
	})),
	newCase("2.2", "invalid_DPC", all, once(func(b *bench) {
		withLinks(b, fourLinks)
		b.Inject("B ECO on=1-1 slc=1-2 to=X")
		b.Wait(2 * second)
		if b.STP {
			b.One("A TFP to=B pc=X")
			b.Only("TFP")
		} else {
			b.Only("")
		}
		b.Never("A ECO from=B")
		b.Available(fourLinks)
	})),
	newCase("2.3", "invalid_SI", all, once(func(b *bench) {
		withLinks(b, fourLinks)
		// A spare SI: one that could be a user part's would draw a UPU (test 8.4).
		unanswered(b, "B SLTM on=1-1 si=15")
	})),
	newCase("2.4.1", "load_sharing_with_all_links", all, once(func(b *bench) {
		trafficOn(b, fourLinks)
		undisturbed(b, fourLinks, "")
	})),
	newCase("2.4.2", "load_sharing_with_one_link_unavailable", all, once(func(b *bench) {
		trafficOn(b, "1-1 1-2 1-4")
		undisturbed(b, "1-1 1-2 1-4", "")
	})),
	newCase("2.5.1", "load_sharing_between_two_linksets", all, sharesLoad("", "E", "2 3", "3")),
	newCase("2.5.2", "load_sharing_between_three_linksets", all, sharesLoad("", "D", "1 2 3", "1")),
	newCase("2.5.3", "three_linksets_and_one_route_unavailable", all, sharesLoad("4 8", "D", "1 2", "1")),
	newCase("2.5.4", "three_linksets_and_one_linkset_unavailable", all, sharesLoad("1", "D", "2 3", "2")),

	newCase("2.6.1", "inaccessible_by_linkset_failure", all, once(func(b *bench) {
		trafficOn(b, "1-1")
		b.Deactivate("1-1")
		b.Unavailable("1") // 2
		b.Accessible("")   // 3
		discardsTrafficTo(b, "BC", func() { b.Activate("1-1") })
		b.StopTraffic(trafficA)
	})),
	newCase("2.6.2", "inaccessible_by_route_failure", all, once(func(b *bench) {
		trafficOn(b, fourLinks)
		b.Deactivate("2")
		b.Wait(200 * ms)
		b.One("B TFP on=1-X pc=C") // 2
		b.Accessible("B")          // 3
		b.Carries("B", fourLinks)
		discardsTrafficTo(b, "C", func() { b.Activate("2") }) // 5
		b.Undisturbed("B")                                    // 6
		b.StopTraffic("A<>C")
	})),
	newCase("2.6.3", "inaccessible_by_linkset_and_route_failure", all, once(func(b *bench) {
		b.Build(configurationB, options{Down: "4"})
		b.StartTraffic(trafficB)
		b.Deactivate("7")
		b.Wait(2 * second)
		b.One("C TFP on=3-X pc=E") // 2
		b.Carries("E", "2")
		b.Receives("1 2")
		b.Carries("D", "1 2 3")
		b.Undisturbed("D")
		toD := b.Stream(b.Node("A"), b.Node("D"))
		b.Require(len(toD.Losses) == 0, "traffic to D was discarded: %v", toD.Losses)

		b.Deactivate("2") // 3
		b.Accessible("CD")
		b.Wait(2 * second)
		b.Carries("D", "1 3")
		discardsTrafficTo(b, "E", func() { b.Activate("2") }) // 4
		b.StopTraffic("A>D A<>E")
	})),
	newCase("2.7", "message_transfer_function", stp, once(func(b *bench) {
		b.Build(configurationC, options{})
		for _, s := range []*simnet.Stream{b.Stream(b.Node("B"), b.Node("C")), b.Stream(b.Node("C"), b.Node("B"))} {
			s.Length, s.Period = lengthsFrom(b, 0), 50*ms
		}
		b.StartTraffic(trafficC)
		b.Carries("B", "1") // 2
		b.Carries("C", "2")
		b.Receives("1 2")
		b.Wait(15 * second)
		b.Only("")
		b.StopTraffic(noLoss) // 3
	})),
}
