package transport

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/stpd/stpd/internal/core/event"
)

const (
	dialTimeout = 5 * time.Second
	// The pause between attempts doubles from the least to the most.
	leastPause = 50 * time.Millisecond
	mostPause  = 2 * time.Second
	// steadyAfter is how long a connection must last to reset the pause.
	steadyAfter = 300 * time.Millisecond
	// farewell is how long a closed endpoint may take to send its last status.
	farewell = 200 * time.Millisecond
)

// Endpoint is one link's end of its connection.
type Endpoint struct {
	manager  *Manager
	config   Config
	handler  Handler
	patience atomic.Int64

	ctx    context.Context
	cancel context.CancelFunc
	// session is nil between connections.
	session atomic.Pointer[session]
	// offered holds a connection that a listener has accepted for the endpoint.
	offered  chan conn
	listener *listener
}

// Open starts connecting. It does not block, or call the handler itself.
func (m *Manager) Open(config Config, handler Handler) *Endpoint {
	e := &Endpoint{manager: m, config: config, handler: handler, offered: make(chan conn)}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	if config.Group == nil {
		e.config.Group = NewGroup()
	}
	e.SetPatience(config.Patience)
	if config.Listens {
		m.register(e)
	}
	m.running.Go(e.run)
	return e
}

// SetPatience changes Config.Patience for later connections.
func (e *Endpoint) SetPatience(patience time.Duration) { e.patience.Store(int64(patience)) }

// Wake has the handler asked for messages. It does not block, or call the handler.
func (e *Endpoint) Wake() {
	if s := e.session.Load(); s != nil {
		s.wake()
	}
}

// Close ends the endpoint without waiting, so the handler may still be called.
func (e *Endpoint) Close() {
	e.cancel()
	if e.config.Listens {
		e.manager.unregister(e)
	}
}

func (e *Endpoint) run() {
	pause := leastPause
	for e.ctx.Err() == nil {
		c, why := e.connect()
		if c == nil && e.ctx.Err() == nil {
			e.handler.Unconnected(why)
		}
		began, connected := time.Now(), c != nil
		for c != nil {
			c = e.serve(c)
		}
		if connected && (e.config.Listens || time.Since(began) >= steadyAfter) {
			pause = leastPause
		}
		if connected && e.config.Listens {
			continue
		}
		select {
		case <-e.ctx.Done():
		case <-time.After(pause/2 + rand.N(pause/2)): // links that failed together retry apart
		}
		pause = min(2*pause, mostPause)
	}
}

func (e *Endpoint) connect() (conn, event.Reason) {
	if e.config.Listens {
		return e.await()
	}
	ctx, cancel := context.WithTimeout(e.ctx, dialTimeout)
	defer cancel()
	c, err := e.config.protocol().dial(ctx, e.config)
	if err != nil {
		return nil, trouble(event.NoConnection, netip.AddrPortFrom(e.config.Remote[0], e.config.RemotePort).String(), err)
	}
	return c, event.Reason{}
}

func (e *Endpoint) await() (conn, event.Reason) {
	if err := e.listener.ensureOpen(); err != nil {
		return nil, trouble(event.CannotListen, fmt.Sprintf("port %d", e.config.LocalPort), err)
	}
	waiting := event.Reason{Cause: event.NoConnection,
		Detail: fmt.Sprintf("listening on port %d for %v", e.config.LocalPort, e.config.Remote[0])}
	e.handler.Unconnected(waiting)
	select {
	case c := <-e.offered:
		return c, event.Reason{}
	case <-e.ctx.Done():
		return nil, waiting
	}
}

func trouble(cause event.Cause, where string, err error) event.Reason {
	if errors.Is(err, errNoSCTP) {
		return event.Reason{Cause: event.NoSCTP}
	}
	return event.Reason{Cause: cause, Detail: where + ": " + explain(err)}
}

// serve runs a connection to its end, and returns the one that replaced it.
func (e *Endpoint) serve(c conn) (next conn) {
	if err := c.tune(time.Duration(e.patience.Load())); err != nil {
		e.manager.log.Warn("cannot set socket options", "peer", c.peer(), "error", err)
	}
	e.handler.Connected(c.peer())
	s, err := e.config.Group.join(c, e.handler)
	if err == nil {
		e.session.Store(s)
		s.wake()
		next = e.supervise(s)
		<-s.ended
		e.session.Store(nil)
		e.config.Group.leave(s)
		err = s.why
	}
	if e.ctx.Err() != nil {
		err = errClosedHere
	}
	_ = c.Close() // the reason that it ended is already in hand
	e.handler.Disconnected(explain(err))
	return next
}

var (
	errClosedHere = errors.New("closed here")
	errReplaced   = errors.New("replaced by a new connection")
)

// supervise returns once a session has ended, or has been told to at once.
func (e *Endpoint) supervise(s *session) (next conn) {
	for {
		select {
		case <-s.ended:
			return nil
		case <-e.ctx.Done():
			s.end(ending{why: errClosedHere, whenWritten: true})
			select {
			case <-s.ended:
			case <-time.After(farewell):
				s.end(ending{why: errClosedHere})
			}
			return nil
		case next = <-e.offered:
			if !e.handler.InService() {
				s.end(ending{why: errReplaced})
				return next
			}
			e.manager.refuse(next, "this peer is in service on another connection")
		}
	}
}
