package routing

// Groups: destinations whose routes are alike, down to their states, share one
// set of flows, so a failure costs the same for one destination as for 16,000.

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"
)

// option is a route as its group sees it.
type option struct {
	via      *neighbour
	cost     Cost
	weight   Weight
	standing standing
	// lastResort is a copy of the route's lastResort.
	lastResort bool
	// direct marks the route to the adjacent point itself. Management messages
	// take it even while the neighbour is closed to traffic.
	direct bool
	// index is the group's place in via.groups.
	index int
}

// usable reports whether the route is available: it has a link, is not prohibited, and no restart
// closes it.
func (o option) usable() bool {
	return len(o.via.links) > 0 && o.standing != prohibited && (o.via.open || o.direct)
}

// compare ranks routes, the better first: those with enough links, then by cost, and then a
// restricted one gives way (§13.4.3).
func (o option) compare(other option) int {
	return cmp.Or(cmp.Compare(bit(o.lastResort), bit(other.lastResort)), cmp.Compare(bit(o.via.thin), bit(other.via.thin)),
		cmp.Compare(o.cost, other.cost), cmp.Compare(o.standing, other.standing))
}

func (o option) narrow() bool { return o.via.set.Options().NarrowSLS }

// groupKey encodes a list of options. Destinations with equal keys can share a group.
type groupKey string

// group is destinations whose routes are alike, and the flows that they share.
type group struct {
	key     groupKey
	number  groupNumber
	options []option
	members []*destination
	// via lists the neighbours in use: those of the usable routes that rank best.
	via []*neighbour
	// flows has one for each SLS, and then the one for route management.
	flows []flow
	// narrow cuts the SLS to five bits, because a route cannot take more. Cutting
	// it on all routes keeps a flow the same flow wherever it is diverted.
	narrow bool
	// hidden marks the group of a hidden destination, which is its only member.
	hidden bool
}

// option returns the group's route through a neighbour, or nil.
func (g *group) option(n *neighbour) *option {
	for i := range g.options {
		if g.options[i].via == n {
			return &g.options[i]
		}
	}
	return nil
}

// traffic returns the flows of the SLS values, without that of route management.
func (g *group) traffic() []flow { return g.flows[:len(g.flows)-1] }

// management returns the flow that route management takes to the group's destination.
// It has a target only if that is adjacent.
func (g *group) management() *flow { return &g.flows[len(g.flows)-1] }

// optionsOf returns a destination's routes as a group's options, and their key. A looping route counts
// as prohibited, unless its loop is cut by barring neighbours.
func optionsOf(d *destination) ([]option, groupKey) {
	routes := d.routes
	if d.trunk != nil {
		routes = d.withFallbacks()
	}
	options := make([]option, len(routes))
	var key []byte
	for i, r := range routes {
		o := option{via: r.via, cost: r.cost, weight: r.weight, standing: r.standing, lastResort: r.lastResort, direct: r.via.set.Adjacent() == d.code}
		if r.loop != nil && r.loop.barred == nil {
			o.standing = prohibited
		}
		options[i] = o
		key = append(binary.BigEndian.AppendUint32(key, o.via.id), byte(o.cost), byte(o.weight), byte(o.standing), bit(o.lastResort), bit(o.direct), bit(o.narrow()))
	}
	return options, groupKey(key)
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// splitOff moves a destination to a new group, with its part of its old group's flows.
func (fl *Flows) splitOff(d *destination, options []option, key groupKey) *group {
	old := d.group
	g := &group{key: key, options: options, hidden: d.hidden, narrow: slices.ContainsFunc(options, option.narrow), flows: make([]flow, fl.self.Variant.SLSCount()+1)}
	fl.dests.index.addGroup(g)
	fl.flowsMade += len(g.flows)
	for i := range options {
		n := options[i].via
		options[i].index, n.groups = len(n.groups), append(n.groups, g)
	}
	for sls := range g.flows {
		g.flows[sls].group = g
		if old != nil {
			fl.splitFlow(&old.flows[sls], &g.flows[sls], d)
		}
	}
	fl.join(d, g)
	return g
}

// split is a destination's move between groups. Another can make the same move until time
// passes, or there is further activity.
type split struct {
	from, to *group
	at       time.Duration
	activity uint64
}

// repeatable reports whether another destination can still make the same move.
func (fl *Flows) repeatable(s split) bool {
	return s.to != nil && len(s.to.members) > 0 && s.activity == fl.activity && s.at == fl.self.Clock.Now()
}

// readyMade returns a group that a destination can join without a diversion of
// its own: any with the right routes if it has nothing in flight, or else the
// one that its fellow has just gone to. That keeps a burst of transfer messages
// from making a group for each.
func (fl *Flows) readyMade(old *group, key groupKey) *group {
	if old == nil || !slices.ContainsFunc(old.flows, func(f flow) bool { return f.link != nil }) {
		return fl.shared[key]
	}
	last := fl.lastSplit
	if last.from == old && fl.repeatable(last) && last.to.key == key && !slices.ContainsFunc(old.flows, func(f flow) bool { return len(f.held) > 0 }) {
		return last.to
	}
	return nil
}

// merge folds a settled group into an identical one.
func (fl *Flows) merge(g *group) {
	peer := fl.shared[g.key]
	switch {
	case len(g.members) == 0 || peer == g || g.hidden:
	case peer == nil:
		fl.shared[g.key] = g
	case sameLinks(g, peer):
		for len(g.members) > 0 {
			fl.join(g.members[0], peer)
		}
	}
}

// sameLinks reports whether group a can merge into b: their flows are on the same links, none is held,
// and a's have nothing queued on links that they have left.
func sameLinks(a, b *group) bool {
	return slices.EqualFunc(a.flows, b.flows, func(a, b flow) bool { return a.hold == nil && b.hold == nil && a.link == b.link && a.left.cleared() })
}

// join moves a destination into a group, and diverts nothing.
func (fl *Flows) join(d *destination, g *group) {
	if d.group == g {
		return
	}
	fl.leave(d)
	d.group, d.index = g, len(g.members)
	g.members = append(g.members, d)
	d.updateShortcut()
}

// leave takes a destination out of its group, which is dissolved if that empties it.
func (fl *Flows) leave(d *destination) {
	g := d.group
	if g == nil {
		return
	}
	last := g.members[len(g.members)-1]
	g.members[d.index], last.index = last, d.index
	g.members, d.group = g.members[:len(g.members)-1], nil
	if len(g.members) == 0 {
		fl.dissolve(g)
	}
}

// dissolve removes an empty group from the index and from its neighbours' lists.
func (fl *Flows) dissolve(g *group) {
	fl.dests.index.removeGroup(g)
	if fl.shared[g.key] == g {
		delete(fl.shared, g.key)
	}
	for sls := range g.flows {
		g.flows[sls].hold = nil
	}
	for _, o := range g.options {
		n := o.via
		last := n.groups[len(n.groups)-1]
		n.groups[o.index], last.option(n).index = last, o.index
		n.groups = n.groups[:len(n.groups)-1]
	}
}
