package routing

// Transit to tens of thousands of destinations would spend most of its time
// waiting for memory. So what it needs of each is kept apart, in 16 octets, and
// found by the three octets of the point code.

import (
	"math"

	"github.com/stpd/stpd/mtp3/msu"
)

// index has only single points, and no exceptions, whose codes a peer can choose.
type index struct {
	shortcuts [256]*[256]*[256]shortcut
	// groups is by number. A group goes without if there are too many.
	groups []*group
	spare  []groupNumber
}

// groupNumber 0 is no group's.
type groupNumber uint16

type shortcut struct {
	// group is 0 unless the destination is simply accessible.
	group groupNumber
	// These have yet to be added to the destination's counters.
	messages, octets uint16
	samples
}

// find returns nil, or a shortcut with a group, for the DPC of a label.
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
	if d.code.IsCluster() || d.code.IsNetwork() {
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

// updateShortcut follows any change in the destination's group or view, and
// brings its counters up to date.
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
	if d.impaired() || d.group == nil {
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

// count reports whether the outcome was plain enough to be counted here.
func (s *shortcut) count(o Outcome, octets int) bool {
	if !o.Accepted || o.Congestion > 0 || int(s.octets)+octets > math.MaxUint16 {
		return false
	}
	s.messages++
	s.octets += uint16(octets)
	return true
}
