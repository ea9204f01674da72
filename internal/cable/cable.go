// Package cable is a relay between two ends of a link, which can be cut so that
// messages are lost in flight as they are in a real failure.
package cable

import (
	"io"
	"net"
	"sync"
	"time"
)

// Cable joins each connection that it accepts to one that it dials.
type Cable struct {
	listener net.Listener
	dial     func() (net.Conn, error)
	running  sync.WaitGroup

	mu    sync.Mutex
	cut   bool
	conns []net.Conn
}

// New starts relaying.
func New(listener net.Listener, dial func() (net.Conn, error)) *Cable {
	c := &Cable{listener: listener, dial: dial}
	c.running.Go(c.acceptAll)
	return c
}

func (c *Cable) acceptAll() {
	for {
		near, err := c.listener.Accept()
		if err != nil {
			return
		}
		c.join(near)
	}
}

func (c *Cable) join(near net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.cut {
		if far, err := c.dial(); err == nil {
			c.conns = append(c.conns, near, far)
			c.running.Go(func() { c.pump(near, far) })
			c.running.Go(func() { c.pump(far, near) })
			return
		}
	}
	_ = near.Close() // which is the refusal
}

// pump keeps each read whole, as a message-oriented connection needs.
func (c *Cable) pump(from, to net.Conn) {
	defer func() { _, _ = from.Close(), to.Close() }()
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if err == nil {
			_, err = c.writer(to).Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
}

func (c *Cable) writer(to net.Conn) io.Writer {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cut {
		return io.Discard
	}
	return to
}

// Cut swallows everything for a time, and then breaks the connections.
func (c *Cable) Cut(silence time.Duration) {
	c.mu.Lock()
	c.cut = true
	conns := c.conns
	c.conns = nil
	c.mu.Unlock()
	time.Sleep(silence)
	for _, conn := range conns {
		_ = conn.Close() // its pump may have closed it already
	}
}

// Mend lets the ends connect again.
func (c *Cable) Mend() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cut = false
}

// Close ends the relay.
func (c *Cable) Close() error {
	err := c.listener.Close()
	c.Cut(0)
	c.running.Wait()
	return err
}
