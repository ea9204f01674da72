package sccp

// The subsystems of this point: Q.714 §2.3.1 2) and §5.3.2.

import (
	"maps"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/mix"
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

// offer is a subsystem at one of its servers, or with none, at whatever else has SI 3.
type offer struct {
	server *linkset.Link
	ssn    sccpmsg.SSN
}

func (s *Server) offer(ssn sccpmsg.SSN) offer {
	if s == nil || len(s.SSNs) == 0 {
		return offer{nil, ssn}
	}
	return offer{s.Link, ssn}
}

func (r *Relay) serves(s *Server, ssn sccpmsg.SSN) bool {
	return s.Link.Available() && !r.withdrawn[s.offer(ssn)]
}

func (r *Relay) hasOtherUser() bool { return r.mtp.HasUser() || r.mtp.AnyKeyedServer() }

// takeOwnNews takes an SSP or SSA from a user of this point, which speaks only for itself. An SSA about
// SSN 1 says that it has started afresh.
func (r *Relay) takeOwnNews(j *job, m sccpmsg.Management) {
	var from *Server
	if i := slices.IndexFunc(r.subsystemServers, func(s *Server) bool { return s.Link.Set() == j.set }); i >= 0 {
		from = r.subsystemServers[i]
	}
	about := from.offer(m.SSN)
	if m.Notice == sccpmsg.SSP {
		r.withdrawn[about] = true
	} else {
		maps.DeleteFunc(r.withdrawn, func(o offer, _ bool) bool {
			return o == about || o.server == about.server && m.SSN == sccpmsg.ManagementSSN
		})
	}
	r.reviewLocals()
}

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

func (r *Relay) localObstacle(ssn sccpmsg.SSN) Failure {
	l, withdrawn := r.locals[ssn], r.withdrawn[offer{nil, ssn}]
	switch {
	case l != nil && slices.ContainsFunc(l.servers, func(s *Server) bool { return r.serves(s, ssn) }),
		(l == nil || l.servers == nil) && !withdrawn && r.hasOtherUser():
		return relayed
	case l != nil || withdrawn:
		return SubsystemDown
	default:
		return Unequipped
	}
}

func (r *Relay) reviewLocals() {
	maps.DeleteFunc(r.withdrawn, func(o offer, _ bool) bool { // one that returns starts afresh
		return o.server == nil && !r.hasOtherUser() || o.server != nil && !o.server.Available()
	})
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
	if ssn == sccpmsg.ManagementSSN && j.msu != nil && j.Type != sccpmsg.CR {
		return r.manage(j)
	}
	failure := r.localObstacle(ssn)
	w, has := r.keyedWay(j, dpc)
	if l := r.locals[ssn]; failure == relayed && l != nil && l.servers != nil {
		link := r.serverFor(j, l).Link
		w, has = way{dpc: link.Set().Adjacent(), server: link}, true
	}
	switch {
	case ssn <= sccpmsg.ManagementSSN, failure == relayed && !has:
		return Unequipped
	case failure == SubsystemDown, has && w.server != nil && !w.server.Available():
		r.respondProhibited(j, dpc)
		return SubsystemDown
	case failure != relayed:
		return failure
	case j.Type == sccpmsg.CR && !r.takesConnections(j, w):
		return NoConnection
	default:
		return r.send(j, w)
	}
}

// serverFor shares by OPC and SLS, among servers of which one serves. Later segments follow the first.
func (r *Relay) serverFor(j *job, l *local) *Server {
	if j.IsPart() && !j.Segment.First {
		first, _ := r.segments.get(j.segmentKey())
		if i := slices.IndexFunc(l.servers, func(s *Server) bool { return s.Link.Set() == first.set && r.serves(s, j.Called.SSN) }); i >= 0 {
			return l.servers[i]
		}
	}
	at := int(mix.Hash(0).And(uint64(j.origin()))>>48) + int(j.label.SLS)
	for !r.serves(l.servers[at%len(l.servers)], j.Called.SSN) {
		at++
	}
	s := l.servers[at%len(l.servers)]
	if j.IsPart() && j.Segment.First && j.query == nil {
		r.segments.put(j.segmentKey(), place{s.Link.Set().Adjacent(), j.Called.SSN, s.Link.Set()}, r.self.Clock.Now())
	}
	return s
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

// connectionWay returns the one user that gets what follows a CR, as that names no subsystem.
func (r *Relay) connectionWay(j *job) (w way, has bool) {
	w, has = r.keyedWay(j, j.label.DPC)
	if !has && len(r.subsystemServers) == 1 {
		w.server, has = r.subsystemServers[0].Link, true
	}
	return w, has
}

func (r *Relay) takesConnections(j *job, w way) bool {
	only, has := r.connectionWay(j)
	return has && only.server == w.server
}

// passToConnection passes on what follows a CR.
func (r *Relay) passToConnection(j *job) Failure {
	w, has := r.connectionWay(j)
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
	key, now := mix.Hash(j.Called.SSN).And(uint64(j.label.OPC)<<8), r.self.Clock.Now()
	if at, known := r.responded.get(key); !known || now >= at+responseInterval {
		r.responded.put(key, now, now)
		r.tell(j.label.OPC, sccpmsg.Management{Notice: sccpmsg.SSP, SSN: j.Called.SSN, PC: dpc})
	}
}
