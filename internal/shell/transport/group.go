package transport

import (
	"cmp"
	"slices"
	"sync"

	"github.com/stpd/stpd/internal/shell/priority"
)

// Group is the endpoints whose handlers share a lock, and pass messages to each
// other. Their connections are shared among a few loops.
type Group struct {
	mostLoops int

	mu    sync.Mutex
	loops []*loop
}

// NewGroup returns a group with no endpoints. Its loops can make their system calls
// at the same time, but leave a processor for all that is not traffic.
func NewGroup() *Group { return &Group{mostLoops: min(max(priority.Processors-1, 1), 8)} }

// join returns a session that begins when it is first woken.
func (g *Group) join(c conn, h Handler) (*session, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.loops) < g.mostLoops {
		// Fewer loops will do, when descriptors are short.
		if l, err := startLoop(); err == nil {
			g.loops = append(g.loops, l)
		} else if len(g.loops) == 0 {
			return nil, err
		}
	}
	l := slices.MinFunc(g.loops, func(a, b *loop) int { return cmp.Compare(a.members, b.members) })
	l.members++
	return &session{loop: l, conn: c, handler: h, ended: make(chan struct{})}, nil
}

// leave is for a session that has ended.
func (g *Group) leave(s *session) {
	g.mu.Lock()
	defer g.mu.Unlock()
	s.loop.members--
	if s.loop.members == 0 {
		g.loops = slices.DeleteFunc(g.loops, func(l *loop) bool { return l == s.loop })
		s.loop.stop()
	}
}
