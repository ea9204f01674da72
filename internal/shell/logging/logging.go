// Package logging keeps a slow log, or a peer that provokes events in a flood,
// from holding up traffic or filling a disk.
package logging

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/time/rate"
)

const (
	queueLength = 4096
	// Each distinct message may be logged in a burst, and then at a steady rate.
	burst     = 500
	perSecond = 10
	// flushLimit is how long Close waits for a log that is not being read.
	flushLimit = time.Second
)

// Queue passes records to a handler from a goroutine of its own.
type Queue struct {
	records chan queued
	done    chan struct{}

	mu       sync.Mutex
	closed   bool
	messages map[string]*allowance
}

type queued struct {
	handler slog.Handler
	record  slog.Record
}

type allowance struct {
	limiter    *rate.Limiter
	suppressed int
}

// New returns a logger that never blocks, and the queue behind it. Its messages
// must be constants, with what varies in attributes.
func New(to slog.Handler) (*slog.Logger, *Queue) {
	q := &Queue{records: make(chan queued, queueLength), done: make(chan struct{}), messages: map[string]*allowance{}}
	go func() {
		defer close(q.done)
		for next := range q.records {
			_ = next.handler.Handle(context.Background(), next.record) // there is nowhere else to say so
		}
	}()
	return slog.New(handler{to, q}), q
}

// Close writes what is queued.
func (q *Queue) Close() {
	q.mu.Lock()
	q.closed = true
	close(q.records)
	q.mu.Unlock()
	select {
	case <-q.done:
	case <-time.After(flushLimit):
	}
}

type handler struct {
	slog.Handler
	queue *Queue
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.queue}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.queue}
}

func (h handler) Handle(_ context.Context, record slog.Record) error {
	q := h.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	a := q.messages[record.Message]
	if a == nil {
		a = &allowance{limiter: rate.NewLimiter(perSecond, burst)}
		q.messages[record.Message] = a
	}
	if q.closed || len(q.records) == cap(q.records) || !a.limiter.AllowN(record.Time, 1) {
		a.suppressed++
		return nil
	}
	record = record.Clone()
	if a.suppressed > 0 {
		record.AddAttrs(slog.Int("suppressed", a.suppressed))
		a.suppressed = 0
	}
	q.records <- queued{h.Handler, record}
	return nil
}

// Printable makes what a caller chose fit for a record: short, plain UTF-8.
func Printable(text string) string {
	const most = 500
	if len(text) > most {
		text = text[:most] + "…"
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
