package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
	mtp3link "github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// What must hold throughout a run: no link fails without a cause, a point with a working
// path can be reached, load is shared, and no loop is reported.

const (
	// aftermath is how long after a fault has been undone a link may still fail by it:
	// T7, and then T2.
	aftermath = 4 * second
	// reachableWithin is the time from a path's working to its use. An own restart takes
	// up to 4 s of it, and a neighbour's may overlap that.
	reachableWithin = 6 * second
	// settling is how long a fault elsewhere may interrupt a path that is in use: a
	// changeover's T2 can delay the transfer message that ends it.
	settling     = 2500 * ms
	patrolPeriod = 500 * ms
)

type vigil struct {
	// faults counts those in force on each link, and healedAt is when the last ended.
	faults   map[*simnet.Link]int
	healedAt map[*simnet.Link]time.Duration
	// breaks and mendedAt are the same for the faults that can make a link fail.
	breaks   map[*simnet.Link]int
	mendedAt map[*simnet.Link]time.Duration
	// workingSince is for the hops that were working at the last patrol.
	workingSince map[hop]time.Duration
	// rerouted counts the faults in force on each route.
	rerouted map[hop]int
	// said holds the last word that each point has sent a neighbour on a destination.
	said map[hop]word
	// allowed has the routes whose neighbour's last word to arrive was a TFA on their linkset.
	allowed map[hop]bool
	// readyAt is when each point last had a neighbour's TRA or traffic, on their linkset.
	readyAt map[hop]time.Duration
	// waitingAt is when any foreign point was last seen to keep traffic waiting.
	waitingAt time.Duration
	// relayedOrderAt is when a changeover order last arrived through a third point.
	relayedOrderAt time.Duration
	// missedSince is for the working paths that were not in use at the last patrol.
	missedSince map[[2]*simnet.Node]time.Duration
	// progress holds when each stream was last seen to be stopped, or to deliver.
	progress map[*simnet.Stream]progress
}

// hop is a route: from a point, through a neighbour, to a destination.
type hop struct{ from, via, to *simnet.Node }

type word struct {
	prohibits, direct bool
	at                time.Duration
}

type progress struct {
	received int
	at       time.Duration
}

func (w *world) keepVigil() {
	w.vigil = vigil{faults: map[*simnet.Link]int{}, healedAt: map[*simnet.Link]time.Duration{}, workingSince: map[hop]time.Duration{},
		rerouted: map[hop]int{}, said: map[hop]word{}, allowed: map[hop]bool{}, breaks: map[*simnet.Link]int{}, mendedAt: map[*simnet.Link]time.Duration{},
		readyAt: map[hop]time.Duration{}, progress: map[*simnet.Stream]progress{}}
	var patrol func()
	patrol = func() {
		w.checkReach()
		w.checkSharing()
		w.checkInvariants()
		w.Clock.After(patrolPeriod, patrol)
	}
	patrol()
}

// injure notes a fault that can make some links fail, and returns what to call at its end.
func (w *world) injure(links ...*simnet.Link) (heal func()) {
	release, mend := w.hinder(links...), w.count(w.breaks, w.mendedAt, links)
	return func() {
		release()
		mend()
	}
}

// hinder is injure for a fault that only takes links out of use.
func (w *world) hinder(links ...*simnet.Link) (heal func()) {
	return w.count(w.faults, w.healedAt, links)
}

func (w *world) count(inForce map[*simnet.Link]int, endedAt map[*simnet.Link]time.Duration, links []*simnet.Link) (end func()) {
	for _, l := range links {
		inForce[l]++
	}
	return func() {
		for _, l := range links {
			inForce[l]--
			endedAt[l] = w.Clock.Now()
		}
	}
}

