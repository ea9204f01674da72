package ctl

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/mml"
)

// Script carries out a script. It checks the whole of it first, makes each run
// of provisioning commands atomically, and stops at the first failure.
func (s *Session) Script(in io.Reader) error {
	data, err := io.ReadAll(in)
	if err != nil {
		return err
	}
	script := mml.ParseScript("stdin", data)
	if err := script.Err(); err != nil {
		return err
	}
	isEdit := func(c *mml.Command) bool { return c.Edit != nil }
	edits := slices.DeleteFunc(slices.Clone(script.Commands), func(c *mml.Command) bool { return !isEdit(c) })
	if _, err := call(s, s.client.Provision, &api.ProvisionRequest{Edits: mml.Edits(edits), DryRun: true}); err != nil {
		return blame(script, edits, err)
	}
	for rest := script.Commands; len(rest) > 0; {
		// A run ends at dact-slk, so that activating the link again restarts it.
		n := 1
		for n < len(rest) && isEdit(rest[0]) && isEdit(rest[n]) && rest[n-1].Name != "dact-slk" {
			n++
		}
		if err := s.executeAll(rest[:n]); err != nil {
			return blame(script, rest[:n], err)
		}
		rest = rest[n:]
	}
	return nil
}

func (s *Session) executeAll(commands []*mml.Command) error {
	if commands[0].Edit == nil {
		return s.execute(commands[0])
	}
	if _, err := call(s, s.client.Provision, &api.ProvisionRequest{Edits: mml.Edits(commands)}); err != nil {
		return err
	}
	return s.done()
}

// blame names the lines of the commands that failed.
func blame(script *mml.Script, commands []*mml.Command, err error) error {
	for _, fault := range faultsOf(err) {
		if int(fault.GetEdit()) < len(commands) {
			command := commands[fault.GetEdit()]
			script.Fault(command.Line, command.Name+": "+fault.GetReason())
		}
	}
	if script.Err() == nil && len(commands) == 1 {
		script.Fault(commands[0].Line, err.Error())
	}
	if script.Err() == nil {
		return err
	}
	return script.Err()
}

// Shell reads commands from the terminal until it is told to exit.
func (s *Session) Shell() error {
	editor := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{os.Stdin, os.Stdout}, "stpd> ")
	fmt.Fprintln(s.out, "Type help for the commands, and exit to leave.")
	for {
		line, err := readLine(editor)
		if errors.Is(err, io.EOF) {
			return s.line("")
		} else if err != nil {
			return err
		}
		word, topic, _ := strings.Cut(strings.TrimSpace(line), " ")
		switch strings.ToLower(word) {
		case "exit", "quit":
			return nil
		case "help", "?":
			err = Help(s.out, strings.TrimSpace(topic))
		case "export":
			err = s.Export()
		default:
			var command *mml.Command
			if command, err = mml.Parse(line); command != nil {
				err = s.execute(command)
			}
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
		}
	}
}

// readLine leaves the terminal raw only while a line is being edited.
func readLine(editor *term.Terminal) (string, error) {
	fd := int(os.Stdin.Fd())
	if width, height, err := term.GetSize(fd); err == nil && width > 0 {
		_ = editor.SetSize(width, height) // a failed redraw shows at the next read
	}
	cooked, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	line, err := editor.ReadLine()
	return line, errors.Join(err, term.Restore(fd, cooked))
}
