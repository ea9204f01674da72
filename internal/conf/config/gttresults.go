package config

// Translation rules in their millions. They are read without being decoded: a rule's key says what it
// matches, and the rest of its row, which many rules have alike, is its result.

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/table"
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/sccp"
)

// firstResultField is the first of a GttRule's fields that is no key.
const firstResultField = 10

// resultIn returns the end of a rule's row, whose fields are in order. A key's tag is one octet, and so is
// its length, if it has one.
func resultIn(row string) string {
	const lengthDelimited = 2
	for len(row) > 1 && row[0]>>3 < firstResultField {
		end := 2
		if row[0]&7 == lengthDelimited {
			end += int(row[1])
		} else if row[1] >= 0x80 {
			end++
		}
		row = row[min(end, len(row)):]
	}
	return row
}

// results has the different results of each table's rules.
type results map[resultKey]resultUse

type resultKey struct{ table, result string }

type resultUse struct {
	rules int
	// rule has the result and its table. It must not be changed.
	rule *api.GttRule
}

func (all results) clone() results {
	if all == nil {
		return results{}
	}
	return maps.Clone(all)
}

// replace follows a change of a row. Either may be "".
func (all results) replace(table, was, now string) {
	if at := (resultKey{table, resultIn(now)}); now != "" {
		use := all[at]
		if use.rule == nil {
			use.rule = ResultOf(at.result)
			use.rule.Table = strings.Clone(table)
		}
		use.rules++
		all[at] = use
	}
	if at := (resultKey{table, resultIn(was)}); was != "" && all[at].rules > 1 {
		all[at] = resultUse{all[at].rules - 1, all[at].rule}
	} else if was != "" {
		delete(all, at)
	}
}

// ResultOf returns a rule that has a result, and no keys.
func ResultOf(result string) *api.GttRule { return Translations.decode(result).(*api.GttRule) }

// Results returns a rule for each different result in each table, in order. They match nothing, and must not be changed.
func (n *Network) Results() []*api.GttRule { return n.results.sorted() }

func (all results) sorted() (rules []*api.GttRule) {
	for _, at := range slices.SortedFunc(maps.Keys(all), func(a, b resultKey) int {
		return cmp.Or(cmp.Compare(a.table, b.table), cmp.Compare(a.result, b.result))
	}) {
		rules = append(rules, all[at].rule)
	}
	return rules
}

func (all results) asObjects() iter.Seq[proto.Message] {
	return func(yield func(proto.Message) bool) {
		for _, rule := range all.sorted() {
			if !yield(rule) {
				return
			}
		}
	}
}

// chain returns the tables by which rules lead from one to another, with both, or nil.
func (all results) chain(from, to string) []string {
	next, seen := map[string][]string{}, map[string]bool{}
	for at, use := range all {
		if use.rule.NextTable != nil {
			next[at.table] = append(next[at.table], use.rule.GetNextTable())
		}
	}
	var search func(string) []string
	search = func(table string) []string {
		if table == to {
			return []string{to}
		} else if seen[table] {
			return nil
		}
		seen[table] = true
		for _, further := range slices.Sorted(slices.Values(next[table])) {
			if rest := search(further); rest != nil {
				return append([]string{table}, rest...)
			}
		}
		return nil
	}
	return search(from)
}

// rangeMark begins the key of a range, so that a table's ranges follow its prefixes, by length and in order.
const rangeMark = "~"

func digitsPart(digits string) string {
	if first, _, isRange := strings.Cut(digits, through); isRange {
		return rangesOf(len(first)) + digits
	}
	return digits
}

func rangesOf(length int) string { return fmt.Sprintf("%s%02d", rangeMark, length) }

// rangeUpTo returns the last range that is as long as some digits and does not begin after them, and its row, or "".
func (n *Network) rangeUpTo(k *Kind, table, digits string) (text, row string) {
	start := table + endOfPart + rangesOf(len(digits))
	at, row := n.table(k).Floor(start + digits + rangeMark)
	if text, isOne := strings.CutPrefix(at, start); isOne {
		return strings.TrimSuffix(text, endOfPart), row
	}
	return "", ""
}

// Translation is a rule as the relay takes it. One that has been deleted has no Result.
type Translation struct {
	Table  string
	Match  gtt.Match
	Result string
}

