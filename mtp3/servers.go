package mtp3

// The nodal interworking function between M3UA's application servers and the
// rest of the point (RFC 4666 §1.4.3).

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// interworking receives the calls of one application server, as its adaptation.Routes, and of its
// link, as its linkset.Owner.
type interworking struct {
	callbacks
	far  adaptation.Server
	link *linkset.Link
	// answered holds the destinations that have drawn a DUNA since answeredAt.
	answered   map[msu.PointCode]bool
	answeredAt time.Duration
}

// AddServer adds an application server, and returns the link that stands for
// it. key is nil if the far end is a gateway. Routes through it are for the
// caller to set, the one to the key's DPC included.
func (p *Point) AddServer(name string, far adaptation.Server, key *adaptation.Key) *linkset.Link {
	s, serves := &interworking{callbacks: callbacks{p}, far: far, answered: map[msu.PointCode]bool{}}, p.self.Code
	if key != nil {
		serves = key.DPC
	}
	s.link = linkset.NewServer(p.self, s, name, serves, far)
	p.table.AddServer(s.link, far, key)
	p.servers[s.link.Set()] = s
	far.Consult(s)
	return s.link
}

// RemoveServer removes a server that is out of service, with the routes through it.
func (p *Point) RemoveServer(set *linkset.Set) {
	delete(p.servers, set)
	p.table.RemoveServer(set)
	p.settle()
}

// Changed passes a change in the server's state to routing. What a gateway has said is forgotten once
// it is lost, as after a restart.
func (s *interworking) Changed(set *linkset.Set) {
	s.table.LinksChanged(set)
	if !set.Available() {
		s.table.Forget(set)
	}
	s.usersChanged()
	s.settle()
}

// Retrieved reroutes a message that a failed server did not send. While the message's point is still
// served here, it has no other way and is discarded.
func (s *interworking) Retrieved(from *linkset.Link, msg []byte) {
	h, _ := s.self.Variant.Header(msg)
	if s.self.Is(h.DPC) || s.table.Forecast(h, msg, nil).Why == event.NoUserPart {
		from.Discard(event.NoUserPart, msg)
	} else {
		s.table.Flows.Retrieved(from, msg)
	}
}

// admits reports whether screening allows a message of M3UA's network management, as the MTP message m
// that it stands for. It fills in m's label.
func (s *interworking) admits(m *snm.Message, to msu.PointCode) bool {
	m.NI, m.Priority, m.OPC, m.DPC = s.self.NI, s.self.TopPriority(), s.link.Set().Adjacent(), to
	if !s.link.Set().Screen().InUse() {
		return true
	}
	msg := m.Encode(s.self.Variant)
	if s.screenedOut(variant.Header{NI: m.NI, OPC: m.OPC, DPC: m.DPC}, msg, s.link) {
		s.link.Discard(event.ScreenedOut, msg)
		return false
	}
	return true
}

// maxAnswered bounds the DUNAs that a server's traffic can draw in each T8.
const maxAnswered = 1024

// respondToServer answers with DUNA a server's message that had no route (RFC 4666 §3.4.1).
func (p *Point) respondToServer(from *linkset.Set, code msu.PointCode, why event.Discard) {
	s := p.servers[from]
	if s == nil || why != event.NoRoute && why != event.Inaccessible {
		return
	}
	if now := s.self.Clock.Now(); now >= s.answeredAt+s.self.Timers[variant.T8] {
		s.answeredAt = now
		clear(s.answered)
	}
	if !s.answered[code] && len(s.answered) < maxAnswered {
		s.answered[code] = true
		s.far.Announce([]adaptation.Report{{Destination: code, Standing: adaptation.Unavailable}})
	}
}

// answer sends a TFC or UPU about a message to its originator. If that is a
// server, its own way back is surer than a route to the OPC.
func (p *Point) answer(cause variant.Header, from *linkset.Set, m snm.Message, class level2.Class) {
	if from.IsServer() && from.Available() && (p.self.Is(cause.OPC) || from.Adjacent() == cause.OPC) {
		p.self.Originate(p.self.Code, cause.OPC, m, func(msg []byte) { from.First((*linkset.Link).Available).Send(msg, class) })
	} else {
		p.sendTo(cause.OPC, m, class)
	}
}

// ownServerFor returns the link of the server in service that has the key of a message for this
// point, or nil.
func (p *Point) ownServerFor(h *variant.Header, msg []byte) *linkset.Link {
	if l := p.table.Servers.For(h, msg); l != nil && l.Available() && isUserSI(h.SI) {
		return l
	}
	return nil
}

// toOwnServer gives a message for this point to the server that has its key, and
// reports whether there is one in service.
func (p *Point) toOwnServer(h variant.Header, msg []byte, from *linkset.Link) bool {
	to := p.ownServerFor(&h, msg)
	switch to {
	case nil:
		return false
	case from:
		from.Discard(event.Loop, msg)
		return true
	}
	if o := sendToServer(to, min(h.Priority, p.self.TopPriority()), msg); o.Congestion > 0 {
		p.sendTFC(h, from.Set(), o.Congestion)
	}
	return true
}

