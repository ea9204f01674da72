package store

// Saving a change. bbolt keeps all of a transaction in memory, so a large change is made to a copy
// of the file, in many transactions, and the copy then takes the file's place.

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
)

// sizes are variable only so that tests can reach the large cases.
var sizes = struct {
	// perTransaction is how many objects one transaction takes.
	perTransaction int
	// An undo of up to wholeUndo octets, which covers all that format 1 could hold, is one record.
	// A longer one is in parts of undoPart, as bbolt rewrites a record whenever it does its neighbours.
	wholeUndo, undoPart int
	// A backup of up to backupInMemory octets needs no room on the disk, which may be full.
	backupInMemory int64
}{perTransaction: 20_000, wholeUndo: 16 << 20, undoPart: 64 << 10, backupInMemory: 32 << 20}

// Save replaces what is stored, and calls wrote after each object that differs. If any does, it
// numbers the revision, and returns once that is durable. After an error, the store is as it was.
func (s *Store) Save(next config.Config, revision *api.Revision, wrote func()) error {
	changes, undoOctets := 0, 0
	for d := range config.Diff(s.config, next) {
		changes, undoOctets = changes+1, undoOctets+len(d.Reversed().Encoded(config.Change))
	}
	if changes == 0 {
		s.config = next
		return nil
	}
	if now, _ := os.Stat(s.path); !os.SameFile(now, s.file) {
		return fmt.Errorf("%s has been moved or replaced, so the next start would not see this change: put it back, or restart stpd", s.path)
	}
	revision.Number, revision.Changes = s.history.latest()+1, uint32(changes)
	change := &saving{history: s.history.with(revision), inParts: undoOctets > sizes.wholeUndo}
	write := func(db *bolt.DB) error { return change.write(db, config.DiffAsStored(s.config, next), wrote) }
	var err error
	if changes <= sizes.perTransaction {
		err = write(s.db)
	} else {
		err = s.replaceFile(write)
	}
	if err != nil {
		return fmt.Errorf("cannot write to the store: %w", err)
	}
	s.content = content{next, change.history}
	return nil
}

// saving is a change that is being written.
type saving struct {
	history history
	// batch is what the next transaction is to take.
	batch []config.Difference
	// undo is what has yet to be stored of the undo, and parts counts what has been.
	undo    []byte
	parts   int
	inParts bool
}

// write takes one transaction for each full batch, and one for the rest.
func (c *saving) write(db *bolt.DB, changes iter.Seq[config.Difference], wrote func()) error {
	for d := range changes {
		if len(c.batch) == sizes.perTransaction {
			if err := db.Update(func(tx *bolt.Tx) error { return c.writeBatch(tx, false) }); err != nil {
				return err
			}
		}
		c.batch = append(c.batch, d)
		wrote()
	}
	return commit(db, func(tx *bolt.Tx) error { return c.writeBatch(tx, true) })
}

// writeBatch relies on the batch's being nearly in the order of its keys. Until it commits, bbolt
// keeps new records in one sorted slice, where any other order would cost the square of their number.
func (c *saving) writeBatch(tx *bolt.Tx, last bool) error {
	records, revisions := configTable.writer(tx), historyTable.writer(tx)
	if records.err == nil && len(c.batch) == sizes.perTransaction {
		records.records.FillPercent = 0.9 // they come in order, so pages need little room to spare
	}
	var format schema.Format
	for _, d := range c.batch {
		var record []byte
		if d.Action() != config.Delete {
			record = d.Encoded(config.Enter)
		}
		records.put(d.StoreKey(), record)
		format = max(format, d.Format())

		const editsField = 1
		back := d.Reversed()
		c.undo = protowire.AppendBytes(protowire.AppendTag(c.undo, editsField, protowire.BytesType), back.Encoded(back.Action()))
		if c.inParts && len(c.undo) >= sizes.undoPart {
			c.writeUndo(revisions)
			format = max(format, undoInParts)
		}
	}
	c.batch = c.batch[:0]
	if last {
		c.writeUndo(revisions)
		c.history = c.history.finish(revisions)
	}
	return errors.Join(raiseFormat(tx, format), records.close(), revisions.close())
}

func (c *saving) writeUndo(w *writer) {
	if c.undo == nil {
		return
	}
	key := undoKey(c.history.latest())
	if c.parts > 0 {
		key = fmt.Appendf(key, "/%06d", c.parts)
	}
	w.put(key, c.undo)
	c.history.noteUndo(key, c.undo)
	c.undo, c.parts = nil, c.parts+1
}

// replaceFile makes a change to a copy of the file, which then takes its place.
func (s *Store) replaceFile(change func(*bolt.DB) error) error {
	path, err := filepath.EvalSymlinks(s.path)
	if err != nil {
		return err
	}
	copied, err := os.CreateTemp(filepath.Dir(path), scratchNames)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(copied.Name()) }() // unless it has been renamed
	info, err := copied.Stat()
	if err = errors.Join(err, s.copyTo(copied), copied.Close()); err != nil {
		return err
	}
	db, err := bolt.Open(copied.Name(), 0o600, &bolt.Options{Timeout: lockWait, NoSync: true})
	if err != nil {
		return err
	}
	if err = errors.Join(change(db), db.Sync()); err == nil {
		err = os.Rename(copied.Name(), path)
	}
	if err == nil {
		// If this fails, the change may or may not last, and Save refuses any other until a restart.
		err = syncDirectory(filepath.Dir(path))
	}
	if err != nil {
		return errors.Join(err, db.Close())
	}
	_ = s.db.Close() // its file is gone
	s.db, s.file, db.NoSync = db, info, false
	return nil
}

func syncDirectory(path string) error {
	directory, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(directory.Sync(), directory.Close())
}
