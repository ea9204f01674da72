package m3ua

// A server's queues, and the ASP that each goes to: RFC 4666 §4.3.4.3.
//
// Messages wait in the server, and an association pulls them only as it can
// write them. So when ASPs change, a queue changes hands whole and in order, and
// a pending server is simply one whose queues have no owner.

import (
	"math/bits"
	"slices"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// lanes is the number of SCTP streams for DATA, and of shares of the load.
const lanes = 16

// traffic is a server's outgoing queues, and their congestion.
type traffic struct {
	// queues has one queue for override, one for each lane for loadshare, and one
	// for each active ASP for broadcast.
	queues []*queue
	// shared is set if the queues are lanes, and copy if each ASP is sent every message.
	shared, copy bool
	// entered counts the messages that the server has accepted.
	entered level2.Mark

	congestedQueues int
	// peerCongestion runs for as long as an ASP's SCON is believed.
	peerCongestion *timer.Timer
	congested      bool

	// untagged marks the SLS values whose next broadcast needs a correlation ID.
	untagged []bool
	// lastCorrelate is the last correlation ID used.
	lastCorrelate uint32
}

// queue is messages that wait for one ASP, its owner. That is nil while no ASP is active.
type queue struct {
	level2.Queue
	owner *member
	// since is the server's count of messages when the queue was made.
	since level2.Mark
	// tags lists the queued messages that have a correlation ID.
	tags []tag
}

// tag is the correlation ID of the message at a place in a queue.
type tag struct {
	at level2.Mark
	id uint32
}

// queueWatcher sums up the congestion of a server's queues.
type queueWatcher struct {
	level2.User
	server *Server
}

func (w queueWatcher) Congestion(begun bool) {
	if begun {
		w.server.congestedQueues++
	} else {
		w.server.congestedQueues--
	}
	w.server.noteCongestion()
}

// noteCongestion tells level 3 of a change in the server's congestion: that of any queue, or an ASP's own.
func (s *Server) noteCongestion() {
	if congested := s.congestedQueues > 0 || s.peerCongestion.Running(); congested != s.congested {
		s.congested = congested
		s.user.Congestion(congested)
	}
}

func (s *Server) addQueue() *queue {
	q := &queue{Queue: level2.Queue{User: queueWatcher{s.user, s}}, since: s.entered}
	q.Configure(s.config.Level2)
	// T(r) bounds the wait for an owner.
	q.WatchDelay(s.layer.self.Clock, func() bool { return q.owner == nil })
	s.queues = append(s.queues, q)
	return q
}

// assignQueues gives the queues to the active ASPs. They are made afresh when
// the server comes into service, as its mode may be new.
func (s *Server) assignQueues(afresh bool) {
	if afresh {
		// The mode of an ASP is about what it is sent, not what it sends.
		s.shared, s.copy = s.mode == Loadshare || s.identity.Role == ASP, s.mode == Broadcast && s.identity.Role != ASP
		s.queues = nil
		for s.addQueue(); s.shared && len(s.queues) < lanes; {
			s.addQueue()
		}
	}
	for _, q := range s.queues {
		if q.owner != nil && !q.owner.active {
			q.owner = nil
		}
	}
	takers := slices.DeleteFunc(slices.Clone(s.members), func(m *member) bool { return !m.active })
	switch {
	case len(takers) == 0:
	case s.copy:
		s.assignCopies(takers)
	case s.shared:
		s.assignLanes(takers)
	default:
		s.queues[0].owner = takers[0]
	}
	s.wakeOwners()
}

// wakeOwners asks for a Drain of each association that has messages waiting.
func (s *Server) wakeOwners() {
	for _, q := range s.queues {
		if q.owner != nil && q.Backlog() > 0 {
			q.owner.association.wake()
		}
	}
}

// assignLanes shares the lanes evenly among the active ASPs, moving as few as it can.
func (s *Server) assignLanes(takers []*member) {
	shares := map[*member]int{}
	quota, extras := lanes/len(takers), lanes%len(takers)
	take := func(q *queue, m *member) bool {
		if m == nil || shares[m] > quota || shares[m] == quota && extras == 0 {
			return false
		}
		if shares[m] == quota {
			extras--
		}
		q.owner, shares[m] = m, shares[m]+1
		return true
	}
	// Every bit of the SLS counts in a lane's place, so that each ASP gets some of
	// the traffic even if an earlier hop has divided it by one of them.
	ordered := slices.Clone(s.queues)
	for lane, q := range s.queues {
		ordered[bits.OnesCount(uint(lane))%2*lanes/2+lane/2] = q
	}
	for _, q := range slices.DeleteFunc(ordered, func(q *queue) bool { return take(q, q.owner) }) {
		for i := 0; !take(q, takers[i]); i++ {
		}
	}
}

// assignCopies gives each ASP a queue. What an ASP leaves behind goes to the
// next only if there was no other. Another has a copy of it, unless it is from
// before that one joined, and has been overtaken.
func (s *Server) assignCopies(takers []*member) {
	for _, m := range takers {
		if slices.ContainsFunc(s.queues, func(q *queue) bool { return q.owner == m }) {
			continue
		}
		q := slices.MaxFunc(s.queues, func(a, b *queue) int { return a.Backlog() - b.Backlog() })
		if len(takers) > 1 || q.owner != nil {
			q = s.addQueue()
		}
		q.owner = m
		s.untagged = slices.Repeat([]bool{true}, s.layer.self.Variant.SLSCount())
	}
	copiedFrom := s.entered
	for _, q := range s.queues {
		if q.owner != nil {
			copiedFrom = min(copiedFrom, q.since)
		}
	}
	s.queues = slices.DeleteFunc(s.queues, func(q *queue) bool {
		if at := s.entered - level2.Mark(q.Unsent()); q.owner == nil {
			q.TakeUnsent(func(msg []byte) {
				at++
				if at <= copiedFrom {
					s.user.Discarded(event.Stale, msg)
				}
			})
		}
		return q.owner == nil
	})
}

// Send queues a message for the server's ASPs, unless the queue is full for its class. A TFC or UPU
// goes as SCON or DUPU instead.
func (s *Server) Send(msg []byte, class level2.Class) bool {
	var h variant.Header
	s.layer.self.Variant.ReadHeader(msg, &h)
	switch {
	case !s.state.inService():
		s.user.Discarded(event.Inaccessible, msg)
		return true
	case h.SI <= msu.SpecialTest:
		if m, err := snm.Decode(s.layer.self.Variant, msg); err != nil || !s.translate(m) {
			s.user.Discarded(event.Unexpected, msg)
		}
		return true
	case s.identity.Role == ASP || s.identity.Mutual:
		s.senders.note(&h, s.layer.self.Clock.Now())
	}
	if s.copy {
		return s.sendCopies(h.SLS, msg, class)
	}
	// There is one queue, or one for each lane.
	accepted := s.push(s.queues[int(h.SLS)&(len(s.queues)-1)], msg, class)
	if accepted {
		s.entered++
	}
	return accepted
}

func (s *Server) push(q *queue, msg []byte, class level2.Class) bool {
	if !q.Push(msg, class, s.layer.self.Clock.Now()) {
		return false
	}
	if q.owner != nil {
		q.owner.association.wake()
	}
	return true
}

// sendCopies queues a message for every ASP of a broadcast server, and reports whether any queue took it.
func (s *Server) sendCopies(sls msu.SLS, msg []byte, class level2.Class) bool {
	tagged, refused := s.untagged[sls], 0
	if tagged {
		s.lastCorrelate++
	}
	for _, q := range s.queues {
		if at := q.Mark(); !s.push(q, msg, class) {
			refused++
		} else if tagged {
			q.tags = append(q.tags, tag{at, s.lastCorrelate})
		}
	}
	if refused == len(s.queues) {
		return false
	}
	for range refused {
		s.user.Discarded(event.Congestion, msg)
	}
	s.untagged[sls] = false
	s.entered++
	return true
}

// burst is how many messages a queue sends before the next has its turn.
const burst = 64

// drain takes a burst from each of the member's queues, and reports whether
// there was anything.
func (m *member) drain(batch *frames.Batch) (any bool) {
	s := m.server
	if !m.active || len(s.handovers.open) > 0 {
		return false
	}
	now := s.layer.self.Clock.Now()
	for i := 0; i < len(s.queues) && !batch.Full(); i++ {
		m.turn = (m.turn + 1) % len(s.queues)
		q, sent := s.queues[m.turn], 0
		for ; q.owner == m && sent < burst && q.Unsent() > 0 && !batch.Full(); sent++ {
			var id Number
			for next := q.Mark() - level2.Mark(q.Unsent()); len(q.tags) > 0 && q.tags[0].at <= next; q.tags = q.tags[1:] {
				if q.tags[0].at == next { // or else its message has expired
					id = Number{q.tags[0].id, true}
				}
			}
			m.appendData(batch, q.Transmit(now), id)
		}
		if sent > 0 {
			any = true
			q.Acknowledge(sent) // M3UA has no acknowledgement to wait for
		}
	}
	return any
}

// Backlog returns the length of the longest queue, as the thresholds apply to each.
func (s *Server) Backlog() (longest int) {
	for _, q := range s.queues {
		longest = max(longest, q.Backlog())
	}
	return longest
}

// Pace says how fast the longest queue moves, if messages have been waiting in it.
func (s *Server) Pace() (pace level2.Pace) {
	longest := 0
	for _, q := range s.queues {
		if q.Backlog() > longest {
			longest, pace = q.Backlog(), q.Pace()
		}
	}
	return pace
}

// queued returns the number of messages waiting. It counts a broadcast message once.
func (s *Server) queued() (total int) {
	if s.copy {
		return s.Backlog()
	}
	for _, q := range s.queues {
		total += q.Backlog()
	}
	return total
}

// Congested implements level2.Carrier.
func (s *Server) Congested() bool { return s.congested }

// Mark implements level2.Carrier.
func (s *Server) Mark() level2.Mark { return s.entered }

// Cleared reports whether every message before the mark has left. Where there are several queues it
// goes by their sum, and so takes them to move at one pace.
func (s *Server) Cleared(mark level2.Mark) bool { return s.entered-level2.Mark(s.queued()) >= mark }

// Retrieve removes the unsent messages, which are all that can be retrieved.
func (s *Server) Retrieve(_ level2.Sequence, each func(msg []byte)) bool {
	if s.copy {
		slices.SortStableFunc(s.queues, func(a, b *queue) int { return b.Backlog() - a.Backlog() })
		for _, q := range s.queues[1:] {
			q.TakeUnsent(nil)
		}
	}
	for _, q := range s.queues {
		q.TakeUnsent(each)
	}
	return false
}
