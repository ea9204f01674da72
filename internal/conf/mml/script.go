package mml

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// Script is the commands of a file, and the faults found in it so far.
type Script struct {
	Name     string
	Commands []*Command
	faults   []fault
	// unentered holds the ent- commands that failed, with only their keys.
	unentered []Command
}

type fault struct {
	line   int
	reason string
}

// ReadFile reads a script from a file.
func ReadFile(path string) (*Script, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	script, err := Read(path, file)
	return script, errors.Join(err, file.Close())
}

const (
	// maxFile is twice what the largest network's configuration takes.
	maxFile = 64 << 20
	// maxFaults keeps the wrong file from drawing a fault for each of its lines.
	maxFaults = 100
)

// Read reads a script to its end.
func Read(name string, in io.Reader) (*Script, error) {
	data, err := io.ReadAll(io.LimitReader(in, maxFile+1))
	if err != nil {
		return nil, err
	} else if len(data) > maxFile {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", name, maxFile>>20)
	}
	return ParseScript(name, data), nil
}

// ParseScript reads a file's content. Err reports the lines that it could not.
func ParseScript(name string, data []byte) *Script {
	s := &Script{Name: name}
	all, err := decode(data)
	if err != nil {
		s.Fault(1, err.Error())
	}
	number := 0
	for line := range strings.Lines(all) {
		number++
		if len(s.faults) > maxFaults {
			break
		} else if command, err := Parse(strings.TrimSuffix(line, "\n")); err != nil {
			s.Fault(number, err.Error())
			name, args, _ := split(line[:min(len(line), maxLine)])
			s.failed(&Command{Name: name, Line: number, args: args})
		} else if command != nil {
			command.Line = number
			s.Commands = append(s.Commands, command)
		}
	}
	return s
}

// Fault records what is wrong with a line.
func (s *Script) Fault(line int, reason string) {
	s.faults = append(s.faults, fault{line, reason})
}

// Err returns the faults in order, each on a line as FILE:LINE: reason.
func (s *Script) Err() error {
	slices.SortStableFunc(s.faults, func(a, b fault) int { return a.line - b.line })
	errs := make([]error, min(len(s.faults), maxFaults+1))
	for i, f := range s.faults[:len(errs)] {
		if i == maxFaults {
			f.reason = "there are more faults from here on"
		}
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
	built := s.try(config.Config{}, s.Commands)
	if err := s.Err(); err != nil {
		return nil, err
	}
	return built, nil
}

// Steps divides the commands into what is carried out at once: a run of
// provisioning commands, or one of any other kind. A run ends at dact-slk, so
// that activating the link again restarts it.
func (s *Script) Steps() [][]*Command {
	var steps [][]*Command
	for rest := s.Commands; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[0].Edit != nil && rest[n].Edit != nil && rest[n-1].Name != "dact-slk" {
			n++
		}
		steps, rest = append(steps, rest[:n]), rest[n:]
	}
	return steps
}

// Rehearse returns the faults that the script would meet if it began from a
// configuration.
func (s *Script) Rehearse(c config.Config) error {
	s.try(c, slices.DeleteFunc(slices.Clone(s.Commands), func(c *Command) bool { return c.Edit == nil }))
	if err := s.Err(); err != nil {
		return err
	}
	for _, step := range s.Steps() {
		var err error
		switch request := step[0].Request.(type) {
		case nil:
			c = s.try(c, step)
		case *api.LinkRequest:
			_, _, err = c.FindLink(request.GetNetwork(), request.GetLinkset(), request.GetSlc())
		case *api.Filter:
			_, err = c.Select(request)
		}
		if err != nil {
			s.Fault(step[0].Line, step[0].Name+": "+err.Error())
		}
	}
	return s.Err()
}

// try makes the commands' edits, or else records their faults.
func (s *Script) try(c config.Config, commands []*Command) config.Config {
	next, faults := c.Edit(Edits(commands))
	for _, f := range faults {
		if len(s.faults) > 2*maxFaults {
			break
		}
		command := commands[f.Edit]
		// A command that failed takes with it the later ones that name its object.
		if errors.Is(f.Err, config.ErrNotFound) && slices.ContainsFunc(s.unentered, command.dependsOn) {
			continue
		}
		s.Fault(command.Line, command.Name+": "+f.Err.Error())
		if command.Name != "ent-net" || !errors.Is(f.Err, config.ErrExists) {
			s.failed(command)
		}
	}
	return next
}

var enteredKeys = map[string][]string{"ent-net": {"net"}, "ent-ls": {"net", "lsn"}, "ent-slk": {"net", "lsn", "slc"}, "ent-scr": {"net", "lsn", "seq"},
	"ent-asp": {"net", "asp"}, "ent-as": {"net", "as"}}

func (s *Script) failed(c *Command) {
	if keys, enters := enteredKeys[c.Name]; enters {
		named := slices.DeleteFunc(slices.Clone(c.args), func(a argument) bool { return !slices.Contains(keys, a.name) })
		s.unentered = append(s.unentered, Command{Line: c.Line, args: named})
	}
}

var alsoNamedBy = map[string]string{"as": "lsn", "asp": "asps"}

// dependsOn reports whether c refers to what an earlier line was meant to enter.
func (c *Command) dependsOn(entry Command) bool {
	for _, key := range entry.args {
		i := slices.IndexFunc(c.args, func(a argument) bool { return a.name == key.name || a.name == alsoNamedBy[key.name] })
		isKey := func(item string) bool { return strings.EqualFold(trim(item), key.value) }
		if i < 0 && key.name != "net" || i >= 0 && !slices.ContainsFunc(strings.Split(c.args[i].value, ","), isKey) {
			return false
		}
	}
	return entry.Line < c.Line
}
