package routing

import (
	"slices"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/linkset"
)

// What the table is told of linksets: their coming and going, their links, and their
// adjacent points' restarts.

// AddLinkset makes a linkset known, and reports whether it starts open. It does if its
// adjacent point is accessible already, as that then has no restart to end.
func (t *Table) AddLinkset(set *linkset.Set) (open bool) {
	d := t.Destinations.byCode[set.Adjacent()]
	n := t.Neighbours.add(&neighbour{set: set, open: d != nil && d.accessible && !set.Secondary(), whenDown: LinksetDown})
	t.Neighbours.all = append(t.Neighbours.all, n)
	t.Neighbours.byAdjacent[set.Adjacent()] = append(t.Neighbours.byAdjacent[set.Adjacent()], n)
	if set.Secondary() {
		n.channel = &destination{code: set.Adjacent(), hidden: true}
		t.setRoutes(n.channel, []Route{{Set: set}})
	}
	t.reviewAdjacent(n)
	return n.open
}

// RemoveLinkset forgets a linkset, and the routes through it.
func (t *Table) RemoveLinkset(set *linkset.Set) {
	n := t.Neighbours.bySet[set]
	n.informed = false
	n.dropPending()
	t.Neighbours.noteMate(n, false)
	twins := slices.DeleteFunc(t.Neighbours.byAdjacent[set.Adjacent()], func(other *neighbour) bool { return other == n })
	t.Neighbours.byAdjacent[set.Adjacent()] = twins
	if len(twins) == 0 {
		delete(t.Neighbours.byAdjacent, set.Adjacent())
	}
	if n.channel != nil {
		t.dropHidden(n.channel)
	}
	t.removeRoutes(n)
	t.Neighbours.all = slices.DeleteFunc(t.Neighbours.all, func(other *neighbour) bool { return other == n })
}

// removeRoutes deletes every route through a neighbour, and then the neighbour.
func (t *Table) removeRoutes(n *neighbour) {
	set := n.set
	for _, d := range n.destinations() {
		switch others := slices.DeleteFunc(d.provisioned(), func(r Route) bool { return r.Set == set }); {
		case d.exception || d.routeVia(n) == nil:
		case d.hidden:
			t.setRoutes(d, others)
		default:
			t.SetRoutes(d.code, others)
		}
	}
	delete(t.Neighbours.bySet, set)
}

// LinksChanged reassigns traffic if the set's available links have changed, or are now too few or enough.
func (t *Table) LinksChanged(set *linkset.Set) {
	n := t.Neighbours.bySet[set]
	links, why := availableLinks(set), restored
	thin := len(links) > 0 && len(links) < set.Options().LeastLinks
	if thin != n.thin && len(links) > 0 && len(n.links) > 0 {
		why = rerouted // the route was available, and still is
	}
	if thin != n.thin || !slices.Equal(links, n.links) {
		n.links, n.thin = links, thin
		t.reassign(n.groups, why)
	}
}

// Open lets traffic go to and through the set's adjacent point (§9.3).
func (t *Table) Open(set *linkset.Set) {
	n := t.Neighbours.bySet[set]
	n.open = true
	t.reassign(n.groups, restarted)
	t.reviewAdjacent(n)
}

// Close stops traffic to and through the set's adjacent point, and forgets what
// it has said: after its restart it will say what is prohibited then (§9.6.2).
func (t *Table) Close(set *linkset.Set) {
	n := t.Neighbours.bySet[set]
	if n.informed {
		n.believed = t.Announcer.prohibitedTo(n)
	}
	n.open, n.informed = false, false
	n.dropPending()
	t.reassign(n.groups, restarted)
	t.reviewAdjacent(n)
	t.Forget(set)
}

// Forget discards what the set's far end has said of destinations, and so allows every route through it.
func (t *Table) Forget(set *linkset.Set) {
	n := t.Neighbours.bySet[set]
	for _, d := range n.destinations() {
		if r := d.routeVia(n); r != nil { // or else it is a branch, which follows its trunk
			t.Announcer.setStanding(d, r, allowed)
			t.regroup(d)
		}
	}
}

// OptionsChanged applies a change in a linkset's options.
func (t *Table) OptionsChanged(set *linkset.Set) {
	t.Neighbours.noteMate(t.Neighbours.bySet[set], set.Options().Cross)
	for _, d := range t.Neighbours.bySet[set].destinations() {
		t.regroup(d)
	}
	t.LinksChanged(set)
}

// reviewAdjacent reviews the destination that is the neighbour itself, if there is one.
func (t *Table) reviewAdjacent(n *neighbour) {
	if d := t.Destinations.byCode[n.set.Adjacent()]; d != nil {
		t.review(d)
		for _, b := range d.branches() {
			t.review(&b.destination)
		}
	}
}

// AddServer makes an application server known.
func (t *Table) AddServer(link *linkset.Link, s adaptation.Server, key *adaptation.Key) {
	way := &serverWay{s, link, key}
	t.Neighbours.add(&neighbour{set: link.Set(), open: true, whenDown: ServerDown, server: way})
	t.Servers.add(way)
}

// RemoveServer forgets a server that is out of service, and the routes through it.
func (t *Table) RemoveServer(set *linkset.Set) {
	n := t.Neighbours.bySet[set]
	t.Servers.remove(n.server)
	t.removeRoutes(n)
}
