// Package porting keeps each network's ported numbers, in memory and in a file of their own. A change is on
// the disk before it takes effect, and traffic waits for none.
package porting

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/ported"
	"github.com/stpd/stpd/internal/shell/priority"
)

// A table's file is named after its network. One that is being written ends otherwise.
const suffix, scratchSuffix = ".numbers", ".numbers-new"

// Shelf has the Book of each network. It is safe for concurrent use, as they are.
type Shelf struct {
	dir   string
	mu    sync.Mutex
	books map[string]*Book
}

// Open reads the tables in a directory, which no other stpd may be using.
func Open(dir string) (*Shelf, error) {
	s := &Shelf{dir: dir, books: map[string]*Book{}}
	files, err := os.ReadDir(dir)
	for i := 0; i < len(files) && err == nil; i++ {
		if network, is := NetworkOf(files[i].Name()); is {
			err = s.Book(network).open()
		} else if strings.HasSuffix(files[i].Name(), scratchSuffix) {
			err = os.Remove(filepath.Join(dir, files[i].Name()))
		}
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Book returns a network's, which is empty if it has no file.
func (s *Shelf) Book(network string) *Book {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.books[network] == nil {
		s.books[network] = &Book{network: network, path: filepath.Join(s.dir, network+suffix), contents: &contents{Table: &ported.Table{}}}
	}
	return s.books[network]
}

// Close waits for any change that is being written, and refuses further ones.
func (s *Shelf) Close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.books {
		b.writing.Lock()
		err = errors.Join(err, b.adopt(&contents{Table: &ported.Table{}}))
		b.closed = true
		b.writing.Unlock()
	}
	return err
}

// contents is a table, and the file that has it.
type contents struct {
	*ported.Table
	room room
	// file is nil until there has been a change. Of its size, the last part is so many changes.
	file    *os.File
	size    int64
	changes int
}

// Book is one network's table.
type Book struct {
	network, path string
	// large is held while there is a second copy in memory.
	large sync.Mutex
	// writing is held through a change, and mu only while the table or its place is written.
	writing sync.Mutex
	mu      sync.RWMutex
	*contents
	// doubtful is set once the file may differ from the table. The next change then writes it anew.
	doubtful, closed bool
}

func (b *Book) open() error {
	file, err := os.OpenFile(b.path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	c, err := readFile(file)
	if errors.Is(err, ErrDamaged) {
		err = fmt.Errorf("%w: put a backup's in its place, or move it away and load the numbers again", err)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("%s: %w", b.path, err), file.Close())
	}
	b.contents = c
	return nil
}

// readFile cuts off what is no whole record.
func readFile(file *os.File) (*contents, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	c, err := read(file, info.Size())
	if err != nil {
		return nil, err
	} else if c.file = file; c.size < info.Size() {
		err = file.Truncate(c.size)
	}
	if err != nil {
		c.room.release()
		return nil, err
	}
	return c, nil
}

// HomeOf is the look-up of traffic.
func (b *Book) HomeOf(n ported.Number) *ported.Home {
	_, home := b.Entry(n)
	return home
}

// Entry returns the entry that decides for a number. Its home is nil if there is none.
func (b *Book) Entry(n ported.Number) (ported.Span, *ported.Home) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	e := b.Find(n)
	return e.Span, b.Homes.Of(e.Home)
}

// Status counts the entries.
func (b *Book) Status() *api.NumbersStatus {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.status(b.network)
}

func (c *contents) status(network string) *api.NumbersStatus {
	numbers, ranges := c.Counts()
	return &api.NumbersStatus{Network: network, Numbers: uint64(numbers), Ranges: uint64(ranges), Digest: c.Digest().String()}
}

