// Package mml reads and writes the operator's language, in which a command is
// verb-object:name=value:name=value. It turns commands into API messages, and
// leaves judging their values to package config.
package mml

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/config"
	"github.com/stpd/stpd/internal/spelling"
)

// Command is a parsed command. One of Edit, Filter and Link is set.
type Command struct {
	Name string
	// Line counts from 1, in a script.
	Line int

	Edit   *api.Edit
	Filter *api.Filter
	Link   *api.LinkRequest

	args []argument
}

// Parse reads one line. It returns nil for a line with no command.
func Parse(line string) (*Command, error) {
	// A comment would otherwise swallow the lines after it.
	if strings.ContainsAny(trim(line), "\r\n") {
		return nil, errors.New("there is more than one line: give a script on standard input")
	}
	name, args, err := split(line)
	if err != nil || name == "" {
		return nil, err
	}
	d, err := lookUp(name)
	if err != nil {
		return nil, err
	}
	message := proto.Clone(d.blank)
	if err := d.fill(message, args); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	command := &Command{Name: name, args: args}
	switch m := message.(type) {
	case *api.Filter:
		command.Filter = m
	case *api.LinkRequest:
		command.Link = m
	case *api.Linkset:
		if m.GetName() == "" { // chg-l2t for the whole network
			message = &api.Network{Name: m.GetNetwork(), Level2Timers: m.GetLevel2Timers()}
		}
		command.Edit = config.NewEdit(d.action, message)
	default:
		command.Edit = config.NewEdit(d.action, message)
	}
	return command, nil
}

func lookUp(name string) (definition, error) {
	names := make([]string, len(definitions))
	for i, d := range definitions {
		if names[i] = d.name; d.name == name {
			return d, nil
		}
	}
	if first := strings.FieldsFunc(name, isBlank); len(first) > 1 && slices.Contains(names, first[0]) {
		return definition{}, fmt.Errorf("a colon is missing after %s", first[0])
	}
	return definition{}, fmt.Errorf("there is no command %.40q%s", name, spelling.Hint(name, slices.Values(names)))
}

func (d definition) parameterNames() []string {
	names := make([]string, len(d.parameters))
	for i, p := range d.parameters {
		names[i] = p.name
	}
	return names
}

func (d definition) fill(message proto.Message, args []argument) error {
	names, given := d.parameterNames(), map[string]bool{}
	for _, arg := range args {
		var err error
		switch i := slices.Index(names, arg.name); {
		case given[arg.name]:
			err = fmt.Errorf("%s is given twice", arg.name)
		// Every timer's name has a digit in it.
		case i < 0 && (d.timers == "" || !strings.ContainsAny(arg.name, "0123456789")):
			err = fmt.Errorf("there is no parameter %.40q%s", arg.name,
				cmp.Or(spelling.Hint(arg.name, slices.Values(names)), "; see help "+d.name))
		case arg.value == "":
			err = fmt.Errorf("%s has no value", arg.name)
		case i < 0:
			err = setTimer(message.ProtoReflect(), d.timers, arg)
		default:
			err = setField(message.ProtoReflect(), d.parameters[i].field, arg)
		}
		if err != nil {
			return err
		}
		given[arg.name] = true
	}
	for _, p := range d.parameters {
		if p.needed && !given[p.name] {
			return fmt.Errorf("%s is required", p.name)
		}
	}
	if strings.HasPrefix(d.name, "chg-") {
		for _, key := range objectOf(message).keys {
			delete(given, key.name)
		}
		if len(given) == 0 {
			return errors.New("there is nothing to change: give a parameter and its new value")
		}
	}
	return nil
}
