package mtp2hw

// Link state control: Q.703 §1.7 and Figure 8.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw/internal/hdlc"
)

// Link is one end of an MTP2 link.
type Link struct {
	clock  *timer.Clock
	config Config
	user   level2.User
	queue  level2.Queue

	// state is the link's state, but never AlignedNotReady or ProcessorOutage, which Status derives.
	state State
	// emergency, localOutage and localBusy are what level 3 has asked for. They outlast a realignment.
	emergency, localOutage, localBusy bool
	// owesSIOS is set from a stop until an SIOS is sent, so that the peer sees a stop that a start has
	// followed at once.
	owesSIOS bool

	encoder *hdlc.Encoder
	decoder *hdlc.Decoder
	// lineTrouble is why the driver's line is down, if it is.
	lineTrouble event.Reason
	// octetCounting is set in the octet counting mode (§4.1.4), in which countedBits have yet to make
	// an error.
	octetCounting bool
	countedBits   int
	host          host
	counters      Counters
	// Tap, if set, sees each signal unit that is sent or accepted.
	Tap func(unit []byte, sent bool)

	// stateTimer is T1, T2, T3 or T4, according to the state. busyLapse runs while the peer's SIBs
	// keep coming.
	stateTimer, t5, t6, t7, t8, busyLapse *timer.Timer

	run
}

// run is the state that begins afresh with each alignment.
type run struct {
	// numbering is the layout that the link aligned with. It outlives a change of format, for the sake
	// of retrieval.
	numbering layout
	// wasInService is set once this alignment has completed, and so there is a BSNT.
	wasInService bool
	remoteOutage bool
	peerMethod   peerMethod

	alignment
	monitor
	transmitter
	receiver
}

func newRun(numbering layout) run {
	last := numbering.mask()
	return run{
		numbering:   numbering,
		transmitter: transmitter{sent: last, fib: true},
		receiver:    receiver{delivered: last, bsn: last, bib: true},
	}
}

// New returns a link that is out of service, on a line presumed to be up.
func New(clock *timer.Clock, config Config) *Link {
	l := &Link{clock: clock}
	l.stateTimer = clock.New(l.stateExpired)
	l.t5 = clock.New(l.repeatBusy)
	l.t6 = clock.New(func() { l.fail(event.PeerBusy, "") })
	l.t7 = clock.New(l.acknowledgementOverdue)
	l.t8 = clock.New(l.endInterval)
	l.busyLapse = clock.New(l.remoteBusyLapsed)
	l.queue.WatchDelay(clock, func() bool { return l.state != InService || l.inOutage() || l.t6.Running() })
	l.Configure(config)
	l.resetFraming()
	l.run = newRun(config.layout())
	return l
}

// Configure changes the settings without disturbing the link, unless the
// Format changes: the two ends must then realign.
func (l *Link) Configure(config Config) {
	reformatted := config.Format != l.config.Format
	l.config = config.withDefaults()
	l.queue.Configure(config.Config)
	if reformatted {
		l.resetFraming()
		l.fail(event.Reconfigured, "")
	}
}

// Attach names the receiver of the link's indications.
func (l *Link) Attach(user level2.User) { l.user, l.queue.User = user, user }

// Start begins alignment. On a line that is down it waits under T2.
func (l *Link) Start() {
	if l.state != OutOfService {
		return
	}
	l.queue.DropSent(l.queue.Unacknowledged(), event.Unconfirmed)
	l.queue.DropUnsent()
	l.run = newRun(l.config.layout())
	l.beginAlignment()
}

// Stop takes the link out of service, and keeps its messages for retrieval.
func (l *Link) Stop() {
	if l.state == OutOfService {
		return
	}
	l.state, l.owesSIOS, l.remoteOutage = OutOfService, true, false
	for _, t := range [...]*timer.Timer{l.stateTimer, l.t5, l.t6, l.t7, l.t8, l.busyLapse} {
		t.Stop()
	}
	l.dropWithheld()
	l.completeFlush()
}

// fail takes the link out of service, and tells level 3 why.
func (l *Link) fail(cause event.Cause, detail string) {
	if l.state != OutOfService {
		why := l.diagnose(cause, detail)
		l.Stop()
		l.user.OutOfService(why)
	}
}

// diagnose returns the reason for a failure: what lies behind its immediate cause, if that is known.
func (l *Link) diagnose(cause event.Cause, detail string) event.Reason {
	if how := l.methodToBlame(cause); how != "" {
		return event.Reason{Cause: event.OtherErrorCorrection, Detail: how}
	}
	if how := l.hostToBlame(cause); how != "" {
		return event.Reason{Cause: event.HostLate, Detail: how}
	}
	return event.Reason{Cause: cause, Detail: detail}
}

// peerLeft reports whether a cause is that the peer has failed the link, which it does without saying why.
func peerLeft(cause event.Cause) bool {
	return cause == event.PeerOutOfService || cause == event.PeerRealigning
}

// enter changes state, and starts the timer that limits the new one.
func (l *Link) enter(s State, limit variant.Timer) {
	l.state = s
	l.stateTimer.Start(l.config.Timers[limit])
}

// stateExpired handles the expiry of T1, T2, T3 or T4. All but T4 fail the link.
func (l *Link) stateExpired() {
	switch {
	case l.lineDown():
		l.fail(l.lineTrouble.Cause, l.lineTrouble.Detail)
	case l.state == NotAligned:
		l.fail(event.PeerNotAligning, "")
	case l.state == Aligned:
		l.fail(event.PeerNotProving, "")
	case l.state == Proving:
		l.endProvingPeriod()
	default:
		l.fail(event.PeerNotReady, "")
	}
}

// becomeReady ends proving, and awaits the peer's FISU or MSU under T1.
func (l *Link) becomeReady() {
	l.enter(AlignedReady, variant.AlignedReady)
	l.startMonitor()
}

func (l *Link) enterService() {
	l.stateTimer.Stop()
	l.state, l.wasInService = InService, true
	l.repeatBusy()
	l.user.InService()
}

// receiveIndication handles the status of an LSSU.
func (l *Link) receiveIndication(i indication) {
	switch {
	case l.state < AlignedReady:
		l.receiveWhileAligning(i)
	case i == sios:
		l.fail(event.PeerOutOfService, "")
	case i == sio, l.state == InService && (i == sin || i == sie):
		l.fail(event.PeerRealigning, "")
	case i == sipo:
		l.beginRemoteOutage()
	case i == sib && l.state == InService:
		l.receiveBusy()
	}
}

// indicationDue returns the status to send in place of a FISU or MSU, if any.
func (l *Link) indicationDue() (indication, bool) {
	switch {
	case l.state == OutOfService || l.owesSIOS:
		l.owesSIOS = false
		return sios, true
	case l.state < AlignedReady:
		return l.alignmentIndication(), true
	case l.localOutage:
		return sipo, true
	case l.owesSIB:
		l.owesSIB = false
		l.counters.SentBusy++
		return sib, true
	default:
		return 0, false
	}
}
