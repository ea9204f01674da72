//go:build linux

// Package rawsock is the testers' own use of non-blocking TCP and SCTP sockets.
// On either, messages are read and written back to back, delimited by the length
// in their SIGTRAN common header. It shares no code with the product.
package rawsock

import (
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Transport is TCP or SCTP, by its name in MML.
type Transport string

// The transports.
const (
	TCP  Transport = "tcp"
	SCTP Transport = "sctp"
)

// Available reports whether the kernel has the transport.
func (t Transport) Available() bool {
	s, err := t.open()
	return err == nil && s.Close() == nil
}

// Socket is a descriptor.
type Socket struct {
	FD        int
	transport Transport
}

func (t Transport) open() (Socket, error) {
	protocol := unix.IPPROTO_TCP
	if t == SCTP {
		protocol = unix.IPPROTO_SCTP
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, protocol)
	return Socket{fd, t}, err
}

func sockaddr(a netip.AddrPort) unix.Sockaddr {
	return &unix.SockaddrInet4{Addr: a.Addr().As4(), Port: int(a.Port())}
}

// bound returns a socket on which start has succeeded.
func (t Transport) bound(to netip.AddrPort, start func(fd int) error) (Socket, error) {
	s, err := t.open()
	if err != nil {
		return s, err
	}
	if err = errors.Join(s.tune(), unix.Bind(s.FD, sockaddr(to))); err == nil {
		err = start(s.FD)
	}
	if err != nil {
		return s, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s Socket) tune() error {
	// With no lingering, closing resets the connection and leaves its port free.
	err := errors.Join(
		unix.SetsockoptInt(s.FD, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptLinger(s.FD, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}))
	if s.transport == SCTP {
		return errors.Join(err, tuneSCTP(s.FD))
	}
	return errors.Join(err, unix.SetsockoptInt(s.FD, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1))
}

// Dial starts to connect, from the same host. The socket becomes writable when
// that has ended, and Read then reports any failure.
func (t Transport) Dial(to netip.AddrPort) (Socket, error) {
	return t.bound(netip.AddrPortFrom(to.Addr(), 0), func(fd int) error {
		if err := unix.Connect(fd, sockaddr(to)); !errors.Is(err, unix.EINPROGRESS) {
			return err
		}
		return t.widen(fd)
	})
}

// Listen returns a listening socket.
func (t Transport) Listen(at netip.AddrPort) (Socket, error) {
	return t.bound(at, func(fd int) error { return unix.Listen(fd, 1) })
}

// Accept fails with EAGAIN if no connection is waiting.
func (s Socket) Accept() (Socket, error) {
	fd, _, err := unix.Accept4(s.FD, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
	accepted := Socket{fd, s.transport}
	if err != nil {
		return accepted, err
	}
	return accepted, errors.Join(accepted.tune(), s.transport.widen(fd))
}

// Close aborts the connection.
func (s Socket) Close() error { return unix.Close(s.FD) }

// Read returns 0 if there is nothing to read. On TCP the last message may be
// incomplete.
func (s Socket) Read(into []byte) (n int, err error) {
	if s.transport == SCTP {
		n, err = readSCTP(s.FD, into)
	} else {
		n, err = call(unix.SYS_RECVFROM, s.FD, unsafe.Pointer(&into[0]), len(into), 0)
	}
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, unlessBlocked(err)
}

// Write returns how much the socket took, which may be nothing.
func (s Socket) Write(messages []byte) (n int, err error) {
	if s.transport == SCTP {
		n, err = writeSCTP(s.FD, messages)
	} else {
		n, err = call(unix.SYS_SENDTO, s.FD, unsafe.Pointer(&messages[0]), len(messages), unix.MSG_NOSIGNAL)
	}
	return n, unlessBlocked(err)
}

// call spares the runtime's care for a call that might block.
func call(number uintptr, fd int, data unsafe.Pointer, length, flags int) (int, error) {
	n, _, errno := unix.RawSyscall6(number, uintptr(fd), uintptr(data), uintptr(length), uintptr(flags), 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

func unlessBlocked(err error) error {
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
		return nil
	}
	return err
}

// HeaderLen is the length of the common header (RFC 4165 §2.1).
const HeaderLen = 8

// First returns the length of the first message, or 0 if it is not all there.
func First(messages []byte) int {
	if len(messages) < HeaderLen {
		return 0
	}
	if length := int(binary.BigEndian.Uint32(messages[4:])); length >= HeaderLen && length <= len(messages) {
		return length
	}
	return 0
}
