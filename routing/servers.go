package routing

// M3UA application servers as routes (RFC 4666 §1.4.2, §4.5).
//
// A server is a neighbour that is always open. Those whose routing keys have the
// same DPC are together one way to it: a flow may be on any of them, and the
// keys choose among them for each message.

import (
	"slices"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

type server struct {
	adaptation.Server
	link *linkset.Link
	// key is nil if the far end is a gateway.
	key *adaptation.Key
}

// AddServer makes a server known.
func (t *Table) AddServer(link *linkset.Link, s adaptation.Server, key *adaptation.Key) {
	t.lastID++
	n := &neighbour{set: link.Set(), id: t.lastID, open: true, server: &server{s, link, key}}
	t.bySet[n.set], t.servers = n, append(t.servers, n.server)
	if key != nil {
		t.keyed[key.DPC] = append(t.keyed[key.DPC], n.server)
		slices.SortStableFunc(t.keyed[key.DPC], func(a, b *server) int { return b.key.Rank() - a.key.Rank() })
	}
}

// RemoveServer forgets a server that is out of service, and the routes through it.
func (t *Table) RemoveServer(set *linkset.Set) {
	n := t.bySet[set]
	isGone := func(s *server) bool { return s == n.server }
	t.servers = slices.DeleteFunc(t.servers, isGone)
	if key := n.server.key; key != nil {
		t.keyed[key.DPC] = slices.DeleteFunc(t.keyed[key.DPC], isGone)
		if len(t.keyed[key.DPC]) == 0 {
			delete(t.keyed, key.DPC)
		}
	}
	t.removeRoutes(n)
}

// ServerFor returns the link, available or not, of the server whose key best
// matches a user part's message, or nil.
func (t *Table) ServerFor(h *variant.Header) *linkset.Link {
	for _, s := range t.keyed[h.DPC] {
		if s.key.Matches(h.SI, h.OPC) {
			return s.link
		}
	}
	return nil
}

// byKey reports whether keys decide where a message for a link really goes.
func byKey(l *linkset.Link, dpc msu.PointCode) bool {
	return l.Set().IsServer() && l.Set().Adjacent() == dpc
}

// staysWithKeys reports whether a flow's move is between servers of its own
// destination, and so moves no message.
func (t *Table) staysWithKeys(f *flow) bool {
	if f.target == nil || !f.link.Set().IsServer() || !byKey(f.target, f.link.Set().Adjacent()) {
		return false
	}
	return f.group.option(t.bySet[f.target.Set()]).direct
}

// Concerned returns the links of the available servers that a TFC or UPU is
// about: those at its destination that talk to the affected point.
func (t *Table) Concerned(m snm.Message) (links []*linkset.Link) {
	for _, s := range t.keyed[m.DPC] {
		if s.link.Available() && (m.Kind == snm.TFC && s.key.From(m.Affected) || m.Kind == snm.UPU && s.key.Matches(m.User, m.Affected)) {
			links = append(links, s.link)
		}
	}
	return links
}

func (v view) report(code msu.PointCode) adaptation.Report {
	r := adaptation.Report{Destination: code}
	if !v.accessible {
		r.Standing = adaptation.Unavailable
	} else if v.restricted {
		r.Standing = adaptation.Restricted
	}
	return r
}

// reportOn gives a cluster the standing of its best member, as clustertransfer.go explains.
func (t *Table) reportOn(code msu.PointCode, own view) adaptation.Report {
	r := own.report(code)
	if code.IsCluster() {
		for _, member := range t.within(code) {
			r.Standing = min(r.Standing, member.report(code).Standing)
		}
	}
	return r
}

// newsOf returns a destination's code, or its cluster's if it can decide how that stands.
func (t *Table) newsOf(d *destination) msu.PointCode {
	cover, cluster := t.cover(d.code), d.code.Cluster()
	isAvailable := func(other *destination) bool { return other != d && other.accessible && !other.restricted }
	if cover == nil || isAvailable(cover) || slices.ContainsFunc(t.within(cluster), isAvailable) {
		return d.code
	}
	return cluster
}

// announce tells servers of a change in a destination, together with the others
// that the same event brings. They are not told that it is reached through
// themselves: M3UA has no preventive DUNA.
func (t *Table) announce(d *destination) {
	if len(t.servers) == 0 {
		return
	}
	t.unannounced = append(t.unannounced, t.newsOf(d))
	if len(t.unannounced) > 1 {
		return
	}
	t.self.Clock.After(0, func() {
		var reports []adaptation.Report
		slices.SortFunc(t.unannounced, msu.WiderFirst)
		for _, code := range slices.Compact(t.unannounced) {
			reports = append(reports, t.Reports(code)...)
		}
		t.unannounced = nil
		for _, s := range t.servers {
			s.Announce(reports)
		}
	})
}

// Reports says how a point, cluster or network stands, and then what is within
// it, as the latest word on a point holds. Of one that is known only by its
// members, it says nothing that would stop their traffic.
func (t *Table) Reports(code msu.PointCode) (reports []adaptation.Report) {
	d, within := t.lookUp(code), t.within(code)
	if d != nil {
		reports = append(reports, t.reportOn(code, d.view))
	} else if len(within) == 0 || t.retired[code] != nil {
		reports = append(reports, view{}.report(code))
	}
	for _, inner := range within {
		reports = append(reports, t.reportOn(inner.code, inner.view))
	}
	return reports
}

// Troubles reports on the destinations that are not simply available, and on
// those within them.
func (t *Table) Troubles() (reports []adaptation.Report) {
	troubled := func(d *destination) bool { return d != nil && (!d.accessible || d.restricted) }
	for code, d := range t.destinations {
		if troubled(d) || troubled(t.cover(code)) {
			reports = append(reports, t.reportOn(code, d.view))
		}
	}
	slices.SortFunc(reports, func(a, b adaptation.Report) int { return msu.WiderFirst(a.Destination, b.Destination) })
	return reports
}

// RoutedVia lists the destinations that have a route through a set, the wider first.
func (t *Table) RoutedVia(set *linkset.Set) (codes []msu.PointCode) {
	for _, g := range t.bySet[set].groups {
		for _, d := range g.members {
			if d.routeVia(t.bySet[set]) != nil {
				codes = append(codes, d.code)
			}
		}
	}
	slices.SortFunc(codes, msu.WiderFirst)
	return codes
}

// HasRoute reports whether a point has a route through a set.
func (t *Table) HasRoute(code msu.PointCode, set *linkset.Set) bool {
	d := t.lookUp(code)
	return d != nil && d.routeVia(t.bySet[set]) != nil
}

// TransferFor returns the message that would state a standing.
func TransferFor(code msu.PointCode, is adaptation.Standing) snm.Message {
	if code.IsCluster() {
		return snm.Message{Kind: clusterTransfers[is], Affected: code}
	}
	return snm.Message{Kind: pointTransfers[is], Affected: code}
}

// sendByKey is transmit for a message to the point that a link's server is a
// part of. That was checked when it was routed, unless its flow was held.
func (t *Table) sendByKey(h *variant.Header, msg []byte, class level2.Class) (why event.Discard, accepted bool) {
	if h.SI == msu.Management {
		m, _ := snm.Decode(t.self.Variant, msg)
		if m.Kind == snm.RCT { // has done its work by arriving
			return 0, true
		}
		for _, l := range t.Concerned(m) {
			why, accepted = l.Send(msg, class)
		}
		if accepted {
			return why, true
		}
	} else if l := t.ServerFor(h); l != nil && l.Available() {
		return l.Send(msg, class)
	}
	t.self.Discard(event.NoUserPart, msg)
	return event.NoUserPart, false
}

// linkFor returns the link that a message for a flow's target will take, or nil
// if no server in service has a key for it.
func (t *Table) linkFor(target *linkset.Link, h *variant.Header) *linkset.Link {
	if !byKey(target, h.DPC) || h.SI == msu.Management {
		return target
	}
	if l := t.ServerFor(h); l != nil && l.Available() {
		return l
	}
	return nil
}
