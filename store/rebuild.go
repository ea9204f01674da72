package store

// Writing a fresh file from the configuration in memory, with what can be saved of the history.

import (
	"bytes"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	bolt "go.etcd.io/bbolt"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// Rebuilt is what Rebuild has made.
type Rebuilt struct {
	// Revision is the latest, and Revisions how many there are.
	Revision  uint64
	Revisions int
	// Kept is where the former file is, or empty if there was none.
	Kept string
}

// The former file is kept under one of two names, so that a needless rebuild spares the evidence of damage.
const keptDamaged, keptSound = ".damaged", ".old"

// Rebuild replaces the file with a fresh one that holds Config. It keeps the revisions that follow
// the last damaged one. If that leaves none, it numbers and stores the one given, so that no number is used twice.
func (s *Store) Rebuild(revision *api.Revision) (Rebuilt, error) {
	kept, err := s.rebuild(revision)
	if err != nil {
		return Rebuilt{}, fmt.Errorf("cannot write a fresh store: %w", err)
	}
	return Rebuilt{s.history.latest(), len(s.history.revisions), kept}, nil
}

func (s *Store) rebuild(revision *api.Revision) (kept string, err error) {
	if err := s.relock(); err != nil {
		return "", err
	}
	suffix := keptSound
	if s.examine(s.ledger.octets()) != nil {
		suffix = keptDamaged
	}
	fresh, records := s.content, []record(nil)
	if fresh.history, records = s.salvage(); len(records) == 0 && s.history.latest() != 0 {
		revision.Number = s.history.latest() + 1
		if fresh.history, records, err = onlyRevision(revision); err != nil {
			return "", err
		}
	}
	next, err := s.prepare(func(io.Writer) error { return nil }, func(db *bolt.DB) error { return fresh.write(db, records) })
	if err != nil {
		return "", err
	}
	if kept, err = next.install(); err != nil {
		next.discard()
		return "", err
	}
	if kept != "" && os.Rename(kept, next.place+suffix) == nil {
		kept = next.place + suffix
	}
	s.adopt(next)
	s.content = fresh
	if err := syncDirectory(next.place); err != nil {
		return "", s.condemn(unconfirmed(err))
	}
	return kept, s.Damage()
}

// relock makes and locks the data directory, if the one that is locked has lost its name.
func (s *Store) relock() error {
	locked, err := s.directory.Stat()
	if now, _ := os.Stat(filepath.Dir(s.path)); err != nil || os.SameFile(now, locked) {
		return err
	}
	directory, err := lock(filepath.Dir(s.path))
	if err != nil {
		return err
	}
	_ = s.directory.Close() // it was only read
	s.directory = directory
	return syncDirectory(filepath.Dir(s.path))
}

type record struct{ key, value []byte }

// salvage returns the latest run of revisions that are whole in the file, and their records in order.
// An earlier one is of no use, as it is reached only by undoing all that follow.
func (s *Store) salvage() (history, []record) {
	found, sums := map[uint64][]record{}, map[uint64]digest{}
	for key, value := range s.ledger.soundRecords() {
		digits, _, _ := bytes.Cut(key, []byte("/"))
		if len(digits) != numberDigits {
			continue
		}
		number, err := strconv.ParseUint(string(digits), 10, 64)
		if err == nil && (bytes.Equal(key, aboutKey(number)) || bytes.HasPrefix(key, undoKey(number))) {
			sum := sums[number]
			sum.toggle(key, value)
			found[number], sums[number] = append(found[number], record{key, value}), sum
		}
	}
	var records []record
	first := len(s.history.revisions)
	for ; first > 0; first-- {
		number := s.history.revisions[first-1].GetNumber()
		if sums[number] != s.history.sums[first-1] {
			break
		}
		records = append(records, found[number]...)
	}
	slices.SortFunc(records, func(a, b record) int { return bytes.Compare(a.key, b.key) })
	return s.history.from(first), records
}

// onlyRevision returns a history of one revision that changed nothing, and its records.
func onlyRevision(revision *api.Revision) (history, []record, error) {
	h := history{}.with(revision)
	about, err := proto.Marshal(revision)
	records := []record{{aboutKey(h.latest()), about}, {undoKey(h.latest()), []byte{}}}
	for _, r := range records {
		h.sums[0].toggle(r.key, r.value)
	}
	return h, records, err
}

// write fills an empty file, given the records of the history.
func (c content) write(db *bolt.DB, revisions []record) error {
	objects := func(yield func(record) bool) {
		for d := range config.DiffAsStored(nil, c.config) {
			if !yield(record{d.StoreKey(), d.Encoded(config.Enter)}) {
				return
			}
		}
	}
	if err := db.Update(initialise); err != nil {
		return err
	} else if err := configTable.fill(db, objects); err != nil {
		return err
	} else if err := historyTable.fill(db, slices.Values(revisions)); err != nil {
		return err
	}
	return commit(db, func(tx *bolt.Tx) error { return raiseFormat(tx, c.format) })
}

// fill adds records that are nearly in the order of their keys, in transactions of bounded size.
func (t table) fill(db *bolt.DB, records iter.Seq[record]) error {
	var batch []record
	octets := 0
	flush := func(tx *bolt.Tx) error {
		w := t.writer(tx)
		if w.err == nil {
			w.records.FillPercent = orderedFill
		}
		for _, r := range batch {
			w.put(r.key, r.value)
		}
		batch, octets = batch[:0], 0
		return w.close()
	}
	for r := range records {
		if len(batch) == sizes.perTransaction || octets > sizes.wholeUndo {
			if err := db.Update(flush); err != nil {
				return err
			}
		}
		batch, octets = append(batch, r), octets+len(r.value)
	}
	return db.Update(flush)
}
