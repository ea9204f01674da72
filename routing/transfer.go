package routing

// Telling neighbours how destinations stand: transfer prohibited, restricted
// and allowed (Q.704 §13.2 to §13.4), for single points and for clusters.
//
// One rule covers the broadcast and the preventive cases: to a neighbour, a
// destination is prohibited if it is inaccessible or is routed through that
// neighbour. Neighbours are told whenever that changes.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Announcer tells neighbours how destinations stand, and tests the routes through them.
type Announcer struct {
	self       *own.Context
	neighbours *Neighbours
	dests      *Directory
	flows      *Flows

	pacing
	// unknown holds the end of T8 for destinations that are not provisioned.
	unknown map[msu.PointCode]time.Duration
	// unknownSweep is when the expired ones are next removed.
	unknownSweep time.Duration
}

func newAnnouncer(flows *Flows) *Announcer {
	an := &Announcer{self: flows.self, neighbours: flows.neighbours, dests: flows.dests, flows: flows, unknown: map[msu.PointCode]time.Duration{}}
	an.tick = an.self.Clock.New(an.serveWaiting)
	return an
}

// The messages that state each standing, and that test a route which has it.
var (
	pointTransfers   = [...]snm.Kind{snm.TFA, snm.TFR, snm.TFP}
	clusterTransfers = [...]snm.Kind{snm.TCA, snm.TCR, snm.TCP}
	pointTests       = [...]snm.Kind{restricted: snm.RSR, prohibited: snm.RST}
	clusterTests     = [...]snm.Kind{restricted: snm.RCR, prohibited: snm.RCP}
)

// inform tells some neighbours how a destination stands, if that has changed for them since the view
// before.
func (an *Announcer) inform(neighbours []*neighbour, d *destination, before view) {
	for _, n := range neighbours {
		// Repeating the TFP as traffic starts through a neighbour guards against
		// a loop even if the neighbour has forgotten the earlier one.
		changed := d.standingTo(n) != before.standingTo(n) || d.uses(n) && !before.uses(n)
		if n.informed && changed && !an.membersMask(n, d, before) {
			an.stateInTurn(n, d)
		}
	}
}

// state tells a neighbour how a destination stands, or one that has been deleted.
func (an *Announcer) state(n *neighbour, code msu.PointCode) {
	switch {
	case unnamed(code):
		an.stateUnnamed(n, code)
	case code.IsCluster():
		an.stateCluster(n, code)
	case an.decidesCluster(n, code):
		if an.stateCluster(n, code.Cluster()) == an.dests.viewOf(code).standingTo(n) {
			an.statePoint(n, code) // for a neighbour that keeps members apart
		}
	default:
		an.statePoint(n, code)
	}
}

// statePoint sends a neighbour the TFP, TFR or TFA for a point. A neighbour is not told about itself
// (§13.3.2, §13.4.2), except for the TFA of Q.782 test 9.1.1.
func (an *Announcer) statePoint(n *neighbour, code msu.PointCode) {
	is := an.dests.viewOf(code).standingTo(n)
	if code != n.set.Adjacent() || is == allowed && an.self.Edition == variant.Edition1993 {
		an.tell(n, snm.Message{Kind: pointTransfers[is], Affected: code})
		an.startT8(code, is)
	}
}

// startT8 starts a destination's T8 if it has been said to be prohibited. That includes a preventive
// TFP, as Q.782 test 9.1.1 asks.
func (an *Announcer) startT8(code msu.PointCode, said standing) {
	if d := an.dests.byCode[code]; d != nil && said == prohibited {
		d.quietUntil = an.self.Clock.Now() + an.self.Timers[variant.T8]
	}
}

// Inform tells a neighbour of every destination that is not allowed to it, and
// of changes from then on (§9.2.2, §9.3.2). If no restart has made it forget our earlier
// TFPs, it is also told which of those no longer hold.
func (an *Announcer) Inform(set *linkset.Set, remembers bool) {
	n := an.neighbours.bySet[set]
	an.shareNews() // what came before is not for this one
	n.informed = true
	if !an.self.Transfers {
		return
	}
	for _, code := range n.refused {
		if an.dests.viewOf(code).standingTo(n) != prohibited {
			an.stateAlone(n, code)
		}
	}
	for _, code := range n.believed {
		if d := an.dests.byCode[code]; d != nil && remembers {
			n.unsent.set(d.slot, true)
		}
	}
	n.refused, n.believed = nil, nil
	an.queueImpaired(n)
	n.next = 0
	an.sendPending(n)
}

// queueImpaired makes all that is not allowed to a neighbour pending for it.
func (an *Announcer) queueImpaired(n *neighbour) {
	n.unsent.addAll(an.dests.impaired)
	for _, via := range slices.Concat(an.neighbours.byAdjacent[n.set.Adjacent()], an.neighbours.mates) {
		for _, g := range via.groups {
			if (view{accessible: true, via: g.via}).uses(n) {
				for _, d := range g.members {
					n.unsent.set(d.slot, true)
				}
			}
		}
	}
}

// prohibitedTo lists what a neighbour may believe to be prohibited, up to maxUnknown destinations.
// Route set tests have to recover the rest.
func (an *Announcer) prohibitedTo(n *neighbour) (codes []msu.PointCode) {
	an.queueImpaired(n)
	for at := n.unsent.first(0); at != 0 && len(codes) < maxUnknown; at = n.unsent.first(at + 1) {
		codes = append(codes, an.dests.codes[at])
	}
	return codes
}

// Informed reports whether Inform has been called since the neighbour was last closed.
func (an *Announcer) Informed(set *linkset.Set) bool { return an.neighbours.bySet[set].informed }

// Tell sends a neighbour TRA or TRW, in order with its transfer messages.
func (an *Announcer) Tell(set *linkset.Set, kind snm.Kind) {
	if n := an.neighbours.bySet[set]; kind == snm.TRA && n.unsent != nil {
		n.traUnsent = true
	} else {
		an.tell(n, snm.Message{Kind: kind})
	}
}

// Holds reports whether what a neighbour is told is being held by a diversion.
func (an *Announcer) Holds(set *linkset.Set) bool {
	f := an.flowTo(an.neighbours.bySet[set])
	return f != nil && f.hold != nil
}

// tell sends a neighbour a route management message. All of them go in one flow, so that a TFA can
// never overtake a TFP.
func (an *Announcer) tell(n *neighbour, m snm.Message) {
	if !managed(n.set) {
		n.server.Audit(m.Affected) // a route set test is all that comes this way
	} else if f := an.flowTo(n); f != nil {
		an.self.Originate(n.set.Ends().Own, n.set.Adjacent(), m, func(msg []byte) {
			an.flows.forward(f, &variant.Header{DPC: n.set.Adjacent()}, msg, level2.Management)
		})
		n.told(f)
		an.spend(1)
	}
}

// told decodes a message, and reports whether it is one that tell has sent.
func (an *Announcer) told(msg []byte) (snm.Message, bool) {
	if h, ok := an.self.Variant.Header(msg); !ok || h.SI != msu.Management || !an.self.Owns(h.OPC) {
		return snm.Message{}, false
	}
	m, err := snm.Decode(an.self.Variant, msg)
	return m, err == nil && (m.Kind.AboutRoute() || m.Kind == snm.TRA || m.Kind == snm.TRW)
}

// flowTo returns the flow of a neighbour's route management, if it can be reached.
func (an *Announcer) flowTo(n *neighbour) *flow {
	if d := an.dests.channelTo(n); d != nil && d.group.management().target != nil {
		return d.group.management()
	}
	return nil
}
