package store

// bbolt trusts its pages, and follows bad ones to a memory fault, an endless
// loop or an allocation that ends the process. So does its own Tx.Check, in a
// goroutine where nothing can recover. The pages are therefore measured here
// before bbolt reads any but its headers, which have checksums.

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
)

// The layout of bbolt's file, version 2.
const (
	// A page begins with its number (8 octets), kind (2), count of elements (2)
	// and count of further pages (4).
	pageHeader = 16
	// A branch's element has its key's offset (4) and length (4), and a page
	// number (8). A leaf's has flags, offset, key length and value length (4 each).
	elementSize = 16
	// A bucket's value has its root's page number (8) and a sequence (8), and
	// then, if the number is 0, a leaf.
	bucketHeader = 16
	// Where a header page has the page numbers of the root and of the free list.
	rootAt, freeListAt = 32, 48

	headerPages = 2

	branchPage, leafPage, freeListPage = 0x01, 0x02, 0x10
	bucketFlag                         = 0x01
)

var native = binary.NativeEndian

// pages is the part of a file that is in use.
type pages struct {
	data    []byte
	size    uint64
	header  []byte
	claimed []bool
}

func newPages(data []byte, pageSize, transaction int) *pages {
	return &pages{data: data, size: uint64(pageSize), header: data[transaction%headerPages*pageSize:],
		claimed: make([]bool, len(data)/pageSize)}
}

// claim gives a page its one use.
func (p *pages) claim(id uint64) error {
	if id < headerPages || id >= uint64(len(p.claimed)) || p.claimed[id] {
		return fmt.Errorf("page %d is outside the file or used twice", id)
	}
	p.claimed[id] = true
	return nil
}

// take claims a page and those that continue it.
func (p *pages) take(id uint64) ([]byte, error) {
	if err := p.claim(id); err != nil {
		return nil, err
	}
	page := p.data[id*p.size:]
	if native.Uint64(page) != id {
		return nil, fmt.Errorf("page %d has another's number", id)
	}
	further := furtherPages(page)
	for i := range further {
		if err := p.claim(id + 1 + i); err != nil {
			return nil, err
		}
	}
	return page[:(1+further)*p.size], nil
}

func furtherPages(page []byte) uint64 { return uint64(native.Uint32(page[12:])) }

func kindAndCount(page []byte) (uint16, uint64) {
	return native.Uint16(page[8:]), uint64(native.Uint16(page[10:]))
}

var errMalformed = errors.New("a page is malformed")

// checkTree makes sure that every bucket can be read.
func (p *pages) checkTree() error {
	_, err := p.subtree(native.Uint64(p.header[rootAt:]))
	return err
}

// subtree checks a page and those below it, and returns its first key.
func (p *pages) subtree(id uint64) ([]byte, error) {
	page, err := p.take(id)
	if err != nil {
		return nil, err
	}
	return p.node(page)
}

func (p *pages) node(page []byte) (firstKey []byte, err error) {
	kind, count := kindAndCount(page)
	if kind != leafPage && (kind != branchPage || count == 0) || pageHeader+count*elementSize > uint64(len(page)) {
		return nil, errMalformed
	}
	check := p.leafElement
	if kind == branchPage {
		check = p.branchElement
	}
	for i := range count {
		key, err := check(page[pageHeader+i*elementSize:])
		if err != nil {
			return nil, err
		} else if i == 0 {
			firstKey = key
		}
	}
	return firstKey, nil
}

// field reads the i'th of an element's 4-octet fields.
func field(element []byte, i int) uint64 { return uint64(native.Uint32(element[4*i:])) }

func (p *pages) branchElement(element []byte) ([]byte, error) {
	start, end := field(element, 0), field(element, 0)+field(element, 1)
	if end > uint64(len(element)) {
		return nil, errMalformed
	}
	key, err := p.subtree(native.Uint64(element[8:]))
	// A later write finds a page in its parent by its first key.
	if err == nil && !bytes.Equal(key, element[start:end]) {
		return nil, errMalformed
	}
	return key, err
}

func (p *pages) leafElement(element []byte) (key []byte, err error) {
	keyEnd := field(element, 1) + field(element, 2)
	valueEnd := keyEnd + field(element, 3)
	if valueEnd > uint64(len(element)) || field(element, 1) < elementSize {
		return nil, errMalformed
	}
	if field(element, 0)&bucketFlag != 0 {
		err = p.bucket(element[keyEnd:valueEnd])
	}
	return element[field(element, 1):keyEnd], err
}

func (p *pages) bucket(value []byte) (err error) {
	switch {
	case len(value) >= bucketHeader && native.Uint64(value) != 0:
		_, err = p.subtree(native.Uint64(value))
	case len(value) >= bucketHeader+pageHeader && native.Uint16(value[bucketHeader+8:]) == leafPage:
		_, err = p.node(value[bucketHeader:])
	default:
		err = errMalformed
	}
	return err
}

// checkFreeList, after checkTree, makes sure that no write can land on a page
// that is in use.
func (p *pages) checkFreeList() error {
	page, err := p.take(native.Uint64(p.header[freeListAt:]))
	if err != nil {
		return err
	}
	free, err := freePages(page)
	if err != nil {
		return err
	}
	for id := range free {
		if err := p.claim(id); err != nil {
			return err
		}
	}
	return nil
}

// freePages yields the page numbers in a free list.
func freePages(page []byte) (iter.Seq[uint64], error) {
	kind, count := kindAndCount(page)
	ids := page[pageHeader:]
	if count == math.MaxUint16 { // the true count comes first
		count, ids = native.Uint64(ids), ids[8:]
	}
	if kind != freeListPage || count > uint64(len(ids)/8) {
		return nil, errMalformed
	}
	return func(yield func(uint64) bool) {
		for i := uint64(0); i < count && yield(native.Uint64(ids[8*i:])); {
			i++
		}
	}, nil
}

// The rest is for pages that are known to be well formed.

// elements yields a branch's or a leaf's, each with all that follows it in the page.
func elements(page []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		_, count := kindAndCount(page)
		for i := uint64(0); i < count && yield(page[pageHeader+i*elementSize:]); {
			i++
		}
	}
}

// recordOf reads a leaf's element.
func recordOf(element []byte) (key, value []byte, isBucket bool) {
	keyEnd := field(element, 1) + field(element, 2)
	return element[field(element, 1):keyEnd], element[keyEnd : keyEnd+field(element, 3)], field(element, 0)&bucketFlag != 0
}

// children yields the pages below a branch, or the roots of the buckets in a leaf.
func children(page []byte) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		kind, _ := kindAndCount(page)
		for element := range elements(page) {
			var child uint64
			if kind == branchPage {
				child = native.Uint64(element[8:])
			} else if _, value, isBucket := recordOf(element); isBucket {
				child = native.Uint64(value)
			}
			if child != 0 && !yield(child) {
				return
			}
		}
	}
}

// eachRecord yields the records of a leaf, and those of the buckets that lie within it.
func eachRecord(leaf []byte, yield func(key, value []byte) bool) (more bool) {
	for element := range elements(leaf) {
		key, value, isBucket := recordOf(element)
		if !isBucket && !yield(key, value) {
			return false
		} else if isBucket && native.Uint64(value) == 0 && !eachRecord(value[bucketHeader:], yield) {
			return false
		}
	}
	return true
}
