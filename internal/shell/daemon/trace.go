package daemon

// Tracing. A frame is selected and copied under the engine's lock; all else is
// done by the stream.

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/feed"
	"github.com/stpd/stpd/internal/shell/trace"
	"github.com/stpd/stpd/mtp3/msu"
)

const (
	maxTraces = 8
	// traceBacklog is how many frames may wait for one trace.
	traceBacklog = 8192
	// longestTraced holds the longest message; only padding or nonsense is cut.
	longestTraced = 4200
)

// crossing is one direction of a link, or else of an association.
type crossing struct {
	config.LinkKey
	asp  string
	sent bool
}

type capture struct {
	crossing
	network  string
	at       time.Time
	framing  api.Framing
	frame    []byte
	variant  *variant.Variant
	notation variant.Notation
}

// tracer is a trace's place in one network.
type tracer struct {
	request *api.TraceRequest
	network string
	filter  trace.Filter
	feed    *feed.Feed[capture]
	// statuses has the last repeating status of each crossing.
	statuses map[crossing]string
}

func (e *engine) traceBatch(at crossing, framing api.Framing, batch *frames.Batch) {
	if len(e.traces) > 0 {
		for _, frame := range batch.All() {
			e.trace(at, framing, frame)
		}
	}
}

func (e *engine) watches(r *api.TraceRequest, at crossing) bool {
	switch {
	case r.GetAsp() != "" && r.GetAsp() != at.asp:
		return false
	case at.asp == "" || r.GetLinkset() == "":
		return (r.GetLinkset() == "" || r.GetLinkset() == at.Linkset) && (r.Slc == nil || r.GetSlc() == uint32(at.SLC))
	default:
		server, running := e.network.Servers[r.GetLinkset()]
		return running && server.Has(e.network.ASPs[at.asp].Association)
	}
}

func (e *engine) trace(at crossing, framing api.Framing, frame []byte) {
	for _, t := range e.traces {
		if !e.watches(t.request, at) {
			continue
		}
		content, v := trace.Open(framing, frame), e.network.Self.Variant
		if !t.filter.Selects(v, content) || content.Repeats && t.statuses[at] == content.Status {
			continue
		} else if content.Repeats {
			t.statuses[at] = content.Status
		}
		t.feed.Offer(func() capture {
			return capture{at, t.network, time.Now(), framing, slices.Clone(frame[:min(len(frame), longestTraced)]), v, e.notation}
		})
	}
}

func (s service) Trace(request *api.TraceRequest, stream api.Stp_TraceServer) error {
	current, captures := s.daemon.state(), feed.New[capture](traceBacklog)
	tracers, err := tracersFor(request, current.config, captures)
	if err != nil {
		return rpcError(err, codes.InvalidArgument)
	}
	life := s.daemon.running
	for _, t := range tracers {
		e := current.engines[t.network]
		if len(tracers) == 1 {
			life = e.life
		}
		e.do(func(*provision.Instance) {
			if err = errTooManyStreams; len(e.traces) < maxTraces {
				e.traces, err = append(e.traces, t), nil
			}
		})
		if err != nil {
			return rpcError(err, codes.Internal)
		}
		defer e.do(func(*provision.Instance) {
			e.traces = slices.DeleteFunc(e.traces, func(other *tracer) bool { return other == t })
		})
	}
	s.daemon.guard.began(stream.Context(), describeTrace(request))
	if err := stream.Send(&api.TraceResponse{}); err != nil {
		return err
	}
	ctx, release := until(stream.Context(), life)
	defer release()
	return rpcError(captures.Drain(ctx, func(batch []capture, dropped uint64) error {
		response := &api.TraceResponse{Dropped: dropped}
		for _, c := range batch {
			response.Frames = append(response.Frames, &api.TracedFrame{
				Time: timestamppb.New(c.at), Network: c.network, Linkset: c.Linkset, Slc: uint32(c.SLC), Asp: c.asp, Sent: c.sent,
				Framing: c.framing, Frame: c.frame, Summary: trace.Describe(c.variant, c.notation, trace.Open(c.framing, c.frame)),
			})
		}
		return stream.Send(response)
	}), codes.Internal)
}

func tracersFor(request *api.TraceRequest, c config.Config, captures *feed.Feed[capture]) (all []*tracer, err error) {
	request.Linkset, request.Asp = strings.ToLower(request.GetLinkset()), strings.ToLower(request.GetAsp())
	if c, err = c.Select(&api.Filter{Network: request.GetNetwork(), Linkset: request.GetLinkset(), Slc: request.Slc, Asp: request.GetAsp()}); err != nil {
		return nil, err
	}
	var filter trace.Filter
	if request.ServiceIndicator != nil {
		if request.GetServiceIndicator() > uint32(msu.MaxSI) {
			return nil, fmt.Errorf("si=%d is out of range: use 0 to 15", request.GetServiceIndicator())
		}
		filter.SI = new(msu.SI(request.GetServiceIndicator()))
	}
	if request.PointCode != nil || len(c) == 0 {
		n, err := c.FindNetwork("")
		if err == nil {
			request.PointCode, err = n.Resolve("pc", request.GetPointCode())
		}
		if err != nil {
			return nil, err
		}
		filter.PointCode = new(config.Code(request.GetPointCode()))
	}
	for _, name := range c.Names() {
		all = append(all, &tracer{request, name, filter, captures, map[crossing]string{}})
	}
	return all, nil
}

func describeTrace(r *api.TraceRequest) string {
	text := "trace" + inNetwork(r)
	if r.GetLinkset() != "" {
		text += ":lsn=" + r.GetLinkset()
	}
	if r.GetAsp() != "" {
		text += ":asp=" + r.GetAsp()
	}
	if r.PointCode != nil {
		text += ":pc=" + r.GetPointCode().GetText()
	}
	return text
}
