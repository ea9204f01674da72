package networks

// Revisions.

import (
	"context"
	"fmt"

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
	r.AllowEmpty, r.returnsTo = true, &number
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
