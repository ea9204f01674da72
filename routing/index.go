package routing

// Transit to tens of thousands of destinations would spend most of its time
// waiting for memory. So what it needs of each is kept apart, in 16 octets, and
// found by the three octets of the point code.

import "github.com/stpd/stpd/mtp3/msu"

// index has only single points, and no exceptions, whose codes a peer can choose.
type index [256]*[256]*[256]shortcut

type shortcut struct {
	// group is nil unless the destination is simply accessible.
	group *group
	// These have yet to be added to the destination's counters.
	messages, octets uint32
}

// find returns nil, or a shortcut with a group, for the DPC of a label.
func (x *index) find(code msu.PointCode) *shortcut {
	if network := x[byte(code>>16)]; network != nil {
		if cluster := network[byte(code>>8)]; cluster != nil && cluster[byte(code)].group != nil {
			return &cluster[byte(code)]
		}
	}
	return nil
}

func (x *index) add(d *destination) {
	if code := d.code; !code.IsCluster() && !code.IsNetwork() {
		d.shortcut = &made(&made(&x[byte(code>>16)])[byte(code>>8)])[byte(code)]
		d.updateShortcut()
	}
}

func made[T any](p **T) *T {
	if *p == nil {
		*p = new(T)
	}
	return *p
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
	if *s = (shortcut{}); d.accessible && !d.restricted {
		s.group = d.group
	}
}

func (d *destination) removeShortcut() {
	if d.updateShortcut(); d.shortcut != nil {
		d.shortcut.group, d.shortcut = nil, nil
	}
}

// count reports whether the outcome was plain enough to be counted here.
func (s *shortcut) count(o Outcome, octets int) bool {
	if !o.Accepted || o.Congestion > 0 || s.octets >= 1<<31 {
		return false
	}
	s.messages++
	s.octets += uint32(octets)
	return true
}
