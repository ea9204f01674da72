package store

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/testkit/conftest"
)

var trials = flag.Int("trials", 80, "how often to try each kind of damage")

// Each damages a page, which has been chosen at random, of a file.
var damages = map[string]func(r *rand.Rand, page, file []byte){
	"a bit":             func(r *rand.Rand, page, _ []byte) { page[r.IntN(len(page))] ^= 1 << r.IntN(8) },
	"a bit of a header": func(r *rand.Rand, page, _ []byte) { page[r.IntN(80)] ^= 1 << r.IntN(8) },
	"a huge field": func(r *rand.Rand, page, _ []byte) {
		copy(page[2*r.IntN(40):], []byte{0xff, 0xff, 0xff, 0x7f}[:2+2*r.IntN(2)])
	},
	"a wrong page number": func(r *rand.Rand, page, file []byte) {
		native.PutUint64(page[8*r.IntN(8):], uint64(r.IntN(len(file)/len(page))))
	},
	"a loop":         func(_ *rand.Rand, page, _ []byte) { copy(page[pageHeader+8:], page[:8]) },
	"a blank sector": func(r *rand.Rand, page, _ []byte) { clear(page[512*r.IntN(len(page)/512):][:512]) },
	"a blank page":   func(_ *rand.Rand, page, _ []byte) { clear(page) },
	"noise": func(r *rand.Rand, page, _ []byte) {
		for i := r.IntN(32); i < len(page); i++ {
			page[i] = byte(r.Uint32())
		}
	},
	"a misplaced page": func(r *rand.Rand, page, file []byte) { copy(page, file[len(page)*r.IntN(len(file)/len(page)):]) },
}

// A damaged store is refused and left alone, or else is as good as new. The
// file's free pages hold older configurations, which must never come back.
func TestDamageIsNeverSilent(t *testing.T) {
	want, later := withRoutes(t, 20, 100), withRoutes(t, 60, 100)
	good := contentOf(t, stored(t, t.TempDir(), withRoutes(t, 0, 130), withRoutes(t, 21, 99), want))
	size := os.Getpagesize()
	used := len(bytes.TrimRight(good, "\x00"))/size + 1
	for name, damage := range damages {
		t.Run(name, func(t *testing.T) {
			dir, random, refusals := t.TempDir(), rand.New(rand.NewPCG(1, 0)), 0
			path := filepath.Join(dir, FileName)
			for trial := range *trials {
				file := bytes.Clone(good)
				damage(random, file[trial%used*size:][:size], file[:used*size])
				must(t, os.WriteFile(path, file, 0o600))
				s, err := Open(config.Directory(dir))
				if err != nil {
					refusals++
					if !strings.HasPrefix(err.Error(), path+" ") || !bytes.Equal(contentOf(t, path), file) {
						t.Fatalf("trial %d: the file was changed, or is not named in: %v", trial, err)
					}
					continue
				}
				if !same(s.Config(), want) {
					t.Fatalf("trial %d silently changed %v", trial, conftest.Diff(want, s.Config()))
				}
				s.db.NoSync = true // only the pages' consistency is in question
				must(t, save(s, later))
				must(t, s.Close())
				wantStored(t, dir, later)
			}
			if refusals == 0 {
				t.Error("the damage never reached anything that matters")
			}
		})
	}
}
