package simnet

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/ported"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/sccp"
	"github.com/stpd/stpd/tests/internal/foreign"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// Node is a signalling point, with a test user part.
type Node struct {
	network *Network
	Name    string
	Code    msu.PointCode
	STP     bool
	Ends    []*End

	config config.Config
	// twin is the same daemon's point in another network, or nil.
	twin *Node
	// Instance is the running point, or nil.
	*provision.Instance
	// A foreign node has a Plan in place of the configuration, and runs as Foreign.
	Plan    *foreign.Config
	Foreign *foreign.Point
	// Numbers are its ported ones.
	Numbers ported.Table
	// Resumed holds the destinations that the user part may send to.
	Resumed map[msu.PointCode]bool
	// Statuses are the MTP-STATUS indications that it has had.
	Statuses []Status
}

// Status is an MTP-STATUS indication.
type Status struct {
	At          time.Duration
	Destination msu.PointCode
	Cause       mtp3.StatusCause
}

// Event is an event with its time.
type Event struct {
	At time.Duration
	event.Event
}

// MML carries out a provisioning command that must be valid.
func (n *Node) MML(format string, args ...any) {
	if err := n.TryMML(format, args...); err != nil {
		panic(fmt.Sprintf("%s: %s: %v", n.Name, fmt.Sprintf(format, args...), err))
	}
}

// TryMML carries out provisioning commands, one to a line.
func (n *Node) TryMML(format string, args ...any) error {
	if n.IsForeign() {
		return nil
	}
	var edits []*api.Edit
	for line := range strings.Lines(fmt.Sprintf(format, args...)) {
		command, err := mml.Parse(strings.TrimSpace(line))
		if err != nil {
			return err
		}
		edits = append(edits, command.Edit)
	}
	next, faults := n.config.Edit(edits)
	if faults != nil {
		return faults[0].Err
	}
	n.Adopt(next)
	return nil
}

// Configuration returns the node's daemon's.
func (n *Node) Configuration() config.Config { return n.config }

// Adopt gives the node's daemon a configuration.
func (n *Node) Adopt(next config.Config) {
	for _, node := range []*Node{n, n.twin} {
		if node == nil {
			continue
		} else if node.config = next; node.Instance != nil {
			node.Apply(next[node.network.name()])
		}
	}
}

// Unite makes one daemon of the node and one of a network with another name.
func (n *Node) Unite(twin *Node) {
	n.twin, twin.twin = twin, n
	both := maps.Clone(n.config)
	maps.Copy(both, twin.config)
	n.Adopt(both)
}

// Start runs the node from its configuration, with no memory of earlier runs.
func (n *Node) Start() {
	if n.IsForeign() {
		n.startForeign()
		return
	}
	o := observer{n}
	n.Resumed = map[msu.PointCode]bool{}
	n.Instance = provision.New(n.config[n.network.name()], &n.network.Clock, 0, o, wiring{n})
	n.BindUserPart()
	if n.network.Started != nil {
		n.network.Started(n)
	}
}

type wiring struct{ *Node }

func (w wiring) Cross(c *sccp.Crossing) sccp.Passage {
	to := w.twin
	if to == nil || to.Instance == nil || to.network.name() != c.To {
		return sccp.Closed
	}
	to.network.Clock.After(0, func() { to.Arrive(c) })
	return sccp.Taken
}

func (w wiring) HomeOf(n ported.Number) *ported.Home {
	return w.Numbers.Homes.Of(w.Numbers.Find(n).Home)
}

func (w wiring) NewTerminal(link *api.Link) provision.Terminal {
	for _, end := range w.Ends {
		if (config.LinkKey{Linkset: end.Linkset, SLC: end.SLC}) == config.KeyOf(link) {
			return end.newTerminal()
		}
	}
	panic(fmt.Sprintf("%s: nothing is wired to link %v", w.Name, config.KeyOf(link)))
}

// Crash stops the node without a word to its peers. What it held is counted as
// discarded.
func (n *Node) Crash() {
	for _, end := range n.Ends {
		end.medium.unplug(end.side)
	}
	for _, a := range n.network.Associations {
		if a.nodes[0] == n || a.nodes[1] == n {
			a.disconnect()
		}
	}
	if n.IsForeign() {
		n.Foreign.Stop()
	} else {
		n.Close()
	}
	n.Instance, n.Foreign, n.Resumed = nil, nil, nil
}

// Running reports whether the node has been started, and has not crashed since.
func (n *Node) Running() bool { return n.Instance != nil || n.Foreign != nil }

// Route gives the node a route to another, over its linkset to a third.
func (n *Node) Route(to, via *Node, cost int) {
	if n.IsForeign() {
		n.Plan.Routes = append(n.Plan.Routes, foreign.Route{To: uint32(to.Code), Via: uint32(via.Code), Cost: cost})
		return
	}
	end := n.Ends[slices.IndexFunc(n.Ends, func(e *End) bool { return e.Far().Node == via })]
	n.MML("ent-rte:dpc=%d:lsn=%s:rc=%d", to.Code, end.Linkset, cost)
}

// Reaches reports whether the node's user part may send to another node.
func (n *Node) Reaches(to *Node) bool {
	if n.Foreign != nil {
		return n.Foreign.Accessible(uint32(to.Code))
	}
	return n.Instance != nil && n.Point.Forecast(variant.Header{DPC: to.Code, SI: msu.MTPTester}, nil).Link != nil
}

func (n *Node) transfer(m mtp3.Message) error {
	if n.Foreign == nil {
		return n.Point.Transfer(m)
	}
	if n.Foreign.Transfer(mtp3wire.Message{Kind: mtp3wire.Traffic, SI: uint32(m.SI), DPC: uint32(m.DPC), SLS: uint32(m.SLS), Data: m.Data}) {
		return nil
	}
	return mtp3.ErrInaccessible
}

// BindUserPart attaches the test user part, which Start has already done.
func (n *Node) BindUserPart() {
	if err := n.Point.Bind(msu.MTPTester, userPart{n}); err != nil {
		panic(err)
	}
}

// Destination returns the state of a destination.
func (n *Node) Destination(code msu.PointCode) routing.Status {
	for _, d := range n.Point.Destinations() {
		if d.Destination == code {
			return d
		}
	}
	return routing.Status{}
}

type observer struct{ node *Node }

func (o observer) Event(e event.Event) {
	if network := o.node.network; network.Noted != nil {
		network.Noted(o.node, Event{network.Clock.Now(), e})
	}
}

func (o observer) Discarded(why event.Discard, msg []byte) {
	o.node.network.Explain(msg, Loss{o.node.network.Clock.Now(), o.node.Name, why.String()})
}

type userPart struct{ *Node }

func (u userPart) Transfer(m mtp3.Message) { u.network.deliver(m) }

func (u userPart) Pause(pc msu.PointCode) { delete(u.Resumed, pc) }

func (u userPart) Resume(pc msu.PointCode) { u.Resumed[pc] = true }

func (u userPart) Status(pc msu.PointCode, cause mtp3.StatusCause) {
	u.Statuses = append(u.Statuses, Status{u.network.Clock.Now(), pc, cause})
}
