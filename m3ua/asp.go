package m3ua

// The ASP's side of state and traffic maintenance: RFC 4666 §4.3.4.
//
// One rule covers starting and every kind of recovery: whenever the ASP is not
// in the state that its settings want, it asks for the next step toward that,
// and asks again every T(ack).

import "slices"

// pursue makes the requests that are needed and not yet made.
func (a *Association) pursue() {
	if a.role == Gateway || !a.connected || a.config.Blocked {
		return
	} else if a.role == IPSP {
		a.pursueAsIPSP()
		return
	}
	if !a.up && a.asked == 0 {
		a.ask(up)
	}
	for _, m := range a.members {
		switch wanted := m.server.hindrance() == ""; {
		case !a.up || m.asked != 0:
		case m.server.config.Blocked && m.registered:
			m.ask(deregRequest)
		case wanted && !m.registered && a.config.Registration != NoRegistration && m.server.identity.Key != nil:
			m.ask(regRequest)
		case wanted && !m.active && !m.standby:
			m.ask(active)
		}
	}
}

// ask sends ASP Up or ASP Down, under T(ack).
func (a *Association) ask(request kind) {
	a.asked = request
	if request == up {
		a.send(up, list(nil).number(aspIdentifier, a.config.Identifier))
	} else {
		a.send(down, nil)
	}
	a.awaitAnswer()
}

// ask sends ASP Active, ASP Inactive, REG REQ or DEREG REQ for one server, under T(ack).
func (m *member) ask(request kind) {
	m.asked = request
	switch a := m.association; request {
	case regRequest:
		a.send(request, m.registration())
	case active:
		a.send(request, list(nil).number(trafficMode, m.server.identity.Mode.number()).number(routingContext, m.inwardContext()))
	default:
		a.send(request, list(nil).number(routingContext, m.inwardContext()))
	}
	m.association.awaitAnswer()
}

// awaitAnswer starts T(ack), unless it is running.
func (a *Association) awaitAnswer() {
	if a.connected && !a.retry.Running() {
		a.retry.Start(a.config.Ack)
	}
}

// answered makes the next requests after a message from the gateway. T(ack) starts afresh if none is
// outstanding.
func (a *Association) answered() {
	if a.asked == 0 && !a.patient && !slices.ContainsFunc(a.members, func(m *member) bool { return m.asked != 0 }) {
		a.retry.Stop()
	}
	a.pursue()
}

// askAgain repeats the unanswered requests when T(ack) expires. ASP Down and ASP Inactive are repeated
// only while they are still wanted.
func (a *Association) askAgain() {
	if a.asked == down && a.config.Blocked {
		a.ask(down)
		return
	}
	a.asked, a.patient = 0, false
	for _, m := range a.members {
		if m.asked == inactive && m.server.hindrance() != "" {
			m.ask(inactive)
		} else {
			m.asked = 0
		}
	}
	a.pursue()
}

func (a *Association) receiveAsASP(m *message) {
	switch {
	case m.kind == upAck:
		a.receiveUpAck(m)
	case m.kind == downAck:
		a.receiveDownAck()
	case !a.up && a.asked == down: // it crossed with ours
	case !a.up:
		a.refuse(m, unexpectedMessage)
	case m.kind == activeAck:
		a.receiveActiveAck(m)
	case m.kind == inactiveAck:
		a.receiveInactiveAck(m)
	case m.kind == notify:
		a.receiveNotify(m)
	case m.kind == regResponse:
		a.receiveRegistrationResults(m)
	case m.kind == deregReply:
		a.receiveDeregistrationResults(m)
	case m.kind.class() == duna.class():
		a.receiveNetworkManagement(m)
	default:
		a.refuse(m, unexpectedMessage)
	}
	a.answered()
}

func (a *Association) receiveUpAck(m *message) {
	switch {
	case a.asked == down: // it crossed with ours
	case a.config.Blocked:
		a.refuse(m, unexpectedMessage)
		a.ask(down)
	case !a.up:
		a.asked = 0
		a.goUp()
		for _, member := range a.members {
			member.server.review()
		}
	case slices.ContainsFunc(a.members, func(m *member) bool { return m.active }):
		a.refuse(m, unexpectedMessage)
		a.reset("the gateway sent ASP Up Ack again")
	}
}

func (a *Association) receiveDownAck() {
	if a.asked == down {
		a.asked = 0
	}
	a.goDown("the gateway sent ASP Down Ack")
}

func (a *Association) receiveActiveAck(m *message) {
	// A gateway may name the context that it has implied.
	if len(a.members) == 1 && !a.members[0].context.Given && a.members[0].asked == active {
		a.members[0].context = m.number(routingContext)
	}
	for _, member := range a.addressed(m) {
		switch {
		case member.active || member.asked == inactive:
		case member.asked == active:
			member.asked = 0
			member.activate()
			member.server.review()
			member.brief()
		case m.has(routingContext):
			a.refuse(m, unexpectedMessage)
		}
	}
}

// receiveInactiveAck makes the ASP inactive in the servers named, whether or not it asked. It passes
// over unknown contexts, which may be those of servers that have just been deleted.
func (a *Association) receiveInactiveAck(m *message) {
	contexts := slices.Collect(m.words(routingContext))
	for _, member := range a.members {
		if len(contexts) > 0 && member.context.Given && !slices.Contains(contexts, member.context.Value) {
			continue
		}
		if member.asked == inactive {
			member.asked = 0
		}
		member.deactivate("the gateway sent ASP Inactive Ack")
		member.server.review()
	}
}

// receiveNotify acts on a Notify: the ASP gives way to an alternate ASP, until the server needs it again.
func (a *Association) receiveNotify(m *message) {
	members := a.members
	if len(members) != 1 || members[0].context.Given {
		members = slices.DeleteFunc(slices.Clone(members), func(member *member) bool {
			return m.has(routingContext) && !slices.Contains(slices.Collect(m.words(routingContext)), member.context.Value)
		})
	}
	for _, member := range members {
		switch m.number(status).Value {
		case otherStatus | alternateActive:
			member.standby = true
			member.deactivate("another ASP has taken over")
			member.server.review()
		case stateChange | uint32(Inactive), stateChange | uint32(Pending), otherStatus | insufficientASPs:
			member.standby = false
		}
	}
}
