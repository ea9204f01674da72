package config

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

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
	content := func(name string, field protoreflect.Name, values string, settle func(string) (string, error), help string) row {
		return row{Name: name, Field: field, Rare: true, Since: 2, Values: values, Settle: settling(settle), Clear: schema.Any, Assumed: schema.Means(schema.Any), Help: help}
	}
	numbers := func(name string, field protoreflect.Name, help string) row {
		return content(name, field, "NUMBERS", numbering(nil).settle, help)
	}
	digits := func(name string, field protoreflect.Name, help string) row {
		return content(name, field, "PREFIXES", settleDigitItem, help)
	}
	operators := func(name string, field protoreflect.Name, help string) row {
		p := content(name, field, "LIST,LIST", nil, help)
		p.Settle, p.Refers = settleListPair, InList.Refers
		return p
	}
	Rules.declare(declaration[*api.Rule]{
		Outline: Outline{
			Name: "scr", Noun: "screening rule", Limit: 10_000,
			Title: "Screening", About: "A linkset's rules judge what arrives on it: see [screening](security.md#gateway-screening). Only SCCP meets the conditions from " +
				"`type` on, which are those of [the firewall](firewall.md). Each of those is a list, which may begin with `not`, and `any` removes it.",
			Enter: "enter a screening rule", Change: "change a screening rule", Delete: "delete a screening rule", List: "list screening rules",
		},
		keys: []row{InNetwork, ruleOwner, {Name: "seq", Field: "number", Required: true, Range: schema.Between(1, 9999), Refers: []string{"scr"},
			Help: "the rule's place: the lowest that matches decides"}},
		filters: []row{ruleOwner},
		parameters: []row{
			{Name: "action", Field: "verdict", Required: true, Since: 2, NewValue: api.Verdict_VERDICT_RETURN, Help: "what becomes of a message that meets all the conditions"},
			condition("opc", "origins", "the originating point codes"),
			condition("dpc", "destinations", "the destination point codes"),
			{Name: "si", Field: "service_indicators", Range: schema.Between(0, int(msu.MaxSI)), Values: "NUMBERS", Assumed: schema.Means(schema.Any),
				Help: "the service indicators"},
			condition("aftpc", "affected", "the point codes that a transfer message, route test, TFC or UPU is about, or to allow, that an RCT is for; no other message meets this"),
			content("type", "types", "TYPES", sccpTypes.settle, "the SCCP message types, such as `udt,xudt` or `cr`"),
			digits("cdgta", "called_digits", "the called title: prefixes, ranges of them, and lists, as in `4917,4920..4929,@own`"),
			digits("cggta", "calling_digits", "the calling title, likewise"),
			numbers("cdssn", "called_ssns", "the called SSNs; an address that has none has 0"),
			numbers("cgssn", "calling_ssns", "the calling SSNs"),
			content("tcap", "tcap_types", strings.Join(tcapTypes.names(), "|"), tcapTypes.settle, "the TCAP message types"),
			content("acn", "contexts", "CONTEXTS", SettleContext, "the application contexts: MAP's as `20` or, with a version, `20.3`; any other by its first three or more arcs"),
			numbers("opcode", "operations", "the operations that are invoked"),
			digits("imsi", "imsi", "the IMSI that an operation or its dialogue names"),
			digits("msisdn", "msisdn", "the MSISDN, likewise"),
			operators("sameopr", "same_operator", "by these lists, the IMSI and the calling title belong to one operator"),
			operators("diffopr", "other_operator", "there is an IMSI, and they do not"),
			content("doubt", "doubts", strings.Join(doubts.names(), "|"), doubts.settle, "what [keeps its operations from being judged](firewall.md#what-cannot-be-judged)"),
			{Name: "cause", Field: "cause", Rare: true, Since: 2, Range: AnySSN, Assumed: schema.Is(unqualified), Help: "the return cause of `action=return`, which needs `sccp=yes`"},
			{Name: "rate", Field: "rate", Rare: true, Since: 2, Range: schema.Between(1, 1_000_000), Help: "the messages a second that `action=limit` allows; the rest are denied"},
			{Name: "per", Field: "rate_scope", Rare: true, Since: 2, Assumed: schema.Is(api.RateScope_RATE_SCOPE_RULE), Help: "whether that rate is for all, or for each calling title"},
			{Name: "screen", Field: "screening", Rare: true, Since: 2, Assumed: screening.Assumed, Help: "with `log`, the rule is only tried: it is counted and logged, and the rules after it decide"},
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
		before: func(e edit[*api.Rule]) error {
			if e.now != nil && e.given.Verdict != nil && e.given.GetVerdict() != e.now.GetVerdict() {
				e.now.Cause, e.now.Rate, e.now.RateScope = nil, nil, nil
			}
			return nil
		},
		check: checkRule,
	})
}

var ruleOwner = row{Name: "lsn", Field: "linkset", Required: true, Refers: []string{"ls", "as", "scrset"}, Help: "the linkset, application server or shared set"}

// unqualified is the return cause that says nothing.
const unqualified = 7

func checkRule(e edit[*api.Rule]) error {
	r := e.now
	sis, hasContent, limits := r.GetServiceIndicators().GetValues(), contentOf(r, nil) != nil, r.GetVerdict() == api.Verdict_VERDICT_LIMIT
	switch {
	case r.Affected != nil && sis != nil && sis[0] != uint32(msu.Management):
		return errors.New("only management messages have an aftpc, so si must include 0")
	case hasContent && (r.Affected != nil || sis != nil && !slices.Contains(sis, uint32(msu.SCCP))):
		return errors.New("only SCCP meets these conditions, so si must include 3, and there can be no aftpc")
	case limits && r.Rate == nil:
		return errors.New("rate is required with action=limit")
	case !limits && (r.Rate != nil || r.RateScope != nil):
		return errors.New("rate and per are only for action=limit")
	case r.Cause != nil && r.GetVerdict() != api.Verdict_VERDICT_RETURN:
		return errors.New("cause is only for action=return")
	case r.GetVerdict() == api.Verdict_VERDICT_RETURN && !e.network.Settings.GetSccp():
		return errors.New("action=return needs the SCCP relay: turn it on with chg-net:sccp=yes")
	case r.SameOperator != nil && r.OtherOperator != nil:
		return errors.New("sameopr and diffopr cannot both be given")
	case strings.HasPrefix(r.GetDoubts(), negation):
		return errors.New("doubt cannot begin with not")
	}
	for _, name := range listsOf(r) {
		if _, err := e.next.find(&InList, r.GetNetwork(), name); err != nil {
			return err
		}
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

// RulesOf yields the rules of a linkset, server or shared set, in order.
func (n *Network) RulesOf(way string) iter.Seq[*api.Rule] { return Rules.under(n, Rules.keyFor(way)) }
