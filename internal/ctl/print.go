package ctl

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

type printer struct {
	out  io.Writer
	json bool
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

// printList writes items as a JSON list under a key, or else as a table.
func printList[M proto.Message](p printer, key string, items []M, rows [][]string) error {
	if !p.json {
		return p.table(key, rows)
	}
	encoded := make([]json.RawMessage, len(items))
	for i, item := range items {
		var err error
		if encoded[i], err = jsonOptions.Marshal(item); err != nil {
			return err
		}
	}
	return p.encode(map[string]any{key: encoded})
}

// table aligns rows, of which the first is the heading.
func (p printer) table(what string, rows [][]string) error {
	if len(rows) == 1 {
		return p.line("no %s", what)
	}
	w := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i := range row {
			row[i] = cmp.Or(row[i], "-")
		}
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	return w.Flush()
}

// tabulate makes a row of each item, under a heading of comma-separated names.
func tabulate[T any](heading string, items []T, cells func(T) []any) [][]string {
	rows := [][]string{strings.Split(heading, ",")}
	for _, item := range items {
		var row []string
		for _, cell := range cells(item) {
			row = append(row, fmt.Sprint(cell))
		}
		rows = append(rows, row)
	}
	return rows
}

func (p printer) line(format string, args ...any) error {
	_, err := fmt.Fprintf(p.out, format+"\n", args...)
	return err
}

func (p printer) done() error {
	if p.json {
		return p.line("{}")
	}
	return p.line("ok")
}
