// Package screen is gateway screening (Q.705 §8): ordered rules that allow or deny what arrives on a
// linkset. In a List the first Rule that matches decides, and a message that none matches is allowed.
package screen

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Range is the point codes from First to Last.
type Range struct{ First, Last msu.PointCode }

// RangeOf returns the codes that a point or a wide destination stands for.
func RangeOf(pc msu.PointCode) Range { return Range{pc.First(), pc.First() | (1<<pc.OpenBits() - 1)} }

// Has reports whether a point meets the condition.
func (c Codes) Has(pc msu.PointCode) bool { return len(c) == 0 || c.contain(Range{pc, pc}) }

// Codes is a condition on a point code. With no ranges, any meets it.
type Codes []Range

// contain reports whether all of a range meets the condition.
func (c Codes) contain(r Range) bool {
	for _, own := range c {
		if own.First <= r.First && r.Last <= own.Last {
			return true
		}
	}
	return len(c) == 0
}

// overlap reports whether any code of a range is among those listed.
func (c Codes) overlap(r Range) bool {
	return slices.ContainsFunc(c, func(own Range) bool { return own.First <= r.Last && r.First <= own.Last })
}

// Number is a rule's place in its list.
type Number uint16

// Rule matches the messages that meet all its conditions.
type Rule struct {
	Number             Number
	Deny               bool
	OPC, DPC, Affected Codes
	// SIs has a bit for each service indicator. With none, any matches.
	SIs uint16

	// Matched counts the messages that the rule has decided.
	Matched uint64
	// quietUntil is when the rule's next match may be reported.
	quietUntil time.Duration
}

// matches reports whether a message meets all the rule's conditions. It takes a message about a
// cluster to be about all its members: an allow rule has to cover them, and a deny rule need only
// touch one.
func (r *Rule) matches(h variant.Header, affected *Range) bool {
	switch {
	case r.SIs != 0 && r.SIs>>h.SI&1 == 0, !r.OPC.contain(Range{h.OPC, h.OPC}), !r.DPC.contain(Range{h.DPC, h.DPC}):
		return false
	case len(r.Affected) == 0:
		return true
	case affected == nil:
		return false
	case r.Deny:
		return r.Affected.overlap(*affected)
	default:
		return r.Affected.contain(*affected)
	}
}

// Newsworthy reports whether a match is to be reported as an event. That is so at most once a second,
// so that a flood costs few reports.
func (r *Rule) Newsworthy(now time.Duration) bool {
	if now < r.quietUntil {
		return false
	}
	r.quietUntil = now + time.Second
	return true
}

// List is a linkset's rules, in order. What none matches is allowed.
type List struct {
	Rules []Rule
	// LogOnly lets denied messages pass.
	LogOnly bool
}

// Discards reports whether what a rule matches goes no further. The rule may be nil.
func (l *List) Discards(r *Rule) bool { return r != nil && r.Deny && !l.LogOnly }

// Replace takes new rules. One that keeps its number keeps its count.
func (l *List) Replace(rules []Rule) {
	for i := range rules {
		if at, kept := slices.BinarySearchFunc(l.Rules, rules[i].Number, func(r Rule, n Number) int { return int(r.Number) - int(n) }); kept {
			rules[i].Matched = l.Rules[at].Matched
		}
	}
	l.Rules = rules
}

// Match returns the first rule that matches a message, or nil. m is nil unless
// the message is management.
func (l *List) Match(h variant.Header, m *snm.Message) *Rule {
	var affected *Range
	if m != nil && m.Kind.HasAffected() {
		affected = new(RangeOf(m.Affected))
	}
	for i := range l.Rules {
		if l.Rules[i].matches(h, affected) {
			return &l.Rules[i]
		}
	}
	return nil
}
