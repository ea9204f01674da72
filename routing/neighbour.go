package routing

import (
	"slices"
	"time"

	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Neighbours has the linksets and application servers that routes can take.
type Neighbours struct {
	// all has the linksets in order of addition, so that broadcasts keep an order too.
	all   []*neighbour
	bySet map[*linkset.Set]*neighbour
	// byAdjacent has the linksets to each point: one, unless this point has secondary codes.
	byAdjacent map[msu.PointCode][]*neighbour
	// mates are the neighbours on C links.
	mates  []*neighbour
	lastID uint32
}

func newNeighbours() *Neighbours {
	return &Neighbours{bySet: map[*linkset.Set]*neighbour{}, byAdjacent: map[msu.PointCode][]*neighbour{}}
}

func (ns *Neighbours) add(n *neighbour) *neighbour {
	ns.lastID++
	n.id, ns.bySet[n.set] = ns.lastID, n
	return n
}

// Adjacent reports whether there is a linkset to a point.
func (ns *Neighbours) Adjacent(code msu.PointCode) bool { return ns.byAdjacent[code] != nil }

// between returns the linkset that has these ends, or nil.
func (ns *Neighbours) between(ends linkset.Ends) *neighbour {
	for _, n := range ns.byAdjacent[ends.Adjacent] {
		if n.set.Ends() == ends {
			return n
		}
	}
	return nil
}

// neighbour is an adjacent point or an application server.
type neighbour struct {
	set *linkset.Set
	// id stands for the neighbour in group keys and loop tests.
	id uint32
	// links are the set's available links, as of the last assignment.
	links []*linkset.Link
	// thin is set while they are fewer than the set's least, so that other routes are preferred.
	thin bool
	// crossedUntil is the end of the time in which its TFA may follow from our own preventive TFP.
	crossedUntil time.Duration
	// channel has the flow of a secondary linkset's route management. That keeps to the linkset, as
	// the adjacent point may have no other route to the secondary code.
	channel *destination
	// open is set while traffic may go to and through the neighbour. An MTP restart unsets it.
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
	// answerDue is the time until which its latest route set test may be answered.
	answerDue time.Duration
	pending
	// whenDown is the state of the routes through it while it has no link.
	whenDown RouteState
	// server is the application server, or nil for a linkset.
	server *serverWay
}

// destinations lists the destinations with a route through the neighbour, in order of point code.
func (n *neighbour) destinations() []*destination {
	var all []*destination
	for _, g := range n.groups {
		all = append(all, g.members...)
	}
	slices.SortStableFunc(all, byCode)
	return all
}

// noteMate records whether a neighbour is on C links.
func (ns *Neighbours) noteMate(n *neighbour, is bool) {
	ns.mates = slices.DeleteFunc(ns.mates, func(other *neighbour) bool { return other == n })
	if is {
		ns.mates = append(ns.mates, n)
	}
}

// Transits reports whether the set leads to any point beyond the adjacent one.
func (ns *Neighbours) Transits(set *linkset.Set) bool {
	n := ns.bySet[set]
	return slices.ContainsFunc(n.groups, func(g *group) bool { return !g.option(n).direct })
}

// OnlyRoute returns the first destination that depends on the set alone.
func (ns *Neighbours) OnlyRoute(set *linkset.Set) (msu.PointCode, bool) {
	n := ns.bySet[set]
	var dependent []*destination
	for _, g := range n.groups {
		spare := slices.ContainsFunc(g.options, func(o option) bool {
			return o.via != n && o.usable() && o.via.set.First((*linkset.Link).Dependable) != nil
		})
		if o := g.option(n); o.usable() && !spare && !g.hidden {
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
func (ns *Neighbours) Needed(set *linkset.Set) bool {
	n := ns.bySet[set]
	return len(n.links) == 0 &&
		slices.ContainsFunc(n.groups, func(g *group) bool { return len(g.via) == 0 && !g.hidden && g.option(n).standing != prohibited })
}

// RoutedVia lists the destinations that have a route through a set, the wider first.
func (ns *Neighbours) RoutedVia(set *linkset.Set) (codes []msu.PointCode) {
	for _, g := range ns.bySet[set].groups {
		for _, d := range g.members {
			if d.routeVia(ns.bySet[set]) != nil {
				codes = append(codes, d.code)
			}
		}
	}
	slices.SortFunc(codes, msu.WiderFirst)
	return slices.Compact(codes)
}

// concerned appends the neighbours to whom a change of route can be news.
func (ns *Neighbours) concerned(all, via, before []*neighbour) []*neighbour {
	for _, some := range [...][]*neighbour{via, before, ns.mates} {
		for _, n := range some {
			if !slices.Contains(all, n) {
				all = append(all, n)
			}
			for i := 0; len(ns.byAdjacent) < len(ns.all) && i < len(ns.byAdjacent[n.set.Adjacent()]); i++ {
				if twin := ns.byAdjacent[n.set.Adjacent()][i]; !slices.Contains(all, twin) {
					all = append(all, twin)
				}
			}
		}
	}
	return all
}

func availableLinks(set *linkset.Set) (links []*linkset.Link) {
	for l := range set.Links() {
		if l.Available() {
			links = append(links, l)
		}
	}
	return links
}
