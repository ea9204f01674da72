//go:build linux

package e2e

// Sockets of either transport for the tests' own use. They share no code with
// the daemon's.

import (
	"errors"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

func hasSCTP() bool {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	return err == nil && unix.Close(fd) == nil
}

// chooseTransport puts an SCTP socket in the place of one that package net has
// made for TCP. Each write is then one message, on stream 0.
func (r *rig) chooseTransport(network, _ string, raw syscall.RawConn) error {
	if r.transport == tcp {
		return nil
	}
	family := unix.AF_INET
	if network == "tcp6" {
		family = unix.AF_INET6
	}
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if err != nil {
		return err
	}
	const noDelay = 3
	err = unix.SetsockoptInt(fd, unix.IPPROTO_SCTP, noDelay, 1)
	controlErr := raw.Control(func(made uintptr) { err = errors.Join(err, unix.Dup3(fd, int(made), unix.O_CLOEXEC)) })
	return errors.Join(err, controlErr, unix.Close(fd))
}

func (r *rig) listen(at netip.AddrPort) (net.Listener, error) {
	return (&net.ListenConfig{Control: r.chooseTransport}).Listen(r.Context(), "tcp", at.String())
}

func (r *rig) dial(from netip.Addr, to netip.AddrPort) (net.Conn, error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: from.AsSlice()}, Control: r.chooseTransport}
	return dialer.DialContext(r.Context(), "tcp", to.String())
}

// connect waits for the far end to listen.
func (r *rig) connect(from netip.Addr, to netip.AddrPort) (conn net.Conn) {
	r.Helper()
	r.await("a connection to "+to.String(), func() bool {
		var err error
		conn, err = r.dial(from, to)
		return err == nil
	})
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}
