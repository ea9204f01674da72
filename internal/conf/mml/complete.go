package mml

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stpd/stpd/internal/conf/config"
)

// Complete returns the ways of finishing the last word of a line, and what comes
// before that word. It asks for the configuration only if it needs live names.
func Complete(line string, current func() config.Config) (head string, words []string) {
	name, rest, inParameters := strings.Cut(line, ":")
	head = line[:strings.LastIndexAny(line, ":=, ")+1]
	d := definitions[strings.ToLower(trim(name))]
	switch {
	case !inParameters:
		words = slices.Clone(commandNames)
	case d != nil:
		parts := strings.Split(strings.ToLower(rest), ":")
		given := map[string]string{}
		for _, part := range parts[:len(parts)-1] {
			key, value, _ := strings.Cut(part, "=")
			given[trim(key)] = trim(value)
		}
		if key, _, inValue := strings.Cut(parts[len(parts)-1], "="); inValue {
			words = d.completeValue(trim(key), given, current)
		} else {
			words = d.completeName(given, current)
		}
	}
	typed := strings.ToLower(line[len(head):])
	words = slices.DeleteFunc(words, func(word string) bool { return !strings.HasPrefix(word, typed) })
	slices.Sort(words)
	return head, slices.Compact(words)
}

// scope returns the networks that the parameters so far leave open.
func scope(given map[string]string, current func() config.Config) []*config.Network {
	c := current()
	if n := c[given["net"]]; n != nil {
		return []*config.Network{n}
	}
	return slices.Collect(maps.Values(c))
}

func (d *definition) completeName(given map[string]string, current func() config.Config) (words []string) {
	names := d.parameterNames()
	if d.timers != "" {
		for _, n := range scope(given, current) {
			table := n.Variant().Level3Timers
			if d.timers == "level2_timers" {
				table = n.Variant().Level2Timers
			}
			for _, spec := range table {
				names = append(names, spec.Name)
			}
		}
	}
	for _, name := range names {
		if _, used := given[name]; !used {
			words = append(words, name+"=")
		}
	}
	return words
}

func (d *definition) completeValue(key string, given map[string]string, current func() config.Config) (words []string) {
	p, known := d.parameter(key)
	if !known {
		return nil
	}
	if choices := d.values(p); strings.Contains(choices, "|") {
		return slices.DeleteFunc(strings.Split(choices, "|"), func(word string) bool { return word != strings.ToLower(word) })
	}
	for _, n := range scope(given, current) {
		words = append(words, liveNames(n, key, given["lsn"])...)
	}
	return words
}

func liveNames(n *config.Network, key, linkset string) (names []string) {
	switch key {
	case "net":
		names = []string{n.Settings.GetName()}
	case "lsn":
		names = slices.AppendSeq(slices.Collect(maps.Keys(n.Linksets)), maps.Keys(n.Servers))
	case "as":
		names = slices.Collect(maps.Keys(n.Servers))
	case "asp", "asps":
		names = slices.Collect(maps.Keys(n.ASPs))
	case "slc":
		for _, link := range n.LinksOf(linkset) {
			names = append(names, strconv.Itoa(int(link.GetSlc())))
		}
	case "seq":
		for rule := range n.Rules {
			if rule.Linkset == linkset {
				names = append(names, strconv.Itoa(int(rule.Number)))
			}
		}
	case "dpc", "opc", "aftpc":
		for _, route := range n.Routes.All() {
			names = append(names, route.GetDestination().GetText())
		}
	}
	return names
}
