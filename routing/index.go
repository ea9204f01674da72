package routing

// Transit to tens of thousands of destinations would spend most of its time
// waiting for memory. So what it needs of each is kept apart, in 16 octets, and
// found by the three octets of the point code.

import (
	"math"

	"github.com/stpd/stpd/mtp3/msu"
)

// index finds a destination's shortcut by its point code. Only provisioning adds to it, and only
// single points. The exceptions that a peer causes are left out, as it can choose their codes.
type index struct {
	shortcuts [256]*[256]*[256]shortcut
	// groups has the groups by number. A group has no number if there are too many.
	groups []*group
	// spare are the numbers that are free for reuse.
	spare []groupNumber
}

// groupNumber is a group's place in index.groups, or 0 for none.
type groupNumber uint16

// shortcut is what routing a message needs of its destination.
type shortcut struct {
	// group is the number of the destination's group, or 0 unless the destination is simply accessible.
	group groupNumber
	// messages and octets are counts that have yet to be added to the destination's counters.
	messages, octets uint16
	samples
}

// find returns the shortcut for the DPC of a label, or nil unless it has a group.
func (x *index) find(code msu.PointCode) *shortcut {
	if network := x.shortcuts[byte(code>>16)]; network != nil {
		if cluster := network[byte(code>>8)]; cluster != nil && cluster[byte(code)].group != 0 {
			return &cluster[byte(code)]
		}
	}
	return nil
}

// add gives a single point its shortcut.
func (x *index) add(d *destination) {
	if d.code.OpenBits() > 0 {
		return
	}
	network := made(&x.shortcuts[byte(d.code>>16)])
	cluster := made(&network[byte(d.code>>8)])
	d.shortcut = &cluster[byte(d.code)]
	d.updateShortcut()
}

// made returns what p points to, which it first makes if that is nil.
func made[T any](p **T) *T {
	if *p == nil {
		*p = new(T)
	}
	return *p
}

func (x *index) addGroup(g *group) {
	if last := len(x.spare) - 1; last >= 0 {
		g.number, x.spare = x.spare[last], x.spare[:last]
		x.groups[g.number] = g
	} else if len(x.groups) <= math.MaxUint16 {
		g.number, x.groups = groupNumber(len(x.groups)), append(x.groups, g)
	}
}

func (x *index) removeGroup(g *group) {
	if g.number != 0 {
		x.groups[g.number] = nil
		x.spare, g.number = append(x.spare, g.number), 0
	}
}

// updateShortcut brings the shortcut up to date after any change in the destination's group or view,
// and moves its counts to the destination's counters.
func (d *destination) updateShortcut() {
	s := d.shortcut
	if s == nil {
		return
	}
	d.counters.Messages += uint64(s.messages)
	d.counters.Octets += uint64(s.octets)
	*s = shortcut{group: d.shortcutGroup(), samples: s.samples}
}

// shortcutGroup returns the destination's group if it is simply accessible, and else 0.
func (d *destination) shortcutGroup() groupNumber {
	if d.impaired() || d.group == nil || d.policy != nil {
		return 0
	}
	return d.group.number
}

func (d *destination) removeShortcut() {
	d.updateShortcut()
	if d.shortcut != nil {
		d.shortcut.group, d.shortcut = 0, nil
	}
}

// count counts a message that was accepted without congestion. It reports false for any other, or if
// the count would overflow, and the caller then counts it.
func (s *shortcut) count(o Outcome, octets int) bool {
	if !o.Accepted || o.Congestion > 0 || int(s.octets)+octets > math.MaxUint16 {
		return false
	}
	s.messages++
	s.octets += uint16(octets)
	return true
}
