package mtp2hw

// The signalling data link: delimitation, acceptance and octet counting, Q.703
// §3 and §4. A driver uses either the calls for octets or those for frames.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw/internal/hdlc"
)

// bitsPerError is the N of §10.2.5: 16 octets counted are one error.
const bitsPerError = 16 * 8

// resetFraming makes a new encoder and decoder, for the configured format.
func (l *Link) resetFraming() {
	width, header := l.config.Rate.BitsPerOctet(), l.config.layout().headerLen()
	l.encoder = hdlc.NewEncoder(width, l.NextFrame)
	l.decoder = hdlc.NewDecoder(width, header, header+longestMessage)
}

// LineDown fails the link for the driver's reason. Whatever arrives before
// LineUp is ignored.
func (l *Link) LineDown(why event.Reason) {
	l.lineTrouble = why
	l.fail(why.Cause, why.Detail)
}

// LineUp reports that the line works.
func (l *Link) LineUp() { l.lineTrouble = event.Reason{} }

func (l *Link) lineDown() bool { return l.lineTrouble.Cause != event.NoCause }

// NextOctets fills line with the next octets for the timeslot.
func (l *Link) NextOctets(line []byte) { l.encoder.Encode(line) }

// ReceiveOctets handles the next octets from the timeslot.
func (l *Link) ReceiveOctets(line []byte) {
	for !l.lineDown() {
		used, outcome, frame := l.decoder.Decode(line)
		line = line[used:]
		if l.octetCounting {
			l.countOctets(used)
		}
		switch outcome {
		case hdlc.Exhausted:
			return
		case hdlc.Good:
			l.ReceiveFrame(frame)
		case hdlc.Corrupt:
			l.ReceiveBadFrame()
		case hdlc.TooShort:
			// Q.781 test 5.3 has a runt begin octet counting too.
			l.ReceiveBadFrame()
			l.beginOctetCounting()
		case hdlc.TooLong, hdlc.Aborted:
			l.beginOctetCounting()
		}
	}
}

func (l *Link) beginOctetCounting() {
	if !l.octetCounting {
		l.octetCounting, l.countedBits = true, 0
		if l.blameError() == theLine {
			l.counters.AlignmentLosses++
		}
	}
}

// countOctets counts an error for every 16 octets received in the octet counting mode.
func (l *Link) countOctets(n int) {
	for l.countedBits += n * l.config.Rate.BitsPerOctet(); l.countedBits >= bitsPerError; l.countedBits -= bitsPerError {
		l.countError(l.blameError())
	}
}

// ReceiveFrame handles a frame whose FCS was good, and has been removed.
func (l *Link) ReceiveFrame(frame []byte) {
	var u unit
	if l.lineDown() || !l.config.layout().parse(frame, &u) {
		l.ReceiveBadFrame()
		return
	}
	if l.Tap != nil {
		l.Tap(frame, false)
	}
	l.octetCounting, l.host.spell = false, nobody
	l.counters.ReceivedUnits++
	l.countGoodUnit()
	if n := len(u.body); n > 0 && n < shortestMessage {
		l.receiveIndication(indication(u.body[0] & indicationMask))
	} else if l.state >= AlignedReady {
		l.receiveSequenced(&u)
	}
}

// ReceiveBadFrame counts a frame that was aborted or failed its check.
func (l *Link) ReceiveBadFrame() {
	if l.octetCounting || l.lineDown() {
		return
	}
	by := l.blameError()
	if by == theLine {
		l.counters.BadUnits++
	}
	l.countBadUnit(by)
}
