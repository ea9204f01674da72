package provision

import (
	"cmp"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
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
	// Routes has all the routes that those destinations are to have.
	Routes map[msu.PointCode][]*api.Route

	// rebuilt are the linksets whose name or adjacent point is wanted for another,
	// and the servers whose name is, or whose identity changes.
	rebuilt []string
	screens map[string][]screen.Rule
}

// NewPlan compares two configurations.
func NewPlan(previous, next *config.Network) *Plan {
	p := &Plan{Previous: previous, Next: next, Linksets: config.Changed(previous.Linksets, next.Linksets, cmp.Compare)}
	p.findRebuilt()
	p.findServers()
	p.findLinks()
	p.findRoutes()
	p.findScreens()
	return p
}

func (p *Plan) findRebuilt() {
	wanted := map[msu.PointCode]string{}
	for _, name := range p.Linksets {
		if set := p.Next.Linksets[name]; set != nil {
			wanted[config.Code(set.GetAdjacent())] = name
		}
	}
	for _, name := range p.Linksets {
		old := p.Previous.Linksets[name]
		if heir := wanted[config.Code(old.GetAdjacent())]; old != nil && heir != name && (heir != "" || p.Next.Linksets[name] != nil) {
			p.rebuilt = append(p.rebuilt, name)
		}
	}
}

func (p *Plan) isRebuilt(linkset string) bool {
	_, found := slices.BinarySearch(p.rebuilt, linkset)
	return found
}

func (p *Plan) findLinks() {
	keys := config.Changed(p.Previous.Links, p.Next.Links, config.LinkKey.Compare)
	// A link inherits timers from its linkset and its network.
	newSettings := !proto.Equal(p.Previous.Settings, p.Next.Settings)
	for key := range p.Next.Links {
		if _, inChangedSet := slices.BinarySearch(p.Linksets, key.Linkset); newSettings || inChangedSet {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, config.LinkKey.Compare)
	p.Links = slices.Compact(keys)
}

func (p *Plan) findRoutes() {
	changed := map[msu.PointCode]bool{}
	for _, key := range p.Previous.Routes.Changed(&p.Next.Routes) {
		changed[key.Destination] = true
	}
	if len(p.rebuilt) > 0 {
		for key := range p.Next.Routes.All() {
			if p.isRebuilt(key.Linkset) {
				changed[key.Destination] = true
			}
		}
	}
	p.Destinations, p.Routes = slices.Sorted(maps.Keys(changed)), p.Next.Routes.To(changed)
}

func (p *Plan) findScreens() {
	changed := slices.Clone(p.rebuilt)
	for _, key := range config.Changed(p.Previous.Rules, p.Next.Rules, config.RuleKey.Compare) {
		changed = append(changed, key.Linkset)
	}
	if len(changed) == 0 {
		return
	}
	all := p.Next.Screens()
	p.screens = map[string][]screen.Rule{}
	for _, name := range changed {
		if p.Next.Linksets[name] != nil || p.Next.Servers[name] != nil {
			p.screens[name] = all[name]
		}
	}
}

// Interrupts reports whether the plan takes a link out of service, if it is in.
func (p *Plan) Interrupts(key config.LinkKey) bool {
	return p.isRebuilt(key.Linkset) || config.Interrupts(p.Previous.Links[key], p.Next.Links[key])
}
