package config

// The conditions of screening rules on SCCP, as they are written: lists, which "not" may begin.

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/internal/core/tcap"
)

const negation, listMark = "not", "@"

// ItemsOf takes a condition apart.
func ItemsOf(text string) (items []string, not bool) {
	for item := range strings.SplitSeq(strings.ToLower(text), ",") {
		items = append(items, schema.Trim(item))
	}
	if len(items) > 1 && items[0] == negation {
		return items[1:], true
	}
	return items, false
}

// settling returns the Settle of a condition, given that of an item.
func settling(settle func(item string) (string, error)) func(string) (string, error) {
	return func(text string) (_ string, err error) {
		items, not := ItemsOf(text)
		if len(items) > maxRanges {
			return "", fmt.Errorf("has more than %d items: use several rules, or for digits a list", maxRanges)
		}
		for i := 0; i < len(items) && err == nil; i++ {
			items[i], err = settle(items[i])
		}
		if not {
			items = slices.Insert(items, 0, negation)
		}
		return strings.Join(items, ","), err
	}
}

// numbering is a condition on a number from 0 to 255, or if it has words, on one of those.
type numbering map[string]uint8

var sccpTypes, tcapTypes, doubts = func() (sccpTypes, tcapTypes, doubts numbering) {
	sccpTypes, tcapTypes, doubts = numbering{}, numbering{}, numbering{}
	for t := sccpmsg.CR; t <= sccpmsg.LUDTS; t++ {
		sccpTypes[strings.ToLower(t.String())] = uint8(t)
	}
	for _, k := range []tcap.Kind{tcap.Unidirectional, tcap.Begin, tcap.End, tcap.Continue, tcap.Abort} {
		tcapTypes[k.String()] = uint8(k)
	}
	for bit, name := range screen.DoubtNames {
		doubts[name] = uint8(bit)
	}
	return sccpTypes, tcapTypes, doubts
}()

func (words numbering) names() []string {
	return slices.SortedFunc(maps.Keys(words), func(a, b string) int { return int(words[a]) - int(words[b]) })
}

func (words numbering) read(item string) (first, last uint8, err error) {
	if number, known := words[item]; known {
		return number, number, nil
	} else if words != nil {
		return 0, 0, errors.New("is not valid: list some of " + strings.Join(words.names(), ", "))
	}
	from, to, isRange := strings.Cut(item, through)
	if !isRange {
		to = from
	}
	a, badFirst := strconv.ParseUint(schema.Trim(from), 10, 8)
	b, badLast := strconv.ParseUint(schema.Trim(to), 10, 8)
	if badFirst != nil || badLast != nil || a > b {
		return 0, 0, errors.New("is not valid: list numbers from 0 to 255, as in 2,20..22")
	}
	return uint8(a), uint8(b), nil
}

func (words numbering) settle(item string) (string, error) {
	first, last, err := words.read(item)
	if words != nil {
		return item, err
	}
	return strings.TrimSuffix(fmt.Sprint(first, through, last), fmt.Sprint(through, first)), err
}

// of returns a settled condition, or nil for none.
func (words numbering) of(text *string) *screen.Numbers {
	if text == nil {
		return nil
	}
	set := &screen.Numbers{}
	items, not := ItemsOf(*text)
	for _, item := range items {
		first, last, _ := words.read(item)
		for number := int(first); number <= int(last); number++ {
			set.Add(uint8(number))
		}
	}
	if not {
		set.Negate()
	}
	return set
}

func settleDigitItem(item string) (string, error) {
	if name, isList := strings.CutPrefix(item, listMark); isList && validName.MatchString(name) {
		return item, nil
	}
	return settleListed(item)
}

// settleListed takes a prefix or a range.
func settleListed(text string) (string, error) {
	settled, err := settleMatch(text)
	if settled == Default {
		return SettleDigits(Default)
	}
	return settled, err
}

// ParseContext reads an application context: the number of one of MAP's and perhaps its version, or else three or more arcs.
func ParseContext(text string) (c tcap.Context, err error) {
	arcs := strings.Split(text, ".")
	if len(arcs) <= 2 {
		c = tcap.MAPContexts
	}
	for _, arc := range arcs {
		number, err := strconv.ParseUint(arc, 10, 8)
		if err != nil || number == 255 || len(arcs) > tcap.MostArcs {
			return c, errors.New("is not valid: give one of MAP's as 20 or 20.3, or else up to 12 arcs below 255, as in 0.4.0.0.1.21")
		}
		c = c.With(uint8(number))
	}
	return c, nil
}

// SettleContext checks one.
func SettleContext(text string) (string, error) {
	_, err := ParseContext(text)
	return text, err
}

func contextMatch(item string) gtt.Match {
	c, _ := ParseContext(item) // it has been settled
	return gtt.Match{First: c.Digits, Last: c.Digits}
}

func digitMatch(item string) gtt.Match {
	m, _ := MatchOf(item) // it has been settled
	return m
}

// digitsOf returns a settled condition, or nil for none.
func digitsOf(text *string, match func(item string) gtt.Match, lists map[string]*screen.DigitList) *screen.Digits {
	if text == nil {
		return nil
	}
	items, not := ItemsOf(*text)
	c := &screen.Digits{Not: not}
	for _, item := range items {
		if name, isList := strings.CutPrefix(item, listMark); isList {
			c.Lists = append(c.Lists, listNamed(lists, name))
		} else {
			c.Matches = append(c.Matches, match(item))
		}
	}
	return c
}

// listNamed returns an empty list for one that a foreign store lacks.
func listNamed(lists map[string]*screen.DigitList, name string) *screen.DigitList {
	if lists[name] == nil {
		return screen.NewDigitList(0)
	}
	return lists[name]
}

func settleListPair(text string) (string, error) {
	items, not := ItemsOf(strings.ReplaceAll(text, listMark, ""))
	if len(items) != 2 || not {
		return "", errors.New("is not valid: name a list of IMSIs, and then one of titles")
	}
	return strings.Join(items, ","), nil
}
