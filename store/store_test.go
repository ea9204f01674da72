package store

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/testkit/conftest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contentOf(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// withRoutes is the fixture's configuration, with routes to some more points.
func withRoutes(t *testing.T, first, count int) config.Config {
	t.Helper()
	text := contentOf(t, "testdata/format1.mml")
	for i := range count {
		text = fmt.Appendf(text, "ent-rte:dpc=%d:lsn=to-b\n", 100+first+i)
	}
	c, err := mml.ParseScript("test", text).Build()
	must(t, err)
	return c
}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(config.Directory(dir))
	must(t, err)
	return s
}

func save(s *Store, c config.Config) error {
	return s.Save(c, &api.Revision{Who: "test"}, func() {})
}

// stored saves configurations in turn, and returns the file's path.
func stored(t *testing.T, dir string, history ...config.Config) string {
	t.Helper()
	s := open(t, dir)
	for _, c := range history {
		must(t, save(s, c))
	}
	must(t, s.Close())
	return filepath.Join(dir, FileName)
}

func same(a, b config.Config) bool { return proto.Equal(a.Flatten(), b.Flatten()) }

func wantStored(t *testing.T, dir string, want config.Config) {
	t.Helper()
	s := open(t, dir)
	must(t, s.Close())
	if !same(s.Config(), want) {
		t.Fatalf("the store differs by %v", conftest.Diff(want, s.Config()))
	}
}

// The sizes make the tree split, merge and vanish.
func TestEverySaveSurvivesReopening(t *testing.T) {
	dir, random := filepath.Join(t.TempDir(), "new", "data"), rand.New(rand.NewPCG(1, 0))
	wantStored(t, dir, nil)
	history := []config.Config{withRoutes(t, 0, 9000), nil}
	for range 30 {
		history = append(history, withRoutes(t, random.IntN(500), random.IntN(500)))
	}
	for _, c := range history {
		stored(t, dir, c)
		wantStored(t, dir, c)
	}
}

// A copy of an open store's file is what kill -9 leaves.
func TestSaveDoesNotWaitForClose(t *testing.T) {
	dir, survivor, want := t.TempDir(), t.TempDir(), withRoutes(t, 0, 3)
	s := open(t, dir)
	must(t, save(s, want))
	must(t, os.WriteFile(filepath.Join(survivor, FileName), contentOf(t, filepath.Join(dir, FileName)), 0o600))
	must(t, s.Close())
	wantStored(t, survivor, want)
}

func TestFailedSaveChangesNothing(t *testing.T) {
	dir, want := t.TempDir(), withRoutes(t, 0, 0)
	s := open(t, dir)
	must(t, save(s, want))
	s.db.MaxSize = len(contentOf(t, filepath.Join(dir, FileName))) // as a full disk
	if err := save(s, withRoutes(t, 0, 3000)); err == nil || !same(s.Config(), want) {
		t.Errorf("got %v, and %d routes", err, len(s.Config().Flatten().GetRoutes()))
	}
	must(t, s.Close())
	wantStored(t, dir, want)
}

func TestAReplacedFileTakesNoChange(t *testing.T) {
	dir := t.TempDir()
	s, path := open(t, dir), filepath.Join(dir, FileName)
	must(t, os.Rename(path, path+".moved"))
	must(t, os.WriteFile(path, contentOf(t, path+".moved"), 0o600))
	if err := save(s, withRoutes(t, 0, 0)); err == nil || !strings.Contains(err.Error(), "moved or replaced") {
		t.Errorf("got %v", err)
	}
	must(t, os.Rename(path+".moved", path))
	must(t, save(s, withRoutes(t, 0, 0)))
	must(t, s.Close())
}

func TestInterruptedCreationIsRepeated(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, FileName+".new"), []byte("half"), 0o600))
	wantStored(t, dir, nil)
}

func TestFormat1Opens(t *testing.T) {
	packed, err := gzip.NewReader(bytes.NewReader(contentOf(t, "testdata/format1.db.gz")))
	must(t, err)
	data, err := io.ReadAll(packed)
	must(t, err)
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, FileName), data, 0o600))
	wantStored(t, dir, withRoutes(t, 0, 0))

	// Deleting a record needs the key that format 1 gave it.
	stored(t, dir, nil)
	wantStored(t, dir, nil)
}

