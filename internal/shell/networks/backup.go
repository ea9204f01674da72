package networks

// Backups. One is the store's file or, if there are ported numbers, a tar archive of that and theirs. An stpd
// that has no numbers refuses the archive.

import (
	"archive/tar"
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/shell/porting"
	"github.com/stpd/stpd/store"
)

// Backup writes one. It first calls begin, with about the size.
func (s *Set) Backup(out io.Writer, begin func(size int64)) error {
	var copied io.ReadCloser
	var size int64
	if err := s.betweenChanges(func() (err error) {
		defer s.noteDamage()
		copied, size, err = s.store.Backup()
		return err
	}); err != nil {
		return err
	}
	defer func() { _ = copied.Close() }() // it was only read
	tables, err := s.numbers.Copies()
	if err != nil {
		return err
	}
	total := size
	for _, t := range tables {
		defer func() { _ = t.Close() }() // likewise
		total += t.Size()
	}
	if begin(total); tables == nil {
		_, err = io.Copy(out, io.LimitReader(copied, size))
		return err
	}
	archive := tar.NewWriter(out)
	err = addTo(archive, store.FileName, size, copied)
	for i := 0; i < len(tables) && err == nil; i++ {
		err = addTo(archive, tables[i].Name(), tables[i].Size(), tables[i])
	}
	if err != nil {
		return err
	}
	return archive.Close()
}

func addTo(archive *tar.Writer, name string, size int64, file io.Reader) error {
	if err := archive.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: time.Now().Truncate(time.Second)}); err != nil {
		return err
	}
	_, err := io.CopyN(archive, file, size)
	return err
}

// restoration is what a backup holds.
type restoration struct {
	config config.Config
	loads  []*porting.Load
}

// Restore makes a backup's configuration a new revision, and then puts any numbers that it has in place.
// Reading the backup holds up no other change.
func (s *Set) Restore(ctx context.Context, r Request, backup io.Reader) (Outcome, error) {
	r.stage("reading the backup", 0)
	var read restoration
	err := s.readBackup(bufio.NewReader(backup), &read)
	for _, l := range read.loads {
		defer l.Close()
	}
	if err != nil {
		return Outcome{}, err
	}
	o, err := s.Change(ctx, r, func(config.Config) (config.Config, error) { return read.config, nil })
	for i := 0; i < len(read.loads) && err == nil; i++ {
		now := read.loads[i].Status()
		if s.numbers.Book(now.GetNetwork()).Status().GetDigest() == now.GetDigest() {
			continue
		}
		o.Impact = cmp.Or(o.Impact, &api.Impact{})
		o.Impact.Warnings = append(o.Impact.Warnings, fmt.Sprintf("the ported numbers of network %s become the backup's, which has %d entries", now.GetNetwork(), now.GetNumbers()+now.GetRanges()))
		if r.stage("replacing the numbers", 0); !r.DryRun {
			err = read.loads[i].Install()
		}
		if err != nil {
			err = fmt.Errorf("the configuration is restored, but in network %s %w", now.GetNetwork(), err)
		}
	}
	return o, err
}

func (s *Set) readBackup(backup *bufio.Reader, into *restoration) (err error) {
	if start, _ := backup.Peek(len(store.FileName) + 1); string(start) != store.FileName+"\x00" {
		into.config, err = s.store.ReadBackup(backup)
		return err
	}
	archive := tar.NewReader(backup)
	if _, err = archive.Next(); err == nil {
		into.config, err = s.store.ReadBackup(archive)
	}
	for err == nil {
		err = s.readNumbers(archive, into)
	}
	switch {
	case errors.Is(err, io.EOF) && into.loads != nil:
		return nil
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, tar.ErrHeader), errors.Is(err, porting.ErrDamaged):
		return fmt.Errorf("%w (its archive is damaged or cut short: %s)", store.ErrBadBackup, err.Error())
	default:
		return err
	}
}

func (s *Set) readNumbers(archive *tar.Reader, into *restoration) error {
	file, err := archive.Next()
	if err != nil {
		return err
	}
	network, has := porting.NetworkOf(file.Name)
	if !has || !config.IsName(network) {
		return fmt.Errorf("%w (it has the unknown file %.40q)", store.ErrBadBackup, file.Name)
	}
	load, err := s.numbers.Book(network).BeginLoad()
	if err != nil {
		return err
	}
	into.loads = append(into.loads, load)
	return load.Read(archive)
}
