package engine

// Tracing. A frame is selected and copied under the engine's lock; all else is
// done by the stream.

import (
	"net/netip"
	"slices"
	"time"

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
	// longestTraced holds the longest message; only padding or nonsense is cut.
	longestTraced = 4200
)

// crossing is one direction of a link, or else of an association.
type crossing struct {
	config.LinkKey
	asp  string
	sent bool
}

// Capture is a copy of a frame.
type Capture struct {
	crossing
	network string
	at      time.Time
	framing api.Framing
	frame   []byte
	variant *variant.Variant
	config  *config.Network
	carriage
}

// carriage is how a frame crossed an IP network. It is zero on TDM.
type carriage struct {
	local, peer netip.AddrPort
	stream      frames.Stream
}

// tracer is a trace's place in one network.
type tracer struct {
	request *api.TraceRequest
	network string
	filter  trace.Filter
	feed    *feed.Feed[Capture]
	// statuses has the last repeating status of each crossing.
	statuses map[crossing]string
}

func (w *wire) traceBatch(sent bool, batch *frames.Batch) {
	if len(w.engine.traces) > 0 {
		at := w.at
		at.sent = sent
		for stream, frame := range batch.All() {
			w.engine.traceCarried(at, w.framing, frame, carriage{w.survey.Local, w.peer, stream})
		}
	}
}

func (e *Engine) watches(r *api.TraceRequest, at crossing) bool {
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

func (e *Engine) trace(at crossing, framing api.Framing, frame []byte) {
	e.traceCarried(at, framing, frame, carriage{})
}

// traceDenied has a message that screening denies traced, in the one framing that all readers take.
func (e *Engine) traceDenied(linkset string, slc msu.SLC, msg []byte) {
	if slices.ContainsFunc(e.traces, func(t *tracer) bool { return t.request.GetDenied() }) {
		e.offerFrame(crossing{LinkKey: config.LinkKey{Linkset: linkset, SLC: slc}}, api.Framing_FRAMING_M2PA, trace.InM2PA(msg), carriage{}, true)
	}
}

func (e *Engine) traceCarried(at crossing, framing api.Framing, frame []byte, by carriage) {
	e.offerFrame(at, framing, frame, by, false)
}

func (e *Engine) offerFrame(at crossing, framing api.Framing, frame []byte, by carriage, denied bool) {
	for _, t := range e.traces {
		if t.request.GetDenied() != denied || !e.watches(t.request, at) {
			continue
		}
		content, v := trace.Open(framing, frame), e.network.Self.Variant
		if !t.filter.Selects(v, content) || content.Repeats && t.statuses[at] == content.Status {
			continue
		} else if content.Repeats {
			t.statuses[at] = content.Status
		}
		t.feed.Offer(func() Capture {
			return Capture{at, t.network, time.Now(), framing, slices.Clone(frame[:min(len(frame), longestTraced)]), v, e.config, by}
		})
	}
}

// Trace offers a feed the frames that a request and a filter select, until stop is called. The
// request's names must be in lower case.
func (e *Engine) Trace(request *api.TraceRequest, filter trace.Filter, captures *feed.Feed[Capture]) (stop func(), err error) {
	e.lock()
	defer e.unlock()
	if len(e.traces) >= maxTraces {
		return nil, feed.ErrTooMany
	}
	t := &tracer{request, e.network.Config.Settings.GetName(), filter, captures, map[crossing]string{}}
	e.traces = append(e.traces, t)
	return func() {
		e.Do(func(*provision.Instance) {
			e.traces = slices.DeleteFunc(e.traces, func(other *tracer) bool { return other == t })
		})
	}, nil
}

// Describe decodes the frame.
func (c *Capture) Describe() *api.TracedFrame {
	described := &api.TracedFrame{
		Time: timestamppb.New(c.at), Network: c.network, Linkset: c.Linkset, Slc: uint32(c.SLC), Asp: c.asp, Sent: c.sent,
		Framing: c.framing, Frame: c.frame, Summary: trace.Describe(c.variant, c.config.Notation().WithNames(c.config.NameOf), trace.Open(c.framing, c.frame)),
	}
	if c.peer.IsValid() {
		described.Local, described.Peer = new(c.local.String()), new(c.peer.String())
		if c.stream != frames.UnknownStream {
			described.Stream = new(uint32(c.stream))
		}
	}
	return described
}
