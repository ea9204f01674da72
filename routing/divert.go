package routing

// The one diversion mechanism behind changeover, changeback, and forced and
// controlled rerouting (Q.704 §5 to §8). They differ only in what releases a
// flow that has to move:
//
//	its link became unavailable      the end of that link's changeover
//	its route was prohibited         nothing: it moves at once
//	a link became available          the changeback acknowledgement, or T3
//	a route was allowed or added     T6
//
// A flow that loses its last route remembers its link for a while, so that the
// same rules keep it in order if another route soon appears.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
)

// change is what led to a reassignment.
type change uint8

const (
	// restored: a link's availability changed.
	restored change = iota
	// restarted: a neighbour's MTP restart began or ended.
	restarted
	// rerouted: a route's state or provisioning changed.
	rerouted
)

// hold is the flows that await one release. A flow that has since left the
// hold is still listed, and is passed over.
type hold struct {
	// provisional marks a hold whose end does not move its flows, but has them steered again.
	provisional bool
	// lapse marks the hold of flows that have no route.
	lapse bool
	// declared is the link that the hold's changeback declaration names.
	declared *linkset.Link
	// management and others are the flows. Those of route management are released first, so that a
	// preventive TFP goes ahead of the traffic that it is about.
	management, others []*flow
}

// forSibling reports whether the hold's declaration names another link of the
// target's set, as when both return at once. Its answer is not the target's.
func (h *hold) forSibling(target *linkset.Link) bool {
	return h.declared != nil && h.declared != target && h.declared.Set() == target.Set()
}

func (h *hold) add(f *flow) {
	switch {
	case f.hold == h:
	case f == f.group.management():
		h.management = append(h.management, f)
	default:
		h.others = append(h.others, f)
	}
	f.hold = h
}

// pass is one reassignment. Its flows that make the same move share a hold.
type pass struct {
	*Flows
	why   change
	holds map[move]*hold
	// lapse is the hold for the flows that the pass leaves with no route.
	lapse *hold
}

func (fl *Flows) newPass(why change) pass {
	fl.activity++
	return pass{Flows: fl, why: why}
}

type move struct{ from, to *linkset.Link }

// steer applies the release rules to a flow whose target has been chosen.
func (p *pass) steer(f *flow) {
	switch {
	case f.link == nil:
		p.resume(f)
	case f.link == f.target || p.staysWithKeys(f):
		p.release(f)
	case f.target == nil:
		p.abandon(f)
	case f.link.ChangingOver():
		p.changeoverHold(f.link).add(f)
	case p.standIn(f) != nil:
		f.depart()
		f.link = p.standIn(f)
		p.reroute(f)
	case !f.link.Available() || p.prohibited(f):
		f.depart()
		p.resume(f)
	case f.hold == nil || f.hold.provisional || f.hold.forSibling(f.target):
		p.holdFor(move{f.link, f.target}).add(f)
	}
}

// standIn returns a link that takes over from a flow's failed one, or nil. That is so where the failure
// has left the linkset with too few links: its route still works, and can be left in good order.
func (fl *Flows) standIn(f *flow) *linkset.Link {
	n := fl.neighbours.bySet[f.link.Set()]
	if n == nil || !n.thin || f.link.Available() || f.target.Set() == n.set || f.group.option(n) == nil || !f.group.option(n).usable() {
		return nil
	}
	return n.links[0]
}

// reroute holds a flow for T6, whatever has led to the pass.
func (p *pass) reroute(f *flow) {
	why := p.why
	p.why = rerouted
	p.holdFor(move{f.link, f.target}).add(f)
	p.why = why
}

// resume releases a flow, unless it is returning to a linkset where another link has yet to send its
// earlier messages. It then changes back from that link.
func (p *pass) resume(f *flow) {
	for d := f.left; d != nil && f.target != nil; d = d.earlier {
		isOther := d.link != f.target && d.link != f.link
		if isOther && d.link.Set() == f.target.Set() && d.link.Available() && !d.link.Cleared(d.mark) {
			f.link = d.link
			p.holdFor(move{f.link, f.target}).add(f)
			return
		}
	}
	p.release(f)
}

