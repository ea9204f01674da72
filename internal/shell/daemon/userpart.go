package daemon

import (
	"errors"
	"fmt"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// Attachment is a user part's place in a network.
type Attachment struct {
	engine *engine
	si     msu.SI
	inbox  *inbox
}

// ErrDetached is the answer to sending after the user part, its network or the
// daemon has gone.
var ErrDetached = errors.New("the user part is detached")

var errBound = errors.New("already has a user part")

// Attach binds a user part, which is then called from a goroutine of its own.
func (d *Daemon) Attach(network string, si msu.SI, user mtp3.UserPart) (*Attachment, error) {
	a, _, err := d.attach(network, si)
	if err == nil {
		go a.inbox.deliver(user)
	}
	return a, err
}

func (d *Daemon) attach(network string, si msu.SI) (*Attachment, *config.Network, error) {
	s := d.state()
	n, err := s.config.FindNetwork(network)
	if err != nil {
		return nil, nil, err
	}
	a, err := s.engines[n.Settings.GetName()].attach(si)
	return a, n, err
}

// attach binds an inbox, which begins with the destinations' states.
func (e *engine) attach(si msu.SI) (*Attachment, error) {
	e.lock()
	defer e.unlock()
	if e.closed {
		return nil, errNetworkGone
	} else if e.users[si] != nil {
		return nil, fmt.Errorf("service indicator %d %w", si, errBound)
	}
	a := &Attachment{engine: e, si: si, inbox: newInbox(func() { e.network.Self.Discard(event.UserPartSlow, nil) })}
	if err := e.network.Point.Bind(si, a.inbox); err != nil {
		return nil, err
	}
	a.inbox.add(indication{primitive: bound})
	e.users[si] = a
	return a, nil
}

// Send is the MTP-TRANSFER request.
func (a *Attachment) Send(m mtp3.Message) error {
	e := a.engine
	e.lock()
	defer e.unlock()
	if e.closed || e.users[a.si] != a {
		return ErrDetached
	}
	m.SI = a.si
	return e.network.Point.Transfer(m)
}

// Close unbinds the user part. Indications already queued are still delivered.
func (a *Attachment) Close() {
	a.detach()
	if a.si == msu.MTPTester {
		a.engine.tester.retry()
	}
}

func (a *Attachment) detach() {
	e := a.engine
	e.lock()
	defer e.unlock()
	if e.users[a.si] == a {
		e.network.Point.Unbind(a.si)
		delete(e.users, a.si)
		a.inbox.close()
	}
}