// tellOwnServers passes on a TFC or UPU for this point, and reports whether any
// server was concerned.
func (p *Point) tellOwnServers(m snm.Message) bool {
	links := p.table.Servers.Concerned(m)
	for _, l := range links {
		l.Send(m.Encode(p.self.Variant), level2.Management)
	}
	return len(links) > 0
}

// destinationOf returns the point, cluster, network or known block that a range is exactly.
func (p *Point) destinationOf(r adaptation.Range) (msu.PointCode, bool) {
	switch clusters := p.self.Variant.Clusters; {
	case clusters && r.Mask == adaptation.ClusterMask:
		return r.Code.Cluster(), true
	case clusters && r.Mask == adaptation.NetworkMask:
		return r.Code.Network(), true
	case r.Mask > 0 && int(r.Mask) <= p.self.Variant.PointCodeBits && p.self.Variant.AnyBlock()>>r.Mask&1 != 0:
		block := r.Code.Block(int(r.Mask))
		return block, p.table.Destinations.Knows(block)
	default:
		return r.Code, r.Mask == 0
	}
}

// pointsIn lists a range that is no wider than a cluster.
func pointsIn(r adaptation.Range) []msu.PointCode {
	points := make([]msu.PointCode, 1<<r.Mask)
	for i := range points {
		points[i] = r.Code>>r.Mask<<r.Mask + msu.PointCode(i)
	}
	return points
}

func (s *interworking) Accessible(code msu.PointCode) bool {
	return s.self.Is(code) || s.table.Destinations.Accessible(code)
}

// Reports answers an audit of a range, which is screened as a route set test would be.
func (s *interworking) Reports(r adaptation.Range) (reports []adaptation.Report, ok bool) {
	code, exact := s.destinationOf(r)
	codes := []msu.PointCode{code}
	if !exact && r.Mask > adaptation.ClusterMask {
		return nil, false
	} else if !exact {
		codes = pointsIn(r)
	}
	for _, code := range codes {
		test := snm.Message{Kind: snm.RST, Affected: code}
		if code != code.First() && !code.IsBlock() {
			test.Kind = snm.RCP
		}
		if !s.admits(&test, s.self.Code) {
			return nil, false
		} else if s.self.Is(code) {
			reports = append(reports, adaptation.Report{Destination: code})
		} else {
			reports = append(reports, s.table.Servers.Reports(code)...)
		}
	}
	for i, r := range reports {
		reports[i].Congestion = s.table.Destinations.CongestionLevel(r.Destination)
		if c := s.congested[r.Destination]; c != nil && r.Standing != adaptation.Unavailable {
			reports[i].Congestion = max(reports[i].Congestion, c.level)
		}
	}
	return reports, true
}

func (s *interworking) Troubles() []adaptation.Report { return s.table.Servers.Troubles() }

func (s *interworking) Routed() []msu.PointCode { return s.table.Neighbours.RoutedVia(s.link.Set()) }

func (s *interworking) LeadsTo(code msu.PointCode) bool {
	return s.table.Destinations.HasRoute(code, s.link.Set())
}

func (s *interworking) Carries(code msu.PointCode) bool {
	return !s.self.Is(code) && s.table.Destinations.Carries(code, s.link.Set())
}

// Learn takes a DUNA, DAVA or DRST as the transfer messages that it stands for. It passes over
// destinations that are not provisioned, as a gateway tells of all that it has.
func (s *interworking) Learn(r adaptation.Range, is adaptation.Standing) {
	code, exact := s.destinationOf(r)
	codes := []msu.PointCode{code}
	if !exact && r.Mask <= adaptation.ClusterMask || r.Mask == adaptation.ClusterMask && !s.table.Destinations.Knows(code) {
		codes = pointsIn(r)
	} else if !exact || !s.table.Destinations.Knows(code) && r.Mask > 0 {
		codes = slices.DeleteFunc(s.Routed(), func(code msu.PointCode) bool { return !r.Covers(code) })
	}
	for _, code := range codes {
		if m := routing.TransferFor(code, is); s.table.Destinations.Knows(code) && s.admits(&m, s.self.Code) {
			s.table.Handle(m, s.link.Set())
		}
	}
	s.settle()
}

// Relay routes the TFC or UPU that a SCON or DUPU stands for, or acts on it if it is for this point.
func (s *interworking) Relay(m snm.Message) {
	if !s.admits(&m, m.DPC) {
		return
	}
	m.OPC, m.Level = s.table.Destinations.OriginFor(m.DPC), min(max(m.Level, 1), s.self.TopPriority())
	if m.Kind == snm.UPU {
		m.OPC = m.Affected
	}
	switch {
	case !s.self.Is(m.DPC):
		s.table.Send(&variant.Header{DPC: m.DPC, Priority: m.Priority}, m.Encode(s.self.Variant), s.link.Set(), level2.Diverted)
	case m.Kind == snm.TFC:
		s.receiveTFC(m)
	default:
		s.receiveUPU(m)
	}
}
