package config

import (
	"cmp"
	"maps"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/local"
	"github.com/stpd/stpd/mtp3/msu"
)

func defaultNetwork() *api.Network {
	return &api.Network{
		Variant: api.Variant_VARIANT_ITU.Enum(), NetworkIndicator: new(uint32(2)),
		Stp: new(true), AnswerUnknown: new(true), WaitForAll: new(false),
	}
}

// Identity returns what the network's point cannot change while it runs.
func (n *Network) Identity() local.Identity {
	s := n.Settings
	return local.Identity{Variant: n.Variant(), NI: msu.NI(s.GetNetworkIndicator()), Code: Code(s.GetPointCode()), Transfers: s.GetStp()}
}

func (e *editor) network(action api.Action, change *api.Network) error {
	if action == api.Action_ACTION_ENTER {
		return e.enterNetwork(change)
	}
	n, err := e.next.FindNetwork(change.GetName())
	if err != nil {
		return err
	}
	change.Name = n.Settings.GetName()
	if action == api.Action_ACTION_DELETE {
		if len(n.Linksets) > 0 {
			return refuse(ErrInUse, "network %s still has linkset %s", change.GetName(), slices.Min(slices.Collect(maps.Keys(n.Linksets))))
		}
		delete(e.next, change.GetName())
		return nil
	}
	changed := *n
	changed.Settings = overlay(n.Settings, change)
	if err := changed.checkSettings(); err != nil {
		return err
	}
	if changed.Identity() != n.Identity() {
		if err := requireInactive(sortedValues(n.Links, LinkKey.Compare), "variant, ni, pc or stp"); err != nil {
			return err
		}
	}
	e.own(n).Settings = changed.Settings
	return nil
}

func (e *editor) enterNetwork(settings *api.Network) (err error) {
	if settings.Name, err = newName("net", settings.GetName()); err != nil {
		return err
	}
	if e.next[settings.GetName()] != nil {
		return refuse(ErrExists, "network %s already exists", settings.GetName())
	}
	n := newNetwork(overlay(defaultNetwork(), settings))
	if err := n.checkSettings(); err != nil {
		return err
	}
	e.next[settings.GetName()], e.owned[n] = n, true
	return nil
}

// checkSettings also puts the settings in their stored form.
func (n *Network) checkSettings() (err error) {
	s := n.Settings
	if err := knownValue("variant", s.GetVariant()); err != nil {
		return err
	}
	if s.PointCode, err = n.Resolve("pc", s.GetPointCode()); err != nil {
		return err
	}
	for name := range n.Linksets {
		if n.Routes[RouteKey{Code(s.GetPointCode()), name}] != nil {
			return refuse(ErrInUse, "pc: %s is a destination, so it cannot be this point's own code", s.GetPointCode().GetText())
		}
	}
	return cmp.Or(
		inRange("ni", s.GetNetworkIndicator(), 0, uint32(msu.MaxNI)),
		checkTimers(s.GetLevel2Timers(), n.Variant().Level2Timers),
		checkTimers(s.GetLevel3Timers(), n.Variant().Level3Timers),
	)
}

func requireInactive(links []*api.Link, parameters string) error {
	if i := slices.IndexFunc(links, (*api.Link).GetActive); i >= 0 {
		return refuse(ErrInUse, "%s cannot change while link %v is active: deactivate it with dact-slk", parameters, KeyOf(links[i]))
	}
	return nil
}
