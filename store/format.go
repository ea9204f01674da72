package store

// Formats 1 and 2. The bucket "config" has one record per object, under a key that
// names it: an api.Edit that holds the whole object. The bucket "history" has the
// revisions. The bucket "meta" has the format's version, and a digest of each of
// the others: the exclusive or of its records' hashes, which finds any that is
// changed or missing, and costs little to keep up.

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	bolt "go.etcd.io/bbolt"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// Format 2 differs only in that records may have fields that format 1 lacked. A
// store takes it when it is first given one, so that until then the release that
// wrote it can still open it.
const (
	firstFormat   = 1
	formatVersion = 2
)

// lastFieldInFormat1 is by the name of an object's message. Those that are not
// here have gained no field.
var lastFieldInFormat1 = map[protoreflect.Name]protoreflect.FieldNumber{
	"Network": 16, "Linkset": 12, "Link": 31, "Route": 4, "ApplicationServer": 18,
}

func needsFormat2(change *api.Edit) (needs bool) {
	object := config.ObjectOf(change).ProtoReflect()
	if last, grown := lastFieldInFormat1[object.Descriptor().Name()]; grown {
		for field := range object.Range {
			needs = needs || field.Number() > last
		}
	}
	return needs
}

func setFormat(meta *bolt.Bucket, version int) error {
	return meta.Put(versionKey, []byte(strconv.Itoa(version)))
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
	sum := sha256.Sum256(slices.Concat(key, []byte{0}, value))
	subtle.XORBytes(d[:], d[:], sum[:])
}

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
	err     error
}

func (t table) writer(tx *bolt.Tx) *writer {
	w := &writer{table: t, tx: tx}
	copy(w.sum[:], tx.Bucket(metaBucket).Get(t.digest))
	w.records, w.err = tx.CreateBucketIfNotExists(t.bucket)
	return w
}

// put sets a record or, given nil, deletes it. It returns the new length.
func (w *writer) put(key []byte, record proto.Message) int {
	if w.err != nil {
		return 0
	}
	if old := w.records.Get(key); old != nil {
		w.sum.toggle(key, old)
	}
	if record == nil {
		w.err = w.records.Delete(key)
		return 0
	}
	value, err := proto.Marshal(record)
	w.sum.toggle(key, value)
	w.err = errors.Join(err, w.records.Put(key, value))
	return len(value)
}

func (w *writer) close() error {
	return errors.Join(w.err, w.tx.Bucket(metaBucket).Put(w.digest, w.sum[:]))
}

func initialise(tx *bolt.Tx) error {
	meta, err := tx.CreateBucket(metaBucket)
	if err != nil {
		return err
	}
	return errors.Join(setFormat(meta, firstFormat), configTable.writer(tx).close())
}

// content is what a store holds.
type content struct {
	config  config.Config
	history history
}

func load(tx *bolt.Tx) (c content, err error) {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return c, errForeign
	}
	version, err := strconv.Atoi(string(meta.Get(versionKey)))
	if version > formatVersion {
		return c, newerFormat(version)
	} else if err != nil || version < firstFormat || tx.Bucket(configTable.bucket) == nil {
		return c, errors.New("its format is unknown")
	}
	if c.history, err = loadHistory(tx); err == nil {
		c.config, err = loadConfig(tx, nil)
	}
	return c, err
}

// loadConfig takes overrides, by key, in place of the records that are stored.
func loadConfig(tx *bolt.Tx, overrides map[string]*api.Edit) (config.Config, error) {
	flat := &api.Config{}
	err := configTable.read(tx, func(key, value []byte) error {
		var record api.Edit
		err := proto.Unmarshal(value, &record)
		if overrides[string(key)] == nil {
			config.Append(flat, config.ObjectOf(&record))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, record := range overrides {
		if record.GetAction() != api.Action_ACTION_DELETE {
			config.Append(flat, config.ObjectOf(record))
		}
	}
	return config.Restore(flat)
}

func writeConfig(tx *bolt.Tx, changes []*api.Edit) error {
	if slices.ContainsFunc(changes, needsFormat2) {
		if err := setFormat(tx.Bucket(metaBucket), formatVersion); err != nil {
			return err
		}
	}
	// Until it commits, bbolt keeps new records in one sorted slice, where any
	// other order would cost the square of their number.
	records := make(map[string]proto.Message, len(changes))
	for _, change := range changes {
		object := config.ObjectOf(change)
		var record proto.Message
		if change.GetAction() != api.Action_ACTION_DELETE {
			record = config.NewEdit(api.Action_ACTION_ENTER, object)
		}
		records[string(keyOf(object))] = record
	}
	w := configTable.writer(tx)
	for _, key := range slices.Sorted(maps.Keys(records)) {
		w.put([]byte(key), records[key])
	}
	return w.close()
}

func keyOf(object proto.Message) []byte {
	switch o := object.(type) {
	case *api.Network:
		return fmt.Appendf(nil, "%s/net", o.GetName())
	case *api.Linkset:
		return fmt.Appendf(nil, "%s/ls/%s", o.GetNetwork(), o.GetName())
	case *api.Link:
		return fmt.Appendf(nil, "%s/slk/%s/%02d", o.GetNetwork(), o.GetLinkset(), o.GetSlc())
	case *api.Route:
		return fmt.Appendf(nil, "%s/rte/%08d/%s", o.GetNetwork(), o.GetDestination().GetValue(), o.GetLinkset())
	case *api.Rule:
		return fmt.Appendf(nil, "%s/scr/%s/%04d", o.GetNetwork(), o.GetLinkset(), o.GetNumber())
	case *api.Asp:
		return fmt.Appendf(nil, "%s/asp/%s", o.GetNetwork(), o.GetName())
	case *api.ApplicationServer:
		return fmt.Appendf(nil, "%s/as/%s", o.GetNetwork(), o.GetName())
	default:
		return nil // which bbolt refuses
	}
}
