package neighbours

import (
	"strconv"
	"strings"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// In ring, C falls back on A when its link to D fails. No STP then sends D's traffic back
// to where it came from, so no preventive TFP helps.
var ring = acceptance.Topology{
	Points: "ABCDF", STPs: "BC", Linksets: []string{"AB1", "BC1", "CA1", "CD1", "AF1"},
	Routes: map[string]string{"AD": "1", "BD": "2", "CD": "4,3", "FD": "5", "BF": "1", "CF": "3"},
}

// loopsReported counts the reports of a loop, which must be about D.
func loopsReported(b *bench, kind event.Kind) (count int) {
	for _, node := range b.Nodes {
		for _, e := range b.EventsAt(node.Name, kind) {
			b.Require(uint32(e.Event.Code) == b.Code("D"), "%s names %v", node.Name, e.Event.Code)
			count++
		}
	}
	return count
}

var loops = []testCase{
	newCase("5.7", "a_loop_is_found_under_the_manual's_screening", stp, once(func(b *bench) {
		b.Build(ring, options{})
		b.Ignore("C COO")
		b.Cut("4")
		b.Wait(5 * second)
		screenAsTheManualDoes(b, "B", "1")
		screenAsTheManualDoes(b, "C", "2")
		began := b.Mark()
		b.Stream(b.Node("F"), b.Node("D")).Burst(1)
		b.Wait(10 * second)
		sent := b.All("A traffic to=D")
		b.Lasted(acceptance.Range{Name: "the loop", Max: 2 * second}, began, sent[len(sent)-1].At)
		b.Require(loopsReported(b, event.RouteLoops) > 0, "there was no alarm")
	})),
	newCase("5.1", "a_loop_is_stopped,_reported_and_recovered_from", stp,
		forEach("one_from_F:stpd one_from_F:1996 one_from_A:stpd one_from_A:1996 one_from_B:1996 many_from_F:stpd many_from_F:1996 many_from_B:1996", func(b *bench, variation string) {
			traffic, brand, _ := strings.Cut(variation, ":")
			b.Build(ring, madeBy(brand, "B", "C"))
			b.Ignore("C COO") // which would be the first message to go round
			b.Cut("4")
			b.Wait(5 * second)
			began, s := b.Mark(), b.Stream(b.Node(traffic[len(traffic)-1:]), b.Node("D"))
			if s.Burst(1); strings.HasPrefix(traffic, "many") {
				s.Period = 2 * ms
				s.Start()
			}
			b.Wait(40 * second)
			sent := b.All("A traffic to=D")
			b.Require(len(sent) > 0, "nothing was sent")
			b.Lasted(acceptance.Range{Name: "the loop", Max: 2 * second}, began, sent[len(sent)-1].At)
			b.Require(loopsReported(b, event.RouteLoops) > loopsReported(b, event.RouteLoopEnded), "no alarm stands")
			noLinkFailed(b)

			s.Stop()
			b.Activate("4")
			b.AwaitAvailable("5")
			b.Await("F to reach D", 15*second, func() bool { return b.Node("F").Reaches(b.Node("D")) })
			b.Wait(3 * second)
			b.Require(loopsReported(b, event.RouteLoops) == loopsReported(b, event.RouteLoopEnded), "an alarm stands")
			received := s.Received
			s.Burst(16)
			b.Wait(second)
			b.Require(s.Received == received+16, "%d of 16 arrived", s.Received-received)
		})),
	newCase("5.6", "a_loop_ends_when_an_operator_mends_the_route", stp, once(func(b *bench) {
		b.Build(ring, options{})
		b.Node("C").MML("chg-rte:dpc=%d:lsn=4:rc=99", b.Code("D"))
		s := stream(b, "F", "D", 100)
		b.Await("the alarm", 3*second, func() bool { return loopsReported(b, event.RouteLoops) > 0 })
		b.Wait(5 * second)
		b.Node("C").MML("chg-rte:dpc=%d:lsn=4:rc=0", b.Code("D"))
		b.Await("the alarm to clear", 10*second, func() bool {
			return loopsReported(b, event.RouteLoops) == loopsReported(b, event.RouteLoopEnded) && b.Node("F").Reaches(b.Node("D"))
		})
		s.Stop()
		b.Wait(2 * second)
		received := s.Received
		s.Burst(16)
		b.Wait(second)
		b.Require(s.Received == received+16, "%d of 16 arrived", s.Received-received)
	})),
	newCase("5.4", "a_loop_is_stopped_before_it_fills_slow_links", stp, forEach("200 1000", func(b *bench, rate string) {
		b.Build(ring, options{})
		b.Node("A").MML("ent-rte:dpc=%d:lsn=3:rc=50", b.Code("F")) // so that nothing comes from the wrong side
		b.Ignore("C COO")
		b.Cut("4")
		b.Wait(5 * second)
		for _, link := range []string{"1-1", "2-1", "3-1"} {
			b.Link(link).OctetTime = 60 * time.Microsecond
		}
		perSecond, _ := strconv.Atoi(rate)
		stream(b, "F", "D", perSecond)
		b.Await("the alarm", 2*second, func() bool { return !b.Node("F").Reaches(b.Node("D")) })
		b.Require(loopsReported(b, event.RouteLoops) > 0, "no alarm was raised")
	})),
	newCase("5.5", "a_looping_branch_leaves_the_rest_of_the_route", stp, forEach("stpd 1996", func(b *bench, brand string) {
		b.Build(acceptance.Topology{Points: "ABCDEF", STPs: "BCE", Linksets: []string{"AB1", "BC1", "CA1", "BE1", "ED1", "AF1"},
			Routes: map[string]string{"AD": "1", "BD": "2-4", "CD": "3", "FD": "6", "BF": "1", "CF": "3"}}, madeBy(brand, "B", "C"))
		s := stream(b, "F", "D", 100)
		b.Wait(2 * time.Minute)
		s.Stop()
		b.Wait(2 * second)
		b.Require(s.Refused == 0 && s.Received > s.Sent*95/100, "%v, and %d refused", s.Counts, s.Refused)
		b.Require(loopsReported(b, event.RouteLoops) > 0, "no alarm was raised")
	})),
	newCase("5.2", "a_user_part_that_repeats_itself_is_no_loop", stp, once(func(b *bench) {
		b.Build(ring, options{})
		for range 1000 {
			b.Inject("F traffic on=5-1 to=D si=6")
			b.Wait(10 * ms)
		}
		b.Wait(second)
		b.Count(1000, "C traffic to=D")
		b.Require(loopsReported(b, event.RouteLoops) == 0 && len(b.All("A RCT")) <= 4, "it drew an alarm, or %d tests", len(b.All("A RCT")))
	})),
	newCase("5.3", "a_neighbour_cannot_feign_a_loop", stp, once(func(b *bench) {
		b.Build(ring, options{})
		b.StartTraffic("F>D")
		for guess := range 256 {
			test, _ := mtp3wire.New("RCT")
			test.NI, test.OPC, test.DPC, test.Data = simnet.NI, b.Code("A"), b.Code("D"), []byte{byte(guess), 0, 0, 0, 0}
			b.End("5-1", "F").Inject(b.Dialect.Encode(test))
			b.Inject("F traffic on=5-1 from=A to=D si=6")
			b.Wait(10 * ms)
		}
		b.NotIndicated(event.RouteLoops)
		b.StopTraffic(noLoss)
	})),
}
