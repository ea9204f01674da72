package snm

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Each of these was decoded by tshark as the message beside it.
var vectors = map[string]Message{
	"80 34 d2 59 91 11 55":       {Kind: COO, FSN: 0x55},
	"80 34 d2 59 91 31 56 34 12": {Kind: XCO, FSN: 0x123456},
	"80 34 d2 59 91 51 ab":       {Kind: CBD, Code: 0xab},
	"80 34 d2 59 91 23 bc 2a":    {Kind: TFC, Affected: 0x2abc},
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
		want.NI, want.DPC, want.OPC, want.SLC = 2, 0x1234, 0x567, 9
		if got, err := Decode(variant.ITU, wire); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s decodes as %+v, %v; want %+v", text, got, err, want)
		}
		if got := want.Encode(variant.ITU); !bytes.Equal(got, wire) {
			t.Errorf("%+v encodes as % x, want %s", want, got, text)
		}
		for length := range len(wire) {
			if _, err := Decode(variant.ITU, wire[:length]); err == nil {
				t.Errorf("%s decodes when cut to %d octets", text, length)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	for text := range vectors {
		f.Add(octets(f, text))
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		m, err := Decode(variant.ITU, wire)
		if err != nil {
			return
		}
		if again, err := Decode(variant.ITU, m.Encode(variant.ITU)); err != nil || !reflect.DeepEqual(again, m) {
			t.Errorf("%+v comes back as %+v, %v", m, again, err)
		}
	})
}
