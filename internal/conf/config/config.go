// Package config is the provisioned configuration and the rules for editing it.
//
// A Config and the messages in it never change: an edit makes a new one, which
// shares whatever it left alone.
package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Config holds the networks by name. Its zero value is the empty configuration.
type Config map[string]*Network

// Network is a network and all that is provisioned in it.
type Network struct {
	Settings *api.Network
	Linksets map[string]*api.Linkset
	Links    map[LinkKey]*api.Link
	Routes   RouteTable
	Rules    map[RuleKey]*api.Rule
	ASPs     map[string]*api.Asp
	Servers  map[string]*api.ApplicationServer
}

// LinkKey identifies a link within its network.
type LinkKey struct {
	Linkset string
	SLC     msu.SLC
}

func (k LinkKey) String() string { return fmt.Sprintf("%s/%d", k.Linkset, k.SLC) }

// Compare orders links by linkset and code.
func (k LinkKey) Compare(other LinkKey) int {
	return cmp.Or(cmp.Compare(k.Linkset, other.Linkset), cmp.Compare(k.SLC, other.SLC))
}

// KeyOf returns a link's key.
func KeyOf(link *api.Link) LinkKey { return LinkKey{link.GetLinkset(), msu.SLC(link.GetSlc())} }

// RouteKey identifies a route within its network.
type RouteKey struct {
	Destination msu.PointCode
	Linkset     string
}

// Compare orders routes by destination and linkset.
func (k RouteKey) Compare(other RouteKey) int {
	return cmp.Or(cmp.Compare(k.Destination, other.Destination), cmp.Compare(k.Linkset, other.Linkset))
}

func routeKeyOf(route *api.Route) RouteKey {
	return RouteKey{Code(route.GetDestination()), route.GetLinkset()}
}

// Code returns the value of a point code that is in a Config.
func Code(pc *api.PointCode) msu.PointCode { return msu.PointCode(pc.GetValue()) }

func newNetwork(settings *api.Network) *Network {
	return &Network{settings, map[string]*api.Linkset{}, map[LinkKey]*api.Link{}, RouteTable{}, map[RuleKey]*api.Rule{},
		map[string]*api.Asp{}, map[string]*api.ApplicationServer{}}
}

var variants = map[api.Variant]*variant.Variant{
	api.Variant_VARIANT_ITU: variant.ITU, api.Variant_VARIANT_ANSI: variant.ANSI, api.Variant_VARIANT_CHINA: variant.China,
}

// Variant returns the network's form of MTP3.
func (n *Network) Variant() *variant.Variant { return variants[n.Settings.GetVariant()] }

// Notation returns the network's way of writing point codes.
func (n *Network) Notation() variant.Notation {
	notation, _ := n.Variant().Notation(n.Settings.GetPointCodeFormat()) // it was checked when it was set
	return notation
}

// PointCode writes a point code in both its forms.
func (n *Network) PointCode(pc msu.PointCode) *api.PointCode {
	return &api.PointCode{Value: uint32(pc), Text: n.Notation().Format(pc)}
}

// Names returns the names of the networks, in order.
func (c Config) Names() []string { return slices.Sorted(maps.Keys(c)) }

// Flatten lists every object.
func (c Config) Flatten() *api.Config {
	flat := &api.Config{}
	for _, name := range c.Names() {
		n := c[name]
		flat.Networks = append(flat.Networks, n.Settings)
		flat.Linksets = append(flat.Linksets, sortedValues(n.Linksets, cmp.Compare)...)
		flat.Links = append(flat.Links, sortedValues(n.Links, LinkKey.Compare)...)
		flat.Routes = append(flat.Routes, n.Routes.sorted()...)
		flat.Rules = append(flat.Rules, sortedValues(n.Rules, RuleKey.Compare)...)
		flat.Asps = append(flat.Asps, sortedValues(n.ASPs, cmp.Compare)...)
		flat.Servers = append(flat.Servers, sortedValues(n.Servers, cmp.Compare)...)
	}
	return flat
}

// Append adds an object to the list that is for its kind.
func Append(flat *api.Config, object proto.Message) {
	switch object := object.(type) {
	case *api.Network:
		flat.Networks = append(flat.Networks, object)
	case *api.Linkset:
		flat.Linksets = append(flat.Linksets, object)
	case *api.Link:
		flat.Links = append(flat.Links, object)
	case *api.Route:
		flat.Routes = append(flat.Routes, object)
	case *api.Rule:
		flat.Rules = append(flat.Rules, object)
	case *api.Asp:
		flat.Asps = append(flat.Asps, object)
	case *api.ApplicationServer:
		flat.Servers = append(flat.Servers, object)
	}
}

func sortedValues[K comparable, V any](m map[K]V, compare func(K, K) int) []V {
	values := make([]V, 0, len(m))
	for _, key := range slices.SortedFunc(maps.Keys(m), compare) {
		values = append(values, m[key])
	}
	return values
}

// Restore is the inverse of Flatten. It does not judge the objects again: what
// one release accepted, later ones must open.
func Restore(flat *api.Config) (Config, error) {
	c := Config{}
	for _, settings := range flat.GetNetworks() {
		c[settings.GetName()] = newNetwork(settings)
		if c[settings.GetName()].Variant() == nil {
			return nil, fmt.Errorf("network %s is of a variant that this version lacks", settings.GetName())
		}
	}
	hasLinkset := func(network, name string) bool { return c[network] != nil && c[network].Linksets[name] != nil }
	for _, set := range flat.GetLinksets() {
		if c[set.GetNetwork()] == nil {
			return nil, fmt.Errorf("linkset %s has no network", set.GetName())
		}
		c[set.GetNetwork()].Linksets[set.GetName()] = set
	}
	for _, link := range flat.GetLinks() {
		if !hasLinkset(link.GetNetwork(), link.GetLinkset()) {
			return nil, fmt.Errorf("link %v has no linkset", KeyOf(link))
		}
		c[link.GetNetwork()].Links[KeyOf(link)] = link
	}
	for _, asp := range flat.GetAsps() {
		if c[asp.GetNetwork()] == nil {
			return nil, fmt.Errorf("ASP %s has no network", asp.GetName())
		}
		c[asp.GetNetwork()].ASPs[asp.GetName()] = asp
	}
	for _, s := range flat.GetServers() {
		if c[s.GetNetwork()] == nil {
			return nil, fmt.Errorf("application server %s has no network", s.GetName())
		}
		c[s.GetNetwork()].Servers[s.GetName()] = s
	}
	hasWay := func(network, name string) bool {
		return hasLinkset(network, name) || c[network] != nil && c[network].Servers[name] != nil
	}
	for _, route := range flat.GetRoutes() {
		if !hasWay(route.GetNetwork(), route.GetLinkset()) {
			return nil, fmt.Errorf("a route to %s has no linkset", route.GetDestination().GetText())
		}
		c[route.GetNetwork()].Routes.put(route)
	}
	for _, rule := range flat.GetRules() {
		if !hasWay(rule.GetNetwork(), rule.GetLinkset()) {
			return nil, fmt.Errorf("screening rule %d has no linkset", rule.GetNumber())
		}
		c[rule.GetNetwork()].Rules[ruleKeyOf(rule)] = rule
	}
	return c, nil
}

// Directory is where a configuration is stored.
type Directory string
