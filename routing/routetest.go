package routing

// What neighbours say of destinations, and the route set test (Q.704 §13.5).

import (
	"slices"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Handle acts on a transfer message or route set test from the set's adjacent
// point.
func (t *Table) Handle(m snm.Message, from *linkset.Set) {
	transfers, tests := pointTransfers, pointTests
	if m.Affected.IsCluster() {
		transfers, tests = clusterTransfers, clusterTests
	}
	n, d, inner := t.Neighbours.bySet[from], t.Destinations.lookUp(m.Affected), t.Destinations.within(m.Affected)
	believed := slices.Index(tests[:], m.Kind)
	switch {
	case t.self.Is(m.Affected) && believed > 0:
		t.Announcer.tell(n, snm.Message{Kind: snm.TFA, Affected: m.Affected})
	case t.self.Is(m.Affected) || m.Affected == m.OPC:
	case d == nil && len(inner) == 0:
		if standing(believed) == restricted && t.self.Transfers && t.self.AnswerUnknown && n.informed {
			t.Announcer.stateAlone(n, m.Affected) // §13.5.4: TFP in all other cases
		}
		t.self.Ignore(m, t.self.Notation.Format(m.Affected)+" is not provisioned")
	case believed > 0:
		t.Announcer.answerTest(n, m.Affected, standing(believed))
	default:
		said := standing(slices.Index(transfers[:], m.Kind))
		for _, member := range inner {
			if member.code != m.OPC {
				t.learn(member, member.code, n, said)
			}
		}
		t.learn(d, m.Affected, n, said)
	}
}

// answerTest corrects what a neighbour believes of a point or cluster (§13.5.4).
func (an *Announcer) answerTest(n *neighbour, code msu.PointCode, believed standing) {
	is := an.dests.viewOf(code).standingTo(n)
	if code.IsCluster() {
		is = an.clusterStanding(n, code, an.dests.viewOf(code))
	}
	if an.self.Transfers && n.informed && is != believed {
		an.stateAlone(n, code)
	}
}

var standingEvents = [...]event.Kind{event.RouteAllowed, event.RouteRestricted, event.RouteProhibited}

// learn notes how a point or cluster stands through a neighbour, given the
// destination that it is or is within.
func (t *Table) learn(d *destination, code msu.PointCode, n *neighbour, said standing) {
	if d == nil {
		return
	}
	for _, b := range d.branches() {
		t.learn(&b.destination, code, n, said)
	}
	if d.routeVia(n) == nil || d.routeVia(n).standing == said {
		return
	}
	lastResort := said == restricted && d.routeVia(n).standing == prohibited && len(d.via) > 0
	if said == restricted && !t.self.Restriction && !lastResort {
		// Without the option, all that a TFR can say is that the route works.
		said = allowed
		if d.routeVia(n).standing == allowed {
			return
		}
	}
	if d.code != code {
		d = t.except(code)
		if d == nil {
			return
		}
	}
	lastResort = t.keepsThinRoute(d, n, said) || lastResort
	t.Announcer.setStanding(d, d.routeVia(n), said)
	d.routeVia(n).lastResort = lastResort
	if d.trunk == nil || d.trunk.routeVia(n) == nil {
		t.self.Report(event.Event{Kind: standingEvents[said], Code: code, Linkset: n.set.Name()})
	}
	if d.hidden {
		t.regroup(d)
	} else {
		t.regroupInTurn(d)
	}
}

// keepsThinRoute reports whether a route that is being allowed is to leave the traffic on a linkset with
// too few links. Mates that both have too few would hand it to each other for ever, as their preventive
// TFPs cross and then their TFAs. So the one with the lower code keeps it, for T2.
func (t *Table) keepsThinRoute(d *destination, n *neighbour, said standing) bool {
	now := t.self.Clock.Now()
	if said == prohibited && slices.Contains(d.via, n) && slices.ContainsFunc(d.routes, func(r *route) bool { return r.via.thin }) {
		n.crossedUntil = now + 2*t.self.Timers[variant.T2]
	}
	if said != allowed || now >= n.crossedUntil || len(d.via) == 0 || !d.via[0].thin || n.set.Ends().Own > n.set.Adjacent() {
		return false
	}
	// A mate that needs us has by then prohibited its route again.
	t.self.Clock.After(t.self.Timers[variant.T2], func() {
		if r := d.routeVia(n); d.group != nil && r != nil && r.standing == allowed && r.lastResort {
			r.lastResort = false
			t.regroup(d)
			t.listener.Rerouted()
		}
	})
	return true
}

// setStanding sets a route's standing, and starts or stops its route set test (T10) to suit.
func (an *Announcer) setStanding(d *destination, r *route, is standing) {
	r.standing, r.lastResort = is, false
	if r.test != nil {
		r.test.Stop()
		r.test = nil
	}
	if is == allowed {
		return
	}
	test := snm.Message{Kind: pointTests[is], Affected: d.code}
	if d.code.IsCluster() {
		test.Kind = clusterTests[is]
	}
	r.test = an.self.Clock.After(an.self.Timers[variant.T10], func() { an.testInTurn(dueTest{r, r.test, test.Kind, test.Affected}) })
}

// dueTest is a route set test whose timer has expired.
type dueTest struct {
	route    *route
	timer    *timer.Timer
	kind     snm.Kind
	affected msu.PointCode
}

// sendTest sends a route set test that is due and restarts T10, unless the route's standing has
// changed since.
func (an *Announcer) sendTest(due dueTest) {
	if due.route.test == due.timer {
		an.self.Start(due.timer, variant.T10)
		an.ask(due.route.via, snm.Message{Kind: due.kind, Affected: due.affected})
	}
}

// ask sends a route set test, and notes until when it may be answered.
func (an *Announcer) ask(n *neighbour, test snm.Message) {
	n.answerDue = an.self.Clock.Now() + an.self.Timers[variant.T2]
	an.tell(n, test)
}

// Ask tests a route as if it were prohibited, and reports whether there is such a route that is not.
func (an *Announcer) Ask(set *linkset.Set, code msu.PointCode) bool {
	n, d, kind := an.neighbours.bySet[set], an.dests.lookUp(code), snm.RST
	if d == nil || d.routeVia(n) == nil || d.routeVia(n).standing == prohibited || code == set.Adjacent() {
		return false
	} else if code.IsCluster() {
		kind = snm.RCP
	}
	an.ask(n, snm.Message{Kind: kind, Affected: code})
	return true
}

// AwaitsAnswer reports whether the set's adjacent point has just been sent a route set test.
func (an *Announcer) AwaitsAnswer(set *linkset.Set) bool {
	return an.self.Clock.Now() < an.neighbours.bySet[set].answerDue
}

// TestRoutes brings forward the tests of the routes through a neighbour. One that has
// restarted unnoticed has not said which of them it now allows, as it takes that as read.
func (an *Announcer) TestRoutes(set *linkset.Set) {
	n := an.neighbours.bySet[set]
	for _, d := range n.destinations() {
		if r := d.routeVia(n); r != nil && r.test != nil && r.test.Running() {
			r.test.Start(0)
		}
	}
}
