package store

// Revisions. Each has two records, under its number in 20 digits: NUMBER/about is an
// api.Revision, and NUMBER/undo an api.ApplyRequest whose edits hold, whole, the objects to
// put back or delete to return to the revision before. A long undo goes on in the records
// NUMBER/undo/PART, which are numbered from 1 in 6 digits.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"

	bolt "go.etcd.io/bbolt"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// The oldest revisions go once there are more than this, or they take more room.
// The latest two always stay.
const (
	keptRevisions = 1000
	keptOctets    = 32 << 20
)

// history is the revisions that are kept. They are numbered without a gap.
type history struct {
	revisions []*api.Revision
	// octets has the size of each one's undo, and sums the digest of its records. With that, a
	// revision can be dropped without being read.
	octets []int
	sums   []digest
}

const numberDigits = 20

func prefixOf(number uint64) []byte { return fmt.Appendf(nil, "%0*d/", numberDigits, number) }

func aboutKey(number uint64) []byte { return append(prefixOf(number), "about"...) }

func undoKey(number uint64) []byte { return append(prefixOf(number), "undo"...) }

func loadHistory(tx *bolt.Tx) (h history, err error) {
	undos := 0
	err = historyTable.read(tx, func(key, value []byte) error {
		if bytes.HasSuffix(key, []byte("/about")) {
			revision := &api.Revision{}
			h = h.with(revision)
			h.sums[len(h.sums)-1].toggle(key, value)
			return proto.Unmarshal(value, revision)
		}
		if bytes.HasSuffix(key, []byte("/undo")) {
			undos++
		}
		if len(h.revisions) > 0 {
			h.noteUndo(key, value)
		}
		return nil
	})
	if err == nil && undos != len(h.revisions) {
		err = errors.New("a revision is incomplete")
	}
	return h, err
}

func (h history) latest() uint64 {
	if len(h.revisions) == 0 {
		return 0
	}
	return h.revisions[len(h.revisions)-1].GetNumber()
}

// with returns a history that has a further revision, of no records as yet.
func (h history) with(revision *api.Revision) history {
	return history{append(slices.Clip(h.revisions), revision), append(slices.Clip(h.octets), 0), append(slices.Clip(h.sums), digest{})}
}

// from returns a history without so many of its oldest revisions.
func (h history) from(i int) history { return history{h.revisions[i:], h.octets[i:], h.sums[i:]} }

// noteUndo counts a record of the latest revision's undo.
func (h history) noteUndo(key, value []byte) {
	h.octets[len(h.octets)-1] += len(value)
	h.sums[len(h.sums)-1].toggle(key, value)
}

// finish stores what the latest revision is about, drops the oldest ones, and returns what is left.
func (h history) finish(w *writer) history {
	about, err := proto.Marshal(h.revisions[len(h.revisions)-1])
	w.err = cmp.Or(w.err, err)
	w.put(aboutKey(h.latest()), about)
	h.sums[len(h.sums)-1].toggle(aboutKey(h.latest()), about)
	total := 0
	for _, octets := range h.octets {
		total += octets
	}
	for len(h.revisions) > keptRevisions || total > keptOctets && len(h.revisions) > 2 {
		w.drop(prefixOf(h.revisions[0].GetNumber()), h.sums[0])
		total, h = total-h.octets[0], h.from(1)
	}
	return h
}

// drop deletes the records under a prefix, given their digest.
func (w *writer) drop(prefix []byte, sum digest) {
	if w.err != nil {
		return
	}
	w.sum.add(sum)
	var keys [][]byte
	for key, value := range under(w.records, prefix) {
		keys, w.dropped = append(keys, bytes.Clone(key)), append(w.dropped, pagesWithin(w.tx, value))
	}
	for _, key := range keys {
		w.err = cmp.Or(w.err, w.records.Delete(key))
	}
}

func under(records *bolt.Bucket, prefix []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		c := records.Cursor()
		for key, value := c.Seek(prefix); bytes.HasPrefix(key, prefix) && yield(key, value); {
			key, value = c.Next()
		}
	}
}

// Revisions returns those that are kept, the oldest first. The caller must not
// change them.
func (s *Store) Revisions() []*api.Revision { return s.history.revisions }

// ConfigAt returns the configuration that a revision made, if that is kept.
func (s *Store) ConfigAt(number uint64) (config.Config, error) {
	all := s.history.revisions
	if len(all) == 0 {
		return nil, fmt.Errorf("revision %d is %w: nothing has been provisioned yet", number, config.ErrNotFound)
	} else if number < all[0].GetNumber() || number > s.history.latest() {
		return nil, fmt.Errorf("revision %d is %w: the store has %d to %d", number, config.ErrNotFound, all[0].GetNumber(), s.history.latest())
	}
	return s.undo(s.config, s.history.latest(), number+1)
}

// Revision returns a revision that is kept, with the configurations before and
// after it.
func (s *Store) Revision(number uint64) (revision *api.Revision, before, after config.Config, err error) {
	if after, err = s.ConfigAt(number); err != nil {
		return nil, nil, nil, err
	}
	before, err = s.undo(after, number, number)
	return s.history.revisions[number-s.history.revisions[0].GetNumber()], before, after, err
}

// undo returns a configuration without the revisions from the latest that it has to an earlier one.
// It reads only what those changed.
func (s *Store) undo(c config.Config, latest, earliest uint64) (config.Config, error) {
	if s.check(sizes.checkedPerUse) != nil {
		return nil, s.refusal()
	}
	loader := c.Load()
	err := s.view(func(tx *bolt.Tx) (err error) {
		for number := latest; number >= earliest && err == nil; number-- {
			err = s.undoOne(tx, loader, number)
		}
		return err
	})
	if s.harm != nil {
		return nil, s.refusal()
	} else if err != nil {
		return nil, err
	}
	return loader.Partial(), nil
}

// undoOne takes a revision out of a configuration. If its records are not those that were stored,
// it condemns the file.
func (s *Store) undoOne(tx *bolt.Tx, loader *config.Loader, number uint64) (err error) {
	var sum digest
	for key, value := range under(tx.Bucket(historyTable.bucket), prefixOf(number)) {
		sum.toggle(key, value)
		if bytes.HasPrefix(key, undoKey(number)) {
			var undo api.ApplyRequest
			err = cmp.Or(err, proto.Unmarshal(value, &undo))
			for _, edit := range undo.GetEdits() {
				err = cmp.Or(err, loader.Take(edit))
			}
		}
	}
	if sum != s.history.sums[number-s.history.revisions[0].GetNumber()] {
		return s.condemn(fmt.Errorf("revision %d does not match its checksum", number))
	} else if err != nil {
		return fmt.Errorf("revision %d cannot be read: %w", number, err)
	}
	return nil
}
