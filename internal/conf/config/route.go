package config

import (
	"cmp"
	"fmt"

	"github.com/stpd/stpd/api"
)

const (
	defaultCost = 10
	maxCost     = 99
	maxWeight   = 16
)

func (e *editor) route(action api.Action, route *api.Route) error {
	n, way, err := e.next.FindWay(route.GetNetwork(), route.GetLinkset())
	if err != nil {
		return err
	}
	route.Network, route.Linkset = n.Settings.GetName(), way
	if route.Destination, err = n.Resolve("dpc", route.GetDestination()); err != nil {
		return err
	}
	key, destination := routeKeyOf(route), route.GetDestination().GetText()
	old := n.Routes.Get(key)
	switch {
	case n.isOwn(route.GetDestination()):
		return fmt.Errorf("dpc: %s is this point's own code", destination)
	case action == api.Action_ACTION_ENTER && n.Implied(key) && n.Servers[way] != nil:
		return refuse(ErrExists, "ent-as has already made the route to %s over %s: change its cost with chg-rte", destination, way)
	case action == api.Action_ACTION_DELETE && n.Implied(key) && n.Servers[way] != nil:
		return refuse(ErrInUse, "the route to %s goes only with its application server: use dlt-as", destination)
	case action == api.Action_ACTION_ENTER && n.Implied(key):
		return refuse(ErrExists, "ent-ls has already made the route to %s over %s: change its cost with chg-rte", destination, key.Linkset)
	case action == api.Action_ACTION_ENTER && old != nil:
		return refuse(ErrExists, "the route to %s over %s already exists", destination, key.Linkset)
	case action == api.Action_ACTION_ENTER:
		if err := room("routes", n.Routes.Len(), maxRoutes); err != nil {
			return err
		}
		old = DefaultsFor(route).(*api.Route)
	case old == nil:
		return noRoute(route.GetDestination(), key.Linkset)
	case action == api.Action_ACTION_DELETE && n.Implied(key):
		return refuse(ErrInUse, "the route to adjacent point %s goes only with its linkset: use dlt-ls", destination)
	case action == api.Action_ACTION_DELETE:
		e.own(n).Routes.delete(key)
		return nil
	}
	route = overlay(old, route)
	if err := cmp.Or(InRange("rc", route.GetCost(), 0, maxCost), InRange("wt", given(route.Weight, 1), 1, maxWeight)); err != nil {
		return err
	}
	e.own(n).Routes.put(route)
	return nil
}

// putImpliedRoute makes the route that comes with a linkset or server. It keeps the
// cost and weight of the old one, which may be nil.
func (n *Network) putImpliedRoute(destination *api.PointCode, way string, old *api.Route) {
	route := &api.Route{Network: n.Settings.GetName(), Destination: destination, Linkset: way, Cost: new(old.GetCost())}
	if old != nil {
		route.Weight = old.Weight
	}
	n.Routes.put(route)
}

func noRoute(destination *api.PointCode, linkset string) error {
	return refuse(ErrNotFound, "there is no route to %s over %s", destination.GetText(), linkset)
}
