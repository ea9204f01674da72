// Package table is the ordered, copy-on-write table that holds each kind of object.
//
// A copy costs nothing, and shares with its origin all that neither changes. Once a table
// has been copied, or given to another goroutine, it must not be changed. A nil table is empty.
//
// Rows are strings, so that millions of them give the garbage collector little to do.
package table

import (
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/tidwall/btree"
)

// Table maps keys to rows, in the order of the keys. No row is empty.
type Table struct {
	rows *btree.Map[string, string]
	// copying is held by Copy, as the tree marks the original too.
	copying sync.Mutex

	// A copy remembers its origin and the keys that it has edited, so that comparing the two
	// need not read them. It forgets both once there are too many.
	version, origin *version
	edited          []string
}

// version stands for a table without keeping it alive. It has a size, so each has its own address.
type version struct{ _ byte }

const mostEdited = 1 << 16

// Copy returns a table with the same rows, which may be changed.
func (t *Table) Copy() *Table {
	if t == nil {
		return &Table{rows: new(btree.Map[string, string]), version: new(version)}
	}
	t.copying.Lock()
	defer t.copying.Unlock()
	return &Table{rows: t.rows.Copy(), version: new(version), origin: t.version}
}

// Len returns the number of rows.
func (t *Table) Len() int {
	if t == nil {
		return 0
	}
	return t.rows.Len()
}

// Get returns a row, or "".
func (t *Table) Get(key string) (row string) {
	if t != nil {
		row, _ = t.rows.Get(key)
	}
	return row
}

// Put sets a row or, given "", deletes it. It returns the row that was there, or "".
func (t *Table) Put(key, row string) (was string) {
	if row == "" {
		was, _ = t.rows.Delete(key)
	} else {
		both := key + row // one object, not two
		was, _ = t.rows.Load(both[:len(key)], both[len(key):])
	}
	if len(t.edited) == mostEdited {
		t.origin, t.edited = nil, nil
	} else if t.origin != nil {
		t.edited = append(t.edited, key)
	}
	return was
}

// Floor returns the last row whose key is not after a key, or "".
func (t *Table) Floor(limit string) (key, row string) {
	if t != nil {
		t.rows.Descend(limit, func(k, r string) bool {
			key, row = k, r
			return false
		})
	}
	return key, row
}

// Under yields the rows whose keys begin with a prefix, in order.
func (t *Table) Under(prefix string) iter.Seq2[string, string] {
	return func(yield func(key, row string) bool) {
		if t != nil {
			t.rows.Ascend(prefix, func(key, row string) bool { return strings.HasPrefix(key, prefix) && yield(key, row) })
		}
	}
}

// Difference is a row as two tables have it, of which one may lack it.
type Difference struct{ Key, Was, Now string }

// Compare yields the rows in which two tables differ, in order. If one is a copy of the other,
// it reads only those that were edited.
func Compare(before, after *Table) iter.Seq[Difference] {
	switch {
	case before == after:
		return compareAt(nil, before, after)
	case after.isCopyOf(before):
		return compareAt(after.edited, before, after)
	case before.isCopyOf(after):
		return compareAt(before.edited, before, after)
	default:
		return compareAll(before, after)
	}
}

func (t *Table) isCopyOf(other *Table) bool {
	return t != nil && other != nil && t.origin == other.version
}

func compareAt(keys []string, before, after *Table) iter.Seq[Difference] {
	return func(yield func(Difference) bool) {
		for _, key := range slices.Compact(slices.Sorted(slices.Values(keys))) {
			if d := (Difference{key, before.Get(key), after.Get(key)}); d.Was != d.Now && !yield(d) {
				return
			}
		}
	}
}

func compareAll(before, after *Table) iter.Seq[Difference] {
	return func(yield func(Difference) bool) {
		old, more := btree.MapIter[string, string]{}, false
		if before != nil {
			old = before.rows.Iter()
			more = old.First()
		}
		for key, row := range after.Under("") {
			for ; more && old.Key() < key; more = old.Next() {
				if !yield(Difference{Key: old.Key(), Was: old.Value()}) {
					return
				}
			}
			d := Difference{Key: key, Now: row}
			if more && old.Key() == key {
				d.Was = old.Value()
				more = old.Next()
			}
			if d.Was != d.Now && !yield(d) {
				return
			}
		}
		for more && yield(Difference{Key: old.Key(), Was: old.Value()}) {
			more = old.Next()
		}
	}
}