func (w *world) checkEvent(node *simnet.Node, e simnet.Event) {
	if e.Kind == event.RouteLoops {
		w.fail("%s reports a loop to %s", node.Name, w.NameOf(uint32(e.Code)))
	}
	failed := e.Kind == event.LinkUnavailable && e.Reason.Cause < event.LocalOutage || e.Kind == event.LinkFailed && e.Reason.Cause >= event.TestFailed
	if !failed {
		return
	}
	l := node.Ends[slices.IndexFunc(node.Ends, func(end *simnet.End) bool { return end.Linkset == e.Linkset && end.SLC == e.SLC })].Link
	// Faults on an order's way can keep it until its link is back, which it then fails (§5.4).
	if _, ever := w.mendedAt[l]; ever && e.Reason.Cause == event.ChangeoverOrdered && w.relayedOrderAt == w.Clock.Now() {
		w.healedAt[l], w.mendedAt[l] = w.Clock.Now(), w.Clock.Now()
	}
	if mendedAt, ever := w.mendedAt[l]; w.breaks[l] == 0 && (!ever || w.Clock.Now() > mendedAt+aftermath) {
		w.fail("%s failed at %s without a fault: %v", l.Name, node.Name, e.Reason)
	}
}

func (w *world) nodeAt(code uint32) *simnet.Node {
	if i := slices.IndexFunc(w.Nodes, func(n *simnet.Node) bool { return uint32(n.Code) == code }); i >= 0 {
		return w.Nodes[i]
	}
	return nil
}

func (w *world) noteSent(at *simnet.End, m mtp3wire.Message) {
	if m.Kind == "TRA" && m.OPC == uint32(at.Node.Code) { // allows all that its list has not just prohibited
		for _, to := range w.Nodes {
			if h := (hop{at.Far().Node, at.Node, to}); w.said[h].at < w.Clock.Now()-patrolPeriod {
				w.said[h] = word{direct: true}
			}
		}
	}
	if m.OPC != uint32(at.Node.Code) || len(m.Kind) != 3 || !slices.Contains([]string{"TFP", "TFR", "TFA", "TCP", "TCR", "TCA"}, m.Kind) {
		return
	}
	from := w.nodeAt(m.DPC)
	for _, to := range w.Nodes {
		aboutCluster := m.Kind[1] == 'C'
		if aboutCluster && uint32(to.Code)>>8 == m.Affected>>8 ||
			!aboutCluster && uint32(to.Code) == m.Affected && (!from.IsForeign() || !from.Plan.ClustersOnly) {
			w.said[hop{from, at.Node, to}] = word{prohibits: m.Kind[2] == 'P', direct: at.Far().Node == from, at: w.Clock.Now()}
		}
	}
}

func (w *world) noteArrival(at *simnet.End, m mtp3wire.Message) {
	if (m.Kind == "COO" || m.Kind == "XCO" || m.Kind == "ECO") && at.Far().Node.STP && m.OPC != uint32(at.Far().Node.Code) {
		w.relayedOrderAt = w.Clock.Now()
	}
	if m.DPC == uint32(at.Node.Code) && slices.Contains([]string{"TFP", "TFR", "TFA", "TCP", "TCR", "TCA"}, m.Kind) {
		for _, to := range w.Nodes {
			if h := (hop{at.Node, w.nodeAt(m.OPC), to}); uint32(to.Code) == m.Affected || m.Kind[1] == 'C' && uint32(to.Code)>>8 == m.Affected>>8 {
				w.allowed[h] = m.Kind == "TFA" && h.via == at.Far().Node
			}
		}
	}
	if sender := at.Far().Node; sender.IsForeign() && (m.Kind == "TRA" && m.OPC == uint32(sender.Code) || m.Kind == mtp3wire.Traffic) && at.Level3() != nil && at.Level3().Available() {
		w.readyAt[hop{from: at.Node, via: sender}] = w.Clock.Now()
	}
}

// availableSince returns when a link became available at both ends, if it is and has no fault.
func (w *world) availableSince(l *simnet.Link) (since time.Duration, works bool) {
	since, works = w.healedAt[l], w.faults[l] == 0
	for _, end := range l.Ends {
		available, at := w.availability(end)
		since, works = max(since, at), works && available
	}
	return since, works
}

