package transport

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"
)

type listenerKey struct {
	payload Payload
	sctp    bool
	port    uint16
	local   string
}

// listener is a port that server links share. The manager's lock guards it.
type listener struct {
	manager   *Manager
	key       listenerKey
	endpoints []*Endpoint
	acceptor  acceptor
}

func (m *Manager) register(e *Endpoint) {
	m.mu.Lock()
	defer m.mu.Unlock()
	key := listenerKey{e.config.Payload, e.config.SCTP, e.config.LocalPort, fmt.Sprint(e.config.Local)}
	if m.listeners[key] == nil {
		m.listeners[key] = &listener{manager: m, key: key}
	}
	e.listener = m.listeners[key]
	e.listener.endpoints = append(e.listener.endpoints, e)
}

func (m *Manager) unregister(e *Endpoint) {
	m.mu.Lock()
	defer m.mu.Unlock()
	l := e.listener
	l.endpoints = slices.DeleteFunc(l.endpoints, func(other *Endpoint) bool { return other == e })
	if len(l.endpoints) > 0 {
		return
	}
	delete(m.listeners, l.key)
	if l.acceptor != nil {
		_ = l.acceptor.Close() // nothing is buffered in a listening socket
	}
}

func (l *listener) ensureOpen() error {
	l.manager.mu.Lock()
	defer l.manager.mu.Unlock()
	if l.acceptor != nil || len(l.endpoints) == 0 {
		return nil
	}
	config := l.endpoints[0].config
	a, err := config.protocol().listen(config)
	if err != nil {
		return err
	}
	l.acceptor = a
	l.manager.running.Go(func() { l.acceptAll(a) })
	return nil
}

func (l *listener) acceptAll(a acceptor) {
	for {
		c, err := a.accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			l.manager.log.Warn("cannot accept a connection", "port", l.key.port, "error", err)
			time.Sleep(leastPause) // running out of descriptors does not mend at once
			continue
		}
		e := l.endpointFor(c.peer())
		if e == nil {
			l.manager.refuse(c, fmt.Sprintf("nothing activated on port %d names this address and port", l.key.port))
			continue
		}
		select {
		case e.offered <- c:
		case <-e.ctx.Done():
			_ = c.Close() // it has carried nothing
		}
	}
}

// endpointFor prefers a link that names the peer's port to one that takes any.
func (l *listener) endpointFor(peer netip.AddrPort) *Endpoint {
	l.manager.mu.Lock()
	defer l.manager.mu.Unlock()
	isPeer := func(a netip.Addr) bool { return a.WithZone("") == peer.Addr().Unmap().WithZone("") }
	var anyPort *Endpoint
	for _, e := range l.endpoints {
		switch {
		case !slices.ContainsFunc(e.config.Remote, isPeer):
		case e.config.RemotePort == peer.Port():
			return e
		case e.config.RemotePort == 0:
			anyPort = e
		}
	}
	return anyPort
}

func (m *Manager) refuse(c conn, why string) {
	m.refused.Add(1)
	m.log.Warn("connection refused", "peer", c.peer(), "reason", why)
	_ = c.Close() // it has carried nothing
}
