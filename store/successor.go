package store

// Putting another file in the store's place. At every moment, the name is that of a whole file.

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"
)

// successor is a file that is whole and on the disk, under a scratch name.
type successor struct {
	*file
	name, place string
}

// place is where a successor belongs. A symbolic link is followed only to the store's own file,
// as any other may be another daemon's.
func (s *Store) place() string {
	if target, err := filepath.EvalSymlinks(s.path); err == nil && s.checkPlace() == nil {
		return target
	}
	return s.path
}

// prepare makes a successor of what begin writes, which may be nothing, and what change then does to it.
func (s *Store) prepare(begin func(io.Writer) error, change func(*bolt.DB) error) (*successor, error) {
	next := &successor{place: s.place()}
	scratch, err := os.CreateTemp(filepath.Dir(next.place), scratchNames)
	if err != nil {
		return nil, err
	}
	next.name = scratch.Name()
	if err = errors.Join(begin(scratch), scratch.Close()); err == nil {
		next.file, err = openFile(next.name)
	}
	if err != nil {
		return nil, errors.Join(err, os.Remove(next.name))
	}
	next.db.NoSync = true
	if err = next.guard(func() error { return change(next.db) }); err == nil {
		err = errors.Join(disk.sync(next.handle), next.follow())
	}
	if err != nil {
		next.discard()
		return nil, err
	}
	next.db.NoSync = false
	return next, nil
}

func (n *successor) discard() { _, _ = n.close(), os.Remove(n.name) } // or else the next start does

// install gives the successor its place, and returns the scratch name that the former file now has.
// That is empty if there was none, or if the file system can neither exchange nor link.
func (n *successor) install() (former string, err error) {
	if exchange(n.name, n.place) == nil {
		return n.name, nil
	}
	if os.Link(n.place, n.name+"-former") == nil {
		former = n.name + "-former"
	}
	if err := os.Rename(n.name, n.place); err != nil {
		_ = os.Remove(former) // or else the next start does
		return "", err
	}
	return former, nil
}

// adopt makes a successor that has been installed the store's file.
func (s *Store) adopt(next *successor) {
	_ = s.close() // nothing more is asked of it
	s.file, s.misplaced = next.file, nil
	_ = s.checkAll() // renaming has touched it, which the next change would have to look into
}

// syncDirectory makes a file's name durable.
func syncDirectory(path string) error {
	directory, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(disk.sync(directory), directory.Close())
}
