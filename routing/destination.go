package routing

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Destinations and their routes.

// Cost ranks routes: the lowest that is available wins.
type Cost uint8

// Weight is a route's share of the load among those of its cost. Zero counts as one.
type Weight uint8

// Route is a way to a destination.
type Route struct {
	Set    *linkset.Set
	Cost   Cost
	Weight Weight
	// Policy is a policy route's number, and 0 for an ordinary route.
	Policy PolicyNumber
}

// route is a provisioned Route with its state.
type route struct {
	via    *neighbour
	cost   Cost
	weight Weight
	policy PolicyNumber
	// standing is what the neighbour has said of the destination. test is T10: the route set test runs
	// until the standing is allowed.
	standing standing
	test     *timer.Timer
	// lastResort marks a route that went from prohibited to restricted while another
	// had the traffic. It takes that only if no other can (§13.4.5).
	lastResort bool
	// loop is set while what is sent on the route comes back.
	loop *loop
}

func (r *route) provisioned() Route { return Route{r.via.set, r.cost, r.weight, r.policy} }

// destination is a point or a wide code, with its route set. A hidden one is not in the Directory,
// and shares its flows with none: it is a branch of a policy, or a secondary linkset's channel.
type destination struct {
	code   msu.PointCode
	slot   slot
	routes []*route
	group  *group
	// index is the destination's place in group.members.
	index int
	// shortcut is its entry in the index, or nil.
	shortcut *shortcut
	counters Counters
	// samples are what loop detection keeps while the destination has no shortcut in use.
	samples samples
	// told has, for a destination that no message can name, the codes within it that neighbours have heard of.
	told []msu.PointCode
	// policy is set if it has policy routes, and trunk if it is a branch.
	policy *policy
	trunk  *destination
	hidden bool

	// view is the state last made known.
	view
	restriction *restriction
	// exception marks a destination that is not provisioned, but is within one
	// that is, and has a state of its own.
	exception bool
	// postponed is set while the group lags behind what neighbours have said.
	postponed bool
	// quietUntil is the end of T8, which limits the TFPs that its traffic draws.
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

func byCode(a, b *destination) int { return int(a.code) - int(b.code) }

// standing is how a destination can be reached through a point.
type standing uint8

const (
	allowed    = standing(adaptation.Available)
	restricted = standing(adaptation.Restricted)
	prohibited = standing(adaptation.Unavailable)
)

// view is how a destination is reached from here.
type view struct {
	accessible, restricted bool
	// via are the neighbours in use.
	via []*neighbour
	// barred are the neighbours that bring its messages round again.
	barred []*neighbour
}

// uses reports whether the destination is routed through a neighbour or, for a mate, over any C links.
func (v view) uses(n *neighbour) bool {
	return v.accessible && slices.ContainsFunc(v.via, func(via *neighbour) bool { return leadsBack(n.set, via.set) })
}

// standingTo returns the standing that a neighbour is to be told. That is also prohibited if its
// messages would go back to it, or round a loop.
func (v view) standingTo(n *neighbour) standing {
	if v.uses(n) || slices.Contains(v.barred, n) {
		return prohibited
	}
	return v.standing()
}

func (v view) standing() standing {
	switch {
	case !v.accessible:
		return prohibited
	case v.restricted:
		return restricted
	default:
		return allowed
	}
}

// impaired reports whether the destination is inaccessible, restricted or looping.
func (v view) impaired() bool { return v.standing() != allowed || v.barred != nil }
