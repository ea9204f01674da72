package daemon

// The gRPC calls about revisions, backups and the audit log.

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// withStore reads the store between changes.
func (d *Daemon) withStore(read func() error) error {
	d.editing.Lock()
	defer d.editing.Unlock()
	if d.stopping.Load() {
		return rpcError(errStopping, codes.Unavailable)
	}
	return rpcError(read(), codes.Internal)
}

func (s service) ListRevisions(context.Context, *api.ListRevisionsRequest) (*api.ListRevisionsResponse, error) {
	response := &api.ListRevisionsResponse{}
	return response, s.daemon.withStore(func() error {
		response.Revisions = s.daemon.store.Revisions()
		return nil
	})
}

func (s service) GetRevision(_ context.Context, request *api.GetRevisionRequest) (*api.GetRevisionResponse, error) {
	response := &api.GetRevisionResponse{}
	return response, s.daemon.withStore(func() error {
		revision, before, after, err := s.daemon.store.Revision(request.GetNumber())
		response.Revision, response.Changes = revision, config.Diff(before, after)
		response.Replaced = before.Replaced(response.GetChanges())
		return err
	})
}

func (s service) Rollback(ctx context.Context, request *api.RollbackRequest) (*api.ApplyResponse, error) {
	return s.daemon.change(ctx, request, true, func(config.Config) (config.Config, error) {
		_, _, then, err := s.daemon.store.Revision(request.GetRevision())
		return then, err
	})
}

func (s service) Backup(_ *api.BackupRequest, stream api.Stp_BackupServer) error {
	var file []byte
	if err := s.daemon.withStore(func() (err error) {
		file, err = s.daemon.store.Backup()
		return err
	}); err != nil {
		return err
	}
	s.daemon.guard.began(stream.Context(), "backup")
	for piece := range slices.Chunk(file, 1<<20) {
		if err := stream.Send(&api.BackupResponse{Data: piece}); err != nil {
			return err
		}
	}
	return nil
}

func (s service) Restore(ctx context.Context, request *api.RestoreRequest) (*api.ApplyResponse, error) {
	return s.daemon.change(ctx, request, request.GetAllowEmpty(), func(config.Config) (config.Config, error) {
		return s.daemon.store.ReadBackup(request.GetData())
	})
}

func (s service) ListAudit(_ context.Context, request *api.ListAuditRequest) (*api.ListAuditResponse, error) {
	const usual, most = 50, 10_000
	if request.GetCount() > most {
		return nil, rpcError(errors.New("count is out of range: use 1 to 10000"), codes.InvalidArgument)
	}
	records, err := s.daemon.guard.log.Latest(int(cmp.Or(request.GetCount(), usual)))
	return &api.ListAuditResponse{Records: records}, rpcError(err, codes.Internal)
}
