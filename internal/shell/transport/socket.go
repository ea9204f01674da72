package transport

import (
	"cmp"
	"errors"
	"io"
	"net/netip"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// socket is a connected descriptor that does not block. It is not under the
// runtime's poller, which would wake a thread for all that arrives.
type socket struct {
	fd      int
	address netip.AddrPort
	payload Payload
	closing sync.Once
}

func (s *socket) descriptor() int { return s.fd }

func (s *socket) peer() netip.AddrPort { return s.address }

// closeAfter acts only once, as the number may soon be another descriptor's.
func (s *socket) closeAfter(prepare func()) (err error) {
	s.closing.Do(func() {
		prepare()
		err = unix.Close(s.fd)
	})
	return err
}

// detach takes a socket from the runtime.
func detach(from interface {
	syscall.Conn
	io.Closer
}) (fd int, err error) {
	raw, err := from.SyscallConn()
	if err == nil {
		err = control(raw, func(original int) (err error) {
			fd, err = unix.FcntlInt(uintptr(original), unix.F_DUPFD_CLOEXEC, 0)
			return err
		})
	}
	_ = from.Close() // the socket stays open, if it has been duplicated
	return fd, err
}

func control(raw syscall.RawConn, use func(fd int) error) (err error) {
	if controlErr := raw.Control(func(fd uintptr) { err = use(int(fd)) }); controlErr != nil {
		return controlErr
	}
	return err
}

func unlessBlocked(err error) error {
	if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EINTR) {
		return nil
	}
	return err
}

func (s *socket) local() netip.AddrPort {
	name, _ := unix.Getsockname(s.fd) // one that has ended has none
	return addressOf(name)
}

func addressOf(name unix.Sockaddr) netip.AddrPort {
	switch name := name.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(name.Addr), uint16(name.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(name.Addr).Unmap(), uint16(name.Port))
	default:
		return netip.AddrPort{}
	}
}

// prepareIP sets what any socket needs before it is bound.
func prepareIP(fd int, c Config) error {
	return cmp.Or(bindToDevice(fd, c.Tuning.Device), unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), tuneIP(fd, c.Tuning))
}

// sharePort lets calls be made from a port that listens. A socket that listens does this only once it
// has the port, so that it still finds out if another program is listening there.
func sharePort(fd int, c Config) error {
	if c.LocalPort == 0 {
		return nil
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)
}

// tuneIP sets what TCP and SCTP have in common.
func tuneIP(fd int, t Tuning) error {
	// A socket takes at least one of these.
	err, err6 := unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, int(t.DSCP)<<2), unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, int(t.DSCP)<<2)
	if err6 == nil {
		err = nil
	}
	if t.SendBuffer > 0 {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, t.SendBuffer))
	}
	if t.ReceiveBuffer > 0 {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, t.ReceiveBuffer))
	}
	return err
}
