package sim

// The invariants.

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/shell/traffic"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

type oracle struct {
	// paths holds the points that each message on its way has reached.
	paths map[message]string
	// latest holds the last message delivered, of each SLS by each path.
	latest map[lane]uint32
	// late holds the messages that a foreign point kept through an outage, and let go while
	// resuming. With a longer T1 than its peer's, it passes them on after their flows have moved.
	late     map[message]bool
	resuming bool
	// normal is the state of every route before any fault.
	normal string
	calm   bool
	// congested is set once any link has been.
	congested bool
}

type message struct {
	stream *simnet.Stream
	number uint32
}

type lane struct {
	stream *simnet.Stream
	sls    uint32
	path   string
}

// A link's backlog is at most the traffic of its longest stall, T6, and of the
// diversions that join it.
const mostBacklog = 5000

func (w *world) watch(verbose bool) {
	w.paths, w.latest, w.late = map[message]string{}, map[lane]uint32{}, map[message]bool{}
	w.Arriving = func(at *simnet.End, msg []byte) []byte {
		m := w.Dialect.Decode(msg)
		if m.Kind == mtp3wire.Unknown {
			w.fail("%s received the malformed message %x", at.Node.Name, msg)
		}
		if s, number := w.Identify(m); s != nil {
			w.arrived(at.Node, "", message{s, number}, number%uint32(s.SLSCount))
		}
		w.callArrived(at.Node, "", m)
		if w.noteArrival(at, m); isForged(at, m) {
			w.watchForgery(at, m)
		}
		return msg
	}
	w.Transferred = func(over *simnet.Association, to *simnet.Node, msg []byte) {
		m := w.Dialect.Decode(msg)
		s, number := w.Identify(m)
		if w.callArrived(to, " "+over.Name, m) {
			return
		} else if s == nil {
			w.fail("%s received the stray message %x", to.Name, msg)
		}
		w.arrived(to, " "+over.Name, message{s, number}, number%uint32(s.SLSCount))
	}
	w.Sent = func(at *simnet.End, msg []byte) {
		if at.Backlog() >= mostBacklog {
			w.fail("%s has a backlog of %d on %s", at.Node.Name, at.Backlog(), at.Name)
		}
		if msu.SI(msg[0])&msu.MaxSI > msu.SpecialTest {
			return
		}
		m := w.Dialect.Decode(msg)
		if w.noteSent(at, m); verbose {
			w.note("  %s on %s: %s from=%s to=%s slc=%d pc=%s%s", at.Node.Name, at.Name, m.Kind,
				w.NameOf(m.OPC), w.NameOf(m.DPC), m.SLC, w.NameOf(m.Affected), m.Details())
		}
	}
	w.Noted = func(node *simnet.Node, e simnet.Event) {
		if verbose {
			w.note("  %s: %v %s/%d %s %s %v", node.Name, e.Kind, e.Linkset, e.SLC, e.ASP, w.NameOf(uint32(e.Code)), e.Reason)
		}
		if e.Kind == event.LinkCongested || e.Kind == event.ServerCongested {
			w.congested = true
		}
		w.checkEvent(node, e)
	}
	w.keepVigil()
}

// arrived checks for loops, and that order holds along any one path: whatever
// the faults, only a move to another linkset or ASP can excuse misordering.
func (w *world) arrived(at *simnet.Node, by string, m message, sls uint32) {
	if w.resuming {
		w.late[m] = true
	}
	path := w.paths[m] + by + " " + at.Name
	if visits := strings.Count(path, at.Name); visits > 1 {
		w.require(visits == 2 && !w.calm, "a message is looping:%s", path)
	}
	if at != m.stream.To {
		w.paths[m] = path
		return
	}
	delete(w.paths, m)
	l := lane{m.stream, sls, path}
	if m.stream.Arrived(m.number) {
		w.fail("%s: message %d, sent at %v, came twice", name(m.stream), m.number, m.stream.SentAt[m.number])
	} else if m.number < w.latest[l] && !w.late[m] {
		w.fail("%s: message %d, sent at %v, came after %d by the same path:%s", name(m.stream), m.number, m.stream.SentAt[m.number], w.latest[l], path)
	}
	w.latest[l] = max(w.latest[l], m.number)
}

// slowness thins the traffic, so that one timeslot, or one slow link, can carry it all.
func (w *world) slowness() time.Duration {
	isSlow := func(n *simnet.Node) bool { return n.IsForeign() && n.Plan.PerMessage > 0 }
	if len(w.kinds) > 1 || !w.kinds[0].LongFSN || slices.ContainsFunc(w.Nodes, isSlow) {
		return 5
	}
	return 1
}

func name(s *simnet.Stream) string { return s.From.Name + ">" + s.To.Name }

func (w *world) startTraffic() {
	w.startCalls()
	for _, from := range w.ends {
		for _, to := range w.ends {
			if from != to {
				s := w.Stream(from, to)
				s.Period = w.between(5*ms, 20*ms) * time.Duration(len(w.ends)-1)
				s.Period *= w.slowness()
				s.Start()
			}
		}
	}
}

func (w *world) stopTraffic() {
	w.stopCalls()
	for _, s := range w.Streams {
		s.Stop()
	}
	w.Wait(10 * second)
}

// excuses are the discards of the procedures in which the standard allows loss:
// emergency and time-controlled changeover, processor outage, forced rerouting,
// inaccessible destinations and restart.
var excuses = []event.Discard{event.Unconfirmed, event.Flushed, event.Stale, event.Loop, event.Inaccessible,
	event.NoRoute, event.Restarting, event.LinkNotReady}

