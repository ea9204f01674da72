package rpc

// The streams of events and of frames.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/internal/shell/feed"
	"github.com/stpd/stpd/internal/shell/trace"
	"github.com/stpd/stpd/mtp3/msu"
)

func (s service) Watch(_ *api.WatchRequest, stream api.Stp_WatchServer) error {
	standing, watcher, stop, err := s.alarms.Watch()
	if err != nil {
		return rpcError(err, codes.Internal)
	}
	defer stop()
	if err := stream.Send(&api.WatchResponse{Standing: standing}); err != nil {
		return err
	}
	ctx, release := until(stream.Context(), s.networks.Life())
	defer release()
	return rpcError(watcher.Drain(ctx, func(events []*api.Event, dropped uint64) error {
		if access.CallerOf(ctx).Role != access.Administrator {
			events = slices.DeleteFunc(events, func(e *api.Event) bool { return e.GetKind() == carriedOut || e.GetKind() == turnedDown })
		}
		return stream.Send(&api.WatchResponse{Events: events, Dropped: dropped})
	}), codes.Internal)
}

// traceBacklog is how many frames may wait for one trace.
const traceBacklog = 8192

func (s service) Trace(request *api.TraceRequest, stream api.Stp_TraceServer) error {
	current, captures := s.networks.State(), feed.New[engine.Capture](traceBacklog)
	traced, filter, err := resolveTrace(request, current.Config)
	if err != nil {
		return rpcError(err, codes.InvalidArgument)
	}
	life := s.networks.Life()
	for _, n := range traced {
		if len(traced) == 1 {
			life = current.EngineOf(n).Life()
		}
		stop, err := current.EngineOf(n).Trace(request, filter, captures)
		if err != nil {
			return rpcError(err, codes.Internal)
		}
		defer stop()
	}
	s.guard.began(stream.Context(), describeTrace(request))
	if err := stream.Send(&api.TraceResponse{}); err != nil {
		return err
	}
	ctx, release := until(stream.Context(), life)
	defer release()
	return rpcError(captures.Drain(ctx, func(batch []engine.Capture, dropped uint64) error {
		response := &api.TraceResponse{Dropped: dropped}
		for _, c := range batch {
			response.Frames = append(response.Frames, c.Describe())
		}
		return stream.Send(response)
	}), codes.Internal)
}

// resolveTrace returns the networks that a request covers, and puts it in its stored form.
func resolveTrace(request *api.TraceRequest, c config.Config) (traced config.Config, filter trace.Filter, err error) {
	selected, err := c.Select(&api.Filter{Network: request.GetNetwork(), Linkset: request.GetLinkset(), Slc: request.Slc, Asp: request.GetAsp()})
	if err = cmp.Or(err, schema.Between(0, int(msu.MaxSI)).Check("si", request.GetServiceIndicator())); err != nil {
		return nil, filter, err
	}
	if request.GetDenied() && request.GetAsp() != "" {
		return nil, filter, errors.New("screening does not tell a server's ASPs apart: give the server as lsn")
	}
	request.Linkset, request.Asp = selected.Filter.GetLinkset(), selected.Filter.GetAsp()
	if request.ServiceIndicator != nil {
		filter.SI = new(msu.SI(request.GetServiceIndicator()))
	}
	if request.GetTitle() != "" {
		digits, err := config.SettleDigits(request.GetTitle())
		if err != nil {
			return nil, filter, fmt.Errorf("title=%.40s %w", request.GetTitle(), err)
		}
		filter.Title, _ = sccpmsg.ParseDigits(digits)
	}
	if request.PointCode != nil || len(selected.Networks) == 0 {
		n, err := selected.Networks.FindNetwork("")
		if err == nil {
			request.PointCode, err = n.Resolve("pc", request.GetPointCode(), true)
		}
		if err != nil {
			return nil, filter, err
		}
		filter.PointCode = new(config.Code(request.GetPointCode()))
	}
	return selected.Networks, filter, nil
}

func describeTrace(r *api.TraceRequest) string {
	text := "trace" + inNetwork(r)
	if r.GetLinkset() != "" {
		text += ":lsn=" + r.GetLinkset()
	}
	if r.GetAsp() != "" {
		text += ":asp=" + r.GetAsp()
	}
	if r.GetTitle() != "" {
		text += ":title=" + r.GetTitle()
	}
	if r.GetDenied() {
		text += " (denied)"
	}
	if r.PointCode != nil {
		text += ":pc=" + r.GetPointCode().GetText()
	}
	return text
}
