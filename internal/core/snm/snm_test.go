package snm

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Each of these was decoded by tshark as the message beside it.
var vectors = map[string]Message{
	"80 34 d2 59 91 11 55":       {Kind: COO, FSN: 0x55},
	"80 34 d2 59 91 31 56 34 12": {Kind: XCO, FSN: 0x123456},
	"80 34 d2 59 91 51 ab":       {Kind: CBD, Code: 0xab},
	"80 34 d2 59 91 23 bc aa":    {Kind: TFC, Affected: 0x2abc, Level: 2},
	"80 34 d2 59 91 1a bc 2a 15": {Kind: UPU, Affected: 0x2abc, User: msu.ISUP, Cause: Unequipped},
	"81 34 d2 59 91 11 20 aa bb": {Kind: SLTM, Pattern: []byte{0xaa, 0xbb}},
}

func octets(t testing.TB, text string) []byte {
	decoded, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return decoded
}

func TestVectors(t *testing.T) {
	for text, want := range vectors {
		wire := octets(t, text)
		want.NI, want.DPC, want.OPC = 2, 0x1234, 0x567
		if want.Kind.AboutLink() {
			want.SLC = 9
		}
		if got, err := Decode(variant.ITU, wire); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s decodes as %+v, %v; want %+v", text, got, err, want)
		}
		want.SLC = 9 // which is the label's SLS in any message
		if got := want.Encode(variant.ITU); !bytes.Equal(got, wire) {
			t.Errorf("%+v encodes as % x, want %s", want, got, text)
		}
		for length := range wire {
			if _, err := Decode(variant.ITU, wire[:length]); err == nil {
				t.Errorf("%s decodes when cut to %d octets", text, length)
			}
		}
	}
}

// These have an SLS of 21, which is not the SLC.
var ansiVectors = map[string]Message{
	"b0 03 02 01 06 05 04 15 11 59 05":       {Kind: COO, SLC: 9, FSN: 0x55},
	"b0 03 02 01 06 05 04 15 31 69 45 23 01": {Kind: XCO, SLC: 9, FSN: 0x123456},
	"b0 03 02 01 06 05 04 15 51 b9 0a":       {Kind: CBD, SLC: 9, Code: 0xab},
	"b0 03 02 01 06 05 04 15 23 09 08 07 02": {Kind: TFC, Affected: 0x070809, Level: 2},
	"b0 03 02 01 06 05 04 15 1a 09 08 07 15": {Kind: UPU, Affected: 0x070809, User: msu.ISUP, Cause: Unequipped},
	"b2 03 02 01 06 05 04 15 11 29 aa bb":    {Kind: SLTM, SLC: 9, Special: true, Pattern: []byte{0xaa, 0xbb}},
}

func TestANSIVectors(t *testing.T) {
	for text, want := range ansiVectors {
		wire := octets(t, text)
		want.NI, want.Priority, want.DPC, want.OPC = 2, 3, 0x010203, 0x040506
		if got, err := Decode(variant.ANSI, wire); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s decodes as %+v, %v; want %+v", text, got, err, want)
		}
		got := want.Encode(variant.ANSI)
		if variant.SetSLS(got, 21); !bytes.Equal(got, wire) {
			t.Errorf("%+v encodes as % x, want %s", want, got, text)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, texts := range []map[string]Message{vectors, ansiVectors} {
		for text := range texts {
			f.Add(octets(f, text))
		}
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		for _, v := range []*variant.Variant{variant.ITU, variant.ANSI, variant.China} {
			m, err := Decode(v, wire)
			if err != nil {
				continue
			}
			if again, err := Decode(v, m.Encode(v)); err != nil || !reflect.DeepEqual(again, m) {
				t.Errorf("%s: %+v comes back as %+v, %v", v.Name, m, again, err)
			}
		}
	})
}
