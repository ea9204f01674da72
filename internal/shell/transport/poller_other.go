//go:build !linux

package transport

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"
)

// poller is that of Linux, for few descriptors. The first is a pipe, to interrupt it.
type poller struct {
	pipe    [2]int
	watched []unix.PollFd
	ready   []readiness
}

func newPoller() (*poller, error) {
	p := &poller{}
	if err := unix.Pipe(p.pipe[:]); err != nil {
		return nil, err
	}
	unix.CloseOnExec(p.pipe[0])
	unix.CloseOnExec(p.pipe[1])
	return p, p.watch(p.pipe[0], 0, reading)
}

func (p *poller) close() {
	_ = errors.Join(unix.Close(p.pipe[0]), unix.Close(p.pipe[1])) // they hold no data
}

func (p *poller) watch(fd int, _, wanted interest) error {
	p.watched = slices.DeleteFunc(p.watched, func(w unix.PollFd) bool { return int(w.Fd) == fd })
	if wanted != 0 {
		events := map[interest]int16{reading: unix.POLLIN, reading | writing: unix.POLLIN | unix.POLLOUT}
		p.watched = append(p.watched, unix.PollFd{Fd: int32(fd), Events: events[wanted]})
	}
	return nil
}

func (p *poller) interrupt() {
	_, _ = unix.Write(p.pipe[1], []byte{0}) // each poll empties the pipe
}

func (p *poller) poll(wait bool) []readiness {
	timeout := 0
	p.ready = p.ready[:0]
	if wait {
		timeout = -1
	}
	if _, err := unix.Poll(p.watched, timeout); err != nil {
		return nil
	}
	if p.watched[0].Revents != 0 {
		_, _ = unix.Read(p.pipe[0], make([]byte, 64)) // what is left only ends the next poll
	}
	for _, w := range p.watched[1:] {
		if w.Revents != 0 {
			p.ready = append(p.ready, readiness{int(w.Fd), reading})
		}
		if w.Revents&unix.POLLOUT != 0 {
			p.ready[len(p.ready)-1].interest |= writing
		}
	}
	return p.ready
}
