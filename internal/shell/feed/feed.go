// Package feed passes items to a reader that may be slow or stuck, without ever
// making the writer wait.
package feed

import (
	"context"
	"errors"
	"slices"
	"sync"
)

// ErrTooMany refuses a further reader.
var ErrTooMany = errors.New("too many streams of this kind are open: end one")

// Feed is a bounded queue that counts what it has no room for.
type Feed[T any] struct {
	limit int
	ready chan struct{}

	mu      sync.Mutex
	items   []T
	dropped uint64
}

// New returns a feed that holds up to limit items.
func New[T any](limit int) *Feed[T] { return &Feed[T]{limit: limit, ready: make(chan struct{}, 1)} }

// Offer adds an item, which it has built only if there is room.
func (f *Feed[T]) Offer(build func() T) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.items) >= f.limit {
		f.dropped++
		return
	}
	f.items = append(f.items, build())
	select {
	case f.ready <- struct{}{}:
	default:
	}
}

// batch keeps a response within the 4 MiB that gRPC clients take by default.
const batch = 512

// Drain passes on what is offered, in batches, until the context ends or send
// fails. With each batch comes the number dropped since the one before.
func (f *Feed[T]) Drain(ctx context.Context, send func(items []T, dropped uint64) error) error {
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-f.ready:
		}
		f.mu.Lock()
		items, dropped := f.items, f.dropped
		f.items, f.dropped = nil, 0
		f.mu.Unlock()
		for part := range slices.Chunk(items, batch) {
			// The drops came after all that was kept.
			var after uint64
			items = items[len(part):]
			if len(items) == 0 {
				after = dropped
			}
			if err := send(part, after); err != nil {
				return err
			}
		}
	}
}
