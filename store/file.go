package store

// The open file, which others may harm at any time. bbolt is let at it only after a check, and
// never again once harm has been found. What happens between the check and the use, guard catches.

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// disk is variable only so that tests can have it fail.
var disk = struct {
	update func(*bolt.DB, func(*bolt.Tx) error) error
	sync   func(*os.File) error
}{(*bolt.DB).Update, (*os.File).Sync}

// file is a bbolt file that is open for writing.
type file struct {
	db *bolt.DB
	// handle is bbolt's own, and identity tells it from another file of the same name.
	handle   *os.File
	identity fs.FileInfo
	ledger   ledger
	// changed is the inode's time of change when the content was last known to be ours.
	changed unix.Timespec
	// harm is the first that was found. It is never cleared.
	harm error
	// wedged is set if bbolt has panicked, after which it may still hold its locks.
	wedged bool
}

// openFile opens a file that has been checked or is empty. Its ledger is blank until follow is called.
func openFile(path string) (_ *file, err error) {
	f := &file{}
	f.db, err = bolt.Open(path, 0o600, &bolt.Options{Timeout: lockWait, OpenFile: func(name string, flag int, mode fs.FileMode) (_ *os.File, err error) {
		f.handle, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
		return f.handle, err
	}})
	if err != nil {
		return nil, err
	}
	if f.identity, err = f.handle.Stat(); err != nil {
		return nil, errors.Join(err, f.close())
	}
	f.ledger.source = f.handle
	return f, nil
}

// close gives up the mapping of a wedged file as lost, since only bbolt can undo it.
func (f *file) close() error {
	if f.wedged {
		return errors.Join(unix.Flock(int(f.handle.Fd()), unix.LOCK_UN), f.handle.Close())
	}
	return f.db.Close()
}

// condemn notes harm, if there is any, and returns the first that was noted.
func (f *file) condemn(harm error) error {
	f.harm = cmp.Or(f.harm, harm)
	return f.harm
}

// guard does work that reads the file. A panic, or a fault in bbolt's mapping, condemns the file.
func (f *file) guard(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			f.wedged = true
			err = f.condemn(cmp.Or(f.ledger.check(0, f.ledger.pages()), fmt.Errorf("it cannot be read: %v", cause)))
		}
	}()
	return work()
}

func (f *file) view(read func(*bolt.Tx) error) error {
	return f.guard(func() error { return f.db.View(read) })
}

// stamp notes the inode's time of change, and reports whether that has moved.
func (f *file) stamp() (moved bool, err error) {
	var now unix.Stat_t
	if err := unix.Fstat(int(f.handle.Fd()), &now); err != nil {
		return false, err
	} else if now.Size < f.ledger.octets() {
		return false, errCutShort
	}
	moved, f.changed = now.Ctim != f.changed, now.Ctim
	return moved, nil
}

// check looks for harm in the headers and so many other octets, or in all if another has touched the file.
func (f *file) check(octets int64) error {
	if f.harm != nil {
		return f.harm
	}
	touched, err := f.stamp()
	if touched {
		octets = f.ledger.octets()
	}
	return f.condemn(cmp.Or(err, f.ledger.checkHeaders(), f.ledger.patrol(octets)))
}

func (f *file) checkAll() error { return f.check(f.ledger.octets()) }

// follow accepts what has just been written.
func (f *file) follow() error {
	_, err := f.stamp()
	return f.condemn(cmp.Or(err, f.view(f.ledger.follow)))
}

// update runs a transaction. If it fails, undecided says whether the file may yet hold it.
func (f *file) update(change func(*bolt.Tx) error) (undecided bool, err error) {
	defer func() { f.ledger.dropping = nil }()
	err = f.guard(func() error { return disk.update(f.db, change) })
	if err == nil {
		err = f.follow()
		return err != nil, err
	}
	harm := f.condemn(f.ledger.check(0, f.ledger.pages()))
	if f.ledger.checkHeaders() == nil { // it wrote only to free pages
		return false, cmp.Or(harm, err)
	} else if harm != nil {
		return true, harm
	}
	// bbolt has written the header that commits it, and cannot say whether that is on the disk. The
	// old pages are all there, so the old headers take it back. bbolt's idea of the file is then wrong.
	_, failed := f.handle.WriteAt(f.ledger.headers, 0)
	return cmp.Or(failed, disk.sync(f.handle)) != nil, f.condemn(unconfirmed(err))
}

var errUnconfirmed = errors.New("the disk did not confirm a write")

func unconfirmed(cause error) error { return fmt.Errorf("%w: %w", errUnconfirmed, cause) }

// commit is the function of that name for a file that has a ledger. If the disk fails the empty
// transaction, the change is durable already.
func (f *file) commit(change func(*bolt.Tx) error) (undecided bool, err error) {
	if undecided, err = f.update(change); err != nil {
		return undecided, err
	}
	if _, err = f.update(nothing); f.harm != nil && !errors.Is(err, errUnconfirmed) {
		return true, err
	}
	return false, nil
}
