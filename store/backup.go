package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"

	"github.com/stpd/stpd/internal/conf/config"
)

// Backup returns a copy of the store's file.
func (s *Store) Backup() ([]byte, error) {
	var file bytes.Buffer
	err := s.db.View(func(tx *bolt.Tx) error {
		_, err := tx.WriteTo(&file)
		return err
	})
	return file.Bytes(), err
}

// ErrBadBackup is matched by the refusal of a backup's content.
var ErrBadBackup = errors.New("it is not a backup that this stpd can restore")

// ReadBackup checks all of a backup, and returns its configuration.
func (s *Store) ReadBackup(data []byte) (config.Config, error) {
	// bbolt reads only files.
	path := filepath.Join(s.directory.Name(), FileName+".restore")
	defer func() { _ = os.Remove(path) }() // the next restore would overwrite it
	if err := os.WriteFile(path, data, 0o600); err != nil {
		return nil, fmt.Errorf("cannot write a copy to check: %w", err)
	}
	c, err := inspect(path, data)
	if errors.Is(err, errForeign) {
		return nil, ErrBadBackup
	} else if err != nil {
		return nil, fmt.Errorf("%w (%w)", ErrBadBackup, err)
	}
	return c.config, nil
}