// exclusively makes a change that traffic waits for, and so at traffic's priority.
func (b *Book) exclusively(change func()) {
	var turn priority.Holder
	turn.Raise()
	defer turn.Lower()
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

// inTurns returns an exclusively that rests between turns. Traffic takes the lock for each message, so
// without the rest a batch of messages would wait for a turn apiece.
func (b *Book) inTurns() func(change func()) {
	const unrested, rest = 2, 500 * time.Microsecond
	turns := 0
	return func(change func()) {
		if turns++; turns > unrested {
			time.Sleep(rest)
		}
		b.exclusively(change)
	}
}

// adopt puts other contents in place, and frees the old.
func (b *Book) adopt(c *contents) error {
	old := b.contents
	b.exclusively(func() { b.contents = c })
	if old.room.release(); old.file != nil {
		return old.file.Close()
	}
	return nil
}

// The refusals of a change.
var (
	ErrClosed = errors.New("the daemon is stopping")
	ErrDisk   = errors.New("the numbers could not be written")
	ErrBusy   = errors.New("the numbers are being loaded or saved: try again when that has ended")
)

// mostChanges follow a table in its file, before that is written anew. They bound the time of a start, at which
// each takes about 10 µs in a table of 100,000,000.
var mostChanges = 1 << 18

// Change makes changes whose homes have been checked, all or none. It returns once they are durable and in effect.
func (b *Book) Change(changes []*api.NumberChange) ([]config.Fault, error) {
	b.writing.Lock()
	defer b.writing.Unlock()
	if b.closed {
		return nil, ErrClosed
	} else if err := b.makeReady(); err != nil {
		return nil, fmt.Errorf("%w (%w): nothing was changed", ErrDisk, err)
	}
	d := b.Draft()
	if faults := put(d, changes); faults != nil {
		return faults, nil
	}
	record, err := recordOf(changes)
	if err != nil {
		return nil, err
	}
	if _, err = b.file.WriteAt(record, b.size); err == nil {
		err = b.file.Sync()
	}
	if b.doubtful = err != nil; b.doubtful && errors.Join(b.file.Truncate(b.size), b.file.Sync()) == nil {
		return nil, fmt.Errorf("%w (%w): nothing was changed", ErrDisk, err)
	} else if b.doubtful {
		return nil, fmt.Errorf("%w (%w): the change is not in effect, but a restart before the next might find it", ErrDisk, err)
	}
	b.size, b.changes = b.size+int64(len(record)), b.changes+len(changes)
	d.Commit(b.inTurns())
	return nil, nil
}

// makeReady writes the file anew if it is missing or in doubt, or has many changes and there is room for that.
func (b *Book) makeReady() error {
	if b.file != nil && !b.doubtful && b.isInPlace() {
		if b.changes < mostChanges || !b.large.TryLock() {
			return nil
		}
		defer b.large.Unlock()
	}
	count, _ := b.Counts()
	merged, err := reserve(count)
	if err != nil {
		return err
	}
	for n, home := range b.Singles() {
		merged.numbers = append(merged.numbers, ported.SingleOf(n, home))
	}
	t, _ := ported.New(b.Homes, merged.numbers, b.Ranges()) // which were in one table
	c := &contents{Table: t, room: merged}
	if err := b.write(c); err != nil {
		return err
	}
	return b.install(c)
}

// isInPlace reports whether the file still has its name and its size.
func (b *Book) isInPlace() bool {
	named, err := os.Stat(b.path)
	own, ownErr := b.file.Stat()
	return err == nil && ownErr == nil && os.SameFile(named, own) && own.Size() == b.size
}

func put(d *ported.Draft, changes []*api.NumberChange) (faults []config.Fault) {
	for i, c := range changes {
		span, err := ported.ParseSpan(c.GetNumber().GetDigits())
		switch action := c.GetAction(); {
		case err != nil:
			err = fmt.Errorf("dn=%.40s %w", c.GetNumber().GetDigits(), err)
		case action == config.Enter && d.Has(span):
			err = config.Refusal(config.ErrExists, "dn=%v already exists: change it with chg-dn", span)
		case action > config.Enter && !d.Has(span):
			err = config.Refusal(config.ErrNotFound, "there is no entry dn=%v", span)
		case action == config.Delete || !config.HasHome(c.GetNumber()):
			err = d.Put(span, nil)
		default:
			err = d.Put(span, new(config.HomeOf(c.GetNumber())))
		}
		if err != nil {
			faults = append(faults, config.Fault{Edit: i, Err: err})
		}
	}
	return faults
}
