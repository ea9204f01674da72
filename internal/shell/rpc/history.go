package rpc

// The calls that read revisions, backups and the audit log, and the one that rebuilds the store.

import (
	"bufio"
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/networks"
)

func (s service) ListRevisions(context.Context, *api.ListRevisionsRequest) (*api.ListRevisionsResponse, error) {
	revisions, err := s.networks.Revisions()
	return &api.ListRevisionsResponse{Revisions: revisions}, rpcError(err, codes.Internal)
}

// revision passes on a revision in parts, of which the first says what it is about.
func (s service) revision(request *api.GetRevisionRequest, send func(*api.GetRevisionResponse) error) error {
	revision, outcome, err := s.networks.Revision(request.GetNumber())
	if err != nil {
		return rpcError(err, codes.Internal)
	}
	for part := range differences(outcome) {
		if err := send(&api.GetRevisionResponse{Revision: revision, Changes: part.GetChanges(), Replaced: part.GetReplaced()}); err != nil {
			return err
		}
		revision = nil
	}
	return nil
}

func (s service) GetRevision(_ context.Context, request *api.GetRevisionRequest) (*api.GetRevisionResponse, error) {
	response := &api.GetRevisionResponse{}
	return response, s.revision(request, func(part *api.GetRevisionResponse) error {
		proto.Merge(response, part)
		return nil
	})
}

func (s service) StreamRevision(request *api.GetRevisionRequest, stream api.Stp_StreamRevisionServer) error {
	return s.revision(request, stream.Send)
}

func (s service) Backup(_ *api.BackupRequest, stream api.Stp_BackupServer) error {
	progress := &api.Progress{Stage: "copying"}
	pieces := bufio.NewWriterSize(writerFunc(func(piece []byte) error {
		progress.Done = min(progress.GetDone()+uint64(len(piece)), progress.GetTotal())
		return stream.Send(&api.BackupResponse{Data: piece, Progress: progress})
	}), 1<<20)
	err := s.networks.Backup(pieces, func(size int64) {
		progress.Total = uint64(size)
		s.guard.began(stream.Context(), "backup")
	})
	if err == nil {
		err = pieces.Flush()
	}
	return rpcError(err, codes.Internal)
}

func (s service) RebuildStore(ctx context.Context, request *api.RebuildStoreRequest) (*api.RebuildStoreResponse, error) {
	rebuilt, err := s.networks.RebuildStore(networks.Request{Who: access.CallerOf(ctx).Name, What: describeRequest(ctx, request)})
	if err != nil {
		return nil, rpcError(err, codes.Internal)
	}
	return &api.RebuildStoreResponse{Revision: rebuilt.Revision, Revisions: uint32(rebuilt.Revisions), Kept: rebuilt.Kept}, nil
}

func (s service) ListAudit(_ context.Context, request *api.ListAuditRequest) (*api.ListAuditResponse, error) {
	if err := mml.Settle("rtrv-audit", request, nil); err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	records, err := s.guard.records.Latest(int(request.GetCount()))
	return &api.ListAuditResponse{Records: records}, rpcError(err, codes.Internal)
}
