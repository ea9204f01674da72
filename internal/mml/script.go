package mml

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/config"
)

// Script is the commands of a file, and the faults found in it so far.
type Script struct {
	Name     string
	Commands []*Command
	lines    []string
	faults   []fault
}

type fault struct {
	line   int
	reason string
}

// ParseScript reads a file's content. Err reports the lines that it could not.
func ParseScript(name string, data []byte) *Script {
	s := &Script{Name: name}
	var err error
	if s.lines, err = lines(data); err != nil {
		s.Fault(1, err.Error())
	}
	for i, line := range s.lines {
		if command, err := Parse(line); err != nil {
			s.Fault(i+1, err.Error())
		} else if command != nil {
			command.Line = i + 1
			s.Commands = append(s.Commands, command)
		}
	}
	return s
}

// Fault records what is wrong with a line.
func (s *Script) Fault(line int, reason string) {
	s.faults = append(s.faults, fault{line, strings.ToValidUTF8(reason, string(utf8.RuneError))})
}

// Err returns the faults in order, each on a line as FILE:LINE: reason.
func (s *Script) Err() error {
	slices.SortStableFunc(s.faults, func(a, b fault) int { return a.line - b.line })
	errs := make([]error, len(s.faults))
	for i, f := range s.faults {
		errs[i] = fmt.Errorf("%s:%d: %s", s.Name, f.line, f.reason)
	}
	return errors.Join(errs...)
}

// Edits returns the edits that commands make.
func Edits(commands []*Command) []*api.Edit {
	edits := make([]*api.Edit, len(commands))
	for i, command := range commands {
		edits[i] = command.Edit
	}
	return edits
}

// Build reads the script as a whole configuration.
func (s *Script) Build() (config.Config, error) {
	s.Commands = slices.DeleteFunc(s.Commands, func(c *Command) bool {
		if c.Edit == nil {
			s.Fault(c.Line, c.Name+" is not provisioning, so it cannot be in a configuration file")
		}
		return c.Edit == nil
	})
	built, faults := config.Config{}.Edit(Edits(s.Commands))
	for _, f := range faults {
		// A command that failed takes with it the later ones that name its object.
		if !errors.Is(f.Err, config.ErrNotFound) || !s.followsFailure(s.Commands[f.Edit]) {
			s.Fault(s.Commands[f.Edit].Line, s.Commands[f.Edit].Name+": "+f.Err.Error())
		}
	}
	if err := s.Err(); err != nil {
		return nil, err
	}
	return built, nil
}

// followsFailure reports whether an earlier faulty line was meant to enter what
// the command refers to.
func (s *Script) followsFailure(c *Command) bool {
	refers := map[string]string{}
	_, args, _ := split(s.lines[c.Line-1])
	for _, arg := range args {
		refers[arg.name] = strings.ToLower(arg.value)
	}
	return slices.ContainsFunc(s.faults, func(f fault) bool {
		name, args, _ := split(s.lines[f.line-1])
		keys, enters := enteredKeys[name]
		for _, arg := range args {
			if slices.Contains(keys, arg.name) && refers[arg.name] != strings.ToLower(arg.value) {
				return false
			}
		}
		return enters && f.line < c.Line
	})
}

var enteredKeys = map[string][]string{"ent-net": nil, "ent-ls": {"lsn"}, "ent-slk": {"lsn", "slc"}}

// ReadFile reads a script from a file.
func ReadFile(path string) (*Script, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return ParseScript(path, data), nil
}
