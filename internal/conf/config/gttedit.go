package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// Modifications are the edits that rules make in addresses.
var Modifications Of[*api.GttModification]

// e214Digits is the most that a mobile global title has (E.214 §5).
const e214Digits = 15

func init() {
	count, none, keep := schema.Between(0, gtt.MaxDigits), schema.Means(schema.None), schema.Means("keep")
	setting := func(p row) row {
		p.Name, p.Help, p.Rare, p.Assumed = "n"+p.Name, "the new "+p.Help, true, none
		return p
	}
	indicator := setting(ByIndicator)
	indicator.Range, indicator.Help = schema.Between(0, 4), indicator.Help+"; 0 removes the title"
	Modifications.declare(declaration[*api.GttModification]{
		Outline: Outline{
			Name: "gtmod", Noun: "edit", Limit: 20_000, Since: 2,
			Title: "Edits", About: "A rule names one for the called address with `gtmod`, and for the calling one with `cggtmod`. Digits are edited in the order of these rows.",
			Enter: "enter an edit of an address", Change: "change an edit", Delete: "delete an edit that no rule names", List: "list edits",
		},
		keys: []row{InNetwork, ownName("gtmod", "gtmod", "the edit")},
		parameters: []row{
			{Name: "filler", Field: "drop_filler", Rare: true, Assumed: schema.Is(false), Help: "with GTI 2, a last 0 is filler, and is deleted"},
			{Name: "npdd", Field: "delete_first", Range: count, Assumed: schema.Is(0), Help: "how many digits to delete from the start"},
			{Name: "nsdd", Field: "delete_last", Rare: true, Range: count, Assumed: schema.Is(0), Help: "and from the end"},
			{Name: "npds", Field: "prefix", Values: "DIGITS", Settle: SettleDigits, Clear: schema.None, Assumed: none, Help: "digits to add at the start"},
			{Name: "nsds", Field: "suffix", Rare: true, Values: "DIGITS", Settle: SettleDigits, Clear: schema.None, Assumed: none, Help: "and at the end"},
			{Name: "maxdigits", Field: "most_digits", Rare: true, Range: schema.Between(0, sccpmsg.MaxDigits), Help: "cut off the digits beyond this many; 0 for no limit",
				Assumed: schema.Depends("15 with `nnp=e214`, else 0", func(m *api.GttModification) any {
					return map[bool]int{true: e214Digits}[m.GetNumberingPlan().GetValue() == uint32(sccpmsg.E214)]
				})},
			indicator, setting(ByType), setting(ByPlan), setting(ByNature),
			{Name: "nssn", Field: "ssn", Rare: true, Range: AnySSN, Assumed: none, Help: "the new subsystem number"},
			{Name: "npc", Field: "point", Rare: true, Refers: ByDPC.Refers, Clear: schema.None, Assumed: none, Help: "the point code to put in the address"},
			{Name: "droppc", Field: "drop_point", Rare: true, Assumed: schema.Is(false), Help: "take any point code out of it"},
			{Name: "nri", Field: "routing", Rare: true, Assumed: keep, Help: "the new routing indicator of a calling address; a called one has its rule's"},
			{Name: "national", Field: "national", Rare: true, Assumed: keep, Help: "the indicator's bit for national use"},
		},
		check: func(e edit[*api.GttModification]) error {
			if e.now.Point != nil && e.now.GetDropPoint() {
				return errors.New("npc and droppc cannot both be given")
			}
			return notNone("gtmod", e.now.GetName())
		},
	})
}

// SettleDigits checks hexadecimal digits, which may follow a plus sign.
func SettleDigits(text string) (string, error) {
	digits := strings.ToLower(strings.TrimPrefix(text, "+"))
	_, ok := sccpmsg.ParseDigits(digits)
	switch {
	case ok && digits != "" && len(digits) <= gtt.MaxDigits:
		return digits, nil
	case scientific.MatchString(digits):
		return "", errors.New("is what a spreadsheet makes of a long number, and has lost digits: format the column as text, and enter them again")
	default:
		return "", fmt.Errorf("is not valid: use 1 to %d digits, from 0 to 9 and a to f", gtt.MaxDigits)
	}
}

var scientific = regexp.MustCompile(`^\d([.,]\d+)?e\+?\d+$`)
