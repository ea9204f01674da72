//go:build linux

package load

import (
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/tests/internal/rawsock"
)

// Protocol makes the session of a link.
type Protocol func(*Link) Session

// Session is a link's protocol. It sends by appending to the link's out, and
// gives the user data of the traffic that it receives to the link's deliver.
type Session interface {
	// Open and Close bracket each connection.
	Open()
	Close()
	// Tick is called every few milliseconds while there is a connection.
	Tick()
	// Receive takes one message, with its common header.
	Receive(message []byte)
	// Send takes an MSU: the SIO, the routing label and the user data.
	Send(msu []byte)
	// Flush is called before what has been sent is written.
	Flush()
	Ready() bool
}

// Link is a connection to the STP, which is made again whenever it is lost.
type Link struct {
	// Down keeps the link from connecting.
	Down bool
	// Dribble writes one octet at a time.
	Dribble bool
	// Failures counts the times that the link has left service, and Connections
	// the times that it has connected.
	Failures, Connections int

	generator *Generator
	point     *Point
	slc       uint32
	index     int32
	address   netip.AddrPort
	session   Session

	socket          rawsock.Socket
	open, connected bool
	deaf, listed    bool
	watching        uint32
	redialAt        time.Duration
	// partial is the start of a message, and out what awaits writing.
	partial, out []byte
}

// Ready reports whether the link can carry traffic.
func (l *Link) Ready() bool { return l.connected && l.session.Ready() }

// Cut aborts the connection.
func (l *Link) Cut() {
	if l.connected {
		l.session.Close()
	}
	if l.open {
		_ = l.socket.Close() // nothing is to be saved
	}
	l.open, l.connected, l.deaf = false, false, false
	l.partial, l.out = l.partial[:0], l.out[:0]
}

// StopReading lasts for as long as the connection.
func (l *Link) StopReading() {
	l.deaf = true
	l.touch()
}

// Send sends an MSU, if the link is ready.
func (l *Link) Send(msu []byte) {
	if l.Ready() {
		l.session.Send(msu)
	}
}

// Write sends octets as they are.
func (l *Link) Write(octets []byte) {
	l.out = append(l.out, octets...)
	l.touch()
}

// Unwritten returns the number of octets that the socket has yet to take.
func (l *Link) Unwritten() int { return len(l.out) }

func (l *Link) sweep() {
	if l.connected {
		l.session.Tick()
	} else if !l.open && !l.Down && l.generator.now >= l.redialAt {
		l.Dial()
	}
}

// Dial starts a connection now, in place of any other.
func (l *Link) Dial() {
	l.Cut()
	l.redialAt = l.generator.now + 200*time.Millisecond
	socket, err := l.generator.Transport.Dial(l.address)
	if err == nil {
		l.socket, l.open = socket, true
		l.watch(unix.EPOLL_CTL_ADD, unix.EPOLLOUT)
	}
}

func (l *Link) watch(operation int, events uint32) {
	l.watching = events
	if err := unix.EpollCtl(l.generator.poller, operation, l.socket.FD, &unix.EpollEvent{Events: events, Fd: l.index}); err != nil {
		panic(err)
	}
}

func (l *Link) handle(events uint32) {
	switch {
	case !l.open:
	case events&(unix.EPOLLERR|unix.EPOLLHUP) != 0 && events&unix.EPOLLIN == 0:
		l.Cut()
	case !l.connected:
		l.connected = true
		l.Connections++
		l.session.Open()
	case events&unix.EPOLLIN != 0:
		l.read()
	}
	l.touch()
}

func (l *Link) read() {
	g := l.generator
	kept := copy(g.buffer, l.partial)
	n, err := l.socket.Read(g.buffer[kept:])
	if err != nil {
		l.Cut()
		return
	}
	g.now = g.Now()
	messages := g.buffer[:kept+n]
	for n := rawsock.First(messages); n > 0; n = rawsock.First(messages) {
		l.session.Receive(messages[:n])
		messages = messages[n:]
	}
	l.partial = append(l.partial[:0], messages...)
}

// touch has the link flushed before the generator next waits.
func (l *Link) touch() {
	if !l.listed {
		l.listed, l.generator.unflushed = true, append(l.generator.unflushed, l)
	}
}

func (l *Link) flush() {
	if l.connected {
		l.session.Flush()
		l.write()
	}
	l.listed = false
}

func (l *Link) write() {
	if due := l.out; len(due) > 0 {
		if l.Dribble {
			due = due[:1]
		}
		n, err := l.socket.Write(due)
		if err != nil {
			l.Cut()
			return
		}
		l.out = l.out[:copy(l.out, l.out[n:])]
	}
	var events uint32
	if !l.deaf {
		events |= unix.EPOLLIN
	}
	if len(l.out) > 0 {
		events |= unix.EPOLLOUT
	}
	if events != l.watching {
		l.watch(unix.EPOLL_CTL_MOD, events)
	}
}
