package sccp

// What would become of a message, step by step.

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/ported"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Step is one decision.
type Step struct {
	// Code is a stable name for its kind, and Text has the particulars.
	Code, Text string
	// Rule is set if it has matched one, for the caller to describe.
	Rule *RuleKey
}

// RuleKey names a rule.
type RuleKey struct {
	Table string
	Key   Key
	Match gtt.Match
}

// Explanation is what one network's relay would do.
type Explanation struct {
	Steps []Step
	// Failure counts only if Failed is set.
	Failure Failure
	Failed  bool
	// Sent has the MSUs that would go to DPC: the message, its segments or its return.
	Sent [][]byte
	DPC  msu.PointCode
	// Crossing is set if another network has the next step.
	Crossing *Crossing

	variant  *variant.Variant
	notation variant.Notation
}

func (r *Relay) newExplanation(n variant.Notation) *Explanation {
	return &Explanation{variant: r.self.Variant, notation: n}
}

// Explain makes the decisions of Receive for a message from a linkset or, given nil, from this point's user
// part. It changes nothing.
func (r *Relay) Explain(h variant.Header, data []byte, from *linkset.Set, n variant.Notation) *Explanation {
	j := &job{label: h, msu: append(r.self.Variant.AppendHeader(nil, h), data...), set: from, query: r.newExplanation(n)}
	if failure := r.route(j); failure != relayed {
		r.fail(j, failure)
	}
	return j.query
}

// ExplainRefusal is Explain for Refuse.
func (r *Relay) ExplainRefusal(h variant.Header, data []byte, from *linkset.Set, cause sccpmsg.ReturnCause, n variant.Notation) *Explanation {
	j := &job{label: h, msu: append(r.self.Variant.AppendHeader(nil, h), data...), set: from, query: r.newExplanation(n)}
	r.refuseDenied(j, cause)
	return j.query
}

// ExplainArrival is Explain for the crossing of another network's explanation.
func (r *Relay) ExplainArrival(c *Crossing, n variant.Notation) *Explanation {
	e := r.newExplanation(n)
	r.arrive(c, e)
	return e
}

func (e *Explanation) note(code, format string, args ...any) {
	e.Steps = append(e.Steps, Step{Code: code, Text: fmt.Sprintf(format, args...)})
}

func (e *Explanation) describe(a *sccpmsg.Address) string { return a.Describe(e.variant, e.notation) }

func (e *Explanation) read(m *sccpmsg.Message, err error) {
	if err != nil {
		e.note("message", "%v: %v", m.Type, err)
	} else {
		e.note("message", "%v: called %s; calling %s", m.Type, e.describe(&m.Called), e.describe(&m.Calling))
	}
}

func (e *Explanation) selected(s *gtt.Selector) {
	if s == nil {
		return
	}
	var conditions []string
	add := func(has bool, name string, value any) {
		if has {
			conditions = append(conditions, fmt.Sprint(name, "=", value))
		}
	}
	add(s.Linkset != "", "lsn", s.Linkset)
	add(s.Fields&gtt.Form != 0, "gti", (&sccpmsg.Address{Kind: s.Kind, National: true}).GTI(e.variant))
	add(s.Fields&gtt.Type != 0, "tt", s.Kind.Type)
	add(s.Fields&gtt.Plan != 0, "np", s.Kind.Plan)
	add(s.Fields&gtt.Nature != 0, "nai", s.Kind.Nature)
	if conditions == nil {
		conditions = []string{"any title"}
	}
	e.note("selector", "the selector for %s chooses table %s", strings.Join(conditions, ","), s.Table)
}

var keyNames = [...]string{CalledTitle: "called title", CallingTitle: "calling title", CalledSSN: "called SSN", CallingSSN: "calling SSN", Origin: "OPC", Operation: "operation", IMSI: "IMSI"}

func (e *Explanation) lookedUp(t *table, digits sccpmsg.Digits, found *result) {
	sought := "the " + keyNames[t.key]
	if t.key <= CallingTitle || t.key == IMSI {
		sought = strings.TrimSpace(sought + " " + digits.String())
	}
	if found == nil {
		e.note("rule", "table %s has no rule for %s", t.name, sought)
		return
	}
	e.note("rule", "in table %s, %s matches", t.name, sought)
	e.Steps[len(e.Steps)-1].Rule = &RuleKey{t.name, t.key, t.rules.table.MatchFor(digits)}
}

func (e *Explanation) foundHome(number sccpmsg.Digits, home *ported.Home) {
	switch {
	case home == nil:
		e.note("number", "%s is not among the ported numbers", number)
	case home.HasPC:
		e.note("number", "%s is ours, at %s", number, e.notation.Format(home.PC))
	case home.Group != "":
		e.note("number", "%s is ours, in group %s", number, home.Group)
	default:
		e.note("number", "%s has the routing number %s", number, home.RoutingNumber)
	}
}

func (e *Explanation) edited(isCalled bool, name string, a *sccpmsg.Address, done bool) {
	which := map[bool]string{true: "called", false: "calling"}[isCalled]
	if done {
		e.note("edit", "edit %s makes the %s address %s", name, which, e.describe(a))
	} else {
		e.note("edit", "edit %s does not fit the %s address", name, which)
	}
}

func (e *Explanation) nameOf(m *member) string {
	name := e.notation.Format(m.pc)
	if m.server != nil {
		name = "server " + m.Server
	}
	if m.hasSSN {
		name += fmt.Sprint(" SSN ", m.ssn)
	}
	return name
}

func (r *Relay) explainChoice(j *job, rule *result, chosen *member, failure Failure) {
	e := j.query
	for _, m := range rule.group.members {
		if obstacle := r.memberObstacle(j, rule, m); obstacle != relayed {
			e.note("member", "group %s cannot use %s: %v", rule.Group, e.nameOf(m), obstacle)
		}
	}
	if failure == relayed {
		e.note("member", "group %s chooses %s, of cost %d and weight %d", rule.Group, e.nameOf(chosen), chosen.Cost, chosen.Weight)
	}
}

func (e *Explanation) failed(f Failure) {
	if !e.Failed {
		e.Failure, e.Failed = f, true
	}
	e.note("failure", "%v (%s)", f, f.Code())
}

func (e *Explanation) managed(m sccpmsg.Management) {
	e.note("management", "SCCP management takes it: %v about SSN %d at %s", m.Notice, m.SSN, e.notation.Format(m.PC))
}

func (e *Explanation) crossed(c *Crossing) {
	e.Crossing = c
	if c.failure == relayed {
		e.note("cross", "it crosses into network %s", c.To)
	}
}

func (e *Explanation) sent(w way, h variant.Header, msg []byte) {
	e.Sent, e.DPC = append(e.Sent, bytes.Clone(msg)), h.DPC
	to := e.notation.Format(h.DPC)
	if w.user {
		to = "the user part"
	} else if w.server != nil {
		to = "server " + w.server.Set().Name()
	}
	var m sccpmsg.Message
	if m.Read(e.variant, e.Sent[len(e.Sent)-1][e.variant.HeaderLen():]) != nil {
		e.note("send", "%v to %s", m.Type, to)
	} else {
		e.note("send", "%v to %s, with SLS %d: called %s; calling %s", m.Type, to, h.SLS, e.describe(&m.Called), e.describe(&m.Calling))
	}
}
