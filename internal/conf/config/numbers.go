package config

// Ported numbers are no part of a configuration, but are written and checked as its objects are.

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/ported"
	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// ByNumber names an entry, and NumberHome are its other parameters.
var (
	ByNumber   = row{Name: "dn", Field: "digits", Required: true, Values: "NUMBER|FIRST..LAST", Settle: settleSpan, Help: "a whole number, or a range of numbers of one length"}
	NumberHome = []row{
		{Name: "rn", Field: "routing_number", Values: "DIGITS", Settle: settleRoutingNumber, Help: "the routing number of the network that serves it"},
		{Name: "imsi", Field: "imsi", Values: "DIGITS", Settle: settleIMSI, Assumed: schema.Means("the network's `npimsi`"), Help: "with `rn`, the IMSI for answers, or its start"},
		{Name: "pc", Field: "point", Refers: ByDPC.Refers, Help: "or else, the point in this network that serves it"},
		{Name: "grp", Field: "group", Refers: InGroup.Refers, Settle: lowerCase, Help: "or the group"},
	}
)

// portingRows are a network's.
var portingRows = []row{
	{Name: "rn", Field: "routing_number", Rare: true, Since: 2, Values: "DIGITS", Settle: settleRoutingNumber, Clear: schema.None, Assumed: schema.Means(schema.None),
		Help: "this network's routing number among [ported numbers](porting.md)"},
	{Name: "npimsi", Field: "porting_imsi", Rare: true, Since: 2, Values: "DIGITS", Settle: settleIMSI, Assumed: schema.Is("00101"),
		Help: "the IMSI, or its start, for answers about a number that has none"},
}

func settleSpan(text string) (string, error) {
	span, err := ported.ParseSpan(text)
	if _, spoilt := SettleDigits(text); err != nil && scientific.MatchString(strings.ToLower(text)) {
		return "", cmp.Or(spoilt, err)
	}
	return span.String(), err
}

func settleRoutingNumber(text string) (string, error) {
	const longest = 12
	digits, err := SettleDigits(text)
	if err == nil && (len(digits) > longest || strings.Contains(digits, "f")) { // which ends a number in MAP
		err = fmt.Errorf("is not valid: use up to %d digits, from 0 to 9 and a to e", longest)
	}
	return digits, err
}

const imsiDigits = 15

func settleIMSI(text string) (string, error) {
	if len(text) < 5 || len(text) > imsiDigits || strings.Trim(text, "0123456789") != "" {
		return "", fmt.Errorf("is not valid: use 5 to %d digits", imsiDigits)
	}
	return text, nil
}

// GenericIMSI fills up a settled start of one with zeros.
func GenericIMSI(start string) sccpmsg.Digits {
	if start == "" {
		return sccpmsg.Digits{}
	}
	d, _ := sccpmsg.ParseDigits(start + strings.Repeat("0", imsiDigits-len(start)))
	return d
}

var homeRows = schema.Of(&api.PortedNumber{}, NumberHome...)

// HasHome reports whether an entry has any of its parameters.
func HasHome(entry *api.PortedNumber) bool {
	return entry != nil && (entry.RoutingNumber != nil || entry.Imsi != nil || entry.Point != nil || entry.Group != nil)
}

// CheckHome checks an entry's parameters against the network, and puts them in their stored form.
func (n *Network) CheckHome(entry *api.PortedNumber) error {
	if !HasHome(entry) {
		return errors.New("one of rn, pc and grp is required")
	} else if err := homeRows.Check(schema.Subject{Message: entry}, n.Resolve); err != nil {
		return err
	}
	switch given := len(homeRows.Where(func(p *row) bool { return p.Name != "imsi" && p.In(entry) })); {
	case given != 1:
		return errors.New("just one of rn, pc and grp is required")
	case entry.Imsi != nil && entry.RoutingNumber == nil:
		return errors.New("imsi is only for an entry with rn")
	case entry.Group != nil:
		_, err := Config{n.Settings.GetName(): n}.find(&InGroup, "", entry.GetGroup())
		return err
	default:
		return n.requireWayTo(entry.GetPoint())
	}
}

// HomeOf returns the home of an entry that has been checked.
func HomeOf(entry *api.PortedNumber) ported.Home {
	home := ported.Home{IMSI: GenericIMSI(entry.GetImsi()), HasPC: entry.GetPoint() != nil, PC: Code(entry.GetPoint()), Group: entry.GetGroup()}
	home.RoutingNumber, _ = sccpmsg.ParseDigits(entry.GetRoutingNumber())
	return home
}

// EntryOf is the inverse of HomeOf. Its point code has no text.
func EntryOf(home *ported.Home) *api.PortedNumber {
	given := func(text string) *string { return map[bool]*string{true: &text}[text != ""] }
	entry := &api.PortedNumber{RoutingNumber: given(home.RoutingNumber.String()), Imsi: given(home.IMSI.String()), Group: given(home.Group)}
	if home.HasPC {
		entry.Point = &api.PointCode{Value: uint32(home.PC)}
	}
	return entry
}
