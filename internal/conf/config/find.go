package config

// Finding what a request names.

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/spelling"
	"github.com/stpd/stpd/mtp3/msu"
)

// FindNetwork returns the named network or, for no name, the only one.
func (c Config) FindNetwork(name string) (*Network, error) {
	name = strings.ToLower(name)
	switch {
	case c[name] != nil:
		return c[name], nil
	case name != "":
		return nil, refuse(ErrNotFound, "there is no network %.40q%s", name, spelling.Hint(name, maps.Keys(c)))
	case len(c) == 0:
		return nil, refuse(ErrNotFound, "there is no network yet: enter one with ent-net")
	case len(c) > 1:
		return nil, fmt.Errorf("net is required: it may be %s", strings.Join(c.Names(), " or "))
	default:
		return c[c.Names()[0]], nil
	}
}

// FindLinkset returns a linkset. The network may be left out if only one has a
// linkset of that name.
func (c Config) FindLinkset(network, name string) (*Network, *api.Linkset, error) {
	name = strings.ToLower(name)
	if name == "" {
		return nil, nil, errors.New("lsn is required")
	}
	candidates := c.Names()
	if network != "" {
		n, err := c.FindNetwork(network)
		if err != nil {
			return nil, nil, err
		}
		candidates = []string{n.Settings.GetName()}
	}
	holders := slices.DeleteFunc(slices.Clone(candidates), func(n string) bool { return c[n].Linksets[name] == nil })
	if len(holders) == 1 {
		return c[holders[0]], c[holders[0]].Linksets[name], nil
	} else if len(holders) > 1 {
		return nil, nil, fmt.Errorf("net is required: %s each have a linkset %s", strings.Join(holders, " and "), name)
	}
	var known []string
	for _, n := range candidates {
		known = slices.AppendSeq(known, maps.Keys(c[n].Linksets))
	}
	return nil, nil, refuse(ErrNotFound, "there is no linkset %.40q%s", name, spelling.Hint(name, slices.Values(known)))
}

// FindLink returns a link.
func (c Config) FindLink(network, linkset string, slc uint32) (*Network, *api.Link, error) {
	n, set, err := c.FindLinkset(network, linkset)
	if err != nil {
		return nil, nil, err
	}
	if err := InRange("slc", slc, 0, uint32(msu.MaxSLC)); err != nil {
		return nil, nil, err
	}
	link := n.Links[LinkKey{set.GetName(), msu.SLC(slc)}]
	if link == nil {
		return nil, nil, refuse(ErrNotFound, "linkset %s has no link with slc=%d", set.GetName(), slc)
	}
	return n, link, nil
}

// Resolve reads a request's point code, and writes it in both its forms.
func (n *Network) Resolve(parameter string, pc *api.PointCode) (*api.PointCode, error) {
	if pc == nil {
		return nil, fmt.Errorf("%s is required", parameter)
	}
	text := pc.GetText()
	if code := Code(pc); text == "" && (code == code.Cluster() || code == code.Network()) {
		text = n.Notation().Format(code)
	} else if text == "" {
		text = strconv.FormatUint(uint64(code), 10)
	}
	code, err := n.Notation().Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", parameter, err)
	}
	return n.PointCode(code), nil
}

// ResolvePoint is Resolve where a cluster or network will not do.
func (n *Network) ResolvePoint(parameter string, pc *api.PointCode) (*api.PointCode, error) {
	pc, err := n.Resolve(parameter, pc)
	if err == nil && Code(pc) != Code(pc).First() {
		return nil, fmt.Errorf("%s: %s is not a single point", parameter, pc.GetText())
	}
	return pc, err
}

// LinksOf returns a linkset's links, in order.
func (n *Network) LinksOf(linkset string) []*api.Link {
	var links []*api.Link
	for slc := range msu.MaxSLC + 1 {
		if link := n.Links[LinkKey{linkset, slc}]; link != nil {
			links = append(links, link)
		}
	}
	return links
}

// Select returns the part of the configuration that matches a filter.
func (c Config) Select(filter *api.Filter) (Config, error) {
	var n *Network
	var err error
	switch {
	case filter != nil && filter.Slc != nil:
		n, _, err = c.FindLink(filter.GetNetwork(), filter.GetLinkset(), filter.GetSlc())
	case filter.GetLinkset() != "":
		n, _, err = c.FindWay(filter.GetNetwork(), filter.GetLinkset())
	case filter.GetAsp() != "":
		n, _, err = c.FindASP(filter.GetNetwork(), filter.GetAsp())
	case filter.GetNetwork() != "" || filter.GetDestination() != nil:
		n, err = c.FindNetwork(filter.GetNetwork())
	default:
		return c, nil
	}
	if err != nil {
		return nil, err
	}
	if filter.GetAsp() != "" {
		if _, _, err := c.FindASP(n.Settings.GetName(), filter.GetAsp()); err != nil {
			return nil, err
		}
	}
	var destination *api.PointCode
	if filter.GetDestination() != nil {
		if destination, err = n.Resolve("dpc", filter.GetDestination()); err != nil {
			return nil, err
		}
	}
	linkset := strings.ToLower(filter.GetLinkset())
	inSet := func(name string) bool { return linkset == "" || name == linkset }
	part := &Network{
		Settings: n.Settings,
		Linksets: matching(n.Linksets, inSet),
		Links: matching(n.Links, func(k LinkKey) bool {
			return inSet(k.Linkset) && (filter.Slc == nil || uint32(k.SLC) == filter.GetSlc())
		}),
		Routes: n.Routes.matching(func(k RouteKey) bool {
			return inSet(k.Linkset) && (destination == nil || k.Destination == Code(destination))
		}),
		Rules: matching(n.Rules, func(k RuleKey) bool { return inSet(k.Linkset) }),
	}
	n.selectM3UA(part, linkset, strings.ToLower(filter.GetAsp()))
	if destination != nil && part.Routes.Len() == 0 {
		if linkset != "" {
			return nil, noRoute(destination, linkset)
		}
		return nil, refuse(ErrNotFound, "there is no route to %s", destination.GetText())
	}
	return Config{n.Settings.GetName(): part}, nil
}

func matching[K comparable, V any](m map[K]V, keep func(K) bool) map[K]V {
	kept := map[K]V{}
	for key, value := range m {
		if keep(key) {
			kept[key] = value
		}
	}
	return kept
}
