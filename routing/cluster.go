package routing

// Routes to ANSI clusters and networks (T1.111.4 §2.3.3, §13.2A), and to blocks of codes.
//
// The most particular destination wins. When a neighbour says that a member
// stands otherwise than its cluster, the member becomes a destination of its
// own, an exception, until the two agree again.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3/msu"
)

// inherit starts a destination as a part of its cover, sharing its flows.
func (t *Table) inherit(d, cover *destination) {
	d.routes, d.view, d.restricted, d.barred = nil, cover.view, false, nil
	for _, r := range cover.routes {
		copied := &route{via: r.via, cost: r.cost, weight: r.weight}
		t.Announcer.setStanding(d, copied, r.standing)
		copied.lastResort = r.lastResort
		d.routes = append(d.routes, copied)
	}
	t.Flows.join(d, cover.group)
}

// except makes a destination for a member that stands otherwise than its cover. It returns nil if
// there are too many exceptions.
func (t *Table) except(code msu.PointCode) *destination {
	if len(t.exceptions) >= t.self.MaxExceptions {
		t.self.Report(event.Event{Kind: event.ExceptionsFull, Code: code,
			Reason: event.Reason{Detail: "its traffic follows the routes of the wide destination that it is in; raise the network's exceptions"}})
		return nil
	}
	d := t.add(code)
	t.setException(d, true)
	return d
}

// sweepPeriod is how often exceptions are compared with their covers.
const sweepPeriod = 2 * time.Second

// setException marks or unmarks a destination as an exception, and keeps the list of them.
func (t *Table) setException(d *destination, is bool) {
	if d.exception == is {
		return
	}
	d.exception = is
	if !is {
		t.exceptions = slices.DeleteFunc(t.exceptions, func(e *destination) bool { return e == d })
		return
	}
	t.exceptions = append(t.exceptions, d)
	if !t.sweep.Running() {
		t.sweep.Start(sweepPeriod)
	}
}

// followCovers gives the exceptions within a destination its new routes.
func (t *Table) followCovers(wide msu.PointCode) {
	if wide.OpenBits() > 0 {
		for _, d := range t.Destinations.within(wide) {
			if d.exception {
				t.setRoutes(d, nil)
			}
		}
	}
}

// sweepExceptions drops the exceptions whose routes stand as their cover's do, once their flows have
// been brought onto the same links.
func (t *Table) sweepExceptions() {
	for _, d := range slices.Clone(t.exceptions) {
		own, covering := d.group, t.Destinations.cover(d.code).group
		if own.key != covering.key || d.postponed || d.policy != nil || t.Destinations.cover(d.code).postponed {
			continue
		}
		if own != covering && !sameLinks(own, covering) {
			t.Flows.imitate(own, covering)
			continue
		}
		for _, r := range d.routes {
			t.Announcer.setStanding(d, r, allowed)
			t.loops.endLoop(r)
		}
		if d.restriction != nil {
			d.restriction.grace.Stop()
		}
		t.setException(d, false)
		t.Flows.leave(d)
		t.Destinations.remove(d)
	}
	if len(t.exceptions) > 0 {
		t.sweep.Start(sweepPeriod)
	}
}
