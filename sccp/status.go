package sccp

// The relay's states and counts.

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
)

// Counts are of messages. Each that is Received or has Arrived is then Relayed, Delivered, Crossed,
// Answered or Management, or has failed.
type Counts struct {
	// Received came for this point's codes, and Arrived from other networks.
	Received, Arrived uint64
	// Relayed were translated and sent, and Delivered were routed on SSN to this point's users.
	Relayed, Delivered, Crossed, Management uint64
	// Returned counts the returns and refusals that were made here, and Segmented the LUDTs that were cut up.
	Returned, Segmented uint64
	// Answered asked for the routing of another network's number, and Ported were given a routing number.
	Answered, Ported uint64
}

// Status is a snapshot of a relay.
type Status struct {
	Counts
	Failures   []FailureStatus
	Tables     []TableStatus
	Members    []MemberStatus
	Subsystems []SubsystemStatus
}

// FailureStatus counts a failure, and has its latest samples, the latest first.
type FailureStatus struct {
	Failure Failure
	Count   uint64
	Latest  []Sample
}

// TableStatus counts a table's rules and look-ups.
type TableStatus struct {
	Name            string
	Rules           int
	Matched, Missed uint64
}

// State says whether something can take messages, and if not, why.
type State struct {
	Allowed bool
	// Why counts only if it is not allowed.
	Why Failure
}

func stateOf(obstacle Failure) State { return State{obstacle == relayed, obstacle} }

// MemberStatus is a group's member. Unless it names a subsystem, its State is that of its point's SCCP.
type MemberStatus struct {
	Group string
	Member
	State
	Chosen uint64
}

// SubsystemStatus is a subsystem or, for SSN 1, a point's SCCP.
type SubsystemStatus struct {
	PC  msu.PointCode
	SSN sccpmsg.SSN
	Own bool
	State
	// Level is the restriction level of a point's SCCP: less important messages are refused.
	Level int
}

// Snapshot describes the relay, and calls pause after each thing.
func (r *Relay) Snapshot(pause func()) *Status {
	s := &Status{Counts: r.counts}
	for _, f := range Failures() {
		l := &r.failures[f]
		s.Failures = append(s.Failures, FailureStatus{f, l.count, slices.Clone(l.latest[:l.kept])})
	}
	for _, name := range slices.Sorted(maps.Keys(r.tables)) {
		t := r.tables[name]
		s.Tables = append(s.Tables, TableStatus{name, t.rules.table.Len(), t.matched, t.missed})
	}
	groups := r.groups
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		for _, m := range groups[name].members {
			state := stateOf(r.obstacle(&m.entity, m.hasSSN, m.ssn))
			if m.here && m.server == nil && !m.hasSSN {
				state = stateOf(relayed)
			}
			s.Members = append(s.Members, MemberStatus{name, m.Member, state, m.chosen})
			pause()
		}
	}
	s.addSubsystems(r, pause)
	return s
}

// addSubsystems lists this point's, and each peer's SCCP with the subsystems that are prohibited, or that the
// settings name.
func (s *Status) addSubsystems(r *Relay, pause func()) {
	for _, ssn := range slices.Sorted(maps.Keys(r.locals)) {
		s.Subsystems = append(s.Subsystems, SubsystemStatus{PC: r.self.Code, SSN: ssn, Own: true, State: stateOf(r.localObstacle(ssn))})
	}
	peers, named := r.peers, r.settings.Named
	for _, code := range r.settings.Points {
		p := peers[code]
		if p == nil {
			continue
		}
		ssns := slices.AppendSeq(append([]sccpmsg.SSN{sccpmsg.ManagementSSN}, named[code]...), maps.Keys(p.prohibited))
		slices.SortFunc(ssns, cmp.Compare)
		level, _ := p.inForce()
		for _, ssn := range slices.Compact(ssns) {
			s.Subsystems = append(s.Subsystems, SubsystemStatus{PC: code, SSN: ssn, State: stateOf(r.obstacle(&entity{pc: code, peer: p}, true, ssn)), Level: level})
		}
		pause()
	}
}

// RuleCounts yields the rules of a table that have matched, and calls rest now and then.
func (r *Relay) RuleCounts(name string, rest func()) iter.Seq2[gtt.Match, uint64] {
	return cmp.Or(r.RulesOf(name), NewRules(0)).table.Counts(rest)
}
