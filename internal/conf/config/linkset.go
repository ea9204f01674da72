package config

import (
	"fmt"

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
			Change: "change a linkset; `apc` only while none of its links is active",
			Delete: "delete a linkset that no link, route or rule uses", List: "list linksets",
		},
		keys: []row{InNetwork, ownName("lsn", "ls", InLinkset.Help)}, filters: []row{InLinkset},
		parameters: []row{
			{Name: "apc", Field: "adjacent", Required: true, Change: schema.WhileInactive, Help: "the adjacent point; each has one linkset"},
			maxSIF(level2.NarrowbandSIF),
			{Name: "tra", Field: "expect_tra", Default: schema.Is(true),
				Help: "the adjacent point sends TRA after a restart; `no` saves waiting T21 for one that does not"},
			{Name: "lst", Field: "type", Rare: true, Assumed: schema.Is(api.LinksetType_LINKSET_TYPE_A),
				Help: "the links' type. What comes over `c` links is never sent over `c` links, and what comes over `f` links is not transferred; the others behave alike"},
			screening,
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
			if e.now != nil {
				e.adjacentsIn(e.network)[Code(e.now.GetAdjacent())] = e.now.GetName()
			}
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

func checkAdjacent(e edit[*api.Linkset]) error {
	adjacent := e.now.GetAdjacent()
	if e.network.isOwn(adjacent) {
		return fmt.Errorf("apc: %s is this point's own code", adjacent.GetText())
	}
	other := e.network.Linkset(e.adjacentsIn(e.network)[Code(adjacent)])
	if other != nil && other.GetName() != e.now.GetName() && Code(other.GetAdjacent()) == Code(adjacent) {
		return refuse(ErrExists, "linkset %s already leads to %s: add links to it instead", other.GetName(), adjacent.GetText())
	}
	return nil
}

func (e *Editor) adjacentsIn(n *Network) map[msu.PointCode]string {
	names := e.adjacents[n.Settings.GetName()]
	if names == nil {
		names = map[msu.PointCode]string{}
		for set := range Linksets.All(n) {
			names[Code(set.GetAdjacent())] = set.GetName()
		}
		e.adjacents[n.Settings.GetName()] = names
	}
	return names
}
