package store

// Damage while the store is open: finding it, and saying so.

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

var (
	// ErrDamaged is matched by the refusal of whatever needs a sound file. Rebuild mends the store.
	ErrDamaged = errors.New("the store is damaged")
	// ErrUndecided is matched by the failure of a Save that could not be taken back for certain.
	ErrUndecided = errors.New("the change is not in effect, but a restart might find it in the store")
)

const remedy = "write a fresh store from the running configuration with rbld-store, before stpd is restarted"

// Check looks for damage, which Damage then returns. It finds at once whatever was done through the
// file system. Of what a disk does silently it searches a part, so it is cheap, and is to be called often.
func (s *Store) Check() { _ = s.examine(sizes.checkedPerPatrol) }

// Damage returns what has been found wrong with the store, or nil. It lasts until Rebuild, except
// that a file which has been moved can be put back.
func (s *Store) Damage() error {
	if cause := cmp.Or(s.harm, s.misplaced); cause != nil {
		return fmt.Errorf("%s: %w", s.path, cause)
	}
	return nil
}

func (s *Store) refusal() error { return fmt.Errorf("%w (%w): %s", ErrDamaged, s.Damage(), remedy) }

// examine checks the file's place and so many of its octets, and returns Damage.
func (s *Store) examine(octets int64) error {
	s.misplaced = s.checkPlace()
	_ = s.check(octets) // which keeps its finding
	return s.Damage()
}

// checkPlace makes sure that the next start would open this file.
func (s *Store) checkPlace() error {
	switch now, err := os.Stat(s.path); {
	case errors.Is(err, fs.ErrNotExist):
		return errors.New("it has been moved or deleted")
	case err != nil:
		return err
	case !os.SameFile(now, s.identity):
		return errors.New("it has been moved or replaced")
	case errors.Is(unix.Faccessat(unix.AT_FDCWD, s.path, unix.R_OK|unix.W_OK, unix.AT_EACCESS), unix.EACCES):
		return errors.New("stpd is no longer permitted to open it")
	default:
		return nil
	}
}
