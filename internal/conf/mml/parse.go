// Package mml reads and writes the operator's language, in which a command is
// verb-object:name=value:name=value. It turns commands into API messages, and
// leaves judging their values to package config.
package mml

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/spelling"
)

// Command is a parsed command. One of Edit and Request is set.
type Command struct {
	Name string
	// Line counts from 1, in a script.
	Line int

	Edit *api.Edit
	// Request is an api.Filter, or the request of the call that the command makes.
	Request proto.Message
	// Force lets the command isolate a destination.
	Force bool
	// Match, if set, selects the rows to show.
	Match *regexp.Regexp

	args []argument
}

// maxLine is many times the longest command.
const maxLine = 16 << 10

// Parse reads one line. It returns nil for a line with no command.
func Parse(line string) (*Command, error) {
	if len(line) > maxLine {
		return nil, fmt.Errorf("the line is longer than the limit of %d KiB", maxLine>>10)
	}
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
	command, message := &Command{Name: name, args: args}, proto.Clone(d.blank)
	if err := d.fill(command, message); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if set, isLinkset := message.(*api.Linkset); isLinkset && set.GetName() == "" { // chg-l2t for the whole network
		message = &api.Network{Name: set.GetNetwork(), Level2Timers: set.GetLevel2Timers()}
	}
	if d.action == api.Action_ACTION_UNSPECIFIED {
		command.Request = message
	} else {
		command.Edit = config.NewEdit(d.action, message)
	}
	return command, nil
}

func lookUp(name string) (*definition, error) {
	if d := definitions[name]; d != nil {
		return d, nil
	}
	if first := strings.FieldsFunc(name, isBlank); len(first) > 1 && definitions[first[0]] != nil {
		return nil, fmt.Errorf("a colon is missing after %s", first[0])
	}
	return nil, fmt.Errorf("there is no command %.40q%s", name, spelling.Hint(name, slices.Values(commandNames)))
}

func (d *definition) parameterNames() []string {
	names := make([]string, len(d.parameters))
	for i, p := range d.parameters {
		names[i] = p.name
	}
	return names
}

func (d *definition) parameter(name string) (parameter, bool) {
	for i := range d.parameters {
		if d.parameters[i].name == name {
			return d.parameters[i], true
		}
	}
	return parameter{}, false
}

func (d *definition) fill(command *Command, message proto.Message) error {
	given := map[string]bool{}
	for _, arg := range command.args {
		var err error
		switch p, known := d.parameter(arg.name); {
		case given[arg.name]:
			err = fmt.Errorf("%s is given twice", arg.name)
		// Every timer's name has a digit in it.
		case !known && (d.timers == "" || !strings.ContainsAny(arg.name, "0123456789")):
			err = fmt.Errorf("there is no parameter %.40q%s", arg.name,
				cmp.Or(spelling.Hint(arg.name, slices.Values(d.parameterNames())), "; see help "+d.name))
		case arg.value == "":
			err = fmt.Errorf("%s has no value", arg.name)
		case !known:
			err = setTimer(message.ProtoReflect(), d.timers, arg)
		case p == force:
			command.Force, err = parseTruth(arg)
		case p == match:
			if command.Match, err = regexp.Compile("(?i)" + arg.value); err != nil {
				err = fmt.Errorf("match=%.40s is not a regular expression", arg.value)
			}
		default:
			err = setField(message.ProtoReflect(), p.field, arg)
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
		for _, key := range slices.Concat(objectOf(message).keys, []parameter{force}) {
			delete(given, key.name)
		}
		if len(given) == 0 {
			return errors.New("there is nothing to change: give a parameter and its new value")
		}
	}
	return nil
}
