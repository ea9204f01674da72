package screen

// Who is denied most.

import (
	"cmp"
	"slices"

	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
)

// Caller is the sender of an SCCP message. Its Title may have no digits.
type Caller struct {
	Title sccpmsg.Digits
	OPC   msu.PointCode
}

// Denials are at least those that a caller has had.
type Denials struct {
	Caller
	Count uint64
	// inherited is the weight of the caller whose place it took.
	inherited uint64
}

// Callers keeps every caller that has more than a 64th of the denials, by the space-saving algorithm: a new one
// takes the place of the least, and its weight.
type Callers struct{ all [64]Denials }

func (c *Callers) count(caller Caller) {
	least := &c.all[0]
	for i := range c.all {
		d := &c.all[i]
		if d.Caller == caller {
			d.Count++
			return
		} else if d.Count+d.inherited < least.Count+least.inherited {
			least = d
		}
	}
	*least = Denials{caller, 1, least.Count + least.inherited}
}

// Busiest returns them, the most denied first.
func (c *Callers) Busiest() []Denials {
	all := slices.DeleteFunc(slices.Clone(c.all[:]), func(d Denials) bool { return d.Count == 0 })
	slices.SortStableFunc(all, func(a, b Denials) int { return cmp.Compare(b.Count, a.Count) })
	return all
}
