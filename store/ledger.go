package store

// The ledger. bbolt has no checksum for any page but its headers, so the daemon keeps one in memory
// for each page in use. bbolt never writes over such a page, so following a transaction means
// reading only the pages that it added or freed.
//
// The ledger reads with system calls, where a short file or a bad disk is an error and not a signal.

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"iter"
	"slices"
	"unsafe"

	bolt "go.etcd.io/bbolt"
)

// ledger is what a file held after the latest transaction.
type ledger struct {
	source      io.ReaderAt
	pageSize    uint64
	transaction int
	// headers is the header pages themselves, with which a transaction can be taken back.
	headers []byte
	// entries is by page number.
	entries []entry
	// patrolled is the page at which the next patrol begins.
	patrolled uint64
	// dropping has the pages that the transaction in progress frees without reading them.
	dropping []pageRange
}

// pageRange is the pages from first up to end.
type pageRange struct{ first, end uint64 }

// pagesWithin returns the pages that hold nothing but a value that a transaction has found.
func pagesWithin(tx *bolt.Tx, value []byte) pageRange {
	mapping := tx.DB().Info()
	size, at := uint64(mapping.PageSize), uint64(uintptr(unsafe.Pointer(unsafe.SliceData(value)))-mapping.Data)
	within := pageRange{(at + size - 1) / size, (at + uint64(len(value))) / size}
	if at >= uint64(tx.Size()) || within.end > uint64(tx.Size())/size || within.first >= within.end {
		return pageRange{}
	}
	return within
}

type entry struct {
	sum  uint32
	used bool
	// leaf is set for the first page of a leaf.
	leaf bool
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func sumOf(page []byte) uint32 { return crc32.Checksum(page, castagnoli) }

var (
	errCutShort    = errors.New("it is cut short")
	errOverwritten = errors.New("its header has been overwritten")
)

func (l *ledger) pages() uint64 { return uint64(len(l.entries)) }

// octets is the size of the part of the file that bbolt has taken.
func (l *ledger) octets() int64 { return int64(l.pages() * l.pageSize) }

// readInto fills a buffer, from a page onwards.
func (l *ledger) readInto(buffer []byte, id uint64) error {
	_, err := l.source.ReadAt(buffer, int64(id*l.pageSize))
	if errors.Is(err, io.EOF) {
		return errCutShort
	}
	return err
}

// readWhole returns a page with those that continue it.
func (l *ledger) readWhole(id uint64) ([]byte, error) {
	page := make([]byte, l.pageSize)
	if err := l.readInto(page, id); err != nil {
		return nil, err
	}
	further := furtherPages(page)
	if native.Uint64(page) != id || id+further >= l.pages() {
		return nil, overwritten(id)
	}
	page = append(page, make([]byte, further*l.pageSize)...)
	return page, l.readInto(page[l.pageSize:], id+1)
}

func overwritten(id uint64) error { return fmt.Errorf("page %d has been overwritten", id) }

// follow brings the ledger up to the transaction that tx reads. Unless the ledger is new, that must be the next.
func (l *ledger) follow(tx *bolt.Tx) error {
	if l.headers != nil && tx.ID() != l.transaction+1 {
		return errOverwritten
	}
	l.transaction, l.pageSize = tx.ID(), uint64(tx.DB().Info().PageSize)
	l.entries = append(l.entries, make([]entry, uint64(tx.Size()-l.octets())/l.pageSize)...)
	l.headers = make([]byte, headerPages*l.pageSize)
	if err := l.readInto(l.headers, 0); err != nil {
		return err
	}
	header := l.headers[uint64(tx.ID())%headerPages*l.pageSize:]
	if err := l.enterTree(native.Uint64(header[rootAt:])); err != nil {
		return err
	}
	return l.enterFreeList(native.Uint64(header[freeListAt:]))
}

func (l *ledger) enter(id uint64) ([]byte, error) {
	whole, err := l.readWhole(id)
	if err != nil {
		return nil, err
	}
	kind, _ := kindAndCount(whole)
	for page := range slices.Chunk(whole, int(l.pageSize)) {
		l.entries[id] = entry{sum: sumOf(page), used: true, leaf: kind == leafPage}
		id, kind = id+1, 0
	}
	return whole, nil
}

// enterTree enters a page and those below it. Below one that is known, all are.
func (l *ledger) enterTree(id uint64) error {
	if l.entries[id].used {
		return nil
	}
	page, err := l.enter(id)
	if err != nil {
		return err
	}
	for child := range children(page) {
		if err := l.enterTree(child); err != nil {
			return err
		}
	}
	return nil
}

// enterFreeList also strikes out the pages that have been freed. It checks them a last time, as
// any damage in them has been copied to the pages that took their place. Those that were dropped
// unread are spared that, or the edit that drops a large revision would have to read it all.
func (l *ledger) enterFreeList(id uint64) error {
	page, err := l.enter(id)
	if err != nil {
		return err
	}
	free, err := freePages(page)
	if err != nil {
		return err
	}
	for _, unread := range l.dropping {
		clear(l.entries[unread.first:unread.end])
	}
	// Neighbours are read together.
	var first, end uint64
	for id := range free {
		if !l.entries[id].used {
			continue
		} else if id != end {
			if err := l.strikeOut(first, end); err != nil {
				return err
			}
			first = id
		}
		end = id + 1
	}
	return l.strikeOut(first, end)
}

func (l *ledger) strikeOut(first, end uint64) error {
	err := l.check(first, end)
	clear(l.entries[first:end])
	return err
}

// check compares the pages in use, from one up to another, with their entries.
func (l *ledger) check(id, end uint64) error {
	const pagesPerRead = 32
	buffer := make([]byte, min(end-id, pagesPerRead)*l.pageSize)
	for id < end {
		read := buffer[:min(end-id, pagesPerRead)*l.pageSize]
		if err := l.readInto(read, id); err != nil {
			return err
		} else if err := l.compare(read, id); err != nil {
			return err
		}
		id += pagesPerRead
	}
	return nil
}

// compare is check for pages that have been read.
func (l *ledger) compare(pages []byte, id uint64) error {
	for page := range slices.Chunk(pages, int(l.pageSize)) {
		if e := l.entries[id]; e.used && e.sum != sumOf(page) {
			return overwritten(id)
		}
		id++
	}
	return nil
}

func (l *ledger) checkHeaders() error {
	headers := make([]byte, len(l.headers))
	err := l.readInto(headers, 0)
	if err == nil && !bytes.Equal(headers, l.headers) {
		return errOverwritten
	}
	return err
}

// patrol checks so many octets, beginning where the last patrol ended.
func (l *ledger) patrol(octets int64) error {
	if octets >= l.octets() {
		return l.check(0, l.pages())
	}
	first := l.patrolled
	end := min(first+uint64(octets)/l.pageSize, l.pages())
	l.patrolled = end % l.pages()
	return l.check(first, end)
}

// soundRecords yields, in no order, the records of every bucket that are in unharmed leaves.
func (l *ledger) soundRecords() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for id, e := range l.entries {
			if !e.leaf {
				continue
			}
			page, err := l.readWhole(uint64(id))
			if err == nil && l.compare(page, uint64(id)) == nil && !eachRecord(page, yield) {
				return
			}
		}
	}
}
