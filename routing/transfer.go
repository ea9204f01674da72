package routing

// Telling neighbours how destinations stand: transfer prohibited, restricted
// and allowed (Q.704 §13.2 to §13.4), for single points and for clusters.
//
// One rule covers the broadcast and the preventive cases: to a neighbour, a
// destination is prohibited if it is inaccessible or is routed through that
// neighbour. Neighbours are told whenever that changes.

import (
	"slices"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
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
	// barred are the neighbours that bring its messages round again.
	barred []*neighbour
}

func (v view) uses(n *neighbour) bool {
	return v.accessible && slices.ContainsFunc(v.via, func(via *neighbour) bool { return leadsBack(n.set, via.set) })
}

func (v view) standingTo(n *neighbour) standing {
	switch {
	case !v.accessible || v.uses(n) || slices.Contains(v.barred, n):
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
	d.via, d.barred = d.group.via, d.barredByLoops()
	d.accessible = len(d.via) > 0 && (adjacent == nil || adjacent.open)
	t.reviewRestriction(d)
	t.reviewLastResort(d)
	d.updateShortcut()
	t.impaired.set(d.slot, !d.accessible || d.restricted || d.barred != nil)
	redirected := !slices.Equal(d.via, before.via)
	if redirected && adjacent != nil {
		t.listener.RoutesChanged(adjacent.set)
	}
	if redirected && len(d.via) > 0 && len(before.via) > 0 {
		d.counters.Reroutings++
	}
	if d.accessible != before.accessible {
		d.inaccessible.Set(!d.accessible, t.self.Clock.Now())
		t.reportAccess(d)
	}
	if d.accessible != before.accessible || d.restricted != before.restricted {
		t.announce(d)
	}
	switch {
	case !t.self.Transfers:
	case d.accessible != before.accessible, d.restricted != before.restricted, !slices.Equal(d.barred, before.barred):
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
	t.self.Report(event.Event{Kind: kind, Code: d.code})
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
		changed := d.standingTo(n) != before.standingTo(n) || d.uses(n) && !before.uses(n)
		if n.informed && changed && !t.membersMask(n, d, before) {
			t.stateInTurn(n, d)
		}
	}
}

// state tells a neighbour how a destination stands, or one that has been deleted.
func (t *Table) state(n *neighbour, code msu.PointCode) {
	switch {
	case code.IsNetwork():
		t.stateNetwork(n, code)
	case code.IsCluster():
		t.stateCluster(n, code)
	case t.decidesCluster(n, code):
		if t.stateCluster(n, code.Cluster()) == t.viewOf(code).standingTo(n) {
			t.statePoint(n, code) // for a neighbour that keeps members apart
		}
	default:
		t.statePoint(n, code)
	}
}

// viewOf returns that of the destination that a point or cluster is, or is within.
func (t *Table) viewOf(code msu.PointCode) view {
	if d := t.lookUp(code); d != nil {
		return d.view
	}
	return view{}
}

// statePoint does not tell a neighbour about itself (§13.3.2, §13.4.2), except for the
// TFA of Q.782 test 9.1.1.
func (t *Table) statePoint(n *neighbour, code msu.PointCode) {
	is := t.viewOf(code).standingTo(n)
	if code != n.set.Adjacent() || is == allowed && t.self.Edition == variant.Edition1993 {
		t.tell(n, snm.Message{Kind: pointTransfers[is], Affected: code})
		t.startT8(code, is)
	}
}

// startT8 follows a preventive TFP too, as Q.782 test 9.1.1 asks.
func (t *Table) startT8(code msu.PointCode, said standing) {
	if d := t.destinations[code]; d != nil && said == prohibited {
		d.quietUntil = t.self.Clock.Now() + t.self.Timers[variant.T8]
	}
}

// Inform tells a neighbour of every destination that is not allowed to it, and
// of changes from then on (§9.2.2, §9.3.2). If no restart has made it forget our earlier
// TFPs, it is also told which of those no longer hold.
func (t *Table) Inform(set *linkset.Set, remembers bool) {
	n := t.bySet[set]
	t.shareNews() // what came before is not for this one
	n.informed = true
	if !t.self.Transfers {
		return
	}
	for _, code := range n.refused {
		if t.viewOf(code).standingTo(n) != prohibited {
			t.stateAlone(n, code)
		}
	}
	for _, code := range n.believed {
		if d := t.destinations[code]; d != nil && remembers {
			n.owed.set(d.slot, true)
		}
	}
	n.refused, n.believed = nil, nil
	t.oweImpaired(n)
	n.next = 0
	t.pay(n)
}

// oweImpaired adds to a neighbour's arrears all that is not allowed to it.
func (t *Table) oweImpaired(n *neighbour) {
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
}

// prohibitedTo lists the first of what a neighbour may believe to be prohibited. Route
// set tests have to recover the rest.
func (t *Table) prohibitedTo(n *neighbour) (codes []msu.PointCode) {
	t.oweImpaired(n)
	for at := n.owed.first(0); at != 0 && len(codes) < maxUnknown; at = n.owed.first(at + 1) {
		codes = append(codes, t.codes[at])
	}
	return codes
}

// Informed reports whether Inform has been called since the neighbour was last closed.
func (t *Table) Informed(set *linkset.Set) bool { return t.bySet[set].informed }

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
		t.self.Originate(n.set.Adjacent(), m, func(msg []byte) { t.forward(f, msg, level2.Management) })
		n.told(f)
		t.spend(1)
	}
}

// told reads a message, if it is one that tell has sent.
func (t *Table) told(msg []byte) (snm.Message, bool) {
	if h, ok := t.self.Variant.Header(msg); !ok || h.SI != msu.Management || h.OPC != t.self.Code {
		return snm.Message{}, false
	}
	m, err := snm.Decode(t.self.Variant, msg)
	return m, err == nil && (m.Kind.AboutRoute() || m.Kind == snm.TRA || m.Kind == snm.TRW)
}

// flowTo returns the flow of a neighbour's route management, if it can be reached.
func (t *Table) flowTo(n *neighbour) *flow {
	if d := t.destinations[n.set.Adjacent()]; d != nil && d.group.management().target != nil {
		return d.group.management()
	}
	return nil
}
