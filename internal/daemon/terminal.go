package daemon

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/config"
	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/frames"
	"github.com/stpd/stpd/internal/level2"
	"github.com/stpd/stpd/internal/provision"
	"github.com/stpd/stpd/internal/transport"
	"github.com/stpd/stpd/internal/variant"
	"github.com/stpd/stpd/m2pa"
	"github.com/stpd/stpd/mtp2hw"
)

// terminal joins an M2PA link to its transport, under the engine's lock.
type terminal struct {
	engine *engine
	log    *slog.Logger
	key    config.LinkKey
	link   *m2pa.Link
	// wire is nil until the link is first activated. It then stays, because
	// stopping a link keeps its association (RFC 4165 §4.1.6).
	wire *wire
}

// wire is one set of addresses. It is the handler of their endpoint.
type wire struct {
	*terminal
	config   transport.Config
	endpoint *transport.Endpoint
	peer     netip.AddrPort
	// trouble says why there is no peer.
	trouble event.Reason
}

func (e *engine) NewTerminal(link *api.Link) provision.Terminal {
	log := e.log.With("lsn", link.GetLinkset(), "slc", link.GetSlc())
	if link.GetType() == api.LinkType_LINK_TYPE_MTP2 {
		t := &tdmTerminal{Link: mtp2hw.New(&e.clock, mtp2hw.Config{}), engine: e, log: log}
		t.Tap = func(unit []byte, sent bool) {
			e.trace(crossing{LinkKey: config.KeyOf(link), sent: sent}, t.framing, unit)
		}
		return t
	}
	t := &terminal{engine: e, log: log, key: config.KeyOf(link)}
	t.link = m2pa.New(&e.clock, level2.Config{}, func() {
		if t.wire != nil {
			t.wire.endpoint.Wake()
		}
	})
	return t
}

func (t *terminal) Level2() level2.Link { return t.link }

func (e *engine) transportOf(link *api.Link, patience time.Duration) transport.Config {
	return transport.Config{
		SCTP: link.GetTransport() == api.Transport_TRANSPORT_SCTP, Server: link.GetRole() == api.Role_ROLE_SERVER,
		Local: config.Hosts(link.GetLocalHosts()), LocalPort: uint16(link.GetLocalPort()),
		Remote: config.Hosts(link.GetRemoteHosts()), RemotePort: uint16(link.GetRemotePort()),
		Patience: patience, Group: e.group,
	}
}

func (t *terminal) Configure(link *api.Link, l2 level2.Config) {
	t.link.Configure(l2)
	wanted := t.engine.transportOf(link, l2.Timers[variant.Acknowledgement])
	if t.wire != nil && t.wire.config.SameConnection(wanted) {
		t.wire.endpoint.SetPatience(wanted.Patience)
		return
	}
	if t.wire != nil {
		t.wire.endpoint.Close()
		t.wire = nil
		t.link.Disconnected("its addresses were changed")
	}
	if link.GetActive() {
		t.wire = &wire{terminal: t, config: wanted, trouble: event.Reason{Cause: event.NoConnection}}
		t.wire.endpoint = t.engine.transports.Open(wanted, t.wire)
	}
}

// Close leaves the wire in place, to send the link's last status.
func (t *terminal) Close() {
	if t.wire != nil {
		t.wire.endpoint.Close()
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
		w.link.Connected()
	})
}

func (w *wire) Disconnected(why string) {
	w.do(func() {
		w.log.Info("disconnected", "peer", w.peer, "reason", why)
		w.peer, w.trouble = netip.AddrPort{}, event.Reason{Cause: event.ConnectionLost, Detail: why}
		w.link.Disconnected(why)
	})
}

func (w *wire) Unconnected(why event.Reason) { w.do(func() { noteTrouble(w.log, &w.trouble, why) }) }

func noteTrouble(log *slog.Logger, trouble *event.Reason, why event.Reason) {
	if why != *trouble {
		*trouble = why
		log.Warn("not connected", "reason", why.String(), "remedy", remedies[why.Cause])
	}
}

func (w *wire) PathChanged(peer netip.Addr, reachable bool) { logPath(w.log, peer, reachable) }

func logPath(log *slog.Logger, peer netip.Addr, reachable bool) {
	if reachable {
		log.Info("path reachable", "peer", peer)
	} else {
		log.Warn("path unreachable", "peer", peer)
	}
}

func (w *wire) Receive(batch *frames.Batch) {
	w.do(func() {
		w.engine.traceBatch(crossing{LinkKey: w.key}, api.Framing_FRAMING_M2PA, batch)
		for _, frame := range batch.All() {
			w.link.Receive(frame)
		}
	})
}

func (w *wire) Drain(batch *frames.Batch) {
	w.do(func() {
		w.link.Drain(batch)
		w.engine.traceBatch(crossing{LinkKey: w.key, sent: true}, api.Framing_FRAMING_M2PA, batch)
	})
}

func (w *wire) InService() (inService bool) {
	w.do(func() { inService = w.link.InService() })
	return inService
}
