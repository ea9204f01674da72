// Package engine runs one network's protocol core: it gives that a lock, the wall clock, and
// connections to its peers, its user parts and its traces.
package engine

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"time"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/shell/priority"
	"github.com/stpd/stpd/internal/shell/transport"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/sccp"
)

// Engine owns one network's state. Whoever holds its lock runs the core, and
// does no I/O meanwhile.
type Engine struct {
	// Numbers are the network's ported ones.
	sccp.Numbers

	transports *transport.Manager
	group      *transport.Group
	log        *slog.Logger
	// others returns the engine of a network, or nil.
	others   func(name string) *Engine
	arrivals arrivals

	mu    sync.Mutex
	clock timer.Clock
	epoch time.Time
	// alarm brings the clock forward at alarmAt, if nothing else has by then.
	alarm   *time.Timer
	alarmAt time.Duration
	closed  bool

	network *provision.Instance
	// config is the network's, or is being put into effect.
	config *config.Network
	// timeslots counts the drivers that have yet to finish.
	timeslots sync.WaitGroup
	users     map[msu.SI]*Attachment
	tester    *tester
	traces    []*tracer
	life      context.Context
	end       context.CancelCauseFunc
}

// ErrGone ends what has outlived its network.
var ErrGone = errors.New("the network was deleted, or the daemon is stopping")

const never = time.Duration(math.MaxInt64)

// New returns an engine that has no network until Apply gives it one.
func New(transports *transport.Manager, log *slog.Logger, numbers sccp.Numbers, others func(name string) *Engine) *Engine {
	e := &Engine{Numbers: numbers, transports: transports, group: transport.NewGroup(), log: log, others: others,
		epoch: time.Now(), alarmAt: never, users: map[msu.SI]*Attachment{}}
	e.tester = &tester{engine: e, proofs: map[msu.PointCode]*proof{}}
	e.life, e.end = context.WithCancelCause(context.Background())
	e.alarm = time.AfterFunc(never, func() {
		e.lock()
		defer e.unlock()
		e.alarmAt = never
	})
	return e
}

func (e *Engine) lock() {
	e.mu.Lock()
	for now := time.Since(e.epoch); e.clock.Step(now); {
		if e.clock.Yielding() {
			e.clock.Rest(restFactorOfWork * (time.Since(e.epoch) - e.clock.Now()))
		}
	}
}

// restFactorOfWork keeps work that yields to a quarter of a slow or busy machine's time.
const restFactorOfWork = 3

func (e *Engine) unlock() {
	if next, any := e.clock.Next(); any && next < e.alarmAt && !e.closed {
		e.alarmAt = next
		e.alarm.Reset(next - time.Since(e.epoch))
	}
	e.mu.Unlock()
}

// Do runs work with the lock held.
func (e *Engine) Do(work func(*provision.Instance)) {
	e.lock()
	defer e.unlock()
	work(e.network)
}

// chunk is how many objects are visited in one turn at the lock, so that work on
// all of a large network leaves no gap in its traffic.
const chunk = 256

// pauser returns what to call after each object, with the lock held.
func (e *Engine) pauser() func() {
	visited := 0
	return func() {
		visited++
		if visited%chunk == 0 {
			e.pause(func() {})
		}
	}
}

// pause lets go of the lock while it does some other work.
func (e *Engine) pause(meanwhile func()) {
	e.unlock()
	runtime.Gosched()
	meanwhile()
	e.lock()
}

// quickChange is how long a change may work flat out. It then rests as long as it works, or it and
// the collector would leave traffic too little of a small machine.
const quickChange = 100 * time.Millisecond

// Apply follows a plan or, without one, starts the network afresh. It calls progress now and then.
func (e *Engine) Apply(c *config.Network, plan *provision.Plan, progress func()) {
	defer e.tester.setEcho(c.Settings.GetEcho())
	if plan != nil {
		e.Relieve(plan.Interrupted()...)
	}
	e.lock()
	defer e.unlock()
	e.config = c
	if plan != nil {
		e.follow(plan, progress)
		return
	}
	if e.network != nil {
		e.network.Close()
	}
	e.network = provision.New(c, &e.clock, routing.Secret(rand.Uint64()), observer{e}, e)
	e.network.Self.Denied = e.traceDenied
	for si, a := range e.users {
		_ = e.network.Point.Bind(si, a.inbox) // it was accepted before, and the point is new
	}
}

// follow carries out a plan in turns at the lock. Traffic waits for each, so they have its priority.
func (e *Engine) follow(plan *provision.Plan, progress func()) {
	var turn priority.Holder
	turn.Raise()
	defer turn.Lower()
	began := time.Now()
	resumed := began
	e.network.Follow(plan, func(meanwhile func()) {
		progress()
		e.pause(func() {
			turn.Lower()
			defer turn.Raise()
			meanwhile()
			if time.Since(began) > quickChange {
				time.Sleep(time.Since(resumed))
			}
			resumed = time.Now()
		})
	})
}

// Close takes every link out of service, and detaches the user parts.
func (e *Engine) Close() {
	e.arrivals.close()
	defer e.timeslots.Wait()
	e.lock()
	defer e.unlock()
	e.network.Close()
	e.closed = true
	e.end(ErrGone)
	e.alarm.Stop()
	for _, a := range e.users {
		a.inbox.close()
	}
}

// Life ends when the network is deleted or stopped.
func (e *Engine) Life() context.Context { return e.life }
