package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

// Translations are the rules of translation tables.
var Translations Of[*api.GttRule]

// Default is the digits of the rule for all that no other matches.
const Default = "*"

// ByDigits names a rule of a table that is keyed on a title.
var ByDigits = row{Name: "gta", Field: "digits", Values: "DIGITS|FIRST..LAST|*", Settle: settleMatch,
	Help: "a prefix; a range of prefixes of one length; or `*`, the default of any table. The longest match wins, and a prefix over a range of its length"}

func init() {
	none := schema.Means(schema.None)
	naming := func(name string, field protoreflect.Name, kind, help string) row {
		return row{Name: name, Field: field, Rare: true, Refers: []string{kind}, Settle: lowerCase, Clear: schema.None, Assumed: none, Help: help}
	}
	Translations.declare(declaration[*api.GttRule]{
		Outline: Outline{
			Name: "gta", Noun: "translation rule", Limit: 4_000_000, Since: 2, Layout: Last,
			Title: "Translation rules", About: "A rule has the one of `gta`, `opc`, `cdssn`, `cgssn` and `opcode` that its table is keyed on, with `gta` for any digits, and at most one of `pc`, `grp`, `xnet` and `action`. " +
				"`stpctl table` [loads and saves](sccp.md#tables-as-spreadsheets) whole tables.",
			Enter: "enter a translation rule", Change: "change a rule", Delete: "delete a rule", List: "list rules: prefixes in order, and then ranges",
		},
		keys: []row{InNetwork, InTable, ByDigits,
			{Name: "opc", Field: "origin", Rare: true, Wide: true, Refers: ByDPC.Refers, Help: "the OPC, which may be wide"},
			{Name: "cdssn", Field: "called_ssn", Rare: true, Range: AnySSN, Help: "the called SSN"},
			{Name: "cgssn", Field: "calling_ssn", Rare: true, Range: AnySSN, Help: "the calling SSN"},
			{Name: "opcode", Field: "operation", Rare: true, Range: AnySSN, Help: "the first operation that it invokes"}},
		filters: []row{InTable, ByDigits},
		parameters: []row{
			{Name: "pc", Field: "point", Refers: ByDPC.Refers, Clear: schema.None, Assumed: none, Help: "send it to this point, which must have a route or be this one"},
			naming("grp", "group", "gttgrp", "send it to a member of this group"),
			naming(otherNetwork.Name, otherNetwork.Field, "net", "have it translated again in this other network"),
			{Name: "action", Field: "action", Rare: true, Assumed: schema.Is(api.GttAction_GTT_ACTION_ROUTE), Help: "discard it in silence, or return it if it asks for that"},
			{Name: "cause", Field: "cause", Rare: true, Range: AnySSN, Assumed: schema.Is(unqualified), Help: "the return cause of `action=return`"},
			{Name: "ri", Field: "routing", Default: schema.Is(api.RoutingIndicator_ROUTING_INDICATOR_GT), Help: "whether the next point is to translate it again, or is its destination"},
			{Name: "ssn", Field: "ssn", Range: AnySSN, Assumed: schema.Means("the message's"), Help: "the called subsystem"},
			naming("gtmod", "called_edit", "gtmod", "an edit of the called address"),
			naming("cggtmod", "calling_edit", "gtmod", "an edit of the calling address"),
			naming("next", "next_table", "gttset", "after the edits, try this table. If that has no rule, this one decides"),
			{Name: "share", Field: "sharing", Rare: true, Assumed: schema.Is(api.GttSharing_GTT_SHARING_SLS),
				Help: "[what stays on one member](sccp.md#groups) of its group: class 1 with one OPC and SLS, a TCAP dialogue, or all from one calling address"},
			{Name: "back", Field: "may_go_back", Rare: true, Assumed: schema.Is(false), Help: "with `ri=gt`, let a UDT go [back to its sender](sccp.md#loops) unchanged"},
			{Name: "srvc", Field: "service", Rare: true, Clear: schema.None, Assumed: none,
				Help: "first look the number up among the [ported ones](porting.md); the rule's own destination is for one that is not there"},
			{Name: "foreign", Field: "foreign", Rare: true, Assumed: schema.Is(false), Help: "with `srvc=mnp`, these numbers are from another network's range"},
			{Name: "rnat", Field: "routing_number_at", Rare: true, Range: schema.Between(0, 3), Assumed: schema.Is(0),
				Help: "with `srvc=mnp`, the digits before a routing number, such as those of the country code"},
		},
		label:   ruleLabel,
		exists:  func(r *api.GttRule) string { return ruleLabel(r) + " already exists" },
		missing: func(r *api.GttRule) string { return "there is no " + ruleLabel(r) },
		holds: func(_ *Network, r *api.GttRule) string {
			if Subject(r) != "" {
				return "still has rules: delete them with dlt-gta, or load an empty file with stpctl table load --allow-empty"
			}
			return fmt.Sprintf("is still in use by a rule of table %s", r.GetTable())
		},
		before: replaceTarget, check: checkTranslation,
	})
}

