// Package store keeps the daemon's configuration and its revisions in a bbolt
// file. It never holds live state.
//
// The package is a part of the daemon, and can be constructed only from within
// this module. Programs use package node.
package store

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/stpd/stpd/internal/conf/config"
)

// FileName is the store's name in the data directory.
const FileName = "stpd.db"

// Store is an open store. It is not safe for concurrent use, but for ReadBackup.
type Store struct {
	// directory is held open for its lock.
	directory *os.File
	// file should be at path.
	*file
	path string
	// misplaced is why, at the last check, the next start would not have found the file.
	misplaced error
	content
}

// Open locks a data directory and reads the store in it, creating either if it
// is missing. A file that it refuses is left as it was.
func Open(dir config.Directory) (*Store, error) {
	directory, err := lock(string(dir))
	if err != nil {
		return nil, err
	}
	s := &Store{directory: directory, path: filepath.Join(string(dir), FileName)}
	s.removeLeftovers()
	if err := s.open(s.path); err != nil {
		return nil, errors.Join(err, directory.Close())
	}
	return s, nil
}

func lock(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot create the data directory: %w", err)
	}
	directory, err := os.Open(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot open the data directory: %w", err)
	}
	err = syscall.Flock(int(directory.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		err = fmt.Errorf("another stpd is using %s: stop it, or give this one its own --data", dir)
	}
	if err != nil {
		return nil, errors.Join(err, directory.Close())
	}
	return directory, nil
}

// scratch makes a file in the data directory, which the caller must remove or rename.
func (s *Store) scratch() (*os.File, error) { return os.CreateTemp(filepath.Dir(s.path), scratchNames) }

const scratchNames = FileName + ".scratch-*"

// removeLeftovers removes the scratch files of a daemon that was killed.
func (s *Store) removeLeftovers() {
	entries, _ := os.ReadDir(s.directory.Name()) // they do no harm but take room
	for _, entry := range entries {
		if is, _ := filepath.Match(scratchNames, entry.Name()); is {
			_ = os.Remove(filepath.Join(s.directory.Name(), entry.Name()))
		}
	}
}

// lockWait is for a tool that has the file open; stpd itself locks the directory.
const lockWait = time.Second

func (s *Store) open(path string) error {
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = s.create(path)
	}
	if err != nil {
		return fmt.Errorf("cannot create the store: %w", err)
	}
	if s.content, err = read(path); err != nil {
		return err
	}
	if err := s.config.CheckEnds(); err != nil {
		return s.refuseContradiction(err)
	}
	if s.file, err = openFile(path); err != nil {
		return fmt.Errorf("cannot open %s: %w", path, err)
	}
	if err := s.follow(); err != nil {
		return errors.Join(fmt.Errorf("cannot read %s: %w", path, err), s.close())
	}
	return nil
}

// create gives the file its name only once it is whole, so that a crash cannot
// leave what looks like a damaged store.
func (s *Store) create(path string) error {
	unfinished := path + ".new"
	if err := os.Remove(unfinished); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	db, err := bolt.Open(unfinished, 0o600, nil)
	if err != nil {
		return err
	}
	if err := errors.Join(commit(db, initialise), db.Close()); err != nil {
		return err
	}
	if err := os.Rename(unfinished, path); err != nil {
		return err
	}
	return s.directory.Sync()
}

// read checks the whole file without writing to it.
func read(path string) (content, error) {
	file, err := os.Open(path)
	if err != nil {
		return content{}, fmt.Errorf("cannot open the store: %w", err)
	}
	defer func() { _ = file.Close() }() // it was only read
	switch c, err := inspect(file); {
	case err == nil:
		return c, nil
	case errors.Is(err, bolterrors.ErrTimeout):
		return c, fmt.Errorf("another program has %s open: close it", path)
	case errors.As(err, new(newerFormat)) || errors.Is(err, errForeign):
		return c, fmt.Errorf("%s %w", path, err)
	default:
		return c, fmt.Errorf("%s is damaged (%w): put a backup in its place, or move it away and start with --config", path, err)
	}
}

// inspect checks and reads a file, which it maps, as that may be larger than is worth keeping in memory.
func inspect(file *os.File) (c content, err error) {
	info, err := file.Stat()
	if err != nil {
		return c, err
	} else if info.Size() == 0 {
		return c, errors.New("it is empty")
	}
	data, err := syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return c, err
	}
	defer func() { _ = syscall.Munmap(data) }() // which fails only for what was not mapped
	db, err := bolt.Open(file.Name(), 0, &bolt.Options{ReadOnly: true, Timeout: lockWait})
	if err != nil {
		return c, err
	}
	err = db.View(func(tx *bolt.Tx) (err error) {
		c, err = verify(tx, data)
		return err
	})
	return c, errors.Join(err, db.Close())
}

// verify loads the configuration, given also the file's content.
func verify(tx *bolt.Tx, data []byte) (content, error) {
	if tx.Size() > int64(len(data)) {
		return content{}, errCutShort
	}
	file := newPages(data[:tx.Size()], tx.DB().Info().PageSize, tx.ID())
	if err := file.checkTree(); err != nil {
		return content{}, err
	}
	c, err := load(tx)
	if err = cmp.Or(err, file.checkFreeList()); err != nil {
		return content{}, err
	}
	for fault := range tx.Check() {
		err = cmp.Or(err, fault)
	}
	return c, err
}

// Config returns what is stored.
func (s *Store) Config() config.Config { return s.config }

// commit runs a transaction and then an empty one. If one of its two header
// pages is damaged, bbolt silently uses the other; this puts the change in both.
func commit(db *bolt.DB, change func(*bolt.Tx) error) error {
	if err := db.Update(change); err != nil {
		return err
	}
	_ = db.Update(nothing) // the change is durable already
	return nil
}

func nothing(*bolt.Tx) error { return nil }

// Close closes the store and unlocks its directory.
func (s *Store) Close() error { return errors.Join(s.close(), s.directory.Close()) }
