package store

import (
	"bytes"
	"cmp"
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
// A file that has only lost its name is still copied.
func (s *Store) Backup() (io.ReadCloser, int64, error) {
	if s.check(sizes.checkedPerUse) != nil {
		return nil, 0, s.refusal()
	}
	backup, size, err := s.backup()
	if s.harm != nil {
		return nil, 0, s.refusal()
	}
	return backup, size, err
}

func (s *Store) backup() (io.ReadCloser, int64, error) {
	if s.ledger.octets() <= sizes.backupInMemory {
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

// copyTo writes the file as it is now, and fails if that is not sound. It reads bbolt's own,
// whatever has become of its name.
func (s *Store) copyTo(out io.Writer) error {
	err := s.view(func(tx *bolt.Tx) error {
		_, err := tx.WriteTo(out)
		return err
	})
	return cmp.Or(s.checkAll(), err)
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
	} else if err := c.config.CheckEnds(); err != nil {
		return nil, fmt.Errorf("%w (%s)", ErrBadBackup, err.Error()) // the error is of one kind only
	}
	return c.config, nil
}
