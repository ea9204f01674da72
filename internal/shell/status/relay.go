package status

// The SCCP relay's figures, answers and alarms.

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/sccp"
)

// Relay is a snapshot of a relay. Its times count from Epoch.
type Relay struct {
	sccp.Status
	Now   time.Duration
	Epoch time.Time
}

// Relays are the figures of a network's relay.
var Relays = Family[Relay]{"SCCP relays", "stpd_sccp_", []string{"network"}, []Figure[Relay]{
	{"received_messages_total", "received", "RECEIVED", "SCCP messages for this point's codes", func(r *Relay) any { return r.Received }, ""},
	{"arrived_messages_total", "arrived", "ARRIVED", "messages from other networks", func(r *Relay) any { return r.Arrived }, ""},
	{"relayed_messages_total", "relayed", "RELAYED", "messages that were translated and sent on", func(r *Relay) any { return r.Relayed }, ""},
	{"delivered_messages_total", "delivered", "DELIVERED", "messages routed on SSN to this point's own users", func(r *Relay) any { return r.Delivered }, ""},
	{"crossed_messages_total", "crossed", "CROSSED", "messages passed to other networks", func(r *Relay) any { return r.Crossed }, ""},
	{"management_messages_total", "management", "MANAGEMENT", "management messages received", func(r *Relay) any { return r.Management }, ""},
	{"segmented_messages_total", "segmented", "SEGMENTED", "LUDTs that were cut into segments", func(r *Relay) any { return r.Segmented }, ""},
	{"ported_messages_total", "ported", "PORTED", "messages that were given a ported number's routing number", func(r *Relay) any { return r.Ported }, ""},
	{"answered_messages_total", "answered", "ANSWERED", "sendRoutingInfos that were answered for another network's number", func(r *Relay) any { return r.Answered }, ""},
	{"returned_messages_total", "returned", "RETURNED", "returns and refusals that were made here", func(r *Relay) any { return r.Returned }, ""},
	{"failed_messages_total", "failures", "FAILED", "messages that were not relayed, whether or not they were returned", func(r *Relay) any {
		counts := map[string]uint64{}
		for _, f := range r.Failures {
			counts[f.Failure.Code()] = f.Count
		}
		return counts
	}, "cause"},
}}

// Tables are the figures of a translation table.
var Tables = Family[sccp.TableStatus]{"Translation tables", "stpd_gtt_table_", []string{"network", "table"}, []Figure[sccp.TableStatus]{
	{"rules", "rules", "RULES", "the rules that it has", func(t *sccp.TableStatus) any { return uint64(t.Rules) }, ""},
	{"matches_total", "matches", "MATCHES", "look-ups that found a rule", func(t *sccp.TableStatus) any { return t.Matched }, ""},
	{"misses_total", "misses", "MISSES", "look-ups that found none", func(t *sccp.TableStatus) any { return t.Missed }, ""},
}}

// Members are the figures of a group's member.
var Members = Family[sccp.MemberStatus]{"Members of groups", "stpd_gtt_member_", []string{"network", "group", "member"}, []Figure[sccp.MemberStatus]{
	{"available", "available", "", "1 if it can be chosen", func(m *sccp.MemberStatus) any { return m.Allowed }, ""},
	{"messages_total", "chosen", "CHOSEN", "messages for which it was chosen", func(m *sccp.MemberStatus) any { return m.Chosen }, ""},
}}

// Subsystems are the figures of a subsystem.
var Subsystems = Family[sccp.SubsystemStatus]{"Subsystems", "stpd_subsystem_", []string{"network", "point", "ssn"}, []Figure[sccp.SubsystemStatus]{
	{"allowed", "allowed", "", "1 if it can take messages; SSN 1 is all of a point's SCCP", func(s *sccp.SubsystemStatus) any { return s.Allowed }, ""},
}}

