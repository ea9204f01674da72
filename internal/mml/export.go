package mml

// Writing objects as MML.

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/config"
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
		w.routes(n, flat.GetRoutes())
	}
	return w.String()
}

// Describe writes a whole object as its ent- command would, without the verb.
func Describe(m proto.Message) string {
	var w writer
	switch m := m.(type) {
	case *api.Network:
		w.arguments("net", m, network.parameters())
		w.timerArguments("l2", m.GetLevel2Timers())
		w.timerArguments("l3", m.GetLevel3Timers())
	case *api.Linkset:
		w.arguments("ls", m, linkset.parameters())
		w.timerArguments("l2", m.GetLevel2Timers())
	case *api.Link:
		w.arguments("slk", m, append(link.parameters(), activity))
	default:
		w.arguments("rte", m, route.parameters())
	}
	return w.String()
}

var activity = parameter{name: "active", field: "active", shown: true}

// Table writes objects of one kind as rows under a heading of their parameters.
func Table[M proto.Message](objects []M) [][]string {
	var kind M
	parameters := objectOf(kind).parameters()
	if _, isLink := any(kind).(*api.Link); isLink {
		parameters = append(parameters, activity)
	}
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
	oneNetwork bool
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
		if config.Code(n.Linksets[r.GetLinkset()].GetAdjacent()) == config.Code(r.GetDestination()) {
			if name = "chg-rte"; r.GetCost() == 0 {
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
		if p == inNetwork && w.oneNetwork || value == "" || !p.needed && !p.shown && value == format(defaults, p.field) {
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
