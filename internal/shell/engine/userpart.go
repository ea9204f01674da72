package engine

import (
	"errors"
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// Attachment is a user part's place in a network.
type Attachment struct {
	engine *Engine
	si     msu.SI
	inbox  *inbox
}

// ErrDetached is the answer to sending after the user part, its network or the
// daemon has gone.
var ErrDetached = errors.New("the user part is detached")

// ErrBound is matched by the refusal of a second user part for a service indicator.
var ErrBound = errors.New("already has a user part")

// Attach binds a service indicator. Its indications wait for Deliver, and begin with the
// destinations' states.
func (e *Engine) Attach(si msu.SI) (*Attachment, error) {
	e.lock()
	defer e.unlock()
	if e.closed {
		return nil, ErrGone
	} else if e.users[si] != nil {
		return nil, fmt.Errorf("service indicator %d %w", si, ErrBound)
	}
	a := &Attachment{engine: e, si: si, inbox: newInbox(func() { e.network.Self.Discard(event.UserPartSlow, nil) })}
	if err := e.network.Point.Bind(si, a.inbox); err != nil {
		return nil, err
	}
	a.inbox.add(indication{primitive: bound})
	e.users[si] = a
	return a, nil
}

// Deliver calls a user part, which may be a RemoteUser, until the attachment is closed.
func (a *Attachment) Deliver(user mtp3.UserPart) { a.inbox.deliver(user) }

// Refuse queues a refusal for a RemoteUser, in order with its indications.
func (a *Attachment) Refuse(r RefusedTransfer) {
	a.inbox.add(indication{primitive: refused, refusal: &r})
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