// MemberName writes a member as its point or server, and any SSN after a slash.
func (s *Network) MemberName(m *sccp.MemberStatus) string {
	name := s.Config.Notation().Format(m.PC)
	if m.Server != "" {
		name = "as=" + m.Server
	}
	return strings.TrimSuffix(fmt.Sprint(name, "/", m.SSN), "/0")
}

// FailureReason writes a failure as the API has it.
func FailureReason(f sccp.Failure) *api.Reason { return &api.Reason{Code: f.Code(), Text: f.String()} }

func whyNot(s sccp.State) *api.Reason {
	if s.Allowed {
		return nil
	}
	return FailureReason(s.Why)
}

// AnswerRelay adds what a filter selects of the network's relay. Unless whole is set, titles are masked.
func (s *Network) AnswerRelay(all *api.GetRelaysResponse, f *api.Filter, whole bool) {
	r := s.Relay
	all.Relays = append(all.Relays, Measured(&Relays, r, &api.RelayMeasurements{Network: s.Name}))
	for i, t := range r.Tables {
		if f.GetGroup() == "" && (f.GetTable() == "" || f.GetTable() == t.Name) {
			all.Tables = append(all.Tables, Measured(&Tables, &r.Tables[i], &api.TableMeasurements{Network: s.Name, Table: t.Name}))
		}
	}
	for i, m := range r.Members {
		if f.GetTable() == "" && (f.GetGroup() == "" || f.GetGroup() == m.Group) {
			all.Members = append(all.Members, Measured(&Members, &r.Members[i], &api.MemberStatus{Member: s.memberOf(&m), Reason: whyNot(m.State)}))
		}
	}
	for i, sub := range r.Subsystems {
		if f.GetDestination() == nil || config.Code(f.GetDestination()).Covers(sub.PC) {
			all.Subsystems = append(all.Subsystems, Measured(&Subsystems, &r.Subsystems[i], &api.SubsystemStatus{Network: s.Name, Point: s.Config.PointCode(sub.PC),
				Ssn: uint32(sub.SSN), Own: sub.Own, Reason: whyNot(sub.State), RestrictionLevel: uint32(sub.Level)}))
		}
	}
	for _, failure := range r.Failures {
		for _, sample := range failure.Latest {
			if f.GetLinkset() == "" || f.GetLinkset() == sample.Linkset {
				all.Failed = append(all.Failed, s.failedMessage(failure.Failure, sample, whole))
			}
		}
	}
}

func (s *Network) memberOf(m *sccp.MemberStatus) *api.GttMember {
	member := &api.GttMember{Network: s.Name, Group: &m.Group, Cost: new(uint32(m.Cost)), Weight: new(uint32(m.Weight)), Ssn: given(m.SSN != 0, uint8(m.SSN))}
	if m.Server != "" {
		member.Server = &m.Server
	} else {
		member.Point = s.Config.PointCode(m.PC)
	}
	return member
}

func given(has bool, value uint8) *uint32 {
	if !has {
		return nil
	}
	return new(uint32(value))
}

func (s *Network) failedMessage(f sccp.Failure, m sccp.Sample, whole bool) *api.FailedMessage {
	// Five digits name a network, and no subscriber.
	write := func(d sccpmsg.Digits) string {
		const unmasked = 5
		if whole || d.Len() <= unmasked {
			return d.String()
		}
		return d.First(unmasked).String() + strings.Repeat("x", d.Len()-unmasked)
	}
	form := m.Kind.Form
	return &api.FailedMessage{Network: s.Name, Reason: FailureReason(f), Time: timestamppb.New(s.Relay.Epoch.Add(m.At)), Linkset: m.Linkset,
		Origin: s.Config.PointCode(m.OPC), Type: m.Type.String(), Ssn: uint32(m.SSN), Called: write(m.Called), Calling: write(m.Calling),
		Indicator: given(form != sccpmsg.NoTitle, m.GTI), TranslationType: given(form.HasType(), uint8(m.Kind.Type)),
		NumberingPlan: given(form.HasPlan(), uint8(m.Kind.Plan)), Nature: given(form.HasNature(), uint8(m.Kind.Nature))}
}

