package config

import (
	"cmp"
	"errors"
	"fmt"
	"iter"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/mtp3/msu"
)

// Rules are the screening rules.
var Rules Of[*api.Rule]

func init() {
	condition := func(name string, field protoreflect.Name, help string) row {
		return row{Name: name, Field: field, Wide: true, Refers: []string{"rte"}, Assumed: schema.Means(schema.Any), Help: help}
	}
	Rules.declare(declaration[*api.Rule]{
		Outline: Outline{
			Name: "scr", Noun: "screening rule", Limit: 10_000,
			Title: "Screening", About: "A linkset's rules judge what arrives on it: see [screening](security.md#gateway-screening).",
			Enter: "enter a screening rule", Change: "change a screening rule", Delete: "delete a screening rule", List: "list screening rules",
		},
		keys: []row{InNetwork, InWay, {Name: "seq", Field: "number", Required: true, Range: schema.Between(1, 9999), Refers: []string{"scr"},
			Help: "the rule's place: the lowest that matches decides"}},
		filters: []row{InWay},
		parameters: []row{
			{Name: "action", Field: "verdict", Required: true, Help: "what becomes of a message that meets all the conditions"},
			condition("opc", "origins", "the originating point codes"),
			condition("dpc", "destinations", "the destination point codes"),
			{Name: "si", Field: "service_indicators", Range: schema.Between(0, int(msu.MaxSI)), Values: "NUMBERS", Assumed: schema.Means(schema.Any),
				Help: "the service indicators"},
			condition("aftpc", "affected", "the point codes that a transfer message, route test, TFC or UPU is about; no other message meets this"),
		},
		label: func(r *api.Rule) string { return fmt.Sprint("screening rule ", r.GetNumber()) },
		exists: func(r *api.Rule) string {
			return fmt.Sprintf("linkset %s already has a rule with seq=%d", r.GetLinkset(), r.GetNumber())
		},
		missing: func(r *api.Rule) string {
			return fmt.Sprintf("linkset %s has no rule with seq=%d", r.GetLinkset(), r.GetNumber())
		},
		holds: func(_ *Network, r *api.Rule) string {
			return fmt.Sprintf("still has the screening rule with seq=%d: delete it with dlt-scr", r.GetNumber())
		},
		check: func(e edit[*api.Rule]) error { return checkRule(e.now) },
	})
}

func checkRule(r *api.Rule) error {
	if sis := r.GetServiceIndicators().GetValues(); r.Affected != nil && sis != nil && sis[0] != uint32(msu.Management) {
		return errors.New("only management messages have an aftpc, so si must include 0")
	}
	return cmp.Or(checkRanges("opc", r.GetOrigins()), checkRanges("dpc", r.GetDestinations()), checkRanges("aftpc", r.GetAffected()))
}

func checkRanges(parameter string, set *api.PointCodeSet) error {
	if len(set.GetRanges()) > maxRanges {
		return fmt.Errorf("%s lists more than %d ranges: use several rules", parameter, maxRanges)
	}
	for _, r := range set.GetRanges() {
		if codes := RangeOf(r); codes.First > codes.Last {
			return fmt.Errorf("%s: the range from %s to %s runs backwards", parameter, r.GetFirst().GetText(), r.GetLast().GetText())
		}
	}
	return nil
}

// RangeOf returns the single points that a range covers.
func RangeOf(r *api.PointCodeSet_Range) screen.Range {
	return screen.Range{First: Code(r.GetFirst()).First(), Last: screen.RangeOf(Code(cmp.Or(r.GetLast(), r.GetFirst()))).Last}
}

// Rule returns a rule, or nil.
func (n *Network) Rule(way string, number screen.Number) *api.Rule {
	return Rules.get(n, way, uint32(number))
}

// RulesOf yields the rules of a linkset or server, in order.
func (n *Network) RulesOf(way string) iter.Seq[*api.Rule] { return Rules.under(n, Rules.keyFor(way)) }
