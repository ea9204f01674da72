package m3ua

// Keeping order when an override server's traffic passes to another ASP.
//
// RFC 4666 moves the traffic at once, so messages on the new association can
// overtake those still on the old. Here the old ASP is sent a heartbeat behind
// the news that it is inactive. Its answer shows that it has had all that it was
// sent, and that all it sent has arrived. Until then the server's traffic waits,
// in both directions. Handovers that overlap end in the order in which they began.

import (
	"encoding/binary"

	"github.com/stpd/stpd/internal/core/timer"
)

// handovers are a server's handovers in progress, the oldest first.
type handovers struct {
	open []*handover
	// limit ends them all if the old ASPs do not answer.
	limit *timer.Timer
	// octets is what they hold together.
	octets int
}

// handover is the wait for one ASP that has stopped being active.
type handover struct {
	// from is the ASP that has yet to answer, or nil.
	from *member
	// token is the heartbeat's data.
	token uint32
	// held is what its successor has sent meanwhile, each after its length.
	held []byte
}

// These end the handovers early rather than lose a message, or wait for ever.
const (
	maxHeld      = 4 << 20
	maxHandovers = 8
)

// beginHandover sends the old ASP a heartbeat, and holds the server's traffic until it answers. It
// waits for half of T(r) at most, as the old ASP may have hung.
func (m *member) beginHandover() {
	s := m.server
	if len(s.handovers.open) == maxHandovers {
		s.endHandovers()
	}
	s.layer.lastToken++
	s.handovers.open = append(s.handovers.open, &handover{from: m, token: s.layer.lastToken})
	s.handovers.limit.Start(s.config.Recovery / 2)
	m.association.send(beat, list(nil).words(heartbeatData, s.layer.lastToken))
}

// receiveBeatAck ends the handover whose token a heartbeat's answer has.
func (a *Association) receiveBeatAck(m *message) {
	if len(m.value(heartbeatData)) != wordLen {
		return
	}
	token := m.number(heartbeatData).Value
	for _, member := range a.members {
		member.server.settle(func(h *handover) bool { return h.from == member && h.token == token })
	}
}

// forgetLastWords stops waiting for what an ASP may have sent.
func (m *member) forgetLastWords() {
	m.lateUntil = 0
	m.server.settle(func(h *handover) bool { return h.from == m })
}

func (s *Server) endHandovers() { s.settle(func(*handover) bool { return true }) }

// settle stops waiting for some handovers, and releases what no earlier one holds up.
func (s *Server) settle(answered func(*handover) bool) {
	all := &s.handovers
	for _, h := range all.open {
		if answered(h) {
			h.from = nil
		}
	}
	for len(all.open) > 0 && all.open[0].from == nil {
		held := all.open[0].held
		all.open, all.octets = all.open[1:], all.octets-len(held)
		for len(held) > 0 {
			end := wordLen + binary.BigEndian.Uint32(held)
			s.user.Receive(held[wordLen:end])
			held = held[end:]
		}
	}
	if len(all.open) == 0 {
		all.limit.Stop()
	}
	s.wakeOwners()
}

// deliver passes an MSU from an ASP to level 3, behind those of its predecessors.
func (m *member) deliver(msg []byte) {
	s := m.server
	earlier := s.handovers.open
	if !m.active {
		own := 0
		for i, h := range earlier {
			if h.from == m {
				own = i
			}
		}
		earlier = earlier[:own]
	}
	if len(earlier) == 0 {
		s.user.Receive(msg)
		return
	}
	h := earlier[len(earlier)-1]
	h.held = append(binary.BigEndian.AppendUint32(h.held, uint32(len(msg))), msg...)
	s.handovers.octets += wordLen + len(msg)
	if s.handovers.octets > maxHeld {
		s.endHandovers()
	}
}
