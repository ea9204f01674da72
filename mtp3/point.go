package mtp3

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// Point is a signalling point.
type Point struct {
	guard screen.Guard
	self  *own.Context
	table *routing.Table

	// neighbours are the adjacent points, in order of addition, so that their restarts keep an order too.
	neighbours []*neighbour
	byEnds     map[linkset.Ends]*neighbour
	servers    map[*linkset.Set]*interworking
	// leaving keeps removed linksets until their changeovers have ended.
	leaving map[linkset.Ends]*linkset.Set
	// withInhibits lists the neighbours that have an inhibited link.
	withInhibits []*neighbour
	// unsettled lists the neighbours whose restart state needs another look.
	unsettled []*neighbour
	// afterTFA is set while the unsettled are reviewed because of a TFA.
	afterTFA bool
	restart  ownRestart

	users [msu.MaxSI + 1]binding
	// relay is nil unless the point has SCCP.
	relay Relay
	// congested holds the destinations that TFCs have given a level.
	congested map[msu.PointCode]*congestedRouteSet
	// scratch is where a user part's message is put together.
	scratch []byte
}

// New returns a point with no linksets. The secret keeps neighbours from forging the return
// of a loop test.
func New(self *own.Context, secret routing.Secret) *Point {
	p := &Point{self: self, byEnds: map[linkset.Ends]*neighbour{}, leaving: map[linkset.Ends]*linkset.Set{},
		servers: map[*linkset.Set]*interworking{}, congested: map[msu.PointCode]*congestedRouteSet{}}
	p.table = routing.New(self, secret, callbacks{p})
	p.initRestart()
	return p
}

// AddLinkset adds a linkset between two codes that have none yet.
func (p *Point) AddLinkset(name string, ends linkset.Ends) *linkset.Set {
	set := linkset.New(p.self, callbacks{p}, name, ends)
	n := p.newNeighbour(set)
	p.neighbours = append(p.neighbours, n)
	p.byEnds[ends] = n
	p.listSecondaries(set)
	n.open = p.table.AddLinkset(set)
	p.review(n)
	return set
}

// RemoveLinkset removes a linkset with its links and the routes through it.
func (p *Point) RemoveLinkset(set *linkset.Set) {
	for l := range set.Links() {
		set.Remove(l)
	}
	n := p.byEnds[set.Ends()]
	n.awaitingTRA.Stop()
	n.ignoringTRA.Stop()
	p.endBriefIsolation(n)
	delete(p.byEnds, set.Ends())
	p.neighbours = slices.DeleteFunc(p.neighbours, func(other *neighbour) bool { return other == n })
	p.table.RemoveLinkset(set)
	p.settle()

	p.leaving[set.Ends()] = set
	p.self.Clock.After(p.self.Timers[variant.T2], func() {
		if p.leaving[set.Ends()] == set {
			delete(p.leaving, set.Ends())
			p.listSecondaries(set)
		}
	})
}

// listSecondaries brings the point's secondary codes up to date, after a linkset has come or gone.
func (p *Point) listSecondaries(changed *linkset.Set) {
	if !changed.Secondary() {
		return
	}
	var codes []msu.PointCode
	for _, ends := range slices.AppendSeq(slices.Collect(maps.Keys(p.byEnds)), maps.Keys(p.leaving)) {
		if ends.Own != p.self.Code {
			codes = append(codes, ends.Own)
		}
	}
	slices.Sort(codes)
	p.self.Secondaries = slices.Compact(codes)
}

// neighbourOn returns the neighbour at the end of a linkset, or nil for a server or a removed linkset.
func (p *Point) neighbourOn(set *linkset.Set) *neighbour {
	if n := p.byEnds[set.Ends()]; n != nil && n.set == set {
		return n
	}
	return nil
}

// endsOf returns the ends of the linkset that a message from an adjacent point to this one is about.
func (p *Point) endsOf(m *snm.Message) linkset.Ends {
	if p.self.Owns(m.DPC) {
		return linkset.Ends{Own: m.DPC, Adjacent: m.OPC}
	}
	return linkset.Ends{Own: p.self.Code, Adjacent: m.OPC}
}

// Configure changes a linkset's settings, and says whether its adjacent point
// sends TRA.
func (p *Point) Configure(set *linkset.Set, options linkset.Options, expectTRA bool) {
	set.Configure(options)
	p.table.OptionsChanged(set)
	n := p.byEnds[set.Ends()]
	n.silent = !expectTRA
	p.review(n)
}

// OptionsChanged applies a change in the point's own options.
func (p *Point) OptionsChanged() { p.table.SharingChanged() }

