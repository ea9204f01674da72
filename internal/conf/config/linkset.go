package config

import (
	"cmp"
	"fmt"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/mtp3/msu"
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
	if err := e.checkLinkset(n, set); err != nil {
		return err
	}
	route := n.Routes.Get(adjacentRoute(old))
	if adjacentRoute(set) != adjacentRoute(old) {
		if err := requireInactive(n.LinksOf(set.GetName()), "apc"); err != nil {
			return err
		}
		n = e.own(n)
		n.Routes.delete(adjacentRoute(old))
	}
	e.putLinkset(n, set, route)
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
	} else if n.Servers[set.GetName()] != nil {
		return refuse(ErrExists, "%s is the name of an application server", set.GetName())
	}
	set.Network = n.Settings.GetName()
	set = overlay(defaultLinkset(), set)
	if err := cmp.Or(room("linksets", len(n.Linksets), maxLinksets), e.checkLinkset(n, set)); err != nil {
		return err
	}
	e.putLinkset(n, set, nil)
	return nil
}

// linksetTo returns the linkset that leads to a point, or nil.
func (e *editor) linksetTo(n *Network, adjacent msu.PointCode) *api.Linkset {
	names := e.adjacents[n.Settings.GetName()]
	if names == nil {
		names = map[msu.PointCode]string{}
		for name, set := range n.Linksets {
			names[Code(set.GetAdjacent())] = name
		}
		e.adjacents[n.Settings.GetName()] = names
	}
	if set := n.Linksets[names[adjacent]]; set != nil && Code(set.GetAdjacent()) == adjacent {
		return set
	}
	return nil
}

// putLinkset follows checkLinkset, which has made the index of adjacent points.
func (e *editor) putLinkset(n *Network, set *api.Linkset, oldRoute *api.Route) {
	n = e.own(n)
	e.adjacents[set.GetNetwork()][Code(set.GetAdjacent())] = set.GetName()
	n.Linksets[set.GetName()] = set
	n.putImpliedRoute(set.GetAdjacent(), set.GetName(), oldRoute)
}

// checkLinkset also puts the linkset in its stored form.
func (e *editor) checkLinkset(n *Network, set *api.Linkset) (err error) {
	if set.Adjacent, err = n.ResolvePoint("apc", set.GetAdjacent()); err != nil {
		return err
	}
	if n.isOwn(set.GetAdjacent()) {
		return fmt.Errorf("apc: %s is this point's own code", set.GetAdjacent().GetText())
	}
	if other := e.linksetTo(n, Code(set.GetAdjacent())); other != nil && other.GetName() != set.GetName() {
		return refuse(ErrExists, "linkset %s already leads to %s: add links to it instead", other.GetName(), set.GetAdjacent().GetText())
	}
	if bits := given(set.SlsBits, 8); bits != 5 && bits != 8 {
		return fmt.Errorf("slsbits=%d is not valid: use 5 or 8", bits)
	}
	return cmp.Or(
		n.onlyANSI("slsbits, slsconv, rotate and sltsi", set.SlsBits != nil || set.ConvertSls != nil || set.RotateSls != nil || set.TestSi != nil),
		knownValue("lst", given(set.Type, api.LinksetType_LINKSET_TYPE_A)),
		knownValue("screen", given(set.Screening, api.Screening_SCREENING_ENFORCE)),
		knownValue("srccheck", given(set.SourceCheck, api.SourceCheck_SOURCE_CHECK_ENFORCE)),
		InRange("sltsi", given(set.TestSi, 1), 1, 2),
		InRange("maxsif", set.GetMaxSif(), level2.NarrowbandSIF, level2.MaxSIF),
		checkTimers(set.GetLevel2Timers(), n.Variant().Level2Timers),
	)
}

func (n *Network) deleteLinkset(set *api.Linkset) error {
	if links := n.LinksOf(set.GetName()); len(links) > 0 {
		return refuse(ErrInUse, "linkset %s still has link %v: delete it with dlt-slk", set.GetName(), KeyOf(links[0]))
	}
	if err := n.requireUnused("linkset", set.GetName()); err != nil {
		return err
	}
	n.Routes.delete(adjacentRoute(set))
	delete(n.Linksets, set.GetName())
	return nil
}

// requireUnused finds any rule or route that still needs a linkset or server.
func (n *Network) requireUnused(kind, name string) error {
	if rules := sortedValues(matching(n.Rules, func(k RuleKey) bool { return k.Linkset == name }), RuleKey.Compare); len(rules) > 0 {
		return refuse(ErrInUse, "%s %s still has the screening rule with seq=%d: delete it with dlt-scr", kind, name, rules[0].GetNumber())
	}
	users := n.Routes.matching(func(k RouteKey) bool { return k.Linkset == name && !n.Implied(k) })
	if users.Len() > 0 {
		return refuse(ErrInUse, "%s %s is still in use by the route to %s: delete it with dlt-rte",
			kind, name, users.sorted()[0].GetDestination().GetText())
	}
	return nil
}
