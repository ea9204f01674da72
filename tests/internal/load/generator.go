//go:build linux

// Package load plays all the neighbours of an STP over real sockets: it aligns
// their links, offers numbered traffic, and checks what comes out. It shares no
// code with the product.
//
// A Generator has one thread, and does nothing but within Run, Until and During.
package load

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/rawsock"
)

// Network is what a generator needs to know of the STP.
type Network struct {
	Transport rawsock.Transport
	Dialect   mtp3wire.Dialect
	STP       uint32
	// Relayed is for a relay that only joins links in pairs, and is no signalling point.
	Relayed bool
}

// NI is the network indicator of all messages.
const NI = 2

// Generator is the STP's neighbours.
type Generator struct {
	Network
	Points []*Point

	epoch   time.Time
	now     time.Duration
	sweptAt time.Duration
	poller  int
	events  [256]unix.EpollEvent
	buffer  []byte
	// headerLen is the length of the SIO and routing label.
	headerLen int
	msu       [MSULen]byte

	byCode  map[uint32]*Point
	links   []*Link
	streams []*Stream
	// unflushed lists the links that may have something to write.
	unflushed []*Link
	// Strays counts the traffic that arrived damaged, or that nobody sent.
	Strays int
}

// New returns a generator with no points.
func New(n Network) (*Generator, error) {
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	return &Generator{Network: n, epoch: time.Now(), poller: poller, headerLen: 1 + n.Dialect.LabelOctets(),
		buffer: make([]byte, 256<<10), byCode: map[uint32]*Point{}}, err
}

// Close aborts every connection.
func (g *Generator) Close() error {
	for _, l := range g.links {
		l.Cut()
	}
	return unix.Close(g.poller)
}

// Point is an adjacent point, with its linkset.
type Point struct {
	Code  uint32
	Links []*Link
	// Allowed is set once the STP has invited traffic.
	Allowed bool
	// Heard counts the management messages that have come, by kind.
	Heard Counts
	// Received counts the traffic that has come.
	Received int
}

// AddPoint adds a point, with a link to each address in order of link code.
func (g *Generator) AddPoint(code uint32, protocol Protocol, addresses []netip.AddrPort) *Point {
	p := &Point{Code: code, Allowed: g.Relayed}
	for slc, address := range addresses {
		l := &Link{generator: g, point: p, slc: uint32(slc), index: int32(len(g.links)), address: address}
		l.session = protocol(l)
		p.Links, g.links = append(p.Links, l), append(g.links, l)
	}
	g.Points, g.byCode[code] = append(g.Points, p), p
	return p
}

// Ready reports whether all the point's links can carry traffic.
func (p *Point) Ready() bool {
	for _, l := range p.Links {
		if !l.Ready() {
			return false
		}
	}
	return p.Allowed
}

// Ready reports whether every point is.
func (g *Generator) Ready() bool {
	for _, p := range g.Points {
		if !p.Ready() {
			return false
		}
	}
	return true
}

// Failures counts the times that any link has left service.
func (g *Generator) Failures() (total int) {
	for _, l := range g.links {
		total += l.Failures
	}
	return total
}

// Now returns the generator's time.
func (g *Generator) Now() time.Duration { return time.Since(g.epoch) }

// Run lets time pass.
func (g *Generator) Run(d time.Duration) {
	for end := g.Now() + d; g.now < end; {
		g.step()
	}
}

// Patience is how long anything may take. Only a failure waits it out.
const Patience = 2 * time.Minute

// Until runs until a condition holds, which it tests every millisecond or so.
func (g *Generator) Until(what string, holds func() bool) error {
	for end := g.Now() + Patience; !holds(); g.Run(time.Millisecond) {
		if g.now > end {
			return fmt.Errorf("gave up waiting for %s", what)
		}
	}
	return nil
}

// During runs while work, which must not touch the generator, is done.
func (g *Generator) During(work func() error) error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	for len(done) == 0 {
		g.step()
	}
	return <-done
}

const (
	sweepPeriod = 20 * time.Millisecond
	// leastWait batches the messages of a high rate, as a busy neighbour would.
	leastWait = 50 * time.Microsecond
)

func (g *Generator) step() {
	if g.now = g.Now(); g.now >= g.sweptAt+sweepPeriod {
		g.sweptAt = g.now
		for _, l := range g.links {
			l.sweep()
		}
	}
	wait := sweepPeriod / 4
	for _, s := range g.streams {
		wait = min(wait, s.offer())
	}
	g.flush()
	for _, event := range g.poll(wait) {
		g.links[event.Fd].handle(event.Events)
	}
	g.flush()
}

func (g *Generator) flush() {
	for _, l := range g.unflushed {
		l.flush()
	}
	g.unflushed = g.unflushed[:0]
}

// poll waits in ppoll, as epoll_wait counts only milliseconds.
func (g *Generator) poll(wait time.Duration) []unix.EpollEvent {
	n, err := unix.EpollWait(g.poller, g.events[:], 0)
	if n == 0 && wait > 0 {
		timeout := unix.NsecToTimespec(int64(wait))
		if n, err = unix.Ppoll([]unix.PollFd{{Fd: int32(g.poller), Events: unix.POLLIN}}, &timeout, nil); n > 0 {
			n, err = unix.EpollWait(g.poller, g.events[:], 0)
		}
	}
	if err != nil && !errors.Is(err, unix.EINTR) {
		panic(err)
	}
	return g.events[:max(n, 0)]
}
