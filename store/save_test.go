package store

import (
	"bytes"
	"os"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// makeAllLarge has a few hundred objects treated as millions are.
func makeAllLarge(t *testing.T) {
	usual := sizes
	t.Cleanup(func() { sizes = usual })
	sizes.perTransaction, sizes.wholeUndo, sizes.undoPart, sizes.backupInMemory = 50, 2000, 500, 0
}

func formatOf(t *testing.T, s *Store) (format string) {
	t.Helper()
	must(t, s.db.View(func(tx *bolt.Tx) error {
		format = string(tx.Bucket(metaBucket).Get(versionKey))
		return nil
	}))
	return format
}

func wantOnlyTheStore(t *testing.T, dir string) {
	t.Helper()
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("the directory has %v", entries)
	}
}

func TestLargeChangesAreStoredAndUndone(t *testing.T) {
	makeAllLarge(t)
	dir := t.TempDir()
	history := []config.Config{nil, withRoutes(t, 0, 3), withRoutes(t, 40, 400), withRoutes(t, 41, 400), nil}
	s := open(t, dir)
	for i, c := range history {
		must(t, save(s, c))
		if want := []string{"1", "1", "2", "2", "2"}[i]; formatOf(t, s) != want {
			t.Errorf("after save %d, the format is %s", i, formatOf(t, s))
		}
		if got, err := s.ReadBackup(bytes.NewReader(backupOf(t, s))); err != nil || !same(got, c) {
			t.Errorf("after save %d, the backup has other content: %v", i, err)
		}
	}
	must(t, s.Close())
	wantOnlyTheStore(t, dir)

	s = open(t, dir)
	for number := 1; number < len(history); number++ {
		if _, before, after, err := s.Revision(uint64(number)); err != nil || !same(before, history[number-1]) || !same(after, history[number]) {
			t.Errorf("revision %d is wrong: %v", number, err)
		}
	}
	// All the parts of a revision go with it, or the checksum would not hold.
	s.history.octets[2] = keptOctets
	must(t, save(s, history[1]))
	must(t, s.Close())
	s = open(t, dir)
	if all := s.Revisions(); len(all) != 2 || all[0].GetNumber() != 4 {
		t.Errorf("%v are kept", all)
	}
	must(t, s.Close())
}

// The copy of the directory is what kill -9 leaves in the middle of a large change.
func TestALargeChangeIsWholeOrAbsent(t *testing.T) {
	makeAllLarge(t)
	dir, survivor, before := t.TempDir(), t.TempDir(), withRoutes(t, 0, 3)
	s := open(t, dir)
	must(t, save(s, before))
	written := 0
	must(t, s.Save(withRoutes(t, 0, 400), &api.Revision{}, func() {
		if written++; written == 300 {
			must(t, os.CopyFS(survivor, os.DirFS(dir)))
		}
	}))
	must(t, s.Close())
	wantStored(t, survivor, before)
	wantOnlyTheStore(t, survivor)
}

func TestAFailedLargeChangeChangesNothing(t *testing.T) {
	makeAllLarge(t)
	dir, want := t.TempDir(), withRoutes(t, 0, 3)
	s := open(t, dir)
	must(t, save(s, want))
	err := s.Save(withRoutes(t, 0, 400), &api.Revision{}, func() { s.removeLeftovers() })
	if err == nil || !same(s.Config(), want) || len(s.Revisions()) != 1 {
		t.Errorf("got %v, and the revisions %v", err, s.Revisions())
	}
	later := withRoutes(t, 0, 4)
	must(t, save(s, later))
	must(t, s.Close())
	wantStored(t, dir, later)
}
