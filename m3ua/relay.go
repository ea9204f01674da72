package m3ua

// The TFCs and UPUs that a peer's SCON and DUPU cause: RFC 4666 §3.4.4, §3.4.5.

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/mtp3/msu"
)

// One message can name thousands of points, and the links that would take a TFC
// for each are shared with others. So in each period, a peer may cause only so
// many, and each only once. The period is shorter than ISUP's T29 can be.
const (
	relayPeriod = 250 * time.Millisecond
	maxRelays   = 64
)

// relayed identifies a TFC or UPU that the peer has caused in this period.
type relayed struct {
	kind         snm.Kind
	to, affected msu.PointCode
	level        msu.Priority
	user         msu.SI
}

// relay gives level 3 a TFC or UPU, unless it is a repeat within the period. It reports false, and
// drops the message, if the peer has caused too many.
func (m *member) relay(msg snm.Message) bool {
	a, r := m.association, relayed{msg.Kind, msg.DPC, msg.Affected, msg.Level, msg.User}
	if now := a.layer.self.Clock.Now(); now >= a.relayedUntil {
		a.relayed, a.relayedUntil = a.relayed[:0], now+relayPeriod
	}
	if len(a.relayed) == maxRelays {
		m.server.user.Discarded(event.Congestion, nil)
		return false
	}
	if !slices.Contains(a.relayed, r) {
		a.relayed = append(a.relayed, r)
		m.server.routes.Relay(msg)
	}
	return true
}

// congestionLife is how long an ASP's own congestion lasts unless it says so again.
const congestionLife = 2 * time.Second

// receiveCongestion makes TFCs of a SCON. One from an ASP that names no originator to send them to
// makes the server congested instead, so that all who send to it get one.
func (m *member) receiveCongestion(msg *message) {
	s, level, origin := m.server, msg.number(congestionLevel), msg.number(concerned)
	switch {
	case s.identity.Role == ASP:
	case !m.heard():
		m.association.refuse(msg, unexpectedMessage)
		return
	case origin.Given, s.identity.Mutual && rangeIn(msg.number(affected).Value).Code != s.identity.Key.DPC:
	default:
		s.peerCongestion.Stop()
		if s.state.inService() && (!level.Given || uint8(level.Value) > 0) {
			s.peerCongestion.Start(congestionLife)
		}
		s.noteCongestion()
		return
	}
	if abated := level.Given && uint8(level.Value) == 0 && s.layer.self.Priorities; abated {
		return
	}
	for word := range msg.words(affected) {
		for _, code := range s.pointsBehind(rangeIn(word)) {
			concerned := []msu.PointCode{rangeIn(origin.Value).Code}
			if !origin.Given || s.identity.Role == ASP && !s.identity.Mutual {
				concerned = s.concerned(code, 0)
			}
			for _, to := range concerned {
				if !m.relay(snm.Message{Kind: snm.TFC, DPC: to, Affected: code, Level: msu.Priority(level.Value)}) {
					return
				}
			}
		}
	}
}

// receiveUserUnavailable makes UPUs of a DUPU, for those who send to that user part.
func (m *member) receiveUserUnavailable(msg *message) {
	cause, code := msg.number(userCause).Value, rangeIn(msg.number(affected).Value).Code
	for _, to := range m.server.concerned(code, 1<<msu.SI(cause)) {
		m.relay(snm.Message{Kind: snm.UPU, DPC: to, Affected: code, User: msu.SI(cause), Cause: snm.Unavailability(cause >> 16)})
	}
}

// pointsBehind returns the points of a range that the peer may speak for: those
// that are reached through it.
func (s *Server) pointsBehind(r adaptation.Range) []msu.PointCode {
	if r.Mask > 0 {
		// Of the points under a wide route, only those that are being sent to are known.
		points := slices.DeleteFunc(slices.AppendSeq(s.routes.Routed(), maps.Keys(s.senders.to)), func(pc msu.PointCode) bool {
			return !r.Covers(pc) || pc != pc.First() || !s.routes.LeadsTo(pc)
		})
		slices.Sort(points)
		return slices.Compact(points)
	} else if s.routes.LeadsTo(r.Code) || s.identity.Role != ASP && r.Code == s.identity.Key.DPC {
		return []msu.PointCode{r.Code}
	}
	return nil
}
