package rpc

// The calls that read the configuration.

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/access"
)

// selection returns the objects that a request asks for, and how many there are at most.
func (s service) selection(request *api.GetConfigRequest) (iter.Seq[proto.Message], int, error) {
	kinds := config.KindsAsListed()
	for _, list := range request.GetLists() {
		if !slices.ContainsFunc(kinds, func(k *config.Kind) bool { return k.ListName() == list }) {
			return nil, 0, rpcError(fmt.Errorf("there is no list %.40q in a Config", list), codes.InvalidArgument)
		}
	}
	if lists := request.GetLists(); lists != nil {
		kinds = slices.DeleteFunc(kinds, func(k *config.Kind) bool { return !slices.Contains(lists, k.ListName()) })
	}
	selected, err := s.networks.State().Config.Select(request.GetFilter())
	return selected.Objects(kinds...), selected.Networks.Count(kinds...), rpcError(err, codes.InvalidArgument)
}

func (s service) GetConfig(_ context.Context, request *api.GetConfigRequest) (*api.GetConfigResponse, error) {
	objects, _, err := s.selection(request)
	if err != nil {
		return nil, err
	}
	return &api.GetConfigResponse{Config: config.Lists(objects)}, nil
}

func (s service) StreamConfig(request *api.GetConfigRequest, stream api.Stp_StreamConfigServer) error {
	objects, total, err := s.selection(request)
	if err != nil {
		return err
	}
	var part []proto.Message
	done := 0
	send := func() error {
		done += len(part)
		response := &api.GetConfigResponse{Config: config.Lists(slices.Values(part)), Progress: &api.Progress{Stage: "listing", Done: uint64(done), Total: uint64(total)}}
		part = part[:0]
		return stream.Send(response)
	}
	for m := range objects {
		part = append(part, m)
		if len(part) < perMessage {
			continue
		} else if err := send(); err != nil {
			return err
		}
	}
	return send()
}

// writerFunc is an io.Writer.
type writerFunc func([]byte) error

func (w writerFunc) Write(data []byte) (int, error) { return len(data), w(bytes.Clone(data)) }

func (s service) Export(_ *api.ExportRequest, stream api.Stp_ExportServer) error {
	c, done := s.networks.ExportFor(access.CallerOf(stream.Context()).Name), uint64(0)
	total := uint64(c.Count(config.Kinds()...))
	return mml.Export(writerFunc(func(text []byte) error {
		return stream.Send(&api.ExportResponse{Text: text, Progress: &api.Progress{Stage: "exporting", Done: done, Total: total}})
	}), c, func() { done++ })
}

func (s service) ListTimers(_ context.Context, request *api.ListTimersRequest) (*api.ListTimersResponse, error) {
	selected, err := s.networks.State().Config.Select(request.GetFilter())
	response, linkset := &api.ListTimersResponse{}, selected.Filter.GetLinkset()
	for _, name := range selected.Networks.Names() {
		values := selected.Networks[name].Timers(linkset)
		describe := func(spec variant.TimerSpec, linkset string) *api.Timer {
			return &api.Timer{Network: name, Linkset: linkset, Name: spec.Name, Meaning: spec.Meaning,
				Value: durationpb.New(values[spec.Timer]), Minimum: durationpb.New(spec.Min), Maximum: durationpb.New(spec.Max)}
		}
		for _, spec := range selected.Networks[name].Variant().Level2Timers {
			response.Level2 = append(response.Level2, describe(spec, linkset))
		}
		for _, spec := range selected.Networks[name].Variant().Level3Timers {
			response.Level3 = append(response.Level3, describe(spec, ""))
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}
