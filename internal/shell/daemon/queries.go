package daemon

// The gRPC calls that only look.

import (
	"context"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/variant"
)

func (s service) GetConfig(_ context.Context, request *api.GetConfigRequest) (*api.GetConfigResponse, error) {
	selected, err := s.daemon.state().config.Select(request.GetFilter())
	return &api.GetConfigResponse{Config: selected.Flatten()}, rpcError(err, codes.InvalidArgument)
}

func (s service) ListTimers(_ context.Context, request *api.ListTimersRequest) (*api.ListTimersResponse, error) {
	selected, err := s.daemon.state().config.Select(request.GetFilter())
	response, linkset := &api.ListTimersResponse{}, strings.ToLower(request.GetFilter().GetLinkset())
	for _, name := range selected.Names() {
		values := selected[name].Timers(linkset)
		describe := func(spec variant.TimerSpec, linkset string) *api.Timer {
			return &api.Timer{Network: name, Linkset: linkset, Name: spec.Name, Meaning: spec.Meaning,
				Value: durationpb.New(values[spec.Timer]), Minimum: durationpb.New(spec.Min), Maximum: durationpb.New(spec.Max)}
		}
		for _, spec := range selected[name].Variant().Level2Timers {
			response.Level2 = append(response.Level2, describe(spec, linkset))
		}
		for _, spec := range selected[name].Variant().Level3Timers {
			response.Level3 = append(response.Level3, describe(spec, ""))
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListLinks(_ context.Context, request *api.ListLinksRequest) (*api.ListLinksResponse, error) {
	networks, err := s.daemon.snapshot(request.GetFilter(), noDestinations)
	response := &api.ListLinksResponse{}
	for _, n := range networks {
		for _, link := range n.links {
			response.Links = append(response.Links, link.status())
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListLinksets(_ context.Context, request *api.ListLinksetsRequest) (*api.ListLinksetsResponse, error) {
	networks, err := s.daemon.snapshot(request.GetFilter(), noDestinations)
	response := &api.ListLinksetsResponse{}
	for _, n := range networks {
		response.Linksets = append(response.Linksets, n.linksetStatus()...)
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListDestinations(_ context.Context, request *api.ListDestinationsRequest) (*api.ListDestinationsResponse, error) {
	networks, err := s.daemon.snapshot(request.GetFilter(), allDestinations)
	response := &api.ListDestinationsResponse{}
	for _, n := range networks {
		for _, d := range n.destinations {
			response.Destinations = append(response.Destinations, n.destinationStatus(d))
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListAlarms(_ context.Context, request *api.ListAlarmsRequest) (*api.ListAlarmsResponse, error) {
	alarms, err := s.daemon.alarms.list(request.GetFilter())
	return &api.ListAlarmsResponse{Alarms: alarms}, rpcError(err, codes.InvalidArgument)
}