func (w *world) availability(end *simnet.End) (available bool, since time.Duration) {
	if l := end.ForeignLink(); l != nil {
		return l.Available()
	} else if l := end.Level3(); l != nil && l.Available() {
		return true, w.Clock.Now() - l.Status().For
	}
	return false, 0
}

// clauseToWaitBy names the clause of Q.704 that keeps a working route from use, if any does.
func (w *world) clauseToWaitBy(h hop, upSince time.Duration) string {
	if h.via.IsForeign() && h.via.Foreign.Restarting(uint32(h.from.Code)) || h.from.IsForeign() && h.from.Foreign.Restarting(uint32(h.via.Code)) {
		return "§9.2 and §9.3: a foreign point's restart procedure"
	}
	var prohibited bool
	if h.from.IsForeign() {
		prohibited = h.from.Foreign.Prohibited(uint32(h.to.Code), uint32(h.via.Code))
	} else if h.via.IsForeign() || !w.said[h].direct {
		state, toVia := routeState(h.from, h.to, h.via), routeState(h.from, h.via, h.via)
		if h.via.IsForeign() && toVia == routing.Restarting && w.readyAt[hop{from: h.from, via: h.via}] < upSince {
			return "§9.3.2: T21, for a neighbour that sends neither TRA nor traffic"
		}
		prohibited = state == routing.Prohibited && !w.allowed[h]
	}
	if prohibited && (h.via.IsForeign() || !w.said[h].prohibits) {
		return "§13.5: a TFA was lost, on its way or in a crash, and the route set test has yet to recover it"
	}
	return ""
}

func routeState(from, to, via *simnet.Node) routing.RouteState {
	if d := from.Point.Forecast(variant.Header{DPC: to.Code}, nil).Destination; d != nil {
		for _, r := range d.Routes {
			if r.Set.Adjacent() == via.Code {
				return r.State
			}
		}
	}
	return routing.LinksetDown
}

// workingHops lists the routes whose linksets have worked, and which nothing has excused,
// for long enough.
func (w *world) workingHops() (hops []hop) {
	now, was := w.Clock.Now(), w.workingSince
	w.workingSince = make(map[hop]time.Duration, len(was))
	for _, set := range w.linksets {
		first, latest := now+1, time.Duration(0)
		for _, l := range set.links {
			if since, works := w.availableSince(l); works {
				first, latest = min(first, since), max(latest, since)
			}
		}
		if first > now {
			continue
		}
		for _, h := range set.hops {
			if w.rerouted[h] > 0 {
				continue
			}
			if w.clauseToWaitBy(h, latest) != "" {
				w.waitingAt = now
				continue
			}
			since, known := was[h]
			if !known {
				since = now
			}
			if w.workingSince[h] = since; now-max(since, first) >= reachableWithin {
				hops = append(hops, h)
			}
		}
	}
	return hops
}

func (w *world) checkReach() {
	hops := w.workingHops()
	reached, missed := map[[2]*simnet.Node]bool{}, w.missedSince
	w.missedSince = map[[2]*simnet.Node]time.Duration{}
	for grew := true; grew; {
		grew = false
		for _, h := range hops {
			if path := [2]*simnet.Node{h.from, h.to}; !reached[path] && (h.via == h.to || reached[[2]*simnet.Node{h.via, h.to}]) && !w.awaitsRestart(h.from, h.to) {
				reached[path], grew = true, true
				if !h.from.Reaches(h.to) {
					w.missedSince[path] = cmp.Or(missed[path], w.Clock.Now())
					w.require(w.Clock.Now()-w.missedSince[path] < settling, "%s cannot reach %s, though the way through %s has worked for %v",
						h.from.Name, h.to.Name, h.via.Name, reachableWithin+settling)
				}
			}
		}
	}
	for _, s := range w.Streams {
		now := w.Clock.Now()
		if last, seen := w.progress[s]; !seen || s.Received > last.received || !s.Running() || !reached[[2]*simnet.Node{s.From, s.To}] || w.waitingAt == now || w.throttled(s) {
			w.progress[s] = progress{s.Received, now}
		} else if now-last.at > reachableWithin {
			w.fail("%s has a working path, and has delivered nothing for %v", name(s), now-last.at)
		}
	}
}

