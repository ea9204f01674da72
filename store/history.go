package store

// Revisions. Each has two records, under its number in 20 digits: NUMBER/about is
// an api.Revision, and NUMBER/undo an api.ApplyRequest whose edits hold, whole,
// the objects to put back or delete to return to the revision before.

import (
	"bytes"
	"errors"
	"fmt"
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
	// octets has the size of each one's undo.
	octets []int
}

func aboutKey(number uint64) []byte { return fmt.Appendf(nil, "%020d/about", number) }

func undoKey(number uint64) []byte { return fmt.Appendf(nil, "%020d/undo", number) }

func loadHistory(tx *bolt.Tx) (h history, err error) {
	err = historyTable.read(tx, func(key, value []byte) error {
		if !bytes.HasSuffix(key, []byte("/about")) {
			h.octets = append(h.octets, len(value))
			return nil
		}
		revision := &api.Revision{}
		h.revisions = append(h.revisions, revision)
		return proto.Unmarshal(value, revision)
	})
	if err == nil && len(h.octets) != len(h.revisions) {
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

// with stores a further revision, and returns the history that follows.
func (h history) with(tx *bolt.Tx, revision *api.Revision, undo []*api.Edit) (history, error) {
	w := historyTable.writer(tx)
	w.put(aboutKey(revision.GetNumber()), revision)
	h.revisions = append(slices.Clip(h.revisions), revision)
	h.octets = append(slices.Clip(h.octets), w.put(undoKey(revision.GetNumber()), &api.ApplyRequest{Edits: undo}))
	total := 0
	for _, octets := range h.octets {
		total += octets
	}
	for len(h.revisions) > keptRevisions || total > keptOctets && len(h.revisions) > 2 {
		w.put(aboutKey(h.revisions[0].GetNumber()), nil)
		w.put(undoKey(h.revisions[0].GetNumber()), nil)
		total, h.revisions, h.octets = total-h.octets[0], h.revisions[1:], h.octets[1:]
	}
	return h, w.close()
}

func undoOf(before config.Config, changes []*api.Edit) []*api.Edit {
	undo := before.Replaced(changes)
	opposite := map[api.Action]api.Action{api.Action_ACTION_ENTER: api.Action_ACTION_DELETE, api.Action_ACTION_DELETE: api.Action_ACTION_ENTER}
	for _, change := range changes {
		if action, has := opposite[change.GetAction()]; has {
			undo = append(undo, &api.Edit{Action: action, Object: change.GetObject()})
		}
	}
	return undo
}

// Revisions returns those that are kept, the oldest first. The caller must not
// change them.
func (s *Store) Revisions() []*api.Revision { return s.history.revisions }

// Revision returns a revision that is kept, with the configurations before and
// after it.
func (s *Store) Revision(number uint64) (revision *api.Revision, before, after config.Config, err error) {
	all := s.history.revisions
	if len(all) == 0 {
		return nil, nil, nil, fmt.Errorf("revision %d is %w: nothing has been provisioned yet", number, config.ErrNotFound)
	} else if number < all[0].GetNumber() || number > s.history.latest() {
		return nil, nil, nil, fmt.Errorf("revision %d is %w: the store has %d to %d", number, config.ErrNotFound, all[0].GetNumber(), s.history.latest())
	}
	err = s.db.View(func(tx *bolt.Tx) (err error) {
		overrides := map[string]*api.Edit{}
		for undone := s.history.latest(); undone >= number && err == nil; undone-- {
			if undone == number {
				after, err = loadConfig(tx, overrides)
			}
			var undo api.ApplyRequest
			err = errors.Join(err, proto.Unmarshal(tx.Bucket(historyTable.bucket).Get(undoKey(undone)), &undo))
			for _, edit := range undo.GetEdits() {
				overrides[string(keyOf(config.ObjectOf(edit)))] = edit
			}
		}
		if err == nil {
			before, err = loadConfig(tx, overrides)
		}
		return err
	})
	return all[number-all[0].GetNumber()], before, after, err
}
