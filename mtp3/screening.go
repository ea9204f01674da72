package mtp3

// Gateway screening: Q.705 §8.

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/screen"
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
func (p *Point) screenedOut(h variant.Header, msg []byte, from *linkset.Link) bool {
	m := screen.Message{Header: h, Variant: p.self.Variant, Data: msg[p.self.Variant.HeaderLen():]}
	if h.SI == msu.Management {
		if management, err := snm.Decode(p.self.Variant, msg); err == nil {
			m.Management = &management
		}
	}
	if m.Management != nil && p.keepsLinksWorking(m.Management, from.Set()) {
		return false
	}
	o := p.guard.Judge(from.Set().Screen(), &m, p.self.Clock.Now())
	if o.DeniedBy == nil && o.WouldDeny == nil {
		return false
	}
	p.reportDenial(event.WouldBeScreened, o.WouldDeny, o.Verdict, &m, from.Set())
	p.reportDenial(event.Screened, o.DeniedBy, o.Verdict, &m, from.Set())
	if p.self.Denied != nil {
		p.self.Denied(from.Set().Name(), from.SLC(), msg)
	}
	if o.DeniedBy != nil && o.DeniedBy.Action == screen.Return && h.SI == msu.SCCP && p.relay != nil {
		p.relay.Refuse(h, msg, from, o.DeniedBy.Cause)
	}
	return o.DeniedBy != nil
}

// reportDenial takes a rule that may be nil.
func (p *Point) reportDenial(kind event.Kind, rule *screen.Rule, v screen.Verdict, m *screen.Message, from *linkset.Set) {
	if rule == nil || !rule.Newsworthy(p.self.Clock.Now()) {
		return
	}
	format, name := p.self.Notation.Format, fmt.Sprint("rule ", rule.Number)
	if rule.Owner != from.Name() {
		name += " of " + rule.Owner
	}
	detail := fmt.Sprintf("%s: SI %d to %s", name, m.SI, format(m.DPC))
	if m.Management != nil && m.Management.Kind.HasAffected() {
		detail += fmt.Sprintf(", %v about %s", m.Management.Kind, format(m.Management.Affected))
	} else if content := p.guard.Describe(v); content != "" {
		detail += ", " + content
	}
	p.self.Report(event.Event{Kind: kind, Linkset: from.Name(), Code: m.OPC, Reason: event.Reason{Detail: detail}})
}

// Screening returns the verdict on a user part's message and what that goes by, and changes nothing.
func (p *Point) Screening(h variant.Header, data []byte, from *linkset.Set) (screen.Verdict, string) {
	v := p.guard.Find(from.Screen(), &screen.Message{Header: h, Variant: p.self.Variant, Data: data})
	return v, p.guard.Describe(v)
}

// DeniedCallers returns the senders whose SCCP messages have been denied most.
func (p *Point) DeniedCallers() []screen.Denials { return p.guard.Callers.Busiest() }
