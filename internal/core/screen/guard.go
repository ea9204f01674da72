package screen

// The verdict on a message.

import (
	"time"

	"github.com/stpd/stpd/internal/core/tcap"
)

// Guard judges one network's messages. Its zero value is ready.
type Guard struct {
	Callers Callers

	subject    subject
	inspection tcap.Inspection
	allowances *allowances
}

// Verdict has the rules that match a message. Either may be nil.
type Verdict struct {
	// First is the first of all, and Binding the first that is not on trial.
	First, Binding *Rule
	// component is the one that First is for, or -1.
	component int
}

func stricter(a, than *Rule) bool { return a != nil && (than == nil || a.Action > than.Action) }

// Find changes nothing. Each operation that a message invokes is judged, and the strictest rule counts. So is
// the dialogue's subscriber, where an operation names another.
func (g *Guard) Find(l *List, m *Message) (v Verdict) {
	reads := l.reads
	if l.Shared != nil {
		reads = max(reads, l.Shared.reads)
	}
	v.component = -1
	judged := false
	if g.read(m, reads) {
		for i := range g.inspection.Components() {
			c := &g.inspection.Components()[i]
			if !c.Invokes {
				continue
			}
			judged = true
			g.turnTo(i)
			g.weigh(l, &v, i)
			if named := g.inspection.IMSI; named.Len() > 0 && named != g.subject.IMSI {
				g.subject.IMSI = named
				g.weigh(l, &v, i)
			}
		}
	}
	if !judged {
		g.weigh(l, &v, -1)
	}
	return v
}

// turnTo gives the subject a component's operation and subscriber.
func (g *Guard) turnTo(component int) {
	s, c := &g.subject, &g.inspection.Components()[component]
	s.operation, s.Subscriber = absent, c.Subscriber
	if c.HasOperation {
		s.operation = octet(c.Operation)
	}
	if s.IMSI.Len() == 0 {
		s.IMSI = g.inspection.IMSI
	}
	if s.MSISDN.Len() == 0 {
		s.MSISDN = g.inspection.MSISDN
	}
}

func (g *Guard) weigh(l *List, v *Verdict, component int) {
	rule := l.first(&g.subject, true)
	if stricter(rule, v.First) {
		v.First, v.component = rule, component
	}
	if rule != nil && rule.Trial {
		rule = l.first(&g.subject, false)
	}
	if stricter(rule, v.Binding) {
		v.Binding = rule
	}
}

// Describe writes what the latest verdict has gone by in an SCCP message, or nothing.
func (g *Guard) Describe(v Verdict) string {
	if !g.subject.isSCCP {
		return ""
	} else if v.component >= 0 {
		g.turnTo(v.component)
	}
	return g.subject.describe()
}

// Denies reports whether the rule, which may be nil, stops all that it matches.
func (r *Rule) Denies() bool { return r != nil && r.Action > Limit }

// Outcome is what has become of a message.
type Outcome struct {
	Verdict
	// DeniedBy is the rule that has stopped it, and WouldDeny one that would have. Either may be nil.
	DeniedBy, WouldDeny *Rule
}

// Judge finds the verdict, and counts it.
func (g *Guard) Judge(l *List, m *Message, now time.Duration) Outcome {
	o := Outcome{Verdict: g.Find(l, m)}
	if o.First != o.Binding && o.First.Trial && g.apply(o.First, now) {
		o.WouldDeny = o.First
	}
	if o.Binding != nil && g.apply(o.Binding, now) {
		o.DeniedBy = o.Binding
	}
	if l.LogOnly && o.DeniedBy != nil {
		o.DeniedBy, o.WouldDeny = nil, o.DeniedBy
	}
	if (o.DeniedBy != nil || o.WouldDeny != nil) && g.subject.isSCCP {
		g.Callers.count(Caller{g.subject.calling, m.OPC})
	}
	return o
}

// apply counts a match, and reports whether the rule denies the message.
func (g *Guard) apply(r *Rule, now time.Duration) bool {
	r.Matched++
	denied := r.Denies() || r.Action == Limit && !g.allowanceOf(r, now).take(r.Rate, now)
	if denied {
		r.Denied++
	}
	return denied
}
