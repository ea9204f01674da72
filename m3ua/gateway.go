package m3ua

// The gateway's side of ASP state and traffic maintenance: RFC 4666 §4.3.4.

import (
	"cmp"
	"slices"
)

func (a *Association) receiveAsGateway(m *message) {
	// A peer that makes a request is where it wants to be, unless that is refused.
	a.keptOut = a.keptOut && m.kind.class() != up.class() && m.kind.class() != active.class()
	switch {
	case m.kind == up:
		a.receiveUp(m)
	case m.kind == down:
		a.send(downAck, nil)
		a.goDown("the peer sent ASP Down")
	case m.kind.class() == regRequest.class() && a.config.Registration == NoRegistration:
		a.refuse(m, unsupportedClass)
	case !a.up:
		a.refuse(m, unexpectedMessage)
	case m.kind == active:
		a.receiveActive(m)
	case m.kind == inactive:
		a.receiveInactive(m)
	case m.kind == regRequest:
		a.receiveRegistration(m)
	case m.kind == deregRequest:
		a.receiveDeregistration(m)
	case m.kind.class() == duna.class():
		a.receiveNetworkManagement(m)
	default:
		a.refuse(m, unexpectedMessage)
	}
}

// receiveUp answers an ASP Up (§4.3.4.1).
func (a *Association) receiveUp(m *message) {
	id := m.number(aspIdentifier)
	switch {
	case a.config.Blocked:
		a.keptOut = true
		a.refuse(m, managementBlocking)
	case a.config.Identifier.Given && !id.Given:
		a.refuse(m, identifierRequired)
	case a.config.Identifier.Given && id != a.config.Identifier, id.Given && a.fellowHas(id):
		a.refuse(m, invalidIdentifier)
	case !a.up:
		a.identifier = id
		a.send(upAck, nil)
		a.goUp()
		for _, member := range a.members {
			member.server.welcome(member)
		}
	case slices.ContainsFunc(a.members, func(m *member) bool { return m.active }):
		a.send(upAck, nil)
		a.refuse(m, unexpectedMessage)
		a.reset("the peer sent ASP Up again")
	default:
		a.send(upAck, nil)
	}
}

// fellowHas reports whether another ASP of the same servers has an identifier.
func (a *Association) fellowHas(id Number) bool {
	return slices.ContainsFunc(a.members, func(own *member) bool {
		return slices.ContainsFunc(own.server.members, func(m *member) bool { return m != own && m.association.identifier == id })
	})
}

// receiveActive answers an ASP Active, and gives the ASP traffic in the servers that accept it (§4.3.4.3).
func (a *Association) receiveActive(m *message) {
	mode := m.number(trafficMode)
	var accepted []*member
	for _, member := range a.addressed(m) {
		s, named := member.server, list(nil).number(routingContext, member.context)
		switch wanted := cmp.Or(Mode(mode.Value), member.mode); {
		case s.config.Blocked:
			a.keptOut = true
			a.refuseWith(m, managementBlocking, named)
		case mode.Given && (mode.Value < uint32(Override) || mode.Value > uint32(Broadcast)), wanted != AnyMode && s.mode != AnyMode && s.mode != wanted:
			a.refuseWith(m, unsupportedMode, named)
		default:
			accepted = append(accepted, member)
		}
	}
	a.acknowledge(m, activeAck, list(nil).number(trafficMode, mode), accepted)
	for _, member := range accepted {
		if !member.active {
			member.takeTraffic(cmp.Or(Mode(mode.Value), member.mode))
		}
	}
}

// acknowledge answers an ASP Active or ASP Inactive that any server has granted. It names routing
// contexts if the request did, or was not all granted.
func (a *Association) acknowledge(request *message, answer kind, body list, granted []*member) {
	var contexts []uint32
	for _, m := range granted {
		if m.context.Given && (request.has(routingContext) || len(granted) < len(a.members)) {
			contexts = append(contexts, m.context.Value)
		}
	}
	if len(granted) > 0 {
		a.send(answer, body.words(routingContext, contexts...))
	}
}

// takeTraffic makes the ASP active. In override mode it takes over from the one that was.
func (m *member) takeTraffic(mode Mode) {
	s := m.server
	if s.mode == AnyMode {
		s.mode = max(mode, Override)
	}
	m.activate()
	for _, old := range s.members {
		if s.mode == Override && old != m && old.active {
			old.deactivate("overridden by " + m.association.name)
			old.notify(otherStatus|alternateActive, m.association.identifier)
			old.beginHandover()
		}
	}
	s.review()
	m.brief()
}

// receiveInactive answers an ASP Inactive, and stops the ASP's traffic (§4.3.4.4).
func (a *Association) receiveInactive(m *message) {
	members := a.addressed(m)
	a.acknowledge(m, inactiveAck, nil, members)
	for _, member := range members {
		was := member.active
		member.deactivate("the peer sent ASP Inactive")
		member.server.review()
		if was && member.server.mode == Override {
			member.beginHandover()
		}
	}
}

// The values of Notify's status (§3.8.2).
const (
	stateChange = 1 << 16
	otherStatus = 2 << 16

	insufficientASPs = 1
	alternateActive  = 2
	aspFailure       = 3
)

// notify sends a Notify to an ASP that is up, unless the peer is a gateway. about is an ASP Identifier.
func (m *member) notify(news uint32, about Number) {
	if m.association.up && m.server.identity.Role != ASP {
		m.association.send(notify, list(nil).words(status, news).number(aspIdentifier, about).number(routingContext, m.context))
	}
}

// notifyState tells the server's ASPs its state (§4.3.4.5).
func (s *Server) notifyState() {
	for _, m := range s.members {
		m.notify(stateChange|uint32(s.state), Number{})
	}
}

// welcome reviews the server after ASPs have joined it or come up. A change of its state is told to
// every ASP, and otherwise the newcomers are told the state.
func (s *Server) welcome(newcomers ...*member) {
	was := s.state
	s.review()
	if s.state == was {
		for _, m := range newcomers {
			m.notify(stateChange|uint32(s.state), Number{})
		}
	}
}

// tellOfFailure tells the server's other ASPs that this one has failed.
func (m *member) tellOfFailure() {
	for _, other := range m.server.members {
		if other != m {
			other.notify(otherStatus|aspFailure, m.association.identifier)
		}
	}
}

// askForMore tells the inactive ASPs that too few are left with the traffic.
func (s *Server) askForMore() {
	if left := s.count(Active); left == 0 || left >= s.config.Sufficient || s.mode == Override || s.config.Blocked {
		return
	}
	for _, m := range s.members {
		if !m.active {
			m.notify(otherStatus|insufficientASPs, Number{})
		}
	}
}
