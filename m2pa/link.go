// Package m2pa is the state machine of one M2PA link (RFC 4165). It has no
// socket, goroutine or wall clock: a transport reports its connection, hands
// in what it reads, and asks for what to write.
//
// The package is a part of the daemon, and can be constructed only from within
// this module. Programs use package node.
package m2pa

import (
	"errors"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
)

type state uint8

const (
	outOfService state = iota
	notAligned
	aligned
	proving
	ready
	inService
)

// Link is one end of an M2PA link.
type Link struct {
	clock  *timer.Clock
	config level2.Config
	user   level2.User
	wake   func()
	queue  level2.Queue

	state     state
	connected bool
	// Level 3 sets these, and they outlast a realignment.
	emergency, localOutage, localBusy bool
	// peerAligning remembers an Alignment that came before Start.
	peerAligning bool
	statuses     []pendingStatus

	stateTimer, repeatTimer, watchdog, strayTimer, settleTimer *timer.Timer
	// contractTimer runs while the contracted rate holds messages back.
	contractTimer *timer.Timer
	// provings counts the Proving messages, whose filler it varies.
	provings byte

	run
}

// run is the state that begins afresh with each alignment.
type run struct {
	wasInService bool
	// startedSecond is set if the peer's Alignment came before we sent ours.
	startedSecond bool

	peerEmergency, shortProving bool
	// peerDone is the status with which the peer ended its proving, if it has.
	peerDone status

	// sent numbers the last message transmitted.
	sent sequence
	// received numbers the last message accepted, withheld ones included.
	received sequence
	// bsn is what may be acknowledged; bsnSent, what has been.
	bsn, bsnSent sequence
	// numbered is set once the peer's numbering is known. Until then, ignored
	// numbers the last message that came before the link was ready.
	numbered bool
	ignored  sequence
	badBSN   bool

	remoteOutage, remoteBusy bool
	outageSent, busySent     bool
	// recovering lasts from sending Processor Recovered to the peer's Ready.
	recovering bool
	// unsettled lasts from the peer's Processor Recovered to its Ready, if that has
	// yet to say whether it kept what we had sent.
	unsettled bool
	// strayReadies counts the Readies that may yet come and answer nothing.
	strayReadies int
	// withheld holds the messages received during a local outage.
	withheld [][]byte

	// supervisedFrom is when T6 or T7 last began afresh for the whole queue,
	// and acknowledgedAt when the peer last acknowledged anything.
	supervisedFrom, acknowledgedAt time.Duration

	flight
}

func newRun() run {
	return run{sent: initialSequence, received: initialSequence, bsn: initialSequence,
		bsnSent: initialSequence, ignored: initialSequence}
}

// New returns a link that is out of service. It calls wake when Drain may have
// something to give; wake must not call the link.
func New(clock *timer.Clock, config level2.Config, wake func()) *Link {
	l := &Link{clock: clock, wake: wake, queue: level2.Queue{Headroom: headerLen + 1}, run: newRun()}
	l.stateTimer = clock.New(l.stateExpired)
	l.repeatTimer = clock.New(l.announceAlignment)
	l.watchdog = clock.New(l.checkProgress)
	l.strayTimer = clock.New(l.forgetStrayReadies)
	l.settleTimer = clock.New(l.settleNumbering)
	l.contractTimer = clock.New(l.wakeIfSendable)
	l.queue.WatchDelay(clock, l.suspended)
	l.Configure(config)
	return l
}

// Configure changes the settings without disturbing the link.
func (l *Link) Configure(config level2.Config) {
	l.config = config
	l.queue.Configure(config)
	l.wakeIfSendable()
}

// Attach names the receiver of the link's indications.
func (l *Link) Attach(user level2.User) { l.user, l.queue.User = user, user }

// InService reports whether alignment has completed and the link has not
// failed since.
func (l *Link) InService() bool { return l.state == inService }

// Connected reports that the association is up (§4.1.3).
func (l *Link) Connected() {
	l.connected = true
	l.sendStatus(statusOutOfService)
	if l.state == notAligned {
		l.beginAlignment()
	}
}

// Disconnected reports that the association is gone, and why (§4.1.7).
func (l *Link) Disconnected(detail string) {
	l.connected, l.peerAligning, l.statuses = false, false, nil
	l.fail(event.ConnectionLost, detail)
}

// Receive handles one message from the peer.
func (l *Link) Receive(frame []byte) {
	if !l.flowing() || !l.isNextData(frame) {
		l.receive(frame)
		return
	}
	l.received = l.received.plus(1)
	l.bsn = l.received
	l.user.Receive(frame[headerLen+1:])
}

// flowing holds for all but the first of a batch, as a rule: the link accepts data,
// and an acknowledgement of all that came before is about to be sent.
func (l *Link) flowing() bool {
	return l.state == inService && !l.badBSN && !l.recovering && !l.unsettled && !l.localOutage && !l.localBusy &&
		l.bsn == l.received && l.bsn != l.bsnSent
}

func (l *Link) receive(frame []byte) {
	var m message
	switch err := m.decode(frame); {
	case m.status == statusAlignment && errors.Is(err, errVersion):
		l.refuseVersion()
	case err != nil:
		l.user.Discarded(event.Malformed, nil)
	case m.status == 0:
		l.receiveData(&m)
	case l.state == inService:
		l.receiveStatusInService(m)
	default:
		l.receiveStatusAligning(m)
	}
}

func (l *Link) receiveStatusInService(m message) {
	switch m.status {
	case statusOutOfService:
		l.fail(event.PeerOutOfService, "")
	case statusAlignment, statusProvingNormal, statusProvingEmergency:
		// The data stream can overtake the peer's last Proving, but only while
		// the Ready that follows it is still due. With no proving, that is an Alignment.
		if m.status == statusAlignment && l.config.Proving != level2.ProveNone || l.strayReadies == 0 {
			l.peerRealigned(m.status)
		}
	case statusReady:
		l.receiveReady(m.bsn)
	case statusProcessorOutage:
		l.beginRemoteOutage()
	case statusProcessorRecovered:
		l.endRemoteOutage(m.bsn)
	case statusBusy, statusBusyEnded:
		l.setRemoteBusy(m.status == statusBusy)
	}
}

// Stop takes the link out of service and keeps the association (§4.1.6).
func (l *Link) Stop() {
	if l.state == outOfService {
		return
	}
	l.state = outOfService
	l.stateTimer.Stop()
	l.repeatTimer.Stop()
	l.watchdog.Stop()
	l.strayTimer.Stop()
	l.settleTimer.Stop()
	l.dropWithheld()
	l.sendStatus(statusOutOfService)
}

func (l *Link) fail(cause event.Cause, detail string) {
	if l.state != outOfService {
		l.Stop()
		l.user.OutOfService(event.Reason{Cause: cause, Detail: detail})
	}
}
