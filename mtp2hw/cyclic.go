package mtp2hw

// Error correction by preventive cyclic retransmission: Q.703 §6.

import "github.com/stpd/stpd/mtp2hw/internal/hdlc"

// chooseCyclic fills in the next MSU under PCR, if there is one. It puts a new message first, and
// otherwise goes round those that are unacknowledged (§6.3.2). At N1 or N2, all of those go first
// (§6.4.1). The queue must not be empty.
func (l *Link) chooseCyclic(u *unit) {
	if !l.forced || l.resend == 0 {
		l.forced = l.retransmissionBufferFull()
		if l.forced {
			l.resend = 0
		}
	}
	if !l.forced && l.hasNew() {
		l.transmit(u)
		if l.resend > 0 {
			l.resend++ // the interrupted cycle now ends with this message
		}
		return
	}
	if l.resend == 0 {
		l.resend = l.queue.Unacknowledged()
	}
	if l.resend > 0 { // the contracted rate may be holding back all that is queued
		l.retransmit(u)
	}
}

// retransmissionBufferFull reports whether N1 or N2 has been reached.
func (l *Link) retransmissionBufferFull() bool {
	messages := l.queue.Unacknowledged()
	// N2 stands for a time on the line, so it counts each unit's flag too.
	octets := l.sentOctets + messages*(l.numbering.headerLen()+hdlc.FCSLen+1)
	return messages >= l.config.Window || l.config.N2 > 0 && octets >= l.config.N2
}
