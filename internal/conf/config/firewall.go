package config

// What screening rules share: sets of them, and lists of digits.

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/table"
	"github.com/stpd/stpd/internal/core/screen"
)

// RuleSets are the sets of screening rules that linksets share.
var RuleSets Of[*api.RuleSet]

// DigitLists hold ListItems.
var (
	DigitLists Of[*api.DigitList]
	ListItems  Of[*api.ListItem]
)

// InList names a list.
var InList = row{Name: "lst", Field: "list", Required: true, Refers: []string{"lst"}, Help: "the list"}

// sharedRules is a parameter of linksets and application servers.
var sharedRules = row{Name: "scrset", Field: "rule_set", Rare: true, Since: 2, Refers: []string{"scrset"}, Settle: lowerCase, Clear: schema.None,
	Assumed: schema.Means(schema.None), Help: "a [shared set](firewall.md#rules) of screening rules, for what its own do not decide"}

func init() {
	RuleSets.declare(declaration[*api.RuleSet]{
		Outline: Outline{
			Name: "scrset", Noun: "shared set", Limit: 1000, Since: 2,
			Title: "Shared sets of screening rules", About: "A set's rules are entered with its name as `lsn`. A linkset or application server takes it with `scrset`.",
			Enter: "enter a set of screening rules that linksets can share", Change: "change a shared set", Delete: "delete a shared set that has no rules, and that nothing takes",
			List: "list shared sets",
		},
		keys: []row{InNetwork, ownName("scrset", "scrset", "the set")}, parameters: []row{screening},
		before: func(e edit[*api.RuleSet]) error {
			if name := e.given.GetName(); e.action == Enter && (e.network.HasLinkset(name) || e.network.HasServer(name)) {
				return refuse(ErrExists, "%s is the name of a linkset or application server", name)
			}
			return notNone("scrset", e.given.GetName())
		},
	})
	DigitLists.declare(declaration[*api.DigitList]{
		Outline: Outline{
			Name: "lst", Noun: "list", Limit: 10_000, Since: 2,
			Title: "Lists", About: "A screening rule names a list of digits as `@NAME`. `stpctl list` [loads and saves](firewall.md#lists) whole lists.",
			Enter: "enter an empty list", Change: "change nothing, as a list has only its name", Delete: "delete a list that has no items, and that no rule names", List: "list lists",
		},
		keys: []row{InNetwork, ownName("lst", "lst", "the list")}, before: keepNamedList,
	})
	ListItems.declare(declaration[*api.ListItem]{
		Outline: Outline{
			Name: "item", Noun: "list item", Limit: 1_000_000, Since: 2, Layout: Continued,
			Title: "Items of lists", Enter: "add digits to a list", Change: "change whose they are", Delete: "take digits out of a list", List: "list the items of lists",
		},
		keys: []row{InNetwork, InList, {Name: "digits", Field: "digits", Required: true, Values: "DIGITS|FIRST..LAST", Settle: settleListed,
			Help: "a prefix, or a range of prefixes of one length"}},
		filters: []row{InList},
		parameters: []row{{Name: "opr", Field: "operator", Settle: lowerCase, Clear: schema.None, Assumed: schema.Means(schema.None),
			Help: "the operator that they belong to, for `sameopr` and `diffopr`; the longest item decides"}},
		label:   itemLabel,
		exists:  func(i *api.ListItem) string { return itemLabel(i) + " already exists" },
		missing: func(i *api.ListItem) string { return "there is no " + itemLabel(i) },
		holds: func(*Network, *api.ListItem) string {
			return "still has items: delete them with dlt-item, or load an empty file with stpctl list load --allow-empty"
		},
		check: func(e edit[*api.ListItem]) error {
			if e.now.Operator != nil && checkName("opr", e.now.GetOperator()) != nil {
				return checkName("opr", e.now.GetOperator())
			}
			return e.network.checkOverlap(ListItems.Kind, e.now.GetList(), e.now.GetDigits())
		},
	})
}

func itemLabel(i *api.ListItem) string {
	return fmt.Sprintf("item digits=%s in list %s", i.GetDigits(), i.GetList())
}

// checkSharing refuses a linkset or server that has the name of a shared set, or takes one that there is not.
func (e *Editor) checkSharing(n *Network, name string, takes *string) error {
	if RuleSets.has(n, name) {
		return refuse(ErrExists, "%s is the name of a shared set of screening rules", name)
	} else if takes == nil {
		return nil
	}
	_, err := e.next.find(&sharedRules, n.Settings.GetName(), *takes)
	return err
}

// listsOf returns the names of those that a rule has.
func listsOf(r *api.Rule) (names []string) {
	for _, condition := range []string{r.GetCalledDigits(), r.GetCallingDigits(), r.GetImsi(), r.GetMsisdn()} {
		for item := range strings.SplitSeq(condition, ",") {
			if name, isList := strings.CutPrefix(item, listMark); isList {
				names = append(names, name)
			}
		}
	}
	return append(names, strings.FieldsFunc(r.GetSameOperator()+","+r.GetOtherOperator(), func(c rune) bool { return c == ',' })...)
}

func keepNamedList(e edit[*api.DigitList]) error {
	if e.action != Delete {
		return nil
	}
	for r := range Rules.All(e.network) {
		if slices.Contains(listsOf(r), e.given.GetName()) {
			return refuse(ErrInUse, "list %s is still named by screening rule %d of %s", e.given.GetName(), r.GetNumber(), r.GetLinkset())
		}
	}
	return nil
}

// DigitList returns a list as screening uses it.
func (n *Network) DigitList(name string) *screen.DigitList {
	items, count := n.table(ListItems.Kind).Under(name+endOfPart), 0
	for range items {
		count++
	}
	list := screen.NewDigitList(count)
	operators := map[string]string{}
	for at, row := range items {
		t, ok := translationAt(key(at), row)
		if _, known := operators[t.Result]; !known {
			operators[t.Result] = ListItems.typed(row).GetOperator()
		}
		if ok {
			list.Add(t.Match, operators[t.Result])
		}
	}
	return list
}

// ChangedLists returns the names of those that differ from an earlier network's.
func (n *Network) ChangedLists(earlier *Network) (names []string) {
	for _, k := range []*Kind{DigitLists.Kind, ListItems.Kind} {
		for d := range table.Compare(earlier.table(k), n.table(k)) {
			if name := key(d.Key).part(0); len(names) == 0 || names[len(names)-1] != name {
				names = append(names, name)
			}
		}
	}
	return names
}

// HasRuleSet reports whether there is a shared set of a name.
func (n *Network) HasRuleSet(name string) bool { return RuleSets.has(n, name) }

// RuleSetOf returns the name of the shared set that a linkset or server takes, or "".
func (n *Network) RuleSetOf(way string) string {
	return n.Linkset(way).GetRuleSet() + n.Server(way).GetRuleSet()
}
