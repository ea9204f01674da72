package simnet

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/foreign"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// Nodes that are not stpd.

// ForeignLoss is the reason given for whatever a foreign node discards.
const ForeignLoss = "foreign"

// AddForeign adds another vendor's point, which does not run until it is started. Its
// links must be M2PA, and of MML it knows only act-slk and dact-slk.
func (n *Network) AddForeign(name string, code msu.PointCode, stp bool, habits foreign.Habits) *Node {
	node := &Node{network: n, Name: name, Code: code, STP: stp,
		Plan: &foreign.Config{Habits: habits, Dialect: n.Dialect, NI: NI, Code: uint32(code), STP: stp}}
	n.Nodes = append(n.Nodes, node)
	return node
}

// IsForeign reports whether the node is another vendor's.
func (n *Node) IsForeign() bool { return n.Plan != nil }

// ForeignLink returns the running link of a foreign node, or nil.
func (e *End) ForeignLink() *foreign.Link {
	if e.Node.Foreign == nil {
		return nil
	}
	return e.Node.Foreign.Link(e.index())
}

// Forge has a foreign node send a message of any origin, and reports whether it could.
func (e *End) Forge(m mtp3wire.Message) bool {
	m.NI = NI
	return e.Node.Foreign != nil && e.Node.Foreign.Forge(e.index(), m)
}

func (e *End) index() int { return slices.Index(e.Node.Ends, e) }

func (e *End) commandForeign(name string) {
	switch name {
	case "ent-slk":
		e.Node.Plan.Links = append(e.Node.Plan.Links, foreign.LinkConfig{Adjacent: uint32(e.Far().Node.Code), SLC: uint32(e.SLC)})
	case "act-slk", "dact-slk":
		e.Node.Plan.Links[e.index()].Active = name == "act-slk"
		if l := e.ForeignLink(); l != nil {
			l.SetActive(name == "act-slk")
		}
	}
}

func (n *Node) startForeign() {
	n.Foreign = foreign.New(*n.Plan, host{n})
	for _, end := range n.Ends {
		end.medium.(*association).join(end.side, associationSide{station: end.ForeignLink()})
	}
}

type host struct{ *Node }

func (h host) Now() time.Duration { return h.network.Clock.Now() }

func (h host) After(d time.Duration, fire func()) { h.network.Clock.After(d, fire) }

func (h host) Transmit(link, stream int, frame []byte) {
	end := h.Ends[link]
	end.medium.(*association).carry(end.side, frames.Stream(stream), frame)
}

func (h host) Sent(link int, msg []byte) {
	if h.network.Sent != nil {
		h.network.Sent(h.Ends[link], msg)
	}
}

func (h host) Arrived(link int, msg []byte) {
	if h.network.Arriving != nil {
		h.network.Arriving(h.Ends[link], msg)
	}
}

func (h host) Deliver(m mtp3wire.Message) {
	h.network.deliver(mtp3.Message{SI: msu.SI(m.SI), OPC: msu.PointCode(m.OPC), DPC: msu.PointCode(m.DPC), SLS: msu.SLS(m.SLS), Data: m.Data})
}

func (h host) Discard(msg []byte) { h.network.Explain(msg, Loss{h.Now(), h.Name, ForeignLoss}) }

func (h host) Failed(link int, why string) {
	if end := h.Ends[link]; h.network.Noted != nil {
		h.network.Noted(h.Node, Event{h.Now(), event.Event{Kind: event.LinkUnavailable, Linkset: end.Linkset, SLC: end.SLC,
			Reason: event.Reason{Cause: event.ConnectionLost, Detail: why}}})
	}
}
