package routing

import (
	"slices"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
)

// Assigning flows to links: Q.704 §2.3.2, §4.3, §4.4.
//
// SLS values are shared among the linksets in use, by weight, and then evenly among
// each one's links. Every value has a home, where it goes when all is well; when
// something fails, only the values that must move do.

// assign chooses the group's neighbours and each flow's target.
func (sh *sharing) assign(g *group) {
	usable, combined := g.choose()
	g.via = nil
	for _, o := range usable {
		g.via = append(g.via, o.via)
	}
	if len(usable) == 0 {
		for i := range g.flows {
			g.flows[i].target = nil
		}
		return
	}
	flows := g.traffic()
	if g.narrow {
		flows = flows[:variant.NarrowSLS+1]
	}
	g.assignLinksets(sh.order(len(flows), len(combined) > 1), usable, combined)
	for sls := range g.traffic() {
		if f := &g.flows[sls]; sls >= len(flows) {
			f.target = flows[sls%len(flows)].target
		} else if sh.pairing.Running() {
			f.target = flows[sls&^1].target
		}
	}
	g.assignManagement()
}

// choose returns the usable routes of the best rank, and all routes of their cost.
func (g *group) choose() (usable, combined []option) {
	var best *option
	for i, o := range g.options {
		if o.usable() && (best == nil || o.compare(*best) < 0) {
			best = &g.options[i]
		}
	}
	for _, o := range g.options {
		if best != nil && o.cost == best.cost {
			combined = append(combined, o)
			if o.usable() && o.compare(*best) == 0 {
				usable = append(usable, o)
			}
		}
	}
	return usable, combined
}

// position is where a value stands in the run that its home linkset takes.
type position struct{ at, of int }

// assignLinksets shares the SLS values among the usable routes of a combined linkset, and then each
// route's share among its links.
func (g *group) assignLinksets(order []int, usable, combined []option) {
	neighbourOf := func(l *linkset.Link) *neighbour {
		if i := slices.IndexFunc(g.via, func(n *neighbour) bool { return l != nil && n.set == l.Set() }); i >= 0 {
			return g.via[i]
		}
		return nil
	}
	claims, positions := make([]claim[*neighbour], 0, len(order)), make([]position, len(order))
	for i, run := range divide(order, weightsOf(combined)) {
		for at, sls := range run {
			f := &g.flows[sls]
			claims, positions[sls] = append(claims, claim[*neighbour]{sls, combined[i].via, neighbourOf(f.link), neighbourOf(f.target)}), position{at, len(run)}
		}
	}
	whole := len(usable) == len(combined)
	if !whole {
		g.interleave(claims)
	}
	for i, share := range shareOut(claims, g.via, weightsOf(usable), whole) {
		g.assignLinks(g.via[i], share, positions, whole)
	}
}

// interleave puts claims in the order in which they should stay, if their linkset has to
// give some up: one of each link's in turn. Its links then need no evening out.
func (g *group) interleave(claims []claim[*neighbour]) {
	taken, turns := map[*linkset.Link]byParity{}, make([]int, len(claims))
	for _, atHome := range [...]bool{true, false} {
		for _, c := range claims {
			if link := g.flows[c.sls].target; (c.headed == c.home) == atHome {
				count := taken[link]
				turns[c.sls] = count[c.sls&1]
				count[c.sls&1]++
				taken[link] = count
			}
		}
	}
	slices.SortStableFunc(claims, func(a, b claim[*neighbour]) int { return turns[a.sls] - turns[b.sls] })
}

func weightsOf(options []option) []int {
	weights := make([]int, len(options))
	for i, o := range options {
		weights[i] = int(o.weight)
	}
	return weights
}

// divide cuts values into runs whose lengths are in proportion to the weights.
func divide(values, weights []int) [][]int {
	runs, start, reached, total := make([][]int, len(weights)), 0, 0, sum(weights)
	for i, weight := range weights {
		reached += weight
		end := (2*reached*len(values) + total) / (2 * total)
		runs[i], start = values[start:end], end
	}
	return runs
}

// assignLinks shares a linkset's SLS values among its available links. whole says that no route of the
// combined linkset is missing.
func (g *group) assignLinks(n *neighbour, values []int, positions []position, whole bool) {
	links := slices.Collect(n.set.Links())
	claims := make([]claim[*linkset.Link], len(values))
	for i, sls := range values {
		home := links[positions[sls].at*len(links)/positions[sls].of]
		claims[i] = claim[*linkset.Link]{sls, home, g.flows[sls].link, g.flows[sls].target}
	}
	for i, share := range shareOut(claims, n.links, slices.Repeat([]int{1}, len(n.links)), whole && slices.Equal(links, n.links)) {
		for _, sls := range share {
			g.flows[sls].target = n.links[i]
		}
	}
}

// assignManagement chooses the target of the group's route management flow. That is on the neighbour's
// own linkset whenever it has a link, whatever its cost, as the neighbour expects it there. If the
// flow has to move it goes with some of the traffic, and so needs no changeback of its own.
func (g *group) assignManagement() {
	f := g.management()
	i := slices.IndexFunc(g.options, func(o option) bool { return o.direct && managed(o.via.set) && o.via.set.Secondary() == g.hidden })
	if i < 0 || g.members[0].trunk != nil {
		f.target = nil
		return
	}
	links := g.options[i].via.links
	if len(links) == 0 {
		links = g.via[0].links
	}
	for _, stay := range [...]*linkset.Link{f.link, f.target} {
		if slices.Contains(links, stay) {
			f.target = stay
			return
		}
	}
	f.target = links[0]
	for _, other := range g.traffic() {
		if other.link == f.link && slices.Contains(links, other.target) {
			f.target = other.target
			return
		}
	}
}
