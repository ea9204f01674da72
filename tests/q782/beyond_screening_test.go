package q782

// Gateway screening (Q.705 §8) and measurements (Q.752), at A.

import (
	"fmt"
	"testing"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

func TestScreeningAndMeasurements(t *testing.T) {
	acceptance.Suite{Name: "screening", Title: "Screening and measurements", Profiles: profiles[:3], Cases: func(p profile) []testCase {
		if p.Dialect == mtp3wire.ANSI {
			return append([]testCase{clusterScreening}, screening...)
		}
		return screening
	}}.Run(t)
}

// screen gives A a rule for a linkset.
func screen(b *bench, linkset string, seq int, format string, args ...any) {
	b.Node("A").MML("ent-scr:lsn=%s:seq=%d:%s", b.End(linkset+"-1", "A").Linkset, seq, fmt.Sprintf(format, args...))
}

func matches(b *bench, linkset string) (counts []uint64) {
	for _, rule := range b.End(linkset+"-1", "A").Level3().Set().Screen().Rules {
		counts = append(counts, rule.Matched)
	}
	return counts
}

func destinationAtA(b *bench, point string) routing.Status {
	status, _ := b.Node("A").Point.Destination(msu.PointCode(b.Code(point)))
	return status
}

// runTraffic runs traffic for two seconds, and returns what each relation sent and delivered.
func runTraffic(b *bench, relations, lossy string) (sent, delivered map[string]uint64) {
	b.StartTraffic(relations)
	b.Wait(2 * second)
	streams := b.Streams
	b.StopTraffic(lossy)
	sent, delivered = map[string]uint64{}, map[string]uint64{}
	for _, s := range streams {
		sent[s.From.Name+s.To.Name], delivered[s.From.Name+s.To.Name] = uint64(s.Sent), uint64(s.Received)
	}
	return sent, delivered
}

var screening = []testCase{
	newCase("1", "the_first_rule_that_matches_decides", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		screen(b, "3", 30, "action=deny")
		screen(b, "3", 10, "action=deny:si=3..7,9")
		screen(b, "3", 20, "action=allow:opc=%d..%d:dpc=%d,%d", b.Code("F")-1, b.Code("F"), b.Code("A"), b.Code("D"))
		screen(b, "3", 15, "action=deny:opc=%d..%d", b.Code("F")+1, b.Code("F")+9)
		sent, delivered := runTraffic(b, "F>A F<>D F>E", "F>E")
		b.Require(delivered["FE"] == 0, "%d denied messages arrived", delivered["FE"])
		want := fmt.Sprint([]uint64{0, 0, sent["FA"] + sent["FD"], sent["FE"]})
		b.Require(fmt.Sprint(matches(b, "3")) == want, "the rules matched %v, not %s", matches(b, "3"), want)
		b.Require(b.Status("3-1").Discards[event.ScreenedOut] == sent["FE"], "the link counted %v", b.Status("3-1").Discards)
		b.Never("A TFP|UPU")

		b.Node("A").MML("dlt-scr:lsn=%s:seq=15", b.End("3-1", "A").Linkset)
		b.Require(matches(b, "3")[2] == sent["FE"], "deleting one rule left the counts %v", matches(b, "3"))
	})),
	newCase("2", "a_linkset_that_only_logs", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		screen(b, "3", 1, "action=deny")
		b.Node("A").MML("chg-ls:lsn=%s:screen=log", b.End("3-1", "A").Linkset)
		sent, _ := runTraffic(b, "F>D", noLoss)
		reports := len(b.Events(event.WouldBeScreened))
		b.Require(matches(b, "3")[0] == sent["FD"] && reports >= 2 && reports <= 3, "%v matches drew %d reports", matches(b, "3"), reports)
	})),
	newCase("3", "the_affected_point_code", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		screen(b, "1", 1, "action=deny:aftpc=%d", b.Code("D"))
		b.Inject("B TFP on=1-1 pc=D")
		b.Inject("B TFP on=1-1 pc=E")
		runTraffic(b, "D>F", noLoss)
		for point, want := range map[string]bool{"D": false, "E": true} {
			prohibited := false
			for _, r := range destinationAtA(b, point).Routes {
				prohibited = prohibited || r.State == routing.Prohibited
			}
			b.Require(prohibited == want, "a route to %s is prohibited: %t", point, prohibited)
		}
	})),
	newCase("4", "denying_everything_breaks_no_link", all, once(func(b *bench) {
		withLinks(b, twoLinks)
		screen(b, "1", 1, "action=deny")
		b.StartTraffic("A>B")
		b.Wait(second)
		b.FailAt("A", "1-1")
		b.Wait(100 * second) // and so through link tests
		b.Require(len(b.Events(event.NoAnswer)) == 0 && b.Status("1-2").Failures == 0, "a procedure went unanswered")
		b.StopTraffic(noLoss)
	})),
	newCase("5", "measurements_follow_an_outage", stp, once(func(b *bench) {
		b.Build(configurationD, options{})
		set := b.End("3-1", "A").Level3().Set()
		before, ofF, ofD := set.Measurements(), destinationAtA(b, "F"), destinationAtA(b, "D")
		link, transits := b.Status("3-1"), b.Node("A").Self.Transit
		sent, _ := runTraffic(b, "F>D", noLoss)
		b.Require(destinationAtA(b, "D").Messages-ofD.Messages == sent["FD"], "D has %+v after %d messages", destinationAtA(b, "D").Counters, sent["FD"])
		var timed uint64
		for i, count := range b.Node("A").Self.Transit.Counts {
			timed += count - transits.Counts[i]
		}
		b.Require(timed == sent["FD"], "%d of %d messages were timed", timed, sent["FD"])

		b.Deactivate("3-1")
		b.Wait(7 * second)
		after, status := set.Measurements(), destinationAtA(b, "F")
		b.Require(after.Outages-before.Outages == 1 && after.Unavailable-before.Unavailable == 7*second, "the linkset went from %+v to %+v", before, after)
		b.Require(status.Outages-ofF.Outages == 1 && status.TimeInaccessible-ofF.TimeInaccessible == 7*second, "F went from %+v to %+v", ofF, status)
		b.Require(b.Status("3-1").TimeUnavailable-link.TimeUnavailable == 7*second, "the link has %+v", b.Status("3-1"))

		b.Deactivate("1-1")
		b.Require(destinationAtA(b, "D").Reroutings-ofD.Reroutings == 1, "D has %+v", destinationAtA(b, "D").Counters)
		b.End("3-1", "A").Command("dlt-slk", "")
		b.Require(set.Measurements().ReceivedMessages == after.ReceivedMessages && after.ReceivedMessages >= sent["FD"], "the linkset has %+v", set.Measurements())
	})),
}

// D and E share a cluster.
var clusterScreening = newCase("6", "a_message_about_a_cluster", stp, once(func(b *bench) {
	b.Build(configurationD, options{})
	screen(b, "1", 1, "action=allow:aftpc=%d", b.Code("D"))
	screen(b, "1", 2, "action=deny:aftpc=%d", b.Code("E"))
	screen(b, "2", 1, "action=allow:aftpc=%d-%d-*", b.Code("D")>>16, b.Code("D")>>8&0xff)
	b.Inject("B TCP on=1-1 pc=D")
	b.Inject("C TCP on=2-1 pc=D")
	b.Wait(100 * ms)
	b.Require(fmt.Sprint(matches(b, "1"), matches(b, "2")) == "[0 1] [1]", "the rules matched %v and %v", matches(b, "1"), matches(b, "2"))
}))
