package routing

// When a destination is restricted: Q.704 §13.4.2, an option outside ANSI.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// restriction is the transfer-restricted state of a destination. It exists while the normal routes are
// failed or restricted.
type restriction struct {
	// grace is T11, which keeps a short failure from disturbing neighbours. Congestion
	// of the alternative route ends it early.
	grace *timer.Timer
	// After remindAt, each neighbour that still sends is told once more.
	remindAt time.Duration
	reminded []*neighbour
}

// reviewRestriction decides whether a destination is restricted. It is if the routes in use are
// restricted, or are alternative routes and T11 has ended.
func (t *Table) reviewRestriction(d *destination) {
	was, onRestricted, onAlternative := d.restricted, false, len(d.routes) > 0
	if t.self.Restriction && t.self.Transfers && len(d.via) > 0 {
		used := d.group.option(d.via[0])
		onRestricted = used.standing == restricted
		onAlternative = slices.ContainsFunc(d.group.options, func(o option) bool { return o.cost < used.cost })
	}
	if !t.self.Restriction || !t.self.Transfers || !onRestricted && !onAlternative {
		if d.restriction != nil {
			d.restriction.grace.Stop()
		}
		d.restriction, d.restricted = nil, false
		return
	}
	if d.restriction == nil {
		d.restriction = &restriction{grace: t.self.Clock.After(t.self.Timers[variant.T11], func() { t.review(d) })}
	}
	if onAlternative && slices.ContainsFunc(d.via, (*neighbour).congested) {
		d.restriction.grace.Stop()
	}
	d.restricted = d.accessible && (onRestricted || !d.restriction.grace.Running())
	if d.restricted && !was {
		d.restriction.remindAt, d.restriction.reminded = t.self.Clock.Now()+t.self.Timers[variant.ResponseTFR], nil
	}
}

// remind repeats a TFR, in case the first was lost (T1.111.4 §13.4.2).
func (an *Announcer) remind(n *neighbour, d *destination, code msu.PointCode) {
	r := d.restriction
	if an.self.Has(variant.ResponseTFR) && an.self.Clock.Now() >= r.remindAt && n != nil && n.informed && !slices.Contains(r.reminded, n) {
		r.reminded = append(r.reminded, n)
		an.stateAlone(n, an.widestAlike(n, code))
	}
}

func (n *neighbour) congested() bool { return slices.ContainsFunc(n.links, (*linkset.Link).Congested) }

// Congested restricts the destinations for which a congested set is an alternative route.
func (t *Table) Congested(set *linkset.Set) {
	n := t.Neighbours.bySet[set]
	if n == nil || !t.self.Restriction {
		return
	}
	for _, g := range n.groups {
		// The members of a group are all on an alternative, or none is.
		if g.members[0].restriction == nil || !slices.Contains(g.via, n) {
			continue
		}
		for _, d := range g.members {
			if !d.restricted {
				t.review(d)
			}
		}
	}
}

// reviewLastResort makes a route of last resort an ordinary restricted one once it has the traffic.
// Mates would otherwise keep handing that to each other.
func (t *Table) reviewLastResort(d *destination) {
	for _, r := range d.routes {
		if r.lastResort && slices.Contains(d.via, r.via) {
			r.lastResort = false
			t.postpone(d)
		}
	}
}
