package screen

// Limits on rates.

import (
	"time"

	"github.com/stpd/stpd/internal/core/mix"
	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// allowance is the time up to which a rate has been used. It may run a second ahead, which allows a burst.
type allowance time.Duration

func (a *allowance) take(rate int, now time.Duration) bool {
	used := max(time.Duration(*a), now) + time.Second/time.Duration(max(rate, 1))
	if used > now+time.Second {
		return false
	}
	*a = allowance(used)
	return true
}

// allowances has those of callers, each in one of the few places that its hash gives. One that has run
// out is free. A caller that finds none free shares with another, so a flood of titles gains nothing.
type allowances struct {
	// seed is the instant of the first use. It keeps a peer from choosing titles that crowd another's out.
	seed   mix.Hash
	places [1 << 14][4]struct {
		key uint64
		allowance
	}
}

func (g *Guard) allowanceOf(r *Rule, now time.Duration) *allowance {
	if !r.PerCaller {
		return &r.allowance
	} else if g.allowances == nil {
		g.allowances = &allowances{seed: mix.Hash(now)}
	}
	caller := Caller{OPC: g.subject.OPC}
	if g.subject.isSCCP && g.subject.calling != (sccpmsg.Digits{}) {
		caller = Caller{Title: g.subject.calling}
	}
	low, high := caller.Title.Packed()
	key := uint64(g.allowances.seed.AndOctets([]byte(r.Owner)).And(uint64(r.Number)).And(uint64(caller.OPC)).And(low).And(high).And(uint64(caller.Title.Len())))
	places := &g.allowances.places[key%uint64(len(g.allowances.places))]
	least := &places[0]
	for i := range places {
		if places[i].key == key {
			return &places[i].allowance
		} else if places[i].allowance < least.allowance {
			least = &places[i]
		}
	}
	if time.Duration(least.allowance) <= now {
		least.key = key
	}
	return &least.allowance
}