const seeFailures = "rept-stat-sccp lists the latest, and qry-gtt shows each step"

var (
	subsystemProhibited = condition(major, "subsystem", "subsystem_prohibited", "its point has said SSP, or for one of this point's, nothing serves it",
		"start it at its point; stpd tests it until it answers")
	sccpUnavailable = condition(major, "SCCP at", "sccp_unavailable", "the point has said UPU", "start its SCCP; this clears with its first SCCP message")
	sccpCongested   = condition(minor, "SCCP at", "sccp_congested", "[congestion](sccp.md#congestion) has the less important messages for it refused",
		"add links on the way, or reduce the load")
	groupDown = condition(critical, "group", "group_unavailable", "none of its members is available", "see rept-meas-gtt:grp=NAME")
	sccpLoop  = condition(major, "SCCP loop", "sccp_loop", "in the last minute, a message has run out of hops, or would have gone [back to its sender](sccp.md#loops)",
		"compare the relays' rules for its title; "+seeFailures)
	untranslated = condition(minor, "SCCP translation", "no_translation", "in the last minute, a message has had no table or rule, or could not be edited or converted",
		"enter a rule, or have the sender corrected; "+seeFailures)
)

// leastRefusingLevel refuses a CR of the usual importance.
const leastRefusingLevel = 3

func (s *Network) relayAlarms() (all []*api.Alarm) {
	for _, sub := range s.Relay.Subsystems {
		var a *api.Alarm
		switch code := s.Config.Notation().Format(sub.PC); {
		case sub.Own && !sub.Allowed:
			a = subsystemProhibited.Alarm(s.Name, fmt.Sprint(code, "/", sub.SSN), "prohibited: no application server or user part serves it")
			a.Remedy = "see rept-stat-as, or attach the user part"
		case !sub.Allowed && sub.Why == sccp.SubsystemDown:
			a = subsystemProhibited.Alarm(s.Name, fmt.Sprint(code, "/", sub.SSN), "prohibited: it has not been reported or found to be in service")
		case sub.SSN != sccpmsg.ManagementSSN:
		case !sub.Allowed && sub.Why == sccp.SCCPDown:
			a = sccpUnavailable.Alarm(s.Name, code, "unavailable: "+sccpUnavailable.meaning)
		case sub.Level >= leastRefusingLevel:
			a = sccpCongested.Alarm(s.Name, code, "congested: its less important messages are refused")
		}
		if a != nil {
			a.Name, all = s.Config.PointCode(sub.PC).Name, append(all, a)
		}
	}
	usable := map[string]bool{}
	for _, m := range s.Relay.Members {
		usable[m.Group] = usable[m.Group] || m.Allowed
	}
	for _, group := range slices.Sorted(maps.Keys(usable)) {
		if !usable[group] {
			all = append(all, groupDown.Alarm(s.Name, group, groupDown.meaning))
		}
	}
	all = s.addIfLately(all, sccpLoop, sccp.HopCounter, sccp.Loop, sccp.PortingLoop)
	return s.addIfLately(all, untranslated, sccp.NoTable, sccp.NoRule, sccp.NoSSN, sccp.Uneditable, sccp.CannotCross, sccp.NotInternational)
}

// addIfLately names no title, as alarms reach viewers and logs.
func (s *Network) addIfLately(all []*api.Alarm, c *Condition, among ...sccp.Failure) []*api.Alarm {
	for _, f := range s.Relay.Failures {
		if len(f.Latest) > 0 && s.Relay.Now < f.Latest[0].At+TroubleLasts && slices.Contains(among, f.Failure) {
			return append(all, c.Alarm(s.Name, "", "a message was not relayed: "+f.Failure.String()))
		}
	}
	return all
}
