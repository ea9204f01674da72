package linkset

// Relieving a link of its traffic, before planned work takes it out of service.
//
// A changeover from a link that has stopped depends on the peer's retrieval, which is often poor.
// Inhibiting (Q.704 §10) moves the traffic of both ends while the link still delivers what it has.

import "time"

// peersHold outlasts the peer's own time-controlled changeover, whose T1 may be 1.2 s (§16.8). Some
// peers hold their traffic again when the link goes down, and two holds in one make too large a burst.
const peersHold = 1500 * time.Millisecond

// Relieve inhibits the link, and calls done once neither end has traffic on it. If the link cannot be
// spared, or the peer will not agree, it calls done as soon as that is known.
func (l *Link) Relieve(done func()) {
	if !l.available {
		done()
		return
	}
	operatorAsks := l.inhibit.inhibit.pending()
	l.Inhibit(func(err error) {
		if err != nil {
			l.inhibit.relieved = false
			done()
			return
		}
		l.set.self.Clock.After(0, l.hastenChangeover)
		l.set.self.Clock.After(peersHold, func() { l.whenChangedOver(done) })
	})
	l.inhibit.relieved = l.inhibit.inhibit.pending() && !operatorAsks
}

// hastenChangeover lets the traffic move to the set's other links as soon as the peer has acknowledged
// what this one has. T1's worth of it, in one burst, makes some peers fail those links.
func (l *Link) hastenChangeover() {
	if l.changeover.mode == timed && l.carriesManagement() && l.set.Available() {
		l.changeover.timer.Start(clearingPoll)
	}
}

func (l *Link) whenChangedOver(done func()) {
	if !l.ChangingOver() {
		done()
		return
	}
	l.set.self.Clock.After(clearingPoll, func() { l.whenChangedOver(done) })
}

// Reinstate lifts the inhibit that Relieve has made, if any. It does not wait for the peer's answer:
// if the LUN is lost, the inhibit test makes up for it (§10.6).
func (l *Link) Reinstate() {
	if l.inhibit.relieved && l.inhibit.local {
		l.inhibit.uninhibit.start()
		l.setLocalInhibit(false)
	}
}
