package access

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"
)

// Gate identifies callers, and parts the administrators from the others. gRPC
// reads a whole request before it asks about the caller, so each kind needs a
// server with its own limit on their size.
type Gate struct {
	Administrators, Others net.Listener

	identifier
	refused func(who string, why error)
}

// NewGate returns a gate that reports the connections that it cannot identify.
func NewGate(grants Grants, files TLS, refused func(who string, why error)) (*Gate, error) {
	g := &Gate{Administrators: newLane(), Others: newLane(), identifier: identifier{grants: grants, files: files}, refused: refused}
	if files == (TLS{}) {
		return g, nil
	}
	config, err := files.Load()
	g.latest.Store(config)
	return g, err
}

// maxHandshakes keeps strangers from using up the descriptors that links need.
const maxHandshakes = 64

// Admit takes a listener's connections until it is closed.
func (g *Gate) Admit(l net.Listener) {
	var handshakes sync.WaitGroup
	defer handshakes.Wait()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	room := make(chan struct{}, maxHandshakes)
	for {
		conn, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(50 * time.Millisecond) // running out of descriptors does not mend at once
			continue
		}
		select {
		case room <- struct{}{}:
			handshakes.Go(func() {
				g.pass(ctx, conn)
				<-room
			})
		default:
			_ = conn.Close() // it has carried nothing
		}
	}
}

func (g *Gate) pass(ctx context.Context, conn net.Conn) {
	known, err := g.identify(ctx, conn)
	to := g.Others.(*lane)
	if known.caller.Role == Administrator {
		to = g.Administrators.(*lane)
	}
	if err == nil {
		select {
		case to.conns <- known:
			return
		case <-ctx.Done():
		}
	} else if ctx.Err() == nil {
		g.refused(hostOf(conn), err)
	}
	_ = conn.Close() // it has carried no call
}

// lane is a listener that the gate feeds.
type lane struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func newLane() *lane { return &lane{conns: make(chan net.Conn), closed: make(chan struct{})} }

func (l *lane) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *lane) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

func (*lane) Addr() net.Addr { return &net.UnixAddr{Net: "unix", Name: "gate"} }
