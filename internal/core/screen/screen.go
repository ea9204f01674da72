// Package screen is gateway screening (Q.705 §8), and the firewall for SCCP and MAP: ordered rules that
// judge what arrives on a linkset. The first Rule that matches decides, and a message that none matches
// is allowed.
//
//	screen.go     rules, and a linkset's lists of them
//	condition.go  what a rule asks of SCCP and its user
//	subject.go    reading a message for the rules
//	index.go      finding the first rule that matches, among thousands
//	guard.go      the verdict and its counts; limit.go, rates; callers.go, who is denied most
package screen

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/sccpmsg"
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

// Number is a rule's place in its list. The built-in rule has 0.
type Number uint16

// Action is what a rule does. Each is stricter than the one before.
type Action uint8

// The actions.
const (
	Allow Action = iota
	Limit
	Return
	Deny
)

// Rule matches the messages that meet all its conditions.
type Rule struct {
	// Owner names the linkset, server or shared set that has it.
	Owner  string
	Number Number
	Action Action
	// Trial is set if it is only counted and logged, and leaves the decision to the rules after it.
	Trial bool
	// Cause is that of a Return. Rate is the messages a second of a Limit, for all or else PerCaller.
	Cause     sccpmsg.ReturnCause
	Rate      int
	PerCaller bool

	OPC, DPC, Affected Codes
	// SIs has a bit for each service indicator. With none, any matches.
	SIs uint16
	// Content is nil unless it has conditions that only SCCP can meet.
	Content *Content

	Counts
	// quietUntil is when the rule's next denial may be reported.
	quietUntil time.Duration
	allowance  allowance
}

// Counts are of the messages that a rule has decided, and of those that it has denied, or would have.
type Counts struct{ Matched, Denied uint64 }

// matches reports whether a message meets all the rule's conditions. It takes a message about a
// cluster to be about all its members: an allow rule has to cover them, and another need only
// touch one.
func (r *Rule) matches(s *subject) bool {
	switch {
	case r.SIs != 0 && r.SIs>>s.SI&1 == 0, !r.OPC.Has(s.OPC), !r.DPC.Has(s.DPC), r.Content != nil && !r.Content.matches(s):
		return false
	case len(r.Affected) == 0:
		return true
	case s.isRCT:
		// It tests the way to its destination, and neither congestion nor a loop ends without it.
		return r.Action == Allow && r.Affected.Has(s.DPC)
	case !s.hasAffected:
		return false
	case r.Action != Allow:
		return r.Affected.overlap(s.affected)
	default:
		return r.Affected.contain(s.affected)
	}
}

// Newsworthy reports whether a denial is to be reported as an event. That is so at most once a second,
// so that a flood costs few reports.
func (r *Rule) Newsworthy(now time.Duration) bool {
	if now < r.quietUntil {
		return false
	}
	r.quietUntil = now + time.Second
	return true
}

// Set is the rules of one owner, in order. Its zero value has none.
type Set struct {
	Rules []Rule
	index *index
	// reads is how far into a message the rules look.
	reads depth
}

// NewSet prepares some rules, which may take a while. It takes them over.
func NewSet(rules []Rule) Set {
	s := Set{Rules: withBuiltIn(rules)}
	for i := range s.Rules {
		s.reads = max(s.reads, s.Rules[i].Content.reads())
		if s.Rules[i].PerCaller {
			s.reads = max(s.reads, toSCCP)
		}
	}
	s.index = newIndex(s.Rules)
	return s
}

// withBuiltIn keeps a message from slipping past a denial by hiding its operation. It denies such messages
// ahead of the first denial that reads TCAP, unless the rules give them a verdict of their own.
func withBuiltIn(rules []Rule) []Rule {
	doubts, at := Undecodable|Global, -1
	for i := range rules {
		r := &rules[i]
		if r.Content == nil {
			continue
		} else if !r.Trial {
			doubts &^= r.Content.Doubts
		}
		if r.Action != Allow && r.Content.Doubts == 0 && r.Content.reads() == toTCAP && (at < 0 || rules[at].Trial && !r.Trial) {
			at = i
		}
	}
	if at < 0 || doubts == 0 {
		return rules
	}
	return slices.Insert(rules, at, Rule{Owner: rules[at].Owner, Action: Deny, Trial: rules[at].Trial, Content: &Content{Doubts: doubts}})
}

// Replace takes new rules. One that keeps its number keeps its counts, and what it has used of its rate.
func (s *Set) Replace(with Set) {
	var builtIn *Rule
	old := 0
	if at := slices.IndexFunc(s.Rules, func(r Rule) bool { return r.Number == 0 }); at >= 0 {
		builtIn = &s.Rules[at]
	}
	for i := range with.Rules {
		r, was := &with.Rules[i], builtIn
		for r.Number != 0 && old < len(s.Rules) && s.Rules[old].Number < r.Number {
			old++
		}
		if r.Number != 0 && old < len(s.Rules) {
			was = &s.Rules[old]
		}
		if was != nil && was.Number == r.Number {
			r.Counts, r.allowance = was.Counts, was.allowance
		}
	}
	*s = with
}

// List is what judges a linkset's messages: its own rules, and then any that it shares with others.
type List struct {
	Set
	Shared *Set
	// LogOnly lets denied messages pass.
	LogOnly bool
}

// InUse reports whether there may be any rule.
func (l *List) InUse() bool { return len(l.Rules) > 0 || l.Shared != nil }

// first returns the first rule that matches, or nil. It passes over those on trial unless it is to take them.
func (l *List) first(s *subject, trials bool) *Rule {
	rule := l.Set.first(s, trials)
	if rule == nil && l.Shared != nil {
		return l.Shared.first(s, trials)
	}
	return rule
}