// Subject writes what a rule matches, as in gta=4917.
func Subject(r *api.GttRule) string { return conditionsOf(Translations.Keys[2:], r) }

func ruleLabel(r *api.GttRule) string {
	return fmt.Sprintf("rule %s in table %s", Subject(r), r.GetTable())
}

const through = ".."

// settleMatch makes a prefix of a range of one.
func settleMatch(text string) (string, error) {
	if text == Default || strings.EqualFold(text, "default") {
		return Default, nil
	}
	from, to, isRange := strings.Cut(text, through)
	first, err := SettleDigits(schema.Trim(from))
	if err != nil || !isRange {
		return first, err
	}
	switch last, err := SettleDigits(schema.Trim(to)); {
	case err != nil || first == last:
		return first, err
	case len(first) != len(last):
		return "", errors.New("is not a range: its ends must have as many digits")
	case first > last:
		return "", errors.New("runs backwards")
	default:
		return first + through + last, nil
	}
}

// replaceTarget lets a change name a new place for the messages, without clearing the old.
func replaceTarget(e edit[*api.GttRule]) error {
	given, now := e.given, e.now
	isSet := func(text string) bool { return text != "" && !strings.EqualFold(text, schema.None) }
	if now != nil && (given.Point != nil && given.GetPoint().GetText() != schema.None || isSet(given.GetGroup()) || isSet(given.GetOtherNetwork()) || isFinal(given)) {
		now.Point, now.Group, now.OtherNetwork, now.Action, now.Cause = nil, nil, nil, nil, nil
		if given.Group == nil {
			now.Sharing = nil
		}
		if isFinal(given) {
			now.NextTable = nil
		}
	}
	return nil
}

func isFinal(r *api.GttRule) bool { return r.GetAction() > api.GttAction_GTT_ACTION_ROUTE }

func checkTranslation(e edit[*api.GttRule]) error {
	r, n := e.now, e.network
	if err := n.checkSubject(r); err != nil {
		return err
	}
	targets := slices.DeleteFunc([]bool{r.Point != nil, r.Group != nil, r.OtherNetwork != nil, isFinal(r)}, func(has bool) bool { return !has })
	switch {
	case len(targets) > 1:
		return errors.New("only one of pc, grp, xnet and action can be given")
	case len(targets) == 0 && r.NextTable == nil && r.Service == nil:
		return errors.New("pc, grp, xnet, action, next or srvc is required")
	case r.Service == nil && (r.GetForeign() || r.GetRoutingNumberAt() > 0):
		return errors.New("foreign and rnat are only for srvc=mnp")
	case r.Cause != nil && r.GetAction() != api.GttAction_GTT_ACTION_RETURN:
		return errors.New("cause is only for action=return")
	case r.Sharing != nil && r.Group == nil && r.Service == nil:
		return errors.New("share is only for a rule with grp")
	case r.OtherNetwork != nil && r.GetRouting() == api.RoutingIndicator_ROUTING_INDICATOR_SSN:
		return errors.New("ri=ssn is not for xnet: the rule in that network decides")
	}
	if err := cmp.Or(e.requireNamed(Translations.Kind, r), n.requireWayTo(r.GetPoint())); err != nil || r.NextTable == nil {
		return err
	} else if circle := n.results.chain(r.GetNextTable(), r.GetTable()); circle != nil {
		return fmt.Errorf("next: the tables would form a circle: %s > %s", r.GetTable(), strings.Join(circle, " > "))
	}
	return nil
}

var keyRows = map[api.GttKey]string{api.GttKey_GTT_KEY_CDGTA: "gta", api.GttKey_GTT_KEY_CGGTA: "gta",
	api.GttKey_GTT_KEY_OPC: "opc", api.GttKey_GTT_KEY_CDSSN: "cdssn", api.GttKey_GTT_KEY_CGSSN: "cgssn",
	api.GttKey_GTT_KEY_OPCODE: "opcode", api.GttKey_GTT_KEY_IMSI: "gta"}

// checkSubject requires a rule to match what its table looks up, and a range to overlap no other.
func (n *Network) checkSubject(r *api.GttRule) error {
	looksUp := Tables.get(n, r.GetTable()).GetKey()
	given := Translations.Keys[2:].Where(func(p *row) bool { return p.In(r) })
	if len(given) != 1 || given[0].Name != keyRows[looksUp] && r.GetDigits() != Default {
		return fmt.Errorf("table %s has key=%s, so a rule needs %s, or else gta=*", r.GetTable(), schema.Keyword(looksUp), keyRows[looksUp])
	}
	return n.checkOverlap(Translations.Kind, r.GetTable(), r.GetDigits())
}

func (n *Network) checkOverlap(k *Kind, table, digits string) error {
	first, last, isRange := strings.Cut(digits, through)
	if !isRange {
		return nil
	} else if other, _ := n.rangeUpTo(k, table, last); other != "" && other != digits && other[len(other)-len(first):] >= first {
		return refuse(ErrExists, "the range %s overlaps %s", digits, other)
	}
	return nil
}
