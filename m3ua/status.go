package m3ua

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
)

// Counters count an association's messages, of every type, from its creation.
type Counters struct {
	Sent, Received             uint64
	ErrorsSent, ErrorsReceived uint64
	// Failures counts the connections that were lost while the ASP was up.
	Failures uint64
	// Unconfirmed counts the DATA messages that were lost with them, or may have been.
	Unconfirmed uint64
}

// Membership is the state of an ASP in a server.
type Membership struct {
	Server, ASP string
	State       State
	Context     Number
}

func memberships(members []*member) []Membership {
	all := make([]Membership, len(members))
	for i, m := range members {
		all[i] = Membership{m.server.name, m.association.name, m.state(), m.context}
	}
	return all
}

// AssociationStatus is a snapshot of an association.
type AssociationStatus struct {
	// State is the ASP's state, which is Active if it is so in any server.
	State State
	// For is the time since it last came up or went down.
	For time.Duration
	// Identifier is the one that the peer gave.
	Identifier Number
	// LastError is the latest refusal by either end, on this connection.
	LastError string
	Servers   []Membership
	Counters
}

// Status describes the association.
func (a *Association) Status() AssociationStatus {
	status := AssociationStatus{State: Down, For: a.layer.self.Clock.Now() - a.changedAt, Identifier: a.identifier,
		LastError: a.lastError, Servers: memberships(a.members), Counters: a.counters}
	if a.up {
		status.State = Inactive
	}
	for _, m := range a.members {
		status.State = max(status.State, m.state())
	}
	return status
}

// ServerStatus is a snapshot of a server.
type ServerStatus struct {
	Identity
	State State
	// Reason says why it is not in service.
	Reason event.Reason
	// Lacking is how many more ASPs would be sufficient.
	Lacking int
	Queued  int
	ASPs    []Membership
}

// Status describes the server, with the mode and the context that are in force.
func (s *Server) Status() ServerStatus {
	status := ServerStatus{Identity: s.identity, State: s.state, Reason: s.reason(),
		Lacking: max(0, s.config.Sufficient-s.count(Active)), Queued: s.queued(), ASPs: memberships(s.members)}
	status.Mode = s.mode
	if len(s.members) > 0 && !status.Context.Given {
		status.Context = s.members[0].context
	}
	return status
}
