package mml

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
)

// Script is the commands of a file, and the faults found in it so far.
type Script struct {
	Name      string
	Commands  []*Command
	faults    []fault
	unentered []entry
}

type fault struct {
	line   int
	reason string
}

const (
	// maxScript bounds a script, which is kept whole so that it can be checked before it is begun.
	maxScript = 64 << 20
	// maxFaults keeps the wrong file from drawing a fault for each of its lines.
	maxFaults = 100
)

// Read reads a script to its end.
func Read(name string, in io.Reader) (*Script, error) {
	data, err := io.ReadAll(io.LimitReader(in, maxScript+1))
	if err != nil {
		return nil, err
	} else if len(data) > maxScript {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", name, maxScript>>20)
	}
	return ParseScript(name, data), nil
}

// ParseScript reads a script's content. Err reports the lines that it could not.
func ParseScript(name string, data []byte) *Script {
	s := &Script{Name: name}
	_ = s.parse(bytes.NewReader(data), func(c *Command) { s.Commands = append(s.Commands, c) }) // reading memory cannot fail
	return s
}

// parse passes on each command, and records the faults of other lines. It fails only if reading does.
func (s *Script) parse(in io.Reader, each func(*Command)) error {
	number := 0
	err := readLines(in, func(line string) bool {
		number++
		if command, err := Parse(line); err != nil {
			s.Fault(number, err.Error())
			name, args, _ := split(line[:min(len(line), maxLine)])
			s.failed(&Command{Name: name, Line: number, args: args})
		} else if command != nil {
			command.Line = number
			each(command)
		}
		return len(s.faults) <= maxFaults
	})
	if errors.Is(err, ErrNotText) {
		s.Commands, s.faults = nil, []fault{{1, err.Error()}}
		return nil
	}
	return err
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
	t := s.trial(nil)
	for _, c := range s.Commands {
		t.provision(c)
	}
	return t.result()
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
	t := s.trial(c)
	for _, command := range commands {
		t.provision(command)
	}
	return t.editor.Config()
}
