package sim

// SCCP: end points call each other's services by title, in class 1 and asking for return. An STP translates
// a title of its own pair to a group of end points, and one of the other pair to that pair.

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/sccp"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/sccpwire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

type relaying struct {
	// relayed is set where there is SCCP, if all the STPs are stpd.
	relayed bool
	callers []*caller
	// services has the members of each title's group.
	services [][]*simnet.Node
	// relays has all that have run, as each has its own counts.
	relays []*sccp.Relay
	calls  []*call
	// checked is how many of the calls have been, and returned how many have come back.
	checked, returned int
	// latestCall holds the last that was delivered of each flow, on any path and on each.
	latestCall map[callLane]int
}

// caller is an end point's SCCP user, which is also the subsystem behind its titles.
type caller struct {
	*simnet.Node
	w    *world
	stps [2]*simnet.Node
	next *timer.Timer
	// away counts the faults that keep it unbound.
	away int
}

type flow struct {
	from         *caller
	service, sls int
}

type callLane struct {
	flow
	path string
}

// call is one message, and what became of it.
type call struct {
	flow
	at time.Duration
	// path has each point that it has reached, with its DPC there.
	path                string
	delivered, cameBack bool
	// lost and returnLost are where each was counted as discarded.
	lost, returnLost []simnet.Loss
}

func (w *world) provisionRelays(pairs []pair) {
	for _, p := range pairs {
		for _, stp := range p.stps {
			stp.MML("chg-net:sccp=yes\nent-gttset:gttsn=t\nent-gttsel:gttsn=t")
		}
	}
	for _, p := range pairs {
		ends := slices.DeleteFunc(slices.Clone(p.ends), (*simnet.Node).IsForeign)
		for i, end := range ends {
			w.callers = append(w.callers, &caller{Node: end, w: w, stps: p.stps})
			end.MML("chg-net:sccp=yes\nent-ss:ssn=6:concerned=%d,%d", p.stps[0].Code, p.stps[1].Code)
			w.addService(pairs, p.stps, slices.Compact([]*simnet.Node{end, ends[(i+1)%len(ends)]}))
		}
	}
	w.latestCall = map[callLane]int{}
	w.Started = func(n *simnet.Node) {
		w.noteRelay(n)
		if i := slices.IndexFunc(w.callers, func(c *caller) bool { return c.Node == n }); i >= 0 {
			w.callers[i].rebind()
		}
	}
	w.Lost = func(msg []byte, loss simnet.Loss) {
		if c, m := w.identifyCall(w.Dialect.Decode(msg)); c != nil && isReturn(m) {
			c.returnLost = append(c.returnLost, loss)
		} else if c != nil {
			c.lost = append(c.lost, loss)
		}
	}
}

func (w *world) noteRelay(n *simnet.Node) {
	if n.Relay != nil && !slices.Contains(w.relays, n.Relay) {
		w.relays = append(w.relays, n.Relay)
	}
}

// addService gives a title a second member that shares its load, or that stands by.
func (w *world) addService(pairs []pair, home [2]*simnet.Node, members []*simnet.Node) {
	number, standby := len(w.services), w.IntN(2)
	w.services = append(w.services, members)
	for _, p := range pairs {
		to, routing := members, "ri=ssn:ssn=6"
		if p.stps != home {
			to, routing = home[:], "ri=gt"
		}
		for _, stp := range p.stps {
			for i, member := range to {
				stp.MML("ent-gttgrp:grp=g%d:pc=%d:rc=%d", number, member.Code, 10+i*standby)
			}
			stp.MML("ent-gta:gttsn=t:gta=49%d:grp=g%[1]d:%s", number, routing)
		}
	}
}

func (c *caller) rebind() {
	if c.Instance == nil {
		return
	} else if c.Point.Unbind(msu.SCCP); c.away == 0 {
		c.w.require(c.Point.Bind(msu.SCCP, c) == nil, "%s cannot bind", c.Name)
	}
}

func (w *world) startCalls() {
	for _, c := range w.callers {
		period := w.between(40*ms, 80*ms) * w.slowness()
		c.next = w.Clock.After(period, func() {
			c.next.Start(period)
			if c.Instance != nil {
				c.send(flow{c, w.IntN(len(w.services)), w.IntN(4) * 5})
			}
		})
	}
}

func (w *world) stopCalls() {
	for _, c := range w.callers {
		c.next.Stop()
	}
}

func (c *caller) send(f flow) {
	w := c.w
	kind := []string{"UDT", "XUDT"}[f.service%2]
	m := sccpwire.Parse(w.Dialect, fmt.Sprintf("%s class=0x81 to=gt,49%d123 from=ssn,ssn=8 data=%08x", kind, f.service, len(w.calls)))
	w.calls = append(w.calls, &call{flow: f, at: w.Clock.Now()})
	err := c.Point.Transfer(mtp3.Message{SI: msu.SCCP, DPC: c.stps[f.sls%2].Code, SLS: msu.SLS(f.sls), Data: m.Encode(w.Dialect)})
	if err != nil { // which its user has been told
		w.require(!w.lossless && !w.calm || w.congested, "%s is refused: %v", c.Name, err)
		w.calls = w.calls[:len(w.calls)-1]
	}
}

func isReturn(m sccpwire.Message) bool { return strings.HasSuffix(m.Type, "S") }

// identifyCall returns nil for management, and for what is not SCCP.
func (w *world) identifyCall(msg mtp3wire.Message) (*call, sccpwire.Message) {
	if msg.SI != uint32(msu.SCCP) {
		return nil, sccpwire.Message{}
	}
	m, ok := sccpwire.Decode(w.Dialect, msg.Data)
	if w.require(ok, "%x is no SCCP message", msg.Data); m.To.Fields["ssn"] == 1 {
		return nil, m
	}
	return w.calls[binary.BigEndian.Uint32(m.Data)], m
}

