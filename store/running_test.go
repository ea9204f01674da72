package store

// Damage while the store is open.

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

func overwrite(t *testing.T, path string, at int, data []byte) {
	t.Helper()
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	_, err = f.WriteAt(data, int64(at))
	must(t, errors.Join(err, f.Close()))
}

// spoil changes a text wherever the file has it.
func spoil(t *testing.T, path, text string) {
	t.Helper()
	overwrite(t, path, 0, bytes.ReplaceAll(contentOf(t, path), []byte(text), bytes.Repeat([]byte("?"), len(text))))
}

// unnoticed hides that the file has been written to, as if the disk had done it.
func unnoticed(t *testing.T, s *Store) {
	t.Helper()
	_, err := s.stamp()
	must(t, err)
}

// checkLittle has the file treated as one that is too large to check whole.
func checkLittle(t *testing.T) {
	usual := sizes
	t.Cleanup(func() { sizes = usual })
	sizes.checkedPerUse, sizes.checkedPerPatrol = 0, int64(2*os.Getpagesize())
}

func rebuild(t *testing.T, s *Store) Rebuilt {
	t.Helper()
	rebuilt, err := s.Rebuild(&api.Revision{What: "rebuild"})
	must(t, errors.Join(err, s.Damage()))
	return rebuilt
}

func wantDamaged(t *testing.T, err error, cause string) {
	t.Helper()
	if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), "rbld-store") {
		t.Errorf("got %v, want a refusal for %q with its remedy", err, cause)
	}
}

func TestEveryHarmIsRefusedAndMended(t *testing.T) {
	page := os.Getpagesize()
	for name, c := range map[string]struct {
		harm  func(path string, backup []byte) error
		cause string
		// readable is set if the open file is unharmed, and gone if none has its name.
		readable, gone bool
	}{
		"zeroed pages": {cause: "overwritten", harm: func(path string, _ []byte) error {
			overwrite(t, path, 2*page, make([]byte, len(contentOf(t, path))-2*page))
			return nil
		}},
		"zeroed headers": {cause: "header", harm: func(path string, _ []byte) error { overwrite(t, path, 0, make([]byte, 2*page)); return nil }},
		"one record":     {cause: "overwritten", harm: func(path string, _ []byte) error { spoil(t, path, "int/net"); return nil }},
		"emptied":        {cause: "cut short", harm: func(path string, _ []byte) error { return os.Truncate(path, 0) }},
		"truncated":      {cause: "cut short", harm: func(path string, _ []byte) error { return os.Truncate(path, int64(3*page)) }},
		"copied over":    {cause: FileName, harm: func(path string, backup []byte) error { return os.WriteFile(path, backup, 0o600) }},
		"deleted":        {cause: "deleted", readable: true, gone: true, harm: func(path string, _ []byte) error { return os.Remove(path) }},
		"no directory":   {cause: "deleted", readable: true, gone: true, harm: func(path string, _ []byte) error { return os.RemoveAll(filepath.Dir(path)) }},
		"replaced": {cause: "replaced", readable: true, harm: func(path string, backup []byte) error {
			return errors.Join(os.WriteFile(path+".x", backup, 0o600), os.Rename(path+".x", path))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			checkLittle(t)
			dir, running, later := t.TempDir(), withRoutes(t, 5, 300), withRoutes(t, 6, 300)
			s := open(t, dir)
			must(t, save(s, withRoutes(t, 0, 300)))
			backup := backupOf(t, s)
			must(t, save(s, running))
			must(t, c.harm(s.path, backup))
			harmed, _ := os.ReadFile(s.path)

			wantDamaged(t, save(s, later), c.cause)
			_, _, _, reading := s.Revision(2)
			_, _, copying := s.Backup()
			if c.readable {
				must(t, errors.Join(reading, copying))
			} else {
				wantDamaged(t, reading, c.cause)
				wantDamaged(t, copying, c.cause)
			}

			rebuilt := rebuild(t, s)
			if c.gone != (rebuilt.Kept == "") || !c.gone && !bytes.Equal(contentOf(t, rebuilt.Kept), harmed) {
				t.Errorf("%q is not the old file", rebuilt.Kept)
			}
			if rebuilt.Revision < 2 || c.readable && rebuilt.Revisions != 2 {
				t.Errorf("got %+v", rebuilt)
			}
			wantRefusal(t, s.path, "another stpd is using")
			must(t, save(s, later))
			must(t, s.Close())
			s = open(t, dir)
			if _, before, after, err := s.Revision(rebuilt.Revision + 1); err != nil || !same(before, running) || !same(after, later) {
				t.Errorf("the revision after the rebuild is wrong: %v", err)
			}
			must(t, s.Close())
		})
	}
}

