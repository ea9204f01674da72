package routing

// Load sharing: Q.704 §2.3.2.
//
// SLS values are shared evenly among the linksets in use, and then among each
// one's links. Every value has a home, where it goes when all is well; when
// something fails, only the values that must move do.

import (
	"math/bits"
	"slices"

	"github.com/stpd/stpd/linkset"
)

// assign chooses the group's neighbours and each flow's target.
func (g *group) assign() {
	var combined []*neighbour
	g.via, combined = g.choose()
	if len(g.via) == 0 {
		for sls := range g.flows {
			g.flows[sls].target = nil
		}
		return
	}
	all := make([]int, len(g.flows))
	for sls := range all {
		all[sls] = sls
	}
	shares := spread(all, g.via,
		func(sls int) *neighbour { return combined[sls%len(combined)] },
		func(sls int, n *neighbour) bool { t := g.flows[sls].target; return t != nil && t.Set() == n.set })
	for i, n := range g.via {
		g.assignLinks(n, shares[i], len(combined))
	}
}

// choose returns the usable routes of least cost, and all routes of that cost.
func (g *group) choose() (usable, combined []*neighbour) {
	best, found := Cost(0), false
	for _, o := range g.options {
		if o.usable() && (!found || o.cost < best) {
			best, found = o.cost, true
		}
	}
	for _, o := range g.options {
		if found && o.cost == best {
			combined = append(combined, o.via)
			if o.usable() {
				usable = append(usable, o.via)
			}
		}
	}
	return usable, combined
}

func (g *group) assignLinks(n *neighbour, values []int, linksets int) {
	links := slices.Collect(n.set.Links())
	if len(links) == 0 {
		links = n.links // the last link is being removed
	}
	shares := spread(values, n.links,
		func(sls int) *linkset.Link { return links[homeLink(sls/linksets, len(links))] },
		func(sls int, l *linkset.Link) bool { return g.flows[sls].target == l })
	for i, l := range n.links {
		for _, sls := range shares[i] {
			g.flows[sls].target = l
		}
	}
}

// homeLink picks a link by the part of the SLS that did not pick the linkset.
// Folding in higher bits spreads traffic that an earlier hop has already
// divided by the low ones.
func homeLink(rest, links int) int {
	if bits.OnesCount(uint(links)) == 1 {
		rest ^= rest >> 2
	}
	return rest % links
}

// spread shares values among places so that the shares differ by at most one.
// Within that, a value goes home, or else stays where it is.
func spread[Place comparable](values []int, places []Place, home func(int) Place, isAt func(int, Place) bool) [][]int {
	shares := make([][]int, len(places))
	quota, extras := len(values)/len(places), len(values)%len(places)
	give := func(value, place int) bool {
		if place < 0 || len(shares[place]) > quota || len(shares[place]) == quota && extras == 0 {
			return false
		}
		if len(shares[place]) == quota {
			extras--
		}
		shares[place] = append(shares[place], value)
		return true
	}
	rest := slices.DeleteFunc(slices.Clone(values), func(v int) bool { return give(v, slices.Index(places, home(v))) })
	rest = slices.DeleteFunc(rest, func(v int) bool {
		return give(v, slices.IndexFunc(places, func(p Place) bool { return isAt(v, p) }))
	})
	for _, v := range rest {
		least := 0
		for i := range shares {
			if len(shares[i]) < len(shares[least]) {
				least = i
			}
		}
		give(v, least)
	}
	return shares
}
