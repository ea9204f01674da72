package routing

import (
	"cmp"
	"slices"

	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/mtp3/msu"
)

// Telling neighbours how ANSI clusters stand.
//
// A neighbour may know only the cluster, and then loses every member to a TCP. So a
// cluster is announced as standing like its best member, and those that stand worse
// follow singly: at once if they are destinations here, and otherwise in response to
// their traffic. A neighbour through which the cluster has a route is told of the cluster's
// own routes instead, and then of the members that differ. Two STPs that each have a
// member, and route the rest through each other, would otherwise never settle.

// clusterStanding returns what to tell a neighbour of a cluster whose own routes give a view.
func (t *Table) clusterStanding(n *neighbour, cluster msu.PointCode, own view) standing {
	if t.leadsToCluster(n, cluster, own) {
		return own.standingTo(n)
	}
	return min(own.standingTo(n), t.bestMember(n, cluster, cluster))
}

func (t *Table) leadsToCluster(n *neighbour, cluster msu.PointCode, own view) bool {
	return own.uses(n) || t.HasRoute(cluster, n.set)
}

// bestMember returns the best standing among a cluster's members, other than one.
func (t *Table) bestMember(n *neighbour, cluster, except msu.PointCode) standing {
	if cluster.Covers(t.self.Code) || slices.ContainsFunc(t.self.Aliases, cluster.Covers) {
		return allowed
	}
	best := prohibited
	for _, member := range t.within(cluster) {
		if member.code != except {
			best = min(best, member.standingTo(n))
		}
	}
	return best
}

// membersMask reports whether a cluster's routes have got worse without changing what
// is said of it.
func (t *Table) membersMask(n *neighbour, d *destination, before view) bool {
	return d.code.IsCluster() && d.standingTo(n) > before.standingTo(n) &&
		t.clusterStanding(n, d.code, d.view) == t.clusterStanding(n, d.code, before)
}

// decidesCluster reports whether what is said of a point's cluster can depend on it.
func (t *Table) decidesCluster(n *neighbour, member msu.PointCode) bool {
	cover := t.cover(member)
	return cover != nil && !t.leadsToCluster(n, member.Cluster(), cover.view) &&
		cover.standingTo(n) != allowed && t.bestMember(n, member.Cluster(), member) != allowed
}

// stateCluster tells a neighbour of a cluster, and then of the members that stand
// otherwise. It returns what it said of the cluster.
func (t *Table) stateCluster(n *neighbour, cluster msu.PointCode) standing {
	is := t.clusterStanding(n, cluster, t.viewOf(cluster))
	t.tell(n, snm.Message{Kind: clusterTransfers[is], Affected: cluster})
	t.startT8(cluster, is)
	t.noteTold(cluster)
	for _, member := range t.within(cluster) {
		if member.standingTo(n) != is {
			t.statePoint(n, member.code)
		}
	}
	for _, own := range append([]msu.PointCode{t.self.Code}, t.self.Aliases...) {
		if is != allowed && cluster.Covers(own) {
			t.tell(n, snm.Message{Kind: snm.TFA, Affected: own})
		}
	}
	return is
}

// stateNetwork has no message for a whole network. It speaks of the clusters that
// neighbours have been told of, in response to their traffic or tests.
func (t *Table) stateNetwork(n *neighbour, network msu.PointCode) {
	if d := cmp.Or(t.destinations[network], t.retired[network]); d != nil {
		for _, cluster := range d.toldClusters {
			t.stateCluster(n, cluster)
		}
	}
}

func (t *Table) noteTold(cluster msu.PointCode) {
	if d := t.lookUp(cluster); d != nil && d.code.IsNetwork() && !slices.Contains(d.toldClusters, cluster) {
		d.toldClusters = append(d.toldClusters, cluster)
	}
}

// widestAlike returns a point's cluster if what is said of that holds for the point,
// and the point is no destination itself. Otherwise it returns the point.
func (t *Table) widestAlike(n *neighbour, code msu.PointCode) msu.PointCode {
	if d := t.lookUp(code); d != nil && d.code != code && t.clusterStanding(n, code.Cluster(), d.view) == d.standingTo(n) {
		return code.Cluster()
	}
	return code
}

// stateAlone answers about just one point or cluster.
func (t *Table) stateAlone(n *neighbour, code msu.PointCode) {
	if code.IsCluster() {
		t.stateCluster(n, code)
		return
	}
	t.statePoint(n, code)
	if t.self.Variant.Clusters {
		t.noteTold(code.Cluster())
	}
}