// Whatever happens to any page, a change is either refused or there at the next start.
func TestNoChangeIsAcknowledgedIntoDamage(t *testing.T) {
	want, later := withRoutes(t, 20, 100), withRoutes(t, 21, 100)
	good := contentOf(t, stored(t, t.TempDir(), withRoutes(t, 0, 130), want))
	size := os.Getpagesize()
	used := len(bytes.TrimRight(good, "\x00"))/size + 1
	for name, damage := range damages {
		t.Run(name, func(t *testing.T) {
			dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 0))
			for page := range used {
				must(t, os.WriteFile(filepath.Join(dir, FileName), good, 0o600))
				s, file := open(t, dir), bytes.Clone(good)
				damage(random, file[page*size:][:size], file[:used*size])
				overwrite(t, s.path, 0, file)
				unnoticed(t, s)
				if err := save(s, later); err != nil {
					wantDamaged(t, err, FileName)
					rebuild(t, s)
					must(t, save(s, later))
				}
				must(t, s.Close())
				wantStored(t, dir, later)
			}
		})
	}
}

func TestTouchingIsNoDamage(t *testing.T) {
	s := open(t, t.TempDir())
	must(t, save(s, withRoutes(t, 0, 300)))
	overwrite(t, s.path, 0, contentOf(t, s.path))
	must(t, os.Chmod(s.path, 0o640))
	s.Check()
	must(t, errors.Join(s.Damage(), save(s, nil), s.Close()))
}

func TestSilentDamageIsFound(t *testing.T) {
	for name, c := range map[string]struct {
		spoilt string
		use    func(*Store)
	}{
		"by the patrol": {"int/net", func(s *Store) {
			for range s.ledger.pages()/2 + 1 {
				s.Check()
			}
		}},
		"by a backup":                {"int/net", func(s *Store) { _, _, _ = s.Backup() }},
		"in a revision that is read": {string(aboutKey(1))[:numberDigits+3], func(s *Store) { _, _, _, _ = s.Revision(1) }},
		"in a page that is rewritten": {"nat/rte/", func(s *Store) {
			if save(s, withRoutes(t, 0, 301)) == nil {
				t.Error("the change was acknowledged")
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			checkLittle(t)
			s := open(t, t.TempDir())
			must(t, save(s, withRoutes(t, 0, 300)))
			spoil(t, s.path, c.spoilt)
			unnoticed(t, s)
			if c.use(s); s.Damage() == nil {
				t.Error("it was not found")
			}
			must(t, s.Close())
		})
	}
}

// The harm comes after the check, so bbolt panics or faults, and may keep its locks.
func TestHarmDuringAChangeIsSurvived(t *testing.T) {
	for name, harm := range map[string]func(path string) error{
		"emptied":   func(path string) error { return os.Truncate(path, 0) },
		"truncated": func(path string) error { return os.Truncate(path, int64(2*os.Getpagesize())) },
		"zeroed":    func(path string) error { overwrite(t, path, 0, make([]byte, len(contentOf(t, path)))); return nil },
		"deleted":   os.Remove,
	} {
		t.Run(name, func(t *testing.T) {
			dir, want := t.TempDir(), withRoutes(t, 0, 300)
			s := open(t, dir)
			must(t, save(s, want))
			atUpdate(t, 1, func(db *bolt.DB, change func(*bolt.Tx) error) error {
				must(t, harm(s.path))
				return db.Update(change)
			})
			if err := save(s, nil); err == nil || s.Damage() == nil {
				t.Errorf("got %v, and the damage %v", err, s.Damage())
			}
			rebuild(t, s)
			must(t, s.Close())
			wantStored(t, dir, want)
		})
	}
}

// A revision is dropped unread, so damage in it is none. Beside it, damage is copied, and must be found.
func TestOnlyWhatIsDroppedGoesUnchecked(t *testing.T) {
	size, later := os.Getpagesize(), withRoutes(t, 3, 2000)
	good := contentOf(t, stored(t, t.TempDir(), withRoutes(t, 0, 2000), withRoutes(t, 1, 2000)))
	prepare := func() (*Store, string) {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, FileName), good, 0o600))
		s := open(t, dir)
		s.history.octets[0] = keptOctets
		return s, dir
	}
	var begins, ends int
	s, _ := prepare()
	must(t, s.view(func(tx *bolt.Tx) error {
		undo := tx.Bucket(historyTable.bucket).Get(undoKey(1))
		begins = int(reflect.ValueOf(undo).Pointer() - tx.DB().Info().Data)
		ends = begins + len(undo)
		return nil
	}))
	must(t, s.Close())
	checkLittle(t)
	for at, found := range map[int]bool{begins - 1: true, begins + size: false, ends - size: false, ends: true} {
		s, dir := prepare()
		overwrite(t, s.path, at, []byte{^good[at]})
		unnoticed(t, s)
		err := save(s, later)
		if must(t, s.Close()); found != (err != nil) {
			t.Errorf("with octet %d of the revision's %d spoilt, got %v", at-begins, ends-begins, err)
		} else if !found {
			wantStored(t, dir, later)
		}
	}
}

