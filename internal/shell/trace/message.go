package trace

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Filter selects messages. A zero field selects all.
type Filter struct {
	PointCode *msu.PointCode
	SI        *msu.SI
	// Title begins the called or the calling title.
	Title sccpmsg.Digits
}

// Selects reports whether a frame's content meets the filter.
func (f Filter) Selects(v *variant.Variant, c Content) bool {
	h, whole := v.Header(c.Message)
	switch {
	case f == Filter{}:
		return true
	case c.m3ua != nil:
		return f.selectsM3UA(v, c.m3ua)
	case !whole || f.SI != nil && h.SI != *f.SI || !f.hasTitle(v, h.SI, c.Message[v.HeaderLen():]):
		return false
	case f.PointCode == nil || f.PointCode.Covers(h.OPC) || f.PointCode.Covers(h.DPC):
		return true
	case h.SI != msu.Management:
		return false
	}
	m, err := snm.Decode(v, c.Message)
	return err == nil && m.Kind.HasAffected() && (f.PointCode.Covers(m.Affected) || m.Affected.Covers(*f.PointCode))
}

// Describe writes a frame's content on one line.
func Describe(v *variant.Variant, n variant.Notation, c Content) string {
	h, whole := v.Header(c.Message)
	if c.m3ua != nil {
		return describeM3UA(v, n, c.m3ua)
	} else if c.Message == nil {
		return c.Status
	} else if !whole {
		return fmt.Sprintf("too short for a message: %x", c.Message)
	}
	text, data := describeLabel(n, h), c.Message[v.HeaderLen():]
	if h.SI > msu.SpecialTest {
		return text + describeData(v, n, h.SI, data)
	}
	m, err := snm.Decode(v, c.Message)
	if err != nil {
		return text + fmt.Sprintf("SI %d, %v: %.16x", h.SI, err, data)
	}
	return text + describeManagement(n, m)
}

func describeLabel(n variant.Notation, h variant.Header) string {
	text := fmt.Sprintf("%s > %s ni=%d sls=%d ", n.Format(h.OPC), n.Format(h.DPC), h.NI, h.SLS)
	if h.Priority > 0 {
		text += fmt.Sprintf("priority=%d ", h.Priority)
	}
	return text
}

func describeData(v *variant.Variant, n variant.Notation, si msu.SI, data []byte) string {
	text := fmt.Sprintf("%s (%d octets)", describeUserPart(v, si, data), len(data))
	if si == msu.SCCP {
		text += describeSCCP(v, n, data)
	}
	return text
}

func describeManagement(n variant.Notation, m snm.Message) string {
	text := m.Kind.String()
	if m.Kind.AboutLink() {
		text += fmt.Sprintf(" slc=%d", m.SLC)
	} else if m.Kind.HasAffected() {
		text += " " + n.Format(m.Affected)
	}
	switch {
	case m.Kind.FSNBits() > 0:
		return text + fmt.Sprintf(" fsn=%d", m.FSN)
	case m.Kind == snm.CBD || m.Kind == snm.CBA:
		return text + fmt.Sprintf(" code=%d", m.Code)
	case m.Kind == snm.SLTM || m.Kind == snm.SLTA:
		return text + fmt.Sprintf(" pattern=%x", m.Pattern)
	case m.Kind == snm.TFC:
		return text + fmt.Sprintf(" level=%d", m.Level)
	case m.Kind == snm.UPU:
		return text + fmt.Sprintf(" si=%d cause=%d", m.User, m.Cause)
	default:
		return text
	}
}

// isupTypes are the commoner ones of Q.763 table 4.
var isupTypes = map[byte]string{
	0x01: "IAM", 0x02: "SAM", 0x03: "INR", 0x04: "INF", 0x05: "COT", 0x06: "ACM", 0x07: "CON", 0x09: "ANM",
	0x0c: "REL", 0x0d: "SUS", 0x0e: "RES", 0x10: "RLC", 0x12: "RSC", 0x13: "BLO", 0x14: "UBL", 0x15: "BLA", 0x16: "UBA",
	0x17: "GRS", 0x18: "CGB", 0x19: "CGU", 0x1a: "CGBA", 0x1b: "CGUA", 0x29: "GRA", 0x2c: "CPG", 0x2e: "UCIC", 0x2f: "CFN",
}

func describeUserPart(v *variant.Variant, si msu.SI, data []byte) string {
	switch {
	case si == msu.SCCP && len(data) > 0:
		return "SCCP " + sccpmsg.Type(data[0]).String()
	case si == msu.ISUP && len(data) > 2:
		cic := binary.LittleEndian.Uint16(data) & (1<<v.CICBits - 1)
		return fmt.Sprintf("ISUP %s cic=%d", cmp.Or(isupTypes[data[2]], fmt.Sprintf("type=%#02x", data[2])), cic)
	case si == msu.TUP:
		return "TUP"
	case si == msu.MTPTester:
		return "MTP test"
	default:
		return fmt.Sprintf("SI %d", si)
	}
}
