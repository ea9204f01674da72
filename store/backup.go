package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	bolt "go.etcd.io/bbolt"

	"github.com/stpd/stpd/internal/conf/config"
)

// maxBackup is many times the largest store.
const maxBackup = 8 << 30

// Backup returns a copy of the store's file, and its size. Reading that holds up no change.
func (s *Store) Backup() (io.ReadCloser, int64, error) {
	if info, err := os.Stat(s.path); err != nil || info.Size() <= sizes.backupInMemory {
		var copied bytes.Buffer
		err := s.copyTo(&copied)
		return io.NopCloser(&copied), int64(copied.Len()), err
	}
	copied, err := s.scratch()
	if err != nil {
		return nil, 0, fmt.Errorf("cannot write a copy to send: %w", err)
	}
	err = errors.Join(os.Remove(copied.Name()), s.copyTo(copied))
	size, _ := copied.Seek(0, io.SeekCurrent)
	if _, rewinding := copied.Seek(0, io.SeekStart); err != nil || rewinding != nil {
		return nil, 0, fmt.Errorf("cannot write a copy to send: %w", errors.Join(err, rewinding, copied.Close()))
	}
	return copied, size, nil
}

// copyTo writes the file as it is now. It reads bbolt's own, whatever has become of its name.
func (s *Store) copyTo(out io.Writer) error {
	return s.db.View(func(tx *bolt.Tx) error {
		_, err := tx.WriteTo(out)
		return err
	})
}

// ErrBadBackup is matched by the refusal of a backup's content.
var ErrBadBackup = errors.New("it is not a backup that this stpd can restore")

// ReadBackup checks all of a backup, and returns its configuration.
func (s *Store) ReadBackup(backup io.Reader) (config.Config, error) {
	copied, err := s.scratch() // bbolt reads only files
	if err != nil {
		return nil, fmt.Errorf("cannot write a copy to check: %w", err)
	}
	defer func() { _, _ = copied.Close(), os.Remove(copied.Name()) }() // or else the next start does
	size, err := io.Copy(copied, io.LimitReader(backup, maxBackup+1))
	if errors.As(err, new(*os.PathError)) {
		return nil, fmt.Errorf("cannot write a copy to check: %w", err)
	} else if err != nil {
		return nil, err
	} else if size > maxBackup {
		return nil, fmt.Errorf("%w (it is larger than the limit of %d GiB)", ErrBadBackup, maxBackup>>30)
	}
	c, err := inspect(copied)
	if errors.Is(err, errForeign) {
		return nil, ErrBadBackup
	} else if err != nil {
		return nil, fmt.Errorf("%w (%w)", ErrBadBackup, err)
	}
	return c.config, nil
}
