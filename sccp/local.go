package sccp

// The subsystems of this point: Q.714 §2.3.1 2) and §5.3.2.

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// local is a subsystem that has servers, or has been entered. One without servers, like any that is not
// known at all, belongs to whatever had SI 3 before the relay: the user part, or else a server by its key.
type local struct {
	servers   []*Server
	concerned []msu.PointCode
	// allowed is as the last review found it.
	allowed bool
}

var available = (*linkset.Link).Available

func (r *Relay) setSubsystems() {
	old := r.locals
	r.locals, r.subsystemServers = map[sccpmsg.SSN]*local{}, nil
	of := func(ssn sccpmsg.SSN) *local {
		if r.locals[ssn] == nil {
			r.locals[ssn] = &local{}
		}
		return r.locals[ssn]
	}
	for i := range r.settings.Servers {
		s := &r.settings.Servers[i]
		for _, ssn := range s.SSNs {
			of(ssn).servers = append(of(ssn).servers, s)
		}
		if len(s.SSNs) > 0 {
			r.subsystemServers = append(r.subsystemServers, s)
		}
	}
	for i := range r.settings.Subsystems {
		s := &r.settings.Subsystems[i]
		if p := r.peers[s.PC]; s.Own {
			of(s.SSN).concerned = s.Concerned
		} else if p != nil {
			p.subsystems = append(p.subsystems, s)
		}
		for _, code := range s.Concerned {
			if p := r.peers[code]; p != nil {
				p.concerned = true
				r.list(p)
			}
		}
	}
	for ssn, l := range r.locals {
		l.allowed = old[ssn] != nil && old[ssn].allowed || old[ssn] == nil && r.localObstacle(ssn) == relayed
	}
	r.UsersChanged()
}

// UsersChanged has the subsystems reviewed, once level 3 has finished its change.
func (r *Relay) UsersChanged() { r.review.Start(0) }

// isServed reports whether anything is there to take a subsystem's messages.
func (r *Relay) isServed(ssn sccpmsg.SSN) bool {
	if l := r.locals[ssn]; l != nil && l.servers != nil {
		return slices.ContainsFunc(l.servers, func(s *Server) bool { return s.Link.Available() })
	}
	return r.mtp.HasUser() || r.mtp.AnyKeyedServer()
}

func (r *Relay) localObstacle(ssn sccpmsg.SSN) Failure {
	switch {
	case r.isServed(ssn) && !r.withdrawn[ssn]:
		return relayed
	case r.locals[ssn] != nil || r.withdrawn[ssn]:
		return SubsystemDown
	default:
		return Unequipped
	}
}

func (r *Relay) reviewLocals() {
	for ssn, withdrawn := range r.withdrawn {
		r.withdrawn[ssn] = withdrawn && r.isServed(sccpmsg.SSN(ssn)) // one that returns starts afresh
	}
	for _, ssn := range slices.Sorted(maps.Keys(r.locals)) {
		l, m := r.locals[ssn], sccpmsg.Management{Notice: sccpmsg.SSP, SSN: ssn, PC: r.self.Code}
		allowed := r.localObstacle(ssn) == relayed
		if allowed == l.allowed {
			continue
		} else if allowed {
			m.Notice = sccpmsg.SSA
		}
		l.allowed = allowed
		r.reportSubsystem(m)
		r.broadcast(l.concerned, m)
	}
}

// deliverHere gives a message to the subsystem that its called address names.
func (r *Relay) deliverHere(j *job, dpc msu.PointCode) Failure {
	ssn := j.Called.SSN
	failure := r.localObstacle(ssn)
	w, has := r.keyedWay(j, dpc)
	if l := r.locals[ssn]; failure == relayed && l != nil && l.servers != nil {
		w, has = way{dpc: l.serverFor(j).Link.Set().Adjacent(), server: l.serverFor(j).Link}, true
	}
	switch {
	case ssn <= sccpmsg.ManagementSSN, failure == relayed && !has:
		return Unequipped
	case failure == SubsystemDown, has && w.server != nil && !w.server.Available():
		r.respondProhibited(j, dpc)
		return SubsystemDown
	case failure != relayed:
		return failure
	default:
		return r.send(j, w)
	}
}

// serverFor shares by OPC and SLS, among servers of which one is available.
func (l *local) serverFor(j *job) *Server {
	at := int(hash(0).and(uint64(j.origin()))>>48) + int(j.label.SLS)
	for !l.servers[at%len(l.servers)].Link.Available() {
		at++
	}
	return l.servers[at%len(l.servers)]
}

// keyedWay returns the user part, or else the server whose routing key has a message, available or not.
func (r *Relay) keyedWay(j *job, dpc msu.PointCode) (w way, has bool) {
	if r.mtp.HasUser() {
		return way{dpc: dpc, user: true}, true
	}
	w = way{dpc: dpc, server: r.mtp.KeyedServer(j.label.OPC, dpc)}
	if w.server == nil {
		w = way{dpc: r.self.Code, server: r.mtp.KeyedServer(j.label.OPC, r.self.Code)}
	}
	return w, w.server != nil
}

// passToConnection passes on what follows a CR. That names no subsystem, so among several servers of
// subsystems it cannot be placed.
func (r *Relay) passToConnection(j *job) Failure {
	w, has := r.keyedWay(j, j.label.DPC)
	if !has && len(r.subsystemServers) == 1 {
		w.server, has = r.subsystemServers[0].Link, true
	}
	if !has || w.server != nil && (!w.server.Available() || w.server.Set() == j.set) || r.self.StandsFor(j.label.DPC) {
		return NoConnection
	}
	r.out = append(r.out[:0], j.msu...)
	h := j.label
	return r.sent(j, w, r.transmit(j, w, &h))
}

// responseInterval is the least time between two SSPs that one point's messages draw about a subsystem.
const responseInterval = time.Second

// respondProhibited is the response method (§5.3.2.1).
func (r *Relay) respondProhibited(j *job, dpc msu.PointCode) {
	if j.msu == nil || j.query != nil || r.self.Is(j.label.OPC) {
		return
	}
	key, now := hash(j.Called.SSN).and(uint64(j.label.OPC)<<8), r.self.Clock.Now()
	if at, known := r.responded.get(key); !known || now >= at+responseInterval {
		r.responded.put(key, now, now)
		r.tell(j.label.OPC, sccpmsg.Management{Notice: sccpmsg.SSP, SSN: j.Called.SSN, PC: dpc})
	}
}
