package store

// Formats 1 and 2. The bucket "config" has one record per object, under a key that
// names it: an api.Edit that holds the whole object. The bucket "history" has the
// revisions. The bucket "meta" has the format's version, and a digest of each of
// the others: the exclusive or of its records' hashes, which finds any that is
// changed or missing, and costs little to keep up.

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"strconv"

	bolt "go.etcd.io/bbolt"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
)

// Format 2 differs in that records may have the fields whose rows say so, and that a revision's
// undo may be in parts. A store takes a format when it first needs it, so that until then the
// release that wrote it can still open it.
const (
	firstFormat   schema.Format = 1
	undoInParts   schema.Format = 2
	formatVersion schema.Format = 2
)

// raiseFormat gives the store at least a format.
func raiseFormat(tx *bolt.Tx, format schema.Format) error {
	meta := tx.Bucket(metaBucket)
	if stored, _ := strconv.Atoi(string(meta.Get(versionKey))); stored >= int(format) {
		return nil
	}
	return meta.Put(versionKey, []byte(strconv.Itoa(int(format))))
}

var metaBucket, versionKey = []byte("meta"), []byte("format")

// table names a bucket, and its digest in the bucket "meta".
type table struct{ bucket, digest []byte }

var (
	configTable  = table{[]byte("config"), []byte("digest")}
	historyTable = table{[]byte("history"), []byte("history")}
)

var errForeign = errors.New("is not an stpd store: give stpd a --data directory of its own")

type newerFormat int

func (v newerFormat) Error() string {
	return fmt.Sprintf("has format %d, and this stpd knows up to %d: run the newer stpd that wrote it", int(v), formatVersion)
}

type digest [sha256.Size]byte

// toggle adds a record to the digest, or takes it out again.
func (d *digest) toggle(key, value []byte) {
	var room [256]byte
	d.add(sha256.Sum256(append(append(append(room[:0], key...), 0), value...)))
}

// add is toggle for all the records of another digest.
func (d *digest) add(other digest) { subtle.XORBytes(d[:], d[:], other[:]) }

// read passes on every record, and then checks them all.
func (t table) read(tx *bolt.Tx, each func(key, value []byte) error) error {
	var sum digest
	records, stored := tx.Bucket(t.bucket), tx.Bucket(metaBucket).Get(t.digest)
	if records == nil && stored == nil {
		return nil
	} else if records != nil {
		if err := records.ForEach(func(key, value []byte) error {
			sum.toggle(key, value)
			return each(key, value)
		}); err != nil {
			return errors.New("a record is unreadable")
		}
	}
	if !bytes.Equal(sum[:], stored) {
		return errors.New("its records do not match their checksum")
	}
	return nil
}

// writer changes a table's records, and keeps the first error for close.
type writer struct {
	table
	tx      *bolt.Tx
	records *bolt.Bucket
	sum     digest
	// dropped has the pages that held nothing but a value that has gone unread.
	dropped []pageRange
	err     error
}

func (t table) writer(tx *bolt.Tx) *writer {
	w := &writer{table: t, tx: tx}
	copy(w.sum[:], tx.Bucket(metaBucket).Get(t.digest))
	w.records, w.err = tx.CreateBucketIfNotExists(t.bucket)
	return w
}

// put sets a record or, given nil, deletes it.
func (w *writer) put(key, value []byte) {
	if w.err != nil {
		return
	}
	if old := w.records.Get(key); old != nil {
		w.sum.toggle(key, old)
	}
	if value == nil {
		w.err = w.records.Delete(key)
		return
	}
	w.sum.toggle(key, value)
	w.err = w.records.Put(key, value)
}

func (w *writer) close() error {
	return errors.Join(w.err, w.tx.Bucket(metaBucket).Put(w.digest, w.sum[:]))
}

func initialise(tx *bolt.Tx) error {
	if _, err := tx.CreateBucket(metaBucket); err != nil {
		return err
	}
	return errors.Join(raiseFormat(tx, firstFormat), configTable.writer(tx).close())
}

// content is what a store holds.
type content struct {
	config  config.Config
	history history
	format  schema.Format
}

func load(tx *bolt.Tx) (c content, err error) {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return c, errForeign
	}
	version, err := strconv.Atoi(string(meta.Get(versionKey)))
	if version > int(formatVersion) {
		return c, newerFormat(version)
	} else if err != nil || version < int(firstFormat) || tx.Bucket(configTable.bucket) == nil {
		return c, errors.New("its format is unknown")
	}
	c.format = schema.Format(version)
	if c.history, err = loadHistory(tx); err == nil {
		c.config, err = loadConfig(tx)
	}
	return c, err
}

func loadConfig(tx *bolt.Tx) (config.Config, error) {
	loader := config.Config{}.Load()
	var unfit error
	err := configTable.read(tx, func(key, value []byte) error {
		decoded, err := loader.TakeRecord(key, value)
		if !decoded {
			return err
		}
		unfit = cmp.Or(unfit, err)
		return nil
	})
	if err = cmp.Or(err, unfit); err != nil {
		return nil, err
	}
	return loader.Whole()
}
