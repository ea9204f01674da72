package mml

// Reading MML as people save and type it.

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// lines decodes a file. Anything but ASCII belongs in comments, so a legacy
// code page needs no guessing.
func lines(data []byte) ([]string, error) {
	var from encoding.Encoding = encoding.Nop
	switch head := string(data[:min(len(data), 4)]); {
	case head == "\xff\xfe\x00\x00" || head == "\x00\x00\xfe\xff":
		from = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case strings.HasPrefix(head, "\xff\xfe") || len(head) > 1 && head[0] != 0 && head[1] == 0:
		from = utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	case strings.HasPrefix(head, "\xfe\xff") || len(head) > 1 && head[0] == 0 && head[1] != 0:
		from = utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
	}
	data, err := from.NewDecoder().Bytes(data)
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return nil, errors.New("this is not a text file")
	}
	// Control-Z ends a file that DOS tools have written.
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimSuffix(string(data), "\x1a"))
	return strings.Split(text, "\n"), nil
}

type argument struct{ name, value string }

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }

func trim(s string) string { return strings.TrimFunc(s, isBlank) }

// closingQuotes has the typographic pairs too, which word processors substitute.
var closingQuotes = map[rune]rune{'"': '"', '\'': '\'', '“': '”', '‘': '’'}

// fields splits a line at its colons, dropping quotes and any comment.
func fields(line string) ([]string, error) {
	var all []string
	var field strings.Builder
	var closing rune
	ended := false
	for _, r := range line {
		switch {
		case closing != 0 && r == closing:
			closing = 0
		case closing != 0:
			field.WriteRune(r)
		case r == '#':
			return append(all, trim(field.String())), nil
		case r == ';':
			ended = true
		case ended && !isBlank(r):
			return nil, errors.New("there is more after the semicolon: write one command on each line")
		case closingQuotes[r] != 0:
			closing = closingQuotes[r]
		case r == ':':
			all = append(all, trim(field.String()))
			field.Reset()
		default:
			field.WriteRune(r)
		}
	}
	if closing != 0 {
		return nil, errors.New("a quotation mark is not closed")
	}
	return append(all, trim(field.String())), nil
}

// split returns a line's command name, which is empty if it has none, and its
// arguments.
func split(line string) (string, []argument, error) {
	parts, err := fields(line)
	if err != nil {
		return "", nil, err
	}
	if parts[0] == "" && len(parts) > 1 {
		return "", nil, errors.New("the command's name is missing")
	}
	var args []argument
	for _, part := range parts[1:] {
		name, value, assigned := strings.Cut(part, "=")
		name, value = strings.ToLower(trim(name)), trim(value)
		switch {
		case part == "":
			continue
		case !assigned && len(args) > 0 && strings.HasSuffix(args[len(args)-1].name, "host"):
			return "", nil, fmt.Errorf(`%q is not name=value; an IPv6 address needs quotes, as in rhost="::1"`, part)
		case !assigned:
			return "", nil, fmt.Errorf("%q is not name=value", part)
		case strings.Contains(value, "="):
			return "", nil, fmt.Errorf("a colon is missing in %q", part)
		}
		args = append(args, argument{name, value})
	}
	return strings.ToLower(parts[0]), args, nil
}
