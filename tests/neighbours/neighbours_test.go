// Package neighbours is about stpd beside points that are slow, old, misrouted or
// dishonest. Unless a case is about a setting, every stpd has its defaults.
package neighbours

import (
	"slices"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/foreign"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

type (
	bench    = acceptance.Bench
	testCase = acceptance.Case
	options  = acceptance.Options
	habits   = map[string]foreign.Habits
)

var (
	once    = acceptance.Once
	forEach = acceptance.ForEach
)

const (
	all = acceptance.AnyPoint
	stp = acceptance.TransferPoint

	ms     = time.Millisecond
	second = time.Second

	noLoss = ""
)

func newCase(number, title string, point acceptance.PointType, runs []acceptance.Run) testCase {
	return testCase{Number: number, Title: title, Point: point, Runs: runs}
}

func TestNeighbours(t *testing.T) {
	itu := acceptance.Profile{Name: "itu", Dialect: mtp3wire.ITU, Kind: simnet.M2PA}
	ansi := acceptance.Profile{Name: "ansi", Dialect: mtp3wire.ANSI, Kind: simnet.M2PA}
	mtp2 := acceptance.Profile{Name: "mtp2", Dialect: mtp3wire.ITU, Kind: simnet.MTP2}
	ansiMTP2 := acceptance.Profile{Name: "ansi-mtp2", Dialect: mtp3wire.ANSI, Kind: simnet.MTP2}
	cases := map[string][]testCase{
		itu.Name:  slices.Concat(overload, flowControl, ituOverload, sources, restarts, ituRestarts, sharing, sharingOptions, loops, clauses, ituClauses),
		ansi.Name: slices.Concat(overload, flowControl, ansiOverload, sources, restarts, sharing, loops, clusters, clauses),
		mtp2.Name: flowControl, ansiMTP2.Name: flowControl,
	}
	acceptance.Suite{Name: "neighbours", Title: "Beside other equipment", Profiles: []acceptance.Profile{itu, ansi, mtp2, ansiMTP2},
		Cases: func(p acceptance.Profile) []testCase { return cases[p.Name] }}.Run(t)
}

var (
	// star has three end points around A.
	star = acceptance.Topology{
		Points: "ABCF", Linksets: []string{"AB1", "AC1", "AF1"},
		Routes: map[string]string{"BC": "1", "BF": "1", "CB": "2", "CF": "2", "FB": "3", "FC": "3"},
	}
	// triangle has the STPs B and C, with D beyond them, and F behind A.
	triangle = acceptance.Topology{
		Points: "ABCDF", STPs: "BC", Linksets: []string{"AB2", "AC1", "AF1", "BC1", "BD1", "CD1"},
		Routes: map[string]string{
			"AB": "1,2", "AC": "2,1", "AD": "1,2",
			"BA": "1,4", "BF": "1,4", "CA": "2,4", "CF": "2,4",
			"DA": "5,6", "DF": "5,6", "FB": "3", "FC": "3", "FD": "3",
		},
	}
)

// pair has B on some links, as A's only neighbour but for F.
func pair(links string) acceptance.Topology {
	return acceptance.Topology{Points: "ABF", Linksets: []string{"AB" + links, "AF1"}, Routes: map[string]string{"BF": "1", "FB": "2"}}
}

// madeBy returns the options in which some points are of a brand: stpd, or another
// vendor's with the restart procedure of 1996, that of 1993, or none.
func madeBy(brand string, points ...string) options {
	restart, isForeign := map[string]foreign.Restart{"1996": foreign.Strict1996, "1993": foreign.Edition1993, "none": foreign.NoRestart}[brand]
	o := options{Foreign: habits{}}
	for _, point := range points {
		if isForeign {
			o.Foreign[point] = foreign.Habits{Restart: restart}
		}
	}
	return o
}

func stream(b *bench, from, to string, perSecond int) *simnet.Stream {
	s := b.Stream(b.Node(from), b.Node(to))
	s.Period = second / time.Duration(perSecond)
	s.Start()
	return s
}

// reach waits until two points can send to each other.
func reach(b *bench, one, other string, limit time.Duration) {
	b.Helper()
	b.Await(one+" and "+other+" to reach each other", limit, func() bool {
		return b.Node(one).Reaches(b.Node(other)) && b.Node(other).Reaches(b.Node(one))
	})
}

func noLinkFailed(b *bench) {
	b.Helper()
	for _, node := range b.Nodes {
		for _, e := range b.EventsAt(node.Name, event.LinkUnavailable) {
			b.Fatalf("a link of linkset %s failed at %s: %v", e.Event.Linkset, node.Name, e.Event.Reason)
		}
	}
}

func reboot(b *bench, point string) {
	b.Remark("%s crashes, and starts again", point)
	b.Node(point).Crash()
	b.Wait(5 * second)
	b.Mark()
	b.Node(point).Start()
}
