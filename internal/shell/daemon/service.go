package daemon

// The gRPC calls that change something.

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc/codes"
	rpcstatus "google.golang.org/grpc/status"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/store"
)

type service struct {
	api.UnimplementedStpServer
	daemon *Daemon
}

// rpcError gives an error the code that fits it, or else the fallback.
func rpcError(err error, fallback codes.Code) error {
	if _, isStatus := rpcstatus.FromError(err); isStatus {
		return err
	}
	for kind, code := range map[error]codes.Code{
		config.ErrNotFound: codes.NotFound, config.ErrExists: codes.AlreadyExists,
		config.ErrInUse: codes.FailedPrecondition, linkset.ErrDenied: codes.FailedPrecondition,
		errEmpty: codes.FailedPrecondition, errIsolates: codes.FailedPrecondition,
		errStopping: codes.Unavailable, errNetworkGone: codes.Unavailable, store.ErrBadBackup: codes.InvalidArgument,
		config.ErrLimit: codes.ResourceExhausted, errTooManyStreams: codes.ResourceExhausted,
		context.Canceled: codes.Canceled, context.DeadlineExceeded: codes.DeadlineExceeded,
	} {
		if errors.Is(err, kind) {
			return rpcstatus.Error(code, err.Error())
		}
	}
	return rpcstatus.Error(fallback, err.Error())
}

func refusal(faults []config.Fault) error {
	if len(faults) == 0 {
		return nil
	}
	details := &api.Faults{}
	for _, f := range faults {
		details.Faults = append(details.Faults, &api.Faults_Fault{Edit: uint32(f.Edit), Reason: f.Err.Error()})
	}
	// Details travel in a header, which gRPC limits in size.
	const mostFaults = 20
	details.Faults = details.GetFaults()[:min(len(faults), mostFaults)]
	detailed, err := rpcstatus.Convert(rpcError(faults[0].Err, codes.InvalidArgument)).WithDetails(details)
	if err != nil {
		return err
	}
	return detailed.Err()
}

func (s service) Provision(ctx context.Context, request *api.ProvisionRequest) (*api.ProvisionResponse, error) {
	outcome, err := s.daemon.change(ctx, request, true, func(current config.Config) (config.Config, error) {
		next, faults := current.Edit(request.GetEdits())
		return next, refusal(faults)
	})
	return &api.ProvisionResponse{Impact: outcome.GetImpact(), Revision: outcome.GetRevision()}, err
}

func (s service) Apply(ctx context.Context, request *api.ApplyRequest) (*api.ApplyResponse, error) {
	next, faults := config.Config{}.Edit(request.GetEdits())
	if faults != nil {
		return nil, refusal(faults)
	}
	return s.daemon.change(ctx, request, request.GetAllowEmpty(), func(config.Config) (config.Config, error) { return next, nil })
}

func (s service) InhibitLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	return s.onLink(ctx, request, (*linkset.Link).Inhibit)
}

func (s service) UninhibitLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	return s.onLink(ctx, request, (*linkset.Link).Uninhibit)
}

func (s service) TestLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	return s.onLink(ctx, request, (*linkset.Link).Test)
}

func (s service) BlockLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	// Nothing else may take the other ways away between the check and the act.
	s.daemon.editing.Lock()
	defer s.daemon.editing.Unlock()
	current := s.daemon.state().config
	without, faults := current.Edit([]*api.Edit{config.NewEdit(api.Action_ACTION_CHANGE,
		&api.Link{Network: request.GetNetwork(), Linkset: request.GetLinkset(), Slc: request.GetSlc(), Active: new(false)})})
	if faults == nil && !request.GetForce() {
		if err := isolation(s.daemon.impact(without, plansFor(current, without))); err != nil {
			return nil, rpcError(err, codes.Internal)
		}
	}
	return s.onLink(ctx, request, blocking(true))
}

func (s service) UnblockLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	return s.onLink(ctx, request, blocking(false))
}

type procedure func(link *linkset.Link, done func(error))

func blocking(blocked bool) procedure {
	return func(link *linkset.Link, done func(error)) {
		link.SetBlocked(blocked)
		done(nil)
	}
}

// onLink starts a procedure and waits for its outcome.
func (s service) onLink(ctx context.Context, request *api.LinkRequest, start procedure) (*api.LinkResponse, error) {
	current := s.daemon.state()
	_, settings, err := current.config.FindLink(request.GetNetwork(), request.GetLinkset(), request.GetSlc())
	if err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	e, outcome := current.engines[settings.GetNetwork()], make(chan error, 1)
	var link provision.Link
	e.do(func(n *provision.Instance) {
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
		return nil, rpcstatus.FromContextError(ctx.Err()).Err()
	case err := <-outcome:
		if err != nil {
			return nil, rpcError(err, codes.Aborted)
		}
	}
	s.daemon.alarms.prompt()
	var now linkSnapshot
	e.do(func(*provision.Instance) { now = snapshotLink(settings, link) })
	return &api.LinkResponse{Link: now.status()}, nil
}
