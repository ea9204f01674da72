package mml

// Writing objects as MML.

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// Export writes the commands that build a configuration from nothing.
func Export(c config.Config) string {
	w := writer{oneNetwork: len(c) == 1}
	for _, name := range c.Names() {
		n := c[name]
		flat := config.Config{name: n}.Flatten()
		if w.Len() > 0 {
			w.WriteString("\n")
		}
		w.command("ent-net", n.Settings, network.parameters())
		w.timers("chg-l2t", n.Settings, n.Settings.GetLevel2Timers())
		w.timers("chg-l3t", n.Settings, n.Settings.GetLevel3Timers())
		for _, set := range flat.GetLinksets() {
			w.linkset(n, set)
		}
		if len(n.ASPs)+len(n.Servers) > 0 {
			w.WriteString("\n")
		}
		for _, a := range flat.GetAsps() {
			w.command("ent-asp", a, asp.parameters())
		}
		for _, s := range flat.GetServers() {
			w.command("ent-as", s, server.parameters())
		}
		w.routes(n, flat.GetRoutes())
		for i, r := range flat.GetRules() {
			if i == 0 {
				w.WriteString("\n")
			}
			w.command("ent-scr", r, rule.parameters())
		}
	}
	return w.String()
}

// Describe writes a whole object as its ent- command would, without the verb.
func Describe(m proto.Message) string {
	var w writer
	w.arguments(objectOf(m).name, m, withActivity(m, objectOf(m).parameters()))
	for prefix, timers := range timersOf(m) {
		w.timerArguments(prefix, timers)
	}
	return w.String()
}

// Quote writes a request's edit as the command that asks for it.
func Quote(edit *api.Edit) string {
	w, m := writer{withDefaults: true}, config.ObjectOf(edit)
	if m == nil {
		return "an empty edit"
	} else if active, only := Activation(edit); only {
		w.arguments(map[bool]string{true: "act-slk", false: "dact-slk"}[active], m, link.keys)
		return w.String()
	}
	o := objectOf(m)
	var commands []string
	for level, timers := range timersOf(m) {
		if len(timers) > 0 {
			var t writer
			t.timers("chg-"+level+"t", m, timers)
			commands = append(commands, strings.TrimSpace(t.String()))
		}
	}
	if commands == nil || slices.ContainsFunc(o.values, func(p parameter) bool { return format(m.ProtoReflect(), p.field) != "" }) {
		w.arguments(verbs[edit.GetAction()]+"-"+o.name, m, withActivity(m, o.parameters()))
		commands = slices.Insert(commands, 0, w.String())
	}
	return strings.Join(commands, "; ")
}

// Activation reports whether an edit is just an act-slk or dact-slk, and which.
func Activation(edit *api.Edit) (active, only bool) {
	l := edit.GetLink()
	return l.GetActive(), l != nil && edit.GetAction() == change &&
		proto.Equal(l, &api.Link{Network: l.GetNetwork(), Linkset: l.GetLinkset(), Slc: l.GetSlc(), Active: new(l.GetActive())})
}

// Difference lists the parameters in which two states of an object differ.
func Difference(was, now proto.Message) string {
	var w writer
	o := objectOf(now)
	w.arguments(o.name, now, o.keys)
	before, after := settingsOf(was), settingsOf(now)
	var differences []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))))) {
		if before[name] != after[name] {
			differences = append(differences, fmt.Sprintf("%s=%s (was %s)", name, cmp.Or(after[name], "default"), cmp.Or(before[name], "default")))
		}
	}
	return w.String() + "  " + cmp.Or(strings.Join(differences, ", "), "(rewritten)")
}

func settingsOf(m proto.Message) map[string]string {
	settings := map[string]string{}
	for _, p := range withActivity(m, objectOf(m).values) {
		settings[p.name] = format(m.ProtoReflect(), p.field)
	}
	for prefix, timers := range timersOf(m) {
		for name, value := range timers {
			settings[prefix+name] = Seconds(value)
		}
	}
	return settings
}

