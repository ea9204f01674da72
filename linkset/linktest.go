package linkset

// The signalling link test: Q.707 §2.2.

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
)

// linkTest is the state of a link's signalling link test.
type linkTest struct {
	// timer is Q.707's T1 while attempts is above zero, and otherwise its T2.
	timer    *timer.Timer
	attempts int
	// serial ends the test pattern, and changes with each test passed.
	serial  uint8
	waiters waiters
	// peerMismatch says what was wrong with the peer's last SLTM. A peer that is
	// provisioned differently often stays silent, so this is the only clue.
	peerMismatch string
	// diagnosis is why the test cannot pass on this alignment, if what has arrived shows that.
	diagnosis event.Reason
	// answered is set once the peer's own test has been answered, and grace runs
	// while only that is awaited.
	answered bool
	grace    *timer.Timer
	// doubted keeps a link that is up from traffic until it has passed a test.
	doubted bool
}

// peerTestGrace is how long a tested link waits for the peer's test. Some peers
// drop what they receive until theirs has passed, and some never test.
const peerTestGrace = 500 * time.Millisecond

// Test tests the link now and calls done with the outcome. A link that fails
// is restarted, as after a periodic test.
func (l *Link) Test(done func(error)) {
	if !l.InService() || l.inOutage() {
		done(fmt.Errorf("%w: %v", ErrNotInService, l.reason()))
		return
	}
	l.test.waiters = append(l.test.waiters, done)
	if l.test.attempts == 0 {
		l.sendTest()
	}
}

func (l *Link) testPattern() []byte { return []byte{'s', 't', 'p', 'd', byte(l.slc), l.test.serial} }

// sendTest sends an SLTM, and starts Q.707's T1.
func (l *Link) sendTest() {
	l.test.attempts++
	l.set.self.Start(l.test.timer, variant.LinkTestAnswer)
	l.tellOn(l, snm.Message{Kind: snm.SLTM, Special: l.set.options.SpecialTest, Pattern: l.testPattern()}, level2.Urgent)
}

// resumeOrSuspendTest starts the link test afresh or, in a processor outage, stops it. An outage
// passes no messages, and must not fail the test.
func (l *Link) resumeOrSuspendTest() {
	l.abandonTest(l.reason())
	switch {
	case l.inOutage():
	case l.phase == testing || l.phase == up && l.test.doubted:
		l.sendTest()
	case l.phase == up:
		l.set.self.Start(l.test.timer, variant.LinkTestPeriod)
	}
}

// doubt keeps a link from traffic until it has passed another test. It is for an unused link that the
// peer says has failed, though level 2 has not.
func (l *Link) doubt() {
	if !l.test.doubted {
		l.test.doubted = true
		l.resumeOrSuspendTest()
	}
}

// abandonTest stops testing, and tells those who await the outcome why.
func (l *Link) abandonTest(why event.Reason) {
	l.test.timer.Stop()
	l.test.grace.Stop()
	l.test.attempts = 0
	l.test.waiters.finish(errors.New(why.String()))
}

func (l *Link) testTimerExpired() {
	switch {
	case l.test.attempts == 0:
		l.sendTest()
	case l.test.peerMismatch != "":
		l.attemptFailed("no answer; " + l.test.peerMismatch)
	default:
		l.attemptFailed("no answer")
	}
}

// attemptFailed repeats the test or, at the second failure, fails the link.
func (l *Link) attemptFailed(why string) {
	if l.test.attempts < maxAttempts {
		l.sendTest()
		return
	}
	l.fail(event.Reason{Cause: event.TestFailed, Detail: why})
}

// HandleTest acts on an SLTM or SLTA that arrived on the link, whatever its
// label says.
func (l *Link) HandleTest(m snm.Message) {
	mismatch := l.labelMismatch(m)
	switch {
	case m.Kind == snm.SLTM && mismatch != "":
		l.test.peerMismatch = "the peer's SLTM has " + mismatch
		l.set.self.Ignore(m, mismatch)
	case m.Kind == snm.SLTM:
		l.test.peerMismatch, l.test.answered = "", true
		l.tellOn(l, snm.Message{Kind: snm.SLTA, Special: m.Special, Pattern: m.Pattern}, level2.Urgent)
		if l.test.grace.Running() {
			l.putToUse()
		}
	case l.test.attempts == 0:
		l.set.self.Ignore(m, "no test is in progress")
	case mismatch != "":
		l.attemptFailed("the SLTA has " + mismatch)
	case !bytes.Equal(m.Pattern, l.testPattern()):
		l.attemptFailed(fmt.Sprintf("the SLTA has pattern %x, expected %x", m.Pattern, l.testPattern()))
	default:
		l.testPassed()
	}
}

// labelMismatch says what is wrong with the label of an SLTM or SLTA, or returns "".
func (l *Link) labelMismatch(m snm.Message) string {
	self := l.set.self
	format := self.Notation.Format
	switch {
	case m.NI != self.NI:
		return fmt.Sprintf("NI %d, expected %d", m.NI, self.NI)
	case m.OPC != l.set.ends.Adjacent:
		return fmt.Sprintf("OPC %s, expected %s", format(m.OPC), format(l.set.ends.Adjacent))
	case m.DPC != l.set.ends.Own:
		return fmt.Sprintf("DPC %s, expected %s", format(m.DPC), format(l.set.ends.Own))
	case m.SLC != l.slc:
		return fmt.Sprintf("SLC %d, expected %d", m.SLC, l.slc)
	default:
		return ""
	}
}

// testPassed acts on a correct SLTA. A newly aligned link is put to use once the peer's test has been
// answered too, or after peerTestGrace.
func (l *Link) testPassed() {
	l.test.attempts = 0
	l.test.serial++ // and not before, as the answer to a test that an outage ended may yet come
	l.set.self.Start(l.test.timer, variant.LinkTestPeriod)
	l.test.waiters.finish(nil)
	if l.test.doubted {
		l.test.doubted = false
		l.update()
	}
	if l.phase == testing && l.test.answered {
		l.putToUse()
	} else if l.phase == testing && !l.test.grace.Running() {
		l.test.grace.Start(peerTestGrace)
	}
}

// putToUse ends the link's activation, and makes it available unless it is blocked or inhibited.
func (l *Link) putToUse() {
	l.test.grace.Stop()
	l.longFailure.Stop()
	l.phase, l.test.diagnosis = up, event.Reason{}
	l.update()
	l.testInhibits() // a peer that has restarted has forgotten them (Q.704 §10.5)
}
