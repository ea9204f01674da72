package routing

import (
	"slices"

	"github.com/stpd/stpd/internal/core/event"
)

// Following a change in how a destination is reached.

// reassign gives the groups' flows new targets, and diverts those that have to move.
func (t *Table) reassign(groups []*group, why change) {
	p := t.Flows.newPass(why)
	var redirected []*group
	for _, g := range groups {
		before := g.via
		t.sharing.assign(g)
		for sls := range g.flows {
			p.steer(&g.flows[sls])
		}
		if !slices.Equal(before, g.via) {
			redirected = append(redirected, g)
		}
	}
	// Transfer messages travel in flows too, so all flows are steered first.
	for _, g := range redirected {
		for _, d := range g.members {
			t.review(d)
		}
	}
}

// regroup moves a destination whose routes have changed to a group that has its new ones. Unless one
// is ready made, its flows go with it to a group of its own, and are diverted from there.
func (t *Table) regroup(d *destination) {
	t.regroupAlone(d)
	for _, b := range d.branches() {
		t.regroupAlone(&b.destination)
	}
}

func (t *Table) regroupAlone(d *destination) {
	options, key := optionsOf(d)
	old := d.group
	if old != nil && old.key == key {
		return
	}
	if peer := t.Flows.readyMade(old, key); peer != nil && !d.hidden {
		t.Flows.join(d, peer)
		t.review(d)
		return
	}
	g := t.Flows.splitOff(d, options, key)
	t.reassign([]*group{g}, rerouted)
	t.review(d)
	if d.hidden {
		return
	}
	t.Flows.merge(g)
	if len(g.members) > 0 && t.Flows.shared[key] != g {
		t.self.Clock.After(lapseTime, func() { t.Flows.merge(g) })
	}
	t.Flows.lastSplit = split{from: old, to: d.group, at: t.self.Clock.Now(), activity: t.Flows.activity}
}

// review brings a destination's view up to date, and makes any change known to the listener, the
// servers and the neighbours.
func (t *Table) review(d *destination) {
	before, adjacent := d.view, t.Neighbours.byAdjacent[d.code]
	d.via, d.barred = d.group.via, d.barredByLoops()
	d.accessible = len(d.via) > 0 && anyOpen(adjacent)
	if d.hidden {
		if d.trunk == nil && !slices.Equal(d.via, before.via) && len(d.routes) > 0 {
			t.listener.RoutesChanged(d.routes[0].via.set)
		}
		return
	}
	t.reviewRestriction(d)
	t.reviewLastResort(d)
	d.updateShortcut()
	t.Destinations.impaired.set(d.slot, d.impaired())
	redirected := !slices.Equal(d.via, before.via)
	for i := 0; redirected && i < len(adjacent); i++ {
		t.listener.RoutesChanged(adjacent[i].set)
	}
	if redirected && len(d.via) > 0 && len(before.via) > 0 {
		d.counters.Reroutings++
	}
	if d.accessible != before.accessible {
		d.inaccessible.Set(!d.accessible, t.self.Clock.Now())
		t.reportAccess(d)
	}
	if d.accessible != before.accessible || d.restricted != before.restricted {
		t.Servers.announce(d)
	} else if redirected {
		t.Servers.redirect(d, before)
	}
	switch {
	case !t.self.Transfers:
	case d.accessible != before.accessible, d.restricted != before.restricted, !slices.Equal(d.barred, before.barred):
		t.Announcer.broadcast(d, before)
	case redirected:
		t.Announcer.inform(t.Neighbours.concerned(make([]*neighbour, 0, 8), d.via, before.via), d, before)
	}
}

// anyOpen reports whether a point, to which there are these linksets, has no restart to end.
func anyOpen(linksets []*neighbour) bool {
	return len(linksets) == 0 || slices.ContainsFunc(linksets, func(n *neighbour) bool { return n.open })
}

// reportAccess tells the operator and the listener that a destination has become accessible or
// inaccessible.
func (t *Table) reportAccess(d *destination) {
	kind := event.DestinationInaccessible
	if d.accessible {
		kind = event.DestinationAccessible
	}
	t.self.Report(event.Event{Kind: kind, Code: d.code})
	t.listener.Accessible(d.code, d.accessible)
	// The latest word on a point holds, so what is within has to be said again.
	for _, inner := range t.Destinations.within(d.code) {
		t.listener.Accessible(inner.code, inner.accessible)
	}
}