// The release that knows only format 1 refuses any other, and so never reads a record
// without the fields that it lacks.
func TestOnlyANewSettingRaisesTheFormat(t *testing.T) {
	for command, want := range map[string]string{
		"chg-ls:lsn=to-b:tra=no\nent-slk:lsn=to-b:slc=9:rhost=192.0.2.9": "1",

		"chg-net:net=nat:edition=1993": "2", "chg-net:net=nat:slsmask=2": "2", "chg-net:net=nat:cicbit=5": "2",
		"chg-ls:lsn=to-b:srccheck=off": "2", "ent-rte:dpc=99:lsn=to-b:wt=2": "2",
		"chg-slk:lsn=to-b:slc=0:tps=100": "2", "chg-slk:lsn=to-b:slc=0:maxdelay=2": "2",
		"ent-asp:net=nat:asp=a:rhost=192.0.2.9\nent-as:net=nat:as=hlr:asps=a:dpc=99:maxdelay=2": "2",

		"ent-sctp:net=nat:prof=p": "2", "ent-dstn:net=nat:dpc=99:name=Leeds": "2", "ent-rte:dpc=*:lsn=to-b": "2", "ent-rte:dpc=7-7-*:lsn=to-b": "2",
		"ent-rte:dpc=99:lsn=to-b\nent-rtx:net=nat:dpc=99:seq=1:lsn=to-b:si=5": "2",
		"ent-ls:net=nat:lsn=twin:apc=98:spc=97":                               "2", "chg-ls:lsn=to-b:minlinks=2": "2",
		"ent-slk:lsn=to-b:slc=9:rhost=192.0.2.9:role=both": "2", "ent-asp:net=nat:asp=a:rhost=192.0.2.9:role=both": "2",
		"ent-slk:lsn=to-b:slc=9:type=mtp2:channel=30:lssu=2": "2",
		"ent-asp:net=nat:asp=a:rhost=192.0.2.9:side=ipsp":    "2", "ent-as:net=nat:as=hlr:dpc=99:side=ipsp": "2",
		"ent-as:net=nat:as=hlr:dpc=99:states=yes": "2", "ent-as:net=nat:as=hlr:dpc=99:si=5:cic=1..31": "2",

		"chg-net:net=nat:sccp=yes": "2", "chg-net:net=nat:tstat=10": "2", "ent-gttset:net=nat:gttsn=t": "2", "ent-gtmod:net=nat:gtmod=m": "2",
		"ent-gttgrp:net=nat:grp=g:pc=1": "2", "ent-ss:net=nat:ssn=6": "2", "ent-as:net=nat:as=hlr:dpc=1:ssn=6": "2",

		"ent-scr:lsn=to-b:seq=777:action=deny:si=3": "1", "ent-scr:lsn=to-b:seq=777:action=deny:opcode=2": "2",
		"ent-scr:lsn=to-b:seq=777:action=limit:rate=1": "2", "ent-scr:lsn=to-b:seq=777:action=deny:screen=log": "2",
		"ent-scrset:net=nat:scrset=s": "2", "ent-lst:net=nat:lst=l": "2", "chg-net:net=nat:rn=d1": "2",
	} {
		changed, err := mml.ParseScript("test", append(contentOf(t, "testdata/format1.mml"), command...)).Build()
		must(t, err)
		dir := t.TempDir()
		stored(t, dir, withRoutes(t, 0, 0), changed)
		wantStored(t, dir, changed)
		db, err := bolt.Open(filepath.Join(dir, FileName), 0o600, nil)
		must(t, err)
		must(t, db.View(func(tx *bolt.Tx) error {
			if got := string(tx.Bucket([]byte("meta")).Get([]byte("format"))); got != want {
				t.Errorf("%s: the format is %s, want %s", command, got, want)
			}
			return nil
		}))
		must(t, db.Close())
	}
}

func wantRefusal(t *testing.T, path, want string) {
	t.Helper()
	before := contentOf(t, path)
	_, err := Open(config.Directory(filepath.Dir(path)))
	if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), filepath.Dir(path)) {
		t.Errorf("got %v, want the place and %q", err, want)
	}
	if !bytes.Equal(contentOf(t, path), before) {
		t.Error("the file was changed")
	}
}

func TestSecondDaemonIsRefused(t *testing.T) {
	dir, want := t.TempDir(), withRoutes(t, 0, 0)
	first := open(t, dir)
	wantRefusal(t, filepath.Join(dir, FileName), "another stpd is using")
	must(t, save(first, want))
	must(t, first.Close())
	wantStored(t, dir, want)
}

func TestUnusableFilesAreRefused(t *testing.T) {
	good := contentOf(t, stored(t, t.TempDir(), withRoutes(t, 0, 300)))
	altered := func(change func(*bolt.Tx) error) []byte {
		path := filepath.Join(t.TempDir(), FileName)
		must(t, os.WriteFile(path, good, 0o600))
		db, err := bolt.Open(path, 0, nil)
		must(t, err)
		must(t, db.Update(change))
		must(t, db.Close())
		return contentOf(t, path)
	}
	put := func(bucket, key, value string) []byte {
		return altered(func(tx *bolt.Tx) error { return tx.Bucket([]byte(bucket)).Put([]byte(key), []byte(value)) })
	}
	for name, c := range map[string]struct {
		content []byte
		want    string
	}{
		"empty":            {nil, "is damaged (it is empty)"},
		"MML":              {[]byte("ent-net:net=nat:pc=1\n"), "is damaged"},
		"garbage":          {bytes.Repeat([]byte("garbage!"), 8192), "is damaged"},
		"zeros":            {make([]byte, len(good)), "is damaged"},
		"one page":         {good[:os.Getpagesize()], "is damaged"},
		"truncated":        {good[:5*os.Getpagesize()+1], "is damaged (it is cut short)"},
		"newer":            {put("meta", "format", "3"), "has format 3, and this stpd knows up to 2"},
		"no format":        {put("meta", "format", "x"), "is damaged (its format is unknown)"},
		"changed record":   {put("config", "nat/net", ""), "is damaged (its records do not match their checksum)"},
		"missing record":   {altered(func(tx *bolt.Tx) error { return tx.Bucket(configTable.bucket).Delete([]byte("int/net")) }), "checksum"},
		"changed revision": {put("history", string(undoKey(1)), ""), "checksum"},
		"missing history":  {altered(func(tx *bolt.Tx) error { return tx.DeleteBucket(historyTable.bucket) }), "checksum"},
		"foreign":          {altered(func(tx *bolt.Tx) error { return tx.DeleteBucket(metaBucket) }), "is not an stpd store"},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), FileName)
			must(t, os.WriteFile(path, c.content, 0o600))
			wantRefusal(t, path, c.want)

			// A refusal keeps no lock.
			must(t, os.WriteFile(path, good, 0o600))
			must(t, open(t, filepath.Dir(path)).Close())
		})
	}
}
