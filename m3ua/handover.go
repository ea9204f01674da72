package m3ua

// Keeping order when an override server's traffic passes to another ASP.
//
// RFC 4666 moves the traffic at once, so messages on the new association can
// overtake those still on the old. Here the old ASP is sent a heartbeat behind
// the news that it is inactive. Its answer shows that it has had all that it was
// sent, and that all it sent has arrived. Until then the server's traffic waits,
// in both directions.

import (
	"encoding/binary"

	"github.com/stpd/stpd/internal/timer"
)

type handover struct {
	// from is the ASP that has yet to answer, or nil.
	from *member
	// token is the heartbeat's data.
	token uint32
	limit *timer.Timer
	// held is what other ASPs have sent meanwhile, each after its length.
	held []byte
}

// maxHeld ends a handover early rather than lose a message.
const maxHeld = 4 << 20

// beginHandover waits for half of T(r) at most, as the old ASP may have hung.
func (m *member) beginHandover() {
	s := m.server
	s.endHandover()
	s.layer.lastToken++
	s.handover.from, s.handover.token = m, s.layer.lastToken
	s.handover.limit.Start(s.config.Recovery / 2)
	m.association.send(beat, list(nil).words(heartbeatData, s.handover.token))
}

func (a *Association) receiveBeatAck(m *message) {
	if len(m.value(heartbeatData)) != wordLen {
		return
	}
	for _, member := range a.members {
		if h := &member.server.handover; h.from == member && h.token == m.number(heartbeatData).Value {
			member.server.endHandover()
		}
	}
}

// forgetLastWords stops waiting for what an ASP may have sent.
func (m *member) forgetLastWords() {
	if m.lateUntil = 0; m.server.handover.from == m {
		m.server.endHandover()
	}
}

func (s *Server) endHandover() {
	held := s.handover.held
	s.handover.from, s.handover.held = nil, nil
	s.handover.limit.Stop()
	for len(held) > 0 {
		end := wordLen + binary.BigEndian.Uint32(held)
		s.user.Receive(held[wordLen:end])
		held = held[end:]
	}
	s.wakeOwners()
}

// deliver passes an MSU from an ASP to level 3.
func (m *member) deliver(msg []byte) {
	s := m.server
	if s.handover.from == nil || !m.active {
		s.user.Receive(msg)
		return
	}
	s.handover.held = append(binary.BigEndian.AppendUint32(s.handover.held, uint32(len(msg))), msg...)
	if len(s.handover.held) > maxHeld {
		s.endHandover()
	}
}
