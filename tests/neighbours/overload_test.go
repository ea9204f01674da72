package neighbours

import (
	"fmt"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// longestWait returns the longest time that any of a stream's messages takes, from now on.
func longestWait(b *bench, s *simnet.Stream) *time.Duration {
	longest, intercept := new(time.Duration), b.Arriving
	b.Arriving = func(at *simnet.End, msg []byte) []byte {
		if of, number := b.Identify(b.Dialect.Decode(msg)); of == s && at.Node == s.To {
			*longest = max(*longest, b.Clock.Now()-s.SentAt[number])
		}
		return intercept(at, msg)
	}
	return longest
}

// overloadC has B offer C twice what it takes, and then half.
func overloadC(b *bench, rate int) {
	b.Node("B").MML("chg-net:priorities=no") // so that it takes no notice of TFC
	began, flood, bystander := b.Mark(), stream(b, "B", "C", 2*rate), stream(b, "B", "F", 20)
	waited := longestWait(b, flood)
	b.Wait(6 * second)
	early := flood.Received
	b.Wait(6 * second)
	b.Lasted(acceptance.Range{Name: "the time to the first TFC", Max: 3 * second}, began, b.First("A TFC to=B pc=C").At)
	b.Require(flood.Received-early > 6*rate*85/100, "C could take %d in 6 s, and got %d", 6*rate, flood.Received-early)

	flood.Period *= 4
	b.Wait(9 * second)
	b.Indicated(event.LinkUncongested)
	lost := len(flood.Losses)
	b.Wait(2 * second)
	b.Require(len(flood.Losses) == lost && !b.Status("2-1").Congested, "the congestion outlasts the overload")
	b.Require(*waited < 5*second+b.Link("2-1").Delay, "a message waited for %v", *waited)
	noLinkFailed(b)
	b.Only("TFC")
	b.StopTraffic("B>C")
	b.Require(bystander.Perfect(), "other traffic suffered: %v", bystander.Counts)
}

var overload = []testCase{
	newCase("1.1", "a_slow_peer_draws_TFC_and_keeps_its_link", stp, forEach("20@10 20@200 150@1 150@150 1000@10 1000@100 2500@1 2500@300", func(b *bench, peer string) {
		var rate int
		var delay time.Duration
		_, _ = fmt.Sscanf(peer, "%d@%d", &rate, &delay) // MSU/s, and milliseconds each way
		b.Build(star, options{Foreign: habits{"C": {PerMessage: second / time.Duration(rate)}}})
		b.Link("2-1").Delay = delay * ms // which is news to A
		overloadC(b, rate)
	})),
	newCase("1.2", "a_link_stored_with_thresholds_for_a_fast_peer", stp, once(func(b *bench) {
		b.Build(star, options{Foreign: habits{"C": {PerMessage: ms}}})
		b.End("2-1", "A").Command("chg-slk", ":window=4096:onset=8192:abate=4096:discard=131072")
		overloadC(b, 1000)
	})),
	newCase("1.3", "a_burst_fails_no_link_of_a_slow_linkset", stp, once(func(b *bench) {
		b.Build(pair("4"), options{Foreign: habits{"B": {PerMessage: 5 * ms}}})
		stream(b, "F", "B", 50).Burst(20000)
		b.Wait(10 * second)
		b.First("A TFC to=F pc=B")
		noLinkFailed(b)
		b.Only("TFC")
		b.StopTraffic("F>B")
	})),
	newCase("1.9", "a_peer_that_slows_down_keeps_its_link", stp, once(func(b *bench) {
		b.Build(star, options{Foreign: habits{"C": {PerMessage: ms / 2}}})
		b.Node("B").MML("chg-net:priorities=no")
		stream(b, "B", "C", 4000)
		for range 5 {
			b.Wait(4 * second)
			b.Node("C").Foreign.PerMessage *= 2
		}
		b.Wait(4 * second)
		noLinkFailed(b)
	})),
	newCase("1.8", "a_flood_of_management_in_transit_is_traffic", stp, once(func(b *bench) {
		b.Build(star, options{Foreign: habits{"C": {PerMessage: 5 * ms}}})
		b.Node("B").MML("chg-net:priorities=no")
		other := stream(b, "B", "C", 97)
		for range 3000 {
			b.Inject("F RCT on=3-1 to=C priority=0")
			b.Wait(4 * ms)
		}
		b.StopTraffic("B>C")
		b.First("A TFC to=F pc=C")
		b.Require(other.Received > other.Sent*2/5, "of the other traffic, %v", other.Counts)
	})),
	newCase("1.4", "TFC_goes_to_the_originator", stp, once(func(b *bench) { // Q.704 §11.2.3.1
		b.Build(triangle, options{Foreign: habits{"F": {PerMessage: 10 * ms}}})
		stream(b, "D", "F", 200)
		b.Wait(4 * second)
		b.Count(len(b.All("A TFC")), "A TFC on=1-X to=D pc=F")
		b.Require(len(b.Node("D").Statuses) > 0 && len(b.Node("B").Statuses) == 0,
			"D's user part was told %d times, and B's %d", len(b.Node("D").Statuses), len(b.Node("B").Statuses))
	})),
}

var ansiOverload = []testCase{
	newCase("1.7", "T31_spares_a_link_that_carries_more_than_its_fellow", stp, once(func(b *bench) {
		b.Build(pair("2"), options{Foreign: habits{"B": {PerMessage: 20 * ms}}})
		b.Node("F").MML("chg-net:priorities=no")
		stream(b, "F", "B", 100).SLSCount = 1
		b.Wait(200 * second)
		b.Indicated(event.LinkCongested)
		noLinkFailed(b)
	})),
}

// laggard is a user part behind a queue.
type laggard struct {
	behind   bool
	received int
}

func (l *laggard) Behind() bool                           { return l.behind }
func (l *laggard) Transfer(mtp3.Message)                  { l.received++ }
func (l *laggard) Pause(msu.PointCode)                    {}
func (l *laggard) Resume(msu.PointCode)                   {}
func (l *laggard) Status(msu.PointCode, mtp3.StatusCause) {}

// flowControl is run on MTP2 too.
var flowControl = []testCase{
	newCase("1.5", "a_contracted_rate_is_kept", stp, once(func(b *bench) {
		const rate = 60
		b.Build(star, options{})
		b.End("2-1", "A").Command("chg-slk", fmt.Sprint(":tps=", rate))
		toC := b.Stream(b.Node("B"), b.Node("C"))
		for i := range 10 {
			before := new(int)
			b.Clock.After(time.Duration(i+1)*second, func() { *before = toC.Received })
			b.Clock.After(time.Duration(i+2)*second, func() {
				b.Require(toC.Received-*before <= rate+1, "%d messages went in a second", toC.Received-*before)
			})
		}
		overloadC(b, rate)
	})),
	// Q.703 §9.3 and RFC 4165 §4.1.5: the peer gets no acknowledgements, and runs T6 for T7.
	newCase("1.6", "a_user_part_that_falls_behind_makes_the_link_busy", all, forEach("recovers stays_stuck", func(b *bench, outcome string) {
		b.Build(star, options{})
		user := &laggard{behind: true}
		b.Node("A").Point.Unbind(msu.MTPTester)
		b.Require(b.Node("A").Point.Bind(msu.MTPTester, user) == nil, "the user part cannot bind")
		s, atB := stream(b, "B", "A", 100), b.End("1-1", "B")
		b.Await("B to hold its traffic", 2*second, func() bool { return atB.Backlog() > 30 })
		user.behind = outcome == "stays_stuck"
		limit := map[string]time.Duration{"recovers": 200 * ms, "stays_stuck": second}[outcome]
		b.Await("B to send it", limit, func() bool { return atB.Backlog() < 10 })
		var backlogs []int
		for range 100 {
			b.Wait(50 * ms)
			backlogs = append(backlogs, atB.Backlog())
		}
		b.Require(slices.Max(backlogs) < 10, "the link was paused again: %v", backlogs)
		s.Stop()
		b.Wait(second)
		b.Require(user.received == s.Sent, "%d of %d messages arrived", user.received, s.Sent)
		noLinkFailed(b)
	})),
}

var ituOverload = []testCase{
	// Half of the traffic, held for all of T2, is more than the 64 MiB that there is room for.
	newCase("1.7", "a_full_changeover_buffer_makes_the_link_busy", stp, once(func(b *bench) {
		b.Build(pair("2"), options{})
		for _, command := range [][2]string{{"A", "1"}, {"A", "2"}, {"B", "1"}, {"F", "2"}} {
			b.Node(command[0]).MML("chg-ls:lsn=%s:maxsif=4091", command[1])
		}
		b.Ignore("B XCO")
		b.Ignore("B XCA")
		b.Cut("1-1")
		b.Wait(10 * ms)
		s := b.Stream(b.Node("F"), b.Node("B"))
		s.Period, s.Length = second/22_000, func(uint32) int { return 4000 }
		s.Start()
		b.Wait(1700 * ms)
		b.Require(b.End("2-1", "F").Backlog() > 4096, "F has not been made to wait")
		s.Stop()
		b.Wait(5 * second)
		b.Require(s.Sent > 35_000 && s.Perfect(), "%v", s.Counts)
	})),
}
