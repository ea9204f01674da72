// Package routing chooses the link for each message, and moves traffic between
// links without misordering it (Q.704 §2.3, §4 to §8, §13).
//
// The messages to one destination with one SLS are a flow. A flow has one
// current link. When it has to move, it is held until a rule releases it.
// Destinations with the same routes form a group and share their flows.
//
// The package is a part of the daemon, and can be constructed only from within
// this module. Programs use package node.
package routing

import (
	"cmp"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Listener hears of changes to destinations. It must not call the table, but from
// Rerouted.
type Listener interface {
	// Accessible reports whether user traffic to the destination can be sent.
	Accessible(destination msu.PointCode, accessible bool)
	// RoutesChanged reports that other linksets now lead to the set's adjacent
	// point, or none.
	RoutesChanged(*linkset.Set)
	// Rerouted follows changes that no call to the table has just caused.
	Rerouted()
}

// Table is the routing table of one signalling point.
type Table struct {
	self     *own.Context
	listener Listener

	destinations map[msu.PointCode]*destination
	index        index
	// neighbours is kept in order of addition, so that broadcasts are too.
	neighbours []*neighbour
	bySet      map[*linkset.Set]*neighbour
	byAdjacent map[msu.PointCode]*neighbour
	servers    []*server
	// keyed lists the servers at each point code, the most particular first.
	keyed       map[msu.PointCode][]*server
	unannounced []msu.PointCode
	lastID      uint32
	shared      map[groupKey]*group
	changeovers map[*linkset.Link]*hold
	heldOctets  int
	// lastSplit is forgotten when any flow moves or carries traffic.
	lastSplit split
	// retired keeps deleted destinations for as long as their flows lapse.
	retired map[msu.PointCode]*destination
	// exceptions are swept for those that are exceptions no longer.
	exceptions []*destination
	sweep      *timer.Timer
	// unknown holds the end of T8 for destinations that are not provisioned.
	unknown      map[msu.PointCode]time.Duration
	unknownSweep time.Duration
	// mates are the neighbours on C links.
	mates []*neighbour
	pacing
	drip
	sharing
	loops
}

// New returns an empty table.
func New(self *own.Context, secret Secret, listener Listener) *Table {
	t := &Table{
		self: self, listener: listener, index: index{groups: []*group{nil}},
		destinations: map[msu.PointCode]*destination{},
		retired:      map[msu.PointCode]*destination{},
		bySet:        map[*linkset.Set]*neighbour{},
		byAdjacent:   map[msu.PointCode]*neighbour{},
		keyed:        map[msu.PointCode][]*server{},
		shared:       map[groupKey]*group{},
		changeovers:  map[*linkset.Link]*hold{},
		unknown:      map[msu.PointCode]time.Duration{},
	}
	t.sweep = self.Clock.New(t.sweepExceptions)
	t.orders, t.pairing = map[orderKey][]int{}, self.Clock.New(t.endPairing)
	t.suspects, t.looping = map[msu.PointCode]*suspect{}, map[*route]*destination{}
	t.secret = secret
	t.tick = self.Clock.New(t.catchUp)
	return t
}

// Cost ranks routes: the lowest that is available wins.
type Cost uint8

// Weight is a route's share of the load among those of its cost. Zero counts as one.
type Weight uint8

// Route is a way to a destination.
type Route struct {
	Set    *linkset.Set
	Cost   Cost
	Weight Weight
}

type route struct {
	via    *neighbour
	cost   Cost
	weight Weight
	// standing is what the neighbour has said. The route set test runs until
	// that is allowed.
	standing standing
	test     *timer.Timer
	// lastResort marks a route that went from prohibited to restricted while another
	// had the traffic. It takes that only if no other can (§13.4.5).
	lastResort bool
	// loop is set while what is sent on the route comes back.
	loop *loop
}

func (r *route) provisioned() Route { return Route{r.via.set, r.cost, r.weight} }

type destination struct {
	code   msu.PointCode
	slot   slot
	routes []*route
	group  *group
	// index is the destination's place in group.members.
	index    int
	shortcut *shortcut
	counters Counters
	// samples are for a destination that has no shortcut in use.
	samples samples
	// toldClusters has, for a network, the clusters that neighbours have heard of.
	toldClusters []msu.PointCode

	// view is the state last made known.
	view
	restriction *restriction
	// exception marks a destination that is not provisioned, but is within one
	// that is, and has a state of its own.
	exception bool
	// postponed is set while the group lags behind what neighbours have said.
	postponed bool
	// quietUntil is the end of T8.
	quietUntil time.Duration

	inaccessible measure.Stopwatch
}

func (d *destination) routeVia(n *neighbour) *route {
	for _, r := range d.routes {
		if r.via == n {
			return r
		}
	}
	return nil
}

func (d *destination) provisioned() []Route {
	routes := make([]Route, len(d.routes))
	for i, r := range d.routes {
		routes[i] = r.provisioned()
	}
	return routes
}

// SetRoutes replaces a destination's routes; with none, it is forgotten.
// Routes that remain keep their state.
func (t *Table) SetRoutes(code msu.PointCode, routes []Route) {
	d := t.destinations[code]
	if d == nil {
		d = t.add(code)
	}
	t.setException(d, false)
	t.index.add(d)
	t.setRoutes(d, routes)
	t.followCovers(code)
}

// add makes a destination that takes over from whatever has covered it.
func (t *Table) add(code msu.PointCode) *destination {
	d := cmp.Or(t.retired[code], &destination{code: code, inaccessible: measure.RunningSince(t.self.Clock.Now())})
	if cover := t.cover(code); cover != nil {
		t.inherit(d, cover)
		d.inaccessible.Set(!d.accessible, t.self.Clock.Now())
	}
	t.destinations[code] = d
	t.occupy(d)
	delete(t.retired, code)
	return d
}

func (t *Table) setRoutes(d *destination, routes []Route) {
	cover := t.cover(d.code)
	if len(routes) == 0 && cover != nil {
		t.setException(d, true)
		routes = cover.provisioned()
	}
	kept := make([]*route, len(routes))
	for i, wanted := range routes {
		n := t.bySet[wanted.Set]
		kept[i] = d.routeVia(n)
		if kept[i] == nil {
			kept[i] = &route{via: n}
			// What the neighbour has said of a cluster holds for its members, until a test
			// shows that this is an exception.
			if cover != nil && cover.routeVia(n) != nil && n.set.Adjacent() != d.code {
				t.setStanding(d, kept[i], cover.routeVia(n).standing)
				if kept[i].test != nil {
					kept[i].test.Start(0)
				}
			}
		}
		kept[i].cost, kept[i].weight = wanted.Cost, max(wanted.Weight, 1)
	}
	for _, r := range d.routes {
		if !slices.Contains(kept, r) {
			t.setStanding(d, r, allowed)
			t.endLoop(r)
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
	if len(routes) == 0 {
		t.retire(d)
	}
}

func (t *Table) retire(d *destination) {
	t.setException(d, false)
	t.remove(d)
	t.retired[d.code] = d
	t.self.Clock.After(lapseTime, func() {
		if t.retired[d.code] == d {
			t.leave(d)
			delete(t.retired, d.code)
		}
	})
}

func (t *Table) remove(d *destination) {
	delete(t.destinations, d.code)
	d.removeShortcut()
	t.vacate(d)
}

func byCode(a, b *destination) int { return int(a.code) - int(b.code) }

// Knows reports whether the destination has routes.
func (t *Table) Knows(code msu.PointCode) bool { return t.lookUp(code) != nil }