// lapseTime is how long a flow with no route remembers its link. It outlasts any message on a failed
// link: T7 to notice, and T2.
const lapseTime = 4 * time.Second

// abandon discards what a flow with no route holds, and has it remember its link for lapseTime.
func (p *pass) abandon(f *flow) {
	if f.hold != nil && f.hold.lapse {
		return
	}
	link := f.link
	f.depart()
	p.release(f)
	if p.lapse == nil {
		h, fl := &hold{provisional: true, lapse: true}, p.Flows
		p.self.Clock.After(lapseTime, func() { fl.endHold(h) })
		p.lapse = h
	}
	p.lapse.add(f)
	f.link = link
}

// prohibited reports whether the route that a flow is on has been prohibited, which calls for forced
// rerouting.
func (p *pass) prohibited(f *flow) bool {
	o := f.group.option(p.neighbours.bySet[f.link.Set()])
	return o != nil && o.standing == prohibited
}

// holdFor returns the hold for a move between two available links. For a new one it starts the
// changeback, time-controlled diversion (T3) or controlled rerouting (T6) that will end it.
func (p *pass) holdFor(m move) *hold {
	if h := p.holds[m]; h != nil {
		return h
	}
	if p.holds == nil {
		p.holds = map[move]*hold{}
	}
	h, fl := &hold{}, p.Flows
	p.holds[m] = h
	done := func() { fl.endHold(h) }
	switch {
	case m.from.Set() == m.to.Set(), p.why == restored && fl.leadsTo(m.from.Set(), m.to.Set()):
		h.declared = m.to
		m.to.Changeback(m.from, done)
	case p.why == rerouted:
		m.from.Drain(variant.T6, done)
	default:
		m.from.Drain(variant.T3, done)
	}
	return h
}

// leadsTo reports whether a declaration sent on one set can reach the point at
// the end of another.
func (fl *Flows) leadsTo(from, to *linkset.Set) bool {
	d := fl.dests.byCode[to.Adjacent()]
	if d == nil || !managed(from) || !managed(to) || from.Ends().Own != to.Ends().Own {
		return false
	}
	o := d.group.option(fl.neighbours.bySet[from])
	return o != nil && o.usable()
}

// changeoverHold returns the hold for the flows that await a link's changeover.
func (fl *Flows) changeoverHold(l *linkset.Link) *hold {
	if fl.changeovers[l] == nil {
		fl.changeovers[l] = &hold{provisional: true}
	}
	return fl.changeovers[l]
}

// ChangedOver releases the flows that awaited a link's changeover.
func (fl *Flows) ChangedOver(l *linkset.Link) {
	if h := fl.changeovers[l]; h != nil {
		delete(fl.changeovers, l)
		fl.endHold(h)
	}
}

// endHold releases a hold's flows or steers them again, and then merges the groups that have settled.
func (fl *Flows) endHold(h *hold) {
	p := fl.newPass(restored)
	var groups []*group
	for _, f := range slices.Concat(h.management, h.others) {
		if f.hold != h {
			continue
		}
		// A link can recover before its changeover ends, or fail while its flows
		// await something else.
		if !h.lapse && (h.provisional || f.link.ChangingOver()) {
			p.steer(f)
		} else {
			p.resume(f)
		}
		if len(groups) == 0 || groups[len(groups)-1] != f.group {
			groups = append(groups, f.group)
		}
	}
	for _, g := range groups {
		fl.merge(g)
	}
}

// imitate moves a group's flows to the links of another's.
func (fl *Flows) imitate(g, model *group) {
	p := fl.newPass(rerouted)
	for sls := range g.flows {
		g.flows[sls].target = model.flows[sls].target
		p.steer(&g.flows[sls])
	}
}

// staysWithKeys reports whether a flow's move is between servers of its own
// destination, and so moves no message.
func (fl *Flows) staysWithKeys(f *flow) bool {
	if f.target == nil {
		return false
	}
	dpc := f.target.Set().Adjacent()
	return byKey(f.target, dpc) && byKey(f.link, dpc) && f.group.option(fl.neighbours.bySet[f.target.Set()]).direct
}
