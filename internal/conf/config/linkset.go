package config

import (
	"fmt"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Linksets are the sets of links to adjacent points.
var Linksets Of[*api.Linkset]

var withRotatingSLS = onlyANSI(func(v *variant.Variant) bool { return v.RotatesSLS })

func init() {
	Linksets.declare(declaration[*api.Linkset]{
		Outline: Outline{
			Name: "ls", Noun: "linkset", Limit: 10_000,
			Title: "Linksets", About: "A linkset comes and goes with the route to its adjacent point, which has cost 0 until `chg-rte` changes it.",
			Enter:  "enter a linkset, and the route to its adjacent point",
			Change: "change a linkset; `apc` and `spc` only while none of its links is active",
			Delete: "delete a linkset that no link, route or rule uses", List: "list linksets",
		},
		keys: []row{InNetwork, ownName("lsn", "ls", InLinkset.Help)}, filters: []row{InLinkset},
		parameters: []row{
			{Name: "apc", Field: "adjacent", Required: true, Change: schema.WhileInactive, Help: "the adjacent point; it has one linkset for each `spc`"},
			{Name: "spc", Field: "own", Rare: true, Clear: schema.None, Assumed: schema.Means("the network's `pc`"), Change: schema.WhileInactive, Since: 2,
				Help: "the [secondary code](routing.md#secondary-point-codes) that the adjacent point knows this one by"},
			{Name: "minlinks", Field: "least_links", Rare: true, Range: schema.Between(1, int(msu.MaxSLC)+1), Assumed: schema.Is(1), Since: 2,
				Help: "with fewer links available, the linkset [gives way](routing.md#a-least-number-of-links) to any other route"},
			maxSIF(level2.NarrowbandSIF),
			{Name: "tra", Field: "expect_tra", Default: schema.Is(true),
				Help: "the adjacent point sends TRA after a restart; `no` saves waiting T21 for one that does not"},
			{Name: "lst", Field: "type", Rare: true, Assumed: schema.Is(api.LinksetType_LINKSET_TYPE_A),
				Help: "the links' type. What comes over `c` links is never sent over `c` links, and what comes over `f` links is not transferred; the others behave alike"},
			screening, sharedRules,
			{Name: "srccheck", Field: "source_check", Rare: true, Assumed: schema.Is(api.SourceCheck_SOURCE_CHECK_ENFORCE), Since: 2,
				Help: "what becomes of management whose [origin is not this way](security.md#the-source-check); `strict` checks user traffic too"},
			{Name: "slsbits", Field: "sls_bits", Rare: true, Range: schema.OneOf(5, 8), Assumed: schema.Is(8), Only: withRotatingSLS,
				Help: "the SLS bits that the adjacent point uses. With 5, the SLS is cut to five bits for every destination that has a route this way"},
			{Name: "slsconv", Field: "convert_sls", Rare: true, Assumed: schema.Is(false), Only: withRotatingSLS,
				Help: "widen 5-bit SLS values from this linkset to 8, with bits of the OPC"},
			{Name: "rotate", Field: "rotate_sls", Rare: true, Only: withRotatingSLS, Help: "rotate the SLS on sending",
				Assumed: schema.Depends("yes, unless `lst=c`", func(set *api.Linkset) any { return set.GetType() != api.LinksetType_LINKSET_TYPE_C })},
			{Name: "sltsi", Field: "test_si", Rare: true, Range: schema.Between(1, 2), Values: "1|2", Assumed: schema.Is(2), Only: withRotatingSLS,
				Help: "the service indicator of our link tests; either is answered"},
			level2Timers,
		},
		before: func(e edit[*api.Linkset]) error {
			if e.action == Enter && e.network.HasServer(e.given.GetName()) {
				return refuse(ErrExists, "%s is the name of an application server", e.given.GetName())
			}
			return nil
		},
		check: checkAdjacent,
		after: func(e edit[*api.Linkset]) {
			e.moveImpliedRoute(adjacentRoute(e.old), adjacentRoute(e.now))
			e.relationsIn(e.network).replace(e.old, e.now)
		},
	})
}

// Linkset returns a linkset, or nil.
func (n *Network) Linkset(name string) *api.Linkset { return Linksets.get(n, name) }

// HasLinkset reports whether there is a linkset of a name.
func (n *Network) HasLinkset(name string) bool { return Linksets.has(n, name) }

// adjacentRoute returns the keys of the route that comes with a linkset, or nil for nil.
func adjacentRoute(set *api.Linkset) *api.Route {
	if set == nil {
		return nil
	}
	return &api.Route{Network: set.GetNetwork(), Destination: set.GetAdjacent(), Linkset: set.GetName()}
}

// maxSecondaries bounds the codes that each message's DPC is compared with.
const maxSecondaries = 40

func checkAdjacent(e edit[*api.Linkset]) error {
	if err := e.checkSharing(e.network, e.now.GetName(), e.now.RuleSet); err != nil {
		return err
	}
	adjacent, own, known := e.now.GetAdjacent(), e.now.GetOwn(), e.relationsIn(e.network)
	if e.isOwnOrSecondary(e.network, adjacent) || own != nil && Code(own) == Code(adjacent) {
		return ownCodeError("apc", e.network, adjacent)
	} else if other := known.names[relationOf(e.now)]; other != "" && other != e.now.GetName() {
		return refuse(ErrExists, "linkset %s already leads to %s: add links to it instead", other, adjacent.GetText())
	} else if e.old != nil && Code(e.old.GetAdjacent()) != Code(adjacent) && e.network.mustStay(adjacentRoute(e.old)) != nil {
		return e.network.mustStay(adjacentRoute(e.old))
	}
	switch {
	case own == nil || known.secondaries[Code(own)] != nil:
		return nil
	case e.network.isOwn(own):
		return fmt.Errorf("spc: %s is the network's pc or cpc: leave spc out, or use spc=none", own.GetText())
	case e.network.hasAlias(own):
		return refuse(ErrInUse, "spc: %s is an alias", own.GetText())
	case len(known.secondaries) >= maxSecondaries:
		return fmt.Errorf("spc: there are already %d secondary codes, which is the limit", maxSecondaries)
	}
	for range e.network.RoutesTo(Code(own)) {
		return refuse(ErrInUse, "spc: %s is a destination, so it cannot be this point's own code", own.GetText())
	}
	return nil
}

// relation is what tells a linkset from the others: the codes of its two ends.
type relation struct {
	adjacent, own msu.PointCode
	secondary     bool
}

func relationOf(set *api.Linkset) relation {
	return relation{Code(set.GetAdjacent()), Code(set.GetOwn()), set.GetOwn() != nil}
}

// SameEnds reports whether two linksets are between the same point codes.
func SameEnds(a, b *api.Linkset) bool { return relationOf(a) == relationOf(b) }

// relations index a network's linksets.
type relations struct {
	names map[relation]string
	// secondaries has the linksets that have each spc.
	secondaries map[msu.PointCode][]string
}

// replace follows an edit, even one that the index has been made since. Either linkset may be nil.
func (r *relations) replace(old, now *api.Linkset) {
	for _, set := range []*api.Linkset{old, now} {
		if at := relationOf(set); set != nil && r.names[at] == set.GetName() {
			delete(r.names, at)
			if r.secondaries[at.own] = slices.DeleteFunc(r.secondaries[at.own], func(name string) bool { return name == set.GetName() }); len(r.secondaries[at.own]) == 0 {
				delete(r.secondaries, at.own)
			}
		}
	}
	if at := relationOf(now); now != nil {
		if r.names[at] = now.GetName(); at.secondary {
			r.secondaries[at.own] = append(r.secondaries[at.own], now.GetName())
		}
	}
}

func (e *Editor) relationsIn(n *Network) *relations {
	r := e.relations[n.Settings.GetName()]
	if r == nil {
		r = &relations{map[relation]string{}, map[msu.PointCode][]string{}}
		for set := range Linksets.All(n) {
			r.replace(nil, set)
		}
		e.relations[n.Settings.GetName()] = r
	}
	return r
}

func (e *Editor) secondariesIn(n *Network) map[msu.PointCode][]string {
	return e.relationsIn(n).secondaries
}

func (e *Editor) isOwnOrSecondary(n *Network, pc *api.PointCode) bool {
	return n.isOwn(pc) || e.secondariesIn(n)[Code(pc)] != nil || n.hasAlias(pc)
}
