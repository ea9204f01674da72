package ctl

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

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
	"available": text.FgGreen, "accessible": text.FgGreen, "allowed": text.FgGreen, "in use": text.FgGreen,
	"active": text.FgGreen, "pending": text.FgYellow, "down": text.FgRed,
	"restricted": text.FgYellow, "minor": text.FgYellow, "warn": text.FgYellow,
	"unavailable": text.FgRed, "inaccessible": text.FgRed, "prohibited": text.FgRed, "major": text.FgRed, "error": text.FgRed, "critical": text.FgHiRed,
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
	encoder := json.NewEncoder(p.out) // which evens out protojson's spacing, as that varies on purpose
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(json.RawMessage(encoded))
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
	object := p.jsonObject()
	object.list(key)
	for i, item := range items {
		if p.selects(rows[1+i]) {
			object.item(item)
		}
	}
	return object.end()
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
