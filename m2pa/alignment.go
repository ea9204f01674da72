package m2pa

// Alignment and proving: RFC 4165 §4.1.3, with the states of Q.703 §7.

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
)

// How often Alignment and Proving are repeated.
const (
	alignmentInterval = time.Second
	provingInterval   = 100 * time.Millisecond
)

// Start begins alignment. Without an association it waits for one under T2.
func (l *Link) Start() {
	if l.state != outOfService {
		return
	}
	l.queue.DropSent(l.queue.Unacknowledged(), event.Unconfirmed)
	l.queue.DropUnsent()
	l.run = newRun()
	l.beginAlignment()
}

func (l *Link) beginAlignment() {
	l.enter(notAligned, variant.NotAligned)
	l.announceAlignment()
	if l.peerAligning {
		l.peerAligning, l.startedSecond = false, true
		l.peerAligned()
	}
}

// SetEmergency asks for the short proving period, even in mid-proving.
func (l *Link) SetEmergency(on bool) {
	was := l.wantsEmergency()
	l.emergency = on
	if l.wantsEmergency() != was && (l.state == aligned || l.state == proving) {
		l.announceAlignment()
		l.shortenProving()
	}
}

func (l *Link) wantsEmergency() bool {
	return l.config.Proving == level2.ProveEmergency || l.config.Proving == level2.ProveAuto && l.emergency
}

// enter changes state, and starts the timer that limits the new one.
func (l *Link) enter(s state, limit variant.Timer) {
	l.state = s
	l.stateTimer.Start(l.config.Timers[limit])
}

// announceAlignment sends the Alignment or Proving that the state calls for, and times its repeat.
func (l *Link) announceAlignment() {
	switch {
	case !l.connected:
	case l.state == notAligned:
		l.sendStatus(statusAlignment)
		l.repeatTimer.Start(alignmentInterval)
	case l.wantsEmergency():
		l.sendStatus(statusProvingEmergency)
		l.repeatTimer.Start(provingInterval)
	default:
		l.sendStatus(statusProvingNormal)
		l.repeatTimer.Start(provingInterval)
	}
}

// receiveStatusAligning handles a Link Status message while the link is not in service.
func (l *Link) receiveStatusAligning(m message) {
	if l.state == outOfService {
		l.peerAligning = m.status == statusAlignment
		return
	}
	switch m.status {
	case statusAlignment:
		l.receiveAlignment()
	case statusProvingNormal, statusProvingEmergency:
		l.receiveProving(m.status == statusProvingEmergency)
	case statusReady, statusProcessorOutage, statusProcessorRecovered:
		l.receiveProved(m.status)
	case statusOutOfService:
		if l.state != notAligned {
			l.fail(event.PeerOutOfService, "")
		}
	case statusBusy, statusBusyEnded:
		// Busy can overtake the data or outage that ends the peer's proving.
		l.remoteBusy = l.state == ready && m.status == statusBusy
	}
}

func (l *Link) receiveAlignment() {
	l.peerDone = 0
	switch l.state {
	case notAligned:
		l.peerAligned()
	case proving:
		l.enter(aligned, variant.Aligned)
	case ready:
		// With no proving in between, the peer's repeat can cross our own Alignment.
		if l.config.Proving != level2.ProveNone || !l.startedSecond {
			l.peerRealigned(statusAlignment)
		}
	default:
	}
}

// peerAligned goes on from the peer's Alignment: to the aligned state or, with no proving, to ready.
func (l *Link) peerAligned() {
	if l.config.Proving == level2.ProveNone {
		l.becomeReady()
		return
	}
	l.enter(aligned, variant.Aligned)
	l.announceAlignment()
}

// peerRealigned fails a link whose peer has begun to align again.
func (l *Link) peerRealigned(with status) {
	l.peerAligning = with == statusAlignment
	l.fail(event.PeerRealigning, "")
}

func (l *Link) receiveProving(emergency bool) {
	l.peerEmergency = l.peerEmergency || emergency
	if l.state == notAligned {
		l.peerAligned()
	}
	if l.state == aligned {
		l.beginProving()
	}
	l.shortenProving()
}

func (l *Link) beginProving() {
	l.shortProving = l.peerEmergency || l.wantsEmergency()
	if l.shortProving {
		l.enter(proving, variant.EmergencyProving)
	} else {
		l.enter(proving, variant.NormalProving)
	}
}

// shortenProving restarts a normal proving period as an emergency one, if either end asks for that.
func (l *Link) shortenProving() {
	if l.state == proving && !l.shortProving && (l.peerEmergency || l.wantsEmergency()) {
		l.beginProving()
	}
}

// receiveProved handles the end of the peer's proving. The peer may say so
// only once, so news that comes early is kept.
func (l *Link) receiveProved(s status) {
	if l.state == notAligned || s == statusProcessorRecovered && l.peerDone != statusProcessorOutage {
		return
	}
	l.peerOutagePassed = l.peerOutagePassed || s == statusReady && l.peerDone == statusProcessorOutage
	l.peerDone = s
	if s == statusReady {
		l.remoteBusy = false // a true Busy would have followed on the same stream
	}
	if l.state == ready {
		l.enterService()
	}
}

// becomeReady ends our proving: it sends Ready, or Processor Outage, and awaits the peer's under T1.
func (l *Link) becomeReady() {
	l.repeatTimer.Stop()
	l.enter(ready, variant.AlignedReady)
	if !l.localOutage {
		l.sendStatus(statusReady)
	}
	l.announceOutage()
	l.outageMayPass = !l.localOutage
	if l.peerDone != 0 {
		l.enterService()
	}
}

func (l *Link) enterService() {
	l.stateTimer.Stop()
	l.state, l.wasInService = inService, true
	l.outageMayPass = l.outageMayPass && l.outageSent
	if l.peerDone == statusProcessorRecovered {
		l.answerRecovery()
	}
	if l.peerDone != statusReady {
		l.expectStrayReady()
	}
	l.announceOutage()
	l.announceBusy()
	l.superviseAfresh()
	l.user.InService()
	if l.state == inService && l.peerDone == statusProcessorOutage {
		l.beginRemoteOutage()
	}
}

// stateExpired handles the expiry of T1, T2, T3 or T4. All but T4 fail the link.
func (l *Link) stateExpired() {
	switch {
	case !l.connected:
		l.fail(event.NoConnection, "")
	case l.state == notAligned:
		l.fail(event.PeerNotAligning, "")
	case l.state == aligned:
		l.fail(event.PeerNotProving, "")
	case l.state == proving:
		l.becomeReady()
	default:
		l.fail(event.PeerNotReady, "")
	}
}

// refuseVersion answers an Alignment of another version (§4.1.9).
func (l *Link) refuseVersion() {
	l.sendStatus(statusOutOfService)
	l.fail(event.PeerVersion, "")
}
