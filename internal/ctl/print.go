package ctl

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"
	"golang.org/x/term"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"
)

type printer struct {
	out            io.Writer
	json, coloured bool
	// match, if set, selects the rows of tables and the items of lists.
	match *regexp.Regexp
}

func newPrinter(out io.Writer) printer {
	return printer{out: out, coloured: isTerminal(out) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"}
}

func isTerminal(stream any) bool {
	file, isFile := stream.(*os.File)
	return isFile && term.IsTerminal(int(file.Fd()))
}

// harmless writes as an escape each character, other than those kept, that a
// terminal would act on. Comments, certificates and refused requests can hold any.
func harmless(s, kept string) string {
	acts := func(r rune) bool { return !unicode.IsPrint(r) && !strings.ContainsRune(kept, r) }
	if !strings.ContainsFunc(s, acts) {
		return s
	}
	var escaped strings.Builder
	for _, r := range s {
		if acts(r) {
			escaped.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}

var colours = map[string]text.Color{
	"available": text.FgGreen, "accessible": text.FgGreen, "in use": text.FgGreen,
	"active": text.FgGreen, "pending": text.FgYellow, "down": text.FgRed,
	"restricted": text.FgYellow, "minor": text.FgYellow, "warn": text.FgYellow,
	"unavailable": text.FgRed, "inaccessible": text.FgRed, "major": text.FgRed, "error": text.FgRed, "critical": text.FgHiRed,
}

// painted colours a word that names a state.
func (p printer) painted(word string) string {
	if colour, has := colours[word]; has && p.coloured {
		return colour.EscapeSeq() + word + text.EscapeReset
	}
	return word
}

var jsonOptions = protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}

// print writes an answer in JSON, or else has text write it.
func (p printer) print(answer proto.Message, text func() error) error {
	if !p.json {
		return text()
	}
	encoded, err := jsonOptions.Marshal(answer)
	if err != nil {
		return err
	}
	return p.encode(json.RawMessage(encoded))
}

// encode also evens out protojson's spacing, which varies on purpose.
func (p printer) encode(value any) error {
	encoder := json.NewEncoder(p.out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// jsonLine writes an item of a stream.
func (p printer) jsonLine(item proto.Message) error {
	encoded, err := jsonOptions.Marshal(item)
	var line bytes.Buffer
	if err = cmp.Or(err, json.Compact(&line, encoded)); err == nil {
		_, err = fmt.Fprintln(p.out, &line)
	}
	return err
}

// printList writes items as a JSON list under a key, or else as a table.
func printList[M proto.Message](p printer, key string, items []M, rows [][]string) error {
	if !p.json {
		return p.table(key, rows)
	}
	encoded := []json.RawMessage{}
	for i, item := range items {
		if !p.selects(rows[1+i]) {
			continue
		}
		one, err := jsonOptions.Marshal(item)
		if err != nil {
			return err
		}
		encoded = append(encoded, one)
	}
	return p.encode(map[string]any{key: encoded})
}

// selects tries each cell, so that a pattern can be anchored, and then the row.
func (p printer) selects(row []string) bool {
	return p.match == nil || slices.ContainsFunc(row, p.match.MatchString) || p.match.MatchString(strings.Join(row, " "))
}

// table aligns rows, of which the first is the heading.
func (p printer) table(what string, rows [][]string) error {
	w := table.NewWriter()
	w.SetStyle(table.Style{Box: table.BoxStyle{PaddingRight: "  "}})
	w.SuppressTrailingSpaces()
	for i, row := range rows {
		if i > 0 && !p.selects(row) {
			continue
		}
		cells := make(table.Row, len(row))
		for column, cell := range row {
			cell = harmless(cmp.Or(cell, "-"), "")
			if rows[0][column] == "STATE" || rows[0][column] == "SEVERITY" {
				cell = p.painted(cell)
			}
			cells[column] = cell
		}
		w.AppendRow(cells)
	}
	if w.Length() == 1 {
		return p.line("no %s%s", what, either(len(rows) > 1, " match", ""))
	}
	_, err := fmt.Fprintln(p.out, w.Render())
	return err
}

// tabulate makes a row of each item, under a heading of comma-separated names.
func tabulate[T any](heading string, items []T, cells func(T) []any) [][]string {
	rows := [][]string{strings.Split(heading, ",")}
	for _, item := range items {
		rows = append(rows, rowOf(cells(item)...))
	}
	return rows
}

func rowOf(cells ...any) []string {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = fmt.Sprint(cell)
	}
	return row
}

func (p printer) line(format string, args ...any) error {
	return p.lines([]string{fmt.Sprintf(format, args...)})
}

func (p printer) lines(lines []string) error {
	var all bytes.Buffer
	for _, line := range lines {
		all.WriteString(harmless(line, "") + "\n")
	}
	_, err := all.WriteTo(p.out)
	return err
}

func dateOf(t *timestamppb.Timestamp) string { return t.AsTime().Local().Format(time.DateTime) }

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
