package sccp

// A table's rules, and what they do.

import (
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
)

// Action is what a rule does with a message.
type Action uint8

// The actions. A rule that can only Continue leaves the decision to its next table.
const (
	Continue Action = iota
	ToPoint
	ToGroup
	ToNetwork
	Discard
	Return
)

// Result is all of a rule but what it matches. Names that it has no use for are empty.
type Result struct {
	Action                  Action
	PC                      msu.PointCode
	Group, Network, Next    string
	CalledEdit, CallingEdit string
	OnSSN, HasSSN           bool
	SSN                     sccpmsg.SSN
	Sharing                 Sharing
	// MayGoBack lets a UDT go to the point that it came from with its called address unchanged.
	MayGoBack bool
	Cause     sccpmsg.ReturnCause
	// Ports has the number looked up first.
	Ports bool
	Porting
}

// result is a Result with what its names stood for at some generation of the settings.
type result struct {
	Result
	boundAt                 uint64
	entity                  entity
	group                   *group
	next                    *table
	calledEdit, callingEdit *gtt.Edit
}

func (r *Relay) bind(found *result) {
	*found = result{Result: found.Result, boundAt: r.generation, entity: r.entityAt(found.PC), group: r.groups[found.Group], next: r.tables[found.Next],
		calledEdit: r.settings.Edits[found.CalledEdit], callingEdit: r.settings.Edits[found.CallingEdit]}
}

// Rules are a table's. Those that do the same share one result, so a rule takes 50 octets. They belong to
// no relay until SetRules, and so can be made while traffic runs.
type Rules struct {
	table   *gtt.Table
	results []result
	// numbers has the results' places, by the names that the caller gives them.
	numbers map[string]gtt.Result
}

// NewRules returns room for some prefixes, and any number of ranges.
func NewRules(prefixes int) *Rules {
	return &Rules{table: gtt.NewTable(prefixes), numbers: map[string]gtt.Result{}}
}

// HasRoom reports whether so many more rules can be put. If not, the rules must be made anew, which also
// drops the results that are no longer used.
func (rs *Rules) HasRoom(more int) bool {
	const unusedResults = 4096
	return rs.table.HasRoom(more) && len(rs.results) < rs.table.Len()+unusedResults
}

// Put enters or changes a rule. It calls describe only if it has had no result of that name.
func (rs *Rules) Put(m gtt.Match, name string, describe func() Result) {
	number, known := rs.numbers[name]
	if !known {
		number = gtt.Result(len(rs.results))
		rs.numbers[name], rs.results = number, append(rs.results, result{Result: describe()})
	}
	rs.table.Put(m, number)
}

// Delete removes a rule that there is.
func (rs *Rules) Delete(m gtt.Match) { rs.table.Delete(m) }

// Inherit adds the counts of the rules that these have replaced, and calls rest now and then.
func (rs *Rules) Inherit(old *Rules, rest func()) {
	for m, count := range old.table.Counts(rest) {
		if own := rs.table.Count(m); own != nil {
			*own += count
		}
	}
}

// RulesOf returns a table's rules, or nil if there is no such table.
func (r *Relay) RulesOf(name string) *Rules {
	if t := r.tables[name]; t != nil {
		return t.rules
	}
	return nil
}

// SetRules replaces the rules of a table that the settings have.
func (r *Relay) SetRules(name string, rules *Rules) { r.tables[name].rules = rules }
