package rpc

// The calls that change the configuration. Each that can be large has a twin that streams.

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	rpcstatus "google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/networks"
)

// changeRequest is what the requests that change the configuration share.
type changeRequest interface {
	GetDryRun() bool
	GetComment() string
}

// change is a change to be made.
type change func(networks.Request) (networks.Outcome, error)

const maxComment = 500

// make carries out a change for a caller.
func (c change) make(ctx context.Context, request changeRequest, progress func(stage string, done, total int)) (networks.Outcome, error) {
	if len(request.GetComment()) > maxComment {
		return networks.Outcome{}, rpcError(fmt.Errorf("the comment is longer than %d octets", maxComment), codes.InvalidArgument)
	}
	r := networks.Request{Who: access.CallerOf(ctx).Name, What: describeRequest(ctx, request), Comment: request.GetComment(),
		DryRun: request.GetDryRun(), Progress: progress}
	if forced, can := request.(interface{ GetForce() bool }); can {
		r.Force = forced.GetForce()
	}
	switch request := request.(type) {
	case *api.ApplyRequest:
		r.IfRevision, r.KeepOthersChanges, r.ConfirmWithin = request.IfRevision, request.GetKeepOthersChanges(), request.GetConfirmWithin().AsDuration()
		if request.GetConfirmWithin() != nil && (r.ConfirmWithin < time.Second || r.ConfirmWithin > 24*time.Hour) {
			return networks.Outcome{}, rpcstatus.Error(codes.InvalidArgument, "the time to confirm must be from 1s to 24h")
		}
	case *api.RollbackRequest:
		r.IfRevision = request.IfRevision
	case *api.RestoreRequest:
		r.IfRevision = request.IfRevision
	}
	// A request that names what it deletes needs no leave to delete everything.
	replacing, replaces := request.(interface{ GetAllowEmpty() bool })
	r.AllowEmpty = !replaces || replacing.GetAllowEmpty()
	outcome, err := c(r)
	return outcome, rpcError(err, codes.Internal)
}

// answer carries out a change, and answers in one message.
func (c change) answer(ctx context.Context, request changeRequest) (*api.ApplyResponse, error) {
	outcome, err := c.make(ctx, request, nil)
	if err != nil {
		return nil, err
	}
	response := &api.ApplyResponse{Impact: outcome.Impact, Revision: outcome.Revision}
	for part := range differences(outcome) {
		response.Changes, response.Replaced = append(response.Changes, part.GetChanges()...), append(response.Replaced, part.GetReplaced()...)
	}
	return response, nil
}

// perMessage is how many objects one message of a stream has, which keeps it within the 4 MiB that
// clients take by default.
const perMessage = 256

// differences yields an outcome's changes in parts, each with the objects that its changes replace.
func differences(o networks.Outcome) iter.Seq[*api.ApplyResponse] {
	return func(yield func(*api.ApplyResponse) bool) {
		part := &api.ApplyResponse{}
		for d := range config.Diff(o.Before, o.After) {
			if len(part.GetChanges()) == perMessage {
				if !yield(part) {
					return
				}
				part = &api.ApplyResponse{}
			}
			part.Changes = append(part.Changes, d.Edit())
			if d.Action() == config.Change {
				part.Replaced = append(part.Replaced, d.Reversed().Edit())
			}
		}
		yield(part)
	}
}

// answerStream is where the answers to a change go.
type answerStream interface {
	Context() context.Context
	Send(*api.ApplyResponse) error
}

// stream carries out a change, audits it, and answers with its progress and then its outcome.
func (s service) stream(out answerStream, request changeRequest, c change) error {
	outcome, err := s.audited(out.Context(), request, c, func(p *api.Progress) error { return out.Send(&api.ApplyResponse{Progress: p}) })
	if err != nil {
		return err
	}
	listed := &api.Progress{Stage: "listing", Total: uint64(config.CountDifferences(outcome.Before, outcome.After))}
	for part := range differences(outcome) {
		listed.Done += uint64(len(part.GetChanges()))
		part.Progress, part.Revision = proto.CloneOf(listed), outcome.Revision
		if err := out.Send(part); err != nil {
			return err
		}
	}
	return out.Send(&api.ApplyResponse{Impact: outcome.Impact, Revision: outcome.Revision})
}

// audited carries out a change, sends its progress meanwhile, and audits it.
func (s service) audited(ctx context.Context, request changeRequest, c change, send func(*api.Progress) error) (networks.Outcome, error) {
	progress, stop := reportProgress(send)
	defer stop()
	outcome, err := c.make(ctx, request, progress)
	if !request.GetDryRun() {
		s.guard.recordCall(ctx, describeRequest(ctx, request), outcome.Revision, err)
	}
	return outcome, err
}

const progressPeriod = 200 * time.Millisecond

