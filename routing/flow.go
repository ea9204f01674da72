package routing

// Flows, and the messages that they hold during a diversion.

import (
	"encoding/binary"
	"iter"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
)

// maxHeldOctets bounds what all flows hold together: over a second of a
// million short messages a second.
const maxHeldOctets = 64 << 20

type flow struct {
	group *group
	// link took the flow's latest message, and target is to take its next. They
	// differ only while the flow is held. With no route, target is nil.
	link, target *linkset.Link
	hold         *hold
	held         heldMessages
	// left lists the links that the flow has left without waiting.
	left *departure
}

// departure marks a flow's messages on a link as overtaken, or as being from
// before an MTP restart. They must not be sent again, even if the flow returns.
type departure struct {
	link    *linkset.Link
	mark    level2.Mark
	earlier *departure
}

func (d *departure) cleared() bool { return d == nil || d.link.Cleared(d.mark) && d.earlier.cleared() }

func (f *flow) depart() {
	left := f.left
	f.left = nil
	for d := (&departure{f.link, f.link.Mark(), left}); d != nil; d = d.earlier {
		if !d.link.Cleared(d.mark) {
			f.left = &departure{d.link, d.mark, f.left}
		}
	}
}

// overtaken reports whether the message just retrieved from a link is from before the
// flow left it.
func (f *flow) overtaken(from *linkset.Link) bool {
	for d := f.left; d != nil; d = d.earlier {
		if d.link == from && !from.Cleared(d.mark+1) {
			return true
		}
	}
	return false
}

// heldMessages are stored back to back, each after its length.
type heldMessages []byte

func (h heldMessages) with(msg []byte) heldMessages {
	return append(binary.BigEndian.AppendUint16(h, uint16(len(msg))), msg...)
}

func (h heldMessages) all() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for len(h) > 0 {
			end := 2 + int(binary.BigEndian.Uint16(h))
			if !yield(h[2:end]) {
				return
			}
			h = h[end:]
		}
	}
}

func (t *Table) forward(f *flow, msg []byte, class level2.Class) (why event.Discard, accepted bool) {
	if f.hold == nil {
		return t.transmit(f.link, msg, class)
	}
	limit := maxHeldOctets
	if class >= level2.Management {
		limit += maxHeldOctets / 16
	}
	if t.heldOctets >= limit {
		t.self.Discard(event.HoldFull, msg)
		return event.HoldFull, false
	}
	t.heldOctets -= len(f.held)
	f.held = f.held.with(msg)
	t.heldOctets += len(f.held)
	return 0, true
}

// release sends what the flow holds to its target, which becomes its link.
func (t *Table) release(f *flow) {
	held := f.held
	t.heldOctets -= len(held)
	f.link, f.hold, f.held = f.target, nil, nil
	for msg := range held.all() {
		if f.link == nil {
			t.self.Discard(event.Inaccessible, msg)
			t.Dropped(msg)
		} else {
			t.transmit(f.link, msg, level2.Diverted)
		}
	}
}

// splitFlow gives one destination's part of a shared flow to a new flow.
func (t *Table) splitFlow(from, to *flow, d *destination) {
	to.link, to.target, to.left = from.link, from.target, from.left
	if from.hold == nil {
		return
	}
	from.hold.add(to)
	var others heldMessages
	for msg := range from.held.all() {
		if h, _ := t.self.Variant.Header(msg); t.lookUp(h.DPC) == d {
			to.held = to.held.with(msg)
		} else {
			others = others.with(msg)
		}
	}
	from.held = others
}

// Retrieved sends on a message that a link did not deliver, ahead of what its
// flow has held since (Q.704 §5.5).
func (t *Table) Retrieved(from *linkset.Link, msg []byte) {
	if from.Set().Options().Rotate {
		variant.Unrotate(msg)
	}
	h, _ := t.self.Variant.Header(msg)
	why := event.Inaccessible
	if d := t.lookUp(h.DPC); d != nil && len(d.group.via) > 0 {
		f := t.flowOf(d.group, &h, msg)
		if _, told := t.told(msg); told {
			f = d.group.management()
		}
		if f.hold != nil && f.target != nil && f.link == from && !f.overtaken(from) {
			// The flow must follow at once, or its target could change first. If its route has
			// been deleted, nothing has yet told it of the changeover.
			if from.ChangingOver() {
				t.changeoverHold(from).add(f)
			}
			t.transmit(f.target, msg, level2.Diverted)
			return
		}
		why = event.Stale
	}
	from.Discard(why, msg)
	t.Dropped(msg)
}
