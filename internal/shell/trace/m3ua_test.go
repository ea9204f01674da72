package trace

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

func TestM3UA(t *testing.T) {
	notation, _ := variant.ITU.Notation("decimal")
	about4, isup := Filter{PointCode: new(msu.PointCode(4))}, Filter{SI: new(msu.ISUP)}
	for _, c := range []struct {
		octets, want   string
		about4, isISUP bool
	}{
		{"01000101 00000024 00060008 00000007 02100013 0000000a 00000004 05020003 09000c00", "DATA rctx=7 10 > 4 ni=2 sls=3 ISUP REL cic=9 (3 octets)", true, true},
		{"01000201 00000014 0012000c 00000009 03000000", "DUNA 9 0/3", true, false},
		{"01000202 00000010 00120008 00000009", "DAVA 9", false, false},
		{"01000001 00000018 000d0008 00020002 00110008 00000005", "NTFY alternate ASP active aspid=5", false, false},
		{"01000000 00000010 000c0008 00000019", "ERR code=0x19", false, false},
		{"01000b01 00000008", "not M3UA: 01000b0100000008", false, false},
	} {
		frame, _ := hex.DecodeString(strings.ReplaceAll(c.octets, " ", ""))
		content := Open(api.Framing_FRAMING_M3UA, frame)
		if got := Describe(variant.ITU, notation, content); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
		if about4.Selects(variant.ITU, content) != c.about4 || isup.Selects(variant.ITU, content) != c.isISUP {
			t.Errorf("a filter is wrong about %s", c.want)
		}
		for cut := range frame {
			if Describe(variant.ITU, notation, Open(api.Framing_FRAMING_M3UA, frame[:cut])) == "" {
				t.Errorf("%x has no description", frame[:cut])
			}
		}
	}
}
