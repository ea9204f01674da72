package store

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/testkit/conftest"
)

func TestEveryRevisionComesBack(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(2, 0))
	history := []config.Config{nil}
	for i := range 12 {
		script := mml.ParseScript("test", []byte("ent-scr:lsn=to-b:seq=1:action=deny:opc=5..9\nchg-ls:lsn=to-b:maxsif=300"))
		c, faults := withRoutes(t, random.IntN(50), 1+i).Edit(mml.Edits(script.Commands[:i%3]))
		if faults != nil {
			t.Fatal(faults)
		}
		history = append(history, c)
	}
	stored(t, dir, append(history, history[12])...) // neither the first nor the last changes anything
	s := open(t, dir)
	for number := range uint64(14) {
		revision, before, after, err := s.Revision(number)
		if number == 0 || number == 13 {
			if !errors.Is(err, config.ErrNotFound) {
				t.Errorf("revision %d: %v", number, err)
			}
			continue
		}
		must(t, err)
		if revision.GetNumber() != number || revision.GetWho() != "test" || !same(before, history[number-1]) || !same(after, history[number]) {
			t.Errorf("revision %d is %v, and differs by %v", number, revision, conftest.Diff(history[number], after))
		}
	}
	must(t, s.Close())
}

func TestOldRevisionsGo(t *testing.T) {
	dir, configs := t.TempDir(), []config.Config{withRoutes(t, 0, 1), withRoutes(t, 1, 1)}
	s := open(t, dir)
	s.db.NoSync = true // only the count is in question
	for i := range keptRevisions + 5 {
		must(t, save(s, configs[i%2]))
	}
	s.history.octets[10] = keptOctets
	wantKept := func(first uint64, count int) {
		t.Helper()
		if all := s.Revisions(); all[0].GetNumber() != first || len(all) != count {
			t.Errorf("%d revisions are kept, from %v", len(all), all[0])
		}
	}
	wantKept(6, keptRevisions)
	must(t, save(s, nil))
	must(t, s.Close())
	s = open(t, dir)
	wantKept(17, keptRevisions-10)
	if _, _, after, err := s.Revision(17); err != nil || !same(after, configs[0]) {
		t.Errorf("the oldest revision is wrong: %v", err)
	}
	must(t, s.Close())
}

func TestBackupRestoresAndStandsInForTheFile(t *testing.T) {
	want, elsewhere := withRoutes(t, 0, 200), t.TempDir()
	s := open(t, t.TempDir())
	for _, c := range []config.Config{withRoutes(t, 0, 900), want} {
		must(t, s.Save(c, &api.Revision{}, func() {}))
	}
	backup := backupOf(t, s)
	must(t, save(s, nil))
	if got, err := s.ReadBackup(bytes.NewReader(backup)); err != nil || !same(got, want) {
		t.Errorf("the backup has other content: %v", err)
	}
	for name, bad := range map[string][]byte{
		"empty": nil, "MML": []byte("ent-net:net=nat:pc=1\n"), "cut short": backup[:len(backup)/2],
		"altered": bytes.ReplaceAll(backup, []byte("to-b"), []byte("to-c")),
	} {
		if _, err := s.ReadBackup(bytes.NewReader(bad)); !errors.Is(err, ErrBadBackup) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	must(t, s.Close())

	must(t, os.WriteFile(filepath.Join(elsewhere, FileName), backup, 0o600))
	s = open(t, elsewhere)
	if !same(s.Config(), want) || len(s.Revisions()) != 2 {
		t.Errorf("as a store, it has the revisions %v", s.Revisions())
	}
	must(t, s.Close())
}

func backupOf(t *testing.T, s *Store) []byte {
	t.Helper()
	copied, size, err := s.Backup()
	must(t, err)
	backup, err := io.ReadAll(copied)
	must(t, errors.Join(err, copied.Close()))
	if int64(len(backup)) != size {
		t.Fatalf("the backup has %d octets, and not %d", len(backup), size)
	}
	return backup
}
