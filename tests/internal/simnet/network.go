// Package simnet joins signalling points made of the production code into a
// network that runs in virtual time. Each link has a real level 2 at each end,
// and above it a tap that can record, drop, alter and inject messages.
package simnet

import (
	"cmp"
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// NI is the network indicator of every simulated network.
const NI = 2

// Network is a simulated network.
type Network struct {
	// Name is the network's in MML, and by default sim.
	Name         string
	Clock        timer.Clock
	Dialect      mtp3wire.Dialect
	Nodes        []*Node
	Links        []*Link
	Associations []*Association
	Streams      []*Stream

	// Sending and Arriving, if set, see each message on its way into a level 2
	// and out of one. They return what is to go on, or nil for nothing.
	Sending, Arriving func(at *End, msg []byte) []byte
	// Handled, if set, is called when an stpd has done with a message that has arrived.
	Handled func()
	// Sent, if set, sees each message that a level 2 has accepted.
	Sent func(at *End, msg []byte)
	// Transferred, if set, sees the MSU in each DATA message that reaches a node.
	Transferred func(over *Association, to *Node, msg []byte)
	// Lost, if set, sees each message that is dropped and counted.
	Lost func(msg []byte, loss Loss)
	// Started, if set, is called when an stpd has started.
	Started func(*Node)
	// Noted, if set, hears of every event at every node.
	Noted func(*Node, Event)
}

func (n *Network) name() string { return cmp.Or(n.Name, "sim") }

// Wait lets time pass.
func (n *Network) Wait(d time.Duration) { n.Clock.Advance(n.Clock.Now() + d) }

// Until lets time pass until a condition holds, and reports whether it did
// within the limit.
func (n *Network) Until(limit time.Duration, holds func() bool) bool {
	for deadline := n.Clock.Now() + limit; !holds(); {
		next, any := n.Clock.Next()
		if !any || next > deadline {
			n.Clock.Advance(deadline)
			return false
		}
		n.Clock.Advance(next)
	}
	return true
}

// AddNode adds a point, which does not run until it is started. The parameters
// are more for its ent-net command.
func (n *Network) AddNode(name string, code msu.PointCode, stp bool, parameters string) *Node {
	node := &Node{network: n, Name: name, Code: code, STP: stp}
	node.MML("ent-net:net=%s:variant=%s:ni=%d:pc=%d:stp=%t%s", n.name(), n.Dialect.Name, NI, code, stp, parameters)
	n.Nodes = append(n.Nodes, node)
	return node
}

// Join provisions a linkset between two nodes, with the same name at both.
func (n *Network) Join(linkset string, a, b *Node) {
	a.MML("ent-ls:lsn=%s:apc=%d", linkset, b.Code)
	b.MML("ent-ls:lsn=%s:apc=%d", linkset, a.Code)
}

// AddLink provisions a deactivated link in a linkset that joins two nodes.
func (n *Network) AddLink(name, linkset string, slc msu.SLC, a, b *Node, kind Kind) *Link {
	l := &Link{network: n, Name: name, Linkset: linkset, SLC: slc, Kind: kind, Delay: 10 * time.Millisecond}
	l.medium = kind.newMedium(l)
	for i, node := range []*Node{a, b} {
		l.Ends[i] = &End{Link: l, Node: node, side: i}
		node.Ends = append(node.Ends, l.Ends[i])
	}
	n.Links = append(n.Links, l)
	for _, end := range l.Ends {
		end.Command("ent-slk", kind.Parameters)
	}
	return l
}

// Node returns the node of a name, or nil.
func (n *Network) Node(name string) *Node {
	for _, node := range n.Nodes {
		if node.Name == name {
			return node
		}
	}
	return nil
}

// NameOf returns the name of the node with a point code, or else the number.
func (n *Network) NameOf(code uint32) string {
	for _, node := range n.Nodes {
		if uint32(node.Code) == code {
			return node.Name
		}
	}
	return fmt.Sprint(code)
}
