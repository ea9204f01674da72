package config

// Screening rules, as package screen wants them.

import (
	"cmp"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/screen"
)

// Actions has that of each verdict.
var Actions = map[api.Verdict]screen.Action{api.Verdict_VERDICT_ALLOW: screen.Allow, api.Verdict_VERDICT_DENY: screen.Deny,
	api.Verdict_VERDICT_RETURN: screen.Return, api.Verdict_VERDICT_LIMIT: screen.Limit}

// Screen prepares the rules of a linkset, a server or a shared set, given the network's lists.
func (n *Network) Screen(owner string, lists map[string]*screen.DigitList) screen.Set {
	var rules []screen.Rule
	onTrial := RuleSets.get(n, owner).GetScreening() == api.Screening_SCREENING_LOG
	for r := range n.RulesOf(owner) {
		rules = append(rules, screen.Rule{Owner: owner, Number: screen.Number(r.GetNumber()), Action: Actions[r.GetVerdict()],
			Trial: onTrial || r.GetScreening() == api.Screening_SCREENING_LOG, Cause: sccpmsg.ReturnCause(*cmp.Or(r.Cause, new(uint32(unqualified)))),
			Rate: int(r.GetRate()), PerCaller: r.GetRateScope() == api.RateScope_RATE_SCOPE_CALLER,
			OPC: CodesOf(r.GetOrigins()), DPC: CodesOf(r.GetDestinations()), Affected: CodesOf(r.GetAffected()), SIs: ServicesOf(r.GetServiceIndicators()), Content: contentOf(r, lists)})
	}
	return screen.NewSet(rules)
}

// contentOf returns nil for a rule that has no condition on SCCP.
func contentOf(r *api.Rule, lists map[string]*screen.DigitList) *screen.Content {
	var numbers numbering
	c := screen.Content{Types: sccpTypes.of(r.Types), CalledSSNs: numbers.of(r.CalledSsns), CallingSSNs: numbers.of(r.CallingSsns),
		Called: digitsOf(r.CalledDigits, digitMatch, lists), Calling: digitsOf(r.CallingDigits, digitMatch, lists),
		Kinds: tcapTypes.of(r.TcapTypes), Operations: numbers.of(r.Operations), Contexts: digitsOf(r.Contexts, contextMatch, nil),
		IMSIs: digitsOf(r.Imsi, digitMatch, lists), MSISDNs: digitsOf(r.Msisdn, digitMatch, lists)}
	if set := doubts.of(r.Doubts); set != nil {
		c.Doubts = screen.Doubts(set[0])
	}
	if imsis, titles, has := strings.Cut(r.GetSameOperator()+r.GetOtherOperator(), ","); has {
		c.Operators = &screen.Operators{IMSIs: listNamed(lists, imsis), Titles: listNamed(lists, titles), Same: r.SameOperator != nil}
	}
	if c == (screen.Content{}) {
		return nil
	}
	return &c
}

// CodesOf returns a condition on a point code.
func CodesOf(set *api.PointCodeSet) (all screen.Codes) {
	for _, r := range set.GetRanges() {
		all = append(all, RangeOf(r))
	}
	return all
}

// ServicesOf has a bit for each service indicator.
func ServicesOf(set *api.ServiceIndicatorSet) (bits uint16) {
	for _, si := range set.GetValues() {
		bits |= 1 << si
	}
	return bits
}
