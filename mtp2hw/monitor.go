package mtp2hw

// Error monitoring after alignment: the signal unit error rate monitor of
// Q.703 §10.2 and, on high-speed links, Annex A's errored interval monitor.

import "github.com/stpd/stpd/internal/core/event"

// T and D of §10.2.5.
const (
	suermThreshold = 64
	suermLeakUnits = 256
)

// intervalWeights are the errored interval monitor's TE, UE and DE. They are
// zero for the rates that use the SUERM.
var intervalWeights = [...]struct{ threshold, up, down int }{
	RateT1: {577169, 144292, 9308},
	RateE1: {793544, 198384, 11328},
}

// monitor is the state of the SUERM, or of the errored interval monitor.
type monitor struct {
	// errorLevel is the count of whichever monitor the link uses.
	errorLevel int
	// units counts what was received since the last leak, or in this interval.
	units           int
	intervalErrored bool
}

func (l *Link) highSpeed() bool { return l.config.Rate >= RateT1 }

// startMonitor starts T8 on a high-speed link. The SUERM needs no timer.
func (l *Link) startMonitor() {
	if l.highSpeed() {
		l.t8.Start(l.config.T8)
	}
}

// countGoodUnit gives the monitor a correct signal unit. In proving, one begins a new period after an
// abort.
func (l *Link) countGoodUnit() {
	if l.state >= AlignedReady {
		l.countUnit()
	} else if l.state == Proving && l.periodAborted {
		l.beginProvingPeriod()
	}
}

func (l *Link) countBadUnit() {
	l.countError()
	if l.state >= AlignedReady {
		l.countUnit()
	}
}

// countUnit counts a signal unit, good or bad, and lowers the SUERM's count after every D of them.
func (l *Link) countUnit() {
	l.units++
	if l.units == suermLeakUnits && !l.highSpeed() {
		l.units, l.errorLevel = 0, max(l.errorLevel-1, 0)
	}
}

// countError gives the monitor in use one error: a bad unit, or 16 octets in the octet counting mode.
func (l *Link) countError() {
	switch {
	case l.state == Proving:
		l.countProvingError()
	case l.state < AlignedReady:
	case l.highSpeed():
		l.intervalErrored = true
	default:
		l.errorLevel++
		if l.errorLevel < suermThreshold {
			return
		}
		if l.octetCounting {
			l.fail(event.ErrorRate, "no signal units can be made out (SUERM)")
		} else {
			l.fail(event.ErrorRate, "signal units fail their check (SUERM)")
		}
	}
}

// endInterval is the errored interval monitor's step at each T8. An interval with no signal unit
// counts as errored.
func (l *Link) endInterval() {
	weights := intervalWeights[l.config.Rate]
	if l.intervalErrored || l.units == 0 {
		l.errorLevel += weights.up
	} else {
		l.errorLevel = max(l.errorLevel-weights.down, 0)
	}
	l.units, l.intervalErrored = 0, false
	l.t8.Start(l.config.T8)
	if l.errorLevel > weights.threshold {
		l.fail(event.ErrorRate, "too many errored intervals (EIM)")
	}
}
