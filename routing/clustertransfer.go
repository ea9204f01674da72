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
func (an *Announcer) clusterStanding(n *neighbour, cluster msu.PointCode, own view) standing {
	if an.leadsToCluster(n, cluster, own) {
		return own.standingTo(n)
	}
	return min(own.standingTo(n), an.bestMember(n, cluster, cluster))
}

// leadsToCluster reports whether a cluster has a route through a neighbour, or its traffic would go
// back there.
func (an *Announcer) leadsToCluster(n *neighbour, cluster msu.PointCode, own view) bool {
	return own.uses(n) || an.dests.HasRoute(cluster, n.set)
}

// bestMember returns the best standing to a neighbour among a cluster's members, other than
// one. This point may be a member itself.
func (an *Announcer) bestMember(n *neighbour, cluster, except msu.PointCode) standing {
	if an.self.HasCodeIn(cluster) {
		return allowed
	}
	return an.dests.bestMember(cluster, except, func(v view) standing { return v.standingTo(n) })
}

// membersMask reports whether a cluster's routes have got worse without changing what
// is said of it.
func (an *Announcer) membersMask(n *neighbour, d *destination, before view) bool {
	return d.code.IsCluster() && d.standingTo(n) > before.standingTo(n) &&
		an.clusterStanding(n, d.code, d.view) == an.clusterStanding(n, d.code, before)
}

// decidesCluster reports whether what is said of a point's cluster can depend on it.
func (an *Announcer) decidesCluster(n *neighbour, member msu.PointCode) bool {
	cover := an.dests.cover(member)
	return cover != nil && an.self.Variant.Clusters && !an.leadsToCluster(n, member.Cluster(), cover.view) &&
		cover.standingTo(n) != allowed && an.bestMember(n, member.Cluster(), member) != allowed
}

// stateCluster tells a neighbour of a cluster, and then of the members that stand
// otherwise. It returns what it said of the cluster.
func (an *Announcer) stateCluster(n *neighbour, cluster msu.PointCode) standing {
	is := an.clusterStanding(n, cluster, an.dests.viewOf(cluster))
	an.tell(n, snm.Message{Kind: clusterTransfers[is], Affected: cluster})
	an.startT8(cluster, is)
	an.noteTold(cluster)
	for _, member := range an.dests.within(cluster) {
		if member.standingTo(n) != is {
			an.statePoint(n, member.code)
		}
	}
	for _, own := range an.self.Codes() {
		if is != allowed && cluster.Covers(own) {
			an.tell(n, snm.Message{Kind: snm.TFA, Affected: own})
		}
	}
	return is
}

// stateUnnamed tells a neighbour how a network or a block stands. No message can name one, so it
// speaks of the codes that neighbours have been told of, in response to their traffic or tests.
func (an *Announcer) stateUnnamed(n *neighbour, wide msu.PointCode) {
	if d := cmp.Or(an.dests.byCode[wide], an.dests.retired[wide]); d != nil {
		for _, code := range slices.Clone(d.told) {
			an.stateAlone(n, code)
		}
	}
}

// mostTold is the clusters of a network. Neighbours learn of any earlier codes by their route set tests.
const mostTold = 256

// noteTold records that a neighbour has been told of a cluster, or where there are none of a point, if
// its destination is one that no message can name.
func (an *Announcer) noteTold(code msu.PointCode) {
	if d := an.dests.lookUp(code); d != nil && unnamed(d.code) && !slices.Contains(d.told, code) {
		d.told = append(d.told[max(len(d.told)+1-mostTold, 0):], code)
	}
}

func unnamed(code msu.PointCode) bool { return code.IsNetwork() || code.IsBlock() }

// widestAlike returns a point's cluster if what is said of that holds for the point,
// and the point is no destination itself. Otherwise it returns the point.
func (an *Announcer) widestAlike(n *neighbour, code msu.PointCode) msu.PointCode {
	if d := an.dests.lookUp(code); d != nil && d.code != code && an.self.Variant.Clusters && an.clusterStanding(n, code.Cluster(), d.view) == d.standingTo(n) {
		return code.Cluster()
	}
	return code
}

// stateAlone tells a neighbour how just one point or cluster stands, as in answer to its traffic or test.
func (an *Announcer) stateAlone(n *neighbour, code msu.PointCode) {
	if code.IsCluster() {
		an.stateCluster(n, code)
		return
	}
	an.statePoint(n, code)
	if an.self.Variant.Clusters {
		code = code.Cluster()
	}
	an.noteTold(code)
}
