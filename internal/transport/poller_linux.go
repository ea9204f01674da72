package transport

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"
)

// poller finds the descriptors that are ready. Only interrupt is for any goroutine.
type poller struct {
	epoll, interruption int
	events              [256]unix.EpollEvent
	ready               []readiness
}

func newPoller() (p *poller, err error) {
	p = &poller{}
	if p.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return nil, err
	}
	if p.interruption, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); err == nil {
		// Each write is an edge, so the count need never be read.
		err = unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, p.interruption, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: int32(p.interruption)})
	}
	if err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

func (p *poller) close() {
	_ = errors.Join(unix.Close(p.interruption), unix.Close(p.epoll)) // they hold no data
}

func (p *poller) watch(fd int, was, wanted interest) error {
	operation, event := unix.EPOLL_CTL_MOD, unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}
	if wanted&writing != 0 {
		event.Events |= unix.EPOLLOUT
	}
	if was == 0 {
		operation = unix.EPOLL_CTL_ADD
	} else if wanted == 0 {
		operation = unix.EPOLL_CTL_DEL
	}
	return unix.EpollCtl(p.epoll, operation, fd, &event)
}

// interrupt ends a poll that is waiting, or the next.
func (p *poller) interrupt() {
	one := uint64(1)
	_, _, _ = unix.RawSyscall(unix.SYS_WRITE, uintptr(p.interruption), uintptr(unsafe.Pointer(&one)), unsafe.Sizeof(one)) // the count cannot fill
}

// poll returns what is ready, in turn if there are many. It fails only for a
// signal, and then finds nothing.
func (p *poller) poll(wait bool) []readiness {
	var n int
	if wait {
		n, _ = unix.EpollWait(p.epoll, p.events[:], -1)
	} else {
		n, _ = result(unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll), uintptr(unsafe.Pointer(&p.events)), uintptr(len(p.events)), 0, 0, 0))
	}
	p.ready = p.ready[:0]
	for _, event := range p.events[:max(n, 0)] {
		r := readiness{fd: int(event.Fd)}
		if event.Events&unix.EPOLLOUT != 0 {
			r.interest = writing
		}
		if event.Events&^unix.EPOLLOUT != 0 { // reading reports any error
			r.interest |= reading
		}
		if r.fd != p.interruption {
			p.ready = append(p.ready, r)
		}
	}
	return p.ready
}
