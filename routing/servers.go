package routing

// M3UA application servers as routes (RFC 4666 §1.4.2, §4.5).
//
// A server is a neighbour that is always open. It differs from a linkset in two ways, which
// managed and byKey decide. It has none of MTP's network management. And the servers whose
// routing keys have the same DPC are together one way to it: a flow may be on any of them,
// and the keys choose among them for each message.

import (
	"slices"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// managed reports whether MTP's network management messages can cross a set.
func managed(set *linkset.Set) bool { return !set.IsServer() }

// Servers has the application servers, and their routing keys.
type Servers struct {
	self  *own.Context
	dests *Directory

	all []*serverWay
	// keyed lists the servers at each point code, the most particular first.
	keyed map[msu.PointCode][]*serverWay
	// unannounced has the destinations that have changed since the servers were last told.
	unannounced []msu.PointCode
}

// serverWay is the way to one application server.
type serverWay struct {
	adaptation.Server
	link *linkset.Link
	// key is the server's routing key, or nil if the far end is a gateway.
	key *adaptation.Key
}

func (srv *Servers) add(s *serverWay) {
	srv.all = append(srv.all, s)
	if s.key != nil {
		srv.keyed[s.key.DPC] = append(srv.keyed[s.key.DPC], s)
		slices.SortStableFunc(srv.keyed[s.key.DPC], func(a, b *serverWay) int { return b.key.Rank() - a.key.Rank() })
	}
}

func (srv *Servers) remove(gone *serverWay) {
	isGone := func(s *serverWay) bool { return s == gone }
	srv.all = slices.DeleteFunc(srv.all, isGone)
	if gone.key == nil {
		return
	}
	srv.keyed[gone.key.DPC] = slices.DeleteFunc(srv.keyed[gone.key.DPC], isGone)
	if len(srv.keyed[gone.key.DPC]) == 0 {
		delete(srv.keyed, gone.key.DPC)
	}
}

// For returns the link, available or not, of the server whose key best
// matches a user part's message, or nil.
func (srv *Servers) For(h *variant.Header, msg []byte) *linkset.Link {
	for _, s := range srv.keyed[srv.self.Primary(h.DPC)] {
		if !s.key.OnlyRelayed && s.key.Matches(h.SI, h.OPC) && (len(s.key.Circuits) == 0 || srv.takesCircuit(s.key, h, msg)) {
			return s.link
		}
	}
	return nil
}

// AnyOwnTakes reports whether an available server at this point's code has a key for a service.
func (srv *Servers) AnyOwnTakes(si msu.SI) bool {
	return slices.ContainsFunc(srv.keyed[srv.self.Code], func(s *serverWay) bool { return !s.key.OnlyRelayed && s.key.Services.Has(si) && s.link.Available() })
}

func (srv *Servers) takesCircuit(key *adaptation.Key, h *variant.Header, msg []byte) bool {
	cic, has := srv.self.Variant.Circuit(h, msg)
	return has && key.TakesAnyOf(adaptation.Circuits{First: cic, Last: cic})
}

// byKey reports whether keys decide where a message for a link really goes.
func byKey(l *linkset.Link, dpc msu.PointCode) bool {
	return l.Set().IsServer() && l.Set().Adjacent() == dpc
}

// Concerned returns the links of the available servers that a TFC or UPU is
// about: those at its destination that talk to the affected point.
func (srv *Servers) Concerned(m snm.Message) (links []*linkset.Link) {
	for _, s := range srv.keyed[srv.self.Primary(m.DPC)] {
		if s.link.Available() && (m.Kind == snm.TFC && s.key.From(m.Affected) || m.Kind == snm.UPU && s.key.Matches(m.User, m.Affected)) {
			links = append(links, s.link)
		}
	}
	return links
}

// reportOn says how a point or cluster stands, given the view of its own routes. A cluster
// stands as its best member does, as clustertransfer.go explains.
func (srv *Servers) reportOn(code msu.PointCode, v view) adaptation.Report {
	is := v.standing()
	if code.IsCluster() {
		is = min(is, srv.dests.bestMember(code, code, view.standing))
	}
	return adaptation.Report{Destination: code, Standing: adaptation.Standing(is)}
}

// newsOf returns a destination's code, or its cluster's if it can decide how that stands.
func (srv *Servers) newsOf(d *destination) msu.PointCode {
	cover, cluster := srv.dests.cover(d.code), d.code.Cluster()
	if cover == nil || !srv.self.Variant.Clusters || d.code.IsBlock() || cover.standing() == allowed || srv.dests.bestMember(cluster, d.code, view.standing) == allowed {
		return d.code
	}
	return cluster
}

// announce tells servers of a change in a destination, together with the others
// that the same event brings.
func (srv *Servers) announce(d *destination) {
	if len(srv.all) == 0 {
		return
	}
	srv.unannounced = append(srv.unannounced, srv.newsOf(d))
	if len(srv.unannounced) > 1 {
		return
	}
	srv.self.Clock.After(0, func() {
		var reports []adaptation.Report
		slices.SortFunc(srv.unannounced, msu.WiderFirst)
		for _, code := range slices.Compact(srv.unannounced) {
			reports = append(reports, srv.Reports(code)...)
		}
		srv.unannounced = nil
		for _, s := range srv.all {
			s.Announce(reports)
		}
	})
}

// redirect tells the servers that exchange states with us that a destination has come to be reached
// through them, or no longer is. It does so at once, ahead of the traffic, as with a preventive TFP.
func (srv *Servers) redirect(d *destination, before view) {
	for _, some := range [...][]*neighbour{d.via, before.via} {
		for _, n := range some {
			if n.server != nil && n.server.Mutual() && slices.Contains(d.via, n) != slices.Contains(before.via, n) {
				n.server.Announce(srv.Reports(d.code))
			}
		}
	}
}

// Reports says how a point, cluster or network stands, and then what is within
// it, as the latest word on a point holds. Of one that is known only by its
// members, it says nothing that would stop their traffic.
func (srv *Servers) Reports(code msu.PointCode) (reports []adaptation.Report) {
	d, within := srv.dests.lookUp(code), srv.dests.within(code)
	if d != nil {
		reports = append(reports, srv.reportOn(code, d.view))
	} else if len(within) == 0 || srv.dests.retired[code] != nil {
		reports = append(reports, adaptation.Report{Destination: code, Standing: adaptation.Unavailable})
	}
	for _, inner := range within {
		reports = append(reports, srv.reportOn(inner.code, inner.view))
	}
	return append(reports, srv.ownWithin(code)...)
}

// ownWithin reports that those of this point's codes that are in a block are available, however that stands.
func (srv *Servers) ownWithin(wide msu.PointCode) (reports []adaptation.Report) {
	if !wide.IsBlock() {
		return nil
	}
	for _, own := range srv.self.Codes() {
		if wide.Covers(own) {
			reports = append(reports, adaptation.Report{Destination: own})
		}
	}
	return reports
}

// Troubles reports on the destinations that are not simply available, and on
// those within them.
func (srv *Servers) Troubles() (reports []adaptation.Report) {
	troubled := func(d *destination) bool { return d != nil && d.standing() != allowed }
	for code, d := range srv.dests.byCode {
		if troubled(d) || troubled(srv.dests.cover(code)) {
			reports = append(append(reports, srv.reportOn(code, d.view)), srv.ownWithin(code)...)
		}
	}
	slices.SortFunc(reports, func(a, b adaptation.Report) int { return msu.WiderFirst(a.Destination, b.Destination) })
	return reports
}

// TransferFor returns the message that would state a standing.
func TransferFor(code msu.PointCode, is adaptation.Standing) snm.Message {
	if code.IsCluster() {
		return snm.Message{Kind: clusterTransfers[is], Affected: code}
	}
	return snm.Message{Kind: pointTransfers[is], Affected: code}
}

// sendByKey gives a message to the server whose key it matches, or a TFC or UPU to all that it
// concerns. Routing has found such a server in service, but that may have changed if the flow was
// held.
func (srv *Servers) sendByKey(h *variant.Header, msg []byte, class level2.Class) (why event.Discard, accepted bool) {
	if h.SI == msu.Management {
		m, _ := snm.Decode(srv.self.Variant, msg)
		if m.Kind == snm.RCT { // has done its work by arriving
			return 0, true
		}
		for _, l := range srv.Concerned(m) {
			why, accepted = l.Send(msg, class)
		}
		if accepted {
			return why, true
		}
	} else if l := srv.choose(nil, h, msg); l != nil {
		return l.Send(msg, class)
	}
	srv.self.Discard(event.NoUserPart, msg)
	return event.NoUserPart, false
}

// choose returns the link that the keys give a message, or nil if no server in service has a
// key for it. Management keeps its flow's target.
func (srv *Servers) choose(target *linkset.Link, h *variant.Header, msg []byte) *linkset.Link {
	if h.SI == msu.Management {
		return target
	}
	if l := srv.For(h, msg); l != nil && l.Available() {
		return l
	}
	return nil
}
