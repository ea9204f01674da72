package porting

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/ported"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Book {
	t.Helper()
	s, err := Open(dir)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s.Book("nat")
}

// change takes items such as 49=d1, or 49= to delete.
func change(t *testing.T, b *Book, items string) {
	t.Helper()
	var changes []*api.NumberChange
	for item := range strings.FieldsSeq(items) {
		digits, home, _ := strings.Cut(item, "=")
		changes = append(changes, &api.NumberChange{Number: &api.PortedNumber{Digits: &digits, RoutingNumber: map[bool]*string{true: &home}[home != ""]}})
	}
	if faults, err := b.Change(changes); faults != nil || err != nil {
		t.Fatal(faults, err)
	}
}

func listed(t *testing.T, b *Book) string {
	var items []string
	must(t, b.Browse(func(table *ported.Table) error {
		for n, home := range table.Singles() {
			items = append(items, fmt.Sprint(n, "=", b.HomeOf(n).RoutingNumber, table.Homes.Of(home).Group))
		}
		for _, r := range table.Ranges() {
			items = append(items, fmt.Sprint(r.Span, "=", b.HomeOf(r.First).RoutingNumber))
		}
		return nil
	}))
	return strings.Join(items, " ")
}

// The fixture was written by the first release of format 1, and must open in every later one.
func TestFormat1Opens(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	if b := open(t, dir); listed(t, b) != "0049=d1 4917=hlrs 4918=d3 491000..491999=d2" || b.Status().GetDigest() != "09a34205714d1bf22fd0ed0817ff2420" {
		t.Errorf("it has %s: %v", listed(t, b), b.Status())
	}
}

func TestChangesOutlastTheWritingAnewOfTheFile(t *testing.T) {
	defer func(most int) { mostChanges = most }(mostChanges)
	dir := t.TempDir()
	b := open(t, dir)
	mostChanges = 3
	for _, items := range []string{"1=a 2=a 30..39=b", "2= 4=c", "1=d", "5=a 6=a", "6="} {
		change(t, b, items)
		if replayed := open(t, dir).changes; replayed >= mostChanges+len(strings.Fields(items)) {
			t.Errorf("after %s, a start has %d changes to make", items, replayed)
		}
	}
	must(t, os.Remove(b.path))
	change(t, b, "7=a")
	if again := open(t, dir); listed(t, again) != "1=d 4=c 5=a 7=a 30..39=b" || again.Status().GetDigest() != b.Status().GetDigest() || again.changes != 1 {
		t.Errorf("it has %s, with %d changes", listed(t, again), again.changes)
	}
}

func TestEveryCutAndEveryFlippedBitIsToldApart(t *testing.T) {
	b := open(t, t.TempDir())
	load, err := b.BeginLoad()
	must(t, err)
	must(t, load.Add(ported.Home{Group: "g"}, []string{"9", "70..79"}))
	load.Sort()
	must(t, load.Install())
	load.Close()
	sizes, states := []int{int(b.size)}, []string{listed(t, b)}
	for _, items := range []string{"1=a 2=b", "9= 3=c"} {
		change(t, b, items)
		sizes, states = append(sizes, int(b.size)), append(states, listed(t, b))
	}
	whole, err := os.ReadFile(b.path)
	must(t, err)
	reopened := func(file []byte) (string, error) {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, "nat.numbers"), file, 0o600))
		s, err := Open(dir)
		if err != nil {
			return "", err
		}
		return listed(t, s.Book("nat")), s.Close()
	}
	for at := range whole {
		got, err := reopened(whole[:at])
		if kept, _ := slices.BinarySearch(sizes, at+1); kept == 0 && !errors.Is(err, ErrDamaged) || kept > 0 && got != states[kept-1] {
			t.Errorf("cut at %d, it has %q: %v", at, got, err)
		}
		flipped := slices.Clone(whole)
		flipped[at] ^= 1
		// A last record that is wrong cannot be told from one that was being written.
		if got, err = reopened(flipped); err == nil && (at < sizes[1] || got != states[1]) {
			t.Errorf("with a bit flipped at %d, it has %q", at, got)
		}
	}
	whole[len(magic)] = format + 1
	if _, err := reopened(whole); err == nil || !strings.Contains(err.Error(), "it has format 2") {
		t.Error(err)
	}
}

func TestAChangeThatCannotBeWrittenIsNotMade(t *testing.T) {
	dir := t.TempDir()
	b := open(t, dir)
	change(t, b, "1=a")
	writable := b.file
	var err error
	b.file, err = os.Open(b.path)
	must(t, errors.Join(err, writable.Close()))
	if _, err := b.Change([]*api.NumberChange{{Number: &api.PortedNumber{Digits: new("1")}}}); !errors.Is(err, ErrDisk) || b.Status().GetNumbers() != 1 {
		t.Error(err, b.Status())
	}
	change(t, b, "2=b")
	if got := listed(t, open(t, dir)); got != "1=a 2=b" {
		t.Error(got)
	}
}
