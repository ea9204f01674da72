package routing

import (
	"cmp"
	"slices"

	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/mtp3/msu"
)

// Provisioning routes.

// SetRoutes replaces a destination's routes; with none, it is forgotten.
// Routes that remain keep their state.
func (t *Table) SetRoutes(code msu.PointCode, routes []Route) {
	d := t.Destinations.byCode[code]
	if d == nil {
		d = t.add(code)
	}
	t.setException(d, false)
	t.Destinations.index.add(d)
	t.setRoutes(d, routes)
	t.followCovers(code)
}

// add makes a destination that takes over from whatever has covered it.
func (t *Table) add(code msu.PointCode) *destination {
	d := cmp.Or(t.Destinations.retired[code], &destination{code: code, inaccessible: measure.RunningSince(t.self.Clock.Now())})
	if cover := t.Destinations.cover(code); cover != nil {
		t.inherit(d, cover)
		d.inaccessible.Set(!d.accessible, t.self.Clock.Now())
	}
	t.Destinations.byCode[code] = d
	if code.IsBlock() {
		t.Destinations.blocks |= 1 << code.OpenBits()
	}
	t.Destinations.occupy(d, t.Announcer.tick.Running())
	delete(t.Destinations.retired, code)
	return d
}

// setRoutes gives a destination its routes. With none, it becomes an exception with its cover's routes
// or, if it has no cover, is retired.
func (t *Table) setRoutes(d *destination, routes []Route) {
	cover := t.Destinations.cover(d.code)
	if d.hidden {
		cover = d.trunk // only for what neighbours have said
	} else if len(routes) == 0 && cover != nil {
		t.setException(d, true)
		routes = cover.provisioned()
	}
	kept := make([]*route, len(routes))
	for i, wanted := range routes {
		n := t.Neighbours.bySet[wanted.Set]
		kept[i] = d.routeVia(n)
		if kept[i] == nil {
			kept[i] = &route{via: n}
			// What the neighbour has said of a cluster holds for its members, until a test
			// shows that this is an exception.
			if cover != nil && cover.routeVia(n) != nil && n.set.Adjacent() != d.code {
				t.Announcer.setStanding(d, kept[i], cover.routeVia(n).standing)
				if kept[i].test != nil {
					kept[i].test.Start(0)
				}
			}
		}
		kept[i].cost, kept[i].weight, kept[i].policy = wanted.Cost, max(wanted.Weight, 1), wanted.Policy
	}
	for _, r := range d.routes {
		if !slices.Contains(kept, r) {
			t.Announcer.setStanding(d, r, allowed)
			t.loops.endLoop(r)
		}
	}
	// Ordering by adjacent point makes sharing the same after every start.
	slices.SortFunc(kept, func(a, b *route) int {
		return cmp.Or(cmp.Compare(a.via.set.Adjacent(), b.via.set.Adjacent()), cmp.Compare(a.via.set.Name(), b.via.set.Name()))
	})
	d.routes = kept
	t.regroup(d)
	if d.barred != nil {
		t.review(d)
	}
	if len(routes) == 0 && !d.hidden {
		t.retire(d)
	}
}

// retire deletes a destination, and keeps its flows for lapseTime in case it is provisioned again.
func (t *Table) retire(d *destination) {
	t.setException(d, false)
	t.Destinations.remove(d)
	if d.policy != nil {
		d.policy.wanted = nil
		t.enact(d)
	}
	t.Destinations.retired[d.code] = d
	t.self.Clock.After(lapseTime, func() {
		if t.Destinations.retired[d.code] == d {
			t.Flows.leave(d)
			delete(t.Destinations.retired, d.code)
		}
	})
}

// dropHidden deletes a hidden destination, with whatever its flows hold.
func (t *Table) dropHidden(d *destination) {
	d.trunk = nil
	t.setRoutes(d, nil)
	t.Flows.leave(d)
}