// excused also holds for what congestion discards, once faults have led to that (§2.3.5).
func (w *world) excused(loss simnet.Loss) bool {
	is := func(d event.Discard) bool { return d.String() == loss.Why }
	return slices.ContainsFunc(excuses, is) || loss.Why == simnet.ForeignLoss || w.congested && (is(event.Congestion) || is(event.LowPriority))
}

func (w *world) checkTraffic(lossless bool) {
	for _, s := range w.Streams {
		w.require(s.Duplicated+s.Corrupted == 0, "%s: %v", name(s), s.Counts)
		w.require(len(s.Unexplained()) == 0, "%s: messages %v were lost and not counted", name(s), s.Unexplained())
		for number := range uint32(s.Sent) {
			if !s.Arrived(number) && (lossless || !w.excused(s.Losses[number])) {
				w.fail("%s: message %d, sent at %v, was lost: %+v", name(s), number, s.SentAt[number], s.Losses[number])
			}
		}
		// A user part may be refused once the faults have left a link congested (§11.2.4).
		w.require(!lossless || s.Perfect() && (s.Refused == 0 || w.congested), "%s: %v, refused %d; overtaken: %v", name(s), s.Counts, s.Refused, s.Overtaken)
	}
}

// awaitRecovery requires that every link and route returns to normal, with no
// help but the lifting of inhibits. The slowest cure is two inhibit tests.
func (w *world) awaitRecovery() {
	const limit = 15 * time.Minute
	for began := w.Clock.Now(); ; w.Wait(2 * second) {
		for _, l := range w.Links {
			for _, end := range l.Ends {
				uninhibit(end)
			}
		}
		w.exerciseClusterRoutes()
		trouble := w.trouble()
		if trouble == "" {
			break
		}
		w.require(w.Clock.Now()-began < limit, "the network did not recover: %s", trouble)
	}
	w.Wait(3 * second)
	if w.normal == "" {
		w.normal = w.routeStates()
	}
}

// exerciseClusterRoutes sends a message on each route that no stream takes. A TCP that was
// forgotten with its linkset is repeated only in response to traffic (§13.2.2 iii).
func (w *world) exerciseClusterRoutes() {
	for _, node := range w.ours() {
		if !node.STP || !node.Running() {
			continue
		}
		for _, d := range node.Point.Destinations() {
			if d.Destination.IsCluster() && d.Accessible {
				const noMember = 0xff
				_ = node.Point.Transfer(mtp3.Message{SI: msu.MTPTester, DPC: d.Destination&0xffff00 | noMember, Data: []byte{0, 0}})
			}
		}
	}
}

func (w *world) trouble() string {
	for _, l := range w.Links {
		for _, end := range l.Ends {
			if available, _ := w.availability(end); !available {
				return fmt.Sprintf("%s is unavailable at %s", l.Name, end.Node.Name)
			}
		}
	}
	for _, set := range w.linksets {
		for _, h := range set.hops {
			if h.from.IsForeign() && (!h.from.Reaches(h.to) || h.from.Foreign.Restarting(uint32(h.via.Code))) {
				return fmt.Sprintf("%s cannot reach %s", h.from.Name, h.to.Name)
			}
		}
	}
	for _, node := range w.ours() {
		for _, d := range node.Point.Destinations() {
			// An STP's only route to a cluster is through its mate.
			if d.Destination.IsCluster() && node.STP {
				continue
			}
			restarting := slices.ContainsFunc(d.Routes, func(r routing.RouteStatus) bool { return r.State == routing.Restarting })
			if !d.Accessible || restarting || !node.Resumed[d.Destination] {
				return fmt.Sprintf("%s cannot reach %s", node.Name, w.NameOf(uint32(d.Destination)))
			}
		}
	}
	if now := w.routeStates(); w.normal != "" && now != w.normal {
		return fmt.Sprintf("routes are\n%swant\n%s", now, w.normal)
	}
	return cmp.Or(w.serverTrouble(), w.subsystemTrouble())
}

func (w *world) ours() []*simnet.Node {
	return slices.DeleteFunc(slices.Clone(w.Nodes), (*simnet.Node).IsForeign)
}

func (w *world) routeStates() string {
	var text strings.Builder
	for _, node := range w.ours() {
		for _, d := range node.Point.Destinations() {
			fmt.Fprintf(&text, "%s>%s", node.Name, w.NameOf(uint32(d.Destination)))
			for _, r := range d.Routes {
				fmt.Fprintf(&text, " %s:%d", r.Set.Name(), r.State)
			}
			text.WriteString("\n")
		}
	}
	return text.String()
}

// checkCalm requires that, after recovery, traffic is perfect and nothing is
// left in any queue.
func (w *world) checkCalm() {
	w.calm = true
	before := map[*simnet.Stream]traffic.Counts{}
	for _, s := range w.Streams {
		before[s], s.Refused = s.Counts, 0
	}
	w.startTraffic()
	w.Wait(2 * second)
	w.stopTraffic()
	for _, s := range w.Streams {
		was := before[s]
		w.require(s.Sent > was.Sent && s.Refused == 0 && s.Missing() == was.Missing() && s.Misordered == was.Misordered && s.Duplicated == 0,
			"%s after recovery: %v; before: %v", name(s), s.Counts, was)
	}
	w.checkCalls(true)
	for _, node := range w.ours() {
		w.require(node.Point.HeldOctets() == 0, "%s still holds traffic", node.Name)
		for _, end := range node.Ends {
			w.require(w.Until(2*second, func() bool { return end.Backlog() == 0 }), "%s has messages stuck on %s", node.Name, end.Name)
		}
	}
}
