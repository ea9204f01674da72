package mml

// Reading the lines of a file, however it was saved.

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrNotText refuses a file that no text editor has written.
var ErrNotText = errors.New("this is not a text file")

// encodingOf tells a file's encoding by its first four octets. Anything but ASCII belongs in
// comments, so a legacy code page needs no guessing.
func encodingOf(head string) encoding.Encoding {
	switch {
	case head == "\xff\xfe\x00\x00" || head == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case strings.HasPrefix(head, "\xff\xfe") || len(head) > 1 && head[0] != 0 && head[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	case strings.HasPrefix(head, "\xfe\xff") || len(head) > 1 && head[0] == 0 && head[1] != 0:
		return utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
	default:
		return encoding.Nop
	}
}

// Text returns a file's content in UTF-8, whichever of the usual encodings it has.
func Text(in io.Reader) (io.Reader, error) {
	raw := bufio.NewReader(in)
	head, err := raw.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return &textReader{Reader: encodingOf(string(head)).NewDecoder().Reader(raw)}, nil
}

// readLines passes on each line without its ending, until each returns false. Of a line that is
// too long, it passes on only enough to show that.
func readLines(in io.Reader, each func(line string) bool) error {
	text, err := Text(in)
	if err != nil {
		return err
	}
	lines, s := bufio.NewScanner(text), &splitter{}
	lines.Buffer(make([]byte, 4*maxLine), 4*maxLine)
	lines.Split(s.split)
	for lines.Scan() && each(lines.Text()) {
	}
	return lines.Err()
}

// textReader fails once it has seen that its input is not text.
type textReader struct {
	io.Reader
	nuls int
}

func (r *textReader) Read(into []byte) (int, error) {
	// A stray NUL is a fault of its line; many would draw a fault from every line.
	const mostNULs = 8
	n, err := r.Reader.Read(into)
	r.nuls += bytes.Count(into[:n], []byte{0})
	if r.nuls > mostNULs {
		return 0, ErrNotText
	}
	return n, err
}

// splitter ends lines at LF, CR or both.
type splitter struct {
	// skipping is set in the rest of a line that is too long.
	skipping bool
}

func (s *splitter) split(data []byte, atEnd bool) (used int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end >= 0 && (atEnd || end+1 < len(data)): // or else a CR may have its LF to come
		used, line = end+1, data[:end]
		if bytes.HasPrefix(data[end:], []byte("\r\n")) {
			used++
		}
	case end < 0 && len(data) > maxLine:
		used, line = len(data), data
	case atEnd && len(data) > 0:
		// Control-Z ends a file that DOS tools have written.
		used, line = len(data), bytes.TrimSuffix(data, []byte("\x1a"))
	default:
		return 0, nil, nil
	}
	skipped := s.skipping
	s.skipping = end < 0
	if skipped && used < len(data) {
		more, next, err := s.split(data[used:], atEnd)
		return used + more, next, err
	} else if skipped {
		return used, nil, nil
	}
	return used, line, nil
}
