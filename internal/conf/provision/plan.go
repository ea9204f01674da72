package provision

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/mtp3/msu"
)

// Plan is what has to be touched between two configurations of a network. Making
// one can read all of both, and so is done while traffic runs.
type Plan struct {
	Previous, Next *config.Network
	// These are in order, and may be new, changed or gone.
	Linksets      []string
	ASPs, Servers []string
	Links         []config.LinkKey
	Destinations  []msu.PointCode

	// rebuilt has, in order, the linksets and servers that must go before anything new comes.
	rebuilt []string
	screens map[string][]screen.Rule
}

// NewPlan compares two configurations.
func NewPlan(previous, next *config.Network) *Plan {
	p := &Plan{Previous: previous, Next: next,
		Linksets: changedNames(config.Linksets, previous, next), ASPs: changedNames(config.ASPs, previous, next), Servers: changedNames(config.Servers, previous, next)}
	p.rebuilt = slices.Compact(slices.Sorted(slices.Values(append(p.rebuiltLinksets(), p.rebuiltServers()...))))
	p.findLinks()
	p.findDestinations()
	p.findScreens()
	return p
}

type named interface {
	proto.Message
	GetName() string
}

func changedNames[M named](k config.Of[M], previous, next *config.Network) (names []string) {
	for was, now := range k.Changed(previous, next) {
		names = append(names, cmp.Or(was.GetName(), now.GetName()))
	}
	return names
}

// rebuiltLinksets returns the linksets that cannot run on while the new ones are added.
func (p *Plan) rebuiltLinksets() (names []string) {
	wanted := map[msu.PointCode]bool{}
	for _, now := range config.Linksets.Changed(p.Previous, p.Next) {
		if now != nil {
			wanted[config.Code(now.GetAdjacent())] = true
		}
	}
	for was, now := range config.Linksets.Changed(p.Previous, p.Next) {
		adjacent := config.Code(was.GetAdjacent())
		leadsElsewhere := now != nil && config.Code(now.GetAdjacent()) != adjacent
		isSucceeded := now == nil && wanted[adjacent]
		if was != nil && (leadsElsewhere || isSucceeded) {
			names = append(names, was.GetName())
		}
	}
	return names
}

func (p *Plan) isRebuilt(way string) bool {
	_, found := slices.BinarySearch(p.rebuilt, way)
	return found
}

func (p *Plan) findLinks() {
	var keys []config.LinkKey
	for was, now := range config.Links.Changed(p.Previous, p.Next) {
		keys = append(keys, config.KeyOf(cmp.Or(was, now)))
	}
	// A link inherits timers from its linkset and its network.
	inheriting := p.Linksets
	if !proto.Equal(p.Previous.Settings, p.Next.Settings) {
		inheriting = changedNames(config.Linksets, nil, p.Next)
	}
	for _, name := range inheriting {
		for _, link := range p.Next.LinksOf(name) {
			keys = append(keys, config.KeyOf(link))
		}
	}
	slices.SortFunc(keys, config.LinkKey.Compare)
	p.Links = slices.Compact(keys)
}

func (p *Plan) findDestinations() {
	add := func(key config.RouteKey) {
		if last := len(p.Destinations) - 1; last < 0 || p.Destinations[last] != key.Destination {
			p.Destinations = append(p.Destinations, key.Destination)
		}
	}
	for key := range p.Next.RouteKeys(p.Previous) {
		add(key)
	}
	if len(p.rebuilt) == 0 {
		return
	}
	for key := range p.Next.RouteKeys(nil) {
		if p.isRebuilt(key.Linkset) {
			add(key)
		}
	}
	slices.Sort(p.Destinations)
	p.Destinations = slices.Compact(p.Destinations)
}

func (p *Plan) findScreens() {
	changed := slices.Clone(p.rebuilt)
	for was, now := range config.Rules.Changed(p.Previous, p.Next) {
		changed = append(changed, cmp.Or(was, now).GetLinkset())
	}
	p.screens = map[string][]screen.Rule{}
	for _, name := range slices.Compact(changed) {
		if p.Next.HasLinkset(name) || p.Next.HasServer(name) {
			p.screens[name] = screenOf(p.Next, name)
		}
	}
}

// Interrupts reports whether the plan takes a link out of service, if it is in.
func (p *Plan) Interrupts(key config.LinkKey) bool {
	return p.isRebuilt(key.Linkset) || config.Links.Interrupts(p.Previous, p.Previous.Link(key), p.Next.Link(key))
}
