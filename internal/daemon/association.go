package daemon

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/config"
	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/frames"
	"github.com/stpd/stpd/internal/provision"
	"github.com/stpd/stpd/internal/transport"
	"github.com/stpd/stpd/m3ua"
)

// m3uaPatience stands for a link's T7. What M3UA has in flight when a connection
// ends is lost, so it gives up later than a link does.
const m3uaPatience = 2 * time.Second

// connection joins an M3UA association to its transport, under the engine's lock.
type connection struct {
	engine      *engine
	log         *slog.Logger
	name        string
	association *m3ua.Association
	line        *line
}

// line is one endpoint's life. It is the endpoint's handler.
type line struct {
	*connection
	config   transport.Config
	endpoint *transport.Endpoint
	peer     netip.AddrPort
	// trouble says why there is no peer.
	trouble event.Reason
}

func (e *engine) NewConnection(asp *api.Asp) provision.Connection {
	return &connection{engine: e, name: asp.GetName(), log: e.log.With("asp", asp.GetName())}
}

func (c *connection) Configure(asp *api.Asp, association *m3ua.Association) {
	wanted := c.engine.transportOf(config.LineOf(asp), m3uaPatience)
	wanted.Payload, c.association = transport.M3UA, association
	if c.line == nil {
		c.open(wanted, event.Reason{Cause: event.NoConnection})
	} else if !c.line.config.SameConnection(wanted) {
		c.Close()
		c.open(wanted, event.Reason{Cause: event.NoConnection})
		association.Disconnected("its addresses were changed")
	}
}

func (c *connection) open(config transport.Config, trouble event.Reason) {
	c.line = &line{connection: c, config: config, trouble: trouble}
	c.line.endpoint = c.engine.transports.Open(config, c.line)
}

func (c *connection) Wake() { c.line.endpoint.Wake() }

// HangUp opens the new endpoint first, so that the port goes on listening.
func (c *connection) HangUp(why string) {
	old := c.line
	c.log.Warn("disconnected", "peer", old.peer, "reason", why)
	c.open(old.config, event.Reason{Cause: event.ConnectionLost, Detail: why})
	old.endpoint.Close()
}

// Close leaves the line in place, to send the association's last messages.
func (c *connection) Close() { c.line.endpoint.Close() }

// do runs work unless the line has been replaced.
func (l *line) do(work func()) {
	l.engine.lock()
	defer l.engine.unlock()
	if l.line == l {
		work()
	}
}

func (l *line) Connected(peer netip.AddrPort) {
	l.do(func() {
		l.peer, l.trouble = peer, event.Reason{}
		l.log.Info("connected", "peer", peer)
		l.association.Connected()
	})
}

func (l *line) Disconnected(why string) {
	l.do(func() {
		l.log.Info("disconnected", "peer", l.peer, "reason", why)
		l.peer, l.trouble = netip.AddrPort{}, event.Reason{Cause: event.ConnectionLost, Detail: why}
		l.association.Disconnected(why)
	})
}

func (l *line) Unconnected(why event.Reason) { l.do(func() { noteTrouble(l.log, &l.trouble, why) }) }

func (l *line) PathChanged(peer netip.Addr, reachable bool) { logPath(l.log, peer, reachable) }

func (l *line) Receive(batch *frames.Batch) {
	l.do(func() {
		l.engine.traceBatch(crossing{asp: l.name}, api.Framing_FRAMING_M3UA, batch)
		for stream, frame := range batch.All() {
			l.association.Receive(stream, frame)
		}
	})
}

func (l *line) Drain(batch *frames.Batch) {
	l.do(func() {
		l.association.Drain(batch)
		l.engine.traceBatch(crossing{asp: l.name, sent: true}, api.Framing_FRAMING_M3UA, batch)
	})
}

func (l *line) InService() (up bool) {
	l.do(func() { up = l.association.Up() })
	return up
}
