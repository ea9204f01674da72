package screen

// Finding the first rule that matches. Each rule is filed under the values of one of its conditions: that
// which the fewest others share. A message then tries only the rules under its own values, and those that
// could not be filed. The index only leaves rules out, and matches alone decides.

import (
	"math/bits"
	"slices"

	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
)

// field is a part of a subject, whose value is written in digits. Of two that serve a rule equally, the
// earlier is the rarer in traffic.
type field uint8

const (
	byIMSI field = iota
	byMSISDN
	byCalling
	byCalled
	byOperation
	byContext
	byOPC
	byDPC
	byCalledSSN
	byCallingSSN
	bySI
	fieldCount
)

// digitsOf writes a number in hexadecimal.
func digitsOf(number uint32, count int) sccpmsg.Digits {
	swapped := bits.ReverseBytes32(number << (32 - 4*count))
	return sccpmsg.Unpack(uint64(swapped>>4&0x0f0f0f0f|swapped&0x0f0f0f0f<<4), 0, count)
}

const codeDigits, octetDigits = 6, 2

func (s *subject) value(f field) (d sccpmsg.Digits) {
	number := absent
	switch {
	case f == byOPC:
		return digitsOf(uint32(s.OPC), codeDigits)
	case f == byDPC:
		return digitsOf(uint32(s.DPC), codeDigits)
	case f == bySI:
		number = octet(s.SI)
	case !s.isSCCP:
	case f == byIMSI:
		return s.IMSI
	case f == byMSISDN:
		return s.MSISDN
	case f == byCalling:
		return s.calling
	case f == byCalled:
		return s.called
	case f == byContext:
		return s.context
	case f == byOperation:
		number = s.operation
	case f == byCalledSSN:
		number = s.calledSSN
	default:
		number = s.callingSSN
	}
	if number == absent {
		return d
	}
	return digitsOf(uint32(number), octetDigits)
}

// prefixesFor returns some that cover all the values which a rule admits in a field, or nil.
func (r *Rule) prefixesFor(f field) []sccpmsg.Digits {
	c := r.Content
	switch {
	case f == byOPC:
		return r.OPC.prefixes()
	case f == byDPC:
		return r.DPC.prefixes()
	case f == bySI && c != nil:
		return (&Numbers{1 << msu.SCCP}).prefixes()
	case f == bySI && len(r.Affected) > 0:
		return (&Numbers{1 << msu.Management}).prefixes()
	case f == bySI:
		return (&Numbers{uint64(r.SIs)}).prefixes()
	case c == nil:
		return nil
	case f == byOperation:
		return c.Operations.prefixes()
	case f == byCalledSSN:
		return c.CalledSSNs.prefixes()
	case f == byCallingSSN:
		return c.CallingSSNs.prefixes()
	default:
		return [...]*Digits{byIMSI: c.IMSIs, byMSISDN: c.MSISDNs, byCalling: c.Calling, byCalled: c.Called, byContext: c.Contexts}[f].prefixes()
	}
}

// covering returns what all of a range begins with.
func covering(m gtt.Match) sccpmsg.Digits {
	length := m.First.Len()
	for m.First.First(length) != m.Last.First(length) {
		length--
	}
	return m.First.First(length)
}

func (c Codes) prefixes() (all []sccpmsg.Digits) {
	for _, r := range c {
		all = append(all, covering(gtt.Match{First: digitsOf(uint32(r.First), codeDigits), Last: digitsOf(uint32(r.Last), codeDigits)}))
	}
	return all
}

func (n *Numbers) prefixes() (all []sccpmsg.Digits) {
	const most = 64
	for number := octet(0); number < 256 && n != nil; number++ {
		if n.admit(number) {
			all = append(all, digitsOf(uint32(number), octetDigits))
		}
	}
	if len(all) > most {
		return nil
	}
	return all
}

func (c *Digits) prefixes() (all []sccpmsg.Digits) {
	if c == nil || c.Not {
		return nil
	}
	matches := slices.Clone(c.Matches)
	for _, l := range c.Lists {
		matches = append(matches, l.few...)
		if l.table.Len() > mostIndexed || len(matches) > mostIndexed {
			return nil
		}
	}
	for _, m := range matches {
		all = append(all, covering(m))
	}
	return all
}

type index struct {
	// files has only those of the fields that rules are filed by.
	files   []file
	unfiled []int32
}

type file struct {
	field field
	// table gives the drawer of the longest prefix.
	table   *gtt.Table
	drawers []drawer
}

// drawer has the places of the rules under a prefix, and leads to that of the next shorter one, or nil.
type drawer struct {
	rules   []int32
	shorter *drawer
}

// fewRules are tried faster one by one.
const fewRules = 16

func newIndex(rules []Rule) *index {
	if len(rules) <= fewRules {
		return nil
	}
	var crowds [fieldCount]map[sccpmsg.Digits]int
	var filed [fieldCount]map[sccpmsg.Digits][]int32
	for f := range fieldCount {
		crowds[f], filed[f] = map[sccpmsg.Digits]int{}, map[sccpmsg.Digits][]int32{}
		for i := range rules {
			for _, prefix := range rules[i].prefixesFor(f) {
				crowds[f][prefix]++
			}
		}
	}
	x := &index{}
	for i := range rules {
		best, least := fieldCount, 0
		for f := range fieldCount {
			crowd := 0
			for _, prefix := range rules[i].prefixesFor(f) {
				crowd = max(crowd, crowds[f][prefix])
			}
			if crowd > 0 && (best == fieldCount || crowd < least) {
				best, least = f, crowd
			}
		}
		if best == fieldCount {
			x.unfiled = append(x.unfiled, int32(i))
			continue
		}
		for _, prefix := range rules[i].prefixesFor(best) {
			filed[best][prefix] = append(filed[best][prefix], int32(i))
		}
	}
	for f, byPrefix := range filed {
		if len(byPrefix) > 0 {
			x.files = append(x.files, newFile(field(f), byPrefix))
		}
	}
	return x
}

func newFile(f field, byPrefix map[sccpmsg.Digits][]int32) file {
	made := file{f, gtt.NewTable(len(byPrefix)), make([]drawer, 0, len(byPrefix))}
	for prefix, rules := range byPrefix {
		made.table.Put(gtt.Match{First: prefix, Last: prefix}, gtt.Result(len(made.drawers)))
		made.drawers = append(made.drawers, drawer{rules: slices.Compact(rules)})
	}
	for prefix := range byPrefix {
		if prefix.Len() > 0 {
			made.drawerFor(prefix).shorter = made.drawerFor(prefix.First(prefix.Len() - 1))
		}
	}
	return made
}

func (f *file) drawerFor(d sccpmsg.Digits) *drawer {
	if at, count := f.table.Find(d); count != nil {
		return &f.drawers[at]
	}
	return nil
}

func (s *Set) first(of *subject, trials bool) *Rule {
	takes := func(r *Rule) bool { return (trials || !r.Trial) && r.matches(of) }
	best := len(s.Rules)
	try := func(places []int32) {
		for _, at := range places {
			if int(at) >= best {
				return
			} else if takes(&s.Rules[at]) {
				best = int(at)
			}
		}
	}
	if s.index == nil {
		for best = 0; best < len(s.Rules) && !takes(&s.Rules[best]); {
			best++
		}
	} else {
		for i := range s.index.files {
			f := &s.index.files[i]
			for d := f.drawerFor(of.value(f.field)); d != nil; d = d.shorter {
				try(d.rules)
			}
		}
		try(s.index.unfiled)
	}
	if best == len(s.Rules) {
		return nil
	}
	return &s.Rules[best]
}
