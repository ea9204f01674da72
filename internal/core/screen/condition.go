package screen

// What a rule asks of an SCCP message, and of the TCAP and MAP in it. What a message lacks meets no condition,
// not even one that is negated.

import (
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// Doubts are the ways in which a message can keep its operations from being judged.
type Doubts uint8

// The doubts.
const (
	// Undecodable has a fault in its SCCP or TCAP.
	Undecodable Doubts = 1 << iota
	// Global invokes an operation by a code that no rule can name.
	Global
	// Segmented is a part of a message.
	Segmented
	// Late is a begin that invokes nothing, so that its operation will come in a continue.
	Late
)

// Content is a rule's conditions. Any that is nil or 0 is met by every SCCP message.
type Content struct {
	Types, CalledSSNs, CallingSSNs *Numbers
	Called, Calling                *Digits

	Kinds, Operations        *Numbers
	Contexts, IMSIs, MSISDNs *Digits
	Operators                *Operators
	// Doubts is met by any of them.
	Doubts Doubts
}

// depth is how far a message is read.
type depth uint8

const (
	toLabel depth = iota
	toSCCP
	toTCAP
)

func (c *Content) reads() depth {
	switch {
	case c == nil:
		return toLabel
	case c.Kinds != nil, c.Operations != nil, c.Contexts != nil, c.IMSIs != nil, c.MSISDNs != nil, c.Operators != nil, c.Doubts != 0:
		return toTCAP
	default:
		return toSCCP
	}
}

// matches tries the cheap conditions first.
func (c *Content) matches(s *subject) bool {
	return s.isSCCP && (c.Doubts == 0 || c.Doubts&s.doubts != 0) && c.Operations.admit(s.operation) && c.Kinds.admit(s.kind) &&
		c.Types.admit(s.sccpType) && c.CalledSSNs.admit(s.calledSSN) && c.CallingSSNs.admit(s.callingSSN) &&
		c.Contexts.admit(&s.context) && c.Called.admit(&s.called) && c.Calling.admit(&s.calling) && c.IMSIs.admit(&s.IMSI) && c.MSISDNs.admit(&s.MSISDN) &&
		c.Operators.admit(s)
}

// Numbers is a set of those from 0 to 255.
type Numbers [4]uint64

// Add puts a number in the set.
func (n *Numbers) Add(number uint8) { n[number>>6] |= 1 << (number & 63) }

// Negate makes the set all others.
func (n *Numbers) Negate() { *n = Numbers{^n[0], ^n[1], ^n[2], ^n[3]} }

// octet is a field from 0 to 255, or absent.
type octet int16

const absent octet = -1

func (n *Numbers) admit(value octet) bool {
	return n == nil || value != absent && n[value>>6&3]>>(value&63)&1 != 0
}

// Digits is met by those that begin as any of its Matches, or of those in its Lists, or else if Not is set by all others.
type Digits struct {
	Matches []gtt.Match
	Lists   []*DigitList
	Not     bool
}

func (c *Digits) admit(d *sccpmsg.Digits) bool { return c == nil || d.Len() > 0 && c.has(*d) != c.Not }

func (c *Digits) has(d sccpmsg.Digits) bool {
	for i := range c.Matches {
		m := &c.Matches[i]
		if first := d.First(m.First.Len()); first == m.First || m.IsRange() && first.Len() == m.First.Len() && m.First.Before(first) && !m.Last.Before(first) {
			return true
		}
	}
	for _, l := range c.Lists {
		if _, has := l.find(d); has {
			return true
		}
	}
	return false
}

// DigitList is a named list of prefixes and ranges, each of which may belong to an operator. Rules share it.
type DigitList struct {
	table *gtt.Table
	// operators are numbered as the table's results.
	operators []string
	numbers   map[string]gtt.Result
	// few has all the matches, while they are few enough to index.
	few []gtt.Match

	// The latest search is kept, as several rules may make it.
	sought sccpmsg.Digits
	found  gtt.Result
	has    bool
}

const mostIndexed = 256

// NewDigitList returns room for some prefixes, and any number of ranges.
func NewDigitList(prefixes int) *DigitList {
	return &DigitList{table: gtt.NewTable(prefixes), numbers: map[string]gtt.Result{}}
}

// Add is for a list that is not yet in use. The operator may be empty.
func (l *DigitList) Add(m gtt.Match, operator string) {
	if _, known := l.numbers[operator]; !known {
		l.numbers[operator], l.operators = gtt.Result(len(l.operators)), append(l.operators, operator)
	}
	l.table.Put(m, l.numbers[operator])
	if l.table.Len() <= mostIndexed {
		l.few = append(l.few, m)
	}
}

// find takes at least one digit.
func (l *DigitList) find(d sccpmsg.Digits) (operator string, has bool) {
	if d != l.sought {
		found, count := l.table.Find(d)
		l.sought, l.found, l.has = d, found, count != nil
	}
	if !l.has {
		return "", false
	}
	return l.operators[l.found], true
}

// Operators is met by a message with an IMSI if that and the calling title belong to one operator, or else
// unless Same is set if they are not known to.
type Operators struct {
	IMSIs, Titles *DigitList
	Same          bool
}

func (o *Operators) admit(s *subject) bool {
	if o == nil || s.IMSI.Len() == 0 {
		return o == nil
	} else if s.calling.Len() == 0 {
		return !o.Same
	}
	ofIMSI, _ := o.IMSIs.find(s.IMSI)
	ofTitle, _ := o.Titles.find(s.calling)
	return (ofIMSI != "" && ofIMSI == ofTitle) == o.Same
}
