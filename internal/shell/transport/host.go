package transport

// The addresses of this host, and which of them to offer a peer.

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"
)

// host is the addresses that the interfaces have had since a time. It is replaced, never changed.
type host struct {
	addresses []netip.Addr
	since     time.Time
	// sources keeps the answers of sourceFor.
	sources sync.Map
}

// hostWatch looks at the interfaces no more often than it must.
type hostWatch struct {
	mu       sync.Mutex
	latest   *host
	lookedAt time.Time
}

// routeLife is how long the source address for a peer is believed, while the addresses stay the same.
const routeLife = 30 * time.Second

func (w *hostWatch) now() *host {
	w.mu.Lock()
	defer w.mu.Unlock()
	if time.Since(w.lookedAt) < surveyPeriod/4 {
		return w.latest
	}
	w.lookedAt = time.Now()
	all, _ := net.InterfaceAddrs() // with none, only the sources are known
	var addresses []netip.Addr
	for _, a := range all {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil && (prefix.Addr().Is4() || !prefix.Addr().IsLinkLocalUnicast()) {
			addresses = append(addresses, prefix.Addr().Unmap())
		}
	}
	if w.latest == nil || !slices.Equal(addresses, w.latest.addresses) || time.Since(w.latest.since) > routeLife {
		w.latest = &host{addresses: addresses, since: w.lookedAt}
	}
	return w.latest
}

// sourcesFor returns the addresses from which the routes to a peer's would send. A host has others, such
// as a container bridge's, that mean nothing to the peer, or that the peer has too.
func (h *host) sourcesFor(c Config) (sources []netip.Addr) {
	type question struct {
		peer   netip.Addr
		device string
	}
	for _, peer := range c.Remote {
		known, is := h.sources.Load(question{peer, c.Tuning.Device})
		if !is {
			probe, err := (&net.Dialer{Control: c.onDevice}).Dial("udp", netip.AddrPortFrom(peer, 9).String()) // which sends nothing
			if err != nil {
				continue
			}
			known = probe.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
			_ = probe.Close() // it has carried nothing
			h.sources.Store(question{peer, c.Tuning.Device}, known)
		}
		if !slices.Contains(sources, known.(netip.Addr)) {
			sources = append(sources, known.(netip.Addr))
		}
	}
	return sources
}

func (c Config) onDevice(_, _ string, raw syscall.RawConn) error {
	return control(raw, func(fd int) error { return bindToDevice(fd, c.Tuning.Device) })
}

// isLocal reports whether an address can be bound. All of 127/8 can, though no interface lists it.
func (c Config) isLocal(a netip.Addr) bool {
	probe, err := (&net.ListenConfig{Control: c.onDevice}).ListenPacket(context.Background(), "udp", netip.AddrPortFrom(a, 0).String())
	if err == nil {
		_ = probe.Close() // it has carried nothing
	}
	return !errors.Is(err, syscall.EADDRNOTAVAIL)
}

// present returns the provisioned local addresses that the host has.
func (c Config) present() []netip.Addr {
	return slices.DeleteFunc(slices.Clone(c.Local), func(a netip.Addr) bool { return !c.isLocal(a) })
}

// apart divides the host's addresses among listening sockets, as an association offers all of its
// socket's. The sources for one peer go together, and any other address has a socket to itself.
func (h *host) apart(servers []Config) (needed [][]netip.Addr, others []netip.Addr) {
	var has4, has6 bool
	for _, c := range servers {
		has4, has6 = has4 || slices.ContainsFunc(c.Remote, netip.Addr.Is4), has6 || slices.ContainsFunc(c.Remote, netip.Addr.Is6)
		together := h.sourcesFor(c)
		needed = slices.DeleteFunc(needed, func(group []netip.Addr) bool {
			overlaps := slices.ContainsFunc(group, func(a netip.Addr) bool { return slices.Contains(together, a) })
			if overlaps {
				together = append(together, group...)
			}
			return overlaps
		})
		if together != nil {
			needed = append(needed, slices.Compact(slices.SortedFunc(slices.Values(together), netip.Addr.Compare)))
		}
	}
	taken := slices.Concat(needed...)
	for _, a := range h.addresses {
		if (a.Is4() && has4 || a.Is6() && has6) && !slices.Contains(taken, a) {
			others = append(others, a)
		}
	}
	return needed, others
}
