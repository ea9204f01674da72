package sccp

// A UDT has no hop counter, so two relays that each translate a title to the other would pass it back and
// forth for ever.

import (
	"time"

	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// laps counts how often one message has been sent back, the last time at.
type laps struct {
	count int
	at    time.Duration
}

// lapLasts is the longest that a message is taken to need for coming round again.
const lapLasts = 3 * time.Second

// loops reports whether a message without a hop counter, which is to be translated again, is going round.
// It is if it goes back unchanged to the point that sent it. One that has been edited, or whose sender may
// have the entity's code as a capability code, gets as many laps as a hop counter would give it.
func (r *Relay) loops(j *job, e *entity) bool {
	back := e.pc == j.label.OPC && !e.here || e.server != nil && e.server.Link.Set() == j.set
	if back && !j.edited && !j.rule.mayGoBack() {
		return true
	} else if !back && (j.set == nil || j.set.Adjacent() != j.label.OPC || !r.mtp.Carries(e.pc, j.set)) || j.query != nil {
		return false
	}
	low, _ := j.Called.Digits().Packed()
	key, now := j.caller(&j.Calling).and(low).and(uint64(j.label.OPC)).andOctets(j.Data), r.self.Clock.Now()
	so, _ := r.laps.get(key)
	if now > so.at+lapLasts {
		so.count = 0
	}
	if so.count >= sccpmsg.MaxHops/2 {
		return true
	}
	r.laps.put(key, laps{so.count + 1, now}, now)
	return false
}

func (found *result) mayGoBack() bool { return found != nil && found.MayGoBack }
