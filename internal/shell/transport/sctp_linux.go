package transport

// Setting up SCTP associations. The library's own connections block a thread
// each and cannot be cancelled, so it is used on non-blocking sockets of ours.

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"syscall"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

type sctpProtocol struct{}

// polled is a socket under the runtime's poller.
type polled struct {
	file   *os.File
	raw    syscall.RawConn
	closed atomic.Bool
}

func newPolled(fd int) (*polled, error) {
	s := &polled{file: os.NewFile(uintptr(fd), "sctp")}
	var err error
	if s.raw, err = s.file.SyscallConn(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *polled) Close() error {
	s.closed.Store(true)
	return s.file.Close()
}

func sctpAddr(hosts []netip.Addr, port uint16) *sctp.SCTPAddr {
	addr := &sctp.SCTPAddr{Port: int(port)}
	for _, host := range hosts {
		addr.IPAddrs = append(addr.IPAddrs, net.IPAddr{IP: host.AsSlice(), Zone: host.Zone()})
	}
	return addr
}

// openSCTP returns a socket after start, which binds it, has been called on it.
func openSCTP(c Config, start func(fd int, bind func() error) error) (*polled, error) {
	family, local := unix.AF_INET, c.Local
	if slices.ContainsFunc(slices.Concat(c.Local, c.Remote), netip.Addr.Is6) {
		family = unix.AF_INET6
		if len(local) == 0 {
			local = []netip.Addr{netip.IPv6Unspecified()}
		}
	}
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if errors.Is(err, unix.EPROTONOSUPPORT) || errors.Is(err, unix.ESOCKTNOSUPPORT) {
		return nil, errNoSCTP
	} else if err != nil {
		return nil, err
	}
	if err = prepareSCTP(fd, c); err == nil {
		err = start(fd, func() error { return sctp.SCTPBind(fd, sctpAddr(local, c.LocalPort), sctp.SCTP_BINDX_ADD_ADDR) })
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return newPolled(fd)
}

func (sctpProtocol) dial(ctx context.Context, c Config) (conn, error) {
	s, err := openSCTP(c, func(fd int, bind func() error) error {
		if err := cmp.Or(sharePort(fd, c), bind()); err != nil {
			return err
		} else if _, err := sctp.SCTPConnect(fd, sctpAddr(c.Remote[:1], c.RemotePort)); !errors.Is(err, unix.EINPROGRESS) {
			return err
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = s.Close() })
	// The first thing to read is the notification of how it went.
	waitErr := s.raw.Read(func(fd uintptr) bool {
		_, _, err = unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_PEEK)
		if errors.Is(err, unix.EAGAIN) {
			return false
		}
		if code, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ERROR); code != 0 {
			err = unix.Errno(code)
		}
		return true
	})
	if !stop() || waitErr != nil {
		err = os.ErrDeadlineExceeded
	}
	if err != nil {
		_ = s.Close() // it has carried nothing
		return nil, err
	}
	fd, err := detach(s.file)
	if err != nil {
		return nil, err
	}
	return newSCTPConn(fd, c.Payload, netip.AddrPortFrom(c.Remote[0], c.RemotePort)), nil
}

func (sctpProtocol) listen(c Config) (acceptor, error) {
	s, err := openSCTP(c, func(fd int, bind func() error) error {
		if err := bind(); err != nil {
			return err
		}
		return cmp.Or(unix.Listen(fd, unix.SOMAXCONN), sharePort(fd, c))
	})
	return sctpAcceptor{s, c.Payload}, err
}

type sctpAcceptor struct {
	*polled
	payload Payload
}

func (a sctpAcceptor) accept() (conn, error) {
	var accepted int
	var from unix.Sockaddr
	var err error
	waitErr := a.raw.Read(func(fd uintptr) bool {
		accepted, from, err = unix.Accept4(int(fd), unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		return !errors.Is(err, unix.EAGAIN)
	})
	if waitErr != nil && a.closed.Load() {
		return nil, net.ErrClosed
	} else if err := errors.Join(waitErr, err); err != nil {
		return nil, err
	}
	return newSCTPConn(accepted, a.payload, addressOf(from)), nil
}
