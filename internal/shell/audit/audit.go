// Package audit keeps the log of who changed, or tried to change, what, and the history of alarms.
package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
)

const fileName = "audit.log"

// A file moves to NAME.1 at this size, and on from there.
const (
	fileOctets = 16 << 20
	olderFiles = 4
)

// Log is the audit log.
type Log = Lines[*api.AuditRecord]

// Lines is a file of JSON lines. It is opened for each record, so that it can be
// moved away at any time.
type Lines[M proto.Message] struct {
	path  string
	limit int64
	mu    sync.Mutex
	// fault is the latest Append's.
	fault atomic.Pointer[error]
}

// In returns the log of a data directory.
func In(dir string) *Log { return &Log{path: filepath.Join(dir, fileName), limit: fileOctets} }

// AlarmsIn returns the history of alarms in a data directory.
func AlarmsIn(dir string) *Lines[*api.AlarmRecord] {
	return &Lines[*api.AlarmRecord]{path: filepath.Join(dir, "alarms.log"), limit: fileOctets}
}

func (l *Lines[M]) file(age int) string {
	if age == 0 {
		return l.path
	}
	return fmt.Sprint(l.path, ".", age)
}

// Append returns once the records are durable.
func (l *Lines[M]) Append(records ...M) error {
	err := l.append(records)
	l.fault.Store(&err)
	return err
}

// Fault returns why the latest Append failed, or nil.
func (l *Lines[M]) Fault() error {
	if fault := l.fault.Load(); fault != nil {
		return *fault
	}
	return nil
}

func (l *Lines[M]) append(records []M) error {
	var lines bytes.Buffer
	for _, record := range records {
		encoded, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(record)
		if err = errors.Join(err, json.Compact(&lines, encoded)); err != nil {
			return err
		}
		lines.WriteByte('\n')
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.rotate(); err != nil {
		return err
	}
	file, err := os.OpenFile(l.path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(file, "%s%s", mending(file), &lines)
	return errors.Join(err, file.Sync(), file.Close())
}

// mending ends a line that a full disk or a crash has cut short.
func mending(file *os.File) string {
	last := []byte{'\n'}
	if info, err := file.Stat(); err == nil && info.Size() > 0 {
		_, _ = file.ReadAt(last, info.Size()-1) // if it cannot be read, it is taken to be whole
	}
	if last[0] != '\n' {
		return "\n"
	}
	return ""
}

func (l *Lines[M]) rotate() error {
	if info, _ := os.Stat(l.path); info == nil || info.Size() < l.limit {
		return nil
	}
	for age := olderFiles; age > 0; age-- {
		if err := os.Rename(l.file(age-1), l.file(age)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// Latest returns up to count records, the oldest first.
func (l *Lines[M]) Latest(count int) ([]M, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var records []M
	var blank M
	for age := 0; age <= olderFiles && len(records) < count; age++ {
		text, err := os.ReadFile(l.file(age))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, line := range slices.Backward(bytes.Split(text, []byte{'\n'})) {
			if len(records) == count {
				break
			}
			record := blank.ProtoReflect().New().Interface().(M)
			if (protojson.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(line, record) == nil {
				records = append(records, record)
			}
		}
	}
	slices.Reverse(records)
	return records, nil
}
