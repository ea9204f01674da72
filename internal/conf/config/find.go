package config

// Finding what a request names.

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/spelling"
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

// find returns the network that has the object that a parameter names, in lower case. The network
// may be left out if only one has it.
func (c Config) find(p *schema.Parameter, network, name string) (*Network, error) {
	if name == "" {
		return nil, fmt.Errorf("%s is required", p.Name)
	}
	if network != "" {
		n, err := c.FindNetwork(network)
		if err != nil {
			return nil, err
		}
		c = Config{n.Settings.GetName(): n}
	}
	var holders, nouns []string
	for i, kind := range p.Refers {
		k := KindNamed(kind)
		for candidate, n := range c {
			if k.has(n, name) {
				holders, nouns = append(holders, candidate), p.Refers[:i+1]
			}
		}
	}
	if len(holders) == 1 {
		return c[holders[0]], nil
	} else if len(holders) > 1 {
		slices.Sort(holders)
		return nil, fmt.Errorf("net is required: %s each have %s %s", strings.Join(holders, " and "), oneOf(nouns), name)
	}
	var known []string
	first := KindNamed(p.Refers[0])
	for _, n := range c {
		known = slices.AppendSeq(known, first.names(n))
	}
	return nil, refuse(ErrNotFound, "there is no %s %.40q%s", first.Noun, name, spelling.Hint(name, slices.Values(known)))
}

// oneOf writes kinds as in "a linkset or application server".
func oneOf(kinds []string) string {
	nouns := make([]string, len(kinds))
	for i, name := range kinds {
		nouns[i] = KindNamed(name).Noun
	}
	if strings.ContainsAny(nouns[0][:1], "aeiouAEIOU") {
		return "an " + strings.Join(nouns, " or ")
	}
	return "a " + strings.Join(nouns, " or ")
}

// FindWay returns the network and the stored name of a linkset or a server.
func (c Config) FindWay(network, name string) (*Network, string, error) {
	name = strings.ToLower(name)
	n, err := c.find(&InWay, network, name)
	return n, name, err
}

// FindLink returns a link.
func (c Config) FindLink(network, linkset string, slc uint32) (*Network, *api.Link, error) {
	named := &api.Link{Network: network, Linkset: linkset, Slc: slc}
	n, err := c.locate(Links.Kind, Change, named)
	if err != nil {
		return nil, nil, err
	} else if link := n.Link(KeyOf(named)); link != nil {
		return n, link, nil
	}
	return nil, nil, refuse(ErrNotFound, "%s", noLink(named))
}

// Resolve reads a request's point code, and writes it in both its forms. With wide, it may stand
// for many.
func (n *Network) Resolve(parameter string, pc *api.PointCode, wide bool) (*api.PointCode, error) {
	if pc == nil {
		return nil, fmt.Errorf("%s is required", parameter)
	}
	text, notation := pc.GetText(), n.Notation()
	if code := Code(pc); text == "" && (code == code.Cluster() || code == code.Network() || code.IsBlock() && code == code.Block(code.OpenBits())) {
		text = notation.Format(code)
	} else if text == "" {
		text = strconv.FormatUint(uint64(code), 10)
	}
	code, err := notation.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", parameter, err)
	} else if !wide && code != code.First() {
		return nil, fmt.Errorf("%s: %s is not a single point", parameter, notation.Format(code))
	}
	return &api.PointCode{Value: uint32(code), Text: notation.Format(code)}, nil
}
