// Package timeslot drives MTP2 links: on a DAHDI channel, or on a socket that is paced like one. A
// Driver runs the timeslot that a Config names, for a Handler, which is the link. It keeps trying for
// as long as it is open, and tells its link why the line is down.
//
// Unlike the link, a driver has goroutines and uses the wall clock. It calls the link only under the
// handler's lock.
package timeslot

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"os"
	"sync"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
)

// Kind is a kind of timeslot. Those of sockets are named as in package net.
type Kind string

// DAHDI is a channel of a card. Its signalling type decides who frames: the
// link on a clear channel, and the card or its driver on dchan and hardhdlc.
const DAHDI Kind = "dahdi"

// Sockets that carry raw line octets.
const (
	TCP        Kind = "tcp"
	UnixStream Kind = "unix"
)

// Sockets that carry a frame and two FCS octets in each datagram.
const (
	UDP          Kind = "udp"
	UnixDatagram Kind = "unixgram"
	UnixPacket   Kind = "unixpacket"
)

// Config says where a timeslot is. Two that are equal need no reopening.
type Config struct {
	Kind Kind
	// Rate must be the link's.
	Rate mtp2hw.Rate

	// Channel is DAHDI's channel number, counted across all spans.
	Channel int
	// Buffers is how many times 4 ms of line octets a clear channel queues, from
	// 2 to 32, or 8 if zero. More ride out longer pauses of a busy host, and
	// delay acknowledgements by as much.
	Buffers int

	// Local and Remote are IP:PORT, or paths. UDP and UnixDatagram need both.
	// Of the other kinds, one that Listens does so on Local, and a client connects to
	// Remote, for TCP from Local if that is set. A TCP server with a Remote takes
	// only that host, from any port.
	Listens       bool
	Local, Remote string
}

// Handler is the link on a timeslot. A driver calls the rest of it only
// between Lock and Unlock, so it can be a *mtp2hw.Link joined with the lock of
// the link's network.
type Handler interface {
	sync.Locker
	// LineUp and LineDown report the state of the line, and are called only when that changes.
	LineUp()
	LineDown(why event.Reason)

	NextOctets(line []byte)
	ReceiveOctets(line []byte)

	NextFrame(dst []byte) []byte
	ReceiveFrame(frame []byte)
	ReceiveBadFrame()

	// Overrun and Underrun report that the host read or wrote too late, and Heartbeat that it is running.
	Overrun()
	Underrun()
	Heartbeat()
}

const (
	// chunk is the line time that is moved at once.
	chunk = 4 * time.Millisecond
	// silence is how long a line may bring nothing. A working one is never
	// quiet, but the link's own monitors count only what arrives.
	silence = time.Second
	// The pause between attempts doubles from the least to the most.
	leastPause = 50 * time.Millisecond
	mostPause  = 2 * time.Second
)

// Driver runs one timeslot.
type Driver struct {
	config  Config
	handler Handler
	ctx     context.Context
	cancel  context.CancelFunc
	done    chan struct{}
	// told is the state of the line as the handler knows it: nil at first, and
	// the zero Reason when up.
	told *event.Reason
}

// Open starts a driver. It does not block, or call the handler itself.
func Open(config Config, handler Handler) *Driver {
	if config.Kind == DAHDI {
		return start(config, handler, func(d *Driver) event.Reason { return d.runDAHDI(openDevice) })
	}
	return start(config, handler, (*Driver).runSocket)
}

// start returns a driver whose goroutine repeats attempt, which runs the line until it has a reason to
// stop.
func start(config Config, handler Handler, attempt func(*Driver) event.Reason) *Driver {
	d := &Driver{config: config, handler: handler, done: make(chan struct{})}
	d.ctx, d.cancel = context.WithCancel(context.Background())
	go func() {
		defer close(d.done)
		var beating sync.WaitGroup
		defer beating.Wait()
		beating.Go(d.beat)
		for pause := leastPause; d.ctx.Err() == nil; pause = min(2*pause, mostPause) {
			why := attempt(d)
			if d.up() {
				pause = leastPause
			}
			d.report(why)
			select {
			case <-d.ctx.Done():
			case <-time.After(pause/2 + rand.N(pause/2)): // lines that failed together retry apart
			}
		}
	}()
	return d
}

// beat gives the handler heartbeats. It has its own goroutine, as a line can block the others.
func (d *Driver) beat() {
	ticker := time.NewTicker(mtp2hw.HeartbeatPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-d.ctx.Done():
			return
		case <-ticker.C:
			d.locked(d.handler.Heartbeat)
		}
	}
}

// Close ends the driver without waiting. If the caller holds the handler's
// lock, nothing but that lock is touched again, so the link is free at once.
func (d *Driver) Close() { d.cancel() }

// Wait returns once a closed driver has let go of its channel or socket. The
// caller must not hold the handler's lock.
func (d *Driver) Wait() { <-d.done }

// locked runs work under the handler's lock, unless the driver is closed.
func (d *Driver) locked(work func()) {
	d.handler.Lock()
	defer d.handler.Unlock()
	if d.ctx.Err() == nil {
		work()
	}
}

func (d *Driver) up() bool { return d.told != nil && d.told.Cause == event.NoCause }

// report tells the handler why the line is down or, given no reason, that it is up.
func (d *Driver) report(why event.Reason) {
	if d.told != nil && *d.told == why {
		return
	}
	d.told = new(why)
	d.locked(func() {
		if d.up() {
			d.handler.LineUp()
		} else {
			d.handler.LineDown(why)
		}
	})
}

// trouble makes a Reason of an error, keeping only what the place and the cause do not say.
func trouble(cause event.Cause, where string, err error) event.Reason {
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		err = call.Err
	} else if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return event.Reason{Cause: cause, Detail: where + ": " + err.Error()}
}
