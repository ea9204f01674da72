package engine

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/internal/shell/transport"
)

// protocol is the M2PA link or M3UA association above a wire.
type protocol interface {
	Connected()
	Disconnected(why string)
	Drain(*frames.Batch)
	receive(*frames.Batch)
	InService() bool
}

// connector joins a protocol to its peer, by one wire after another.
type connector struct {
	engine   *Engine
	log      *slog.Logger
	protocol protocol
	// at and framing describe its frames to a trace.
	at      crossing
	framing api.Framing
	// wire is the present one. An earlier one is no longer heard.
	wire *wire
}

// wire is one endpoint's life. It is the endpoint's handler, and runs the
// protocol under the engine's lock.
type wire struct {
	*connector
	config   transport.Config
	endpoint *transport.Endpoint
	peer     netip.AddrPort
	// trouble says why there is no peer.
	trouble event.Reason
}

func (e *Engine) transportOf(link *api.Link, patience time.Duration) transport.Config {
	return transport.Config{
		SCTP: link.GetTransport() == api.Transport_TRANSPORT_SCTP, Listens: link.GetRole() == api.Role_ROLE_SERVER,
		Local: config.Hosts(link.GetLocalHosts()), LocalPort: uint16(link.GetLocalPort()),
		Remote: config.Hosts(link.GetRemoteHosts()), RemotePort: uint16(link.GetRemotePort()),
		Patience: patience, Group: e.group,
	}
}

func (w *connector) open(config transport.Config, trouble event.Reason) {
	w.wire = &wire{connector: w, config: config, trouble: trouble}
	w.wire.endpoint = w.engine.transports.Open(config, w.wire)
}

func (w *connector) Wake() {
	if w.wire != nil {
		w.wire.endpoint.Wake()
	}
}

// Close leaves the wire in place, to send the protocol's last messages.
func (w *connector) Close() {
	if w.wire != nil {
		w.wire.endpoint.Close()
	}
}

// do runs work unless the wire has been replaced.
func (w *wire) do(work func()) {
	w.engine.lock()
	defer w.engine.unlock()
	if w.wire == w {
		work()
	}
}

func (w *wire) Connected(peer netip.AddrPort) {
	w.do(func() {
		w.peer, w.trouble = peer, event.Reason{}
		w.log.Info("connected", "peer", peer)
		w.protocol.Connected()
	})
}

func (w *wire) Disconnected(why string) {
	w.do(func() {
		w.log.Info("disconnected", "peer", w.peer, "reason", why)
		w.peer, w.trouble = netip.AddrPort{}, event.Reason{Cause: event.ConnectionLost, Detail: why}
		w.protocol.Disconnected(why)
	})
}

func (w *wire) Unconnected(why event.Reason) {
	w.do(func() {
		if why != w.trouble {
			w.trouble = why
			w.log.Warn("not connected", "reason", why.String(), "remedy", status.Remedy(why.Cause))
		}
	})
}

func (w *wire) PathChanged(peer netip.Addr, reachable bool) {
	if reachable {
		w.log.Info("path reachable", "peer", peer)
	} else {
		w.log.Warn("path unreachable", "peer", peer)
	}
}

func (w *wire) Receive(batch *frames.Batch) {
	w.do(func() {
		w.engine.traceBatch(w.at, w.framing, batch)
		w.protocol.receive(batch)
	})
}

func (w *wire) Drain(batch *frames.Batch) {
	w.do(func() {
		w.protocol.Drain(batch)
		out := w.at
		out.sent = true
		w.engine.traceBatch(out, w.framing, batch)
	})
}

func (w *wire) InService() (inService bool) {
	w.do(func() { inService = w.protocol.InService() })
	return inService
}
