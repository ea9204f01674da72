package config

// Translation tables, and the selectors that choose among them.

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
)

// Tables hold translation rules.
var Tables Of[*api.GttTable]

// Selectors give titles their tables.
var Selectors Of[*api.GttSelector]

// InTable names a table.
var InTable = row{Name: "gttsn", Field: "table", Required: true, Refers: []string{"gttset"}, Help: "the table"}

// The fields of a title, as selectors, edits and the query have them.
var (
	ByIndicator = row{Name: "gti", Field: "indicator", Range: schema.Between(1, 4), Help: "global title indicator"}
	ByType      = row{Name: "tt", Field: "translation_type", Range: schema.Between(0, math.MaxUint8), Help: "translation type"}
	ByPlan      = row{Name: "np", Field: "numbering_plan", Range: schema.Between(0, 15), Help: "numbering plan",
		Words: map[string]uint32{"unknown": 0, "e164": 1, "generic": 2, "x121": 3, "f69": 4, "e210": 5, "e212": 6, "e214": 7, "private": 14}}
	ByNature = row{Name: "nai", Field: "nature", Range: schema.Between(0, 127), Help: "nature of address",
		Words: map[string]uint32{"unknown": 0, "sub": 1, "rsvd": 2, "natl": 3, "intl": 4}}
)

// AnySSN has the subsystem numbers that a message can have, and userSSNs those that name a user.
var AnySSN, userSSNs = schema.Between(0, math.MaxUint8), schema.Between(2, math.MaxUint8)

func init() {
	Tables.declare(declaration[*api.GttTable]{
		Outline: Outline{
			Name: "gttset", Noun: "table", Limit: 2000, Since: 2,
			Title: "Translation tables", About: "[SCCP](sccp.md) explains these and the six kinds that follow. They take effect in a network with `sccp=yes`.",
			Enter: "enter a translation table", Change: "change a table; its `key` only with `apply`", Delete: "delete a table that has no rules, and that nothing names",
			List: "list translation tables",
		},
		keys: []row{InNetwork, ownName("gttsn", "gttset", "the table")}, filters: []row{InTable},
		parameters: []row{{Name: "key", Field: "key", Default: schema.Is(api.GttKey_GTT_KEY_CDGTA), Change: schema.Fixed,
			Help: "what its rules match: the called or the calling title's digits, an SSN, the OPC, or the first operation that is invoked or its IMSI"}},
		check: func(e edit[*api.GttTable]) error { return notNone("gttsn", e.now.GetName()) },
	})
	anyValue := func(p row) row {
		p.Assumed = schema.Means(schema.Any)
		return p
	}
	Selectors.declare(declaration[*api.GttSelector]{
		Outline: Outline{
			Name: "gttsel", Noun: "selector", Limit: 2000, Since: 2, Layout: Continued,
			Title: "Selectors", About: "A selector is named by all its conditions. Of those that match a title, one that names `lsn` wins, and then `gti`, `tt`, `np` and `nai`.",
			Enter: "give some called titles a table", Change: "give them another", Delete: "delete a selector", List: "list selectors",
		},
		keys: []row{InNetwork, anyValue(row{Name: "lsn", Field: "linkset", Refers: InWay.Refers, Settle: lowerCase, Rare: true, Help: "the linkset that the message arrives on"}),
			anyValue(ByIndicator), anyValue(ByType), anyValue(ByPlan), anyValue(ByNature)},
		filters:    []row{InTable},
		parameters: []row{{Name: "gttsn", Field: "table", Required: true, Refers: InTable.Refers, Settle: lowerCase, Help: InTable.Help}},
		label:      selectorLabel,
		exists: func(s *api.GttSelector) string {
			return selectorLabel(s) + " already exists: change it with chg-gttsel"
		},
		missing: func(s *api.GttSelector) string { return "there is no " + selectorLabel(s) },
		holds: func(_ *Network, s *api.GttSelector) string {
			return fmt.Sprintf("is still in use by the %s: delete it with dlt-gttsel", selectorLabel(s))
		},
		selects: func(s Selection, _ *Network, m *api.GttSelector) bool {
			return s.Filter.GetTable() == "" || s.Filter.GetTable() == m.GetTable()
		},
		check: checkSelector,
	})
}

func lowerCase(name string) (string, error) { return strings.ToLower(name), nil }

// notNone keeps the word that removes a reference from being a name.
func notNone(parameter, name string) error {
	if name == schema.None {
		return fmt.Errorf("%s cannot be %s, which is how a rule names none", parameter, schema.None)
	}
	return nil
}

// conditionsOf writes the keys that an object has, from one of them on.
func conditionsOf(keys schema.Parameters, m proto.Message) string {
	var all []string
	for _, p := range keys {
		if p.In(m) {
			all = append(all, p.Name+"="+p.Format(m))
		}
	}
	return strings.Join(all, ":")
}

func selectorLabel(s *api.GttSelector) string {
	return "selector for " + cmp.Or(conditionsOf(Selectors.Keys[1:], s), "any title")
}

func checkSelector(e edit[*api.GttSelector]) error {
	s := e.now
	if form := FormOf(e.network.Variant(), s.GetIndicator()); s.Indicator != nil &&
		(s.TranslationType != nil && !form.HasType() || s.NumberingPlan != nil && !form.HasPlan() || s.Nature != nil && !form.HasNature()) {
		return errors.New("no title would match: gti=4 has tt, np and nai; 3 has tt and np, as ANSI's 1 does; 2 has tt; and ITU's 1 has nai")
	}
	return e.requireNamed(Selectors.Kind, s)
}

// FormOf returns the form that a global title indicator of 0 to 4 names. ANSI's own are 1 and 2, so its others are ITU's.
func FormOf(v *variant.Variant, gti uint32) sccpmsg.Form {
	return sccpmsg.FormOf(uint8(gti), v.NationalSCCP && gti <= 2)
}

// requireNamed refuses an object that names what its network lacks. The names must be in their stored form.
func (e *Editor) requireNamed(k *Kind, m proto.Message) error {
	for _, p := range k.Rows[1:] {
		if !k.refers(p) || !p.In(m) {
			continue
		}
		_, err := e.next.FindNetwork(p.Get(m).String())
		if p.Refers[0] != Networks.Name {
			_, err = e.next.find(p, k.networkOf(m), p.Get(m).String())
		} else if p.Get(m).String() == k.networkOf(m) {
			err = fmt.Errorf("%s must be another network", p.Name)
		} else if p.Get(m).String() == "" {
			err = fmt.Errorf("%s has no value", p.Name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
