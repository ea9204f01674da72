package m2pa_test

// The rules of RFC 4165 that bind every message, whatever the test.

import (
	"errors"
	"fmt"

	"github.com/stpd/stpd/internal/core/frames"
)

// monitor follows the link from the outside: from the wire, and from what
// level 3 orders and is told.
type monitor struct {
	// started lasts from level 3's Start to its Stop, or to a failure.
	started bool
	// proved is set once the IUT has announced the end of its proving.
	proved bool

	previous status
	repeats  int

	// lastFSN and lastBSN are the numbers in the IUT's latest message.
	lastFSN, lastBSN int
	// accepted is the FSN of the last message that reached level 3.
	accepted int
	fsnOf    map[msu]int
	// From the onset of receive congestion until the IUT sends Busy Ended, it
	// may acknowledge no more than acceptedBeforeBusy (§4.1.5).
	withholding        bool
	acceptedBeforeBusy int
}

func newMonitor() monitor {
	return monitor{lastFSN: none, lastBSN: none, accepted: none, acceptedBeforeBusy: none, fsnOf: map[msu]int{}}
}

func (m *monitor) noteStart() {
	if !m.started {
		withholding := m.withholding
		*m = newMonitor()
		m.started, m.withholding = true, withholding
	}
}

// isRepeat reports a status that the IUT may send any number of times (§4.1.3).
func (m *monitor) isRepeat(p packet) bool {
	return p.status == m.previous && alignment <= p.status && p.status <= provingEmergency
}

func (m *monitor) check(p packet, stream frames.Stream) error {
	err := errors.Join(m.checkStream(p, stream), m.checkFSN(p), m.checkBSN(p))
	if m.isRepeat(p) {
		m.repeats++
	}
	m.previous, m.lastFSN, m.lastBSN = p.status, p.fsn, p.bsn
	m.proved = m.proved || p.status == ready || p.status == processorOutage
	m.withholding = p.status == busy || m.withholding && p.status != busyEnded
	return err
}

func (m *monitor) resynchronises(p packet) bool {
	return p.status == processorRecovered || p.status == ready && m.proved
}

// checkStream applies §4.1.2.
func (m *monitor) checkStream(p packet, stream frames.Stream) error {
	var want frames.Stream
	if p.status == userData || p.status == processorOutage || m.resynchronises(p) {
		want = 1
	}
	if stream != want {
		return fmt.Errorf("sent on stream %d, want %d", stream, want)
	}
	return nil
}

// checkFSN applies §4.2.1: only a message with data takes a new number.
func (m *monitor) checkFSN(p packet) error {
	want := m.lastFSN
	if p.msu != 0 {
		want = next(want)
	}
	if p.fsn != want {
		return fmt.Errorf("want FSN %06X", want)
	}
	return nil
}

func (m *monitor) checkBSN(p packet) error {
	want := m.accepted
	switch {
	case m.resynchronises(p):
	case p.status != userData:
		// Some peers restart the link if a status is first to show a number.
		want = m.lastBSN
	case m.withholding:
		want = m.acceptedBeforeBusy
	}
	if p.bsn != want {
		return fmt.Errorf("want BSN %06X", want)
	}
	if p.status == userData && p.msu == 0 && p.bsn == m.lastBSN {
		return errors.New("acknowledges nothing new")
	}
	return nil
}
