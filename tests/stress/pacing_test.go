package stress

import (
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// remoteCount is more than a slow link's queue holds, and with three neighbours
// to tell, more than is sent in one step.
const remoteCount = 2000

func manyCodes() (codes []msu.PointCode) {
	for i := range msu.PointCode(remoteCount) {
		codes = append(codes, 1000+i)
	}
	return codes
}

// withRemotes has remote destinations beyond r, for which the others depend on s.
// The link to a is as slow as a timeslot, and has a timeslot's thresholds.
func (n network) withRemotes() (remotes []msu.PointCode) {
	n.plan("sr", "abc", "sr sa sb sc")
	remotes = manyCodes()
	n.Node("r").MML("chg-net:unknowntfp=no")
	n.route("s", "sr", 10, remotes...)
	for _, end := range []string{"a", "b", "c"} {
		n.route(end, "s"+end, 10, remotes...)
	}
	n.route("a", "sa", 10, n.codes("b")...)
	n.route("b", "sb", 10, n.codes("a")...)
	slow := n.link("sa0")
	slow.OctetTime = 125 * time.Microsecond
	for _, end := range slow.Ends {
		end.Command("chg-slk", ":window=20:onset=256:abate=128:discard=1024")
	}
	heard := n.heard()
	n.start()
	n.require(heard["b TFA"] < 10, "the restart needed no TFA for a remote destination, and had %d", heard["b TFA"])
	return remotes
}

func (n network) awaitBelief(remotes []msu.PointCode, accessible bool, limit time.Duration) {
	n.Helper()
	wrong := 1
	for end := n.Clock.Now() + limit; wrong > 0 && n.Clock.Now() < end; {
		n.Wait(second)
		wrong = 0
		for _, point := range []string{"a", "b", "c"} {
			for _, code := range remotes {
				if n.Node(point).Resumed[code] != accessible {
					wrong++
				}
			}
		}
	}
	n.require(wrong == 0, "in %d cases a neighbour does not know that accessible is %t", wrong, accessible)
}

func (n network) requireCalm(link string) {
	n.Helper()
	for _, end := range n.link(link).Ends {
		s := end.Level3().Status()
		n.require(s.Available && s.Congestions+s.Failures == 0, "link %s at %s: %+v", link, end.Node.Name, s)
	}
}

// The wait is for a's route set tests, which come due in their thousands too.
func TestBroadcastSparesASlowLink(t *testing.T) {
	inEachVariant(t, func(n network) {
		remotes := n.withRemotes()
		traffic, heard := n.stream("b", "a", 50), n.heard()
		n.link("sr0").Cut()
		n.awaitBelief(remotes, false, 20*second)
		for _, point := range []string{"a", "b", "c"} {
			n.require(heard[point+" TFP"] == remoteCount+1, "%s had %d TFPs", point, heard[point+" TFP"])
		}
		n.Wait(40 * second)
		n.link("sr0").Mend()
		n.awaitBelief(remotes, true, 40*second)
		n.requirePerfect(traffic)
		n.requireCalm("sa0")
	})
}

// No time is left for a route set test to put a neighbour right.
func TestFlappingDuringABroadcastEndsWithTheTruth(t *testing.T) {
	inEachVariant(t, func(n network) {
		remotes := n.withRemotes()
		heard := n.heard()
		for _, kind := range []string{"TFP", "TFA", "TFP", "TFA", "TFP"} {
			for _, code := range remotes {
				n.link("sr0").Ends[1].Inject(n.management(kind, "r", mtp3wire.Message{Affected: uint32(code)}))
			}
			n.Wait(300 * ms)
		}
		n.awaitBelief(remotes, false, 20*second)
		told := heard["a TFP"] + heard["a TFA"]
		n.require(told < 2*remoteCount, "the slow link was sent %d messages, most of them stale", told)
		n.requireCalm("sa0")
	})
}

// So many neighbours use up a step's work, and the rest of the news waits for the next. Traffic
// that moves to the mate meanwhile must still follow its preventive TFP (Q.704 §13.2.2 i).
func TestABroadcastToManyNeighboursIsWhole(t *testing.T) {
	const ends = "acdefghijklnopqtuvwxyz0123456789._-"
	n := network{t, &simnet.Network{Dialect: mtp3wire.ITU}}
	n.plan("srm", "b"+ends, "sr sm rb mb s"+strings.Join(strings.Split(ends, ""), " s"))
	lost := manyCodes()[:1000]
	n.route("s", "sr", 10, append(n.codes("b"), lost...)...)
	n.route("s", "sm", 20, n.codes("b")...)
	n.route("a", "sa", 10, n.codes("b")...)
	n.Node("r").MML("chg-net:unknowntfp=no")
	n.start()
	traffic, heard, warned := n.stream("a", "b", 2000), n.heard(), false
	n.Sent = func(at *simnet.End, msg []byte) {
		if m := n.Dialect.Decode(msg); at == n.link("sm0").Ends[0] {
			warned = warned || m.Kind == "TFP" && m.Affected == uint32(n.Node("b").Code)
			n.require(warned || m.Kind != mtp3wire.Traffic, "traffic went ahead of its TFP")
		}
	}
	n.link("sr0").Cut()
	n.Wait(5 * second)
	for end := range strings.SplitSeq(ends, "") {
		n.require(heard[end+" TFP"] == len(lost)+1, "%s had %d TFPs", end, heard[end+" TFP"])
	}
	n.require(warned && traffic.Received > 5000, "of the traffic, %v", traffic.Counts)
}

func TestDeletedDestinationsAreToldOfInTheirTurn(t *testing.T) {
	inEachVariant(t, func(n network) {
		remotes := n.withRemotes()
		for _, code := range remotes[:200] {
			n.Node("s").MML("dlt-rte:dpc=%d:lsn=sr\nent-rte:dpc=%d:lsn=sr", code, code+remoteCount)
		}
		n.awaitBelief(remotes[:200], false, 10*second)
	})
}

func TestTRAFollowsALongList(t *testing.T) {
	inEachVariant(t, func(n network) {
		n.withRemotes()
		n.link("sr0").Cut()
		n.link("sa0").Cut()
		n.Wait(5 * second)
		heard := n.heard()
		n.link("sa0").Mend()
		n.require(n.Until(time.Minute, func() bool { return heard["a TRA"] > 0 }), "no TRA came")
		n.require(heard["a TFP"] == remoteCount+1, "the TRA came after %d TFPs", heard["a TFP"])
	})
}

// A group of flows for each message would take 16 KB in ANSI.
func TestDripOfTransferMessagesIsCheap(t *testing.T) {
	n := network{t, &simnet.Network{Dialect: mtp3wire.ANSI}}
	n.plan("srm", "ab", "sa sr sm rb mb")
	remotes := append(manyCodes(), n.codes("b")...)
	n.route("s", "sr", 10, remotes...)
	n.route("s", "sm", 20, remotes...)
	n.route("a", "sa", 10, n.codes("b")...)
	n.start()
	traffic := n.stream("a", "b", 5000)
	for _, step := range []struct{ kind, linkset string }{{"TFP", "sm"}, {"TFA", "sr"}} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for _, code := range remotes {
			n.link("sr0").Ends[1].Inject(n.management(step.kind, "r", mtp3wire.Message{Affected: uint32(code)}))
			n.Wait(100 * time.Microsecond)
		}
		runtime.ReadMemStats(&after)
		each := (after.TotalAlloc - before.TotalAlloc) / remoteCount
		n.require(each < 8<<10, "each %s allocated %d octets", step.kind, each)
		n.Wait(50 * ms)
		for _, code := range remotes {
			status, _ := n.Node("s").Point.Destination(code)
			used := slices.IndexFunc(status.Routes, func(r routing.RouteStatus) bool { return r.State == routing.InUse })
			n.require(status.Routes[used].Set.Name() == step.linkset, "after its %s, %d is not routed over %s", step.kind, code, step.linkset)
		}
		n.Wait(second)
	}
	n.requirePerfect(traffic)
}

// management returns a message from a point to s.
func (n network) management(kind, from string, fields mtp3wire.Message) []byte {
	m, _ := mtp3wire.New(kind)
	fields.Kind, fields.SI, fields.Heading = m.Kind, m.SI, m.Heading
	fields.NI, fields.OPC, fields.DPC = simnet.NI, uint32(n.Node(from).Code), uint32(n.Node("s").Code)
	return n.Dialect.Encode(fields)
}