// SetRoutes replaces a destination's routes; with none, it is forgotten.
func (p *Point) SetRoutes(destination msu.PointCode, routes []routing.Route) {
	p.table.SetRoutes(destination, routes)
	p.settle()
}

// SetPolicies replaces the policy routes of a point that has ordinary ones.
func (p *Point) SetPolicies(destination msu.PointCode, policies []routing.Policy) {
	p.table.SetPolicies(destination, policies)
	p.settle()
}

// Destinations describes every destination, in order of point code.
func (p *Point) Destinations() (all []routing.Status) {
	for _, code := range slices.Sorted(slices.Values(p.Codes(false))) {
		status, _ := p.Destination(code)
		all = append(all, status)
	}
	return all
}

// Codes lists the destinations, or only the inaccessible ones, in no order.
func (p *Point) Codes(onlyInaccessible bool) []msu.PointCode {
	return p.table.Destinations.Codes(onlyInaccessible)
}

// BlockSizes has a bit for each number of open bits that a block among the destinations has had.
func (p *Point) BlockSizes() uint32 { return p.table.Destinations.BlockSizes() }

// Looping lists the destinations that have a looping route, in no order, and perhaps twice.
func (p *Point) Looping() []msu.PointCode { return p.table.Looping() }

// Destination describes a destination, if there is one with exactly this code.
func (p *Point) Destination(code msu.PointCode) (routing.Status, bool) {
	return p.table.Destinations.Status(code)
}

// HeldOctets returns the size of the traffic that diversions are holding.
func (p *Point) HeldOctets() int { return p.table.Flows.HeldOctets() }

// Check returns the first of the point's invariants that does not hold. It reads everything,
// and is for simulations.
func (p *Point) Check() error {
	var counted ownRestart
	for _, n := range p.neighbours {
		recount(&counted.inService, new(false), n.set.InService() > 0)
		recount(&counted.available, new(false), n.set.Available())
		recount(&counted.briefly, new(false), n.briefly)
		if slices.Contains(p.withInhibits, n) != (n.set.First((*linkset.Link).Inhibited) != nil) {
			return fmt.Errorf("linkset %s is wrongly listed as having an inhibited link, or as having none", n.set.Name())
		}
	}
	if r := &p.restart; counted.inService != r.inService || counted.available != r.available || counted.briefly != r.briefly {
		return errors.New("the restart has miscounted its neighbours")
	}
	return p.table.Check()
}

// settle takes the restart steps that are due, and then uninhibits links that a destination needs. It
// ends every call that can change what is reachable: the restart procedure reacts here, rather than
// from inside the routing table's work.
func (p *Point) settle() {
	for again := true; again; again = len(p.unsettled) > 0 {
		for len(p.unsettled) > 0 {
			n := p.unsettled[0]
			p.unsettled = p.unsettled[1:]
			p.reviewNeighbour(n)
		}
		p.reviewOwnRestart()
	}
	for _, n := range p.withInhibits {
		if p.table.Neighbours.Needed(n.set) {
			n.set.Reclaim()
		}
	}
}

// callbacks implements linkset.Owner and routing.Listener, whose methods are no part of Point's interface.
type callbacks struct{ *Point }

// Changed passes a change in a set's links to routing, and to the restart procedure.
func (p callbacks) Changed(set *linkset.Set) {
	n := p.neighbourOn(set)
	if n == nil {
		return
	}
	p.withInhibits = slices.DeleteFunc(p.withInhibits, func(other *neighbour) bool { return other == n })
	if set.First((*linkset.Link).Inhibited) != nil {
		p.withInhibits = append(p.withInhibits, n)
	}
	p.table.LinksChanged(set)
	p.noteLinks(n)
	p.settle()
}

func (p callbacks) RoutesChanged(set *linkset.Set) {
	p.unsettled = append(p.unsettled, p.byEnds[set.Ends()])
}

func (p callbacks) Rerouted() { p.settle() }

func (p callbacks) ChangedOver(l *linkset.Link) { p.table.Flows.ChangedOver(l) }

func (p callbacks) Dropped(msg []byte) { p.table.Announcer.Dropped(msg) }

func (p callbacks) Congested(set *linkset.Set) { p.table.Congested(set) }

func (p callbacks) Detour(set *linkset.Set) *linkset.Link { return p.table.Destinations.Detour(set) }

func (p callbacks) OnlyRoute(set *linkset.Set) (msu.PointCode, bool) {
	return p.table.Neighbours.OnlyRoute(set)
}
