package routing

import (
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Listener hears of changes to destinations. It must not call the table, except from Rerouted.
type Listener interface {
	// Accessible reports whether user traffic to the destination can be sent.
	Accessible(destination msu.PointCode, accessible bool)
	// RoutesChanged reports a change in the linksets that are in use to the set's adjacent point.
	RoutesChanged(*linkset.Set)
	// Rerouted reports changes that one of the table's timers has caused, and not a call to it.
	Rerouted()
}

// Table is the routing table of one signalling point.
type Table struct {
	self     *own.Context
	listener Listener

	Neighbours   *Neighbours
	Destinations *Directory
	sharing      *sharing
	Servers      *Servers
	Flows        *Flows
	Announcer    *Announcer
	loops        *loopWatch

	// exceptions are the destinations marked as such. sweep drops those that are exceptions no longer.
	exceptions []*destination
	sweep      *timer.Timer
	batching
}

// New returns an empty table.
func New(self *own.Context, secret Secret, listener Listener) *Table {
	t := &Table{self: self, listener: listener, Neighbours: newNeighbours()}
	t.Destinations = newDirectory(self, t.Neighbours)
	t.sharing = &sharing{self: self, orders: map[orderKey][]int{}, pairing: self.Clock.New(t.endPairing)}
	t.Servers = &Servers{self: self, dests: t.Destinations, keyed: map[msu.PointCode][]*serverWay{}}
	t.Flows = &Flows{self: self, neighbours: t.Neighbours, dests: t.Destinations, sharing: t.sharing, servers: t.Servers,
		shared: map[groupKey]*group{}, changeovers: map[*linkset.Link]*hold{}}
	t.Announcer = newAnnouncer(t.Flows)
	t.Flows.announcer = t.Announcer
	t.loops = newLoopWatch(t.Flows, secret)
	t.sweep = self.Clock.New(t.sweepExceptions)
	return t
}
