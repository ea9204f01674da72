package m3ua

// Signalling network management, and its interworking with MTP3's:
// RFC 4666 §3.4, §4.5.

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/mtp3/msu"
)

// standingKinds are the messages that state each standing.
var standingKinds = [...]kind{adaptation.Available: dava, adaptation.Restricted: drst, adaptation.Unavailable: duna}

// Announce tells the active peers of changes in destinations, if this end does that. In the ASP role it has the server
// reconsidered, if the news is of its key's DPC.
func (s *Server) Announce(reports []adaptation.Report) {
	key := s.identity.Key
	if s.identity.Role == ASP && key != nil && slices.ContainsFunc(reports, func(r adaptation.Report) bool { return r.Destination.Covers(key.DPC) }) {
		s.reconsider.Start(0)
	}
	for _, m := range s.members {
		if !s.tells() {
			continue
		}
		m.noteMissed(reports)
		if m.active {
			m.inform(reports)
		}
	}
}

// tells reports whether this end says how destinations stand, and hears whether the peer does.
func (s *Server) tells() bool { return s.identity.Role == Gateway || s.identity.Mutual }
func (s *Server) hears() bool { return s.identity.Role == ASP || s.identity.Mutual }

// maxMissed bounds the recoveries kept for an ASP. It is more than the destinations of the largest network.
const maxMissed = 1 << 16

// noteMissed keeps the recoveries that an ASP does not hear of between two spells
// of being active. It may have heard of the failures.
func (m *member) noteMissed(reports []adaptation.Report) {
	for _, r := range reports {
		if m.active || r.Standing != adaptation.Available {
			delete(m.missed, r.Destination)
		} else if m.missed != nil && len(m.missed) < maxMissed {
			m.missed[r.Destination] = true
		}
	}
}

// inform sends an ASP reports, leaving out what it need not be told: the state of its own point.
func (m *member) inform(reports []adaptation.Report) {
	own := slices.IndexFunc(reports, func(r adaptation.Report) bool {
		return m.server.identity.Role != ASP && r.Destination == m.server.identity.Key.DPC
	})
	if own >= 0 {
		reports = slices.Concat(reports[:own], reports[own+1:])
	}
	m.tell(reports)
}

// briefingInterval is the least time between two briefings. It keeps a peer that flaps from having the
// whole routing table read each time.
const briefingInterval = time.Second

// brief brings an ASP that has become active up to date: a gateway lists its
// troubles (§4.5.1), and an ASP audits its routes (§4.5.3).
func (m *member) brief() {
	s, now := m.server, m.server.layer.self.Clock.Now()
	if now < m.nextBriefing {
		m.briefing.Start(m.nextBriefing - now)
		return
	}
	m.nextBriefing = now + briefingInterval
	if s.tells() {
		var recoveries []adaptation.Report
		for _, destination := range slices.SortedFunc(maps.Keys(m.missed), msu.WiderFirst) {
			recoveries = append(recoveries, adaptation.Report{Destination: destination})
		}
		m.missed = map[msu.PointCode]bool{}
		m.inform(recoveries)
		m.inform(s.routes.Troubles())
	}
	if s.hears() {
		m.audit(s.routes.Routed()...)
	}
}

// tell sends reports as DUNA, DAVA or DRST, after a SCON if there is congestion. Consecutive reports
// that agree share a message. To a peer that routes too, what is reached through it is unavailable, as
// with a preventive TFP.
func (m *member) tell(reports []adaptation.Report) {
	if s := m.server; s.hears() {
		reports = slices.Clone(reports)
		for i, r := range reports {
			if s.routes.Carries(r.Destination) {
				reports[i] = adaptation.Report{Destination: r.Destination, Standing: adaptation.Unavailable}
			}
		}
	}
	for len(reports) > 0 {
		first := reports[0]
		var codes []uint32
		for len(reports) > 0 && len(codes) < maxListed && reports[0].Standing == first.Standing && reports[0].Congestion == first.Congestion {
			codes, reports = append(codes, wordFor(reports[0].Destination)), reports[1:]
		}
		body := m.scope(nil).words(affected, codes...)
		if first.Congestion > 0 {
			m.association.send(scon, body.number(congestionLevel, m.server.level(first.Congestion)))
		}
		m.association.send(standingKinds[first.Standing], body)
	}
}

// level returns a SCON's congestion level parameter, which is left out in a network with one level of
// congestion (§3.4.4).
func (s *Server) level(level msu.Priority) Number {
	return Number{uint32(level), s.layer.self.Priorities}
}

// Audit sends a DAUD about a destination, over the first association that is active.
func (s *Server) Audit(destination msu.PointCode) {
	if i := slices.IndexFunc(s.members, func(m *member) bool { return m.active }); i >= 0 {
		s.members[i].audit(destination)
	}
}

