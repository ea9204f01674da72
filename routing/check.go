package routing

import (
	"errors"
	"fmt"
	"slices"

	"github.com/stpd/stpd/mtp3/msu"
)

// The invariants that doc.go states. Most are about what is kept twice, for speed.

// Check returns the first invariant that does not hold. It reads the whole table, and is for
// simulations.
func (t *Table) Check() error {
	groups, held := map[*group]bool{}, 0
	for _, known := range []map[msu.PointCode]*destination{t.Destinations.byCode, t.Destinations.retired} {
		for code, d := range known {
			if fault := t.Destinations.faultOf(d); fault != "" {
				return fmt.Errorf("destination %d %s", code, fault)
			}
			groups[d.group] = true
			for _, b := range d.branches() {
				if _, key := optionsOf(&b.destination); key != b.group.key && !d.postponed {
					return fmt.Errorf("a branch of destination %d has other routes than its group", code)
				}
				groups[b.group] = true
			}
			if d.policy != nil {
				held += d.policy.waitingOctets
			}
		}
	}
	for _, n := range t.Neighbours.all {
		if n.channel != nil {
			groups[n.channel.group] = true
		}
	}
	for g := range groups {
		if fault := t.Destinations.index.faultOf(g); fault != "" {
			return fmt.Errorf("the group of destination %d %s", g.members[0].code, fault)
		}
		for i := range g.flows {
			held += len(g.flows[i].held)
		}
	}
	for key, g := range t.Flows.shared {
		if !groups[g] || g.key != key {
			return errors.New("a shared group is gone, or has other routes")
		}
	}
	for set, n := range t.Neighbours.bySet {
		if !slices.Equal(n.links, availableLinks(set)) || slices.ContainsFunc(n.groups, func(g *group) bool { return !groups[g] }) {
			return fmt.Errorf("neighbour %s has a link that is unavailable, or lacks one, or has a group that is gone", set.Name())
		}
	}
	if held != t.Flows.heldOctets {
		return fmt.Errorf("flows hold %d octets, which are counted as %d", held, t.Flows.heldOctets)
	}
	return t.Flows.checkLastSplit()
}

// faultOf says which invariant a destination breaks, or returns "".
func (dir *Directory) faultOf(d *destination) string {
	_, key := optionsOf(d)
	switch s := dir.index.find(d.code); {
	case d.group == nil || d.index >= len(d.group.members) || d.group.members[d.index] != d:
		return "is not in its group"
	case d.group.key != key && !d.postponed:
		return "has other routes than its group"
	case !slices.Equal(d.via, d.group.via):
		return "is known by other linksets than it uses"
	case d.shortcut != nil && d.shortcut.group != d.shortcutGroup(), s != nil && s != d.shortcut && d.code == d.code.First():
		return "has a stale shortcut"
	case d.slot != 0 && (dir.codes[d.slot] != d.code || dir.impaired.has(d.slot) != d.impaired()):
		return "has a stale slot"
	default:
		return ""
	}
}

// faultOf says which invariant a group breaks, or returns "".
func (x *index) faultOf(g *group) string {
	if g.number != 0 && x.groups[g.number] != g {
		return "has another's number"
	}
	for _, o := range g.options {
		if o.index >= len(o.via.groups) || o.via.groups[o.index] != g {
			return "is not listed by " + o.via.set.Name()
		}
	}
	for i := range g.flows {
		if f := &g.flows[i]; f.hold == nil && (f.link != f.target || len(f.held) > 0) {
			return "has a flow that is moving, and is not held"
		}
	}
	return ""
}

// checkLastSplit verifies a split that another destination could still follow: each new flow
// is held on the old one's link, or has left it.
func (fl *Flows) checkLastSplit() error {
	last := fl.lastSplit
	if !fl.repeatable(last) || last.from == nil || len(last.from.members) == 0 {
		return nil
	}
	for i := range last.to.flows {
		if old, f := &last.from.flows[i], &last.to.flows[i]; f.hold != nil && f.link != old.link {
			return errors.New("the last split is from flows that have moved since")
		}
	}
	return nil
}
