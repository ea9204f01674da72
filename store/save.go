package store

// Saving a change. bbolt keeps all of a transaction in memory, so a large change is made to a copy
// of the file, in many transactions, and the copy then takes the file's place.

import (
	"errors"
	"fmt"
	"iter"
	"os"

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
	// So many octets are searched for silent damage at each use of the file, and at each Check.
	checkedPerUse, checkedPerPatrol int64
}{perTransaction: 20_000, wholeUndo: 16 << 20, undoPart: 64 << 10, backupInMemory: 32 << 20, checkedPerUse: 1 << 20, checkedPerPatrol: 8 << 20}

// Save replaces what is stored, and calls wrote after each object that differs. If any does, it
// numbers the revision, and returns once that is durable. After an error, Config is as it was. So is
// the file, unless the error is ErrUndecided, which always leaves the store damaged.
func (s *Store) Save(next config.Config, revision *api.Revision, wrote func()) error {
	changes, undoOctets := 0, 0
	for d := range config.Diff(s.config, next) {
		changes, undoOctets = changes+1, undoOctets+len(d.Reversed().Encoded(config.Change))
	}
	if changes == 0 {
		s.config = next
		return nil
	}
	if s.examine(sizes.checkedPerUse) != nil {
		return s.refusal()
	}
	revision.Number, revision.Changes = s.history.latest()+1, uint32(changes)
	change := &saving{history: s.history.with(revision), format: s.format, inParts: undoOctets > sizes.wholeUndo}
	write := s.saveInPlace
	if changes > sizes.perTransaction {
		write = s.saveToCopy
	}
	switch undecided, err := write(change, config.DiffAsStored(s.config, next), wrote); {
	case undecided:
		return fmt.Errorf("%w: %w: %s", ErrUndecided, s.Damage(), remedy)
	case err != nil && s.Damage() != nil:
		return s.refusal()
	case err != nil:
		return fmt.Errorf("cannot write to the store: %w", err)
	}
	s.content = content{next, change.history, change.format}
	return nil
}

// saveInPlace takes one transaction. If it fails, undecided says whether the file may yet hold the change.
func (s *Store) saveInPlace(c *saving, changes iter.Seq[config.Difference], wrote func()) (undecided bool, err error) {
	for d := range changes {
		c.batch = append(c.batch, d)
		wrote()
	}
	if s.examine(0) != nil { // the commit would hide the trace of another's write
		return false, s.Damage()
	}
	if undecided, err = s.commit(func(tx *bolt.Tx) error {
		err := c.writeBatch(tx, true)
		s.ledger.dropping = c.dropped
		return err
	}); err != nil {
		return undecided, err
	}
	// The file may have been harmed or moved meanwhile. If it is put back, it has a change that is not running.
	if !errors.Is(s.harm, errUnconfirmed) && s.examine(sizes.checkedPerUse) != nil {
		return true, s.condemn(s.misplaced)
	}
	return false, nil
}

// saveToCopy is saveInPlace for a change of any size.
func (s *Store) saveToCopy(c *saving, changes iter.Seq[config.Difference], wrote func()) (undecided bool, err error) {
	next, err := s.prepare(s.copyTo, func(db *bolt.DB) error { return c.write(db, changes, wrote) })
	if err != nil {
		return false, err
	} else if err := s.examine(0); err != nil {
		next.discard()
		return false, err
	}
	former, err := next.install()
	if err != nil {
		next.discard()
		return false, err
	}
	defer func() { _ = os.Remove(former) }() // or else the next start does
	if err := syncDirectory(next.place); err != nil {
		// A crash could leave either file under the name, so the former one is given it back.
		_ = next.close() // nothing more is asked of it
		undecided = os.Rename(former, next.place) != nil || syncDirectory(next.place) != nil
		return undecided, s.condemn(unconfirmed(err))
	}
	s.adopt(next)
	return false, nil
}

// saving is a change that is being written.
type saving struct {
	history history
	format  schema.Format
	// batch is what the next transaction is to take.
	batch []config.Difference
	// undo is what has yet to be stored of the undo, and parts counts what has been.
	undo    []byte
	parts   int
	inParts bool
	// dropped has the pages that held nothing but the revisions that have gone.
	dropped []pageRange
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

// orderedFill is how full to make the pages of many records. They come in order, so need little room to spare.
const orderedFill = 0.9

// writeBatch relies on the batch's being nearly in the order of its keys. Until it commits, bbolt
// keeps new records in one sorted slice, where any other order would cost the square of their number.
func (c *saving) writeBatch(tx *bolt.Tx, last bool) error {
	records, revisions := configTable.writer(tx), historyTable.writer(tx)
	if records.err == nil && len(c.batch) == sizes.perTransaction {
		records.records.FillPercent = orderedFill
	}
	for _, d := range c.batch {
		var record []byte
		if d.Action() != config.Delete {
			record = d.Encoded(config.Enter)
		}
		records.put(d.StoreKey(), record)
		c.format = max(c.format, d.Format())

		const editsField = 1
		back := d.Reversed()
		c.undo = protowire.AppendBytes(protowire.AppendTag(c.undo, editsField, protowire.BytesType), back.Encoded(back.Action()))
		if c.inParts && len(c.undo) >= sizes.undoPart {
			c.writeUndo(revisions)
			c.format = max(c.format, undoInParts)
		}
	}
	c.batch = c.batch[:0]
	if last {
		c.writeUndo(revisions)
		c.history = c.history.finish(revisions)
		c.dropped = revisions.dropped
	}
	return errors.Join(raiseFormat(tx, c.format), records.close(), revisions.close())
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
