package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/level2"
)

func defaultLinkset() *api.Linkset {
	return &api.Linkset{MaxSif: new(uint32(level2.NarrowbandSIF)), ExpectTra: new(true)}
}

func adjacentRoute(set *api.Linkset) RouteKey {
	return RouteKey{Code(set.GetAdjacent()), set.GetName()}
}

func (e *editor) linkset(action api.Action, change *api.Linkset) error {
	if action == api.Action_ACTION_ENTER {
		return e.enterLinkset(change)
	}
	n, old, err := e.next.FindLinkset(change.GetNetwork(), change.GetName())
	if err != nil {
		return err
	}
	if action == api.Action_ACTION_DELETE {
		return e.own(n).deleteLinkset(old)
	}
	change.Network, change.Name = old.GetNetwork(), old.GetName()
	set := overlay(old, change)
	if err := n.checkLinkset(set); err != nil {
		return err
	}
	cost := n.Routes[adjacentRoute(old)].GetCost()
	if adjacentRoute(set) != adjacentRoute(old) {
		if err := requireInactive(n.LinksOf(set.GetName()), "apc"); err != nil {
			return err
		}
		n = e.own(n)
		delete(n.Routes, adjacentRoute(old))
	}
	e.own(n).putLinkset(set, cost)
	return nil
}

func (e *editor) enterLinkset(set *api.Linkset) error {
	n, err := e.next.FindNetwork(set.GetNetwork())
	if err != nil {
		return err
	}
	if set.Name, err = newName("lsn", set.GetName()); err != nil {
		return err
	}
	if n.Linksets[set.GetName()] != nil {
		return refuse(ErrExists, "linkset %s already exists", set.GetName())
	}
	set.Network = n.Settings.GetName()
	set = overlay(defaultLinkset(), set)
	if err := n.checkLinkset(set); err != nil {
		return err
	}
	e.own(n).putLinkset(set, 0)
	return nil
}

func (n *Network) putLinkset(set *api.Linkset, cost uint32) {
	n.Linksets[set.GetName()] = set
	n.Routes[adjacentRoute(set)] = &api.Route{
		Network: set.GetNetwork(), Destination: set.GetAdjacent(), Linkset: set.GetName(), Cost: &cost}
}

// checkLinkset also puts the linkset in its stored form.
func (n *Network) checkLinkset(set *api.Linkset) (err error) {
	if set.Adjacent, err = n.resolvePoint("apc", set.GetAdjacent()); err != nil {
		return err
	}
	if n.isOwn(set.GetAdjacent()) {
		return fmt.Errorf("apc: %s is this point's own code", set.GetAdjacent().GetText())
	}
	for name, other := range n.Linksets {
		if Code(other.GetAdjacent()) == Code(set.GetAdjacent()) && name != set.GetName() {
			return refuse(ErrExists, "linkset %s already leads to %s: add links to it instead", name, set.GetAdjacent().GetText())
		}
	}
	if bits := given(set.SlsBits, 8); bits != 5 && bits != 8 {
		return fmt.Errorf("slsbits=%d is not valid: use 5 or 8", bits)
	}
	return cmp.Or(
		n.onlyANSI("slsbits, slsconv, rotate and sltsi", set.SlsBits != nil || set.ConvertSls != nil || set.RotateSls != nil || set.TestSi != nil),
		knownValue("lst", given(set.Type, api.LinksetType_LINKSET_TYPE_A)),
		inRange("sltsi", given(set.TestSi, 1), 1, 2),
		inRange("maxsif", set.GetMaxSif(), level2.NarrowbandSIF, level2.MaxSIF),
		checkTimers(set.GetLevel2Timers(), n.Variant().Level2Timers),
	)
}

func (n *Network) deleteLinkset(set *api.Linkset) error {
	if links := n.LinksOf(set.GetName()); len(links) > 0 {
		return refuse(ErrInUse, "linkset %s still has link %v: delete it with dlt-slk", set.GetName(), KeyOf(links[0]))
	}
	users := matching(n.Routes, func(k RouteKey) bool { return k.Linkset == set.GetName() && k != adjacentRoute(set) })
	if len(users) > 0 {
		first := users[slices.MinFunc(slices.Collect(maps.Keys(users)), RouteKey.Compare)]
		return refuse(ErrInUse, "linkset %s is still in use by the route to %s: delete it with dlt-rte",
			set.GetName(), first.GetDestination().GetText())
	}
	delete(n.Routes, adjacentRoute(set))
	delete(n.Linksets, set.GetName())
	return nil
}
