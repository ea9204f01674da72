package linkset

// Management inhibiting: Q.704 §10.

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// inhibiting is the state of a link's management inhibiting.
type inhibiting struct {
	// local and remote say which ends have inhibited the link. Each end's inhibit can be lifted only
	// by that end.
	local, remote bool
	// relieved marks a local inhibit, made or requested, that is Relieve's, and not the operator's.
	relieved bool
	// localTest and remoteTest time the inhibit tests (§10.6).
	localTest, remoteTest *timer.Timer

	// inhibit, uninhibit and force are the requests LIN, LUN and LFU.
	inhibit, uninhibit, force request
	// lifted is set once an inhibit has been lifted, or may have been, until the link is available. The
	// peer may have used the link meanwhile, so an order from it is no late one (§5.6.2).
	lifted bool
	// gaveUp stops automatic uninhibiting until the next inhibit test.
	gaveUp bool
}

func (l *Link) initInhibiting() {
	i, self := &l.inhibit, l.set.self
	i.inhibit = request{link: l, kind: snm.LIN, limit: variant.T14, limitName: "T14"}
	i.uninhibit = request{link: l, kind: snm.LUN, limit: variant.T12, limitName: "T12", gaveUp: func() {
		i.lifted = true // it may be the LUA that was lost
		l.abandonUninhibiting()
	}}
	i.force = request{link: l, kind: snm.LFU, limit: variant.T13, limitName: "T13", gaveUp: func() {
		if self.Edition == variant.Edition1993 {
			l.setRemoteInhibit(false) // Q.782 test 7.11
		} else {
			l.abandonUninhibiting()
		}
	}}
	periodic := func(test **timer.Timer, period variant.Timer, kind snm.Kind) {
		*test = self.Clock.New(func() {
			self.Start(*test, period)
			l.tell(snm.Message{Kind: kind}, nil)
			i.gaveUp = false
			l.update()
		})
	}
	periodic(&i.localTest, variant.LocalInhibitTest, snm.LLT)
	periodic(&i.remoteTest, variant.RemoteInhibitTest, snm.LRT)
}

// abandonUninhibiting gives up an unanswered LUN or LFU, and lets the next link have its turn (§10.3.2
// f). The peer may be in a restart, which discards these messages (§9.6.6) and waits for our TRA.
func (l *Link) abandonUninhibiting() {
	l.inhibit.gaveUp = !l.set.Available()
	if l.inhibit.gaveUp && l.carriesManagement() {
		l.set.self.Originate(l.set.ends.Own, l.set.ends.Adjacent, snm.Message{Kind: snm.TRA}, func(msg []byte) { l.Send(msg, level2.Management) })
	}
	l.update()
}

// noticeTraffic looks for a user's message on a link that the peer asked to inhibit. One shows that our
// LIA was lost and the peer is using the link, so an order from it is no late one (§5.6.2).
func (l *Link) noticeTraffic(msg []byte) {
	if len(msg) > 0 && msu.SI(msg[0])&msu.MaxSI > msu.SpecialTest {
		l.changeover.doneInService = false
	}
}

// testInhibits asks the peer whether it agrees that the link is inhibited (§10.6).
func (l *Link) testInhibits() {
	if l.inhibit.local && !l.inhibit.uninhibit.pending() {
		l.tell(snm.Message{Kind: snm.LLT}, nil)
	}
	if l.inhibit.remote && !l.inhibit.force.pending() {
		l.tell(snm.Message{Kind: snm.LRT}, nil)
	}
}

// Inhibited reports whether either end has inhibited the link.
func (l *Link) Inhibited() bool { return l.inhibit.local || l.inhibit.remote }

// Dependable reports whether the link is available and not about to be
// inhibited.
func (l *Link) Dependable() bool { return l.available && !l.inhibit.inhibit.pending() }

// Inhibit asks the peer to stop using the link, and calls done with the
// outcome (§10.2).
func (l *Link) Inhibit(done func(error)) {
	l.inhibit.relieved = false
	if l.inhibit.uninhibit.pending() {
		done(fmt.Errorf("%w: the link is being uninhibited", ErrDenied))
	} else if l.inhibit.local {
		done(nil)
	} else if err := l.checkDispensable(); err != nil {
		done(err)
	} else {
		l.requestOf(&l.inhibit.inhibit, done)
	}
}

// Uninhibit lifts this end's inhibit, and calls done with the outcome (§10.3.1).
func (l *Link) Uninhibit(done func(error)) {
	switch {
	case l.inhibit.inhibit.pending():
		done(fmt.Errorf("%w: the link is being inhibited", ErrDenied))
	case l.inhibit.local:
		l.requestOf(&l.inhibit.uninhibit, done)
	case l.inhibit.remote:
		done(fmt.Errorf("%w: the peer inhibited the link, and only the peer can uninhibit it", ErrDenied))
	default:
		done(nil)
	}
}

// requestOf starts an operator's request, or denies it if there is no way to the adjacent point.
func (l *Link) requestOf(r *request, done func(error)) {
	if l.pathToAdjacent(nil) == nil {
		done(fmt.Errorf("%w: no route to %s", ErrDenied, l.set.self.Notation.Format(l.set.ends.Adjacent)))
		return
	}
	r.start(done)
}

