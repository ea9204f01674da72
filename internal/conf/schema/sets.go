package schema

// The conditions of rules and keys: lists of values and of ranges.

import (
	"cmp"
	"fmt"
	"slices"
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

func formatNumbers(values []uint32) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(values), "[]"), " ", ",")
}

func parseCircuits(text string) (*api.CircuitSet, error) {
	set := &api.CircuitSet{}
	if strings.EqualFold(text, Any) {
		return set, nil
	}
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, through)
		if !isRange {
			to = from
		}
		first, badFirst := strconv.ParseUint(Trim(from), 10, 32)
		last, badLast := strconv.ParseUint(Trim(to), 10, 32)
		if badFirst != nil || badLast != nil {
			return nil, fmt.Errorf("cic=%.40s is not valid: list numbers and ranges, as in 1..31,33", text)
		}
		set.Ranges = append(set.Ranges, &api.CircuitSet_Range{First: uint32(first), Last: uint32(last)})
	}
	return set, nil
}

// settleCircuits checks the ranges, puts them in order, and joins those that touch.
func (p *Parameter) settleCircuits(set *api.CircuitSet) error {
	var joined []*api.CircuitSet_Range
	slices.SortFunc(set.GetRanges(), func(a, b *api.CircuitSet_Range) int { return cmp.Compare(a.GetFirst(), b.GetFirst()) })
	for _, r := range set.GetRanges() {
		if err := p.Range.Check(p.Name, r.GetLast()); err != nil {
			return err
		} else if r.GetFirst() > r.GetLast() {
			return fmt.Errorf("%s: the range from %d to %d runs backwards", p.Name, r.GetFirst(), r.GetLast())
		}
		if last := len(joined) - 1; last >= 0 && r.GetFirst() <= joined[last].GetLast()+1 {
			joined[last].Last = max(joined[last].GetLast(), r.GetLast())
		} else {
			joined = append(joined, &api.CircuitSet_Range{First: r.GetFirst(), Last: r.GetLast()})
		}
	}
	set.Ranges = joined
	return nil
}

// Circuits writes circuits as MML does.
func Circuits(set *api.CircuitSet) string {
	var items []string
	for _, r := range set.GetRanges() {
		items = append(items, strings.TrimSuffix(fmt.Sprint(r.GetFirst(), through, r.GetLast()), fmt.Sprint(through, r.GetFirst())))
	}
	return cmp.Or(strings.Join(items, ","), Any)
}
