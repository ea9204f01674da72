package networks

// Revisions and backups.

import (
	"context"
	"fmt"
	"io"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// Revisions returns those that are kept, the oldest first.
func (s *Set) Revisions() (all []*api.Revision, err error) {
	err = s.betweenChanges(func() error {
		all = s.store.Revisions()
		return nil
	})
	return all, err
}

// Revision returns a revision, with the configurations before and after it.
func (s *Set) Revision(number uint64) (revision *api.Revision, o Outcome, err error) {
	err = s.betweenChanges(func() (err error) {
		defer s.noteDamage()
		revision, o.Before, o.After, err = s.store.Revision(number)
		return err
	})
	return revision, o, err
}

// Rollback makes an earlier revision's configuration a new revision.
func (s *Set) Rollback(ctx context.Context, r Request, number uint64) (Outcome, error) {
	r.AllowEmpty = true
	return s.Change(ctx, r, func(config.Config) (config.Config, error) {
		r.stage("reading the revision", 0)
		defer s.noteDamage()
		earlier, err := s.store.ConfigAt(number)
		if err != nil {
			return nil, err
		} else if err := earlier.CheckEnds(); err != nil { // the next start would refuse it
			return nil, fmt.Errorf("revision %d cannot be used: %w", number, err)
		}
		return earlier, nil
	})
}

// Backup returns a copy of the store, and its size.
func (s *Set) Backup() (backup io.ReadCloser, size int64, err error) {
	err = s.betweenChanges(func() (err error) {
		defer s.noteDamage()
		backup, size, err = s.store.Backup()
		return err
	})
	return backup, size, err
}

// Restore makes a backup's configuration a new revision. Reading the backup holds up no other change.
func (s *Set) Restore(ctx context.Context, r Request, backup io.Reader) (Outcome, error) {
	r.stage("reading the backup", 0)
	next, err := s.store.ReadBackup(backup)
	if err != nil {
		return Outcome{}, err
	}
	return s.Change(ctx, r, func(config.Config) (config.Config, error) { return next, nil })
}
