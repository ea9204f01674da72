package mml

// Writing objects and edits as MML.

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
)

// Columns returns the keys and parameters of a kind that each have one value.
func Columns(k *config.Kind) schema.Parameters {
	return k.Rows.Where(func(p *row) bool { return p.Timers == nil })
}

// Describe writes a whole object as its ent- command would, without the verb.
func Describe(m proto.Message) string {
	var w writer
	k := config.KindOf(m)
	w.arguments(k.Name, m, k.Rows)
	for _, p := range k.Parameters {
		w.timers(p, p.Name, m)
	}
	return w.String()
}

// Result writes what a translation rule does, without its keys.
func Result(rule *api.GttRule) string {
	var w writer
	w.arguments("", rule, config.Translations.Parameters)
	return strings.TrimPrefix(w.String(), ":")
}

// QuoteNumber writes a change of a ported number as a command.
func QuoteNumber(c *api.NumberChange) string {
	var w writer
	verb := cmp.Or(verbs[c.GetAction()], map[bool]string{true: "chg", false: "dlt"}[config.HasHome(c.GetNumber())])
	w.arguments(verb+"-dn", c.GetNumber(), definitions["ent-dn"].parameters[1:])
	return w.String()
}

// Conditions writes a screening rule's action and conditions.
func Conditions(rule *api.Rule) string {
	var w writer
	w.arguments("", rule, config.Rules.Parameters)
	return strings.TrimPrefix(w.String(), ":")
}

// Quote writes a request's edit as the command that asks for it.
func Quote(edit *api.Edit) string {
	w, m := writer{withDefaults: true}, config.ObjectOf(edit)
	if m == nil {
		return "an empty edit"
	}
	k := config.KindOf(m)
	if active, only := Activation(edit); only {
		w.arguments(map[bool]string{true: "act-slk", false: "dact-slk"}[active], m, k.Keys)
		return w.String()
	}
	var timers writer
	timers.timerCommands(k, m)
	hasValue := func(p *row) bool { return p.Format(m) != "" }
	if timers.Len() == 0 || slices.ContainsFunc(inCommands(k), hasValue) {
		w.command(verbs[edit.GetAction()]+"-"+k.Name, m, k.Rows)
	}
	return strings.ReplaceAll(strings.TrimSuffix(w.String()+timers.String(), "\n"), "\nchg-l", "; chg-l")
}

// Activation reports whether an edit is just an act-slk or dact-slk, and which.
func Activation(edit *api.Edit) (active, only bool) {
	l := edit.GetLink()
	return l.GetActive(), l != nil && edit.GetAction() == config.Change &&
		proto.Equal(l, &api.Link{Network: l.GetNetwork(), Linkset: l.GetLinkset(), Slc: l.GetSlc(), Active: new(l.GetActive())})
}

// Difference lists the parameters in which two states of an object differ.
func Difference(was, now proto.Message) string {
	var w writer
	k := config.KindOf(now)
	w.arguments(k.Name, now, k.Keys)
	before, after := settingsOf(k, was), settingsOf(k, now)
	var differences []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))))) {
		if before[name] != after[name] {
			differences = append(differences, fmt.Sprintf("%s=%s (was %s)", name, cmp.Or(after[name], "default"), cmp.Or(before[name], "default")))
		}
	}
	return w.String() + "  " + cmp.Or(strings.Join(differences, ", "), "(rewritten)")
}

func settingsOf(k *config.Kind, m proto.Message) map[string]string {
	settings := map[string]string{}
	for _, p := range k.Parameters {
		if p.Timers == nil {
			settings[p.Name] = p.Format(m)
			continue
		}
		for name, value := range p.TimersIn(m) {
			settings[p.Name+name] = schema.Seconds(value)
		}
	}
	return settings
}

type writer struct {
	strings.Builder
	oneNetwork, withDefaults bool
}

func (w *writer) command(name string, m proto.Message, parameters schema.Parameters) {
	w.arguments(name, m, parameters)
	w.WriteString("\n")
}

// arguments writes a name, and then the parameters that have something to say. It leaves out timers.
func (w *writer) arguments(name string, m proto.Message, parameters schema.Parameters) {
	w.WriteString(name)
	for _, p := range parameters {
		if p.Timers != nil || p.Field == config.InNetwork.Field && w.oneNetwork {
			continue
		}
		value := p.Format(m)
		if value == "" || !p.Shown && !w.withDefaults && p.AtDefault(m) {
			continue
		} else if strings.Contains(value, ":") {
			value = `"` + value + `"`
		}
		w.WriteString(":" + p.Name + "=" + value)
	}
}

// apart writes the commands that set what ent- does not.
func (w *writer) apart(k *config.Kind, m proto.Message) {
	w.timerCommands(k, m)
	if link, isLink := m.(*api.Link); isLink && link.GetActive() {
		w.command("act-slk", m, k.Keys)
	}
}

func (w *writer) timerCommands(k *config.Kind, m proto.Message) {
	for _, p := range k.Parameters {
		if p.Timers != nil && p.In(m) {
			w.arguments("chg-"+p.Name+"t", m, k.Keys)
			w.timers(p, "", m)
			w.WriteString("\n")
		}
	}
}

// timers writes the entries of a parameter that is a map of timers, and nothing of any other.
func (w *writer) timers(p *row, prefix string, m proto.Message) {
	if p.Timers == nil {
		return
	}
	timers := p.TimersIn(m)
	for _, name := range slices.Sorted(maps.Keys(timers)) {
		fmt.Fprintf(w, ":%s%s=%s", prefix, name, schema.Seconds(timers[name]))
	}
}
