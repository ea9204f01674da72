package schema

// The conditions of a screening rule: lists of values and of ranges.

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/stpd/stpd/api"
)

// The words that stand for no condition, and for no value.
const (
	None = "none"
	Any  = "any"
)

const through = ".."

func parsePointCodes(text string) *api.PointCodeSet {
	set := &api.PointCodeSet{}
	if strings.EqualFold(text, Any) {
		return set
	}
	for item := range strings.SplitSeq(text, ",") {
		first, last, isRange := strings.Cut(item, through)
		// An empty text would be read as point code 0.
		r := &api.PointCodeSet_Range{First: &api.PointCode{Text: cmp.Or(Trim(first), item, ",")}}
		if isRange {
			r.Last = &api.PointCode{Text: cmp.Or(Trim(last), item)}
		}
		set.Ranges = append(set.Ranges, r)
	}
	return set
}

func formatPointCodes(set *api.PointCodeSet) string {
	items := make([]string, len(set.GetRanges()))
	for i, r := range set.GetRanges() {
		items[i] = PointCode(r.GetFirst())
		if r.GetLast() != nil {
			items[i] += through + PointCode(r.GetLast())
		}
	}
	return cmp.Or(strings.Join(items, ","), Any)
}

// PointCode writes a point code as a request or an answer has it.
func PointCode(pc *api.PointCode) string {
	return cmp.Or(pc.GetText(), strconv.FormatUint(uint64(pc.GetValue()), 10))
}

func parseServiceIndicators(text string) (*api.ServiceIndicatorSet, error) {
	set := &api.ServiceIndicatorSet{}
	if strings.EqualFold(text, Any) {
		return set, nil
	}
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, through)
		if !isRange {
			to = from
		}
		first, badFirst := strconv.ParseUint(Trim(from), 10, 4)
		last, badLast := strconv.ParseUint(Trim(to), 10, 4)
		if badFirst != nil || badLast != nil || first > last {
			return nil, fmt.Errorf("si=%.40s is not valid: list numbers from 0 to 15, as in 0,3..5", text)
		}
		for si := first; si <= last; si++ {
			set.Values = append(set.Values, uint32(si))
		}
	}
	return set, nil
}

func formatServiceIndicators(set *api.ServiceIndicatorSet) string {
	return cmp.Or(strings.ReplaceAll(strings.Trim(fmt.Sprint(set.GetValues()), "[]"), " ", ","), Any)
}
