package mtp3

// What the point and its SCCP relay offer each other. The relay stands ahead of whatever else has SI 3,
// and unlike a user part it sends while it is being called.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// Relay is the point's SCCP. Only Receive and Refuse may call the Service.
type Relay interface {
	// Receive takes a message for one of the point's codes, from a link or, if that is nil, from the user part.
	Receive(h variant.Header, msg []byte, from *linkset.Link)
	// Refuse returns to its sender a message for any point, if it asks for that.
	Refuse(h variant.Header, msg []byte, from *linkset.Link, cause sccpmsg.ReturnCause)
	// Rerouted is MTP-PAUSE and MTP-RESUME, for a destination that may be wide.
	Rerouted(destination msu.PointCode)
	Status(destination msu.PointCode, cause StatusCause)
	// UsersChanged reports that an application server or the user part may have come or gone.
	UsersChanged()
}

// SetRelay gives the point a relay, or takes it away.
func (p *Point) SetRelay(r Relay) { p.relay = r }

func (p *Point) usersChanged() {
	if p.relay != nil {
		p.relay.UsersChanged()
	}
}

// Service is MTP as the relay uses it.
type Service struct{ p *Point }

// Service returns what a relay of this point needs.
func (p *Point) Service() Service { return Service{p} }

// Accessible reports whether traffic can be sent to a point.
func (s Service) Accessible(code msu.PointCode) bool { return s.p.table.Destinations.Accessible(code) }

// Carries reports whether a linkset is in use for traffic to a point.
func (s Service) Carries(code msu.PointCode, set *linkset.Set) bool {
	return s.p.table.Destinations.Carries(code, set)
}

// OriginFor returns the code that this point uses towards another.
func (s Service) OriginFor(code msu.PointCode) msu.PointCode {
	return s.p.table.Destinations.OriginFor(code)
}

// MaxSIF returns the longest SIF that every linkset in use to a point takes.
func (s Service) MaxSIF(code msu.PointCode) int { return s.p.table.Destinations.MaxSIF(code) }

// Believes reports whether the source check lets news of a point come on a linkset.
func (s Service) Believes(set *linkset.Set, about msu.PointCode) bool {
	return !set.Options().SourceCheck.Discards() || s.p.leadsTo(set, about)
}

// HoldingMuch reports whether diversions are about to hold all that they can.
func (s Service) HoldingMuch() bool { return s.p.table.Flows.HoldingMuch() }

// Send routes a message from this point. If it is not accepted, it has been counted as discarded.
func (s Service) Send(h *variant.Header, msg []byte) routing.Outcome { return s.p.originate(h, msg) }

// SendTo is Send for an application server that no routing key has chosen.
func (s Service) SendTo(to *linkset.Link, h *variant.Header, msg []byte) routing.Outcome {
	o := sendToServer(to, h.Priority, msg)
	if o.Congestion > 0 && !s.p.self.Is(h.DPC) {
		s.p.noteCongestion(h.DPC, o.Congestion)
	}
	return o
}

func sendToServer(to *linkset.Link, priority msu.Priority, msg []byte) (o routing.Outcome) {
	discard, level := to.Admit(priority)
	if discard {
		to.Discard(event.LowPriority, msg)
		return routing.Outcome{Why: event.LowPriority, Congestion: level}
	}
	o.Why, o.Accepted = to.Send(msg, level2.Traffic)
	o.Congestion = level
	return o
}

// HasUser reports whether a user part is bound to SI 3.
func (s Service) HasUser() bool { return s.p.users[msu.SCCP].user != nil }

// ToUser gives a message to that user part, and reports whether it is behind. from may be nil.
func (s Service) ToUser(h variant.Header, msg []byte, from *linkset.Link) (behind bool) {
	return s.p.toUser(h, msg, from)
}

// KeyedServer returns the link, available or not, of the server whose routing key takes an origin's SCCP
// messages for one of our codes, or nil.
func (s Service) KeyedServer(opc, dpc msu.PointCode) *linkset.Link {
	return s.p.table.Servers.For(&variant.Header{SI: msu.SCCP, OPC: opc, DPC: dpc}, nil)
}

// AnyKeyedServer reports whether an available server takes some SCCP messages for our own code by its key.
func (s Service) AnyKeyedServer() bool { return s.p.table.Servers.AnyOwnTakes(msu.SCCP) }
