package store

// A store that is whole, but holds what cannot be run. Its backups may hold the same, and no
// daemon is running to export it, so the refusal comes with an export.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/stpd/stpd/internal/conf/mml"
)

func (s *Store) refuseContradiction(fault error) error {
	export := filepath.Join(filepath.Dir(s.path), fmt.Sprintf("revision-%d.mml", s.history.latest()))
	if err := s.exportTo(export); err != nil {
		return fmt.Errorf("%s contradicts itself (%w), and cannot be exported for mending (%w): mend that and start again, or put a backup in its place", s.path, fault, err)
	}
	return fmt.Errorf("%s contradicts itself (%w): in its export %s, delete the lines that name one of the two; then move the store away, and start with --config %[3]s",
		s.path, fault, export)
}

// exportTo leaves an existing file alone, as stpd may be restarted while the operator edits it.
func (s *Store) exportTo(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return nil
	}
	scratch, err := s.scratch()
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(scratch.Name()) }() // unless it has been renamed
	if err := errors.Join(mml.Export(scratch, s.config, func() {}), scratch.Sync(), scratch.Close()); err != nil {
		return err
	}
	return os.Rename(scratch.Name(), path)
}
