//go:build linux

// Package release_test keeps the promises to each release that has a folder in testdata: what it
// stored opens whole, and what a program could use of it is still there. The release wrote that folder:
//
//	go test ./tests/release -run Record -args -record COMMIT -source CHECKOUT
package release_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/conf/config"
)

var (
	record = flag.String("record", "", "write the fixtures of the release with this name")
	source = flag.String("source", "", "the `directory` in which that release is checked out")
)

const (
	storeFile, backupFile = "store.db.gz", "backup.db.gz"
	answersFile           = "answers.json.gz"
	surfaceFile           = "surface.txt.gz"
)

// answers are what a release said of its store.
type answers struct {
	// Exports has the MML of each revision, from the first.
	Exports []string
	// JSON has the answers to commands about what is stored.
	JSON map[string]any
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return data
}

// fixtures is a release's folder.
type fixtures string

func (f fixtures) unpack(t *testing.T, name string) []byte {
	packed, err := gzip.NewReader(bytes.NewReader(read(t, string(f), name)))
	must(t, err)
	data, err := io.ReadAll(packed)
	must(t, err)
	return data
}

func (f fixtures) pack(t *testing.T, name string, data []byte) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(data)
	must(t, err)
	must(t, w.Close())
	must(t, os.WriteFile(filepath.Join(string(f), name), packed.Bytes(), 0o644))
}

func (f fixtures) lines(t *testing.T) []string {
	return strings.Split(string(f.unpack(t, surfaceFile)), "\n")
}

func TestRecord(t *testing.T) {
	if *record == "" {
		t.Skip("it writes a new release's fixtures, given -record")
	}
	f, p := fixtures(filepath.Join("testdata", *record)), build(t, *source)
	must(t, os.MkdirAll(string(f), 0o755))
	d, said := p.start(t, nil), answers{JSON: map[string]any{}}
	questions := []string{"export", "rtrv-net", "rtrv-ls", "rtrv-slk", "rtrv-asp", "rtrv-as", "rtrv-rte", "rtrv-scr", "rtrv-rev"}
	for i, script := range strings.Split(string(read(t, "testdata/history.mml")), "\n\n") {
		d.script(script, "--comment", fmt.Sprint("step ", 1+i))
		said.Exports, questions = append(said.Exports, d.ctl("export")), append(questions, fmt.Sprint("rtrv-rev:rev=", 1+i))
	}
	for _, question := range questions {
		said.JSON[question] = d.json(question)
	}
	backup := filepath.Join(t.TempDir(), "backup")
	d.ctl("backup", backup)
	d.stop()
	text, err := json.Marshal(said)
	must(t, err)
	f.pack(t, answersFile, text)
	f.pack(t, backupFile, read(t, backup))
	f.pack(t, storeFile, read(t, d.data, "stpd.db"))
	f.pack(t, surfaceFile, []byte(strings.Join(p.surface(t, f.unpack(t, storeFile)), "\n")))
}

func TestPromises(t *testing.T) {
	releases, _ := filepath.Glob("testdata/*/" + storeFile)
	if len(releases) == 0 {
		t.Fatal("there are no releases")
	}
	p := build(t, "../..")
	for _, path := range releases {
		f, said := fixtures(filepath.Dir(path)), answers{}
		must(t, json.Unmarshal(f.unpack(t, answersFile), &said))
		t.Run(filepath.Base(string(f)), func(t *testing.T) {
			for _, file := range []string{storeFile, backupFile} {
				t.Run(file+" opens with its history", func(t *testing.T) { said.require(t, p.start(t, f.unpack(t, file))) })
			}
			t.Run("the backup is restored", func(t *testing.T) {
				d, backup := p.start(t, nil), filepath.Join(t.TempDir(), "backup")
				must(t, os.WriteFile(backup, f.unpack(t, backupFile), 0o600))
				d.ctl("restore", backup)
				d.requireExport(said.Exports[len(said.Exports)-1])
			})
			t.Run("its exports apply", func(t *testing.T) {
				d, file := p.start(t, nil), filepath.Join(t.TempDir(), "export.mml")
				for _, export := range said.Exports {
					must(t, os.WriteFile(file, []byte(export), 0o600))
					d.ctl("apply", "--force", file)
					d.requireExport(export)
				}
			})
			t.Run("nothing has gone", func(t *testing.T) {
				now := p.surface(t, f.unpack(t, storeFile))
				for _, promise := range f.lines(t) {
					if _, kept := slices.BinarySearch(now, promise); !kept {
						t.Errorf("gone or changed: %s", promise)
					}
				}
			})
		})
	}
}

func (a answers) require(t *testing.T, d *daemon) {
	for question, want := range a.JSON {
		if got := d.json(question); !extends(got, want) {
			t.Errorf("%s: got\n%v\nwhich lacks some of\n%v", question, got, want)
		}
	}
	for i, export := range slices.Backward(a.Exports) {
		d.ctl("rollback", "--force", fmt.Sprint(1+i))
		d.requireExport(export)
	}
}

// extends reports whether a JSON value is another, but for further fields.
func extends(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		got, is := got.(map[string]any)
		for name, value := range want {
			is = is && extends(got[name], value)
		}
		return is
	case []any:
		got, is := got.([]any)
		return is && slices.EqualFunc(got, want, extends)
	default:
		return reflect.DeepEqual(got, want)
	}
}

// A store is given the lowest format that has all that it holds, by the rows. The first release
// would read format 1 without the fields that it does not know.
func TestWhatTheFirstReleaseLacksRaisesTheFormat(t *testing.T) {
	known := fixtures("testdata/923fd2a").lines(t)
	for _, k := range config.Kinds() {
		for _, p := range k.Rows {
			old := slices.Contains(known, fieldLine(p.Descriptor()))
			if old != (max(k.Since, p.Since) <= 1 || p.NewValue != nil) {
				t.Errorf("%s's %s: Since is %d, and the first release has it: %v", k.Noun, p.Name, max(k.Since, p.Since), old)
			}
			for enum, i := p.Descriptor().Enum(), 0; old && enum != nil && i < enum.Values().Len(); i++ {
				if value := enum.Values().Get(i); slices.Contains(known, valueLine(value)) != (p.NewValue == nil || value.Number() < p.NewValue.Number()) {
					t.Errorf("%s's %s: its NewValue is wrong about whether the first release has %s", k.Noun, p.Name, value.Name())
				}
			}
		}
	}
}
