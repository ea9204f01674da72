package sccp

// The messages of SCCP management: Q.714 §5.3.

import (
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// manage takes a message for SSN 1. SOR and SOG are between duplicated subsystems, and ANSI's SBR, SNR and
// SRT for them, so those are only passed to this point's users.
func (r *Relay) manage(j *job) Failure {
	if j.Type.IsService() { // none of ours asks for return
		return Unequipped
	}
	m, err := sccpmsg.ReadManagement(r.self.Variant, j.Data)
	fromOwnUser := j.set == nil || j.set.IsServer() && r.self.Is(j.set.Adjacent()) && r.self.Is(j.label.OPC)
	isNews := m.Notice == sccpmsg.SSA || m.Notice == sccpmsg.SSP || m.Notice == sccpmsg.SSC
	switch {
	case err != nil:
		return Malformed
	case isNews && (fromOwnUser != r.self.Is(m.PC) || !fromOwnUser && !r.mtp.Believes(j.set, m.PC)):
		return WrongSource
	case j.query != nil:
		j.query.managed(m)
		return relayed
	}
	r.counts.Management++
	switch p := r.peers[m.PC]; {
	case m.Notice == sccpmsg.SST:
		r.answerTest(j, m, fromOwnUser)
		return relayed
	case fromOwnUser:
		if m.Notice == sccpmsg.SSA || m.Notice == sccpmsg.SSP {
			r.takeOwnNews(j, m)
		}
		return relayed
	case p == nil || !isNews || !r.mtp.Accessible(m.PC):
	case m.Notice == sccpmsg.SSC:
		if !p.sccpDown {
			p.noteLevel(int(m.Level), &r.settings.Timers)
		}
	default:
		r.learn(p, m, j.label.OPC)
	}
	r.tellUsers(j)
	return relayed
}

// answerTest is §5.3.4.3. The subsystems behind an alias count as allowed, as their messages are returned if
// they are not.
func (r *Relay) answerTest(j *job, m sccpmsg.Management, fromOwnUser bool) {
	allowed := sccpmsg.Management{Notice: sccpmsg.SSA, SSN: m.SSN, PC: m.PC}
	switch {
	case !r.self.Is(m.PC) || m.SSN != sccpmsg.ManagementSSN && !r.self.StandsFor(m.PC) && r.localObstacle(m.SSN) != relayed:
	case fromOwnUser:
		w := way{dpc: j.label.OPC, server: j.link, user: j.link == nil}
		h := r.labelFor(j, w)
		r.out = allowed.Append(r.self.Variant.AppendHeader(r.out[:0], h), r.self.Variant, h.OPC, h.DPC)
		r.transmit(j, w, &h)
	default:
		r.tell(j.label.OPC, allowed)
	}
}

// tellUsers is the local broadcast (§5.3.6), for users that have an SCCP of their own.
func (r *Relay) tellUsers(j *job) {
	pass := func(w way) {
		if h := j.label; w.user || w.server.Available() {
			h.DPC = w.dpc
			r.out = append(r.self.Variant.AppendHeader(r.out[:0], h), j.msu[r.self.Variant.HeaderLen():]...)
			r.transmit(j, w, &h)
		}
	}
	if w, has := r.keyedWay(j, r.self.Primary(j.label.DPC)); has {
		pass(w)
	}
	for _, s := range r.subsystemServers {
		pass(way{dpc: s.Link.Set().Adjacent(), server: s.Link})
	}
}

// broadcast tells the concerned points but the one that is affected. Each hears of this point under the
// code that it knows.
func (r *Relay) broadcast(concerned []msu.PointCode, m sccpmsg.Management) {
	isOwn, affected := r.self.Is(m.PC), m.PC
	for _, code := range concerned {
		if isOwn {
			m.PC = r.mtp.OriginFor(code)
		}
		if code != affected {
			r.tell(code, m)
		}
	}
}

// tell sends a management message, if the point can be reached. All about one subsystem have one SLS, and
// so keep their order.
func (r *Relay) tell(to msu.PointCode, m sccpmsg.Management) {
	if !r.mtp.Accessible(to) {
		return
	}
	v := r.self.Variant
	h := variant.Header{SI: msu.SCCP, NI: r.self.NI, OPC: r.mtp.OriginFor(to), DPC: to, SLS: msu.SLS(int(m.SSN) % v.SLSCount()), Priority: r.self.TopPriority()}
	if m.Notice == sccpmsg.SST && h.Priority > 0 {
		h.Priority--
	}
	var room [48]byte // r.out may be in use
	r.mtp.Send(&h, m.Append(v.AppendHeader(room[:0], h), v, h.OPC, to))
}