// throttled holds while a stream's route set has a level of congestion, which discards its messages
// (§11.2.4). Only the congestion test lowers that, by one level after T15 and T16 at most (§3.8.4 b).
func (w *world) throttled(s *simnet.Stream) bool {
	const longestStep = 3*second + 2*second
	for _, told := range slices.Backward(s.From.Statuses) {
		if told.Destination == s.To.Code && told.Cause >= mtp3.CongestedLevel1 {
			return told.Cause != mtp3.Uncongested && w.Clock.Now() <= told.At+longestStep
		}
	}
	return false
}

// awaitsRestart holds while an adjacent point's restart is excused on its own linkset,
// as it is then inaccessible by every route (§9.6.7).
func (w *world) awaitsRestart(from, to *simnet.Node) bool {
	if !from.IsForeign() && !to.IsForeign() || !slices.ContainsFunc(from.Ends, func(e *simnet.End) bool { return e.Far().Node == to }) {
		return false
	}
	since, working := w.workingSince[hop{from, to, to}]
	return (!working || w.Clock.Now()-since < reachableWithin) &&
		(from.IsForeign() && from.Foreign.Restarting(uint32(to.Code)) || !from.IsForeign() && routeState(from, to, to) == routing.Restarting)
}

// checkInvariants has each stpd in turn check what it keeps twice.
func (w *world) checkInvariants() {
	if node := w.Nodes[int(w.Clock.Now()/patrolPeriod)%len(w.Nodes)]; node.Instance != nil {
		err := node.Point.Check()
		w.require(err == nil, "at %s, %v", node.Name, err)
	}
}

// checkSharing takes an stpd and a destination in turn. All SLS values, the even ones and
// the odd ones must each be shared evenly among the linksets in use and their links.
func (w *world) checkSharing() {
	turn := int(w.Clock.Now() / patrolPeriod)
	from, to := w.Nodes[turn%len(w.Nodes)], w.Nodes[turn/len(w.Nodes)%len(w.Nodes)]
	if from.Instance == nil || from.Ends == nil || to.Ends == nil || from == to || !from.Reaches(to) {
		return
	}
	shares := map[*mtp3link.Link]*[3]int{}
	var routes []routing.RouteStatus
	for sls := range 1 << w.Dialect.SLSBits {
		f := from.Point.Forecast(variant.Header{DPC: to.Code, SLS: msu.SLS(sls), SI: msu.MTPTester}, nil)
		if routes = f.Destination.Routes; shares[f.Link] == nil {
			shares[f.Link] = &[3]int{}
		}
		shares[f.Link][sls&1]++
		shares[f.Link][2]++
	}
	for class, values := range []string{"even", "odd", "all"} {
		var bySet []int
		for _, r := range routes {
			if r.State != routing.InUse {
				continue
			}
			var byLink []int
			total := 0
			for l := range r.Set.Links() {
				if l.Available() {
					share := cmp.Or(shares[l], &[3]int{})[class]
					byLink, total = append(byLink, share), total+share
				}
			}
			bySet = append(bySet, total)
			if slices.Max(byLink)-slices.Min(byLink) > 1 {
				w.fail("%s shares %s SLS values to %s as %v in %s", from.Name, values, to.Name, byLink, r.Set.Name())
			}
		}
		if len(bySet) > 0 && slices.Max(bySet)-slices.Min(bySet) > 1 {
			w.fail("%s shares %s SLS values to %s as %v among linksets", from.Name, values, to.Name, bySet)
		}
	}
}
