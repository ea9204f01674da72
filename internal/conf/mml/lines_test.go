package mml

import (
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestLinesDoNotDependOnHowTheFileIsRead(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 20 {
		var want []string
		var text strings.Builder
		for range 30 {
			line := strings.Repeat("x", []int{1, 1, 70, 70, maxLine - 1, maxLine, maxLine + 1, 5 * maxLine}[random.IntN(8)])
			want = append(want, line[:min(len(line), maxLine+1)])
			text.WriteString(line + []string{"\n", "\r", "\r\n"}[random.IntN(3)])
		}
		for _, in := range []io.Reader{strings.NewReader(text.String()), iotest.HalfReader(strings.NewReader(text.String())), endings{strings.NewReader(text.String())}} {
			var got []string
			err := readLines(in, func(line string) bool {
				got = append(got, line[:min(len(line), maxLine+1)])
				return true
			})
			if err != nil || !slices.Equal(got, want) {
				t.Fatalf("%T gave %d lines of %d, or other ones (%v)", in, len(got), len(want), err)
			}
		}
	}
}

// endings ends a read after each CR, and so before any LF that belongs with it.
type endings struct{ *strings.Reader }

func (e endings) Read(into []byte) (int, error) {
	n, err := e.Reader.Read(into)
	if at := slices.Index(into[:n], '\r'); at >= 0 {
		_, err = e.Seek(int64(at+1-n), io.SeekCurrent)
		n = at + 1
	}
	return n, err
}
