package store

// Writes that the disk does not confirm, and the contradiction that one could once leave.

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
)

// atUpdate has something else done in place of the n'th transaction from now.
func atUpdate(t *testing.T, n int, instead func(*bolt.DB, func(*bolt.Tx) error) error) {
	usual := disk.update
	t.Cleanup(func() { disk.update = usual })
	disk.update = func(db *bolt.DB, change func(*bolt.Tx) error) error {
		if n--; n == 0 {
			return instead(db, change)
		}
		return usual(db, change)
	}
}

// lastSyncFails leaves the file as a failure of bbolt's last fdatasync does.
func lastSyncFails(db *bolt.DB, change func(*bolt.Tx) error) error {
	return errors.Join(db.Update(change), syscall.EIO)
}

// failSyncs fails so many of the store's own syncs, after letting some pass.
func failSyncs(t *testing.T, passed, failed int) {
	usual := disk.sync
	t.Cleanup(func() { disk.sync = usual })
	disk.sync = func(f *os.File) error {
		if passed--; passed < 0 && passed >= -failed {
			return syscall.EIO
		}
		return usual(f)
	}
}

func TestAnUnconfirmedChangeIsTakenBack(t *testing.T) {
	for name, c := range map[string]struct {
		fail func(*testing.T)
		want error
	}{
		"in place":              {func(t *testing.T) { atUpdate(t, 1, lastSyncFails) }, ErrDamaged},
		"in place, unconfirmed": {func(t *testing.T) { atUpdate(t, 1, lastSyncFails); failSyncs(t, 0, 1) }, ErrUndecided},
		"in bulk":               {func(t *testing.T) { makeAllLarge(t); failSyncs(t, 1, 1) }, ErrDamaged},
		"in bulk, unconfirmed":  {func(t *testing.T) { makeAllLarge(t); failSyncs(t, 1, 2) }, ErrUndecided},
	} {
		t.Run(name, func(t *testing.T) {
			dir, survivor, want, later := t.TempDir(), t.TempDir(), withRoutes(t, 0, 3), withRoutes(t, 0, 4)
			s := open(t, dir)
			must(t, save(s, want))
			c.fail(t)
			if err := save(s, withRoutes(t, 0, 200)); !errors.Is(err, c.want) || !errors.Is(err, syscall.EIO) || !same(s.Config(), want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
			wantDamaged(t, save(s, later), "did not confirm")
			must(t, os.CopyFS(survivor, os.DirFS(dir)))
			wantStored(t, survivor, want)

			if rebuilt := rebuild(t, s); rebuilt.Revision != 1 || rebuilt.Revisions != 1 {
				t.Errorf("got %+v", rebuilt)
			}
			must(t, save(s, later))
			must(t, s.Close())
			wantStored(t, dir, later)
		})
	}
}

func TestAChangeStandsIfOnlyItsSecondHeaderIsUnconfirmed(t *testing.T) {
	dir, want := t.TempDir(), withRoutes(t, 0, 3)
	s := open(t, dir)
	atUpdate(t, 2, lastSyncFails)
	must(t, save(s, want))
	wantDamaged(t, save(s, nil), "did not confirm")
	must(t, s.Close())
	wantStored(t, dir, want)
}

func TestAFailedRebuildCanBeRepeated(t *testing.T) {
	for name, passed := range map[string]int{"the file": 0, "the directory": 1} {
		t.Run(name, func(t *testing.T) {
			dir, want := t.TempDir(), withRoutes(t, 0, 3)
			s := open(t, dir)
			must(t, save(s, want))
			must(t, os.Truncate(s.path, 0))
			failSyncs(t, passed, 1)
			if _, err := s.Rebuild(&api.Revision{}); !errors.Is(err, syscall.EIO) || s.Damage() == nil {
				t.Errorf("got %v, and the damage %v", err, s.Damage())
			}
			rebuild(t, s)
			must(t, s.Close())
			wantStored(t, dir, want)
		})
	}
}

func built(t *testing.T, text string) config.Config {
	t.Helper()
	c, err := mml.ParseScript("test", []byte(text)).Build()
	must(t, err)
	return c
}

func TestAContradictionIsRefusedWithARemedy(t *testing.T) {
	const net = "ent-net:net=nat:pc=1\n"
	want := built(t, net+"ent-ls:lsn=first:apc=2\nent-rte:dpc=9:lsn=first")
	loader := want.Load()
	for m := range config.Listed(built(t, net+"ent-ls:lsn=second:apc=2\nent-slk:lsn=second:slc=0:rhost=192.0.2.1").Flatten()) {
		loader.Add(m)
	}
	dir := t.TempDir()
	path, export := stored(t, dir, loader.Partial()), filepath.Join(dir, "revision-1.mml")
	wantRefusal(t, path, "linksets first and second of network nat")

	mended := regexp.MustCompile(`.*lsn=second.*`).ReplaceAll(contentOf(t, export), nil)
	must(t, os.WriteFile(export, mended, 0o600))
	wantRefusal(t, path, "--config "+export)
	if !same(built(t, string(contentOf(t, export))), want) {
		t.Errorf("the mended export is\n%s", contentOf(t, export))
	}

	s := open(t, t.TempDir())
	if _, err := s.ReadBackup(bytes.NewReader(contentOf(t, path))); !errors.Is(err, ErrBadBackup) || !strings.Contains(err.Error(), "first and second") {
		t.Errorf("as a backup: %v", err)
	}
	must(t, s.Close())
}

func TestOneAdjacentPointFromOtherEndsOpens(t *testing.T) {
	dir, want := t.TempDir(), built(t, `ent-net:net=a:pc=1
ent-net:net=b:pc=1
ent-ls:net=a:lsn=x:apc=2
ent-ls:net=a:lsn=y:apc=2:spc=7
ent-ls:net=b:lsn=z:apc=2`)
	stored(t, dir, want)
	wantStored(t, dir, want)
}
