// Package sheet reads and writes a translation table as CSV, in the forms that spreadsheets use. The
// columns are the parameters of ent-gta.
package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/spelling"
)

// Columns are a rule's parameters, without its network and table.
func Columns() schema.Parameters { return config.Translations.Rows[2:] }

// lastOfRange is a column for the end of a range whose start is in gta, as an EAGLE has it.
const lastOfRange = "egta"

// remarks are columns that are passed over.
var remarks = []string{"comment", "comments", "note", "notes", "description", "remark"}

// Read passes on each row's rule with its line. It records the faults of other rows in a script, and stops
// after many. It fails only if reading does, or each.
func Read(in io.Reader, faults *mml.Script, each func(line int, rule *api.GttRule) error) error {
	text, err := mml.Text(in)
	if err != nil {
		return err
	}
	lines := bufio.NewReaderSize(&plainLines{Reader: text}, longestLine)
	h, err := findHeading(lines)
	if err == nil {
		err = h.readRows(lines, faults, each)
	}
	if fault := (*lineFault)(nil); errors.As(err, &fault) {
		faults.Fault(fault.line, fault.reason)
		return nil
	}
	return err
}

type lineFault struct {
	line   int
	reason string
}

func (f *lineFault) Error() string { return f.reason }

const longestLine = 64 << 10

// plainLines ends every line with LF alone, and fails at one that is too long.
type plainLines struct {
	io.Reader
	afterCR       bool
	lines, length int
}

func (r *plainLines) Read(into []byte) (int, error) {
	n, err := r.Reader.Read(into)
	kept := into[:0]
	for _, c := range into[:n] {
		skipped := c == '\n' && r.afterCR || c == '\x1a' // Control-Z ends a file that DOS tools have written
		if r.afterCR = c == '\r'; skipped {
			continue
		} else if r.length++; c == '\r' || c == '\n' {
			c, r.lines, r.length = '\n', r.lines+1, 0
		} else if r.length >= longestLine {
			return 0, &lineFault{r.lines + 1, fmt.Sprintf("the line is longer than the limit of %d KiB", longestLine>>10)}
		}
		kept = append(kept, c)
	}
	if errors.Is(err, mml.ErrNotText) {
		err = &lineFault{1, err.Error() + ": save it as CSV"}
	}
	return len(kept), err
}

// heading is the row that names the columns.
type heading struct {
	line      int
	separator rune
	names     []string
	// columns has nil for one that is no parameter.
	columns []*schema.Parameter
}

func newReader(in io.Reader, separator rune) *csv.Reader {
	r := csv.NewReader(in)
	r.Comma, r.FieldsPerRecord, r.ReuseRecord, r.LazyQuotes = separator, -1, true, true
	return r
}

// findHeading passes over a title, and whatever else comes before a row that names a key.
func findHeading(lines *bufio.Reader) (*heading, error) {
	const searched = 20
	keys := config.Translations.Keys[2:]
	for number := 1; number <= searched; number++ {
		line, err := lines.ReadBytes('\n')
		for _, separator := range ",;\t|" {
			names, _ := newReader(bytes.NewReader(line), separator).Read() // what cannot be read is no heading
			for i, name := range names {
				names[i] = strings.ToLower(plain(name))
			}
			if slices.ContainsFunc(names, func(name string) bool { return keys.Named(name) != nil }) {
				h := &heading{line: number, separator: separator, names: names}
				return h, h.findColumns()
			}
		}
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	return nil, &lineFault{1, "no row names the columns: it needs " + keys.List("or") + ", and the other parameters of ent-gta that the rules have"}
}

func (h *heading) findColumns() error {
	for i, name := range h.names {
		p := Columns().Named(name)
		if p == nil && name != "" && name != lastOfRange && !slices.Contains(remarks, name) {
			return &lineFault{h.line, fmt.Sprintf("there is no column %.40q%s", name,
				cmp.Or(spelling.Hint(name, slices.Values(Columns().Names())), "; see help ent-gta, or call it comment"))}
		} else if name != "" && slices.Contains(h.names[:i], name) {
			return &lineFault{h.line, "there are two columns " + name}
		}
		h.columns = append(h.columns, p)
	}
	return nil
}

func (h *heading) readRows(lines io.Reader, faults *mml.Script, each func(int, *api.GttRule) error) error {
	const mostFaults = 100
	rows := newReader(lines, h.separator)
	for found := 0; found <= mostFaults; {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := rows.FieldPos(0)
		if rule, err := h.ruleOf(cells); err != nil {
			faults.Fault(h.line+line, err.Error())
			found++
		} else if rule == nil {
			continue
		} else if err := each(h.line+line, rule); err != nil {
			return err
		}
	}
	return nil
}

// plain takes off what keeps a spreadsheet from reading a cell as a number or a date.
func plain(cell string) string {
	cell = schema.Trim(cell)
	if len(cell) > 2 && strings.HasPrefix(cell, `="`) && cell[len(cell)-1] == '"' {
		return cell[2 : len(cell)-1]
	} else if len(cell) > 1 && cell[0] == '"' && cell[len(cell)-1] == '"' { // after a blank, quotes are not CSV's
		return cell[1 : len(cell)-1]
	}
	return strings.TrimPrefix(cell, "'")
}

var date = regexp.MustCompile(`^\d+/\d+/\d+|^\d{4}-\d+-\d+|^\d+[-.]\d+[-.]\d{4}|^\d+-[A-Za-z]{3}`)

// ruleOf returns nil for an empty row, or a comment.
func (h *heading) ruleOf(cells []string) (rule *api.GttRule, err error) {
	if strings.HasPrefix(cells[0], "#") {
		return nil, nil
	}
	var last string
	for i, cell := range cells {
		if strings.Contains(cell, "\n") && strings.ContainsRune(cell, h.separator) {
			return nil, errors.New("a quotation mark is not closed, and would swallow the rows after it")
		}
		if cell = plain(cell); cell == "" || i < len(h.names) && slices.Contains(remarks, h.names[i]) {
			continue
		} else if rule == nil {
			rule = &api.GttRule{}
		}
		switch {
		case !utf8.ValidString(cell):
			return nil, fmt.Errorf("column %d has a character that no value has", i+1)
		case i >= len(h.names) || h.names[i] == "":
			return nil, fmt.Errorf("column %d has %.40q, but no name in line %d", i+1, cell, h.line)
		case h.names[i] == lastOfRange:
			last = cell
		case h.names[i] == config.ByDigits.Name:
			rule.Digits = new(cell)
		case h.columns[i].Descriptor().Message() != nil && strings.ContainsAny(cell, "/-.") && date.MatchString(cell):
			return nil, fmt.Errorf("%s=%.40s is what a spreadsheet makes of a point code, as if it were a date: format the column as text, and enter it again", h.names[i], cell)
		default:
			if err := h.columns[i].Parse(rule, cell); err != nil {
				return nil, err
			}
		}
	}
	if last != "" {
		rule.Digits = new(rule.GetDigits() + ".." + last)
	}
	if rule == nil || rule.Digits == nil {
		return rule, nil
	} else if _, err := config.ByDigits.Settle(rule.GetDigits()); err != nil {
		return nil, fmt.Errorf("gta=%.60s %w", rule.GetDigits(), err)
	}
	return rule, nil
}
