package statuspage

// The SCCP relays. The page shows no title, as one may be a subscriber's number.

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/stpd/stpd/api"
)

type relay struct {
	Network  string    `json:"network"`
	Relayed  rate      `json:"relayed"`
	Failures []failure `json:"failures"`
	Tables   []table   `json:"tables"`
}

// failure is a cause that has occurred.
type failure struct {
	Cause string `json:"cause"`
	Count uint64 `json:"count"`
	Rate  rate   `json:"rate"`
}

type table struct {
	Name    string `json:"name"`
	Rules   uint64 `json:"rules"`
	Matched rate   `json:"matched"`
	Missed  rate   `json:"missed"`
}

type subsystem struct {
	searchText `json:"-"`
	Network    string `json:"network"`
	PointCode  string `json:"pointCode"`
	Name       string `json:"name,omitempty"`
	SSN        uint32 `json:"ssn"`
	State      string `json:"state"`
	Reason     string `json:"reason"`
}

type member struct {
	searchText `json:"-"`
	Network    string `json:"network"`
	Group      string `json:"group"`
	Name       string `json:"name"`
	Cost       uint32 `json:"cost"`
	Weight     uint32 `json:"weight"`
	State      string `json:"state"`
	Reason     string `json:"reason"`
	Chosen     rate   `json:"chosen"`
}

func relayCounter(network, name string, of fate) counter {
	return counter{linkKey{network: network, linkset: name}, of}
}

func nameOf(m *api.GttMember) string {
	name := m.GetPoint().GetText() + m.GetServer()
	if m.Ssn != nil {
		name += fmt.Sprint(", SSN ", m.GetSsn())
	}
	return name
}

func memberCounter(m *api.GttMember) counter {
	return relayCounter(m.GetNetwork(), m.GetGroup()+" "+nameOf(m), chosen)
}

func countRelays(counts map[counter]uint64, all *api.GetRelaysResponse) {
	for _, r := range all.GetRelays() {
		counts[relayCounter(r.GetNetwork(), "", relayed)] = r.GetRelayed() + r.GetDelivered() + r.GetCrossed()
		for cause, count := range r.GetFailures() {
			counts[relayCounter(r.GetNetwork(), cause, failed)] = count
		}
	}
	for _, t := range all.GetTables() {
		counts[relayCounter(t.GetNetwork(), t.GetTable(), matched)], counts[relayCounter(t.GetNetwork(), t.GetTable(), missed)] = t.GetMatches(), t.GetMisses()
	}
	for _, m := range all.GetMembers() {
		counts[memberCounter(m.GetMember())] = m.GetChosen()
	}
}

// addRelays puts the troubled first, as only the first are shown.
func (s *snapshot) addRelays(all *api.GetRelaysResponse, rates map[counter]rate) {
	for _, r := range all.GetRelays() {
		of := func(name string, f fate) rate { return rates[relayCounter(r.GetNetwork(), name, f)] }
		row := relay{Network: r.GetNetwork(), Relayed: of("", relayed), Failures: []failure{}, Tables: []table{}}
		for _, cause := range slices.Sorted(maps.Keys(r.GetFailures())) {
			if count := r.GetFailures()[cause]; count > 0 {
				row.Failures = append(row.Failures, failure{cause, count, of(cause, failed)})
			}
		}
		for _, t := range all.GetTables() {
			if t.GetNetwork() == r.GetNetwork() {
				row.Tables = append(row.Tables, table{t.GetTable(), t.GetRules(), of(t.GetTable(), matched), of(t.GetTable(), missed)})
			}
		}
		s.relays = append(s.relays, row)
	}
	for _, sub := range all.GetSubsystems() {
		row := subsystem{Network: sub.GetNetwork(), PointCode: sub.GetPoint().GetText(), Name: sub.GetPoint().GetName(), SSN: sub.GetSsn(),
			State: "allowed", Reason: sub.GetReason().GetText()}
		if !sub.GetAllowed() {
			row.State = "prohibited"
		} else if sub.GetRestrictionLevel() > 0 {
			row.State, row.Reason = "congested", fmt.Sprintf("importance below %d is refused", sub.GetRestrictionLevel())
		}
		row.searchText = searchable(row.Network, row.PointCode, row.Name, row.State, row.Reason)
		s.subsystems = append(s.subsystems, row)
	}
	for _, status := range all.GetMembers() {
		m := status.GetMember()
		row := member{Network: m.GetNetwork(), Group: m.GetGroup(), Name: nameOf(m), Cost: m.GetCost(), Weight: m.GetWeight(),
			State: map[bool]string{true: "available", false: "down"}[status.GetAvailable()], Reason: status.GetReason().GetText(), Chosen: rates[memberCounter(m)]}
		row.searchText = searchable(row.Network, row.Group, row.Name, row.State, row.Reason)
		s.members = append(s.members, row)
	}
	slices.SortStableFunc(s.subsystems, func(a, b subsystem) int { return cmp.Compare(one(a.Reason == ""), one(b.Reason == "")) })
	slices.SortStableFunc(s.members, func(a, b member) int { return cmp.Compare(one(a.Reason == ""), one(b.Reason == "")) })
}
