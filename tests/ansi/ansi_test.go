// Package ansi is the 32 interconnection tests of Verizon's memorandum on MTP
// levels 2 and 3 and congestion (version 1.1, after GR-905-CORE), and scenarios
// for the ANSI procedures and national options that those leave out.
package ansi

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp2tester"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

type (
	bench    = acceptance.Bench
	testCase = acceptance.Case
	options  = acceptance.Options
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

var (
	onMTP2 = acceptance.Profile{Name: "mtp2", Dialect: mtp3wire.ANSI, Kind: simnet.MTP2At56k}
	onM2PA = acceptance.Profile{Name: "m2pa", Dialect: mtp3wire.ANSI, Kind: simnet.M2PA}
)

func TestANSI(t *testing.T) {
	t.Run("level2", func(t *testing.T) {
		for i, c := range level2 {
			t.Run(strconv.Itoa(i+1)+"_"+c.title, func(t *testing.T) {
				t.Parallel()
				timers := variant.ANSI.Defaults()
				timers[variant.Acknowledgement] = 500 * ms // as case 23 asks
				b := mtp2tester.New(t, at56k(timers))
				b.Expect(mtp2tester.SIOS)
				c.steps(b)
			})
		}
	})
	t.Run("point", func(t *testing.T) {
		for _, c := range onPoint {
			t.Run(c.name, func(t *testing.T) {
				t.Parallel()
				c.steps(newPeer(t, c.settings))
			})
		}
	})
	acceptance.Suite{Name: "ansi", Title: "ANSI interconnection tests 25 to 32: level 3 and congestion",
		Profiles: []acceptance.Profile{onMTP2, onM2PA}, Cases: func(acceptance.Profile) []testCase { return level3 }}.Run(t)
}

func TestEveryCaseIsPresent(t *testing.T) {
	for i, c := range level3 {
		if want := strconv.Itoa(len(level2) + i + 1); c.Number != want {
			t.Errorf("case %s stands where %s should", c.Number, want)
		}
	}
	if count := len(level2) + len(level3); count != 32 {
		t.Errorf("there are %d cases, want 32", count)
	}
}

func TestScenarios(t *testing.T) {
	withOptions := acceptance.Profile{Name: "itu", Dialect: mtp3wire.ITU, Kind: simnet.M2PA, MML: []string{"chg-net:priorities=yes:tfr=yes"}}
	acceptance.Suite{Name: "ansi-scenarios", Title: "ANSI procedures and ITU national options", Profiles: []acceptance.Profile{onM2PA, withOptions},
		Cases: func(p acceptance.Profile) []testCase {
			if p.Dialect == mtp3wire.ITU {
				return slices.Concat(restriction, priorities, mates)
			}
			return slices.Concat(restriction, priorities, mates, clusters, restart, links)
		}}.Run(t)
}

var (
	// Two links to an STP, with an end point beyond it.
	twoLinks = acceptance.Topology{Points: "ABC", STPs: "B", Linksets: []string{"AB2", "BC1"}, Routes: map[string]string{"AC": "1", "CA": "2"}}

	// The same, with a second STP, D, on the way to C.
	twoSTPs = acceptance.Topology{Points: "ABCD", STPs: "BD", Linksets: []string{"AB2", "BD1", "DC1"},
		Routes: map[string]string{"AC": "1", "AD": "1", "BC": "2", "DA": "2", "CA": "3", "CB": "3"}}

	// A serves end point F, and reaches D and E through STP B or else STP C.
	mesh = acceptance.Topology{
		Points: "ABCDEF", STPs: "BC", Linksets: []string{"AB1", "AC1", "AF1", "BD1", "BE1", "CD1", "CE1"},
		Routes: map[string]string{
			"AD": "1,2", "AE": "1-2", "BF": "1", "CF": "2",
			"DA": "4,6", "DF": "4,6", "EA": "5,7", "EF": "5,7", "FD": "3", "FE": "3",
		},
	}
)

// The ranges of T1.111.4 §16.7.
var (
	t6  = acceptance.Range{Name: "T6", Min: 500 * ms, Max: 1200 * ms}
	t10 = acceptance.Range{Name: "T10", Min: 30 * second, Max: 60 * second}
	t11 = acceptance.Range{Name: "T11", Min: 30 * second, Max: 90 * second}
	t15 = acceptance.Range{Name: "T15", Min: 2 * second, Max: 3 * second}
	t16 = acceptance.Range{Name: "T16", Min: 1400 * ms, Max: 2 * second}
	t18 = acceptance.Range{Name: "T18", Min: 2 * second, Max: 20 * second}
	t19 = acceptance.Range{Name: "T19", Min: 480 * second, Max: 600 * second}
	t20 = acceptance.Range{Name: "T20", Min: 90 * second, Max: 120 * second}
	t21 = acceptance.Range{Name: "T21", Min: 90 * second, Max: 120 * second}
	t25 = acceptance.Range{Name: "T25", Min: 30 * second, Max: 35 * second}
	t26 = acceptance.Range{Name: "T26", Min: 12 * second, Max: 15 * second}
	t27 = acceptance.Range{Name: "T27", Min: 2 * second, Max: 5 * second}
	t28 = acceptance.Range{Name: "T28", Min: 3 * second, Max: 35 * second}
	t31 = acceptance.Range{Name: "T31", Min: 10 * second, Max: 120 * second}

	atOnce = acceptance.Range{Name: "the answer time", Max: 300 * ms}
)

// configured is the range of a timer that the scenario has set.
func configured(name string, value time.Duration) acceptance.Range {
	return acceptance.Range{Name: name + ", as configured", Min: value, Max: value + 100*ms}
}
