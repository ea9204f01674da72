package routing

import (
	"maps"
	"slices"

	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Directory finds destinations, and answers questions about them.
type Directory struct {
	self       *own.Context
	neighbours *Neighbours

	byCode map[msu.PointCode]*destination
	// retired keeps deleted destinations for as long as their flows lapse.
	retired map[msu.PointCode]*destination
	index   index
	slots
}

func newDirectory(self *own.Context, neighbours *Neighbours) *Directory {
	return &Directory{self: self, neighbours: neighbours, index: index{groups: []*group{nil}},
		byCode: map[msu.PointCode]*destination{}, retired: map[msu.PointCode]*destination{}}
}

// lookUp returns the destination that a code is, or else the narrowest that covers it, or nil.
func (dir *Directory) lookUp(code msu.PointCode) *destination {
	if d := dir.byCode[code]; d != nil {
		return d
	}
	return dir.cover(code)
}

// cover returns the narrowest destination that has a point or cluster within it.
func (dir *Directory) cover(code msu.PointCode) *destination {
	if !dir.self.Variant.Clusters || code.IsNetwork() {
		return nil
	}
	if d := dir.byCode[code.Cluster()]; d != nil && !code.IsCluster() {
		return d
	}
	return dir.byCode[code.Network()]
}

// within returns the destinations inside a cluster or network, the wider first.
func (dir *Directory) within(wide msu.PointCode) (inner []*destination) {
	switch {
	case wide.IsCluster():
		for member := range msu.PointCode(256) {
			if d := dir.byCode[wide.First()+member]; d != nil {
				inner = append(inner, d)
			}
		}
	case wide.IsNetwork():
		for code, d := range dir.byCode {
			if code != wide && wide.Covers(code) {
				inner = append(inner, d)
			}
		}
		slices.SortFunc(inner, func(a, b *destination) int { return byCode(b, a) })
	}
	return inner
}

// viewOf returns the view of the destination that a point or cluster is, or is within.
func (dir *Directory) viewOf(code msu.PointCode) view {
	if d := dir.lookUp(code); d != nil {
		return d.view
	}
	return view{}
}

func (dir *Directory) remove(d *destination) {
	delete(dir.byCode, d.code)
	d.removeShortcut()
	dir.vacate(d)
}

// Knows reports whether the destination has routes.
func (dir *Directory) Knows(code msu.PointCode) bool { return dir.lookUp(code) != nil }

// Accessible reports whether traffic can be sent to a point or cluster.
func (dir *Directory) Accessible(code msu.PointCode) bool {
	d := dir.lookUp(code)
	return d != nil && d.accessible
}

// Reachable reports whether messages can get to a point, even one that is
// closed to traffic.
func (dir *Directory) Reachable(code msu.PointCode) bool {
	d := dir.byCode[code]
	return d != nil && len(d.group.via) > 0
}

// Carries reports whether the set is among those in use for traffic to a point.
func (dir *Directory) Carries(code msu.PointCode, set *linkset.Set) bool {
	return slices.Contains(dir.viewOf(code).via, dir.neighbours.bySet[set])
}

// Detour returns a link of another set that leads to the set's adjacent point.
func (dir *Directory) Detour(set *linkset.Set) *linkset.Link {
	d := dir.byCode[set.Adjacent()]
	if d == nil {
		return nil
	}
	var best *option
	for i := range d.group.options {
		o := &d.group.options[i]
		if o.via.set != set && managed(o.via.set) && o.usable() && (best == nil || o.cost < best.cost) {
			best = o
		}
	}
	if best == nil {
		return nil
	}
	return best.via.set.First((*linkset.Link).Available)
}

// HasRoute reports whether a point has a route through a set.
func (dir *Directory) HasRoute(code msu.PointCode, set *linkset.Set) bool {
	d := dir.lookUp(code)
	return d != nil && d.routeVia(dir.neighbours.bySet[set]) != nil
}

// CongestionLevel returns the highest level on the way to a destination.
func (dir *Directory) CongestionLevel(code msu.PointCode) (level msu.Priority) {
	if d := dir.lookUp(code); d != nil {
		for _, n := range d.via {
			for _, l := range n.links {
				level = max(level, l.CongestionLevel())
			}
		}
	}
	return level
}

// allGroups lists every destination's group once, in a repeatable order.
func (dir *Directory) allGroups() (groups []*group) {
	for _, d := range slices.SortedFunc(maps.Values(dir.byCode), byCode) {
		if d.index == 0 {
			groups = append(groups, d.group)
		}
	}
	return groups
}

// bestMember returns the best standing, as judged by of, among a cluster's members other
// than one. With none, that is prohibited.
func (dir *Directory) bestMember(cluster, except msu.PointCode, of func(view) standing) standing {
	best := prohibited
	for _, member := range dir.within(cluster) {
		if member.code != except {
			best = min(best, of(member.view))
		}
	}
	return best
}
