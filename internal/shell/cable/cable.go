// Package cable is a relay between two ends of a link, which can be cut so that
// messages are lost in flight as they are in a real failure.
package cable

import (
	"net"
	"sync"
)

// Cable joins each connection that it accepts to one that it dials.
type Cable struct {
	listener net.Listener
	dial     func() (net.Conn, error)
	running  sync.WaitGroup

	mu        sync.Mutex
	cut       bool
	swallowed [2]int
	conns     []net.Conn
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
			c.running.Go(func() { c.pump(near, far, 0) })
			c.running.Go(func() { c.pump(far, near, 1) })
			return
		}
	}
	_ = near.Close() // which is the refusal
}

// pump keeps each read whole, as a message-oriented connection needs.
func (c *Cable) pump(from, to net.Conn, direction int) {
	defer func() { _, _ = from.Close(), to.Close() }()
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if err == nil && !c.swallows(direction, n) {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
}

func (c *Cable) swallows(direction, octets int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cut {
		c.swallowed[direction] += octets
	}
	return c.cut
}

// Cut swallows everything from now on, and tells neither end.
func (c *Cable) Cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cut, c.swallowed = true, [2]int{}
}

// Swallowed returns the octets lost in each direction since the last Cut.
func (c *Cable) Swallowed() (outward, back int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.swallowed[0], c.swallowed[1]
}

// Disconnect breaks the connections, so that their ends notice a cut.
func (c *Cable) Disconnect() {
	c.mu.Lock()
	conns := c.conns
	c.conns = nil
	c.mu.Unlock()
	for _, conn := range conns {
		_ = conn.Close() // its pump may have closed it already
	}
}

// Mend lets the ends connect again. It must follow Disconnect, as a connection
// with a gap in it is no use.
func (c *Cable) Mend() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cut = false
}

// Close ends the relay.
func (c *Cable) Close() error {
	err := c.listener.Close()
	c.Cut()
	c.Disconnect()
	c.running.Wait()
	return err
}
