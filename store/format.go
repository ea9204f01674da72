package store

// Format 1. The bucket "meta" has the format's version, and a digest of the
// bucket "config". That has one record per object, under a key that names it:
// an api.Edit that holds the whole object. The digest is the exclusive or of
// the records' hashes, so it finds any that is changed or missing, and costs
// little to keep up.

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"strconv"

	bolt "go.etcd.io/bbolt"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/config"
)

const formatVersion = 1

var (
	metaBucket, configBucket = []byte("meta"), []byte("config")
	versionKey, digestKey    = []byte("format"), []byte("digest")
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

func initialise(tx *bolt.Tx) error {
	meta, err := tx.CreateBucket(metaBucket)
	if err != nil {
		return err
	}
	_, err = tx.CreateBucket(configBucket)
	return errors.Join(err, meta.Put(versionKey, []byte(strconv.Itoa(formatVersion))), meta.Put(digestKey, new(digest)[:]))
}

func load(tx *bolt.Tx) (config.Config, error) {
	meta, records := tx.Bucket(metaBucket), tx.Bucket(configBucket)
	if meta == nil {
		return nil, errForeign
	}
	version, err := strconv.Atoi(string(meta.Get(versionKey)))
	if version > formatVersion {
		return nil, newerFormat(version)
	} else if err != nil || version < 1 || records == nil {
		return nil, errors.New("its format is unknown")
	}
	var sum digest
	flat := &api.Config{}
	err = records.ForEach(func(key, value []byte) error {
		sum.toggle(key, value)
		var record api.Edit
		if err := proto.Unmarshal(value, &record); err != nil {
			return errors.New("a record is unreadable")
		}
		switch object := config.ObjectOf(&record).(type) {
		case *api.Network:
			flat.Networks = append(flat.Networks, object)
		case *api.Linkset:
			flat.Linksets = append(flat.Linksets, object)
		case *api.Link:
			flat.Links = append(flat.Links, object)
		case *api.Route:
			flat.Routes = append(flat.Routes, object)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(sum[:], meta.Get(digestKey)) {
		return nil, errors.New("its records do not match their checksum")
	}
	return config.Restore(flat)
}

func write(tx *bolt.Tx, changes []*api.Edit) error {
	meta, records := tx.Bucket(metaBucket), tx.Bucket(configBucket)
	sum := digest(meta.Get(digestKey))
	for _, change := range changes {
		object := config.ObjectOf(change)
		key := keyOf(object)
		if old := records.Get(key); old != nil {
			sum.toggle(key, old)
		}
		if change.GetAction() == api.Action_ACTION_DELETE {
			if err := records.Delete(key); err != nil {
				return err
			}
			continue
		}
		value, err := proto.Marshal(config.NewEdit(api.Action_ACTION_ENTER, object))
		if err := errors.Join(err, records.Put(key, value)); err != nil {
			return err
		}
		sum.toggle(key, value)
	}
	return meta.Put(digestKey, sum[:])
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
	default:
		return nil // which bbolt refuses
	}
}
