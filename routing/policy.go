package routing

// Policy routes, which depend on a message's origin, incoming linkset or service.
//
// The routes that have the same conditions are a branch: a hidden destination with flows of its
// own. Behind its routes, at a higher cost, it has those of its trunk. So a branch falls back on
// the ordinary routes, and returns from them, by the same diversions as any destination.
//
// Neighbours are told only how the trunk stands.

import (
	"cmp"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// PolicyNumber is a policy route's place among its destination's, from 1.
type PolicyNumber uint16

// Policy is the routes for the messages that meet some conditions. An empty condition is always met.
type Policy struct {
	Origins screen.Codes
	// Incoming has the names of linksets.
	Incoming []string
	Services adaptation.Services
	Routes   []Route
}

func (p *Policy) sameConditions(other *Policy) bool {
	return slices.Equal(p.Origins, other.Origins) && slices.Equal(p.Incoming, other.Incoming) && p.Services == other.Services
}

type branch struct {
	destination
	conditions Policy
}

// policy is the state of a destination that has policy routes.
type policy struct {
	branches []*branch
	// taken has the branch that each kind of message last took, where that depended on its incoming
	// linkset. A retrieved message does not show which that was. When it is full it becomes takenBefore.
	taken, takenBefore map[messageKind]*branch

	// While changing is set, the branches are about to become those wanted, and traffic is waiting.
	changing      bool
	wanted        []Policy
	waiting       []waitingMessage
	waitingOctets int
}

type messageKind struct {
	origin msu.PointCode
	sls    msu.SLS
	si     msu.SI
}

// maxTaken bounds the kinds that a peer can make a destination remember.
const maxTaken = 1 << 14

type waitingMessage struct {
	msg   []byte
	from  *linkset.Set
	class level2.Class
}

func (d *destination) branches() []*branch {
	if d.policy == nil {
		return nil
	}
	return d.policy.branches
}

// fallbackCost is more than any route's cost.
const fallbackCost = 100

// withFallbacks returns a branch's routes, and then those of its trunk through other neighbours.
func (d *destination) withFallbacks() []*route {
	routes := slices.Clone(d.routes)
	for _, r := range d.trunk.routes {
		if d.routeVia(r.via) == nil {
			fallback := *r
			fallback.cost += fallbackCost
			routes = append(routes, &fallback)
		}
	}
	return routes
}

// branchFor returns the first branch whose conditions a message meets, or nil.
func (d *destination) branchFor(h *variant.Header, from *linkset.Set) *branch {
	for _, b := range d.branches() {
		c := &b.conditions
		if c.Origins.Has(h.OPC) && c.Services.Has(h.SI) && (c.Incoming == nil || from != nil && slices.Contains(c.Incoming, from.Name())) {
			return b
		}
	}
	return nil
}

// takenBy returns the branch, or else the trunk, that a retrieved message has taken.
func (d *destination) takenBy(h *variant.Header) *destination {
	kind := messageKind{h.OPC, h.SLS, h.SI}
	b := cmp.Or(d.policy.taken[kind], d.policy.takenBefore[kind])
	if b == nil && h.SI != msu.Management {
		b = d.branchFor(h, nil)
	}
	if b == nil {
		return d
	}
	return &b.destination
}

// sendByPolicy routes a user part's message, unless it is one for the ordinary routes.
func (t *Table) sendByPolicy(d *destination, h *variant.Header, msg []byte, from *linkset.Set, class level2.Class) (o Outcome, taken bool) {
	if d.policy.changing {
		return t.await(d.policy, waitingMessage{msg, from, class}), true
	}
	b := d.branchFor(h, from)
	var f *flow
	var target *linkset.Link
	o.Why = event.Inaccessible
	if b != nil && b.accessible {
		f, target, o.Why = t.choose(b.group, nil, h, msg, from)
		if b.group.narrow {
			variant.SetSLS(msg, h.SLS)
		}
	}
	d.policy.note(h, b)
	t.Flows.activity++
	switch {
	case b == nil || o.Why == event.Inaccessible && !d.accessible: // the trunk answers it
		return o, false
	case target == nil:
		t.discard(o.Why, msg, from)
	case class == level2.Traffic && target.Congested():
		o = t.sendCongested(f, target, h, msg)
	default:
		o.Why, o.Accepted = t.Flows.forward(f, h, msg, class)
	}
	d.counters.count(o, len(msg))
	return o, true
}

// note records the branch, which may be nil, that a message takes.
func (p *policy) note(h *variant.Header, b *branch) {
	if b != nil && b.conditions.Incoming == nil {
		b = nil
	}
	switch kind := (messageKind{h.OPC, h.SLS, h.SI}); {
	case b == nil:
		delete(p.taken, kind)
		delete(p.takenBefore, kind)
	case p.taken[kind] == b:
	case len(p.taken) >= maxTaken || p.taken == nil:
		p.taken, p.takenBefore = map[messageKind]*branch{kind: b}, p.taken
	default:
		p.taken[kind] = b
	}
}

// await keeps a message until its destination's branches have changed.
func (t *Table) await(p *policy, w waitingMessage) Outcome {
	const overhead = 64
	if t.Flows.heldOctets >= maxHeldOctets {
		t.discard(event.HoldFull, w.msg, w.from)
		return Outcome{Why: event.HoldFull}
	}
	w.msg, w.class = slices.Clone(w.msg), max(w.class, level2.Diverted)
	p.waiting = append(p.waiting, w)
	p.waitingOctets += len(w.msg) + overhead
	t.Flows.heldOctets += len(w.msg) + overhead
	return Outcome{Accepted: true}
}

// SetPolicies replaces the policies of a point that has ordinary routes. The first that a message meets
// is its own. New conditions move messages between flows, so all of the point's traffic is then held, as
// in controlled rerouting (Q.704 §8.2).
func (t *Table) SetPolicies(code msu.PointCode, wanted []Policy) {
	d := t.Destinations.byCode[code]
	if d == nil || d.policy == nil && wanted == nil {
		return
	} else if d.policy == nil {
		d.policy = &policy{}
		d.updateShortcut()
	}
	d.policy.wanted = wanted
	switch {
	case d.policy.changing:
	case d.counters.Messages == 0 && t.Destinations.cover(code) == nil, // nothing has gone to it
		slices.EqualFunc(d.policy.branches, wanted, func(b *branch, p Policy) bool { return b.conditions.sameConditions(&p) }):
		t.enact(d)
	default:
		d.policy.changing = true
		t.whenSettled(d, d.policy, t.drainBranches)
	}
}

// linksOf lists the links that the flows of a destination and its branches are on, and reports
// whether all of those flows are at rest.
func linksOf(d *destination) (links []*linkset.Link, settled bool) {
	groups := []*group{d.group}
	for _, b := range d.branches() {
		groups = append(groups, b.group)
	}
	for _, g := range groups {
		for _, f := range g.traffic() {
			if f.hold != nil && f.target != nil {
				return nil, false
			} else if f.link != nil && !slices.Contains(links, f.link) {
				links = append(links, f.link)
			}
		}
	}
	return links, true
}

// settlingPoll is how often a change of policy looks whether the flows are at rest.
const settlingPoll = 20 * time.Millisecond

// whenSettled calls next once none of a destination's flows is being diverted, unless its policy p has gone.
func (t *Table) whenSettled(d *destination, p *policy, next func(*destination)) {
	if d.policy != p {
		return
	} else if _, settled := linksOf(d); settled {
		next(d)
		return
	}
	t.self.Clock.After(settlingPoll, func() { t.whenSettled(d, p, next) })
}

// drainBranches enacts the wanted policies once what has been sent has had T6 to arrive.
func (t *Table) drainBranches(d *destination) {
	links, _ := linksOf(d)
	p, left := d.policy, len(links)+1
	drained := func() {
		left--
		if left == 0 {
			t.whenSettled(d, p, t.enact)
		}
	}
	for _, l := range links {
		l.Drain(variant.T6, drained)
	}
	drained()
}

// enact makes the branches those that are wanted, and routes what has waited for that.
func (t *Table) enact(d *destination) {
	p, old := d.policy, d.policy.branches
	p.branches = nil
	for _, wanted := range p.wanted {
		b := &branch{destination{code: d.code, hidden: true, trunk: d}, wanted}
		if at := slices.IndexFunc(old, func(b *branch) bool { return b.conditions.sameConditions(&wanted) }); at >= 0 {
			b = old[at]
			old = slices.Delete(old, at, at+1)
		}
		t.setRoutes(&b.destination, slices.DeleteFunc(wanted.Routes, func(r Route) bool { return t.Neighbours.bySet[r.Set] == nil }))
		p.branches = append(p.branches, b)
	}
	for _, b := range old {
		t.dropHidden(&b.destination)
		p.taken, p.takenBefore = nil, nil
	}
	waiting := p.waiting
	t.Flows.heldOctets -= p.waitingOctets
	p.changing, p.wanted, p.waiting, p.waitingOctets = false, nil, nil, 0
	if p.branches == nil {
		d.policy = nil
		d.updateShortcut()
	}
	for _, w := range waiting {
		h, _ := t.self.Variant.Header(w.msg)
		t.Send(&h, w.msg, w.from, w.class)
	}
}
