// Package stress tries to break an STP: with overload, hostile neighbours, huge
// route sets and fuzzing. What can be is tested in virtual time.
package stress

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

const (
	ms     = time.Millisecond
	second = time.Second
)

// network is simulated. Its points are named by letters, and s is under test.
type network struct {
	*testing.T
	*simnet.Network
}

func inEachVariant(t *testing.T, test func(network)) {
	for _, dialect := range []mtp3wire.Dialect{mtp3wire.ITU, mtp3wire.ANSI} {
		t.Run(dialect.Name, func(t *testing.T) { test(network{t, &simnet.Network{Dialect: dialect}}) })
	}
}

func (n network) require(holds bool, format string, args ...any) {
	if n.Helper(); !holds {
		n.Fatalf("at %v: %s", n.Clock.Now(), fmt.Sprintf(format, args...))
	}
}

// plan adds points, and a link for each pair of letters. Linksets are named by
// their pair, and links by that and their code.
func (n network) plan(stps, ends, links string) {
	for i, name := range strings.Split(stps+ends, "") {
		n.AddNode(name, msu.PointCode(1+i), i < len(stps), "")
	}
	count := map[string]msu.SLC{}
	for set := range strings.FieldsSeq(links) {
		near, far := n.Node(set[:1]), n.Node(set[1:])
		if count[set] == 0 {
			n.Join(set, near, far)
		}
		for _, end := range n.AddLink(fmt.Sprint(set, count[set]), set, count[set], near, far, simnet.M2PA).Ends {
			end.Command("chg-slk", ":proving=emergency")
			end.Command("act-slk", "")
		}
		count[set]++
	}
}

// route gives a point routes over a linkset.
func (n network) route(at, linkset string, cost int, destinations ...msu.PointCode) {
	var script strings.Builder
	for _, code := range destinations {
		fmt.Fprintf(&script, "ent-rte:dpc=%d:lsn=%s:rc=%d\n", code, linkset, cost)
	}
	n.Node(at).MML("%s", script.String())
}

func (n network) codes(points string) (codes []msu.PointCode) {
	for name := range strings.SplitSeq(points, "") {
		codes = append(codes, n.Node(name).Code)
	}
	return codes
}

func (n network) link(name string) *simnet.Link {
	for _, l := range n.Links {
		if l.Name == name {
			return l
		}
	}
	panic("there is no link " + name)
}

func (n network) start() {
	for _, node := range n.Nodes {
		node.Start()
	}
	n.Wait(15 * second)
}

func (n network) stream(from, to string, perSecond int) *simnet.Stream {
	s := n.Stream(n.Node(from), n.Node(to))
	s.Period = second / time.Duration(perSecond)
	s.Start()
	return s
}

func (n network) requirePerfect(s *simnet.Stream) {
	n.Helper()
	s.Stop()
	n.Wait(2 * second)
	n.require(s.Sent > 0 && s.Perfect() && s.Refused == 0, "%s to %s: %v, refused %d", s.From.Name, s.To.Name, s.Counts, s.Refused)
}

// heard counts, from now on, the management messages that s sends to each point.
func (n network) heard() map[string]int {
	counts := map[string]int{}
	n.Arriving = func(at *simnet.End, msg []byte) []byte {
		if msg[0]&15 == 0 && at.Far().Node.Name == "s" {
			counts[at.Node.Name+" "+n.Dialect.Decode(msg).Kind]++
		}
		return msg
	}
	return counts
}