// translationAt reports false for a key that no edit would have made.
func translationAt(at key, row string) (t Translation, ok bool) {
	table, rest, _ := strings.Cut(string(at), endOfPart)
	digits, rest, _ := strings.Cut(rest, endOfPart)
	t = Translation{Table: table, Result: resultIn(row)}
	switch others := key(rest); {
	case digits == Default:
		return t, true
	case digits != "":
		first, last, isRange := strings.Cut(digits, through)
		t.Match.First, ok = sccpmsg.ParseDigits(first)
		if isRange {
			t.Match.First, ok = sccpmsg.ParseDigits(first[min(len(rangesOf(0)), len(first)):])
			t.Match.Last, _ = sccpmsg.ParseDigits(last)
			return t, ok && t.Match.First.Len() == t.Match.Last.Len() && len(last) <= gtt.MaxDigits
		}
	case others.part(0) != "":
		t.Match.First, ok = sccp.OriginDigits(msu.PointCode(others.number(0))), true
	default:
		t.Match.First, ok = sccp.SSNDigits(sccpmsg.SSN(others.number(1)|others.number(2)|others.number(3))), true
	}
	t.Match.Last = t.Match.First
	return t, ok && t.Match.First.Len() <= gtt.MaxDigits
}

// TranslationsIn yields a table's rules.
func (n *Network) TranslationsIn(table string) iter.Seq[Translation] {
	return func(yield func(Translation) bool) {
		for at, row := range n.table(Translations.Kind).Under(table + endOfPart) {
			if t, ok := translationAt(key(at), row); ok && !yield(t) {
				return
			}
		}
	}
}

// ChangedTranslations yields the rules that differ from an earlier network's, by table.
func (n *Network) ChangedTranslations(earlier *Network) iter.Seq[Translation] {
	return func(yield func(Translation) bool) {
		for d := range table.Compare(earlier.table(Translations.Kind), n.table(Translations.Kind)) {
			if t, ok := translationAt(key(d.Key), d.Now); ok && !yield(t) {
				return
			}
		}
	}
}

// Differs reports whether another network's objects of the kind may be other than this one's.
func (k *Kind) Differs(a, b *Network) bool { return a.table(k) != b.table(k) }

// MatchOf returns what the relay knows a rule's settled digits as.
func MatchOf(digits string) (m gtt.Match, ok bool) {
	t, ok := translationAt(Translations.keyFor("", digits), "")
	return t.Match, ok
}

// TranslationFor returns the rule that the relay knows by its match, or nil.
func (n *Network) TranslationFor(table string, m gtt.Match) *api.GttRule {
	r, digits := &api.GttRule{Table: table}, m.First
	var number uint32
	for i := range digits.Len() {
		number = number<<4 | uint32(digits.At(i))
	}
	switch looksUp := Tables.get(n, table).GetKey(); {
	case looksUp == api.GttKey_GTT_KEY_OPC:
		return n.translationForOrigin(r, digits)
	case digits.Len() == 0:
		r.Digits = new(Default)
	case m.IsRange():
		r.Digits = new(m.First.String() + through + m.Last.String())
	case looksUp == api.GttKey_GTT_KEY_CDSSN:
		r.CalledSsn = &number
	case looksUp == api.GttKey_GTT_KEY_OPCODE:
		r.Operation = &number
	case looksUp == api.GttKey_GTT_KEY_CGSSN:
		r.CallingSsn = &number
	default:
		r.Digits = new(digits.String())
	}
	return Translations.typed(n.table(Translations.Kind).Get(string(Translations.keyOf(r))))
}

func (n *Network) translationForOrigin(r *api.GttRule, digits sccpmsg.Digits) *api.GttRule {
	var first msu.PointCode
	for i := range sccp.OriginDigits(0).Len() {
		if first <<= 1; i < digits.Len() {
			first |= msu.PointCode(digits.At(i))
		}
	}
	for _, code := range slices.AppendSeq([]msu.PointCode{first}, n.Variant().Covers(first, n.Variant().AnyBlock())) {
		r.Origin = &api.PointCode{Value: uint32(code)}
		if row := n.table(Translations.Kind).Get(string(Translations.keyOf(r))); row != "" && sccp.OriginDigits(code) == digits {
			return Translations.typed(row)
		}
	}
	return Translations.get(n, r.GetTable(), Default)
}
