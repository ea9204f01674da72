package daemon

// Events: what the core reports becomes a log record, and every log record goes
// to those who watch, whatever the log's own level and rate limits.

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/feed"
)

// observer logs a network's events.
type observer struct{ *engine }

var levels = map[event.Kind]slog.Level{
	event.LinkUnavailable: slog.LevelWarn, event.LinkFailed: slog.LevelWarn, event.LinkCongested: slog.LevelWarn,
	event.NoAnswer: slog.LevelWarn, event.UnreasonableFSN: slog.LevelWarn, event.NoTRA: slog.LevelWarn,
	event.DestinationInaccessible: slog.LevelWarn, event.LinkStillFailed: slog.LevelWarn, event.ExceptionsFull: slog.LevelWarn,
	event.WrongSourceRefused: slog.LevelWarn, event.WrongSourcePassed: slog.LevelWarn, event.RouteLoops: slog.LevelWarn,
	event.Screened: slog.LevelWarn, event.WouldBeScreened: slog.LevelWarn,
	event.ServerUnavailable: slog.LevelWarn, event.ServerPending: slog.LevelWarn, event.ServerCongested: slog.LevelWarn,
	event.ASPDown: slog.LevelWarn, event.M3UAError: slog.LevelWarn,
}

func (o observer) Event(e event.Event) {
	attrs := make([]slog.Attr, 0, 4)
	if e.Linkset != "" && e.Kind.AboutM3UA() {
		attrs = append(attrs, slog.String("as", e.Linkset))
	} else if e.Linkset != "" {
		attrs = append(attrs, slog.String("lsn", e.Linkset))
	}
	if e.ASP != "" {
		attrs = append(attrs, slog.String("asp", e.ASP))
	}
	if e.Kind.AboutLink() {
		attrs = append(attrs, slog.Int("slc", int(e.SLC)))
	} else if !e.Kind.AboutM3UA() {
		attrs = append(attrs, slog.String("pc", o.notation.Format(e.Code)))
	}
	if e.Reason != (event.Reason{}) {
		attrs = append(attrs, slog.String("reason", e.Reason.String()))
	}
	o.log.LogAttrs(context.Background(), levels[e.Kind], e.Kind.String(), attrs...)
}

func (o observer) Discarded(event.Discard, []byte) {}

const (
	maxWatchers = 64
	// watchBacklog is how many events may wait for one watcher.
	watchBacklog = 4096
)

var errTooManyStreams = errors.New("too many streams of this kind are open: end one")

// events has the watchers.
type events struct {
	mu       sync.Mutex
	watchers []*feed.Feed[*api.Event]
}

func (v *events) publish(record slog.Record, more []slog.Attr, alarm *api.Alarm) {
	v.mu.Lock()
	defer v.mu.Unlock()
	var built *api.Event
	for _, w := range v.watchers {
		w.Offer(func() *api.Event {
			if built == nil {
				built = eventOf(record, more, alarm)
			}
			return built
		})
	}
}

func eventOf(record slog.Record, more []slog.Attr, alarm *api.Alarm) *api.Event {
	e := &api.Event{Time: timestamppb.New(record.Time), Level: strings.ToLower(record.Level.String()), Kind: record.Message,
		Details: map[string]string{}, Alarm: alarm}
	for _, a := range slices.AppendSeq(slices.Clip(more), record.Attrs) {
		e.Details[a.Key] = printable(a.Value.String())
	}
	return e
}

func (v *events) join(w *feed.Feed[*api.Event]) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(v.watchers) >= maxWatchers {
		return errTooManyStreams
	}
	v.watchers = append(v.watchers, w)
	return nil
}

func (v *events) leave(w *feed.Feed[*api.Event]) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.watchers = slices.DeleteFunc(v.watchers, func(other *feed.Feed[*api.Event]) bool { return other == w })
}

// eventHandler stands in front of the log.
type eventHandler struct {
	slog.Handler
	daemon *Daemon
	attrs  []slog.Attr
}

func (eventHandler) Enabled(context.Context, slog.Level) bool { return true }

func (h eventHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return eventHandler{h.Handler.WithAttrs(attrs), h.daemon, slices.Concat(h.attrs, attrs)}
}

func (h eventHandler) Handle(ctx context.Context, record slog.Record) error {
	h.daemon.events.publish(record, h.attrs, nil)
	h.daemon.alarms.prompt()
	if !h.Handler.Enabled(ctx, record.Level) {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}

// until returns a stream's context, which also ends with another.
func until(stream, other context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(stream)
	stop := context.AfterFunc(other, func() { cancel(context.Cause(other)) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

func (s service) Watch(_ *api.WatchRequest, stream api.Stp_WatchServer) error {
	watcher := feed.New[*api.Event](watchBacklog)
	standing, err := s.daemon.alarms.standingAt(func() error { return s.daemon.events.join(watcher) })
	if err != nil {
		return rpcError(err, codes.Internal)
	}
	defer s.daemon.events.leave(watcher)
	if err := stream.Send(&api.WatchResponse{Standing: standing}); err != nil {
		return err
	}
	ctx, release := until(stream.Context(), s.daemon.running)
	defer release()
	return rpcError(watcher.Drain(ctx, func(events []*api.Event, dropped uint64) error {
		if access.CallerOf(ctx).Role != access.Administrator {
			events = slices.DeleteFunc(events, func(e *api.Event) bool { return e.GetKind() == carriedOut || e.GetKind() == turnedDown })
		}
		return stream.Send(&api.WatchResponse{Events: events, Dropped: dropped})
	}), codes.Internal)
}
