package m3ua

// Who has been sending to which destination. A gateway's SCON and DUPU do not say whose message
// drew them (RFC 4666 §3.4.4, §3.4.5), and an STP has many points behind it.

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

const (
	// senderLasts is how long a point counts as a sender after its latest message.
	senderLasts = 30 * time.Second
	// These bound the table. The sender that has been quiet longest makes way for a new one.
	maxSendersEach, maxSentTo = maxRelays / 2, 1 << 14
)

// senders lists the recent senders to each destination.
type senders struct {
	to map[msu.PointCode][]sender
	// sweptAt is when destinations with no recent sender were last removed.
	sweptAt time.Duration
}

type sender struct {
	origin   msu.PointCode
	services adaptation.Services
	until    time.Duration
}

func (all *senders) note(h *variant.Header, now time.Duration) {
	known, quietest := all.to[h.DPC], 0
	for i := range known {
		if s := &known[i]; s.origin == h.OPC {
			s.services, s.until = s.services|1<<h.SI, now+senderLasts
			return
		} else if s.until < known[quietest].until {
			quietest = i
		}
	}
	newcomer := sender{h.OPC, 1 << h.SI, now + senderLasts}
	if len(known) == maxSendersEach {
		known[quietest] = newcomer
	} else if known != nil || all.makeRoom(now) {
		all.to[h.DPC] = append(known, newcomer)
	}
}

// makeRoom reports whether there is room for another destination.
func (all *senders) makeRoom(now time.Duration) bool {
	if all.to == nil {
		all.to = map[msu.PointCode][]sender{}
	}
	if len(all.to) == maxSentTo && now >= all.sweptAt+time.Second {
		all.sweptAt = now
		maps.DeleteFunc(all.to, func(_ msu.PointCode, known []sender) bool {
			return !slices.ContainsFunc(known, func(s sender) bool { return now < s.until })
		})
	}
	return len(all.to) < maxSentTo
}

// concerned returns the points that have lately sent some services' messages to a destination, through
// the server. With none, it returns the point that the server stands for.
func (s *Server) concerned(destination msu.PointCode, services adaptation.Services) (points []msu.PointCode) {
	for _, known := range s.senders.to[destination] {
		if s.layer.self.Clock.Now() < known.until && (services == 0 || known.services&services != 0) {
			points = append(points, known.origin)
		}
	}
	switch {
	case points != nil:
		return points
	case s.identity.Role == ASP && s.identity.Key != nil:
		return []msu.PointCode{s.identity.Key.DPC}
	default:
		return []msu.PointCode{s.layer.self.Code}
	}
}
