package routing

import (
	"slices"

	"github.com/stpd/stpd/mtp3/msu"
)

// RouteState says whether a route can be used, and if not, why.
type RouteState uint8

const (
	// InUse routes carry the destination's traffic.
	InUse RouteState = iota
	// Standby routes could, but cost more.
	Standby
	// LinksetDown routes have no available link.
	LinksetDown
	// Prohibited routes have had a TFP from the adjacent point.
	Prohibited
	// Restarting routes await the end of an MTP restart.
	Restarting
	// Restricted routes have had a TFR, and give way to others of their cost.
	Restricted
)

// RouteStatus is a snapshot of a route.
type RouteStatus struct {
	Route
	State RouteState
	// Restricted is also set on a restricted route that is in use.
	Restricted bool
}

// Status is a snapshot of a destination.
type Status struct {
	Destination msu.PointCode
	Accessible  bool
	// Restricted is set while neighbours are asked to prefer other ways.
	Restricted bool
	// Exception marks a point or cluster that is not itself provisioned.
	Exception bool
	Routes    []RouteStatus
}

// Status describes every destination, in order of point code.
func (t *Table) Status() []Status {
	all := make([]Status, 0, len(t.destinations))
	for _, d := range t.sortedDestinations() {
		status := Status{Destination: d.code, Accessible: d.accessible, Restricted: d.restricted, Exception: d.exception}
		for _, r := range d.routes {
			status.Routes = append(status.Routes, RouteStatus{Route{r.via.set, r.cost}, d.state(r), r.standing == restricted})
		}
		slices.SortStableFunc(status.Routes, func(a, b RouteStatus) int { return int(a.Cost) - int(b.Cost) })
		all = append(all, status)
	}
	return all
}

func (d *destination) state(r *route) RouteState {
	switch {
	case len(r.via.links) == 0:
		return LinksetDown
	case r.standing == prohibited:
		return Prohibited
	case !r.via.open || !d.accessible:
		return Restarting
	case slices.Contains(d.via, r.via):
		return InUse
	case r.standing == restricted:
		return Restricted
	default:
		return Standby
	}
}

// HeldOctets returns the size of the traffic that diversions are holding.
func (t *Table) HeldOctets() int { return t.heldOctets }
