package config

// Replacing a table's rules, and saying what a change does to translation.

import (
	"iter"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/table"
	"github.com/stpd/stpd/mtp3/msu"
)

// TableLoad makes a configuration in which one table has new rules. Each is judged as ent-gta would be,
// but a result only once.
type TableLoad struct {
	editor *Editor
	// head begins each rule's row.
	network, table, head string
	byTitle              bool
	// settled has the stored form of the results that have been given.
	settled map[string]string
	// given has the keys so far, if the table's earlier rules stay.
	given   map[key]bool
	scratch []byte
}

// LoadTable begins a load. With merge, the table keeps the rules that are not given.
func (c Config) LoadTable(network, name string, merge bool) (*TableLoad, error) {
	name = strings.ToLower(name)
	n, err := c.find(&InTable, network, name)
	if err != nil {
		return nil, err
	}
	l := &TableLoad{editor: c.Editor(), network: n.Settings.GetName(), table: name, byTitle: keyRows[Tables.get(n, name).GetKey()] == ByDigits.Name, settled: map[string]string{}}
	l.head, _ = encode(&api.GttRule{Network: l.network, Table: name})
	if merge {
		l.given = map[key]bool{}
		return l, nil
	}
	for at := range n.table(Translations.Kind).Under(name + endOfPart) {
		l.editor.setRow(Translations.Kind, l.network, key(at), "")
	}
	return l, nil
}

// Add enters a rule, which it may change, or else says why not.
func (l *TableLoad) Add(r *api.GttRule) (err error) {
	r.Network, r.Table = "", ""
	if !l.byTitle || l.given != nil || r.Digits == nil || r.Origin != nil || r.CalledSsn != nil || r.CallingSsn != nil || r.Operation != nil {
		return l.enter(r)
	} else if l.scratch, err = (proto.MarshalOptions{Deterministic: true}).MarshalAppend(l.scratch[:0], r); err != nil {
		return err
	}
	digits, err := settleMatch(r.GetDigits())
	if err != nil {
		return l.enter(r)
	}
	given, at, n := resultIn(string(l.scratch)), Translations.keyFor(l.table, digits), l.editor.next[l.network]
	rules := n.table(Translations.Kind)
	if result := l.settled[given]; result != "" && rules.Len() < Translations.Limit && rules.Get(string(at)) == "" && n.checkOverlap(Translations.Kind, l.table, digits) == nil {
		l.scratch = protowire.AppendTag(append(l.scratch[:0], l.head...), Translations.Keys[2].Descriptor().Number(), protowire.BytesType)
		l.editor.setRow(Translations.Kind, l.network, at, string(append(protowire.AppendString(l.scratch, digits), result...)))
		return nil
	} else if err := l.enter(r); err != nil {
		return err
	}
	l.settled[given] = resultIn(l.editor.next[l.network].table(Translations.Kind).Get(string(at)))
	return nil
}

func (l *TableLoad) enter(r *api.GttRule) error {
	r.Network, r.Table = l.network, l.table
	if _, err := l.editor.next.locate(Translations.Kind, Enter, r); err == nil && l.given != nil && !l.given[Translations.keyOf(r)] {
		l.given[Translations.keyOf(r)] = true
		l.editor.delete(r)
	}
	return l.editor.Apply(NewEdit(Enter, r))
}

// Config returns the configuration, and whether the table is empty there. The load must not be added to.
func (l *TableLoad) Config() (c Config, empty bool) {
	return l.editor.Config(), !Translations.has(l.editor.next[l.network], l.table)
}

// Again makes the same load in a configuration that has changed since this one began.
func (l *TableLoad) Again(c Config) (*TableLoad, error) {
	again, err := c.LoadTable(l.network, l.table, l.given != nil)
	for at, row := range l.editor.next[l.network].table(Translations.Kind).Under(l.table + endOfPart) {
		if err == nil && (l.given == nil || l.given[key(at)]) {
			r := Translations.typed(row)
			for _, pc := range []*api.PointCode{r.GetPoint(), r.GetOrigin()} {
				if pc != nil {
					pc.Text = "" // the notation may have changed
				}
			}
			err = again.Add(r)
		}
	}
	return again, err
}

// Retranslations yields the changed rules whose messages would have another result. One that does just
// what a shorter rule did, or leaves its messages to a shorter one that does, changes nothing.
func Retranslations(before, after Config) iter.Seq[*api.Retranslation] {
	return func(yield func(*api.Retranslation) bool) {
		for _, name := range namesInEither(before, after) {
			for d := range table.Compare(before[name].table(Translations.Kind), after[name].table(Translations.Kind)) {
				rule := Translations.typed(Difference{row: d}.shown())
				was, now := before[name].decider(rule, d.Was), after[name].decider(rule, d.Now)
				// Shorter rules may differ along a range.
				if sameResult(was, now) && (!strings.Contains(rule.GetDigits(), through) || d.Was != "" && d.Now != "") {
					continue
				}
				subject := &api.GttRule{Network: name, Table: rule.GetTable(), Digits: rule.Digits, Origin: rule.GetOrigin(), CalledSsn: rule.CalledSsn, CallingSsn: rule.CallingSsn, Operation: rule.Operation}
				if !yield(&api.Retranslation{Subject: subject, Was: Translations.typed(was), Now: Translations.typed(now)}) {
					return
				}
			}
		}
	}
}

func sameResult(a, b string) bool {
	if x, y := resultIn(a), resultIn(b); x == y || a == "" || b == "" {
		return x == y
	}
	x, y := Translations.typed(a), Translations.typed(b)
	Translations.Parameters.SetAssumed(schema.Subject{Message: x})
	Translations.Parameters.SetAssumed(schema.Subject{Message: y})
	return !slices.ContainsFunc(Translations.Parameters, func(p *row) bool { return p.Differs(x, y) })
}

// decider returns the row of the rule that decides what another would match: own if that is there, and else a
// shorter one's, or "".
func (n *Network) decider(r *api.GttRule, own string) string {
	rules, prefix := n.table(Translations.Kind), r.GetTable()+endOfPart
	if own != "" || rules.Len() == 0 {
		return own
	}
	digits, _, isRange := strings.Cut(strings.TrimPrefix(r.GetDigits(), Default), through)
	last, _ := rules.Floor(prefix + "\xff")
	for length := len(digits); length > 0; length-- {
		if row := rules.Get(prefix + digits[:length] + endOfPart); row != "" && (length < len(digits) || !isRange) {
			return row
		} else if !strings.HasPrefix(last, prefix+rangeMark) {
			continue
		} else if text, row := n.rangeUpTo(Translations.Kind, r.GetTable(), digits[:length]); text != "" && text[len(text)-length:] >= digits[:length] {
			return row
		}
	}
	if r.Origin != nil {
		for wide := range n.Variant().Covers(msu.PointCode(r.GetOrigin().GetValue()), n.Variant().AnyBlock()) {
			if row := rules.Get(string(Translations.keyFor(r.GetTable(), "", uint32(wide)))); row != "" {
				return row
			}
		}
	}
	return rules.Get(prefix + Default + endOfPart)
}
