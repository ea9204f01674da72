package provision

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/linkset"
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
	// Policies are the destinations whose policy routes are touched.
	Policies []msu.PointCode

	// rebuilt has, in order, the linksets and servers that must go before anything new comes.
	rebuilt []string
}

// NewPlan compares two configurations.
func NewPlan(previous, next *config.Network) *Plan {
	p := &Plan{Previous: previous, Next: next,
		Linksets: changedNames(config.Linksets, previous, next), ASPs: changedNames(config.ASPs, previous, next), Servers: changedNames(config.Servers, previous, next)}
	p.rebuilt = slices.Compact(slices.Sorted(slices.Values(append(p.rebuiltLinksets(), p.rebuiltServers()...))))
	p.findLinks()
	p.findRetuned()
	p.findDestinations()
	p.findPolicies()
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
	wanted := map[linkset.Ends]bool{}
	for _, now := range config.Linksets.Changed(p.Previous, p.Next) {
		if now != nil {
			wanted[endsOf(p.Next, now)] = true
		}
	}
	for was, now := range config.Linksets.Changed(p.Previous, p.Next) {
		leadsElsewhere := now != nil && !config.SameEnds(was, now)
		if was != nil && (leadsElsewhere || now == nil && wanted[endsOf(p.Previous, was)]) {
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

// findRetuned adds the links and ASPs whose profiles change.
func (p *Plan) findRetuned() {
	changed := changedNames(config.Profiles, p.Previous, p.Next)
	if changed == nil {
		return
	}
	for _, link := range config.Links.Changed(nil, p.Next) {
		if slices.Contains(changed, link.GetProfile()) {
			p.Links = append(p.Links, config.KeyOf(link))
		}
	}
	for _, asp := range config.ASPs.Changed(nil, p.Next) {
		if slices.Contains(changed, asp.GetProfile()) {
			p.ASPs = append(p.ASPs, asp.GetName())
		}
	}
	slices.SortFunc(p.Links, config.LinkKey.Compare)
	slices.Sort(p.ASPs)
	p.Links, p.ASPs = slices.Compact(p.Links), slices.Compact(p.ASPs)
}

// reconnects reports whether going from one profile to another needs a new connection.
func (p *Plan) reconnects(from, to string) bool {
	return config.Profiles.Interrupts(p.Previous, p.Previous.Profile(from), p.Next.Profile(to))
}

func (p *Plan) findPolicies() {
	for was, now := range config.PolicyRoutes.Changed(p.Previous, p.Next) {
		p.Policies = append(p.Policies, config.Code(cmp.Or(was, now).GetDestination()))
	}
	if len(p.rebuilt) > 0 { // which takes routes, and can take a whole destination
		for _, r := range config.PolicyRoutes.Changed(nil, p.Next) {
			p.Policies = append(p.Policies, config.Code(r.GetDestination()))
		}
	}
	slices.Sort(p.Policies)
	p.Policies = slices.Compact(p.Policies)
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

// Interrupts reports whether the plan takes a link out of service, if it is in.
func (p *Plan) Interrupts(key config.LinkKey) bool {
	was, now := p.Previous.Link(key), p.Next.Link(key)
	return p.isRebuilt(key.Linkset) || config.Links.Interrupts(p.Previous, was, now) || p.reconnects(was.GetProfile(), now.GetProfile())
}

// Interrupted lists the active links that the plan takes out of service.
func (p *Plan) Interrupted() []config.LinkKey {
	return slices.DeleteFunc(slices.Clone(p.Links), func(key config.LinkKey) bool { return !p.Previous.Link(key).GetActive() || !p.Interrupts(key) })
}
