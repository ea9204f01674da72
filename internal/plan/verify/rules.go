package verify

// Rules that can never match.

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/mtp3/msu"
)

func (m *model) checkRules() {
	for _, n := range m.nodes {
		var earlier []condition
		for r := range config.Rules.All(n.config) {
			if len(earlier) > 0 && earlier[0].GetLinkset() != r.GetLinkset() {
				earlier = nil
			}
			c, path := conditionOf(r), []string{n.name + ":" + r.GetLinkset()}
			if c.services == 0 {
				m.fail("never_matches", n.placeOf(r), path, "correct si, or delete the rule",
					"rule %d of %s can never match: no message has its si and meets its other conditions", r.GetNumber(), path[0])
			} else if at := slices.IndexFunc(earlier, func(e condition) bool { return e.covers(&c) }); at >= 0 {
				severity := map[bool]Severity{true: Warning, false: Error}[earlier[at].GetVerdict() == r.GetVerdict()]
				m.note("", newFinding(severity, "never_matches", n.placeOf(r), path, fmt.Sprintf("give it a seq below %d, or delete it", earlier[at].GetNumber()),
					"rule %d of %s can never match: rule %d decides all that it would", r.GetNumber(), path[0], earlier[at].GetNumber()))
			} else if r.GetScreening() != api.Screening_SCREENING_LOG {
				earlier = append(earlier, c)
			}
		}
		m.checkSharedRules(n)
		m.checkPolicies(n)
		m.checkTablesAreUsed(n)
	}
}

// checkSharedRules looks for a linkset's own rule that hides one of the set that it takes. That may be meant as an exception.
func (m *model) checkSharedRules(n *node) {
	for _, w := range n.ways {
		set := n.config.RuleSetOf(w.name)
		if set == "" {
			continue
		}
		var own []condition
		for r := range n.config.RulesOf(w.name) {
			if r.GetScreening() != api.Screening_SCREENING_LOG {
				own = append(own, conditionOf(r))
			}
		}
		for r := range n.config.RulesOf(set) {
			shared := conditionOf(r)
			if at := slices.IndexFunc(own, func(c condition) bool { return c.covers(&shared) }); at >= 0 && own[at].GetVerdict() != r.GetVerdict() {
				m.warn("never_matches", n.placeOf(own[at].Rule), []string{w.String()}, "narrow this rule, as a linkset's own come before its set's",
					"rule %d of the set %s can never match on %v: its own rule %d decides all that it would", r.GetNumber(), set, w, own[at].GetNumber())
			}
		}
	}
}

func (m *model) checkPolicies(n *node) {
	asRule := func(r *api.PolicyRoute) *condition {
		return new(conditionOf(&api.Rule{Origins: r.GetOrigins(), ServiceIndicators: r.GetServiceIndicators()}))
	}
	for later := range config.PolicyRoutes.All(n.config) {
		for r := range n.config.PolicyRoutesTo(config.Code(later.GetDestination())) {
			if config.SameConditions(r, later) { // the first of its own set
				break
			} else if asRule(r).covers(asRule(later)) && namesCover(r.GetIncoming(), later.GetIncoming()) {
				m.fail("never_matches", n.placeOf(later), []string{n.name + ":" + later.GetLinkset()}, fmt.Sprintf("give it a seq below %d, or delete it", r.GetNumber()),
					"policy route %d of %s to %s can never match: %d takes all that it would", later.GetNumber(), n.name, n.format(config.Code(later.GetDestination())), r.GetNumber())
				break
			}
		}
	}
}

// condition is what a rule asks of a message.
type condition struct {
	*api.Rule
	// codes are those of the origin, the destination and the affected point. Each is nil for any.
	codes    [3]screen.Codes
	services uint16
	// digits and others have the conditions that only SCCP meets, as they are written.
	digits, others []string
}

func conditionOf(r *api.Rule) condition {
	c := condition{Rule: r, services: cmp.Or(config.ServicesOf(r.GetServiceIndicators()), math.MaxUint16),
		codes:  [3]screen.Codes{config.CodesOf(r.GetOrigins()), config.CodesOf(r.GetDestinations()), config.CodesOf(r.GetAffected())},
		digits: []string{r.GetCalledDigits(), r.GetCallingDigits(), r.GetImsi(), r.GetMsisdn()},
		others: []string{r.GetTypes(), r.GetCalledSsns(), r.GetCallingSsns(), r.GetTcapTypes(), r.GetContexts(),
			r.GetOperations(), r.GetDoubts(), r.GetSameOperator(), r.GetOtherOperator()}}
	if strings.Join(slices.Concat(c.digits, c.others), "") != "" {
		c.services &= 1 << msu.SCCP
	}
	if len(c.codes[2]) > 0 {
		c.services &= 1 << msu.Management
	}
	return c
}

// covers takes an SCCP condition to cover only its equal, or a part of its list.
func (c *condition) covers(later *condition) bool {
	if later.services&^c.services != 0 || !slices.EqualFunc(c.digits, later.digits, listCovers(prefixCovers)) ||
		!slices.EqualFunc(c.others, later.others, listCovers(func(own, item string) bool { return own == item })) {
		return false
	}
	for i, ranges := range c.codes {
		beyond := func(r screen.Range) bool {
			return !slices.ContainsFunc(ranges, func(own screen.Range) bool { return own.First <= r.First && r.Last <= own.Last })
		}
		if len(ranges) > 0 && (len(later.codes[i]) == 0 || slices.ContainsFunc(later.codes[i], beyond)) {
			return false
		}
	}
	return true
}

// listCovers returns the test of whether one condition holds whenever a later one does, given that of their items.
func listCovers(itemCovers func(own, item string) bool) func(text, later string) bool {
	return func(text, later string) bool {
		if text == "" || text == later {
			return true
		}
		list, negated := config.ItemsOf(text)
		part, laterNegated := config.ItemsOf(later)
		return later != "" && !negated && !laterNegated && !slices.ContainsFunc(part, func(item string) bool {
			return !slices.ContainsFunc(list, func(own string) bool { return itemCovers(own, item) })
		})
	}
}

func prefixCovers(own, item string) bool {
	first, last, _ := strings.Cut(item, "..")
	return own == item || !strings.HasPrefix(own, "@") && strings.HasPrefix(first, own) && strings.HasPrefix(cmp.Or(last, first), own)
}

// namesCover is covers for two lists of linksets, where none stands for any.
func namesCover(names, later []string) bool {
	return len(names) == 0 || len(later) > 0 && !slices.ContainsFunc(later, func(name string) bool { return !slices.Contains(names, name) })
}

func (m *model) checkTablesAreUsed(n *node) {
	used := map[string]bool{}
	for s := range config.Selectors.All(n.config) {
		used[s.GetTable()] = true
	}
	for _, result := range n.config.Results() {
		used[result.GetNextTable()] = true
	}
	for table := range config.Tables.All(n.config) {
		at, path := n.placeOf(table), []string{n.name}
		if !n.config.Settings.GetSccp() {
			m.warn("never_matches", at, path, "set sccp=yes", "the rules of table %s at %s can never match: the relay is off", table.GetName(), n.name)
		} else if !used[table.GetName()] {
			m.warn("never_matches", at, path, "name it in ent-gttsel, or delete it", "the rules of table %s at %s can never match: no selector or rule leads to it", table.GetName(), n.name)
		}
	}
}
