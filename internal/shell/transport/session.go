package transport

import (
	"errors"
	"sync"
	"syscall"
	"time"

	"github.com/stpd/stpd/internal/core/frames"
)

// session is a connection in a loop.
type session struct {
	loop    *loop
	conn    conn
	handler Handler
	// ended is closed, and why is set, once the loop has done with both.
	ended chan struct{}
	why   error

	// The loop's lock guards these.
	listed bool
	asked  ending

	// These are the loop's own.
	obeying ending
	watched interest
	// lastRead is a batch's load, and readIn the turn at writing that followed it.
	lastRead int
	readIn   uint64
	// streak counts the messages written, the last at wroteAt, since it was quiet.
	streak  int
	wroteAt time.Time
	// batch is nil unless one is part written.
	batch *frames.Batch
}

// ending is a request to end a session, if it has a reason.
type ending struct {
	why error
	// whenWritten lets the handler's last messages go first.
	whenWritten bool
}

// wake has the handler asked for messages.
func (s *session) wake() { s.loop.tell(s.list) }

func (s *session) end(e ending) {
	s.loop.tell(func() {
		s.asked = e
		s.list()
	})
}

func (s *session) list() {
	if !s.listed {
		s.listed, s.loop.woken = true, append(s.loop.woken, s)
	}
}

func (s *session) read() (load int) {
	load, err := s.conn.read(s.handler)
	if err != nil {
		s.finish(err)
	}
	return load
}

// readRest passes on what a peer sent before it went. No more can come.
func (s *session) readRest() {
	for {
		if load, err := s.conn.read(s.handler); err != nil || load == 0 {
			return
		}
	}
}

func (s *session) write() {
	switch {
	case s.why != nil:
		return
	case s.obeying.why != nil && !s.obeying.whenWritten:
		s.finish(s.obeying.why)
		return
	}
	more, err := s.writeSome()
	switch {
	case errors.Is(err, syscall.EPIPE), errors.Is(err, syscall.ECONNRESET), errors.Is(err, errClosed):
		s.readRest()
	case err != nil:
	case s.batch != nil:
		err = s.watch(reading | writing)
	case more:
		s.wake()
		err = s.watch(reading)
	case s.obeying.why != nil:
		err = s.obeying.why
	default:
		err = s.watch(reading)
	}
	if err != nil {
		s.finish(err)
	}
}

// batches are shared, so that thousands of idle links need few of them.
var batches = sync.Pool{New: func() any { return new(frames.Batch) }}

// batchesInTurn hold more than the loop can have read since it last wrote, so that
// a link which takes it all does not fall behind.
const batchesInTurn = 4

// writeSome reports whether the handler may have more.
func (s *session) writeSome() (more bool, err error) {
	for range batchesInTurn {
		resumed := s.batch != nil
		if !resumed {
			s.batch = batches.Get().(*frames.Batch)
			s.batch.Reset()
			s.handler.Drain(s.batch)
		}
		if s.batch.Len() > 0 {
			s.wroteAt, s.streak = s.loop.now, min(s.streak+s.batch.Len(), busyStreak)
			if done, err := s.conn.write(s.batch); !done || err != nil {
				return true, err
			}
		}
		more = resumed || s.batch.Full()
		batches.Put(s.batch)
		s.batch = nil
		if !more {
			break
		}
	}
	return more, nil
}

func (s *session) watch(wanted interest) error {
	if wanted == s.watched {
		return nil
	}
	fd := s.conn.descriptor()
	if err := s.loop.poller.watch(fd, s.watched, wanted); err != nil {
		return err
	}
	s.watched = wanted
	if wanted == 0 {
		delete(s.loop.sessions, fd)
	} else {
		s.loop.sessions[fd] = s
	}
	return nil
}

func (s *session) finish(why error) {
	_ = s.watch(0) // the descriptor is still open, so this cannot fail
	s.why = why
	close(s.ended)
}