func TestALargeChangeDoesNotCopyDamage(t *testing.T) {
	makeAllLarge(t)
	checkLittle(t)
	dir := t.TempDir()
	s := open(t, dir)
	must(t, save(s, withRoutes(t, 0, 300)))
	spoil(t, s.path, "int/net")
	unnoticed(t, s)
	wantDamaged(t, save(s, withRoutes(t, 0, 900)), "overwritten")
	must(t, s.Close())
	wantOnlyTheStore(t, dir)
}

func TestRebuildingKeepsTheSoundHistory(t *testing.T) {
	makeAllLarge(t)
	dir, history := t.TempDir(), []config.Config{nil}
	s := open(t, dir)
	for i := range 6 {
		history = append(history, withRoutes(t, 300*i, 300))
		must(t, save(s, history[i+1]))
	}
	wantHistory := func(first, last uint64) {
		t.Helper()
		must(t, s.Close())
		s = open(t, dir)
		if all := s.Revisions(); all[0].GetNumber() != first || s.history.latest() != last || formatOf(t, s) != "2" {
			t.Fatalf("format %s has %v", formatOf(t, s), all)
		}
		for number := first; number <= last; number++ {
			if _, before, after, err := s.Revision(number); err != nil || !same(before, history[number-1]) || !same(after, history[number]) {
				t.Errorf("revision %d is wrong: %v", number, err)
			}
		}
	}
	rebuild(t, s)
	wantHistory(1, 6)

	spoil(t, s.path, string(undoKey(3))+"/000010")
	rebuild(t, s)
	wantHistory(4, 6)

	must(t, os.Truncate(s.path, 0))
	rebuild(t, s)
	history = append(history, history[6])
	wantHistory(7, 7)

	rebuild(t, s)
	must(t, s.Close())
	if entries, _ := os.ReadDir(dir); len(entries) != 3 || len(contentOf(t, s.path+keptDamaged)) != 0 {
		t.Errorf("the directory has %v, and should have the latest damaged file and the latest sound one", entries)
	}
}

func TestRebuildingLeavesAnotherDaemonsStoreAlone(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	s := open(t, dir)
	must(t, os.RemoveAll(dir))
	other := open(t, dir)
	if _, err := s.Rebuild(&api.Revision{}); err == nil || !strings.Contains(err.Error(), "another stpd is using") {
		t.Errorf("got %v", err)
	}
	must(t, errors.Join(save(other, withRoutes(t, 0, 0)), other.Close(), s.Close()))
}
