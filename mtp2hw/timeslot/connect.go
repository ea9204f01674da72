package timeslot

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"github.com/stpd/stpd/internal/core/event"
)

const dialTimeout = 5 * time.Second

// connect returns a socket that leads to the peer, or why there is none.
func (d *Driver) connect() (net.Conn, event.Reason) {
	c := d.config
	switch {
	case c.Kind.connectionless():
		return bind(c)
	case c.Listens:
		return d.accept()
	}
	dialer := net.Dialer{Timeout: dialTimeout}
	if c.Kind == TCP && c.Local != "" {
		local, err := net.ResolveTCPAddr(string(TCP), c.Local)
		if err != nil {
			return nil, trouble(event.NoConnection, c.Local, err)
		}
		dialer.LocalAddr = local
	}
	conn, err := dialer.DialContext(d.ctx, string(c.Kind), c.Remote)
	if err != nil {
		return nil, trouble(event.NoConnection, c.Remote, err)
	}
	return conn, event.Reason{}
}

// accept waits for the peer to connect. It listens only until it has one, so that no second can intrude.
func (d *Driver) accept() (net.Conn, event.Reason) {
	c := d.config
	removeStaleSocket(c)
	listener, err := net.Listen(string(c.Kind), c.Local)
	if err != nil {
		return nil, trouble(event.CannotListen, c.Local, err)
	}
	unlisten := func() { _ = listener.Close() } // it has no data to lose
	defer unlisten()
	defer context.AfterFunc(d.ctx, unlisten)()
	d.report(event.Reason{Cause: event.NoConnection, Detail: "listening on " + c.Local})
	for {
		conn, err := listener.Accept()
		if err != nil {
			return nil, trouble(event.CannotListen, c.Local, err)
		}
		if c.admits(conn.RemoteAddr()) {
			return conn, event.Reason{}
		}
		_ = conn.Close() // which is the refusal
	}
}

// admits reports whether a peer may connect: for TCP with a Remote, only that host.
func (c Config) admits(peer net.Addr) bool {
	tcp, ok := peer.(*net.TCPAddr)
	if !ok || c.Remote == "" {
		return true
	}
	wanted, err := netip.ParseAddrPort(c.Remote)
	return err == nil && wanted.Addr().Unmap() == tcp.AddrPort().Addr().Unmap()
}

// bind opens a connectionless socket, whether or not the peer is there yet.
func bind(c Config) (net.Conn, event.Reason) {
	if c.Kind == UnixDatagram {
		removeStaleSocket(c)
		conn, err := net.ListenUnixgram(string(c.Kind), &net.UnixAddr{Name: c.Local})
		if err != nil {
			return nil, trouble(event.CannotListen, c.Local, err)
		}
		return unixDatagrams{conn, c.Local, &net.UnixAddr{Net: string(c.Kind), Name: c.Remote}}, event.Reason{}
	}
	local, err := net.ResolveUDPAddr(string(UDP), c.Local)
	if err != nil {
		return nil, trouble(event.CannotListen, c.Local, err)
	}
	remote, err := netip.ParseAddrPort(c.Remote)
	if err != nil {
		return nil, trouble(event.NoConnection, c.Remote, err)
	}
	conn, err := net.DialUDP(string(c.Kind), local, net.UDPAddrFromAddrPort(remote))
	if err != nil {
		return nil, trouble(event.CannotListen, c.Local, err)
	}
	return udpDatagrams{conn}, event.Reason{}
}

// udpDatagrams is a UDP socket. It is connected, so that the kernel keeps out other senders.
type udpDatagrams struct{ *net.UDPConn }

// Read reads a datagram, passing over the kernel's news that one of ours found no peer.
func (c udpDatagrams) Read(buffer []byte) (int, error) {
	for {
		if n, err := c.UDPConn.Read(buffer); !errors.Is(err, syscall.ECONNREFUSED) {
			return n, err
		}
	}
}

// unixDatagrams is a Unix datagram socket. It is not connected, so that the peer may come and go.
type unixDatagrams struct {
	*net.UnixConn
	path string
	peer *net.UnixAddr
}

func (c unixDatagrams) Write(data []byte) (int, error) { return c.WriteToUnix(data, c.peer) }

func (c unixDatagrams) Close() error { return errors.Join(os.Remove(c.path), c.UnixConn.Close()) }

// removeStaleSocket clears the local path of a socket that a crash has left.
// If it cannot, binding fails and says why.
func removeStaleSocket(c Config) {
	if info, err := os.Lstat(c.Local); c.Kind == TCP || err != nil || info.Mode().Type() != fs.ModeSocket {
		return
	}
	conn, err := net.Dial(string(c.Kind), c.Local)
	if err == nil {
		_ = conn.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(c.Local)
	}
}
