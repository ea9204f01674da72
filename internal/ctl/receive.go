package ctl

// Calls whose answers are streams.

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/stpd/stpd/api"
)

type receiver[Response any] interface{ Recv() (*Response, error) }

// opener begins a call. The watchdog is running.
type opener[Response any] func(context.Context, api.StpClient, *watchdog) (receiver[Response], error)

// watchdog ends a call whose daemon stays silent for callLimit. A nil one never does.
type watchdog struct{ timer *time.Timer }

func (w *watchdog) watch() {
	if w != nil {
		w.timer.Reset(callLimit)
	}
}

// rest is for while the wait is on this side.
func (w *watchdog) rest() {
	if w != nil {
		w.timer.Stop()
	}
}

func asking[Request, Response any](m method[Request, grpc.ServerStreamingClient[Response]], request Request) opener[Response] {
	return func(ctx context.Context, c api.StpClient, _ *watchdog) (receiver[Response], error) {
		return m(c, ctx, request)
	}
}

// follow passes on each response of a stream that may be silent for any time, until each returns an
// error or io.EOF.
func follow[Request, Response any](ctx context.Context, s *session, m method[Request, grpc.ServerStreamingClient[Response]], request Request, each func(*Response) error) error {
	return pass(ctx, s, nil, asking(m, request), each)
}

// receive is follow for a stream that has an end.
func receive[Request, Response any](ctx context.Context, s *session, m method[Request, grpc.ServerStreamingClient[Response]], request Request, each func(*Response) error) error {
	return receiveFrom(ctx, s, asking(m, request), each)
}

func receiveFrom[Response any](ctx context.Context, s *session, open opener[Response], each func(*Response) error) error {
	silent := status.Error(codes.DeadlineExceeded, "it has been silent for a minute")
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	w := &watchdog{time.AfterFunc(callLimit, func() { cancel(silent) })}
	defer w.rest()
	err := pass(ctx, s, w, open, each)
	if err != nil && errors.Is(context.Cause(ctx), silent) {
		return s.explain(silent)
	}
	return err
}

func pass[Response any](ctx context.Context, s *session, w *watchdog, open opener[Response], each func(*Response) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client, err := s.client()
	if err != nil {
		return err
	}
	stream, err := open(ctx, client, w)
	for err == nil {
		var response *Response
		w.watch()
		response, err = stream.Recv()
		w.rest()
		if err == nil {
			err = each(response)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return s.explain(err)
}
