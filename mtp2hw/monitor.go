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

// errorCount is a monitor's count, and what that would be without the host's errors.
type errorCount struct{ all, line int }

func (c *errorCount) raise(n int, by culprit) {
	c.all += n
	if by == theLine {
		c.line += n
	}
}

func (c *errorCount) lower(n int) { c.all, c.line = max(c.all-n, 0), max(c.line-n, 0) }

func (c *errorCount) mostlyHost() bool { return 2*c.line < c.all }

// monitor is the state of the SUERM, or of the errored interval monitor.
type monitor struct {
	// errorLevel is the count of whichever monitor the link uses.
	errorLevel errorCount
	// units counts what was received since the last leak, or in this interval.
	units int
	// intervalErrored is the culprit of this interval's errors, and the line if both have a share.
	intervalErrored culprit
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

func (l *Link) countBadUnit(by culprit) {
	l.countError(by)
	if l.state >= AlignedReady {
		l.countUnit()
	}
}

// countUnit counts a signal unit, good or bad, and lowers the SUERM's count after every D of them.
func (l *Link) countUnit() {
	l.units++
	if l.units == suermLeakUnits && !l.highSpeed() {
		l.units = 0
		l.errorLevel.lower(1)
	}
}

// countError gives the monitor in use one error: a bad unit, or 16 octets in the octet counting mode.
func (l *Link) countError(by culprit) {
	switch {
	case l.state == Proving:
		l.countProvingError(by)
	case l.state < AlignedReady:
	case l.highSpeed():
		if l.intervalErrored != theLine {
			l.intervalErrored = by
		}
	default:
		l.errorLevel.raise(1, by)
		switch {
		case l.errorLevel.all < suermThreshold:
		case l.errorLevel.mostlyHost():
			l.fail(event.HostLate, "overruns spoilt too many signal units (SUERM)")
		case l.octetCounting:
			l.fail(event.ErrorRate, "no signal units can be made out (SUERM)")
		default:
			l.fail(event.ErrorRate, "signal units fail their check (SUERM)")
		}
	}
}

// endInterval is the errored interval monitor's step at each T8. An interval with no signal unit
// counts as errored.
func (l *Link) endInterval() {
	weights := intervalWeights[l.config.Rate]
	switch {
	case l.intervalErrored != nobody:
		l.errorLevel.raise(weights.up, l.intervalErrored)
	case l.units > 0:
		l.errorLevel.lower(weights.down)
	case l.hostAbsent(l.config.T8):
		l.counters.HostLate++
		l.errorLevel.raise(weights.up, theHost)
	default:
		l.errorLevel.raise(weights.up, theLine)
	}
	l.units, l.intervalErrored = 0, nobody
	l.t8.Start(l.config.T8)
	switch {
	case l.errorLevel.all <= weights.threshold:
	case l.errorLevel.mostlyHost():
		l.fail(event.HostLate, "overruns or pauses spoilt too many intervals (EIM)")
	default:
		l.fail(event.ErrorRate, "too many errored intervals (EIM)")
	}
}
