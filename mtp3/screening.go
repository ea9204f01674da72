package mtp3

// Gateway screening: Q.705 §8.

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// keepsLinksWorking reports whether a management message is one that no rule may deny, as that would
// break a changeover or a restart. A changeover can go through a third point, which may be the
// neighbour or us.
func (p *Point) keepsLinksWorking(m *snm.Message, from *linkset.Set) bool {
	switch {
	case m.Kind.HasAffected() || from.IsServer() || !p.leadsTo(from, m.OPC):
		return false
	case p.self.Is(m.DPC):
		return p.linksetWith(p.endsOf(m)) != nil
	default:
		return m.Kind.AboutLink() && p.table.Neighbours.Adjacent(m.DPC)
	}
}

// screenedOut applies a linkset's rules, and reports whether the message is to be discarded.
func (p *Point) screenedOut(h variant.Header, msg []byte, from *linkset.Set) bool {
	var management *snm.Message
	if h.SI == msu.Management {
		if m, err := snm.Decode(p.self.Variant, msg); err == nil {
			management = &m
		}
	}
	if management != nil && p.keepsLinksWorking(management, from) {
		return false
	}
	list := from.Screen()
	rule := list.Match(h, management)
	if rule == nil {
		return false
	}
	rule.Matched++
	if rule.Deny && rule.Newsworthy(p.self.Clock.Now()) {
		kind, format := event.Screened, p.self.Notation.Format
		if list.LogOnly {
			kind = event.WouldBeScreened
		}
		detail := fmt.Sprintf("rule %d: SI %d to %s", rule.Number, h.SI, format(h.DPC))
		if management != nil && management.Kind.HasAffected() {
			detail += fmt.Sprintf(", %v about %s", management.Kind, format(management.Affected))
		}
		p.self.Report(event.Event{Kind: kind, Linkset: from.Name(), Code: h.OPC, Reason: event.Reason{Detail: detail}})
	}
	return list.Discards(rule)
}
