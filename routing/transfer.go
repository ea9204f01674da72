package routing

// Telling neighbours how destinations stand: transfer prohibited, restricted
// and allowed (Q.704 §13.2 to §13.4), for single points and for clusters.
//
// One rule covers the broadcast and the preventive cases: to a neighbour, a
// destination is prohibited if it is inaccessible or is routed through that
// neighbour. Neighbours are told whenever that changes.

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/level2"
	"github.com/stpd/stpd/internal/snm"
	"github.com/stpd/stpd/internal/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// standing is how a destination can be reached through a point.
type standing uint8

const (
	allowed standing = iota
	restricted
	prohibited
)

// The messages that state each standing, and that test a route which has it.
var (
	pointTransfers   = [...]snm.Kind{snm.TFA, snm.TFR, snm.TFP}
	clusterTransfers = [...]snm.Kind{snm.TCA, snm.TCR, snm.TCP}
	pointTests       = [...]snm.Kind{restricted: snm.RSR, prohibited: snm.RST}
	clusterTests     = [...]snm.Kind{restricted: snm.RCR, prohibited: snm.RCP}
)

// view is how a destination is reached from here.
type view struct {
	accessible, restricted bool
	via                    []*neighbour
}

func (v view) uses(n *neighbour) bool {
	return v.accessible && slices.ContainsFunc(v.via, func(via *neighbour) bool { return leadsBack(n.set, via.set) })
}

func (v view) standingTo(n *neighbour) standing {
	switch {
	case !v.accessible || v.uses(n):
		return prohibited
	case v.restricted:
		return restricted
	default:
		return allowed
	}
}

// review makes known any change in how a destination is reached.
func (t *Table) review(d *destination) {
	before, adjacent := d.view, t.byAdjacent[d.code]
	d.via = d.group.via
	d.accessible = len(d.via) > 0 && (adjacent == nil || adjacent.open)
	t.reviewRestriction(d)
	d.updateShortcut()
	t.impaired.set(d.slot, !d.accessible || d.restricted)
	redirected := !slices.Equal(d.via, before.via)
	if redirected && adjacent != nil {
		t.listener.RoutesChanged(adjacent.set)
	}
	if redirected && len(d.via) > 0 && len(before.via) > 0 {
		d.counters.Reroutings++
	}
	if d.accessible != before.accessible {
		d.inaccessible.Set(!d.accessible, t.point.Clock.Now())
		t.reportAccess(d)
	}
	if d.accessible != before.accessible || d.restricted != before.restricted {
		t.announce(d)
	}
	switch {
	case !t.point.Transfers:
	case d.accessible != before.accessible, d.restricted != before.restricted:
		t.broadcast(d, before)
	case redirected:
		t.inform(t.concerned(make([]*neighbour, 0, 8), d.via, before.via), d, before)
	}
}

// concerned appends the neighbours to whom a change of route can be news.
func (t *Table) concerned(all, via, before []*neighbour) []*neighbour {
	for _, some := range [...][]*neighbour{via, before, t.mates} {
		for _, n := range some {
			if !slices.Contains(all, n) {
				all = append(all, n)
			}
		}
	}
	return all
}

func (t *Table) reportAccess(d *destination) {
	kind := event.DestinationInaccessible
	if d.accessible {
		kind = event.DestinationAccessible
	}
	t.point.Observer.Event(event.Event{Kind: kind, Point: d.code})
	t.listener.Accessible(d.code, d.accessible)
	// The latest word on a point holds, so what is within has to be said again.
	for _, inner := range t.within(d.code) {
		t.listener.Accessible(inner.code, inner.accessible)
	}
}

func (t *Table) inform(neighbours []*neighbour, d *destination, before view) {
	for _, n := range neighbours {
		// Repeating the TFP as traffic starts through a neighbour guards against
		// a loop even if the neighbour has forgotten the earlier one.
		if n.informed && (d.standingTo(n) != before.standingTo(n) || d.uses(n) && !before.uses(n)) {
			t.stateInTurn(n, d)
		}
	}
}

