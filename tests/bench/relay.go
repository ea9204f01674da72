//go:build linux

package main

// The null relay is the floor. It joins the links of neighbours in pairs, finds
// where each message ends, and writes all that it has read in one go. It routes
// nothing, numbers nothing and keeps nothing.

import (
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"os/exec"

	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/tests/internal/rawsock"
	"github.com/stpd/stpd/tests/internal/testbed"
)

// relayVariable makes this program the relay, and holds its plan.
const relayVariable = "STPD_BENCH_RELAY"

var nullRelay = testbed.Subject{Name: "null relay", Relay: true, Command: func(plan *testbed.Plan, _ string) (*exec.Cmd, error) {
	self, err := os.Executable()
	encoded, encodeErr := json.Marshal(plan)
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), relayVariable+"="+string(encoded))
	return cmd, errors.Join(err, encodeErr)
}}

// end is one of a pair of joined links. Until it is connected, its socket listens.
type end struct {
	rawsock.Socket
	index     int32
	other     *end
	connected bool
	watched   uint32
	filter    func(messages []byte) []byte
	// partial is the start of a message that has been read, and due is what the
	// socket has yet to take.
	partial, due []byte
}

// relay passes each run of whole messages through a filter, and returns when any
// connection ends. Like stpd, it polls from one thread.
func relay(encoded string, filter func(messages []byte) []byte) error {
	var plan testbed.Plan
	if err := json.Unmarshal([]byte(encoded), &plan); err != nil {
		return err
	}
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	var ends []*end
	for addresses, i := plan.Addresses(), 0; i+1 < len(addresses); i += 2 {
		for slc := range addresses[i] {
			from, to := &end{filter: filter}, &end{filter: unchanged}
			from.other, to.other = to, from
			for side, e := range []*end{from, to} {
				var listenErr error
				e.Socket, listenErr = plan.Transport.Listen(addresses[i+side][slc])
				e.index, ends = int32(len(ends)), append(ends, e)
				err = cmp.Or(err, listenErr, e.watch(poller))
			}
		}
	}
	events, buffer := make([]unix.EpollEvent, 256), make([]byte, 256<<10)
	for err == nil {
		n, _ := unix.EpollWait(poller, events, -1) // only a signal can fail it
		for _, event := range events[:max(n, 0)] {
			e := ends[event.Fd]
			err = cmp.Or(err, e.handle(event.Events, buffer), e.watch(poller), e.other.watch(poller))
		}
	}
	return err
}

func unchanged(messages []byte) []byte { return messages }

// watch reads a connection only while the other can take more.
func (e *end) watch(poller int) error {
	wanted, operation := uint32(unix.EPOLLERR), unix.EPOLL_CTL_MOD
	if !e.connected || e.other.connected && len(e.other.due) == 0 {
		wanted |= unix.EPOLLIN
	}
	if len(e.due) > 0 {
		wanted |= unix.EPOLLOUT
	}
	if wanted == e.watched {
		return nil
	} else if e.watched == 0 {
		operation = unix.EPOLL_CTL_ADD
	}
	e.watched = wanted
	return unix.EpollCtl(poller, operation, e.FD, &unix.EpollEvent{Events: wanted, Fd: e.index})
}

func (e *end) handle(events uint32, buffer []byte) error {
	switch {
	case !e.connected:
		listener := e.Socket
		accepted, err := listener.Accept()
		e.Socket, e.connected, e.watched = accepted, true, 0
		return errors.Join(err, listener.Close())
	case events&unix.EPOLLOUT != 0:
		return e.write(e.due)
	}
	filled := copy(buffer, e.partial)
	n, err := e.Read(buffer[filled:])
	read, whole := buffer[:filled+n], 0
	for length := rawsock.First(read); length > 0; length = rawsock.First(read[whole:]) {
		whole += length
	}
	if e.partial = append(e.partial[:0], read[whole:]...); err != nil || whole == 0 {
		return err
	}
	return e.other.write(e.filter(read[:whole:whole]))
}

func (e *end) write(messages []byte) (err error) {
	n := 0
	if len(messages) > 0 {
		n, err = e.Write(messages)
	}
	e.due = append(e.due[:0], messages[n:]...)
	return err
}