// checkDispensable returns an error if inhibiting the link would make a destination inaccessible.
func (l *Link) checkDispensable() error {
	if !l.available || l.set.First(func(other *Link) bool { return other != l && other.Dependable() }) != nil {
		return nil
	}
	if destination, only := l.set.owner.OnlyRoute(l.set); only {
		return fmt.Errorf("%w: last link to %s", ErrDenied, l.set.self.Notation.Format(destination))
	}
	return nil
}

// Reclaim uninhibits a link because a destination cannot be reached without one. It
// tries one at a time (§10.3.2).
func (s *Set) Reclaim() {
	l := s.First((*Link).reclaimable)
	switch {
	case l == nil:
	case l.inhibit.remote:
		l.inhibit.force.start()
	default:
		l.inhibit.uninhibit.start()
	}
}

// ReclaimAgain lets Reclaim try the links that it gave up while the peer was restarting.
func (s *Set) ReclaimAgain() {
	for l := range s.Links() {
		l.inhibit.gaveUp = false
	}
}

// reclaimable reports whether the link is unavailable through inhibiting, and Reclaim may try it.
func (l *Link) reclaimable() bool { return l.carriesManagement() && l.Inhibited() && !l.inhibit.gaveUp }

// LiftInhibits forgets both ends' inhibits, as an ANSI restart does (T1.111.4 §9.5).
func (s *Set) LiftInhibits() {
	for l := range s.Links() {
		l.setLocalInhibit(false)
		l.setRemoteInhibit(false)
	}
}

// receiveInhibiting acts on a management inhibit message about the link.
func (l *Link) receiveInhibiting(m snm.Message, arrivedOn *Link) {
	i := &l.inhibit
	switch {
	case m.Kind == snm.LIN && l.checkDispensable() != nil:
		l.tell(snm.Message{Kind: snm.LID}, arrivedOn)
	case m.Kind == snm.LIN:
		relayed := arrivedOn.set != l.set && l.available
		if l.available {
			arrivedOn = l // §10.2 d
		}
		l.tell(snm.Message{Kind: snm.LIA}, arrivedOn)
		l.setRemoteInhibit(true)
		if relayed {
			l.set.self.Start(i.remoteTest, variant.T14) // the peer soon undoes one that it did not send
		}
	case m.Kind == snm.LIA && i.inhibit.pending():
		l.inhibitAcknowledged()
	case m.Kind == snm.LID && i.inhibit.pending():
		i.inhibit.finish(fmt.Errorf("%w by the peer", ErrDenied))
	case m.Kind == snm.LUN:
		l.tell(snm.Message{Kind: snm.LUA}, arrivedOn)
		i.force.finish(nil)
		l.setRemoteInhibit(false)
	case m.Kind == snm.LUA && i.uninhibit.pending():
		i.uninhibit.finish(nil)
		l.setLocalInhibit(false)
	case m.Kind == snm.LFU:
		i.inhibit.finish(fmt.Errorf("%w: the peer needs the link", ErrDenied))
		i.uninhibit.start()
	case m.Kind == snm.LLT: // §10.6: the two ends must agree
		if !i.remote {
			i.force.start()
		}
	case m.Kind == snm.LRT:
		if !i.local && !i.inhibit.pending() {
			i.uninhibit.start()
		}
	default:
		l.set.self.Ignore(m, "nothing was requested")
	}
}

// inhibitAcknowledged inhibits the link on an LIA. It first checks again that the link can be spared,
// as another may have failed meanwhile, and if not sends LUN.
func (l *Link) inhibitAcknowledged() {
	err := l.checkDispensable()
	l.inhibit.inhibit.finish(err)
	if err != nil {
		l.inhibit.uninhibit.start()
		return
	}
	l.setLocalInhibit(true)
}

func (l *Link) setLocalInhibit(on bool) {
	l.inhibit.relieved = l.inhibit.relieved && on
	l.setInhibit(&l.inhibit.local, on, event.LocalInhibit, l.inhibit.localTest, variant.LocalInhibitTest)
}

func (l *Link) setRemoteInhibit(on bool) {
	l.setInhibit(&l.inhibit.remote, on, event.RemoteInhibit, l.inhibit.remoteTest, variant.RemoteInhibitTest)
}

// setInhibit marks the link as inhibited or uninhibited by one end, and starts or stops the inhibit test.
func (l *Link) setInhibit(flag *bool, on bool, end event.Cause, test *timer.Timer, period variant.Timer) {
	if *flag == on {
		return
	}
	*flag, l.inhibit.gaveUp, l.inhibit.lifted = on, false, l.inhibit.lifted || !on
	if on {
		l.set.self.Start(test, period)
		l.report(event.LinkInhibited, event.Reason{Cause: end})
	} else {
		test.Stop()
		l.report(event.LinkUninhibited, event.Reason{Detail: "was " + end.String()})
	}
	l.update()
}

// forgetInhibits ends the requests and inhibit tests of a link that is being deleted.
func (l *Link) forgetInhibits() {
	i := &l.inhibit
	for _, r := range []*request{&i.inhibit, &i.uninhibit, &i.force} {
		r.finish(fmt.Errorf("%w: the link was deleted", ErrDenied))
	}
	i.localTest.Stop()
	i.remoteTest.Stop()
}
