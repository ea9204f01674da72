package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/linkset"
)

// Procedure is an operator's action on a link. It calls done with its outcome.
type Procedure func(link *linkset.Link, done func(error))

// OnLink starts a procedure, waits for its outcome, and returns the link's state afterwards.
func (e *Engine) OnLink(ctx context.Context, settings *api.Link, start Procedure) (now status.Link, err error) {
	outcome := make(chan error, 1)
	var link provision.Link
	e.Do(func(n *provision.Instance) {
		link = n.Links[config.KeyOf(settings)]
		if link.Link == nil {
			outcome <- fmt.Errorf("%w: the link has just been deleted", linkset.ErrDenied)
			return
		}
		start(link.Link, func(err error) {
			if errors.Is(err, linkset.ErrNotInService) { // level 3 does not know of the line's troubles
				err = fmt.Errorf("%w: %v", linkset.ErrNotInService, snapshotLink(settings, link).Reason)
			}
			outcome <- err
		})
	})
	select {
	case <-ctx.Done():
		err = ctx.Err()
	case err = <-outcome:
	}
	if err == nil {
		e.Do(func(*provision.Instance) { now = snapshotLink(settings, link) })
	}
	return now, err
}

// Relieve moves the traffic off some links, before planned work takes them out of service. The
// protocol's timers bound the wait.
func (e *Engine) Relieve(keys ...config.LinkKey) {
	done := make(chan struct{})
	e.Do(func(n *provision.Instance) { n.Relieve(keys, func() { close(done) }) })
	select {
	case <-done:
	case <-e.life.Done():
	}
}

// ResetLink relieves an M2PA link, and makes its connection anew. It returns the link's state afterwards.
func (e *Engine) ResetLink(settings *api.Link) (now status.Link) {
	key := config.KeyOf(settings)
	e.Relieve(key)
	e.Do(func(n *provision.Instance) {
		link := n.Links[key]
		if t := link.Terminal.(*terminal); t.wire != nil && t.wire.peer.IsValid() {
			const why = "reset here"
			t.HangUp(why)
			t.link.Disconnected(why)
		}
		link.Reinstate()
		now = snapshotLink(settings, link)
	})
	return now
}
