package simnet

import (
	"bytes"
	"fmt"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/m3ua"
	"github.com/stpd/stpd/tests/internal/m3uawire"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// Party is what is at one end of an M3UA association.
type Party interface {
	Connected()
	Disconnected(why string)
	Receive(frames.Stream, []byte)
}

// Association is a simulated M3UA association. It connects whenever it has both
// its parties and is not cut, and delivers in order.
type Association struct {
	network *Network
	// Name is the ASP's, at each end that is a node.
	Name  string
	Delay time.Duration
	// Stalled keeps the nodes from sending, as if their peers had stopped reading.
	Stalled bool
	// PerMessage, if set, is the time that the nodes' peers take to read each message.
	PerMessage time.Duration

	nodes          [2]*Node
	parties        [2]Party
	connected, cut bool
	// era changes whenever what is on the line is lost.
	era int
}

const (
	// reconnectAfter is the time from a hang-up to the next connection.
	reconnectAfter = 100 * time.Millisecond
	stallPoll      = time.Millisecond
)

// Associate joins two nodes, on each of which the ASP is then to be entered.
func (n *Network) Associate(name string, a, b *Node) *Association {
	joined := &Association{network: n, Name: name, Delay: time.Millisecond, nodes: [2]*Node{a, b}}
	n.Associations = append(n.Associations, joined)
	return joined
}

// Attach joins a node to a scripted peer, which sends with Send.
func (n *Network) Attach(name string, node *Node, peer Party) *Association {
	a := n.Associate(name, node, nil)
	a.parties[1] = peer
	return a
}

// Send sends a message from the scripted peer.
func (a *Association) Send(stream frames.Stream, frame []byte) { a.carry(1, stream, frame) }

// Cut ends the connection, with the loss of what is on the line, until Mend.
func (a *Association) Cut() {
	a.cut = true
	a.disconnect()
}

// Mend lets the association connect again.
func (a *Association) Mend() {
	a.cut = false
	a.connect()
}

func (a *Association) connect() {
	if a.connected || a.cut || a.parties[0] == nil || a.parties[1] == nil {
		return
	}
	a.connected = true
	for _, party := range a.parties {
		party.Connected()
	}
}

func (a *Association) disconnect() {
	if !a.connected {
		return
	}
	a.connected = false
	a.era++
	for _, party := range a.parties {
		if party != nil {
			party.Disconnected("the connection ended")
		}
	}
}

func (a *Association) carry(from int, stream frames.Stream, frame []byte) {
	era, sent := a.era, a.connected
	a.network.Clock.After(a.Delay, func() {
		to, far := a.parties[1-from], a.nodes[1-from]
		msg := a.network.asMSU(frame)
		if !sent || a.era != era || to == nil {
			a.network.Explain(msg, Loss{a.network.Clock.Now(), a.Name, event.Unconfirmed.String()})
			return
		}
		if msg != nil && far != nil && a.network.Transferred != nil {
			a.network.Transferred(a, far, msg)
		}
		to.Receive(stream, frame)
	})
}

// asMSU returns nil for anything but DATA.
func (n *Network) asMSU(frame []byte) []byte {
	d, isData := m3uawire.ReadData(frame)
	if !isData {
		return nil
	}
	return n.Dialect.Encode(mtp3wire.Message{Kind: mtp3wire.Traffic, OPC: d.OPC, DPC: d.DPC,
		SI: uint32(d.SI), NI: uint32(d.NI), Priority: uint32(d.Priority), SLS: uint32(d.SLS), Data: d.User})
}

// connection is a node's end of an association.
type connection struct {
	*Association
	side   int
	m3ua   *m3ua.Association
	writer *timer.Timer
	// readAt is when a slow peer will have read what has been written.
	readAt time.Duration
}

func (w wiring) NewConnection(asp *api.Asp) provision.Connection {
	for _, a := range w.network.Associations {
		for side, node := range a.nodes {
			if node == w.Node && a.Name == asp.GetName() {
				c := &connection{Association: a, side: side}
				c.writer = w.network.Clock.New(c.write)
				return c
			}
		}
	}
	panic(fmt.Sprintf("%s: nothing is wired to ASP %s", w.Name, asp.GetName()))
}

func (c *connection) Configure(_ *api.Asp, a *m3ua.Association) {
	if c.m3ua == nil {
		c.m3ua, c.parties[c.side] = a, a
		c.network.Clock.After(0, c.connect)
	}
}

func (c *connection) Wake() {
	if !c.writer.Running() {
		c.writer.Start(0)
	}
}

func (c *connection) write() {
	if c.Stalled {
		c.writer.Start(stallPoll)
		return
	}
	var batch frames.Batch
	for full := c.connected && c.parties[c.side] == c.m3ua; full; full = batch.Full() {
		now := c.network.Clock.Now()
		if now < c.readAt {
			c.writer.Start(c.readAt - now)
			return
		}
		batch.Reset()
		c.m3ua.Drain(&batch)
		c.readAt = now + time.Duration(batch.Len())*c.PerMessage
		for stream, frame := range batch.All() {
			c.carry(c.side, stream, bytes.Clone(frame))
		}
	}
}

func (c *connection) HangUp(string) {
	c.network.Clock.After(0, func() {
		c.disconnect()
		c.network.Clock.After(reconnectAfter, c.connect)
	})
}

// Close lets the last messages arrive.
func (c *connection) Close() {
	c.write()
	c.writer.Stop()
	c.parties[c.side] = nil
	c.network.Clock.After(c.Delay, func() {
		c.disconnect()
		c.connect()
	})
}
