// Package routes tests secondary codes, wide routes, policy routes, a least number of links and
// planned work, in virtual time. Points are letters, whose codes are 8 for A, 16 for B, and so on.
package routes

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

const second = time.Second

var seeds = flag.Int("seeds", 12, "how many random histories to try")

type rig struct {
	*testing.T
	*simnet.Network
	// said has the management messages since the last forget, as in "A TFP 16>8 pc=24 on ab".
	said []string
	// carried counts each linkset's traffic since then, as under "ab 8>24".
	carried map[string]int
}

// newRig makes the linksets, such as "ab2" for two links between A and B, and their points.
func newRig(t *testing.T, dialect mtp3wire.Dialect, linksets string) *rig {
	t.Parallel()
	r := &rig{T: t, Network: &simnet.Network{Dialect: dialect}, carried: map[string]int{}}
	r.Sent = func(at *simnet.End, msg []byte) {
		if m := dialect.Decode(msg); m.Kind == mtp3wire.Traffic {
			r.carried[fmt.Sprintf("%s %d>%d", at.Linkset, m.OPC, m.DPC)]++
		} else {
			r.said = append(r.said, fmt.Sprintf("%s %s %d>%d pc=%d on %s", at.Node.Name, m.Kind, m.OPC, m.DPC, m.Affected, at.Linkset))
		}
	}
	for spec := range strings.FieldsSeq(linksets) {
		r.Join(spec[:2], r.point(spec[:1]), r.point(spec[1:2]))
		r.addLinks(spec[:2], int(spec[2]-'0'))
	}
	return r
}

func (r *rig) point(letter string) *simnet.Node {
	letter = strings.ToUpper(letter)
	if node := r.Node(letter); node != nil {
		return node
	}
	return r.AddNode(letter, msu.PointCode(letter[0]-'A'+1)*8, true, "")
}

func (r *rig) addLinks(linkset string, count int) {
	for slc := range msu.SLC(count) {
		for _, end := range r.AddLink(fmt.Sprint(linkset, slc), linkset, slc, r.point(linkset[:1]), r.point(linkset[1:2]), simnet.M2PA).Ends {
			end.Command("act-slk", "")
		}
	}
}

// routes enters routes such as "A:C=ab,ac", whose costs rise in that order. A + joins equal costs.
func (r *rig) routes(all string) {
	for spec := range strings.FieldsSeq(all) {
		for rank, equals := range strings.Split(spec[4:], ",") {
			for way := range strings.SplitSeq(equals, "+") {
				r.point(spec[:1]).MML("ent-rte:dpc=%d:lsn=%s:rc=%d", r.point(spec[2:3]).Code, way, 10*(rank+1))
			}
		}
	}
}

func (r *rig) start() {
	for _, node := range r.Nodes {
		node.Start()
	}
	r.Wait(40 * second)
	r.forget()
}

func (r *rig) forget() {
	r.said = nil
	clear(r.carried)
}

func (r *rig) link(name string) *simnet.Link {
	return r.Links[slices.IndexFunc(r.Links, func(l *simnet.Link) bool { return l.Name == name })]
}

// traffic starts streams such as "AC", from A to C.
func (r *rig) traffic(pairs string) {
	for pair := range strings.FieldsSeq(pairs) {
		s := r.Stream(r.point(pair[:1]), r.point(pair[1:]))
		// Each SLS comes every 80 ms, so that a slow way can be overtaken.
		s.Period, s.SLSCount = 5*time.Millisecond, 16
		if r.Dialect == mtp3wire.ANSI { // whose priorities would discard a burst of twice as many
			s.Period, s.SLSCount = 10*time.Millisecond, 8
		}
		s.Start()
	}
	r.Wait(second)
}

func (r *rig) require(holds bool, format string, args ...any) {
	r.Helper()
	if !holds {
		r.Fatalf("at %v: %s\nsaid: %q", r.Clock.Now(), fmt.Sprintf(format, args...), r.said[:min(len(r.said), 40)])
	}
}

func (r *rig) count(prefix string) int {
	return len(slices.DeleteFunc(slices.Clone(r.said), func(s string) bool { return !strings.HasPrefix(s, prefix) }))
}

func (r *rig) heard(prefixes ...string) {
	r.Helper()
	for _, prefix := range prefixes {
		r.require(r.count(prefix) > 0, "there was no %s", prefix)
	}
}

func (r *rig) never(prefix string) {
	r.Helper()
	r.require(r.count(prefix) == 0, "there was %s", prefix)
}

// takes lets things settle, and requires a stream to use exactly some of a point's linksets.
func (r *rig) takes(pair, among, wanted string) {
	r.Helper()
	r.Wait(3 * second)
	clear(r.carried)
	r.Wait(second)
	used := slices.DeleteFunc(strings.Fields(among), func(way string) bool {
		return r.carried[fmt.Sprintf("%s %d>%d", way, r.point(pair[:1]).Code, r.point(pair[1:]).Code)] == 0
	})
	r.require(strings.Join(used, " ") == wanted, "%s takes %q, and not %q", pair, used, wanted)
}

// end stops the traffic, which must be in order and accounted for. If lossless, all must have arrived.
func (r *rig) end(lossless bool) {
	r.Helper()
	for _, s := range r.Streams {
		s.Stop()
	}
	r.Wait(10 * second)
	for _, s := range r.Streams {
		r.require(s.Sent > 0 && s.Misordered+s.Duplicated == 0 && len(s.Unexplained()) == 0 && (!lossless || s.Missing() == 0 && s.Refused == 0),
			"%s>%s: %+v, %d refused, %d unexplained, discarded %v", s.From.Name, s.To.Name, s.Counts, s.Refused, len(s.Unexplained()), slices.Collect(maps.Values(s.Losses))[:min(len(s.Losses), 3)])
	}
	r.check()
}

func (r *rig) check() {
	r.Helper()
	for _, node := range r.Nodes {
		if !node.IsForeign() {
			r.require(node.Point.Check() == nil, "%s: %v", node.Name, node.Point.Check())
		}
	}
}

// inEachVariant runs a test for each.
func inEachVariant(t *testing.T, linksets string, test func(*rig)) {
	t.Parallel()
	for _, dialect := range []mtp3wire.Dialect{mtp3wire.ITU, mtp3wire.ANSI, mtp3wire.China} {
		t.Run(dialect.Name, func(t *testing.T) { test(newRig(t, dialect, linksets)) })
	}
}
