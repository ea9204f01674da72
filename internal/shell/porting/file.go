package porting

// A table's file: all of it as it once was, and then the changes since. docs/porting.md has the format.

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/ported"
)

const (
	magic  = "stpd numbers"
	format = 1
)

var (
	order     = binary.LittleEndian
	checksums = crc32.MakeTable(crc32.Castagnoli)
	// ErrDamaged is matched by the refusal of a file's content.
	ErrDamaged = errors.New("it is damaged")
)

type header struct {
	Magic                  [len(magic)]byte
	Format                 uint32
	Homes, Numbers, Ranges uint64
}

// storedRange has an Entry's fields.
type storedRange [3]uint64

// numbersPerPiece are read or written at a time.
const numbersPerPiece = 1 << 15

// writeTable writes a table that has no changes beside its numbers.
func writeTable(out io.Writer, t *ported.Table, numbers []ported.Single) error {
	var homes api.ListNumbersResponse
	for _, home := range t.Homes.All() {
		homes.Numbers = append(homes.Numbers, config.EntryOf(&home))
	}
	encoded, err := proto.Marshal(&homes)
	if err != nil {
		return err
	}
	sum := crc32.New(checksums)
	w := bufio.NewWriter(io.MultiWriter(out, sum))
	piece, _ := binary.Append(nil, order, header{[len(magic)]byte([]byte(magic)), format, uint64(len(encoded)), uint64(len(numbers)), uint64(len(t.Ranges()))}) // whose size is fixed
	_, _ = w.Write(append(piece, encoded...))                                                                                                                   // Flush has any error
	for some := range slices.Chunk(numbers, numbersPerPiece) {
		piece = piece[:0]
		for _, n := range some {
			piece = order.AppendUint64(piece, uint64(n))
		}
		_, _ = w.Write(piece)
	}
	for _, r := range t.Ranges() {
		_, _ = w.Write(order.AppendUint64(order.AppendUint64(order.AppendUint64(piece[:0], uint64(r.First)), uint64(r.Last)), uint64(r.Home)))
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return binary.Write(out, order, sum.Sum32())
}

func damaged(why string) error { return fmt.Errorf("%w (%s)", ErrDamaged, why) }

// readFully takes an early end for damage.
func readFully(in io.Reader, into []byte) error {
	_, err := io.ReadFull(in, into)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return damaged("it ends too soon")
	}
	return err
}

func readHeader(in io.Reader) (h header, err error) {
	const mostHomeOctets = 128 * ported.MaxHomes
	raw := make([]byte, binary.Size(h))
	if err := readFully(in, raw); err != nil {
		return h, err
	}
	_, _ = binary.Decode(raw, order, &h) // which has its size
	switch {
	case string(h.Magic[:]) != magic:
		return h, damaged("it does not begin as a table of numbers")
	case h.Format != format:
		return h, fmt.Errorf("it has format %d, and this stpd knows only %d: run the newer one that wrote it", h.Format, format)
	case h.Homes > mostHomeOctets || h.Numbers > ported.MaxNumbers || h.Ranges > ported.MaxRanges:
		return h, damaged("its counts are beyond the limits")
	default:
		return h, nil
	}
}

// readTable reads what writeTable has written.
func readTable(file io.Reader) (c *contents, err error) {
	sum := crc32.New(checksums)
	in := io.TeeReader(file, sum)
	h, err := readHeader(in)
	if err != nil {
		return nil, err
	}
	room, err := reserve(int(h.Numbers))
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			room.release()
		}
	}()
	encoded, piece, ranges := make([]byte, h.Homes), make([]byte, 8*numbersPerPiece), make([]byte, int(h.Ranges)*binary.Size(storedRange{}))
	err = readFully(in, encoded)
	for left := int(h.Numbers); left > 0 && err == nil; left -= numbersPerPiece {
		some := piece[:8*min(left, numbersPerPiece)]
		for err = readFully(in, some); len(some) > 0; some = some[8:] {
			room.numbers = append(room.numbers, ported.Single(order.Uint64(some)))
		}
	}
	if err == nil {
		err = readFully(in, ranges)
	}
	if err == nil {
		err = readFully(file, piece[:4])
	}
	if err != nil {
		return nil, err
	} else if order.Uint32(piece) != sum.Sum32() {
		return nil, damaged("its checksum is wrong")
	}
	t, err := tableOf(encoded, room.numbers, ranges)
	return &contents{Table: t, room: room}, err
}

func tableOf(encodedHomes []byte, numbers []ported.Single, encodedRanges []byte) (*ported.Table, error) {
	var listed api.ListNumbersResponse
	var homes ported.Homes
	var ranges []ported.Entry
	if err := proto.Unmarshal(encodedHomes, &listed); err != nil {
		return nil, damaged("its homes cannot be read")
	}
	for i, entry := range listed.GetNumbers() {
		if id, _ := homes.ID(config.HomeOf(entry)); int(id) != i+1 {
			return nil, damaged("its homes repeat")
		}
	}
	for r := range slices.Chunk(encodedRanges, binary.Size(storedRange{})) {
		ranges = append(ranges, ported.Entry{Span: ported.Span{First: ported.Number(order.Uint64(r)), Last: ported.Number(order.Uint64(r[8:]))}, Home: ported.HomeID(order.Uint64(r[16:]))})
	}
	if t, conflicts := ported.New(homes, numbers, ranges); conflicts == nil {
		return t, nil
	}
	return nil, damaged("its numbers are out of order")
}

// A record of changes begins with its length, and the checksums of that and of what follows.
const recordHeader = 12

func recordOf(changes []*api.NumberChange) ([]byte, error) {
	record, err := proto.MarshalOptions{}.MarshalAppend(make([]byte, recordHeader), &api.ChangeNumbersRequest{Changes: changes})
	order.PutUint32(record, uint32(len(record)-recordHeader))
	order.PutUint32(record[4:], crc32.Checksum(record[:4], checksums))
	order.PutUint32(record[8:], crc32.Checksum(record[recordHeader:], checksums))
	return record, err
}

// read returns what a file of some size holds. A last record that was not written whole was never
// acknowledged, and does not count in its size.
func read(file io.ReaderAt, size int64) (*contents, error) {
	section := io.NewSectionReader(file, 0, size)
	c, err := readTable(section)
	if err != nil {
		return nil, err
	}
	c.size, _ = section.Seek(0, io.SeekCurrent) // which cannot fail
	journal := make([]byte, size-c.size)
	if err = readFully(section, journal); err == nil {
		err = c.replay(journal)
	}
	if err != nil {
		c.room.release()
		return nil, err
	}
	return c, nil
}

func (c *contents) replay(journal []byte) error {
	d := c.Draft()
	for len(journal) >= recordHeader && len(bytes.TrimLeft(journal, "\x00")) > 0 {
		end := recordHeader + int(order.Uint32(journal))
		if order.Uint32(journal[4:]) != crc32.Checksum(journal[:4], checksums) {
			return damaged("the length of a record of changes is wrong")
		} else if end > len(journal) {
			break
		}
		sound := order.Uint32(journal[8:]) == crc32.Checksum(journal[recordHeader:end], checksums)
		if !sound && end == len(journal) {
			break
		}
		var record api.ChangeNumbersRequest
		if !sound || proto.Unmarshal(journal[recordHeader:end], &record) != nil || put(d, record.GetChanges()) != nil {
			return damaged("a record of changes is wrong")
		}
		c.size, c.changes, journal = c.size+int64(end), c.changes+len(record.GetChanges()), journal[end:]
	}
	d.Commit(func(change func()) { change() })
	return nil
}
