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
	neighbourOf := func(l *linkset.Link) *neighbour {
		if i := slices.IndexFunc(g.via, func(n *neighbour) bool { return l != nil && n.set == l.Set() }); i >= 0 {
			return g.via[i]
		}
		return nil
	}
	claims := make([]claim[*neighbour], len(g.flows))
	for sls, f := range g.flows {
		claims[sls] = claim[*neighbour]{sls, combined[sls%len(combined)], neighbourOf(f.link), neighbourOf(f.target)}
	}
	for i, share := range spread(claims, g.via) {
		g.assignLinks(g.via[i], share, len(combined))
	}
}

// choose returns the usable routes of least cost, restricted ones only for want
// of others (§13.4.3), and all routes of that cost.
// A direct route comes first, which makes it the home of the management flow.
func (g *group) choose() (usable, combined []*neighbour) {
	best, found := option{}, false
	for _, o := range g.options {
		if o.usable() && (!found || o.cost < best.cost || o.cost == best.cost && o.standing < best.standing) {
			best, found = o, true
		}
	}
	for _, o := range g.options {
		if !found || o.cost != best.cost {
			continue
		}
		if o.direct {
			combined = slices.Insert(combined, 0, o.via)
		} else {
			combined = append(combined, o.via)
		}
		if o.usable() && o.standing == best.standing {
			usable = append(usable, o.via)
		}
	}
	return usable, combined
}

func (g *group) assignLinks(n *neighbour, values []int, linksets int) {
	links := slices.Collect(n.set.Links())
	claims := make([]claim[*linkset.Link], len(values))
	for i, sls := range values {
		claims[i] = claim[*linkset.Link]{sls, links[homeLink(sls/linksets, len(links))], g.flows[sls].link, g.flows[sls].target}
	}
	for i, share := range spread(claims, n.links) {
		for _, sls := range share {
			g.flows[sls].target = n.links[i]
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

// claim is an SLS value with its home, where it is, and where it is bound.
type claim[Place comparable] struct {
	sls              int
	home, at, headed Place
}

// spread shares values among places so that the shares differ by at most one,
// moving as few as that allows.
func spread[Place comparable](claims []claim[Place], places []Place) [][]int {
	shares, inUse := make([][]int, len(places)), make([]bool, len(places))
	for _, c := range claims {
		if i := slices.Index(places, c.headed); i >= 0 {
			inUse[i] = true
		}
	}
	quota, extras := len(claims)/len(places), len(claims)%len(places)
	emptiest := func(claim[Place]) (least int) {
		for i := range shares {
			if len(shares[i]) < len(shares[least]) {
				least = i
			}
		}
		return least
	}
	// Each preference in turn places the values that it can.
	for _, prefer := range []func(claim[Place]) int{
		func(c claim[Place]) int {
			if i := slices.Index(places, c.home); i >= 0 && (c.headed == c.home || !inUse[i]) {
				return i
			}
			return -1
		},
		func(c claim[Place]) int {
			if i := slices.Index(places, c.at); i >= 0 && (c.at == c.headed || !inUse[i]) {
				return i
			}
			return -1
		},
		func(c claim[Place]) int { return slices.Index(places, c.headed) },
		func(c claim[Place]) int { return slices.Index(places, c.home) },
		emptiest,
	} {
		claims = slices.DeleteFunc(claims, func(c claim[Place]) bool {
			i := prefer(c)
			if i < 0 || len(shares[i]) > quota || len(shares[i]) == quota && extras == 0 {
				return false
			}
			if len(shares[i]) == quota {
				extras--
			}
			shares[i] = append(shares[i], c.sls)
			return true
		})
	}
	return shares
}
