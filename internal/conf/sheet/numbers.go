package sheet

// Ported numbers, in their hundreds of millions.

import (
	"io"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/ported"
)

// Numbers is a table of ported numbers, or changes to one.
var Numbers = func() Form[*api.PortedNumber] {
	columns := schema.Of(&api.PortedNumber{}, append([]schema.Parameter{config.ByNumber}, config.NumberHome...)...)
	return Form[*api.PortedNumber]{"ent-dn", columns, columns[:1]}
}()

// ReadNumbers is Numbers.Read, but reads a home only once. Rows that write theirs alike get the same, whose
// digits are not theirs.
func ReadNumbers(in io.Reader, faults *mml.Script, each func(line int, digits string, home *api.PortedNumber) error) error {
	const mostHomes = 1 << 16
	homes := map[string]*api.PortedNumber{}
	var written []byte
	return Numbers.read(in, faults, func(h *heading[*api.PortedNumber], line int, cells []string) (fault, err error) {
		var digits string
		written = written[:0]
		for i, cell := range cells {
			if i < len(h.columns) && h.columns[i] == Numbers.keys[0] {
				digits = plain(cell)
			} else if i >= len(h.columns) || !h.isRemark(i) || strings.Contains(cell, "\n") {
				written = append(written, cell...)
			}
			written = append(written, 0)
		}
		if home := homes[string(written)]; home != nil && !strings.HasPrefix(cells[0], "#") {
			if _, err := ported.ParseSpan(digits); err == nil {
				return nil, each(line, digits, home)
			}
		}
		row, has, fault := h.rowOf(cells)
		if fault != nil || !has {
			return fault, nil
		} else if row.GetDigits() == digits && len(homes) < mostHomes { // or else its range has two columns
			homes[string(written)] = row
		}
		return nil, each(line, row.GetDigits(), row)
	})
}
