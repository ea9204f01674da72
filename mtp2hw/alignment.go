package mtp2hw

// Initial alignment, Q.703 §7, and the alignment error rate monitor, §10.3.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
)

// Tin, Tie and M of §10.3.4.
const (
	normalErrorLimit    = 4
	emergencyErrorLimit = 1
	provingAttempts     = 5
)

// alignment is the state of initial alignment, and of its error rate monitor.
type alignment struct {
	// owesSIO is set until an SIO has been sent, so that a peer that is already aligning cannot cut it out.
	owesSIO bool
	// ownEmergency is set once this end has asked for the emergency period, and shortProving once
	// either has. An emergency cannot be taken back, since the peer may have acted on it.
	ownEmergency, shortProving bool

	provingErrors, abortedPeriods int
	// allProvingErrors covers all the periods that abortedPeriods does, and the current one.
	allProvingErrors errorCount
	// periodAborted is set from the abort of a proving period until a good unit, or T4, begins another.
	periodAborted bool
}

func (l *Link) beginAlignment() {
	l.owesSIO = true
	l.enter(NotAligned, variant.NotAligned)
	l.applyEmergency()
}

// SetEmergency asks for the short proving period, even in mid-proving.
func (l *Link) SetEmergency(on bool) {
	l.emergency = on
	l.applyEmergency()
}

// applyEmergency declares an emergency at this end, if level 3 or the settings ask for one.
func (l *Link) applyEmergency() {
	if p := l.config.Proving; p != level2.ProveNormal && (p != level2.ProveAuto || l.emergency) {
		l.ownEmergency = true
		l.shortenProving()
	}
}

// shortenProving chooses the emergency proving period, and restarts a normal one that has begun.
func (l *Link) shortenProving() {
	if !l.shortProving {
		l.shortProving = true
		if l.state == Proving {
			l.beginProvingPeriod()
		}
	}
}

// alignmentIndication returns the status to send during initial alignment (§7.2).
func (l *Link) alignmentIndication() indication {
	switch {
	case l.state == NotAligned || l.owesSIO:
		l.owesSIO = false
		return sio
	case l.ownEmergency:
		return sie
	default:
		return sin
	}
}

// receiveWhileAligning handles the status of an LSSU before proving has ended (§7.3).
func (l *Link) receiveWhileAligning(i indication) {
	if l.state == OutOfService || i > sios {
		return
	}
	if i == sie {
		l.shortenProving()
	}
	switch {
	case i == sios:
		if l.state != NotAligned {
			l.fail(event.PeerOutOfService, "")
		}
	case l.state == NotAligned, l.state == Proving && i == sio:
		l.enter(Aligned, variant.Aligned)
	case l.state == Aligned && i != sio:
		l.abortedPeriods, l.allProvingErrors = 0, errorCount{}
		l.beginProvingPeriod()
	}
}

func (l *Link) beginProvingPeriod() {
	l.provingErrors, l.periodAborted = 0, false
	if l.shortProving {
		l.enter(Proving, variant.EmergencyProving)
	} else {
		l.enter(Proving, variant.NormalProving)
	}
}

// endProvingPeriod handles T4's expiry: proving is over, unless the period was aborted.
func (l *Link) endProvingPeriod() {
	if l.periodAborted {
		l.beginProvingPeriod()
	} else {
		l.becomeReady()
	}
}

// countProvingError is the alignment error rate monitor. It aborts the period at Tin or Tie errors,
// and fails the link after M such periods.
func (l *Link) countProvingError(by culprit) {
	if l.periodAborted {
		return
	}
	limit := normalErrorLimit
	if l.shortProving {
		limit = emergencyErrorLimit
	}
	l.provingErrors++
	l.allProvingErrors.raise(1, by)
	if l.provingErrors < limit {
		return
	}
	l.periodAborted = true
	l.counters.AbortedProvings++
	l.abortedPeriods++
	switch {
	case l.abortedPeriods < provingAttempts:
	case l.allProvingErrors.mostlyHost():
		l.fail(event.HostLate, "overruns aborted proving (AERM)")
	default:
		l.fail(event.ProvingFailed, "")
	}
}
