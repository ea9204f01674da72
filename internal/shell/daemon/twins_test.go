package daemon_test

// The calls that stream a configuration, against their twins that take one message.

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
)

// withRoutes is a configuration of several messages.
func withRoutes(first, count, cost int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, "ent-rte:dpc=%d:lsn=b:rc=%d\n", first+i, cost)
	}
	return provisioned + text.String()
}

// merged joins a stream's responses, without their progress.
func merged[Response any](t *testing.T, stream interface{ Recv() (*Response, error) }, leastParts int) proto.Message {
	t.Helper()
	whole := any(new(Response)).(proto.Message).ProtoReflect()
	for parts := 0; ; parts++ {
		part, err := stream.Recv()
		if errors.Is(err, io.EOF) && parts >= leastParts {
			if progress := whole.Descriptor().Fields().ByName("progress"); progress != nil {
				whole.Clear(progress)
			}
			return whole.Interface()
		}
		must(t, err)
		proto.Merge(whole.Interface(), any(part).(proto.Message))
	}
}

func sure[T any](t *testing.T) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		must(t, err)
		return value
	}
}

func requireSame(t *testing.T, what string, streamed, whole proto.Message) {
	t.Helper()
	if !proto.Equal(streamed, whole) || proto.Size(whole) < 10_000 {
		t.Errorf("%s: the stream gave %d octets, and its twin %d", what, proto.Size(streamed), proto.Size(whole))
	}
}

type applyStream = grpc.BidiStreamingClient[api.ApplyRequest, api.ApplyResponse]

// sendEdits sends them in parts, and says of the last whether more will follow.
func (f *fixture) sendEdits(t *testing.T, edits []*api.Edit, more bool) applyStream {
	stream, parts := sure[applyStream](t)(f.StreamApply(t.Context())), slices.Collect(slices.Chunk(edits, 100))
	for i, part := range parts {
		must(t, stream.Send(&api.ApplyRequest{Edits: part, More: more || i < len(parts)-1}))
	}
	must(t, stream.CloseSend())
	return stream
}

func TestStreamsEqualTheirTwins(t *testing.T) {
	ctx, next := t.Context(), editsOf(t, withRoutes(400, 700, 20))
	a, b := launch(t, withRoutes(100, 700, 10)), launch(t, withRoutes(100, 700, 10))
	type answers = grpc.ServerStreamingClient[api.ApplyResponse]
	whole := sure[*api.ApplyResponse](t)
	requireSame(t, "apply", merged(t, a.sendEdits(t, next, false), 3), whole(b.Apply(ctx, &api.ApplyRequest{Edits: next})))

	listing := sure[grpc.ServerStreamingClient[api.GetConfigResponse]](t)(a.StreamConfig(ctx, &api.GetConfigRequest{}))
	requireSame(t, "the listing", merged(t, listing, 3), &api.GetConfigResponse{Config: b.config(t)})

	second := &api.GetRevisionRequest{Number: 2}
	revision := sure[grpc.ServerStreamingClient[api.GetRevisionResponse]](t)(a.StreamRevision(ctx, second))
	requireSame(t, "the revision", merged(t, revision, 3), sure[*api.GetRevisionResponse](t)(a.GetRevision(ctx, second)))

	backup := merged(t, sure[grpc.ServerStreamingClient[api.BackupResponse]](t)(a.Backup(ctx, &api.BackupRequest{})), 1).(*api.BackupResponse).GetData()
	first := &api.RollbackRequest{Revision: 1}
	requireSame(t, "rollback", merged(t, sure[answers](t)(a.StreamRollback(ctx, first)), 3), whole(b.Rollback(ctx, first)))

	restore := sure[grpc.BidiStreamingClient[api.RestoreRequest, api.ApplyResponse]](t)(a.StreamRestore(ctx))
	for part := range slices.Chunk(backup, 5000) {
		must(t, restore.Send(&api.RestoreRequest{Data: part, More: true}))
	}
	must(t, restore.Send(&api.RestoreRequest{}))
	requireSame(t, "restore", merged(t, restore, 3), whole(b.Restore(ctx, &api.RestoreRequest{Data: backup})))
	requireSame(t, "the result", a.config(t), b.config(t))
}

func TestAStreamThatIsCutShortChangesNothing(t *testing.T) {
	f := launch(t, withRoutes(100, 700, 10))
	before, stream := f.config(t), f.sendEdits(t, editsOf(t, withRoutes(400, 700, 20)), true)
	var err error
	for err == nil {
		_, err = stream.Recv()
	}
	if status.Code(err) != codes.InvalidArgument {
		t.Errorf("got %v, want a refusal", err)
	}
	requireSame(t, "the configuration", f.config(t), before)
}

func TestASlowListingIsOfOneRevisionAndHoldsUpNoChange(t *testing.T) {
	f := launch(t, withRoutes(100, 15_000, 10))
	before := f.config(t)
	listing := sure[grpc.ServerStreamingClient[api.GetConfigResponse]](t)(f.StreamConfig(t.Context(), &api.GetConfigRequest{}))
	whole := sure[*api.GetConfigResponse](t)(listing.Recv()).GetConfig()
	f.provision(t, "dlt-rte:dpc=15000:lsn=b\nent-rte:dpc=16000:lsn=b")
	proto.Merge(whole, merged(t, listing, 1).(*api.GetConfigResponse).GetConfig())
	requireSame(t, "the listing", whole, before)
}
