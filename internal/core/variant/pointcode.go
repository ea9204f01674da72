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
	// names, if set, returns what a destination is called, or "".
	names func(msu.PointCode) string
}

// WithNames returns a notation that writes a destination's name after its code, for people.
func (n Notation) WithNames(names func(msu.PointCode) string) Notation {
	n.names = names
	return n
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

// Format writes a point code. A wide one has * for each open part, as in 1-2-*, and is just * if all
// are. A block that ends within a part is its first code and its fixed bits, as in 1-2-4/12.
func (n Notation) Format(pc msu.PointCode) string {
	if n.names != nil && n.names(pc) != "" {
		return n.WithNames(nil).Format(pc) + "(" + n.names(pc) + ")"
	}
	open, left := pc.OpenBits(), n.variant.PointCodeBits
	switch {
	case open >= left:
		return "*"
	case open > 0 && !pc.IsBlock():
		n = n.variant.Usual()
	case open == 0 && n.verb != "":
		return fmt.Sprintf(n.verb, uint32(pc))
	}
	var text []byte
	for _, width := range n.widths {
		left -= width
		switch {
		case left+width <= open:
			text = append(text, "*-"...)
		case left < open:
			return fmt.Sprint(n.WithNames(nil).Format(pc.First()), "/", n.variant.PointCodeBits-open)
		default:
			text = append(strconv.AppendUint(text, uint64(pc.First()>>left&(1<<width-1)), 10), '-')
		}
	}
	return string(text[:len(text)-1])
}

// partsOf splits a code at its dashes or, if it has none, its dots.
func partsOf(text string) []string {
	if strings.Contains(text, "-") {
		return strings.Split(text, "-")
	}
	return strings.Split(text, ".")
}

// Parse reads a point code written in decimal, 0x hex, dashed or dotted form.
func (n Notation) Parse(text string) (msu.PointCode, error) {
	if strings.ContainsAny(text, "*/") {
		return n.parseWide(text)
	}
	v := n.variant
	parts, widths, base := partsOf(text), n.widths, 10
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

// parseWide reads what Format writes of a wide code. ANSI has only clusters, networks and *.
func (n Notation) parseWide(text string) (msu.PointCode, error) {
	v, compact := n.variant, strings.Join(strings.Fields(text), "")
	if v.Clusters {
		n = v.Usual()
	}
	first, open := "", 0
	if code, length, hasLength := strings.Cut(compact, "/"); hasLength && !v.Clusters {
		if fixed, err := strconv.ParseUint(length, 10, 8); err == nil {
			first, open = code, v.PointCodeBits-int(fixed)
		}
	} else if parts := partsOf(compact); len(parts) == len(n.widths) {
		for i := len(parts) - 1; i >= 0 && parts[i] == "*"; i-- {
			parts[i], open = "0", open+n.widths[i]
		}
		first = strings.Join(parts, "-")
	} else if compact == "*" {
		first, open = "0", v.PointCodeBits
	}
	if open <= 0 || strings.ContainsAny(first, "*/") {
		if v.Clusters {
			return 0, fmt.Errorf("%.40q is not a point code: write a cluster as 1-2-*, and a network as 1-*-*", text)
		}
		return 0, fmt.Errorf("%.40q is not a point code: for many, write * for the last of the %s bits, or the first code and /FIXEDBITS", text, dashes(n.widths))
	}
	pc, err := n.Parse(first)
	for _, wide := range []msu.PointCode{pc.Cluster(), pc.Network()} {
		if v.Clusters && wide.OpenBits() == open {
			return wide, err
		}
	}
	if err == nil && pc.Block(open).First() != pc {
		err = fmt.Errorf("%.40s is not the first code of its block, which is %s", text, n.Format(pc.Block(open)))
	}
	return pc.Block(open), err
}

func (n Notation) notAPointCode(text string) error {
	return fmt.Errorf("%.40q is not a point code: write it in decimal, in 0x hex, or dashed as %s bits", text, dashes(n.widths))
}
