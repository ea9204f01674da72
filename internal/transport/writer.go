package transport

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"syscall"

	"github.com/stpd/stpd/internal/frames"
)

// output is the writing side of an endpoint.
type output struct {
	mu sync.Mutex
	// conn is nil between connections, and batch is nil unless one is part written.
	conn    conn
	batch   *frames.Batch
	failure error
}

// batches are shared, so that thousands of idle links need few of them.
var batches = sync.Pool{New: func() any { return new(frames.Batch) }}

func (o *output) attach(c conn) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.conn, o.batch, o.failure = c, nil, nil
}

// writeNow reports whether it has left nothing for the writer to do.
func (e *Endpoint) writeNow() bool {
	o := &e.output
	if !o.mu.TryLock() {
		return false
	}
	defer o.mu.Unlock()
	return o.conn != nil && o.failure == nil && o.batch == nil && o.pass(e.handler, false)
}

// pass writes one batch, and reports whether that was all.
func (o *output) pass(h Handler, wait bool) (done bool) {
	resumed := o.batch != nil
	if !resumed {
		o.batch = batches.Get().(*frames.Batch)
		o.batch.Reset()
		h.Drain(o.batch)
	}
	if o.batch.Len() > 0 {
		if done, o.failure = o.conn.write(o.batch, wait); !done || o.failure != nil {
			return false
		}
	}
	done = !resumed && !o.batch.Full()
	batches.Put(o.batch)
	o.batch = nil
	return done
}

func (e *Endpoint) write(ctx context.Context) error {
	for o := &e.output; ; {
		ended := ctx.Err()
		o.mu.Lock()
		done := o.failure == nil && o.pass(e.handler, true)
		failure := o.failure
		o.mu.Unlock()
		switch {
		case failure != nil:
			return failure
		case done && ended != nil:
			return ended
		case done:
			select {
			case <-e.wake:
			case <-ctx.Done():
			}
		}
	}
}

// sender repeats a connection's system call, and allocates nothing to do so.
type sender struct {
	attempt    func(fd uintptr) bool
	wait, done bool
	err        error
}

func (s *sender) prepare(writeSome func(fd uintptr) (done bool, err error)) {
	s.attempt = func(fd uintptr) bool {
		for !s.done && s.err == nil {
			if s.done, s.err = writeSome(fd); errors.Is(s.err, syscall.EAGAIN) {
				s.err = nil
				return !s.wait
			}
		}
		return true
	}
}

func (s *sender) send(raw syscall.RawConn, wait bool) (done bool, err error) {
	s.wait, s.done = wait, false
	err = raw.Write(s.attempt)
	return s.done, cmp.Or(err, s.err)
}
