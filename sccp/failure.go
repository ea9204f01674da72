package sccp

// Routing failures: Q.714 §2.8.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
)

// Failure is why a message was not relayed.
type Failure uint8

// Every message that is not relayed is counted under one of these, whether or not it is returned.
const (
	relayed Failure = iota
	NoTable
	NoRule
	NoSSN
	Unequipped
	SubsystemDown
	SCCPDown
	Inaccessible
	Congested
	HopCounter
	Loop
	PortingLoop
	TooLong
	Uneditable
	CannotCross
	NotInternational
	NoConnection
	ReturnedByRule
	// The rest are never returned.
	DiscardedByRule
	Malformed
	WrongSource
	NoWayBack
	failureCount
)

// The causes are those of Q.713 §3.12 and §3.15.
var failures = [failureCount]struct {
	code    string
	cause   sccpmsg.ReturnCause
	refusal sccpmsg.RefusalCause
	meaning string
}{
	NoTable:          {"no_table", 0, 0x12, "no selector takes its kind of title"},
	NoRule:           {"no_rule", 1, 0x04, "no rule matches"},
	NoSSN:            {"no_ssn", 1, 0x04, "it is to be routed on SSN, and neither it nor the rule has one"},
	Unequipped:       {"unequipped", 4, 0x13, "this point has no such subsystem"},
	SubsystemDown:    {"subsystem_failure", 3, 0x0a, "the subsystem is prohibited"},
	SCCPDown:         {"sccp_failure", 11, 0x11, "the destination's SCCP is unavailable"},
	Inaccessible:     {"mtp_failure", 5, 0x05, "the destination is inaccessible"},
	Congested:        {"congestion", 6, 0x07, "the destination, or the way to it, is congested"},
	HopCounter:       {"hop_counter", 12, 0x10, "its hop counter has run out"},
	Loop:             {"loop", 12, 0x10, "it has no hop counter, and is going round"},
	PortingLoop:      {"porting_loop", 12, 0x10, "it has come with our routing number, and its number is not ours"},
	TooLong:          {"too_long", 14, 0x0f, "it does not fit its pointers or the outgoing linkset, and cannot be segmented"},
	Uneditable:       {"edit_failed", 7, 0x0f, "an edit needs digits that it lacks, or leaves an address that cannot be used"},
	CannotCross:      {"cannot_cross", 7, 0x0f, "it is a CR, it has crossed already, or an address would mean nothing in the other network"},
	NotInternational: {"not_international", 7, 0x0f, "it has crossed into an international network with a title whose GTI or NAI is not 4"},
	NoConnection:     {"no_connection", 7, 0x0f, "it is for a connection, and this point has no one user that gets all of those"},
	ReturnedByRule:   {"returned_by_rule", 7, 0x0f, "a rule says to return it"},
	DiscardedByRule:  {code: "discarded_by_rule", meaning: "a rule says to discard it"},
	Malformed:        {code: "malformed", meaning: "it has a syntax error"},
	WrongSource:      {code: "wrong_source", meaning: "it is management that came on a linkset which is no way to the point that it is about"},
	NoWayBack:        {code: "no_way_back", meaning: "it is a return or an answer that was made here, and could not be routed either"},
}

// Failures returns them all.
func Failures() (all []Failure) {
	for f := relayed + 1; f < failureCount; f++ {
		all = append(all, f)
	}
	return all
}

// Code returns the failure's stable name, as used in metrics.
func (f Failure) Code() string { return failures[f].code }

func (f Failure) String() string { return failures[f].meaning }

// Causes returns those with which a message is returned and a CR refused, if they are.
func (f Failure) Causes() (cause sccpmsg.ReturnCause, refusal sccpmsg.RefusalCause, returned bool) {
	return failures[f].cause, failures[f].refusal, f < DiscardedByRule
}

// Sample is a message that has failed.
type Sample struct {
	At      time.Duration
	Linkset string
	OPC     msu.PointCode
	Type    sccpmsg.Type
	// These are of its addresses as they came, if they could be read.
	Kind            sccpmsg.Kind
	GTI             uint8
	SSN             sccpmsg.SSN
	Called, Calling sccpmsg.Digits
}

// failureLog keeps the latest few samples. Those with the same origin and called address count as one,
// so that a flood does not hide the rest.
type failureLog struct {
	count uint64
	// latest has kept samples, the latest first.
	latest [8]Sample
	kept   int
}

func (l *failureLog) add(s Sample) {
	at := 0
	for at < l.kept && (l.latest[at].Called != s.Called || l.latest[at].Kind != s.Kind || l.latest[at].SSN != s.SSN || l.latest[at].OPC != s.OPC) {
		at++
	}
	at = min(at, len(l.latest)-1)
	copy(l.latest[1:], l.latest[:at])
	l.latest[0], l.kept = s, max(l.kept, at+1)
	l.count++
}

// log counts a failure. m has the addresses to keep.
func (r *Relay) log(j *job, m *sccpmsg.Message, failure Failure) {
	if j.query != nil {
		j.query.failed(failure)
		return
	}
	s := Sample{At: r.self.Clock.Now(), OPC: j.label.OPC, Type: m.Type, Kind: m.Called.Kind, GTI: m.Called.GTI(r.self.Variant), SSN: m.Called.SSN,
		Called: m.Called.Digits(), Calling: m.Calling.Digits()}
	if j.set != nil {
		s.Linkset = j.set.Name()
	}
	r.failures[failure].add(s)
	switch {
	case j.discarded:
	case j.link != nil:
		j.link.Discard(event.NotRelayed, j.msu)
	default:
		r.self.Discard(event.NotRelayed, j.msu)
	}
}

// fail counts a message that could not be relayed, and returns it if it asks for that.
func (r *Relay) fail(j *job, failure Failure) {
	cause, _, returned := failure.Causes()
	if failure == ReturnedByRule {
		cause = j.rule.Cause
	}
	returned = returned && j.WantsReturn()
	if j.crossed != nil {
		r.log(j, &j.Message, failure)
		if returned && r.pass(j, j.crossed.bounced(failure, cause, true)) >= Full {
			j.discarded = true
			r.log(j, &j.Message, NoWayBack)
		}
		return
	}
	var original sccpmsg.Message
	_ = original.Read(r.self.Variant, j.msu[r.self.Variant.HeaderLen():]) // if this fails, so did the first, and nothing is returned
	r.log(j, &original, failure)
	if returned {
		r.giveBack(j, &original, failure, cause)
	}
}
