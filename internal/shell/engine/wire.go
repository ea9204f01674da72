package engine

import (
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/stpd/stpd/api"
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
	Unconfirmed(count int)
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
	// mistake is what was wrong with the latest connection, until mistakeUntil. It outlasts the
	// connection, which a peer that expects something else soon ends.
	mistake      event.Reason
	mistakeUntil time.Duration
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
	survey  transport.Survey
	// heard is set once the connection has brought a message.
	heard bool
}

const readdressed = "its addresses were changed"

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

// HangUp opens the new endpoint first, so that the port goes on listening.
func (w *connector) HangUp(why string) {
	old := w.wire
	w.log.Warn("disconnected", "peer", old.peer, "reason", why)
	w.open(old.config, event.Reason{Cause: event.ConnectionLost, Detail: why})
	old.endpoint.Close()
}

func (w *wire) retune(config transport.Config) {
	w.config = config
	w.endpoint.Retune(config)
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
		w.peer, w.trouble, w.heard = peer, event.Reason{}, false
		w.log.Info("connected", "peer", peer)
		w.protocol.Connected()
	})
}

func (w *wire) Disconnected(why string) {
	w.do(func() {
		w.log.Info("disconnected", "peer", w.peer, "reason", why)
		if w.heard {
			w.mistake, w.mistakeUntil = w.presentMistake(), w.engine.clock.Now()+mistakeLasts
		}
		w.peer, w.trouble, w.survey, w.heard = netip.AddrPort{}, event.Reason{Cause: event.ConnectionLost, Detail: why}, transport.Survey{}, false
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

func (w *wire) Surveyed(now transport.Survey) {
	w.do(func() {
		for _, path := range now.Paths {
			was := slices.ContainsFunc(w.survey.Paths, func(p transport.Path) bool { return p.Address == path.Address && p.Failed })
			if path.Failed && !was {
				w.log.Warn("path unreachable", "peer", path.Address)
			} else if was && !path.Failed {
				w.log.Info("path reachable", "peer", path.Address)
			}
			if path.InUse {
				w.peer = netip.AddrPortFrom(path.Address, w.peer.Port())
			}
		}
		w.survey = now
	})
}

// Unconfirmed counts even for a wire that has been replaced.
func (w *wire) Unconfirmed(count int) {
	w.engine.lock()
	defer w.engine.unlock()
	w.protocol.Unconfirmed(count)
}

func (w *wire) Receive(batch *frames.Batch) {
	w.do(func() {
		if !w.heard {
			w.hearFirst(batch)
		}
		w.traceBatch(false, batch)
		w.protocol.receive(batch)
	})
}

func (w *wire) Drain(batch *frames.Batch) {
	w.do(func() {
		w.protocol.Drain(batch)
		w.traceBatch(true, batch)
	})
}

func (w *wire) InService() (inService bool) {
	w.do(func() { inService = w.protocol.InService() })
	return inService
}
