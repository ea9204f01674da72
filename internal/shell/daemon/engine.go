package daemon

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/transport"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// engine owns one network's state. Whoever holds its lock runs the core, and
// does no I/O meanwhile.
type engine struct {
	transports *transport.Manager
	group      *transport.Group
	log        *slog.Logger

	mu    sync.Mutex
	clock timer.Clock
	epoch time.Time
	// alarm brings the clock forward at alarmAt, if nothing else has by then.
	alarm   *time.Timer
	alarmAt time.Duration
	closed  bool

	network  *provision.Instance
	notation variant.Notation
	// timeslots counts the drivers that have yet to finish.
	timeslots sync.WaitGroup
	users     map[msu.SI]*Attachment
	tester    *tester
	traces    []*tracer
	// life ends when the network is deleted or stopped.
	life context.Context
	end  context.CancelCauseFunc
}

var errNetworkGone = errors.New("the network was deleted, or the daemon is stopping")

const never = time.Duration(math.MaxInt64)

func newEngine(transports *transport.Manager, log *slog.Logger) *engine {
	e := &engine{transports: transports, group: transport.NewGroup(), log: log, epoch: time.Now(), alarmAt: never, users: map[msu.SI]*Attachment{}}
	e.tester = &tester{engine: e, proofs: map[msu.PointCode]*proof{}}
	e.life, e.end = context.WithCancelCause(context.Background())
	e.alarm = time.AfterFunc(never, func() {
		e.lock()
		defer e.unlock()
		e.alarmAt = never
	})
	return e
}

func (e *engine) lock() {
	e.mu.Lock()
	for now := time.Since(e.epoch); e.clock.Step(now); {
		if e.clock.Yielding() {
			e.clock.Rest(restFactorOfWork * (time.Since(e.epoch) - e.clock.Now()))
		}
	}
}

// restFactorOfWork keeps work that yields to a quarter of a slow or busy machine's time.
const restFactorOfWork = 3

func (e *engine) unlock() {
	if next, any := e.clock.Next(); any && next < e.alarmAt && !e.closed {
		e.alarmAt = next
		e.alarm.Reset(next - time.Since(e.epoch))
	}
	e.mu.Unlock()
}

func (e *engine) do(work func(*provision.Instance)) {
	e.lock()
	defer e.unlock()
	work(e.network)
}

// chunk is how many objects are visited in one turn at the lock, so that work on
// all of a large network leaves no gap in its traffic.
const chunk = 256

// pauser returns what to call after each object, with the lock held.
func (e *engine) pauser() func() {
	visited := 0
	return func() {
		visited++
		if visited%chunk == 0 {
			e.unlock()
			runtime.Gosched()
			e.lock()
		}
	}
}

// apply follows a plan or, without one, starts the network afresh.
func (e *engine) apply(c *config.Network, plan *provision.Plan) {
	e.lock()
	defer e.unlock()
	e.notation = c.Notation()
	if plan != nil {
		e.network.Follow(plan, e.pauser())
		return
	}
	if e.network != nil {
		e.network.Close()
	}
	e.network = provision.New(c, &e.clock, routing.Secret(rand.Uint64()), observer{e}, e)
	for si, a := range e.users {
		_ = e.network.Point.Bind(si, a.inbox) // it was accepted before, and the point is new
	}
}

// Draining gives neighbours a processor outage, so that they stop sending and
// hold their traffic for T1. What they sent before they heard is passed on, for
// as long as it cannot be overtaken: T1 is at least half a second.
const (
	drainStep     = 25 * time.Millisecond
	drainAtLeast  = 100 * time.Millisecond
	drainIncoming = 400 * time.Millisecond
	drainAtMost   = 2 * time.Second
)

// drain lets an STP of a mated pair stop without losing a message.
func (e *engine) drain() {
	carrying, serving, least := false, false, drainAtLeast
	e.do(func(n *provision.Instance) {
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
		e.do(func(n *provision.Instance) {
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

func (e *engine) close() {
	defer e.timeslots.Wait()
	e.lock()
	defer e.unlock()
	e.network.Close()
	e.closed = true
	e.end(errNetworkGone)
	e.alarm.Stop()
	for _, a := range e.users {
		a.inbox.close()
	}
}
