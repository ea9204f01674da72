package routing

// When a destination is restricted: Q.704 §13.4.2, an option outside ANSI.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/timer"
	"github.com/stpd/stpd/internal/variant"
)

// restriction exists while a destination's normal routes are failed or
// restricted.
type restriction struct {
	// grace is T11, which keeps a short failure from disturbing neighbours.
	grace *timer.Timer
	// After remindAt, each neighbour that still sends is told once more.
	remindAt time.Duration
	reminded []*neighbour
}

func (t *Table) reviewRestriction(d *destination) {
	was, onRestricted, onAlternative := d.restricted, false, len(d.routes) > 0
	if t.point.Restriction && t.point.Transfers && len(d.via) > 0 {
		used := d.group.option(d.via[0])
		onRestricted = used.standing == restricted
		onAlternative = slices.ContainsFunc(d.group.options, func(o option) bool { return o.cost < used.cost })
	}
	if !t.point.Restriction || !t.point.Transfers || !onRestricted && !onAlternative {
		if d.restriction != nil {
			d.restriction.grace.Stop()
		}
		d.restriction, d.restricted = nil, false
		return
	}
	if d.restriction == nil {
		d.restriction = &restriction{grace: t.point.Clock.After(t.point.Timers[variant.T11], func() { t.review(d) })}
	}
	d.restricted = d.accessible && (onRestricted || !d.restriction.grace.Running())
	if d.restricted && !was {
		d.restriction.remindAt, d.restriction.reminded = t.point.Clock.Now()+t.point.Timers[variant.ResponseTFR], nil
	}
}

// remind repeats a TFR, in case the first was lost (T1.111.4 §13.4.2).
func (t *Table) remind(n *neighbour, d *destination) {
	r := d.restriction
	if t.point.Has(variant.ResponseTFR) && t.point.Clock.Now() >= r.remindAt && n != nil && n.informed && !slices.Contains(r.reminded, n) {
		r.reminded = append(r.reminded, n)
		t.state(n, d, d.code)
	}
}