// audit sends DAUDs about destinations.
func (m *member) audit(destinations ...msu.PointCode) {
	for some := range slices.Chunk(destinations, maxListed) {
		codes := make([]uint32, len(some))
		for i, destination := range some {
			codes[i] = wordFor(destination)
		}
		m.association.send(daud, m.scope(nil).words(affected, codes...))
	}
}

// translate sends a TFC or UPU in M3UA's terms, and reports whether it could.
// Only an end that tells states has a message for UPU.
func (s *Server) translate(msg snm.Message) (sent bool) {
	gateway := s.identity.Role != ASP
	for _, m := range s.members {
		body := m.scope(nil).words(affected, wordFor(msg.Affected))
		switch {
		case !m.active || sent && !gateway:
		case msg.Kind == snm.TFC:
			body = body.number(concerned, Number{uint32(msg.DPC), s.identity.Role != Gateway || s.identity.Mutual})
			m.association.send(scon, body.number(congestionLevel, s.level(max(msg.Level, 1))))
			sent = true
		case msg.Kind == snm.UPU && s.tells():
			m.association.send(dupu, body.words(userCause, uint32(msg.Cause)<<16|uint32(msg.User)))
			sent = true
		}
	}
	return sent
}

// receiveNetworkManagement handles a DUNA, DAVA, DRST, DAUD, SCON or DUPU, for each server that it
// addresses.
func (a *Association) receiveNetworkManagement(m *message) {
	if !a.validManagement(m) {
		a.refuse(m, invalidValue)
		return
	}
	for _, member := range a.addressed(m) {
		switch {
		case m.kind != daud && m.kind != scon && !member.server.hears():
			a.refuse(m, unexpectedMessage)
			return
		case m.kind != daud && !a.affordAll(m):
			// What a gateway says cannot be passed over, but a new start makes up for it.
			a.hangUp("the peer sends too many ranges of point codes")
			return
		case !member.rightAppearance(m):
		case m.kind == daud:
			member.answerAudit(m)
		case m.kind == scon:
			member.receiveCongestion(m)
		case m.kind == dupu:
			member.receiveUserUnavailable(m)
		default:
			for word := range m.words(affected) {
				member.server.routes.Learn(rangeIn(word), adaptation.Standing(slices.Index(standingKinds[:], m.kind)))
			}
		}
	}
}

// validManagement reports whether a network management message's values are in range.
func (a *Association) validManagement(m *message) bool {
	highest := a.layer.self.Variant.MaxPointCode()
	for word := range m.words(affected) {
		if r := rangeIn(word); r.Code > highest || m.kind == dupu && (r.Mask != 0 || len(m.value(affected)) > wordLen) {
			return false
		}
	}
	const nibble = 0xf // a UPU has no more for either
	return rangeIn(m.number(concerned).Value).Code <= highest && uint8(m.number(congestionLevel).Value) <= uint8(msu.MaxPriority) &&
		m.number(userCause).Value&^(nibble<<16|nibble) == 0
}

// maxSearches is how often in a second a peer may have the whole routing table
// searched. It allows for every ANSI network.
const maxSearches = 256

// afford reports whether the peer may have a range looked up. One whose mask is wider than listable
// cannot be listed point by point, and counts towards maxSearches.
func (a *Association) afford(r adaptation.Range, listable uint8) bool {
	if r.Mask <= listable {
		return true
	}
	if now := a.layer.self.Clock.Now(); now >= a.searchesUntil {
		a.searches, a.searchesUntil = 0, now+time.Second
	}
	a.searches++
	return a.searches <= maxSearches
}

// affordAll applies afford to every range in a message.
func (a *Association) affordAll(m *message) bool {
	listable := uint8(adaptation.ClusterMask)
	if m.kind == scon {
		listable = 0
	}
	for word := range m.words(affected) {
		if !a.afford(rangeIn(word), listable) {
			return false
		}
	}
	return true
}

// maxReports bounds the work that one audit can cause.
const maxReports = 1 << 14

// answerAudit answers a DAUD with the state of each destination, or with an error for those that it
// cannot report on (§4.5.3).
func (m *member) answerAudit(msg *message) {
	var reports []adaptation.Report
	var refused []uint32
	for word := range msg.words(affected) {
		more, ok := []adaptation.Report(nil), false
		if len(reports) < maxReports && m.association.afford(rangeIn(word), adaptation.ClusterMask) {
			more, ok = m.server.routes.Reports(rangeIn(word))
		}
		reports = append(reports, more...)
		if !ok && len(refused) < maxListed {
			refused = append(refused, word)
		}
	}
	m.tell(reports)
	if len(refused) > 0 {
		m.association.refuseWith(msg, statusUnknown,
			list(nil).number(routingContext, m.context).words(affected, refused...).number(appearance, m.server.identity.Appearance))
	}
}
