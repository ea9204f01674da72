package mml

import (
	"maps"
	"slices"
	"strings"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
)

// Source gives the networks with their objects of some kinds, or as many as it has at hand.
type Source func(...*config.Kind) config.Config

// Complete returns the ways of finishing the last word of a line, and what comes
// before that word. It asks for the configuration only if it needs live names.
func Complete(line string, current Source) (head string, words []string) {
	name, rest, inParameters := strings.Cut(line, ":")
	head = line[:strings.LastIndexAny(line, ":=, ")+1]
	d := definitions[strings.ToLower(schema.Trim(name))]
	switch {
	case !inParameters:
		words = slices.Clone(commandNames)
	case d != nil:
		parts := strings.Split(strings.ToLower(rest), ":")
		given := map[string]string{}
		for _, part := range parts[:len(parts)-1] {
			key, value, _ := strings.Cut(part, "=")
			given[schema.Trim(key)] = schema.Trim(value)
		}
		if key, _, inValue := strings.Cut(parts[len(parts)-1], "="); inValue {
			words = d.completeValue(schema.Trim(key), given, current)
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
func scope(given map[string]string, c config.Config) []*config.Network {
	if n := c[given["net"]]; n != nil {
		return []*config.Network{n}
	}
	return slices.Collect(maps.Values(c))
}

func (d *definition) completeName(given map[string]string, current Source) (words []string) {
	names := d.parameters.Names()
	if d.timers != nil {
		for _, n := range scope(given, current()) {
			for _, spec := range d.timers.Timers(n.Variant()) {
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

func (d *definition) completeValue(name string, given map[string]string, current Source) (words []string) {
	p := d.parameters.Named(name)
	if p == nil {
		return nil
	}
	if choices := p.Admits(); strings.Contains(choices, "|") {
		return slices.DeleteFunc(strings.Split(choices, "|"), func(word string) bool { return word != strings.ToLower(word) })
	}
	for _, name := range p.Refers {
		k := config.KindNamed(name)
		for _, n := range scope(given, current(k)) {
			words = append(words, k.Values(n, p.Name, given)...)
		}
	}
	return words
}
