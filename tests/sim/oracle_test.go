package sim

// The invariants.

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/traffic"
	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

type oracle struct {
	// paths holds the points that each message on its way has reached.
	paths map[message]string
	// latest holds the last message delivered, of each SLS by each path.
	latest map[lane]uint32
	// normal is the state of every route before any fault.
	normal string
	calm   bool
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
	w.paths, w.latest = map[message]string{}, map[lane]uint32{}
	w.Arriving = func(at *simnet.End, msg []byte) []byte {
		m := w.Dialect.Decode(msg)
		w.require(m.Kind != mtp3wire.Unknown, "%s received the malformed message %x", at.Node.Name, msg)
		if s, number := w.Identify(m); s != nil {
			w.arrived(at.Node, "", message{s, number}, number%uint32(s.SLSCount))
		}
		return msg
	}
	w.Transferred = func(over *simnet.Association, to *simnet.Node, msg []byte) {
		s, number := w.Identify(w.Dialect.Decode(msg))
		w.require(s != nil, "%s received the stray message %x", to.Name, msg)
		w.arrived(to, " "+over.Name, message{s, number}, number%uint32(s.SLSCount))
	}
	w.Sent = func(at *simnet.End, msg []byte) {
		w.require(at.Backlog() < mostBacklog, "%s has a backlog of %d on %s", at.Node.Name, at.Backlog(), at.Name)
		if !verbose {
			return
		}
		if m := w.Dialect.Decode(msg); m.Kind != mtp3wire.Traffic {
			w.note("  %s on %s: %s from=%s to=%s slc=%d pc=%s%s", at.Node.Name, at.Name, m.Kind,
				w.NameOf(m.OPC), w.NameOf(m.DPC), m.SLC, w.NameOf(m.Affected), m.Details())
		}
	}
	if verbose {
		w.Noted = func(node *simnet.Node, e simnet.Event) {
			w.note("  %s: %v %s/%d %s %s %v", node.Name, e.Kind, e.Linkset, e.SLC, e.ASP, w.NameOf(uint32(e.Point)), e.Reason)
		}
	}
}

// arrived checks for loops, and that order holds along any one path: whatever
// the faults, only a move to another linkset or ASP can excuse misordering.
func (w *world) arrived(at *simnet.Node, by string, m message, sls uint32) {
	path := w.paths[m] + by + " " + at.Name
	if visits := strings.Count(path, at.Name); visits > 1 {
		w.require(visits == 2 && !w.calm, "a message is looping:%s", path)
	}
	if at != m.stream.To {
		w.paths[m] = path
		return
	}
	delete(w.paths, m)
	w.require(!m.stream.Arrived(m.number), "%s: message %d, sent at %v, came twice", name(m.stream), m.number, m.stream.SentAt[m.number])
	l := lane{m.stream, sls, path}
	w.require(m.number >= w.latest[l], "%s: message %d, sent at %v, came after %d by the same path:%s",
		name(m.stream), m.number, m.stream.SentAt[m.number], w.latest[l], path)
	w.latest[l] = m.number
}

func name(s *simnet.Stream) string { return s.From.Name + ">" + s.To.Name }

func (w *world) startTraffic() {
	for _, from := range w.ends {
		for _, to := range w.ends {
			if from != to {
				s := w.Stream(from, to)
				s.Period = w.between(5*ms, 20*ms) * time.Duration(len(w.ends)-1)
				if len(w.kinds) > 1 || !w.kinds[0].LongFSN {
					s.Period *= 5 // so that one timeslot can carry it all
				}
				s.Start()
			}
		}
	}
}

func (w *world) stopTraffic() {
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

func (w *world) checkTraffic(lossless bool) {
	for _, s := range w.Streams {
		w.require(s.Duplicated+s.Corrupted == 0, "%s: %v", name(s), s.Counts)
		w.require(len(s.Unexplained()) == 0, "%s: messages %v were lost and not counted", name(s), s.Unexplained())
		for number := range uint32(s.Sent) {
			if loss := s.Losses[number]; !s.Arrived(number) {
				excused := slices.ContainsFunc(excuses, func(d event.Discard) bool { return d.String() == loss.Why })
				w.require(excused && !lossless, "%s: message %d, sent at %v, was lost: %+v", name(s), number, s.SentAt[number], loss)
			}
		}
		w.require(!lossless || s.Perfect() && s.Refused == 0, "%s: %v, refused %d; overtaken: %v", name(s), s.Counts, s.Refused, s.Overtaken)
	}
}

// awaitRecovery requires that every link and route returns to normal, with no
// help but the lifting of inhibits. The slowest cure is two inhibit tests.
func (w *world) awaitRecovery() {
	const limit = 15 * time.Minute
	for began := w.Clock.Now(); ; w.Wait(2 * second) {
		for _, l := range w.Links {
			for _, end := range l.Ends {
				end.Level3().Uninhibit(ignore)
			}
		}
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

func (w *world) trouble() string {
	for _, l := range w.Links {
		for _, end := range l.Ends {
			if status := end.Level3().Status(); !status.Available {
				return fmt.Sprintf("%s at %s: %v", l.Name, end.Node.Name, status.Reason)
			}
		}
	}
	for _, node := range w.Nodes {
		for _, d := range node.Point.Destinations() {
			restarting := slices.ContainsFunc(d.Routes, func(r routing.RouteStatus) bool { return r.State == routing.Restarting })
			if !d.Accessible || restarting || !node.Resumed[d.Destination] {
				return fmt.Sprintf("%s cannot reach %s", node.Name, w.NameOf(uint32(d.Destination)))
			}
		}
	}
	if now := w.routeStates(); w.normal != "" && now != w.normal {
		return fmt.Sprintf("routes are\n%swant\n%s", now, w.normal)
	}
	return w.serverTrouble()
}

func (w *world) routeStates() string {
	var text strings.Builder
	for _, node := range w.Nodes {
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
	for _, node := range w.Nodes {
		w.require(node.Point.HeldOctets() == 0, "%s still holds traffic", node.Name)
		for _, end := range node.Ends {
			w.require(end.Backlog() <= 2, "%s has more than a link test queued on %s", node.Name, end.Name)
		}
	}
}
