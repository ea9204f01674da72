package rpc

// The calls that read the live state.

import (
	"context"

	"google.golang.org/grpc/codes"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/internal/shell/status"
)

func (s service) ListLinks(_ context.Context, request *api.ListLinksRequest) (*api.ListLinksResponse, error) {
	snapshots, err := s.networks.Snapshot(request.GetFilter(), engine.NoDestinations)
	response := &api.ListLinksResponse{}
	for _, n := range snapshots {
		for i := range n.Links {
			response.Links = append(response.Links, n.Links[i].Answer())
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListLinksets(_ context.Context, request *api.ListLinksetsRequest) (*api.ListLinksetsResponse, error) {
	snapshots, err := s.networks.Snapshot(request.GetFilter(), engine.NoDestinations)
	response := &api.ListLinksetsResponse{}
	for _, n := range snapshots {
		for i := range n.Linksets {
			response.Linksets = append(response.Linksets, n.LinksetAnswer(&n.Linksets[i]))
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListServers(_ context.Context, request *api.ListServersRequest) (*api.ListServersResponse, error) {
	snapshots, err := s.networks.Snapshot(request.GetFilter(), engine.NoDestinations)
	response := &api.ListServersResponse{}
	for _, n := range snapshots {
		for i := range n.Servers {
			response.Servers = append(response.Servers, n.ServerAnswer(&n.Servers[i]))
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListAsps(_ context.Context, request *api.ListAspsRequest) (*api.ListAspsResponse, error) {
	snapshots, err := s.networks.Snapshot(request.GetFilter(), engine.NoDestinations)
	response := &api.ListAspsResponse{}
	for _, n := range snapshots {
		for i := range n.ASPs {
			response.Asps = append(response.Asps, n.ASPs[i].Answer())
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListDestinations(_ context.Context, request *api.ListDestinationsRequest) (*api.ListDestinationsResponse, error) {
	snapshots, err := s.networks.Snapshot(request.GetFilter(), engine.AllDestinations)
	response := &api.ListDestinationsResponse{}
	for _, n := range snapshots {
		for i := range n.Destinations {
			response.Destinations = append(response.Destinations, n.DestinationAnswer(n.Destinations[i]))
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListDiscards(_ context.Context, request *api.ListDiscardsRequest) (*api.ListDiscardsResponse, error) {
	current := s.networks.State()
	selected, err := current.Config.Select(request.GetFilter())
	response := &api.ListDiscardsResponse{}
	for _, name := range selected.Networks.Names() {
		n := &status.Network{Name: name, Config: selected.Networks[name]}
		latest, epoch := current.Engines[name].Discards()
		for _, sample := range latest {
			if way := selected.Filter.GetLinkset(); way == "" || way == sample.Linkset {
				response.Discards = append(response.Discards, n.DiscardAnswer(sample, epoch))
			}
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) GetMeasurements(_ context.Context, request *api.GetMeasurementsRequest) (*api.GetMeasurementsResponse, error) {
	r := engine.NoDestinations
	if request.GetWithDestinations() {
		r = engine.AllDestinations
	}
	snapshots, err := s.networks.Snapshot(request.GetFilter(), r)
	response := status.Measured(&status.Daemons, &status.Daemon{RefusedConnections: s.networks.RefusedConnections()}, &api.GetMeasurementsResponse{})
	for _, n := range snapshots {
		n.Measure(response)
	}
	return response, rpcError(err, codes.InvalidArgument)
}
