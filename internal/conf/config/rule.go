package config

// Screening rules.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/mtp3/msu"
)

// RuleKey identifies a rule within its network.
type RuleKey struct {
	Linkset string
	Number  screen.Number
}

// Compare orders rules by linkset and number.
func (k RuleKey) Compare(other RuleKey) int {
	return cmp.Or(cmp.Compare(k.Linkset, other.Linkset), cmp.Compare(k.Number, other.Number))
}

func ruleKeyOf(rule *api.Rule) RuleKey {
	return RuleKey{rule.GetLinkset(), screen.Number(rule.GetNumber())}
}

func (e *editor) rule(action api.Action, rule *api.Rule) error {
	n, way, err := e.next.FindWay(rule.GetNetwork(), rule.GetLinkset())
	if err = cmp.Or(err, InRange("seq", rule.GetNumber(), 1, maxRuleNumber)); err != nil {
		return err
	}
	rule.Network, rule.Linkset = n.Settings.GetName(), way
	key := ruleKeyOf(rule)
	old := n.Rules[key]
	switch {
	case action == api.Action_ACTION_ENTER && old != nil:
		return refuse(ErrExists, "linkset %s already has a rule with seq=%d", key.Linkset, key.Number)
	case action == api.Action_ACTION_ENTER && rule.Verdict == nil:
		return errors.New("action is required")
	case action == api.Action_ACTION_ENTER:
		old, err = &api.Rule{}, room("screening rules", len(n.Rules), maxRules)
	case old == nil:
		return refuse(ErrNotFound, "linkset %s has no rule with seq=%d", key.Linkset, key.Number)
	case action == api.Action_ACTION_DELETE:
		delete(e.own(n).Rules, key)
		return nil
	}
	rule = overlay(old, rule)
	if err == nil {
		err = n.checkRule(rule)
	}
	if err == nil {
		e.own(n).Rules[key] = rule
	}
	return err
}

// checkRule also puts the rule in its stored form, which leaves out a condition
// that anything meets.
func (n *Network) checkRule(rule *api.Rule) error {
	if err := cmp.Or(
		knownValue("action", rule.GetVerdict()),
		n.checkCodes("opc", &rule.Origins), n.checkCodes("dpc", &rule.Destinations), n.checkCodes("aftpc", &rule.Affected),
	); err != nil {
		return err
	}
	sis := slices.Compact(slices.Sorted(slices.Values(rule.GetServiceIndicators().GetValues())))
	rule.ServiceIndicators = nil
	if len(sis) == 0 {
		return nil
	}
	if rule.Affected != nil && sis[0] != uint32(msu.Management) {
		return errors.New("only management messages have an aftpc, so si must include 0")
	}
	rule.ServiceIndicators = &api.ServiceIndicatorSet{Values: sis}
	return InRange("si", slices.Max(sis), 0, uint32(msu.MaxSI))
}

func (n *Network) checkCodes(parameter string, set **api.PointCodeSet) (err error) {
	ranges := (*set).GetRanges()
	if len(ranges) == 0 {
		*set = nil
	} else if len(ranges) > maxRanges {
		return fmt.Errorf("%s lists more than %d ranges: use several rules", parameter, maxRanges)
	}
	for _, r := range ranges {
		if r.First, err = n.Resolve(parameter, r.GetFirst()); err == nil && r.Last != nil {
			r.Last, err = n.Resolve(parameter, r.GetLast())
		}
		if err != nil {
			return err
		}
		if codes := rangeOf(r); codes.First > codes.Last {
			return fmt.Errorf("%s: the range from %s to %s runs backwards", parameter, r.GetFirst().GetText(), r.GetLast().GetText())
		}
	}
	return nil
}

func rangeOf(r *api.PointCodeSet_Range) screen.Range {
	return screen.Range{First: Code(r.GetFirst()).First(), Last: screen.RangeOf(Code(cmp.Or(r.GetLast(), r.GetFirst()))).Last}
}

// rewritten returns a rule with its point codes in the network's present format.
func (n *Network) rewritten(rule *api.Rule) *api.Rule {
	rule = overlay(rule, &api.Rule{})
	for _, r := range slices.Concat(rule.GetOrigins().GetRanges(), rule.GetDestinations().GetRanges(), rule.GetAffected().GetRanges()) {
		r.First = n.PointCode(Code(r.GetFirst()))
		if r.Last != nil {
			r.Last = n.PointCode(Code(r.GetLast()))
		}
	}
	return rule
}

// Screens returns each linkset's rules, in order.
func (n *Network) Screens() map[string][]screen.Rule {
	codes := func(set *api.PointCodeSet) (all screen.Codes) {
		for _, r := range set.GetRanges() {
			all = append(all, rangeOf(r))
		}
		return all
	}
	screens := map[string][]screen.Rule{}
	for _, rule := range sortedValues(n.Rules, RuleKey.Compare) {
		r := screen.Rule{Number: screen.Number(rule.GetNumber()), Deny: rule.GetVerdict() == api.Verdict_VERDICT_DENY,
			OPC: codes(rule.GetOrigins()), DPC: codes(rule.GetDestinations()), Affected: codes(rule.GetAffected())}
		for _, si := range rule.GetServiceIndicators().GetValues() {
			r.SIs |= 1 << si
		}
		screens[rule.GetLinkset()] = append(screens[rule.GetLinkset()], r)
	}
	return screens
}
