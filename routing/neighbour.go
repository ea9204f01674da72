package routing

// What the table knows of each adjacent point, and what the procedures of
// other packages ask about it.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

type neighbour struct {
	set *linkset.Set
	id  uint32
	// links are those that were available at the last assignment.
	links []*linkset.Link
	// open is unset while an MTP restart keeps traffic from the neighbour.
	open bool
	// informed is set once it has been told which destinations are prohibited,
	// and is to be told of changes.
	informed bool
	// groups are those with a route through the neighbour.
	groups []*group
	// refused has what it was told is prohibited, during our own restart.
	refused []msu.PointCode
	// believed has what was prohibited to it when it was closed.
	believed []msu.PointCode
	// answerDue is until when its latest route set test may be answered.
	answerDue time.Duration
	arrears
	// server is nil for a linkset.
	server *server
}

// AddLinkset makes a linkset known, and reports whether it starts open. It does if its
// adjacent point is accessible already, as that then has no restart to end.
func (t *Table) AddLinkset(set *linkset.Set) (open bool) {
	t.lastID++
	d := t.destinations[set.Adjacent()]
	n := &neighbour{set: set, id: t.lastID, open: d != nil && d.accessible}
	t.neighbours = append(t.neighbours, n)
	t.bySet[set], t.byAdjacent[set.Adjacent()] = n, n
	t.reviewAdjacent(n)
	return n.open
}

// RemoveLinkset forgets a linkset, and the routes through it.
func (t *Table) RemoveLinkset(set *linkset.Set) {
	n := t.bySet[set]
	n.informed = false
	n.forgive()
	t.noteMate(n, false)
	delete(t.byAdjacent, set.Adjacent())
	t.removeRoutes(n)
	t.neighbours = slices.DeleteFunc(t.neighbours, func(other *neighbour) bool { return other == n })
}

func (t *Table) removeRoutes(n *neighbour) {
	set := n.set
	for _, d := range n.destinations() {
		if !d.exception && d.routeVia(n) != nil {
			t.SetRoutes(d.code, slices.DeleteFunc(d.provisioned(), func(r Route) bool { return r.Set == set }))
		}
	}
	delete(t.bySet, set)
}

func (n *neighbour) destinations() []*destination {
	var all []*destination
	for _, g := range n.groups {
		all = append(all, g.members...)
	}
	slices.SortFunc(all, byCode)
	return all
}

// LinksChanged reassigns traffic if other links of the set are now available.
func (t *Table) LinksChanged(set *linkset.Set) {
	n := t.bySet[set]
	var links []*linkset.Link
	for l := range set.Links() {
		if l.Available() {
			links = append(links, l)
		}
	}
	if !slices.Equal(links, n.links) {
		n.links = links
		t.reassign(n.groups, restored)
	}
}

// Open lets traffic go to and through the set's adjacent point (§9.3).
func (t *Table) Open(set *linkset.Set) {
	n := t.bySet[set]
	n.open = true
	t.reassign(n.groups, restarted)
	t.reviewAdjacent(n)
}

// Close stops traffic to and through the set's adjacent point, and forgets what
// it has said: after its restart it will say what is prohibited then (§9.6.2).
func (t *Table) Close(set *linkset.Set) {
	n := t.bySet[set]
	if n.informed {
		n.believed = t.prohibitedTo(n)
	}
	n.open, n.informed = false, false
	n.forgive()
	t.reassign(n.groups, restarted)
	t.reviewAdjacent(n)
	t.Forget(set)
}

// Forget allows every route through the set.
func (t *Table) Forget(set *linkset.Set) {
	n := t.bySet[set]
	for _, d := range n.destinations() {
		t.setStanding(d, d.routeVia(n), allowed)
		t.regroup(d)
	}
}

// OptionsChanged follows a change in a linkset's options.
func (t *Table) OptionsChanged(set *linkset.Set) {
	t.noteMate(t.bySet[set], set.Options().Cross)
	for _, d := range t.bySet[set].destinations() {
		t.regroup(d)
	}
}

func (t *Table) noteMate(n *neighbour, is bool) {
	t.mates = slices.DeleteFunc(t.mates, func(other *neighbour) bool { return other == n })
	if is {
		t.mates = append(t.mates, n)
	}
}

func (t *Table) reviewAdjacent(n *neighbour) {
	if d := t.destinations[n.set.Adjacent()]; d != nil {
		t.review(d)
	}
}

// Reachable reports whether messages can get to a point, even one that is
// closed to traffic.
func (t *Table) Reachable(code msu.PointCode) bool {
	d := t.destinations[code]
	return d != nil && len(d.group.via) > 0
}

// Carries reports whether traffic to a point now goes over the set.
func (t *Table) Carries(code msu.PointCode, set *linkset.Set) bool {
	return slices.Contains(t.viewOf(code).via, t.bySet[set])
}

// Transits reports whether the set leads to any point beyond the adjacent one.
func (t *Table) Transits(set *linkset.Set) bool {
	n := t.bySet[set]
	return slices.ContainsFunc(n.groups, func(g *group) bool { return !g.option(n).direct })
}

// Detour returns a link of another set that leads to the set's adjacent point.
func (t *Table) Detour(set *linkset.Set) *linkset.Link {
	d := t.destinations[set.Adjacent()]
	if d == nil {
		return nil
	}
	var best *option
	for i := range d.group.options {
		o := &d.group.options[i]
		if o.via.set != set && o.via.server == nil && o.usable() && (best == nil || o.cost < best.cost) {
			best = o
		}
	}
	if best == nil {
		return nil
	}
	return best.via.set.First((*linkset.Link).Available)
}

// OnlyRoute returns the first destination that depends on the set alone.
func (t *Table) OnlyRoute(set *linkset.Set) (msu.PointCode, bool) {
	n := t.bySet[set]
	var dependent []*destination
	for _, g := range n.groups {
		spare := slices.ContainsFunc(g.options, func(o option) bool {
			return o.via != n && o.usable() && o.via.set.First((*linkset.Link).Dependable) != nil
		})
		if o := g.option(n); o.usable() && !spare {
			if o.direct {
				return set.Adjacent(), true
			}
			dependent = append(dependent, g.members...)
		}
	}
	if len(dependent) == 0 {
		return 0, false
	}
	return slices.MinFunc(dependent, byCode).code, true
}

// Needed reports whether a link of the set would make a destination reachable.
func (t *Table) Needed(set *linkset.Set) bool {
	n := t.bySet[set]
	return len(n.links) == 0 &&
		slices.ContainsFunc(n.groups, func(g *group) bool { return len(g.via) == 0 && g.option(n).standing != prohibited })
}
