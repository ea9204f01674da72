package ctl

// Tables.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jedib0t/go-pretty/v6/text"
)

// selects tries each cell, so that a pattern can be anchored, and then the row.
func (p printer) selects(row []string) bool {
	return p.match == nil || slices.ContainsFunc(row, p.match.MatchString) || p.match.MatchString(strings.Join(row, " "))
}

// table aligns rows, of which the first is the heading.
func (p printer) table(what string, rows [][]string) error {
	selected := slices.DeleteFunc(slices.Clone(rows[1:]), func(row []string) bool { return !p.selects(row) })
	if len(selected) == 0 {
		return p.none(what, len(rows) > 1)
	}
	return (&columns{printer: p}).write(rows[0], selected)
}

func (p printer) none(what string, unmatched bool) error {
	return p.line("no %s%s", what, either(unmatched, " match", ""))
}

// columns writes a table in pages. A column is as wide as its widest cell so far.
type columns struct {
	printer
	heading []string
	widths  []int
}

// write adds rows, and the heading if it is new.
func (c *columns) write(heading []string, rows [][]string) error {
	var page bytes.Buffer
	if !slices.Equal(heading, c.heading) {
		if c.heading != nil {
			page.WriteString("\n")
		}
		c.heading, c.widths, rows = heading, make([]int, len(heading)), append([][]string{slices.Clone(heading)}, rows...)
	}
	for _, row := range rows {
		for i, cell := range row {
			row[i] = harmless(cmp.Or(cell, "-"), "")
			c.widths[i] = max(c.widths[i], text.StringWidth(row[i]))
		}
	}
	for _, row := range rows {
		c.writeRow(&page, row)
	}
	_, err := page.WriteTo(c.out)
	return err
}

func (c *columns) writeRow(page *bytes.Buffer, row []string) {
	const gap = 2
	for i, cell := range row {
		if c.heading[i] == "STATE" || c.heading[i] == "SEVERITY" {
			page.WriteString(c.painted(cell))
		} else {
			page.WriteString(cell)
		}
		page.WriteString(strings.Repeat(" ", c.widths[i]-text.StringWidth(cell)+gap))
	}
	page.Truncate(len(bytes.TrimRight(page.Bytes(), " ")))
	page.WriteString("\n")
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

// tables prints the first, and those of the others that have a row to show.
func (p printer) tables(what string, all ...[][]string) error {
	err := p.table(what, all[0])
	for _, rows := range all[1:] {
		if slices.ContainsFunc(rows[1:], p.selects) {
			err = errors.Join(err, p.line(""), p.table("", rows))
		}
	}
	return err
}