// state tells a neighbour how a point or cluster stands, given the destination
// that it is or is within. There is no message about a whole network.
func (t *Table) state(n *neighbour, d *destination, code msu.PointCode) {
	is := d.standingTo(n)
	if is == prohibited && code == n.set.Adjacent() || code.IsNetwork() {
		return
	}
	if is == prohibited {
		d.quietUntil = t.point.Clock.Now() + t.point.Timers[variant.T8]
	}
	if !code.IsCluster() {
		t.tell(n, snm.Message{Kind: pointTransfers[is], Affected: code})
		return
	}
	t.tell(n, snm.Message{Kind: clusterTransfers[is], Affected: code})
	for _, member := range t.within(code) {
		if member.standingTo(n) != is {
			t.state(n, member, member.code)
		}
	}
	for _, own := range append([]msu.PointCode{t.point.Code}, t.point.Aliases...) {
		if is != allowed && code.Covers(own) {
			t.tell(n, snm.Message{Kind: snm.TFA, Affected: own})
		}
	}
}

// Inform tells a neighbour of every destination that is not allowed to it, and
// of changes from then on (§9.2.3, §9.3.2).
func (t *Table) Inform(set *linkset.Set) {
	n := t.bySet[set]
	t.shareNews() // what came before is not for this one
	n.informed = true
	if !t.point.Transfers {
		return
	}
	n.owed.addAll(t.impaired)
	for _, via := range append([]*neighbour{n}, t.mates...) {
		for _, g := range via.groups {
			if (view{accessible: true, via: g.via}).uses(n) {
				for _, d := range g.members {
					n.owed.set(d.slot, true)
				}
			}
		}
	}
	n.next = 0
	t.pay(n)
}

// Tell sends a neighbour TRA or TRW, in order with its transfer messages.
func (t *Table) Tell(set *linkset.Set, kind snm.Kind) {
	if n := t.bySet[set]; kind == snm.TRA && n.owed != nil {
		n.owesTRA = true
	} else {
		t.tell(n, snm.Message{Kind: kind})
	}
}

// tell sends all route management for a neighbour in one flow, so that a TFA
// can never overtake a TFP.
func (t *Table) tell(n *neighbour, m snm.Message) {
	if n.server != nil {
		n.server.Audit(m.Affected) // a route set test is all that comes this way
	} else if f := t.flowTo(n); f != nil {
		t.point.Originate(n.set.Adjacent(), m, func(msg []byte) { t.forward(f, msg, level2.Management) })
		n.told(f)
		t.spend(1)
	}
}

// flowTo returns the flow of a neighbour's route management, if it can be reached.
func (t *Table) flowTo(n *neighbour) *flow {
	if d := t.destinations[n.set.Adjacent()]; d != nil && len(d.group.via) > 0 {
		return &d.group.flows[0]
	}
	return nil
}

// maxUnknown bounds the unprovisioned destinations whose T8 is remembered, and
// so the rate of TFPs about them.
const maxUnknown = 1024

// respond answers a message that could not be routed (§13.2.2 iii).
func (t *Table) respond(n *neighbour, code msu.PointCode) {
	now := t.point.Clock.Now()
	if n == nil || !n.informed {
		return
	}
	d := t.lookUp(code)
	if d != nil && !d.code.IsNetwork() {
		// T8 is no reason to keep quiet towards one whose turn has yet to come.
		if now >= d.quietUntil || n.owed.has(d.slot) {
			n.owed.set(d.slot, false)
			t.state(n, d, d.code)
		}
		return
	}
	if now >= t.unknownSweep {
		maps.DeleteFunc(t.unknown, func(_ msu.PointCode, until time.Duration) bool { return now >= until })
		t.unknownSweep = now + t.point.Timers[variant.T8]
	}
	if d != nil {
		code = code.Cluster()
	}
	if d == nil && !t.point.AnswerUnknown || now < t.unknown[code] || len(t.unknown) >= maxUnknown {
		return
	}
	if t.unknown[code] = now + t.point.Timers[variant.T8]; d != nil {
		t.state(n, d, code)
	} else {
		t.tell(n, snm.Message{Kind: snm.TFP, Affected: code})
	}
}
