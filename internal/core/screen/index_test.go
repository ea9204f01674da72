package screen

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

type chance struct{ *rand.Rand }

func (c chance) digits(length int) (d sccpmsg.Digits) {
	for range length {
		d = d.With(byte(c.IntN(3)))
	}
	return d
}

func (c chance) match() gtt.Match {
	first := c.digits(1 + c.IntN(5))
	if last := c.digits(first.Len()); c.IntN(4) == 0 && first.Before(last) {
		return gtt.Match{First: first, Last: last}
	}
	return gtt.Match{First: first, Last: first}
}

func (c chance) digitCondition() *Digits {
	if c.IntN(3) > 0 {
		return nil
	}
	list, prefix := NewDigitList(1), c.digits(4)
	list.Add(gtt.Match{First: prefix, Last: prefix}, "")
	return &Digits{Matches: []gtt.Match{c.match()}, Lists: []*DigitList{list}[:c.IntN(2)], Not: c.IntN(20) == 0}
}

func (c chance) numbers() *Numbers {
	if c.IntN(3) > 0 {
		return nil
	}
	n := &Numbers{}
	if n.Add(uint8(c.IntN(8) * 36)); c.IntN(20) == 0 {
		n.Negate()
	}
	return n
}

func (c chance) codes() Codes {
	first := msu.PointCode(c.IntN(40))
	return Codes{{first, first + msu.PointCode(c.IntN(4))}}[:c.IntN(2)]
}

func (c chance) rule(number int) Rule {
	r := Rule{Number: Number(number), Trial: c.IntN(4) == 0, OPC: c.codes(), DPC: append(c.codes(), c.codes()...), SIs: uint16(c.IntN(2) << c.IntN(6))}
	if len(r.OPC) == 0 || c.IntN(2) == 0 {
		r.Content = &Content{Called: c.digitCondition(), Calling: c.digitCondition(), IMSIs: c.digitCondition(), MSISDNs: c.digitCondition(), Contexts: c.digitCondition(),
			Operations: c.numbers(), CalledSSNs: c.numbers(), CallingSSNs: c.numbers()}
	}
	return r
}

func (c chance) subject() *subject {
	s := &subject{Header: variant.Header{OPC: msu.PointCode(c.IntN(40)), DPC: msu.PointCode(c.IntN(40)), SI: msu.SI(3 + c.IntN(2)*c.IntN(3))},
		called: c.digits(c.IntN(7)), calling: c.digits(c.IntN(7)), context: c.digits(c.IntN(7)),
		operation: max(octet(c.IntN(9)*36-36), absent), calledSSN: octet(c.IntN(8) * 36), callingSSN: octet(c.IntN(8) * 36)}
	s.isSCCP, s.IMSI, s.MSISDN = s.SI == msu.SCCP, c.digits(c.IntN(7)), c.digits(c.IntN(7))
	return s
}

func TestTheIndexFindsWhatTryingEachRuleDoes(t *testing.T) {
	for seed := range uint64(60) {
		c := chance{rand.New(rand.NewPCG(seed, 0))}
		rules := make([]Rule, fewRules+1+c.IntN(200))
		for i := range rules {
			rules[i] = c.rule(i + 1)
		}
		indexed, naive := NewSet(rules), Set{Rules: rules}
		for i := range 1000 {
			if s := c.subject(); indexed.first(s, i%2 == 0) != naive.first(s, i%2 == 0) {
				t.Fatalf("seed %d: %+v finds %+v", seed, s, indexed.first(s, i%2 == 0))
			}
		}
	}
}

func TestAFloodOfTitlesGainsNothing(t *testing.T) {
	const rate, titles = 2, 1_000_000
	g, rule, passed := &Guard{}, &Rule{Action: Limit, Rate: rate, PerCaller: true}, 0
	g.subject.isSCCP = true
	for i := range uint64(titles) {
		if g.subject.calling = sccpmsg.Unpack(i, 0, 12); !g.apply(rule, time.Hour) {
			passed++
		}
	}
	if places := len(g.allowances.places) * len(g.allowances.places[0]); passed != rate*places {
		t.Errorf("%d passed", passed)
	}
}

func TestTheBusiestCallersOutlastAFlood(t *testing.T) {
	var c Callers
	for i := range 100_000 {
		if c.count(Caller{OPC: msu.PointCode(10 + i)}); i%20 == 0 && i > 50_000 {
			c.count(Caller{OPC: 1})
		}
	}
	if first := c.Busiest()[0]; first.OPC != 1 || first.Count != 2499 {
		t.Errorf("the busiest is %+v", first)
	}
}

// BenchmarkRules has each rule deny an operation to one range of titles, and a message that meets the last.
func BenchmarkRules(b *testing.B) {
	for _, count := range []int{10, 10_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			rules := make([]Rule, count)
			s := &subject{Header: variant.Header{SI: msu.SCCP}, isSCCP: true, operation: 2}
			for i := range rules {
				s.calling = digitsOf(uint32(i*7919), codeDigits)
				rules[i] = Rule{Number: Number(i + 1), Content: &Content{Operations: &Numbers{1 << 2}, Calling: &Digits{Matches: []gtt.Match{{First: s.calling, Last: s.calling}}}}}
			}
			for set := NewSet(rules); b.Loop(); {
				set.first(s, true)
			}
		})
	}
}
