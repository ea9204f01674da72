package m3ua

// IP server processes: RFC 4666 §4.3, §5.6.
//
// An IPSP answers requests as a gateway does, and makes them as an ASP does. In the single exchange,
// a request from either end serves both directions. In the double exchange, each end asks for the
// traffic that it is to receive. Either end's ASP Up makes the association up, as §4.3.1 allows.

import (
	"cmp"
	"slices"
)

// inwardContext returns the routing context of the traffic that comes to this end.
func (m *member) inwardContext() Number {
	if m.association.config.Double {
		return cmp.Or(m.server.identity.InwardContext, m.context)
	}
	return m.context
}

func (a *Association) pursueAsIPSP() {
	switch {
	case a.patient:
		a.awaitAnswer()
	case a.up && (a.welcomed || !a.config.Double):
		for _, m := range a.members {
			if m.asked == 0 && m.lacksTraffic() {
				m.ask(active)
			}
		}
	case a.asked == 0:
		a.ask(up)
	}
}

// lacksTraffic reports whether an IPSP is to send ASP Active. In override mode, it does not on a second
// association, which would take the traffic from the first.
func (m *member) lacksTraffic() bool {
	s := m.server
	has := func(m *member) bool {
		return m.receiving || m.asked == active || m.active && !m.association.config.Double
	}
	return s.hindrance() == "" && !m.standby && !has(m) && (s.mode > Override || !slices.ContainsFunc(s.members, has))
}

func (a *Association) receiveAsIPSP(m *message) {
	switch {
	case m.kind == upAck:
		a.receiveUpAckAsIPSP()
	case m.kind == downAck:
		a.patient = true
		a.receiveDownAck()
	case !a.up && a.asked == down && m.kind != up: // it crossed with ours
	case m.kind == activeAck && a.up:
		a.receiveActiveAckAsIPSP(m)
	case m.kind == inactiveAck && a.up, m.kind == notify && a.up:
		a.receiveEndOfTraffic(m)
	default:
		a.patient = a.patient || m.kind == down || m.kind == inactive
		a.receiveAsGateway(m)
	}
	a.answered()
}

func (a *Association) receiveUpAckAsIPSP() {
	if a.asked != up {
		return
	}
	a.asked, a.welcomed = 0, true
	if !a.up {
		a.goUp()
		for _, m := range a.members {
			m.server.review()
		}
	}
}

func (a *Association) receiveActiveAckAsIPSP(msg *message) {
	for _, m := range a.addressed(msg) {
		if m.asked != active {
			continue
		}
		m.asked, m.receiving = 0, a.config.Double
		if !a.config.Double && !m.active {
			m.takeTraffic(min(Mode(msg.number(trafficMode).Value), Broadcast))
		}
	}
}

// receiveEndOfTraffic acts on an ASP Inactive Ack or a Notify, which are about the traffic that this
// end has asked for.
func (a *Association) receiveEndOfTraffic(msg *message) {
	contexts, news := slices.Collect(msg.words(routingContext)), msg.number(status).Value
	for _, m := range a.members {
		switch own := m.inwardContext(); {
		case len(contexts) > 0 && own.Given && !slices.Contains(contexts, own.Value):
		case msg.kind == notify && news != otherStatus|alternateActive:
			m.standby = m.standby && news == stateChange|uint32(Active)
		default:
			a.patient, m.standby = a.patient || m.asked != inactive, msg.kind == notify
			m.asked, m.receiving = 0, false
			if !a.config.Double {
				m.deactivate("the peer ended its traffic")
				m.server.review()
			}
		}
	}
}