// timersOf gives each level's timers with a prefix that tells them apart.
func timersOf(m proto.Message) iter.Seq2[string, map[string]*durationpb.Duration] {
	return func(yield func(string, map[string]*durationpb.Duration) bool) {
		switch m := m.(type) {
		case *api.Network:
			_ = yield("l2", m.GetLevel2Timers()) && yield("l3", m.GetLevel3Timers())
		case *api.Linkset:
			yield("l2", m.GetLevel2Timers())
		}
	}
}

// withActivity adds a link's activation, which has commands rather than a parameter.
func withActivity(m proto.Message, parameters []parameter) []parameter {
	if _, isLink := m.(*api.Link); isLink {
		return append(slices.Clip(parameters), parameter{name: "active", field: "active", shown: true})
	}
	return parameters
}

// Table writes objects of one kind as rows under a heading of their parameters.
func Table[M proto.Message](objects []M) [][]string {
	var kind M
	parameters := withActivity(kind, objectOf(kind).parameters())
	rows := make([][]string, 1+len(objects))
	for _, p := range parameters {
		if p.rare && !slices.ContainsFunc(objects, func(m M) bool { return format(m.ProtoReflect(), p.field) != "" }) {
			continue
		}
		rows[0] = append(rows[0], strings.ToUpper(p.name))
		for i, m := range objects {
			rows[i+1] = append(rows[i+1], format(m.ProtoReflect(), p.field))
		}
	}
	return rows
}

type writer struct {
	strings.Builder
	oneNetwork, withDefaults bool
}

func (w *writer) linkset(n *config.Network, set *api.Linkset) {
	w.WriteString("\n")
	w.command("ent-ls", set, linkset.parameters())
	w.timers("chg-l2t", set, set.GetLevel2Timers())
	for _, l := range n.LinksOf(set.GetName()) {
		w.command("ent-slk", l, link.parameters())
		if l.GetActive() {
			w.command("act-slk", l, link.keys)
		}
	}
}

func (w *writer) routes(n *config.Network, routes []*api.Route) {
	separator := "\n"
	for _, r := range routes {
		name := "ent-rte"
		if n.Implied(config.RouteKey{Destination: config.Code(r.GetDestination()), Linkset: r.GetLinkset()}) {
			name = "chg-rte"
			if r.GetCost() == 0 && r.Weight == nil {
				continue
			}
		}
		w.WriteString(separator)
		separator = ""
		w.command(name, r, route.parameters())
	}
}

func (w *writer) command(name string, m proto.Message, parameters []parameter) {
	w.arguments(name, m, parameters)
	w.WriteString("\n")
}

func (w *writer) arguments(name string, m proto.Message, parameters []parameter) {
	w.WriteString(name)
	defaults := config.DefaultsFor(m).ProtoReflect()
	for _, p := range parameters {
		value := format(m.ProtoReflect(), p.field)
		if p == inNetwork && w.oneNetwork || value == "" || !p.needed && !p.shown && !w.withDefaults && value == format(defaults, p.field) {
			continue
		}
		if strings.Contains(value, ":") {
			value = `"` + value + `"`
		}
		fmt.Fprintf(w, ":%s=%s", p.name, value)
	}
}

func (w *writer) timers(name string, owner proto.Message, timers map[string]*durationpb.Duration) {
	if len(timers) > 0 {
		w.arguments(name, owner, objectOf(owner).keys)
		w.timerArguments("", timers)
		w.WriteString("\n")
	}
}

func (w *writer) timerArguments(prefix string, timers map[string]*durationpb.Duration) {
	for _, name := range slices.Sorted(maps.Keys(timers)) {
		fmt.Fprintf(w, ":%s%s=%s", prefix, name, Seconds(timers[name]))
	}
}
