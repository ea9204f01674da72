package sheet

import (
	"encoding/csv"
	"io"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/internal/conf/schema"
)

// Writer writes rows under a heading. No value can begin a formula.
type Writer struct {
	// Plain leaves out what keeps a spreadsheet from changing digits and point codes.
	Plain bool

	out     *csv.Writer
	columns schema.Parameters
	cells   []string
}

// NewWriter writes the heading. Of the keys, it has that for digits and one more, which may be none.
func (f Form[M]) NewWriter(out io.Writer, separator rune, key string) (*Writer, error) {
	w := &Writer{out: csv.NewWriter(out)}
	w.out.Comma = separator
	w.columns = f.columns.Where(func(p *schema.Parameter) bool { return f.keys[1:].Named(p.Name) == nil || p.Name == key })
	w.cells = w.columns.Names()
	return w, w.out.Write(w.cells)
}

// Write writes a row.
func (w *Writer) Write(row proto.Message) error {
	for i, p := range w.columns {
		w.cells[i] = p.Format(row)
		if !w.Plain && wouldBeChanged(w.cells[i]) {
			w.cells[i] = `="` + w.cells[i] + `"`
		}
	}
	return w.out.Write(w.cells)
}

// wouldBeChanged holds for what a spreadsheet may take for a date, or for a number that it writes otherwise.
func wouldBeChanged(cell string) bool {
	const shownWhole = 11
	if cell == "" || cell[0] < '0' || cell[0] > '9' {
		return false
	}
	return len(cell) > shownWhole || cell[0] == '0' && len(cell) > 1 || strings.Trim(cell, "0123456789") != ""
}

// Flush ends the file.
func (w *Writer) Flush() error {
	w.out.Flush()
	return w.out.Error()
}
