package rpc

// The operator's actions on links and routes.

import (
	"cmp"
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/internal/shell/traffic"
	"github.com/stpd/stpd/linkset"
)

func (s service) InhibitLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	return s.onLink(ctx, request, (*linkset.Link).Inhibit)
}

func (s service) UninhibitLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	return s.onLink(ctx, request, (*linkset.Link).Uninhibit)
}

func (s service) TestLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	return s.onLink(ctx, request, (*linkset.Link).Test)
}

func (s service) BlockLink(ctx context.Context, request *api.LinkRequest) (response *api.LinkResponse, err error) {
	_, link, err := s.networks.State().Config.FindLink(request.GetNetwork(), request.GetLinkset(), request.GetSlc())
	if err != nil || request.GetForce() {
		return s.onLink(ctx, request, blocking(true))
	}
	err = s.networks.Withdraw(link, func() (err error) {
		response, err = s.onLink(ctx, request, blocking(true))
		return err
	})
	return response, rpcError(err, codes.Internal)
}

func (s service) UnblockLink(ctx context.Context, request *api.LinkRequest) (*api.LinkResponse, error) {
	return s.onLink(ctx, request, blocking(false))
}

func blocking(blocked bool) engine.Procedure {
	return func(link *linkset.Link, done func(error)) {
		link.SetBlocked(blocked)
		done(nil)
	}
}

// onLink starts a procedure and waits for its outcome.
func (s service) onLink(ctx context.Context, request *api.LinkRequest, start engine.Procedure) (*api.LinkResponse, error) {
	current := s.networks.State()
	n, link, err := current.Config.FindLink(request.GetNetwork(), request.GetLinkset(), request.GetSlc())
	if err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	now, err := current.EngineOf(n).OnLink(ctx, link, start)
	if err != nil {
		return nil, rpcError(err, codes.Aborted)
	}
	return &api.LinkResponse{Link: now.Answer()}, nil
}

func (s service) TestRoute(ctx context.Context, request *api.TestRouteRequest) (*api.TestRouteResponse, error) {
	current := s.networks.State()
	n, err := current.Config.FindNetwork(request.GetNetwork())
	if err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	request = proto.CloneOf(request) // the audit has it as it came
	lengths := schema.Between(0, level2.MaxSIF+1-n.Variant().HeaderLen()-traffic.HeaderLen)
	if err := cmp.Or(mml.Settle("tst-rte", request, n), lengths.Check("length", request.GetLength())); err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	response, err := current.EngineOf(n).TestRoute(ctx, n, request)
	return response, rpcError(err, codes.FailedPrecondition)
}
