package sccp

// The status of other points and their subsystems: Q.714 §5.2 and §5.3.

import (
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// peer is a point that the settings name. Routing asks level 3 whether it is accessible.
type peer struct {
	code msu.PointCode
	// wasAccessible is as the last review found it.
	wasAccessible, listed bool
	// sccpDown is set by a UPU. Unless that said unequipped, SSN 1 is then among the prohibited, to be tested.
	sccpDown   bool
	prohibited map[sccpmsg.SSN]*test
	restriction
	subsystems []*Subsystem
	// concerned is set if it is to hear of any subsystem, and greeted once it has heard that our SCCP has started.
	concerned, greeted bool
}

// test is a subsystem status test (§5.3.4).
type test struct {
	timer  *timer.Timer
	period time.Duration
	// unanswered is set, for SSN 1, from an SST until the UPU that it draws.
	unanswered bool
}

func (r *Relay) setPeers(codes []msu.PointCode) {
	old := r.peers
	r.peers = make(map[msu.PointCode]*peer, len(codes))
	for _, code := range codes {
		p := old[code]
		if r.self.Is(code) {
			continue
		} else if p == nil {
			p = &peer{code: code, wasAccessible: r.mtp.Accessible(code)}
			r.initRestriction(&p.restriction)
		}
		p.subsystems, p.concerned, r.peers[code] = nil, false, p
	}
	for code, p := range old {
		if r.peers[code] == nil {
			p.subsystems, p.concerned = nil, false
			r.forget(p)
			p.lift()
			delete(r.dialogueEnds, code)
		}
	}
}

// Rerouted only lists the peers concerned, as level 3 is in the midst of a change.
func (r *Relay) Rerouted(destination msu.PointCode) {
	if destination.OpenBits() == 0 {
		r.list(r.peers[destination])
		return
	}
	for _, code := range r.settings.Points {
		if destination.Covers(code) {
			r.list(r.peers[code])
		}
	}
}

func (r *Relay) list(p *peer) {
	if p != nil && !p.listed {
		p.listed, r.unreviewed = true, append(r.unreviewed, p)
		r.review.Start(0)
	}
}

// reviewStatus acts on what has changed at level 3, and among this point's users (§5.2.2, §5.2.3).
func (r *Relay) reviewStatus() {
	peers := r.unreviewed
	r.unreviewed = nil
	for _, p := range peers {
		p.listed = false
		accessible := r.mtp.Accessible(p.code)
		if accessible != p.wasAccessible && r.peers[p.code] == p {
			p.wasAccessible = accessible
			r.forget(p)
			p.lift()
			if accessible {
				r.testSelected(p)
			}
		}
		if accessible && p.concerned && !p.greeted { // §5.3.7.3
			p.greeted = true
			r.tell(p.code, sccpmsg.Management{Notice: sccpmsg.SSA, SSN: sccpmsg.ManagementSSN, PC: r.mtp.OriginFor(p.code)})
		}
	}
	r.reviewLocals()
}

// forget ends a peer's tests, and what was known of its SCCP and subsystems.
func (r *Relay) forget(p *peer) {
	for _, t := range p.prohibited {
		t.timer.Stop()
	}
	p.prohibited = nil
	if p.sccpDown {
		p.sccpDown = false
		r.withoutSCCP--
	}
}

// testSelected is the option of §5.2.3 5).
func (r *Relay) testSelected(p *peer) {
	for _, s := range p.subsystems {
		if s.Tested {
			r.startTest(p, s.SSN)
		}
	}
}

func (r *Relay) startTest(p *peer, ssn sccpmsg.SSN) {
	t := &test{period: r.settings.Timers.FirstTest}
	t.timer = r.self.Clock.After(t.period, func() {
		if t.unanswered {
			r.allowSCCP(p)
			return
		}
		timers := &r.settings.Timers
		t.unanswered, t.period = ssn == sccpmsg.ManagementSSN, max(min(t.period+timers.FirstTest, timers.LongestTest), timers.FirstTest)
		t.timer.Start(t.period)
		r.tell(p.code, sccpmsg.Management{Notice: sccpmsg.SST, SSN: ssn, PC: p.code})
	})
	if p.prohibited == nil {
		p.prohibited = map[sccpmsg.SSN]*test{}
	}
	p.prohibited[ssn] = t
}

// Status takes an MTP-STATUS indication. Where it has levels, level 3 itself discards by priority.
func (r *Relay) Status(destination msu.PointCode, cause mtp3.StatusCause) {
	p := r.peers[destination]
	switch {
	case p == nil:
	case cause == mtp3.Congested:
		p.noteCongestion(&r.settings.Timers)
	case cause == mtp3.UserUnavailable || cause == mtp3.UserInaccessible:
		if t := p.prohibited[sccpmsg.ManagementSSN]; t != nil {
			t.unanswered = false
			return
		}
		r.prohibitSCCP(p, "its SCCP is unavailable (UPU)")
		r.startTest(p, sccpmsg.ManagementSSN)
	case cause == mtp3.UserUnequipped:
		r.prohibitSCCP(p, "it has no SCCP (UPU)")
	}
}

func (r *Relay) prohibitSCCP(p *peer, why string) {
	if !p.sccpDown {
		r.self.Report(event.Event{Kind: event.SubsystemProhibited, Code: p.code, Reason: event.Reason{Detail: why}})
	}
	r.forget(p)
	p.sccpDown = true
	r.withoutSCCP++
}

func (r *Relay) allowSCCP(p *peer) {
	r.forget(p)
	r.testSelected(p)
	r.self.Report(event.Event{Kind: event.SubsystemAllowed, Code: p.code, Reason: event.Reason{Detail: "its SCCP is available"}})
}

// heardFrom takes any SCCP message as a sign that its sender's SCCP runs. After "unequipped" there is no
// test, and a point that sends no SSA would stay cut off.
func (r *Relay) heardFrom(code msu.PointCode) {
	if p := r.peers[code]; p != nil && p.sccpDown {
		r.allowSCCP(p)
	}
}

// learn takes an SSA or SSP about a peer, and tells the concerned points if the peer itself has sent it (§5.3.7).
func (r *Relay) learn(p *peer, m sccpmsg.Management, informer msu.PointCode) {
	if m.Notice == sccpmsg.SSA {
		r.heardFrom(p.code)
	}
	t := p.prohibited[m.SSN]
	switch {
	case m.Notice == sccpmsg.SSP && t == nil && !p.sccpDown:
		r.startTest(p, m.SSN)
	case m.Notice == sccpmsg.SSA && t != nil:
		t.timer.Stop()
		delete(p.prohibited, m.SSN)
	default:
		return
	}
	r.reportSubsystem(m)
	for _, s := range p.subsystems {
		if s.SSN == m.SSN && informer == p.code {
			r.broadcast(s.Concerned, m)
		}
	}
}

func (r *Relay) reportSubsystem(m sccpmsg.Management) {
	e := event.Event{Kind: event.SubsystemAllowed, Code: m.PC, Reason: event.Reason{Detail: fmt.Sprint("SSN ", m.SSN)}}
	if m.Notice == sccpmsg.SSP {
		e.Kind = event.SubsystemProhibited
	}
	r.self.Report(e)
}