// callArrived reports whether a message is SCCP. One may be translated twice, and in each leg be sent back once.
func (w *world) callArrived(at *simnet.Node, by string, msg mtp3wire.Message) bool {
	if c, m := w.identifyCall(msg); c != nil && !isReturn(m) {
		visit := fmt.Sprintf(" %s(%s>%s)", at.Name, w.NameOf(msg.OPC), w.NameOf(msg.DPC))
		c.path += by + visit
		visits := strings.Count(c.path, visit)
		w.require(visits == 1 || visits == 2 && !w.calm, "an SCCP message is looping:%s", c.path)
		w.require(m.Type == "UDT" || m.Hops >= 13, "an SCCP message has been translated three times:%s", c.path)
	}
	return msg.SI == uint32(msu.SCCP)
}

func (c *caller) Transfer(msg mtp3.Message) {
	w := c.w
	got, m := w.identifyCall(mtp3wire.Message{SI: uint32(msg.SI), Data: msg.Data})
	if got == nil {
		return
	}
	w.require(!got.delivered && !got.cameBack, "%v came twice, or came and was returned", got)
	if isReturn(m) {
		w.require(got.from == c, "%v was returned to %s", got, c.Name)
		got.cameBack = true
		w.returned++
		return
	}
	got.delivered = true
	w.require(slices.Contains(w.services[got.service], c.Node) && m.To.OnSSN && m.To.Fields["ssn"] == 6 && m.From.Fields["pc"] == int(got.from.Code),
		"%v came to %s as %+v", got, c.Name, m)
	number, way := int(binary.BigEndian.Uint32(m.Data)), callLane{flow: got.flow}
	if !w.lossless && !w.calm {
		way.path = got.path
	}
	w.require(number >= w.latestCall[way], "%v came after a later one", got)
	w.latestCall[way] = number
}

func (*caller) Pause(msu.PointCode)                    {}
func (*caller) Resume(msu.PointCode)                   {}
func (*caller) Status(msu.PointCode, mtp3.StatusCause) {}

func (c *call) String() string {
	return fmt.Sprintf("%s's SCCP message of %v for service %d with SLS %d, by%s,", c.from.Name, c.at, c.service, c.sls, c.path)
}

// subsystemFaults stop an end point's subsystem, which draws SSP, or its SCCP too, which draws UPU. They also
// change the weights at an STP.
func (w *world) subsystemFaults() {
	if w.lossless || len(w.callers) == 0 {
		return
	}
	w.during(0, 3*second, func() {
		c, lasting, whole := pick(w, w.callers), w.duration(), w.IntN(3) == 0
		w.note("stop the subsystem at %s, for %v; its SCCP too: %t", c.Name, lasting, whole)
		set := func(away int) {
			c.away += away
			if c.rebind(); whole {
				c.MML("chg-net:sccp=%t", away < 0)
			}
			if c.Instance != nil {
				w.noteRelay(c.Node)
			}
		}
		set(1)
		w.Clock.After(lasting, func() { set(-1) })
		pick(w, c.stps[:]).MML("chg-gttgrp:grp=g%d:pc=%d:wt=%d", slices.Index(w.callers, c), c.Code, 1+w.IntN(5))
	})
}

// subsystemTrouble requires every STP to have every member back.
func (w *world) subsystemTrouble() string {
	for _, node := range w.ours() {
		if node.Relay == nil {
			continue
		}
		status := node.Relay.Snapshot(func() {})
		for _, m := range status.Members {
			if !m.Allowed {
				return fmt.Sprintf("%s cannot use %s: %v", node.Name, w.NameOf(uint32(m.PC)), m.Why)
			}
		}
		for _, s := range status.Subsystems {
			if !s.Allowed || s.Level > 0 {
				return fmt.Sprintf("%s has %+v", node.Name, s)
			}
		}
	}
	return ""
}

// checkCalls requires each since the last check to have been delivered, or else counted. One that a relay has
// counted must have come back, unless its return was counted too.
func (w *world) checkCalls(lossless bool) {
	byRelay := func(l simnet.Loss) bool { return l.Why == event.NotRelayed.String() }
	stranded := uint64(0)
	for _, c := range w.calls[w.checked:] {
		switch refused := slices.ContainsFunc(c.lost, byRelay); {
		case c.delivered:
		case len(c.lost) == 0:
			w.fail("%v was lost and not counted", c)
		case lossless && (w.calm || !w.congested):
			w.fail("%v was lost: %+v", c, c.lost)
		case refused && !c.cameBack && len(c.returnLost) == 0:
			stranded++
		case !refused:
			// What a mate sends back to the STP that translated it has that STP's own OPC.
			loss := c.lost[0]
			sentBack := loss.Why == event.WrongSource.String() && strings.Contains(c.path, fmt.Sprintf(" %s(%[1]s>", loss.Node))
			w.require(w.excused(loss) || sentBack || loss.Why == event.NoUserPart.String(), "%v was lost: %+v", c, c.lost)
		}
	}
	w.checked = len(w.calls)
	for _, r := range w.relays {
		for _, f := range r.Snapshot(func() {}).Failures {
			w.require(f.Count == 0 || f.Failure != sccp.Loop && f.Failure != sccp.HopCounter && f.Failure != sccp.Malformed, "a relay has counted: %v", f.Failure)
			if f.Failure == sccp.NoWayBack {
				stranded -= min(stranded, f.Count)
			}
		}
	}
	w.require(stranded == 0, "%d SCCP messages were neither returned, nor counted as without a way back", stranded)
}
