package mml

// Making a configuration from commands, with each fault reported once.

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
)

// maxFile ends an input that would never end by itself.
const maxFile = 4 << 30

// BuildFile reads a file as a whole configuration.
func BuildFile(path string) (config.Config, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	built, err := BuildFrom(path, file, func(*Command) {})
	return built, errors.Join(err, file.Close())
}

// BuildFrom is BuildFile for an open file. It passes on each command, and keeps none.
func BuildFrom(name string, in io.Reader, each func(*Command)) (config.Config, error) {
	t, limited := (&Script{Name: name}).trial(nil), &io.LimitedReader{R: in, N: maxFile + 1}
	err := t.parse(limited, func(c *Command) {
		t.provision(c)
		if t.faults == nil {
			each(c)
		}
	})
	if err != nil {
		return nil, err
	} else if limited.N == 0 {
		return nil, fmt.Errorf("%s is larger than the limit of %d GiB", name, maxFile>>30)
	}
	return t.result()
}

// trial makes a script's edits, and records their faults.
type trial struct {
	*Script
	editor *config.Editor
	// full is set once a limit has been reached, after which every further object would be a fault.
	full bool
}

func (s *Script) trial(from config.Config) *trial { return &trial{Script: s, editor: from.Editor()} }

func (t *trial) provision(c *Command) {
	if t.full || len(t.faults) > 2*maxFaults {
		return
	} else if c.Edit == nil {
		t.Fault(c.Line, c.Name+" is not provisioning, so it cannot be in a configuration file")
		return
	}
	err := t.editor.Apply(c.Edit)
	// A command that failed takes with it the later ones that name its object.
	if err == nil || errors.Is(err, config.ErrNotFound) && slices.ContainsFunc(t.unentered, c.dependsOn) {
		return
	}
	t.Fault(c.Line, c.Name+": "+err.Error())
	t.full = errors.Is(err, config.ErrLimit)
	if c.Name != "ent-net" || !errors.Is(err, config.ErrExists) {
		t.failed(c)
	}
}

func (t *trial) result() (config.Config, error) {
	if err := t.Err(); err != nil {
		return nil, err
	}
	return t.editor.Config(), nil
}

// entry is an object that a faulty line was meant to enter.
type entry struct {
	line int
	kind *config.Kind
	keys []argument
}

func (s *Script) failed(c *Command) {
	if d := definitions[c.Name]; d != nil && d.action == config.Enter {
		k := config.KindOf(d.blank)
		keys := slices.DeleteFunc(slices.Clone(c.args), func(a argument) bool { return k.Keys.Named(a.name) == nil })
		s.unentered = append(s.unentered, entry{c.Line, k, keys})
	}
}

// dependsOn reports whether c refers to what an earlier line was meant to enter.
func (c *Command) dependsOn(e entry) bool {
	for _, key := range e.keys {
		isOwnName := slices.Equal(e.kind.Keys.Named(key.name).Refers, []string{e.kind.Name})
		i := slices.IndexFunc(c.args, func(a argument) bool {
			p := definitions[c.Name].parameters.Named(a.name)
			return a.name == key.name || isOwnName && p != nil && slices.Contains(p.Refers, e.kind.Name)
		})
		isKey := func(item string) bool { return strings.EqualFold(schema.Trim(item), key.value) }
		if i < 0 && key.name != config.InNetwork.Name || i >= 0 && !slices.ContainsFunc(strings.Split(c.args[i].value, ","), isKey) {
			return false
		}
	}
	return e.line < c.Line
}
