package transport

import (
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
