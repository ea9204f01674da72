package engine

// SCCP messages from other networks. No engine takes another's lock, so they wait in a queue.

import (
	"sync"

	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/sccp"
)

// What may wait for one network.
const (
	arrivalMessages = 1 << 16
	arrivalOctets   = 16 << 20
)

type arrivals struct {
	mu      sync.Mutex
	waiting []*sccp.Crossing
	octets  int
	// draining is set while a goroutine empties the queue.
	draining, closed bool
	drainer          sync.WaitGroup
}

// Cross passes a message to another network's engine. The caller holds this one's lock.
func (e *Engine) Cross(c *sccp.Crossing) sccp.Passage {
	to := e.others(c.To)
	if to == nil {
		return sccp.Closed
	}
	a := &to.arrivals
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closed {
		return sccp.Closed
	} else if len(a.waiting) >= arrivalMessages || a.octets >= arrivalOctets {
		return sccp.Full
	}
	a.waiting, a.octets = append(a.waiting, c), a.octets+c.Len()
	if !a.draining {
		a.draining = true
		a.drainer.Go(to.takeArrivals)
	}
	if len(a.waiting) > arrivalMessages/2 || a.octets > arrivalOctets/2 {
		return sccp.Crowded
	}
	return sccp.Taken
}

// next returns the first few that wait. If there are none, the draining has ended.
func (a *arrivals) next() (some []*sccp.Crossing) {
	a.mu.Lock()
	defer a.mu.Unlock()
	count := min(len(a.waiting), chunk)
	some, a.waiting, a.draining = a.waiting[:count], a.waiting[count:], count > 0
	for _, c := range some {
		a.octets -= c.Len()
	}
	return some
}

func (e *Engine) takeArrivals() {
	for some := e.arrivals.next(); len(some) > 0; some = e.arrivals.next() {
		e.Do(func(n *provision.Instance) {
			for _, c := range some {
				n.Arrive(c)
			}
		})
		clear(some)
	}
}

// close refuses more, and waits for the rest to be taken.
func (a *arrivals) close() {
	a.mu.Lock()
	a.closed = true
	a.mu.Unlock()
	a.drainer.Wait()
}
