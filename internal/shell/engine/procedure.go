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
