package config

import (
	"iter"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

// Selection is the part of a configuration that matches a filter. It copies nothing.
type Selection struct {
	// Networks are those that it has anything of. Each is whole.
	Networks Config
	// Filter has its names and point code in their stored form.
	Filter *api.Filter
	// wanted has the values of keys, by their parameters' names.
	wanted map[string]any
}

// Select applies a filter, which may be nil. All that it names must exist.
func (c Config) Select(filter *api.Filter) (Selection, error) {
	s := Selection{Networks: c, Filter: &api.Filter{}, wanted: map[string]any{}}
	proto.Merge(s.Filter, filter)
	f := s.Filter
	f.Linkset, f.Asp, f.Table, f.Group = strings.ToLower(f.GetLinkset()), strings.ToLower(f.GetAsp()), strings.ToLower(f.GetTable()), strings.ToLower(f.GetGroup())
	f.List = strings.ToLower(f.GetList())
	n, err := c.networkFor(f)
	if err == nil && f.GetDigits() != "" {
		err = schema.Of(f, ByDigits).Check(schema.Subject{Message: f}, nil)
	}
	if err == nil && f.GetAsp() != "" {
		_, err = c.find(&ByASP, n.Settings.GetName(), f.GetAsp())
	}
	if err == nil && f.GetDestination() != nil {
		f.Destination, err = n.Resolve("dpc", f.GetDestination(), true)
	}
	if err != nil {
		return Selection{}, err
	} else if n == nil {
		return s, nil
	}
	s.Networks = Config{n.Settings.GetName(): n}
	for _, k := range Kinds() {
		for _, p := range schema.Of(f, k.Filters...) {
			if p.In(f) {
				s.wanted[p.Name] = keyValue(p, f)
			}
		}
	}
	if err := s.requireRoute(n); err != nil {
		return Selection{}, err
	}
	return s, nil
}

// networkFor returns the one network that a filter leaves, or nil if it leaves them all.
func (c Config) networkFor(f *api.Filter) (n *Network, err error) {
	switch {
	case f.Slc != nil:
		n, _, err = c.FindLink(f.GetNetwork(), f.GetLinkset(), f.GetSlc())
	case f.GetLinkset() != "":
		n, err = c.find(&ruleOwner, f.GetNetwork(), f.GetLinkset())
	case f.GetList() != "":
		n, err = c.find(&InList, f.GetNetwork(), f.GetList())
	case f.GetAsp() != "":
		n, err = c.find(&ByASP, f.GetNetwork(), f.GetAsp())
	case f.GetTable() != "":
		n, err = c.find(&InTable, f.GetNetwork(), f.GetTable())
	case f.GetGroup() != "":
		n, err = c.find(&InGroup, f.GetNetwork(), f.GetGroup())
	case proto.Size(f) > 0:
		n, err = c.FindNetwork(f.GetNetwork())
	}
	return n, err
}

func (s Selection) requireRoute(n *Network) error {
	if s.Filter.GetDestination() == nil {
		return nil
	}
	for range Routes.Selected(s, n) {
		return nil
	}
	if s.Filter.GetLinkset() == "" && n.NameOf(Code(s.Filter.GetDestination())) != "" {
		return nil
	}
	if s.Filter.GetLinkset() != "" {
		return refuse(ErrNotFound, "%s", noRoute(&api.Route{Destination: s.Filter.GetDestination(), Linkset: s.Filter.GetLinkset()}))
	}
	return refuse(ErrNotFound, "there is no route to %s", s.Filter.GetDestination().GetText())
}

// Objects yields the selected objects of some kinds: by kind, then by network, and then in order.
func (s Selection) Objects(kinds ...*Kind) iter.Seq[proto.Message] {
	return func(yield func(proto.Message) bool) {
		for _, k := range kinds {
			for _, name := range s.Networks.Names() {
				for m := range (Of[proto.Message]{k}).Selected(s, s.Networks[name]) {
					if !yield(m) {
						return
					}
				}
			}
		}
	}
}

// Selected yields the selected objects of the kind in one network, in order.
func (k Of[M]) Selected(s Selection, n *Network) iter.Seq[M] {
	return func(yield func(M) bool) {
		for m := range k.matching(n, s.wanted) {
			if k.selected(s, n, m) && !yield(m.(M)) {
				return
			}
		}
	}
}

// matching yields the objects whose keys have the wanted values. It decodes no others, and reads
// none that the first keys rule out.
func (k *Kind) matching(n *Network, wanted map[string]any) iter.Seq[proto.Message] {
	type condition struct {
		at   int
		part string
	}
	var prefix string
	var conditions []condition
	leading := true
	for i, p := range k.Keys[1:] {
		value, given := wanted[p.Name]
		leading = leading && given
		if leading {
			prefix += partOf(p, value)
		} else if given {
			conditions = append(conditions, condition{i, strings.TrimSuffix(partOf(p, value), endOfPart)})
		}
	}
	return func(yield func(proto.Message) bool) {
		for at, row := range n.table(k).Under(prefix) {
			unmet := slices.ContainsFunc(conditions, func(c condition) bool { return key(at).part(c.at) != c.part })
			if !unmet && !yield(k.decode(row)) {
				return
			}
		}
	}
}

// Flatten lists every object.
func (c Config) Flatten() *api.Config {
	return Lists(Selection{Networks: c}.Objects(KindsAsListed()...))
}

// Values returns what a parameter could be given, as it is written: the names or keys that the
// objects of a kind have for it. Only objects count that have the names which are given already.
func (k *Kind) Values(n *Network, parameter string, given map[string]string) (values []string) {
	p := k.Keys.Named(parameter)
	wanted := map[string]any{}
	if p == nil {
		p = k.Keys[min(1, len(k.Keys)-1)]
	} else if owner := k.ownerKey(); owner != nil && slices.Index(k.Keys, owner) < slices.Index(k.Keys, p) {
		wanted[owner.Name] = given[owner.Name]
	}
	for m := range k.matching(n, wanted) {
		values = append(values, p.Format(m))
	}
	return values
}
