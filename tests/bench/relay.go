//go:build linux

package main

// The null relay is the floor. It joins the links of neighbours in pairs, finds
// where each message ends, and writes all that it has read in one go. It routes
// nothing, numbers nothing and keeps nothing.

import (
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"os/exec"
	"syscall"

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

// relay passes each run of whole messages through a filter, and returns when any
// connection ends.
func relay(encoded string, filter func(messages []byte) []byte) error {
	var plan testbed.Plan
	if err := json.Unmarshal([]byte(encoded), &plan); err != nil {
		return err
	}
	addresses, ended := plan.Addresses(), make(chan error)
	for i := 0; i+1 < len(addresses); i += 2 {
		for slc := range addresses[i] {
			go func() { ended <- join(plan.Transport, addresses[i][slc], addresses[i+1][slc], filter) }()
		}
	}
	return <-ended
}

func unchanged(messages []byte) []byte { return messages }

// polled is a socket under the runtime's poller.
type polled struct {
	rawsock.Socket
	file *os.File
	raw  syscall.RawConn
}

func poll(s rawsock.Socket, err error) (*polled, error) {
	if err != nil {
		return nil, err
	}
	p := &polled{Socket: s, file: os.NewFile(uintptr(s.FD), "socket")}
	p.raw, err = p.file.SyscallConn()
	return p, err
}

func join(transport rawsock.Transport, a, b netip.AddrPort, filter func([]byte) []byte) error {
	var ends [2]*polled
	var err error
	for i, at := range []netip.AddrPort{a, b} {
		if ends[i], err = poll(transport.Listen(at)); err != nil {
			return err
		}
	}
	for i, listener := range ends {
		var accepted rawsock.Socket
		waitErr := listener.raw.Read(func(uintptr) bool {
			accepted, err = listener.Accept()
			return !errors.Is(err, syscall.EAGAIN)
		})
		if ends[i], err = poll(accepted, errors.Join(waitErr, err, listener.file.Close())); err != nil {
			return err
		}
	}
	ended := make(chan error, 2)
	go func() { ended <- forward(ends[0], ends[1], filter) }()
	go func() { ended <- forward(ends[1], ends[0], unchanged) }()
	return <-ended
}

func forward(from, to *polled, filter func([]byte) []byte) (err error) {
	buffer, filled := make([]byte, 256<<10), 0
	var due []byte
	var n int
	read := func(uintptr) bool {
		n, err = from.Read(buffer[filled:])
		return n > 0 || err != nil
	}
	write := func(uintptr) bool {
		for n = 1; len(due) > 0 && n > 0 && err == nil; due = due[n:] {
			n, err = to.Write(due)
		}
		return len(due) == 0 || err != nil
	}
	for err == nil {
		if waitErr := from.raw.Read(read); waitErr != nil || err != nil {
			return errors.Join(waitErr, err)
		}
		filled += n
		end := 0
		for length := rawsock.First(buffer[:filled]); length > 0; length = rawsock.First(buffer[end:filled]) {
			end += length
		}
		due = filter(buffer[:end])
		if waitErr := to.raw.Write(write); waitErr != nil {
			return waitErr
		}
		filled = copy(buffer, buffer[end:filled])
	}
	return err
}