// reportProgress sends the latest progress now and then, so that a slow reader cannot hold up the change.
func reportProgress(send func(*api.Progress) error) (note func(stage string, done, total int), stop func()) {
	var mu sync.Mutex
	var latest api.Progress
	var sender sync.WaitGroup
	stopped := make(chan struct{})
	sender.Go(func() {
		for ticks := time.Tick(progressPeriod); ; {
			select {
			case <-stopped:
				return
			case <-ticks:
				mu.Lock()
				now := proto.CloneOf(&latest)
				mu.Unlock()
				_ = send(now) // a failure ends the call
			}
		}
	})
	note = func(stage string, done, total int) {
		mu.Lock()
		defer mu.Unlock()
		latest.Stage, latest.Done, latest.Total = stage, uint64(done), uint64(total)
	}
	return note, func() {
		close(stopped)
		sender.Wait()
	}
}

func (s service) Provision(ctx context.Context, request *api.ProvisionRequest) (*api.ProvisionResponse, error) {
	outcome, err := change(func(r networks.Request) (networks.Outcome, error) {
		return s.networks.Change(ctx, r, func(current config.Config) (config.Config, error) {
			next, faults := current.Edit(request.GetEdits())
			return next, refusal(faults)
		})
	}).make(ctx, request, nil)
	if err != nil {
		return nil, err
	}
	return &api.ProvisionResponse{Impact: outcome.Impact, Revision: outcome.Revision}, nil
}

// errCutShort refuses a stream that ends although its last request said that more would follow.
var errCutShort = rpcstatus.Error(codes.InvalidArgument, "the requests ended before their last")

// following returns a stream's next request.
func following[Request any](receive func() (*Request, error)) (*Request, error) {
	request, err := receive()
	if errors.Is(err, io.EOF) {
		return nil, errCutShort
	}
	return request, err
}

// applying returns the change that some requests ask for. receive may be nil if there is only one.
func (s service) applying(ctx context.Context, request *api.ApplyRequest, receive func() (*api.ApplyRequest, error)) change {
	return func(r networks.Request) (_ networks.Outcome, err error) {
		editor := config.Config{}.Editor()
		for {
			editor.ApplyAll(request.GetEdits())
			if receive == nil || !request.GetMore() || len(editor.Faults()) >= mostFaults {
				break
			} else if request, err = following(receive); err != nil {
				return networks.Outcome{}, err
			}
		}
		if faults := editor.Faults(); faults != nil {
			return networks.Outcome{}, refusal(faults)
		}
		return s.networks.Change(ctx, r, func(config.Config) (config.Config, error) { return editor.Config(), nil })
	}
}

func (s service) Apply(ctx context.Context, request *api.ApplyRequest) (*api.ApplyResponse, error) {
	return s.applying(ctx, request, nil).answer(ctx, request)
}

func (s service) StreamApply(stream api.Stp_StreamApplyServer) error {
	first, err := following(stream.Recv)
	if err != nil {
		return err
	}
	return s.stream(stream, first, s.applying(stream.Context(), first, stream.Recv))
}

func (s service) rollingBack(ctx context.Context, request *api.RollbackRequest) change {
	return func(r networks.Request) (networks.Outcome, error) {
		return s.networks.Rollback(ctx, r, request.GetRevision())
	}
}

func (s service) Rollback(ctx context.Context, request *api.RollbackRequest) (*api.ApplyResponse, error) {
	return s.rollingBack(ctx, request).answer(ctx, request)
}

func (s service) StreamRollback(request *api.RollbackRequest, stream api.Stp_StreamRollbackServer) error {
	return s.stream(stream, request, s.rollingBack(stream.Context(), request))
}

func (s service) Confirm(context.Context, *api.ConfirmRequest) (*api.ConfirmResponse, error) {
	revision, err := s.networks.Confirm()
	if err != nil {
		return nil, rpcError(err, codes.Internal)
	}
	return &api.ConfirmResponse{Revision: revision}, nil
}

func (s service) restoring(ctx context.Context, backup io.Reader) change {
	return func(r networks.Request) (networks.Outcome, error) { return s.networks.Restore(ctx, r, backup) }
}

func (s service) Restore(ctx context.Context, request *api.RestoreRequest) (*api.ApplyResponse, error) {
	return s.restoring(ctx, bytes.NewReader(request.GetData())).answer(ctx, request)
}

func (s service) StreamRestore(stream api.Stp_StreamRestoreServer) error {
	first, err := following(stream.Recv)
	if err != nil {
		return err
	}
	return s.stream(stream, first, s.restoring(stream.Context(), &upload{stream, first.GetData(), first.GetMore()}))
}

// upload reads the data of a stream's requests.
type upload struct {
	stream api.Stp_StreamRestoreServer
	unread []byte
	more   bool
}

func (u *upload) Read(into []byte) (int, error) {
	for len(u.unread) == 0 {
		if !u.more {
			return 0, io.EOF
		}
		request, err := following(u.stream.Recv)
		if err != nil {
			return 0, err
		}
		u.unread, u.more = request.GetData(), request.GetMore()
	}
	n := copy(into, u.unread)
	u.unread = u.unread[n:]
	return n, nil
}
