package variant

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stpd/stpd/mtp3/msu"
)

// Notation is a network's way of writing point codes.
type Notation struct {
	variant *Variant
	// widths are the bits in each part of the dashed form, which can be read whatever the verb.
	widths []int
	// verb is the fmt verb where point codes are written as one number, and otherwise empty.
	verb string
}

// Usual returns the variant's own notation.
func (v *Variant) Usual() Notation { return Notation{variant: v, widths: v.dashed} }

// Notation returns the notation of a name: decimal, hex, or the widths of the
// dashed parts, such as 4-3-7. No name is the usual one.
func (v *Variant) Notation(name string) (Notation, error) {
	n := v.Usual()
	if verb, plain := map[string]string{"": "", "decimal": "%d", "hex": "%#x"}[name]; plain {
		n.verb = verb
		return n, nil
	}
	total := 0
	n.widths = nil
	for part := range strings.SplitSeq(name, "-") {
		width, _ := strconv.ParseUint(part, 10, 5)
		n.widths, total = append(n.widths, int(width)), total+int(width)
	}
	if total != v.PointCodeBits || len(n.widths) < 2 || slices.Contains(n.widths, 0) {
		return v.Usual(), fmt.Errorf("%.40q is not a format: use decimal, hex, or widths that add up to %d bits, such as %s",
			name, v.PointCodeBits, dashes(v.dashed))
	}
	return n, nil
}

func dashes(parts []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(parts), "[]"), " ", "-")
}

// Format writes a point code. A cluster is written as 1-2-*, and a network as 1-*-*.
func (n Notation) Format(pc msu.PointCode) string {
	switch first := pc.First(); {
	case pc.IsNetwork():
		return fmt.Sprintf("%d-*-*", first>>16)
	case pc.IsCluster():
		return fmt.Sprintf("%d-%d-*", first>>16, first>>8&0xff)
	case n.verb != "":
		return fmt.Sprintf(n.verb, uint32(pc))
	}
	var text []byte
	left := n.variant.PointCodeBits
	for _, width := range n.widths {
		left -= width
		text = append(strconv.AppendUint(text, uint64(pc>>left&(1<<width-1)), 10), '-')
	}
	return string(text[:len(text)-1])
}

// Parse reads a point code written in decimal, 0x hex or dashed form.
func (n Notation) Parse(text string) (msu.PointCode, error) {
	if strings.Contains(text, "*") {
		return n.parseWide(text)
	}
	v := n.variant
	parts, widths, base := strings.Split(text, "-"), n.widths, 10
	if len(parts) == 1 {
		widths = []int{v.PointCodeBits}
		if digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x"); isHex {
			parts[0], base = digits, 16
		}
	}
	if len(parts) != len(widths) {
		return 0, n.notAPointCode(text)
	}
	var pc msu.PointCode
	for i, part := range parts {
		number, err := strconv.ParseUint(strings.TrimSpace(part), base, widths[i])
		if errors.Is(err, strconv.ErrRange) {
			dashed := Notation{variant: v, widths: n.widths}
			return 0, fmt.Errorf("point code %.40s is out of range: %s allows 0 to %d (%s to %s)",
				text, strings.ToUpper(v.Name), v.MaxPointCode(), dashed.Format(0), dashed.Format(v.MaxPointCode()))
		} else if err != nil {
			return 0, n.notAPointCode(text)
		}
		pc = pc<<widths[i] | msu.PointCode(number)
	}
	return pc, nil
}

// parseWide reads a cluster, written as 1-2-*, or a network, written as 1-*-*.
func (n Notation) parseWide(text string) (msu.PointCode, error) {
	if !n.variant.Clusters {
		return 0, fmt.Errorf("%.40q is not a point code: only ANSI networks have clusters", text)
	}
	compact := strings.Join(strings.Fields(text), "")
	if network, isNetwork := strings.CutSuffix(compact, "-*-*"); isNetwork && !strings.Contains(network, "*") {
		pc, err := n.variant.Usual().Parse(network + "-0-0")
		return pc.Network(), err
	}
	if cluster, isCluster := strings.CutSuffix(compact, "-*"); isCluster && !strings.Contains(cluster, "*") {
		pc, err := n.variant.Usual().Parse(cluster + "-0")
		return pc.Cluster(), err
	}
	return 0, fmt.Errorf("%.40q is not a point code: write a cluster as 1-2-*, and a network as 1-*-*", text)
}

func (n Notation) notAPointCode(text string) error {
	return fmt.Errorf("%.40q is not a point code: write it in decimal, in 0x hex, or dashed as %s bits", text, dashes(n.widths))
}
