package m2pa

import (
	"errors"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
)

// state is a link's state, in the order in which it aligns.
type state uint8

const (
	outOfService state = iota
	notAligned
	aligned
	proving
	// ready has ended its proving, and awaits the peer's Ready.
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
	// emergency, localOutage and localBusy are what level 3 has asked for. They outlast a realignment.
	emergency, localOutage, localBusy bool
	// peerAligning remembers an Alignment that came before Start.
	peerAligning bool
	// statuses are the Link Status messages that await Drain.
	statuses []pendingStatus

	// stateTimer is T1, T2, T3 or T4, according to the state, and repeatTimer repeats Alignment or
	// Proving. watchdog is T6 and T7. strayTimer limits the wait for strayReadies, and settleTimer
	// limits unsettled.
	stateTimer, repeatTimer, watchdog, strayTimer, settleTimer *timer.Timer
	// contractTimer runs while the contracted rate holds messages back.
	contractTimer *timer.Timer
	// provings counts the Proving messages, whose filler it varies.
	provings byte

	run
}

// run is the state that begins afresh with each alignment.
type run struct {
	// wasInService is set once this alignment has completed, and so there is a BSNT.
	wasInService bool
	// startedSecond is set if the peer's Alignment came before we sent ours.
	startedSecond bool

	// peerEmergency is set once the peer has sent Proving Emergency, and shortProving while the
	// emergency period is in use.
	peerEmergency, shortProving bool
	// peerDone is the status with which the peer ended its proving, if it has.
	peerDone status
	// Processor Outage can overtake the Ready that ends proving, as it is on another stream. An end that is
	// still proving then takes the Ready for the later word. These are set if ours may have, or the peer's.
	outageMayPass, peerOutagePassed bool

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
	// badBSN is set if the BSN of the latest User Data was invalid.
	badBSN bool

	remoteOutage, remoteBusy bool
	// outageSent and busySent say whether the peer has been told of a local outage, and of congestion.
	outageSent, busySent bool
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

// flowing reports whether Receive may take its short path: the link accepts data, and an
// acknowledgement of all that came before is about to be sent. As a rule that holds for all but the
// first of a batch.
func (l *Link) flowing() bool {
	return l.state == inService && !l.badBSN && !l.recovering && !l.unsettled && !l.localOutage && !l.localBusy &&
		l.bsn == l.received && l.bsn != l.bsnSent
}

// receive is the general case of Receive, which decodes any message.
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

// fail takes the link out of service, and tells level 3 why.
func (l *Link) fail(cause event.Cause, detail string) {
	if l.state != outOfService {
		l.Stop()
		l.user.OutOfService(event.Reason{Cause: cause, Detail: detail})
	}
}
