package transport

// Handing a batch to another goroutine costs more than routing it, so the reader
// that has filled a queue writes it out as well, if it can do so without waiting.
// A connection's own writer does the rest.

import (
	"runtime"
	"sync"

	"github.com/stpd/stpd/internal/frames"
)

// Group is the endpoints whose handlers share a lock, and pass messages to each
// other.
type Group struct {
	// turns admits readers. Thousands would otherwise wait for the handlers' lock,
	// each holding a buffer, and all ahead of whoever else needs it.
	turns chan struct{}

	mu sync.Mutex
	// readers counts those that are in a handler's Receive. The first to return
	// sees to the endpoints that have been woken.
	readers int
	woken   []*Endpoint
}

// NewGroup returns a group with no endpoints.
func NewGroup() *Group { return &Group{turns: make(chan struct{}, 2*runtime.GOMAXPROCS(0))} }

// inTurn calls read until it reports that it has finished. A turn is long enough
// to read once and find that there is no more.
func (g *Group) inTurn(read func() (finished bool)) {
	for {
		g.turns <- struct{}{}
		finished := read()
		if !finished {
			finished = read()
		}
		if <-g.turns; finished {
			return
		}
		runtime.Gosched() // a flood must not keep a processor to itself
	}
}

// mostByReader is how many connections a reader writes to. Beyond that it is
// better off reading, so that each write has more to carry.
const mostByReader = 8

// Wake has the handler asked for messages. It does not block, or call the handler.
func (e *Endpoint) Wake() {
	g := e.config.Group
	g.mu.Lock()
	left := g.readers > 0 && len(g.woken) < mostByReader
	if left {
		g.woken = append(g.woken, e)
	}
	if g.mu.Unlock(); !left {
		e.wakeWriter()
	}
}

func (e *Endpoint) wakeWriter() {
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

// reader is an endpoint's handler, as its connection calls it.
type reader struct {
	Handler
	group *Group
}

func (r reader) Receive(batch *frames.Batch) {
	g := r.group
	g.mu.Lock()
	g.readers++
	g.mu.Unlock()
	r.Handler.Receive(batch)

	var woken [mostByReader]*Endpoint
	g.mu.Lock()
	n := copy(woken[:], g.woken)
	clear(g.woken)
	g.readers, g.woken = g.readers-1, g.woken[:0]
	g.mu.Unlock()
	// The first is usually this one, with only an acknowledgement to send.
	for i := n - 1; i >= 0; i-- {
		if !woken[i].writeNow() {
			woken[i].wakeWriter()
		}
	}
}
