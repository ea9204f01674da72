package hdlc

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
)

const (
	flagText = "01111110"
	// The FISU ff ff 00 and its FCS ff ff, with a zero after every five ones.
	fisuText = "111110111110111110" + "1" + "00000000" + "111110111110111110" + "1"
)

var fisu = []byte{0xff, 0xff, 0x00}

// pack makes line octets of bits written out in line order, ending with zeros.
func pack(text string, width int) (line []byte) {
	for group := range slices.Chunk([]byte(text), width) {
		octet := byte(1<<(8-width) - 1)
		for i, bit := range group {
			octet |= (bit - '0') << (7 - i)
		}
		line = append(line, octet)
	}
	return line
}

type result struct {
	outcome Outcome
	content string
}

func decodeAll(d *Decoder, line []byte, chunk int) (results []result) {
	for part := range slices.Chunk(line, chunk) {
		for {
			used, outcome, content := d.Decode(part)
			if part = part[used:]; outcome == Exhausted {
				break
			}
			results = append(results, result{outcome, string(content)})
		}
	}
	return results
}

func repeating(content []byte) func([]byte) []byte {
	return func(dst []byte) []byte { return append(dst, content...) }
}

func TestFCS(t *testing.T) {
	// Two frames that Wireshark accepts, and the catalogued check of CRC-16/X-25.
	for content, want := range map[string]string{"\xff\xff\x00": "ffff", "\xff\xff\x01\x03": "bcd4", "123456789": "6e90"} {
		if got := hex.EncodeToString(AppendFCS([]byte("x"+content), 1)[1+len(content):]); got != want {
			t.Errorf("the FCS of %x is %s, want %s", content, got, want)
		}
	}
}

func TestEncode(t *testing.T) {
	for _, width := range []int{7, 8} {
		want := pack(strings.Repeat(flagText+fisuText, 56), width)
		got := make([]byte, len(want))
		NewEncoder(width, repeating(fisu)).Encode(got)
		if !bytes.Equal(got, want) {
			t.Errorf("with %d bits, FISUs are\n%x, want\n%x", width, got, want)
		}
	}
	if got, want := LineBits(AppendFCS(slices.Clone(fisu), 0)), len(flagText+fisuText+flagText); got != want {
		t.Errorf("a FISU takes %d bits, want %d", got, want)
	}
}

func TestDecode(t *testing.T) {
	good := result{Good, string(fisu)}
	zeros := func(n int) string { return strings.Repeat("0", n) }
	for name, c := range map[string]struct {
		text string
		want []result
	}{
		"one flag between frames": {fisuText + flagText + fisuText, []result{good, good}},
		"flags that share a zero": {"1111110" + "1111110" + fisuText, []result{good}},
		"wrong bit":               {strings.Replace(fisuText, "00000000", "00010000", 1), []result{{outcome: Corrupt}}},
		"extra bit":               {fisuText + "0", []result{{outcome: Corrupt}}},
		"one bit":                 {"0", []result{{outcome: TooShort}}},
		"one bit too short":       {zeros(39), []result{{outcome: TooShort}}},
		"longest":                 {zeros(80), []result{{outcome: Corrupt}}},
		"one bit too long":        {zeros(81), []result{{outcome: TooLong}}},
		"far too long":            {zeros(900) + flagText + fisuText, []result{{outcome: TooLong}, good}},
		"seven ones":              {"01111111" + fisuText + flagText + fisuText, []result{{outcome: Aborted}, good}},
		"idle line":               {strings.Repeat("1", 900), []result{{outcome: Aborted}}},
	} {
		for width := 7; width <= 8; width++ {
			for offset := range width {
				line := pack(zeros(offset)+flagText+c.text+flagText, width)
				if got := decodeAll(NewDecoder(width, 3, 8), line, 1+offset); !slices.Equal(got, c.want) {
					t.Errorf("%s, %d bits, offset %d: got %v, want %v", name, width, offset, got, c.want)
				}
			}
		}
	}
}

// FuzzRoundTrip checks that no noise keeps the frames after it from being found.
func FuzzRoundTrip(f *testing.F) {
	f.Add([]byte{}, fisu, false, uint8(0))
	f.Add([]byte{0x7e, 0xff, 0x3f}, bytes.Repeat([]byte{0xff}, 300), true, uint8(31))
	f.Add(bytes.Repeat([]byte{0x55}, 400), []byte{0x7e, 0x7e, 0x1f, 0xf8}, true, uint8(2))
	f.Fuzz(func(t *testing.T, noise, content []byte, narrow bool, chunk uint8) {
		width := map[bool]int{false: 8, true: 7}[narrow]
		d := NewDecoder(width, len(content), len(content))
		for _, r := range decodeAll(d, noise, int(chunk)+1) {
			if r.outcome == Good && len(r.content) != len(content) {
				t.Fatalf("found a frame of %d octets, where only %d are allowed", len(r.content), len(content))
			}
		}
		line := make([]byte, 5*(len(content)+8))
		e := NewEncoder(width, repeating(content))
		for part := range slices.Chunk(line, int(chunk)+1) {
			e.Encode(part)
		}
		got, good := decodeAll(d, line, int(chunk)+1), result{Good, string(content)}
		first := slices.Index(got, good)
		if first < 0 || first > 2 || len(got)-first < 3 || len(slices.Compact(slices.Clone(got[first:]))) != 1 {
			t.Fatalf("decoded %v, want %x repeated", got, content)
		}
	})
}
