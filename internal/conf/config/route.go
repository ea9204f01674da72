package config

import (
	"cmp"
	"fmt"
	"iter"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/table"
	"github.com/stpd/stpd/mtp3/msu"
)

// Routes are the ways to destinations.
var Routes Of[*api.Route]

var (
	cost = row{Name: "rc", Field: "cost", Shown: true, Range: schema.Between(0, 99), Default: schema.Is(10),
		Help: "cost: the lowest available wins, and equal costs share the load"}
	weight = row{Name: "wt", Field: "weight", Rare: true, Range: schema.Between(1, 16), Assumed: schema.Is(1), Since: 2,
		Help: "weight: routes of equal cost share the load in this proportion"}
)

func init() {
	Routes.declare(declaration[*api.Route]{
		Outline: Outline{
			Name: "rte", Noun: "route", Limit: 250_000, Forceable: []api.Action{Enter, Delete},
			Title: "Routes", About: "A message takes the routes of the narrowest destination that fits it.",
			Enter: "enter a route", Change: "change a route's cost or weight", Delete: "delete a route", List: "list routes",
		},
		keys: []row{InNetwork, ByDPC, InWay}, filters: []row{ByDPC, InWay},
		parameters: []row{cost, weight},
		label:      func(r *api.Route) string { return "a route to " + r.GetDestination().GetText() },
		exists: func(r *api.Route) string {
			return fmt.Sprintf("the route to %s over %s already exists", r.GetDestination().GetText(), r.GetLinkset())
		},
		missing: noRoute,
		holds: func(n *Network, r *api.Route) string {
			if n.implies(r) && n.upholdsPolicy(r) {
				return fmt.Sprintf("is the last ordinary route to %s, which has policy routes: delete them with dlt-rtx", r.GetDestination().GetText())
			} else if n.implies(r) && n.strands(r) != "" {
				return fmt.Sprintf("is the last route to %s, which %s needs", r.GetDestination().GetText(), n.strands(r))
			} else if n.implies(r) {
				return ""
			}
			return fmt.Sprintf("is still in use by the route to %s: delete it with dlt-rte", r.GetDestination().GetText())
		},
		implied: func(n *Network, r *api.Route) (bool, bool) { return n.implies(r), r.GetCost() == 0 && r.Weight == nil },
		before:  guardRoute,
	})
}

func noRoute(r *api.Route) string {
	return fmt.Sprintf("there is no route to %s over %s", r.GetDestination().GetText(), r.GetLinkset())
}

// guardRoute refuses a route to this point, and leaves an implied route to its linkset or server.
func guardRoute(e edit[*api.Route]) error {
	destination, way := e.given.GetDestination().GetText(), e.given.GetLinkset()
	switch {
	case e.isOwnOrSecondary(e.network, e.given.GetDestination()):
		return ownCodeError("dpc", e.network, e.given.GetDestination())
	case e.action == Delete && e.old != nil && e.network.mustStay(e.old) != nil:
		return e.network.mustStay(e.old)
	case e.action == Change || e.old == nil || !e.network.implies(e.old):
		return nil
	case e.action == Enter && e.network.HasServer(way):
		return refuse(ErrExists, "ent-as has already made the route to %s over %s: change its cost with chg-rte", destination, way)
	case e.action == Enter:
		return refuse(ErrExists, "ent-ls has already made the route to %s over %s: change its cost with chg-rte", destination, way)
	case e.network.HasServer(way):
		return refuse(ErrInUse, "the route to %s goes only with its application server: use dlt-as", destination)
	default:
		return refuse(ErrInUse, "the route to adjacent point %s goes only with its linkset: use dlt-ls", destination)
	}
}

// mustStay says why a route, which may be nil, cannot go.
func (n *Network) mustStay(r *api.Route) error {
	if n.upholdsPolicy(r) {
		return refuse(ErrInUse, "%s would have only policy routes: delete them with dlt-rtx", r.GetDestination().GetText())
	} else if user := n.strands(r); user != "" {
		return refuse(ErrInUse, "%s would have no route, and %s needs one", r.GetDestination().GetText(), user)
	}
	return nil
}

// implies reports whether a route is the one that its linkset or server makes.
func (n *Network) implies(r *api.Route) bool {
	made := cmp.Or(adjacentRoute(n.Linkset(r.GetLinkset())), n.keyRoute(n.Server(r.GetLinkset())))
	return made != nil && routeKeyOf(made) == routeKeyOf(r)
}

// moveImpliedRoute replaces the route that comes with a linkset or server, and keeps its cost and
// weight. Either may be nil.
func (e *Editor) moveImpliedRoute(from, to *api.Route) {
	var old *api.Route
	if from != nil {
		old = e.next[from.GetNetwork()].Route(routeKeyOf(from))
		e.delete(from)
	}
	if to != nil {
		to.Cost = new(old.GetCost())
		if old != nil {
			to.Weight = old.Weight
		}
		e.put(to)
	}
}

// RouteKey identifies a route within its network.
type RouteKey struct {
	Destination msu.PointCode
	Linkset     string
}

func routeKeyOf(r *api.Route) RouteKey { return RouteKey{Code(r.GetDestination()), r.GetLinkset()} }

func routeKeyAt(at key) RouteKey { return RouteKey{msu.PointCode(at.number(0)), at.part(1)} }

// Route returns a route, or nil.
func (n *Network) Route(k RouteKey) *api.Route {
	return Routes.get(n, uint32(k.Destination), k.Linkset)
}

// RoutesTo yields the routes of a destination.
func (n *Network) RoutesTo(destination msu.PointCode) iter.Seq[*api.Route] {
	return Routes.under(n, Routes.keyFor(uint32(destination)))
}

// RouteKeys yields the keys of the routes that differ in another network, in order. Given nil, it
// yields them all.
func (n *Network) RouteKeys(other *Network) iter.Seq[RouteKey] {
	return func(yield func(RouteKey) bool) {
		for d := range table.Compare(other.table(Routes.Kind), n.table(Routes.Kind)) {
			if !yield(routeKeyAt(key(d.Key))) {
				return
			}
		}
	}
}
