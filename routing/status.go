package routing

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/mtp3/msu"
)

// RouteState says whether a route can be used, and if not, why.
type RouteState uint8

const (
	// InUse routes carry the destination's traffic.
	InUse RouteState = iota
	// Standby routes could, but cost more or have too few links.
	Standby
	// LinksetDown routes have no available link.
	LinksetDown
	// Prohibited routes have had a TFP from the adjacent point.
	Prohibited
	// Restarting routes await the end of an MTP restart.
	Restarting
	// Restricted routes have had a TFR, and give way to others of their cost.
	Restricted
	// ServerDown routes have an application server that is out of service.
	ServerDown
	// Looping routes bring back what is sent on them.
	Looping
)

// RouteStatus is a snapshot of a route.
type RouteStatus struct {
	Route
	State RouteState
	// Restricted is set on a restricted route, even one that is in use.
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
	// Routes are the ordinary ones, by cost, and Policies the policy routes, by number.
	Routes, Policies []RouteStatus

	Counters
	Outages          uint64
	TimeInaccessible time.Duration
}

// Counters are a destination's counts since its creation.
type Counters struct {
	Messages, Octets uint64
	// Reroutings counts changes of the linksets in use.
	Reroutings uint64
	// Congestions counts the TFCs received, and the indications that our own
	// links have drawn.
	Congestions uint64
	// Discards counts dropped messages. It is nil until there is one, as most destinations have none.
	Discards *measure.Discards
}

func (c *Counters) count(o Outcome, octets int) {
	if o.Congestion > 0 {
		c.Congestions++
	}
	if o.Accepted {
		c.Messages++
		c.Octets += uint64(octets)
		return
	}
	if c.Discards == nil {
		c.Discards = new(measure.Discards)
	}
	c.Discards[o.Why]++
}

// CountCongestion counts a TFC about a destination that the table knows.
func (dir *Directory) CountCongestion(code msu.PointCode) { dir.lookUp(code).counters.Congestions++ }

// Codes lists the destinations, or only the inaccessible ones, in no order.
func (dir *Directory) Codes(onlyInaccessible bool) (codes []msu.PointCode) {
	if !onlyInaccessible {
		return slices.AppendSeq(make([]msu.PointCode, 0, len(dir.byCode)), maps.Keys(dir.byCode))
	}
	for at := dir.impaired.first(0); at != 0; at = dir.impaired.first(at + 1) {
		if code := dir.codes[at]; !dir.byCode[code].accessible {
			codes = append(codes, code)
		}
	}
	return codes
}

// Status describes a destination, if there is one with exactly this code.
func (dir *Directory) Status(code msu.PointCode) (Status, bool) {
	if d := dir.byCode[code]; d != nil {
		return dir.describe(d), true
	}
	return Status{}, false
}

func (dir *Directory) describe(d *destination) Status {
	d.updateShortcut()
	status := Status{
		Destination: d.code, Accessible: d.accessible, Restricted: d.restricted, Exception: d.exception,
		Routes:   make([]RouteStatus, len(d.routes)),
		Counters: d.counters, Outages: d.inaccessible.Starts, TimeInaccessible: d.inaccessible.Total(dir.self.Clock.Now()),
	}
	if status.Discards != nil {
		status.Discards = new(*status.Discards)
	}
	for i, r := range d.routes {
		status.Routes[i] = RouteStatus{r.provisioned(), d.state(r), r.standing == restricted}
	}
	slices.SortStableFunc(status.Routes, func(a, b RouteStatus) int { return int(a.Cost) - int(b.Cost) })
	for _, b := range d.branches() {
		for _, r := range b.routes {
			status.Policies = append(status.Policies, RouteStatus{r.provisioned(), b.state(r), r.standing == restricted})
		}
	}
	slices.SortFunc(status.Policies, func(a, b RouteStatus) int { return int(a.Policy) - int(b.Policy) })
	return status
}

func (d *destination) state(r *route) RouteState {
	switch {
	case r.loop != nil:
		return Looping
	case len(r.via.links) == 0:
		return r.via.whenDown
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

// HoldingMuch reports whether diversions are about to hold all that they can.
func (fl *Flows) HoldingMuch() bool { return fl.heldOctets > maxHeldOctets/4*3 }

// HeldOctets returns the size of the traffic that diversions are holding.
func (fl *Flows) HeldOctets() int { return fl.heldOctets }
