package routing

// Transfer messages that arrive together share the groups that they call for. A
// quick run of them, with traffic in between, would make a group for each, which
// in ANSI is 256 flows to be steered and kept. So beyond a few, they take effect
// together at the end of a short period.

import (
	"cmp"
	"slices"
	"time"
)

const (
	batchPeriod = 20 * time.Millisecond
	// flowsPerPeriod is how many flows may be made at once in a period.
	flowsPerPeriod = 1024
)

// batching limits how many flows are made for transfer messages in a period.
type batching struct {
	// madeBefore is how many flows had been made when the period began.
	madeBefore int
	periodEnds time.Duration
	postponed  []*destination
}

// regroupInTurn regroups a destination after a transfer message: at once if it is adjacent or the
// period's limit allows, and otherwise at the end of the period.
func (t *Table) regroupInTurn(d *destination) {
	now := t.self.Clock.Now()
	if now >= t.periodEnds {
		t.madeBefore, t.periodEnds = t.Flows.flowsMade, now+batchPeriod
	}
	if t.Flows.flowsMade-t.madeBefore < flowsPerPeriod || t.Neighbours.Adjacent(d.code) {
		t.regroup(d)
	} else {
		t.postpone(d)
	}
}

// postpone regroups a destination at the end of the period.
func (t *Table) postpone(d *destination) {
	if len(t.postponed) == 0 {
		t.self.Clock.After(t.periodEnds-t.self.Clock.Now(), t.regroupPostponed)
	}
	if !d.postponed {
		d.postponed, t.postponed = true, append(t.postponed, d)
	}
}

// regroupPostponed regroups the postponed destinations. Those that make the same move go one after
// another, so that they share their new group.
func (t *Table) regroupPostponed() {
	type move struct {
		from int
		to   groupKey
		*destination
	}
	moves, order := make([]move, len(t.postponed)), map[*group]int{}
	for i, d := range t.postponed {
		if _, seen := order[d.group]; !seen {
			order[d.group] = i
		}
		_, key := optionsOf(d)
		moves[i], d.postponed = move{order[d.group], key, d}, false
	}
	t.postponed = nil
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Or(a.from-b.from, cmp.Compare(a.to, b.to)) })
	for _, m := range moves {
		t.regroup(m.destination)
	}
	t.listener.Rerouted()
}
