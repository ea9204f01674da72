package variant

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/stpd/stpd/mtp3/msu"
)

// MaxPointCode returns the highest point code.
func (v *Variant) MaxPointCode() msu.PointCode { return 1<<v.pointCodeBits - 1 }

// Format writes a point code in dashed form.
func (v *Variant) Format(pc msu.PointCode) string {
	middle, low := v.dashed[1], v.dashed[2]
	return fmt.Sprintf("%d-%d-%d", pc>>(middle+low), pc>>low&(1<<middle-1), pc&(1<<low-1))
}

// Parse reads a point code written in decimal, 0x hex or dashed form.
func (v *Variant) Parse(text string) (msu.PointCode, error) {
	parts, widths, base := strings.Split(text, "-"), v.dashed[:], 10
	if len(parts) == 1 {
		widths = []int{v.pointCodeBits}
		if digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x"); isHex {
			parts[0], base = digits, 16
		}
	}
	if len(parts) != len(widths) {
		return 0, v.notAPointCode(text)
	}
	var pc msu.PointCode
	for i, part := range parts {
		n, err := strconv.ParseUint(strings.TrimSpace(part), base, widths[i])
		if errors.Is(err, strconv.ErrRange) {
			return 0, fmt.Errorf("point code %.40s is out of range: %s allows 0 to %d (0-0-0 to %s)",
				text, strings.ToUpper(v.Name), v.MaxPointCode(), v.Format(v.MaxPointCode()))
		} else if err != nil {
			return 0, v.notAPointCode(text)
		}
		pc = pc<<widths[i] | msu.PointCode(n)
	}
	return pc, nil
}

func (v *Variant) notAPointCode(text string) error {
	return fmt.Errorf("%.40q is not a point code: write it in decimal, in 0x hex, or dashed as %d-%d-%d bits",
		text, v.dashed[0], v.dashed[1], v.dashed[2])
}
