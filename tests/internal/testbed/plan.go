//go:build linux

// Package testbed runs an STP as a process, among neighbours that package load
// plays, and watches what it costs.
package testbed

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/rawsock"
)

// The STP's point code. Its neighbours have the next, in order, and remote
// destinations those after them.
const stpCode = 1

// Plan is an STP's configuration. The STP listens for each link on a port of its
// own, in order from FirstPort.
type Plan struct {
	Transport  rawsock.Transport
	Dialect    mtp3wire.Dialect
	Neighbours []Neighbour
	// Remote is the number of destinations that are not adjacent. If there are
	// any, the second and third neighbours are a mated pair: the remote
	// destinations lie beyond the second, and both it and they also beyond the third.
	Remote int
	// MML is more commands for stpd.
	MML []string

	// Host is a loopback address, which Start chooses.
	Host netip.Addr
}

// FirstPort is below the ports that the system hands out by itself. The one
// before it is for metrics.
const FirstPort = 24001

// Neighbour is an adjacent point.
type Neighbour struct {
	Name  string
	Links int
	// M3UA makes it an application server, with one link for its ASP.
	M3UA bool
	// Parameters are more for each ent-slk.
	Parameters string
}

// Links returns the number of links.
func (p *Plan) Links() (total int) {
	for _, n := range p.Neighbours {
		total += n.Links
	}
	return total
}

func neighbourCode(i int) uint32 { return uint32(stpCode + 1 + i) }

// RemoteCodes returns the point codes of the remote destinations.
func (p *Plan) RemoteCodes() []uint32 {
	codes := make([]uint32, p.Remote)
	for i := range codes {
		codes[i] = neighbourCode(len(p.Neighbours) + i)
	}
	return codes
}

// Addresses returns where the STP listens, for each neighbour and link.
func (p *Plan) Addresses() [][]netip.AddrPort {
	all, port := make([][]netip.AddrPort, len(p.Neighbours)), uint16(FirstPort)
	for i, n := range p.Neighbours {
		for range n.Links {
			all[i], port = append(all[i], netip.AddrPortFrom(p.Host, port)), port+1
		}
	}
	return all
}

func (p *Plan) metricsAddress() netip.AddrPort { return netip.AddrPortFrom(p.Host, FirstPort-1) }

// chooseHost makes sure that nothing else listens where traffic will be sent.
func (p *Plan) chooseHost() error {
	p.Host = netip.AddrFrom4([4]byte{127, 1 + rand.N[byte](250), rand.N[byte](255), 1})
	for i := range 1 + p.Links() {
		at, transport := netip.AddrPortFrom(p.Host, uint16(FirstPort-1+i)), p.Transport
		if at == p.metricsAddress() {
			transport = rawsock.TCP
		}
		s, err := transport.Listen(at)
		if err != nil {
			return fmt.Errorf("cannot use %v: %w", at, err)
		}
		if err := s.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (p *Plan) script() string {
	var b strings.Builder
	fmt.Fprintf(&b, "ent-net:net=bench:variant=%s:ni=%d:pc=%d:stp=yes\n", p.Dialect.Name, load.NI, stpCode)
	for i, addresses := range p.Addresses() {
		n := p.Neighbours[i]
		if n.M3UA {
			fmt.Fprintf(&b, "ent-asp:asp=%s:transport=%s:lhost=%v:rhost=%[3]v:lport=%d\n", n.Name, p.Transport, p.Host, addresses[0].Port())
			fmt.Fprintf(&b, "ent-as:as=%s:asps=%[1]s:rctx=%d:dpc=%[2]d\n", n.Name, neighbourCode(i))
			continue
		}
		fmt.Fprintf(&b, "ent-ls:lsn=%s:apc=%d\n", n.Name, neighbourCode(i))
		for slc, at := range addresses {
			fmt.Fprintf(&b, "ent-slk:lsn=%s:slc=%d:type=m2pa:transport=%s:role=server:lhost=%v:rhost=%[4]v:lport=%d%s\n",
				n.Name, slc, p.Transport, at.Addr(), at.Port(), n.Parameters)
			fmt.Fprintf(&b, "act-slk:lsn=%s:slc=%d\n", n.Name, slc)
		}
	}
	if p.Remote > 0 {
		usual, mate := p.Neighbours[1].Name, p.Neighbours[2].Name
		fmt.Fprintf(&b, "ent-rte:dpc=%d:lsn=%s:rc=20\n", neighbourCode(1), mate)
		for _, code := range p.RemoteCodes() {
			fmt.Fprintf(&b, "ent-rte:dpc=%d:lsn=%s:rc=10\nent-rte:dpc=%[1]d:lsn=%[3]s:rc=20\n", code, usual, mate)
		}
	}
	return b.String() + strings.Join(p.MML, "\n")
}

func (p *Plan) newGenerator(relayed bool) (*load.Generator, error) {
	g, err := load.New(load.Network{Transport: p.Transport, Dialect: p.Dialect, STP: stpCode, Relayed: relayed})
	if err != nil {
		return nil, err
	}
	for i, addresses := range p.Addresses() {
		protocol := load.M2PA
		if p.Neighbours[i].M3UA {
			protocol = load.M3UA
		}
		g.AddPoint(neighbourCode(i), protocol, addresses)
	}
	return g, nil
}
