package engine

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/conf/provision"
)

// Draining gives neighbours a processor outage, so that they stop sending and
// hold their traffic for T1. What they sent before they heard is passed on, for
// as long as it cannot be overtaken: T1 is at least half a second.
const (
	drainStep     = 25 * time.Millisecond
	drainAtLeast  = 100 * time.Millisecond
	drainIncoming = 400 * time.Millisecond
	drainAtMost   = 2 * time.Second
)

// Drain lets an STP of a mated pair stop without losing a message.
func (e *Engine) Drain() {
	carrying, serving, least := false, false, drainAtLeast
	e.Do(func(n *provision.Instance) {
		for _, link := range n.Links {
			carrying = carrying || link.InService()
			link.Terminal.Level2().SetLocalOutage(true)
		}
		for _, asp := range n.ASPs {
			serving = serving || asp.Up()
		}
	})
	for began, busy := time.Now(), carrying || serving; busy && time.Since(began) < drainAtMost; {
		time.Sleep(drainStep)
		e.Do(func(n *provision.Instance) {
			if time.Since(began) < drainIncoming {
				for _, link := range n.Links {
					link.Terminal.Level2().Continue()
				}
			}
			// ASPs get what the links had under way, and then have as long for theirs.
			if serving && time.Since(began) >= least && (time.Since(began) >= drainIncoming || !anyQueued(n.Servers)) {
				n.WithdrawM3UA()
				serving, least = false, time.Since(began)+drainAtLeast
			}
			busy = serving || time.Since(began) < least || n.Point.HeldOctets() > 0
			for _, link := range n.Links {
				busy = busy || link.InService() && link.Terminal.Level2().Backlog() > 0
			}
		})
	}
}

func anyQueued(servers map[string]provision.Server) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(servers)), func(s provision.Server) bool { return s.Backlog() > 0 })
}
