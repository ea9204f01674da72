// Package provision keeps a running signalling point equal to its
// configuration, disturbing only what differs. It is as pure as the point, so
// the daemon and the simulated networks of the tests share it.
package provision

import (
	"cmp"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/config"
	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/level2"
	"github.com/stpd/stpd/internal/local"
	"github.com/stpd/stpd/internal/timer"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// Terminal is a link's level 2 together with whatever connects it to its peer.
type Terminal interface {
	Level2() level2.Link
	// Configure gives the terminal its settings, at first and when they change.
	Configure(*api.Link, level2.Config)
	Close()
}

// Link is a provisioned link.
type Link struct {
	*linkset.Link
	Terminal Terminal
}

// Network is a running signalling point.
type Network struct {
	Point  *mtp3.Point
	Local  *local.Point
	Config *config.Network
	Sets   map[string]*linkset.Set
	Links  map[config.LinkKey]Link

	newTerminal func(*api.Link) Terminal
}

// New starts a point.
func New(c *config.Network, clock *timer.Clock, observer event.Observer, newTerminal func(*api.Link) Terminal) *Network {
	n := &Network{
		Local:  &local.Point{Identity: c.Identity(), Clock: clock, Observer: observer},
		Config: &config.Network{}, Sets: map[string]*linkset.Set{}, Links: map[config.LinkKey]Link{},
		newTerminal: newTerminal,
	}
	n.Point = mtp3.New(n.Local)
	n.Apply(c)
	return n
}

// Apply changes the point to match a configuration of the same Identity. What
// is new comes before what is obsolete goes, so that traffic has a way
// throughout.
func (n *Network) Apply(next *config.Network) {
	previous := n.Config
	n.Config = next
	n.Local.Options = next.Options()

	changedSets := config.Changed(previous.Linksets, next.Linksets, cmp.Compare)
	rebuilt := n.makeWay(changedSets)
	for _, name := range changedSets {
		if set := next.Linksets[name]; set != nil {
			n.putLinkset(set)
		}
	}
	n.applyLinks(previous, changedSets)
	n.applyRoutes(previous, rebuilt)
	for _, name := range changedSets {
		if next.Linksets[name] == nil && n.Sets[name] != nil {
			n.removeLinkset(name)
		}
	}
}

// Close takes every link out of service.
func (n *Network) Close() {
	for _, name := range slices.Sorted(maps.Keys(n.Sets)) {
		n.removeLinkset(name)
	}
}

// makeWay removes the linksets whose name or adjacent point is now wanted for
// another, and returns their names.
func (n *Network) makeWay(changed []string) map[string]bool {
	wanted := map[msu.PointCode]string{}
	for _, name := range changed {
		if set := n.Config.Linksets[name]; set != nil {
			wanted[config.Code(set.GetAdjacent())] = name
		}
	}
	removed := map[string]bool{}
	for _, name := range changed {
		running := n.Sets[name]
		if running == nil {
			continue
		}
		if heir := wanted[running.Adjacent()]; heir != name && (heir != "" || n.Config.Linksets[name] != nil) {
			n.removeLinkset(name)
			removed[name] = true
		}
	}
	return removed
}

func (n *Network) putLinkset(settings *api.Linkset) {
	set := n.Sets[settings.GetName()]
	if set == nil {
		set = n.Point.AddLinkset(settings.GetName(), config.Code(settings.GetAdjacent()))
		n.Sets[settings.GetName()] = set
	}
	n.Point.Configure(set, linksetOptions(settings, n.Config.Variant()), settings.GetExpectTra())
}

func (n *Network) removeLinkset(name string) {
	n.Point.RemoveLinkset(n.Sets[name])
	for slc := range msu.MaxSLC + 1 {
		n.closeTerminal(config.LinkKey{Linkset: name, SLC: slc})
	}
	delete(n.Sets, name)
}

func (n *Network) closeTerminal(key config.LinkKey) {
	if link, running := n.Links[key]; running {
		link.Terminal.Close()
		delete(n.Links, key)
	}
}

func (n *Network) applyLinks(previous *config.Network, changedSets []string) {
	keys := config.Changed(previous.Links, n.Config.Links, config.LinkKey.Compare)
	// A link inherits timers from its linkset and its network.
	newSettings := !proto.Equal(previous.Settings, n.Config.Settings)
	for key := range n.Config.Links {
		if _, inChangedSet := slices.BinarySearch(changedSets, key.Linkset); newSettings || inChangedSet {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, config.LinkKey.Compare)
	for _, key := range slices.Compact(keys) {
		link, running := n.Links[key]
		settings := n.Config.Links[key]
		if running && n.Config.Linksets[key.Linkset] != nil && settings.GetType() != previous.Links[key].GetType() {
			link.Set().Remove(link.Link)
			n.closeTerminal(key)
		}
		if settings != nil {
			n.putLink(key, settings)
		}
	}
}

func (n *Network) putLink(key config.LinkKey, settings *api.Link) {
	link, running := n.Links[key]
	if !running {
		link.Terminal = n.newTerminal(settings)
		link.Link = n.Sets[key.Linkset].Add(key.SLC, link.Terminal.Level2())
		n.Links[key] = link
	}
	l2 := n.Config.Level2(settings)
	l2.Transit = &n.Local.Transit
	link.Terminal.Configure(settings, l2)
	link.Configure(l2)
	link.SetActive(settings.GetActive())
}

func (n *Network) applyRoutes(previous *config.Network, rebuiltSets map[string]bool) {
	changed := map[msu.PointCode][]routing.Route{}
	for _, key := range config.Changed(previous.Routes, n.Config.Routes, config.RouteKey.Compare) {
		changed[key.Destination] = nil
	}
	for key := range n.Config.Routes {
		if rebuiltSets[key.Linkset] {
			changed[key.Destination] = nil
		}
	}
	for key, route := range n.Config.Routes {
		if routes, wanted := changed[key.Destination]; wanted {
			changed[key.Destination] = append(routes, routing.Route{Set: n.Sets[key.Linkset], Cost: routing.Cost(route.GetCost())})
		}
	}
	for _, destination := range slices.Sorted(maps.Keys(changed)) {
		n.Point.SetRoutes(destination, changed[destination])
	}
}
