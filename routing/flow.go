package routing

// Flows, and the messages that they hold during a diversion.

import (
	"cmp"
	"encoding/binary"
	"iter"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
)

// maxHeldOctets bounds what all flows hold together: over a second of a
// million short messages a second.
const maxHeldOctets = 64 << 20

// Flows has the groups, and holds and releases the messages of their flows.
type Flows struct {
	self       *own.Context
	neighbours *Neighbours
	dests      *Directory
	sharing    *sharing
	servers    *Servers
	announcer  *Announcer

	// shared has, for each kind of routes, the group that others like it merge into.
	shared map[groupKey]*group
	// changeovers has the flows that await each link's changeover.
	changeovers map[*linkset.Link]*hold
	heldOctets  int
	// activity counts the passes over flows, and the messages routed. What is known of flows, such as
	// lastSplit, is valid while it stays the same.
	activity uint64
	// lastSplit is the latest move of a destination to a new group.
	lastSplit split
	// flowsMade counts the flows of all the groups ever made.
	flowsMade int
}

// flow is the messages of one SLS, or the route management, to a group's destinations.
type flow struct {
	group *group
	// link took the flow's latest message, and target is to take its next. They
	// differ only while the flow is held. With no route, target is nil.
	link, target *linkset.Link
	hold         *hold
	held         heldMessages
	// left lists the links that the flow has left without waiting for their queues.
	left *departure
}

// departure records that a flow left a link whose queue then ended at mark. The flow's
// messages before the mark have been overtaken, or are from before an MTP restart, and must
// not be sent again, even if the flow returns.
type departure struct {
	link    *linkset.Link
	mark    level2.Mark
	earlier *departure
}

// cleared reports whether every link in the list has cleared its mark.
func (d *departure) cleared() bool { return d == nil || d.link.Cleared(d.mark) && d.earlier.cleared() }

// depart records that the flow is leaving its link without waiting for its queue, and forgets the
// departures that have cleared.
func (f *flow) depart() {
	left := f.left
	f.left = nil
	for d := (&departure{f.link, f.link.Mark(), left}); d != nil; d = d.earlier {
		if !d.link.Cleared(d.mark) {
			f.left = &departure{d.link, d.mark, f.left}
		}
	}
}

// overtaken reports whether the flow's message that has just been retrieved from a link was
// queued before one of the flow's departures from that link.
func (f *flow) overtaken(from *linkset.Link) bool {
	for d := f.left; d != nil; d = d.earlier {
		if d.link == from && !from.Cleared(d.mark+1) {
			return true
		}
	}
	return false
}

// heldMessages are the messages that a flow holds, stored back to back, each after its length.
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

// forward sends a message on its flow's link, or holds it if the flow is held.
func (fl *Flows) forward(f *flow, h *variant.Header, msg []byte, class level2.Class) (why event.Discard, accepted bool) {
	if f.hold == nil {
		return fl.transmit(f.link, h, msg, class)
	}
	limit := maxHeldOctets
	if class >= level2.Management {
		limit += maxHeldOctets / 16
	}
	if fl.heldOctets >= limit {
		fl.self.Discard(event.HoldFull, msg)
		return event.HoldFull, false
	}
	fl.heldOctets -= len(f.held)
	f.held = f.held.with(msg)
	fl.heldOctets += len(f.held)
	return 0, true
}

// release sends what the flow holds to its target, which becomes its link.
func (fl *Flows) release(f *flow) {
	held := f.held
	fl.heldOctets -= len(held)
	f.link, f.hold, f.held = f.target, nil, nil
	for msg := range held.all() {
		if f.link == nil {
			fl.self.Discard(event.Inaccessible, msg)
			fl.announcer.Dropped(msg)
		} else {
			h, _ := fl.self.Variant.Header(msg)
			fl.transmit(f.link, &h, msg, level2.Diverted)
		}
	}
}

// splitFlow gives one destination's part of a shared flow to a new flow.
func (fl *Flows) splitFlow(from, to *flow, d *destination) {
	to.link, to.target, to.left = from.link, from.target, from.left
	if from.hold == nil {
		return
	}
	from.hold.add(to)
	var others heldMessages
	for msg := range from.held.all() {
		if h, _ := fl.self.Variant.Header(msg); d.hidden || fl.dests.lookUp(h.DPC) == d {
			to.held = to.held.with(msg)
		} else {
			others = others.with(msg)
		}
	}
	from.held = others
}

// Retrieved sends on a message that a link did not deliver, ahead of what its
// flow has held since (Q.704 §5.5).
func (fl *Flows) Retrieved(from *linkset.Link, msg []byte) {
	if from.Set().Options().Rotate {
		variant.Unrotate(msg)
	}
	h, _ := fl.self.Variant.Header(msg)
	why := event.Inaccessible
	d := fl.dests.lookUp(h.DPC)
	_, told := fl.announcer.told(msg)
	if n := fl.neighbours.between(linkset.Ends{Own: h.OPC, Adjacent: h.DPC}); told && n != nil {
		d = fl.dests.channelTo(n)
	} else if d != nil && d.policy != nil {
		d = d.takenBy(&h)
	}
	if d != nil && len(d.group.via) > 0 {
		f := fl.sharing.flowOf(d.group, &h, msg)
		if told {
			f = d.group.management()
		}
		if f.hold != nil && f.target != nil && f.link == from && !f.overtaken(from) {
			// The flow must follow at once, or its target could change first. If its route has
			// been deleted, nothing has yet told it of the changeover.
			if from.ChangingOver() {
				fl.changeoverHold(from).add(f)
			}
			fl.transmit(cmp.Or(fl.standIn(f), f.target), &h, msg, level2.Diverted)
			return
		}
		why = event.Stale
	}
	from.Discard(why, msg)
	fl.announcer.Dropped(msg)
}

// transmit gives a routed message to a link, and leaves its bytes as they were.
func (fl *Flows) transmit(l *linkset.Link, h *variant.Header, msg []byte, class level2.Class) (why event.Discard, accepted bool) {
	if byKey(l, h.DPC) {
		return fl.servers.sendByKey(h, msg, class)
	}
	if fl.announcer.tick.Running() && class < level2.Management {
		fl.announcer.warnAhead(l, h.DPC)
	}
	if !l.Set().Options().Rotate {
		return l.Send(msg, class)
	}
	variant.Rotate(msg)
	why, accepted = l.Send(msg, class)
	variant.Unrotate(msg)
	return why, accepted
}
