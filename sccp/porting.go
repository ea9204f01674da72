package sccp

// Number portability: the signalling relay function of TS 23.066, annexes B and C.

import (
	"cmp"

	"github.com/stpd/stpd/internal/core/ported"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/tcap"
)

// Numbers is the network's table of ported numbers.
type Numbers interface {
	// HomeOf returns nil for a number that the table lacks.
	HomeOf(ported.Number) *ported.Home
}

// Porting is what a rule says of the numbers that it has looked up.
type Porting struct {
	// Foreign is set if they are from another network's range.
	Foreign bool
	// At is how many digits of a title come before a routing number.
	At int
}

// portingStage is how far a message has come.
type portingStage uint8

const (
	unported portingStage = iota
	// sentToUs had our own routing number, and sentOn has been given another network's.
	sentToUs
	sentOn
)

// port looks up the called number. It reports whether that has settled the message's fate, which is otherwise the rule's.
func (r *Relay) port(j *job, rule *result) (failure Failure, settled bool) {
	digits, own := j.Called.Digits(), r.settings.RoutingNumber
	at := min(rule.At, digits.Len())
	switch {
	case j.porting == sentOn: // the rule for its routing number is missing
		return NoRule, true
	case j.porting == unported && own.Len() > 0 && digits.Without(at).First(own.Len()) == own:
		return r.translateAgain(j, sentToUs, digits.First(at).Then(digits.Without(at+own.Len()))), true
	}
	var home *ported.Home
	if number, is := ported.NumberOf(digits); is {
		home = r.numbers.HomeOf(number)
	}
	if j.query != nil {
		j.query.foundHome(digits, home)
	}
	switch isOurs := home == nil && !rule.Foreign || home != nil && (home.RoutingNumber.Len() == 0 || home.RoutingNumber == own); {
	case isOurs && (home == nil || home.RoutingNumber.Len() > 0):
		return relayed, false
	case isOurs:
		return r.sendHome(j, rule, home), true
	case j.porting == sentToUs:
		return PortingLoop, true
	}
	routing := tcap.Routing{IMSI: r.settings.PortingIMSI, MSISDN: digits, Concatenated: digits, International: j.Called.Nature == sccpmsg.International || !j.Called.Form.HasNature()}
	routing.ConcatenatedInternational = routing.International && (home == nil || at > 0)
	if home != nil {
		routing.IMSI, routing.RoutingNumber = cmp.Or(home.IMSI, routing.IMSI), home.RoutingNumber
		routing.Concatenated, routing.Status = digits.First(at).Then(home.RoutingNumber).Then(digits.Without(at)), tcap.OwnPortedOut
		if rule.Foreign {
			routing.Status = tcap.ForeignPortedToForeign
		}
	}
	if r.isCallRelated(j) && digits.Len() <= ported.MaxDigits {
		return r.answer(j, &routing), true
	} else if home == nil {
		return relayed, false
	} else if j.query == nil {
		r.counts.Ported++
	}
	return r.translateAgain(j, sentOn, routing.Concatenated), true
}

func (r *Relay) translateAgain(j *job, stage portingStage, title sccpmsg.Digits) Failure {
	if !j.Called.Editable() {
		return Uneditable
	}
	j.Called.SetDigits(title)
	j.porting, j.rule, j.edited = stage, nil, true
	if j.query != nil {
		j.query.note("number", "it is translated again as %s, %s", title, map[portingStage]string{sentToUs: "without our routing number", sentOn: "with the routing number"}[stage])
	}
	return r.translate(j)
}

// sendHome is a final translation, to the HLR unless the message or a member of the group names another subsystem.
func (r *Relay) sendHome(j *job, rule *result, home *ported.Home) Failure {
	to := &r.homeward
	*to = result{Result: Result{Action: ToPoint, OnSSN: true, HasSSN: true, SSN: cmp.Or(j.Called.SSN, sccpmsg.HLR), Sharing: rule.Sharing, Group: home.Group}}
	if home.HasPC {
		to.entity = r.entityAt(home.PC)
	} else {
		to.Action, to.group = ToGroup, r.groups[home.Group]
	}
	j.rule = to
	return r.obey(j, to)
}

// isCallRelated holds for a sendRoutingInfo that is whole.
func (r *Relay) isCallRelated(j *job) bool {
	if j.Type.IsService() || j.IsPart() || j.made || !tcap.MayAskForRouting(j.Data) {
		return false
	}
	r.inspection.Inspect(&j.Message)
	return r.inspection.AsksForRouting()
}

// answer is the MAP application termination function (§C.2.2).
func (r *Relay) answer(j *job, routing *tcap.Routing) Failure {
	back := job{label: j.label, made: true, answers: true, query: j.query}
	back.label.OPC = j.label.DPC
	back.Type, back.Class, back.Data = j.Type, j.Class&sccpmsg.ClassBits, r.inspection.AppendAnswer(r.answerRoom[:0], routing)
	back.Called, back.Calling, back.Hops, back.HasHops = j.Calling, j.Called, sccpmsg.MaxHops, j.HasHops
	back.Calling.SetSSN(sccpmsg.HLR)
	home := j.label.OPC
	if j.Calling.HasPC {
		home = j.Calling.PC
	}
	if j.query != nil {
		j.query.note("number", "it is a sendRoutingInfo, and is answered with %s, and status %d", routing.Concatenated, routing.Status)
	} else {
		r.counts.Answered++
	}
	if r.routeBack(&back, home, j.set) != relayed {
		back.discarded = true // it was never received
		r.log(&back, &back.Message, NoWayBack)
	}
	return relayed
}
