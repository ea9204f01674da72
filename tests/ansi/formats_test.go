package ansi

import (
	"testing"

	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

func TestTsharkReadsEveryKindAsMeant(t *testing.T) {
	for v, dialect := range map[*variant.Variant]mtp3wire.Dialect{variant.ITU: mtp3wire.ITU, variant.ANSI: mtp3wire.ANSI, variant.China: mtp3wire.China} {
		t.Run(v.Name, func(t *testing.T) {
			var entries []*acceptance.Entry
			for kind := range snm.Kind(0x200) {
				if kind.String() != "" && dialect.IsAssigned(uint32(kind>>8), uint32(kind&0xff)) {
					entries = append(entries, example(v, kind))
				}
			}
			if want := map[bool]int{false: 27, true: 33}[v == variant.ANSI]; len(entries) != want {
				t.Errorf("there are %d kinds, want %d", len(entries), want)
			}
			acceptance.CheckWithTshark(t, dialect, entries)
		})
	}
}

// example gives each field a value that no other has.
func example(v *variant.Variant, kind snm.Kind) *acceptance.Entry {
	m := snm.Message{Kind: kind, NI: 2, Priority: 1, DPC: 0x811234 & v.MaxPointCode(), OPC: 0x7e0567 & v.MaxPointCode(),
		FSN: 0x9234d5 & (1<<kind.FSNBits() - 1), Code: 0xab, Affected: 0xc32a00 & v.MaxPointCode(), User: msu.ISUP, Cause: snm.Inaccessible}
	if kind.AboutLink() {
		m.SLC = 9
	}
	if kind == snm.TFC {
		m.Level = 3
	}
	if kind == snm.SLTM || kind == snm.SLTA {
		m.Pattern = []byte{0xaa, 0xbb}
	}
	return &acceptance.Entry{Octets: m.Encode(v), Message: mtp3wire.Message{
		Kind: kind.String(), SI: uint32(kind >> 8), NI: uint32(m.NI), Priority: uint32(m.Priority), DPC: uint32(m.DPC), OPC: uint32(m.OPC),
		SLS: uint32(m.SLC), SLC: uint32(m.SLC), FSN: m.FSN, Code: uint32(m.Code), Affected: uint32(m.Affected),
		Status: uint32(m.Level), User: uint32(m.User), Cause: uint32(m.Cause),
	}}
}
