package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"github.com/stpd/stpd/api"
)

// backup gives the file its name only once it is whole, so that a failure
// spoils no earlier backup.
func (s *session) backup(ctx context.Context, path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s exists and is not a plain file", path)
	} else if err == nil && isLocked(path) {
		return fmt.Errorf("%s is the store of a running stpd: choose another file", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	m := s.meter()
	err = receive(ctx, s, api.StpClient.Backup, &api.BackupRequest{}, func(piece *api.BackupResponse) error {
		m.show(piece.GetProgress())
		_, err := file.Write(piece.GetData())
		return err
	})
	m.clear()
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return s.line("%s", either(s.json, "{}", "ok"))
}

func isLocked(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // it was not even read
	return errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}

func (s *session) restore(ctx context.Context, path string, o changeOptions) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	m := s.meter()
	backup := m.reading(file, "sending")
	return s.change(ctx, path, o, m, uploading(api.StpClient.StreamRestore, func(send func(*api.RestoreRequest) error) error {
		request := &api.RestoreRequest{DryRun: o.dryRun, AllowEmpty: o.allowEmpty, Force: o.force, IfRevision: o.ifRevision, Comment: cmp.Or(s.comment, nameOf(path))}
		for ; ; request = (&api.RestoreRequest{}) {
			data, err := io.ReadAll(io.LimitReader(backup, perRequest))
			if err != nil {
				return err
			}
			request.Data, request.More = data, len(data) == perRequest
			if err := send(request); err != nil || !request.GetMore() {
				return err
			}
		}
	}))
}

func (s *session) rebuildStore(ctx context.Context, request *api.RebuildStoreRequest) error {
	r, err := begin(ctx, s, api.StpClient.RebuildStore, request)
	if err != nil {
		return err
	}
	return s.print(r, func() error {
		return s.line("the store is sound, at revision %d; revisions kept: %d%s", r.GetRevision(), r.GetRevisions(), either(r.GetKept() != "", "; the old file is "+r.GetKept(), ""))
	})
}
