package routing

import (
	"cmp"
	"maps"
	"slices"

	"github.com/stpd/stpd/internal/core/level2"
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
	// blocks has a bit for each size of block that there has been.
	blocks uint32
	index  index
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

// cover returns the narrowest destination that has a code within it.
func (dir *Directory) cover(code msu.PointCode) *destination {
	for wide := range dir.self.Variant.Covers(code, dir.blocks) {
		if d := dir.byCode[wide]; d != nil {
			return d
		}
	}
	return nil
}

// within returns the destinations inside a wide one, the wider first.
func (dir *Directory) within(wide msu.PointCode) (inner []*destination) {
	const enumerable = 8
	open := wide.OpenBits()
	if open > enumerable {
		for code, d := range dir.byCode {
			if code != wide && wide.Covers(code) {
				inner = append(inner, d)
			}
		}
		slices.SortFunc(inner, func(a, b *destination) int { return msu.WiderFirst(a.code, b.code) })
		return inner
	}
	for size := open - 1; size >= 0; size-- {
		for at := msu.PointCode(0); at < 1<<open && (size == 0 || dir.blocks>>size&1 != 0); at += 1 << size {
			code := wide.First() + at
			if size > 0 {
				code = code.Block(size)
			}
			if d := dir.byCode[code]; d != nil {
				inner = append(inner, d)
			}
		}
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

// BlockSizes is for variant.Covers.
func (dir *Directory) BlockSizes() uint32 { return dir.blocks }

// Knows reports whether the destination has routes.
func (dir *Directory) Knows(code msu.PointCode) bool { return dir.lookUp(code) != nil }

// Accessible reports whether traffic can be sent to a point or cluster.
func (dir *Directory) Accessible(code msu.PointCode) bool {
	if dir.simplyAccessible(code) != nil {
		return true
	}
	d := dir.lookUp(code)
	return d != nil && d.accessible
}

// Reachable reports whether management messages can get to a set's adjacent point, even while that
// is closed to traffic.
func (dir *Directory) Reachable(set *linkset.Set) bool {
	d := dir.channelTo(dir.neighbours.bySet[set])
	return d != nil && len(d.group.via) > 0
}

// channelTo returns the destination whose flows take route management to a neighbour, or nil.
func (dir *Directory) channelTo(n *neighbour) *destination {
	if n.channel != nil {
		return n.channel
	}
	return dir.byCode[n.set.Adjacent()]
}

// OriginFor returns the code that this point uses towards a destination: that of its cheapest route's
// linkset, whether or not it is available.
func (dir *Directory) OriginFor(code msu.PointCode) msu.PointCode {
	if len(dir.self.Secondaries) == 0 {
		return dir.self.Code
	} else if d := dir.lookUp(code); d != nil && len(d.routes) > 0 {
		return slices.MinFunc(d.routes, func(a, b *route) int {
			return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(bit(a.via.set.Secondary()), bit(b.via.set.Secondary())))
		}).via.set.Ends().Own
	}
	return dir.self.Code
}

// Carries reports whether the set is among those in use for traffic to a point.
func (dir *Directory) Carries(code msu.PointCode, set *linkset.Set) bool {
	return slices.ContainsFunc(dir.waysTo(code), func(n *neighbour) bool { return n.set == set })
}

// MaxSIF returns the longest SIF that every linkset in use to a point takes.
func (dir *Directory) MaxSIF(code msu.PointCode) int {
	most := level2.MaxSIF
	for _, n := range dir.waysTo(code) {
		most = min(most, n.set.Options().MaxSIF)
	}
	return most
}

func (dir *Directory) waysTo(code msu.PointCode) []*neighbour {
	if g := dir.simplyAccessible(code); g != nil {
		return g.via
	}
	return dir.viewOf(code).via
}

// simplyAccessible returns the group of a single point that has a shortcut, or nil.
func (dir *Directory) simplyAccessible(code msu.PointCode) *group {
	if s := dir.index.find(code); s != nil && code>>24 == 0 {
		return dir.index.groups[s.group]
	}
	return nil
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
	n := dir.neighbours.bySet[set]
	return d != nil && (d.routeVia(n) != nil || slices.ContainsFunc(d.branches(), func(b *branch) bool { return b.routeVia(n) != nil }))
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
		for _, b := range d.branches() {
			groups = append(groups, b.group)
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
