package ctl

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/stpd/stpd/internal/mml"
)

// Shell reads commands from the terminal until it is told to exit.
func (s *Session) Shell() error {
	editor := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{os.Stdin, os.Stdout}, "stpd> ")
	return s.converse(func() (string, error) { return readLine(editor) }, os.Stderr)
}

func (s *Session) converse(next func() (string, error), complaints io.Writer) error {
	fmt.Fprintln(s.out, "Type help for the commands, and exit to leave.")
	for {
		line, err := next()
		if errors.Is(err, io.EOF) {
			return s.line("")
		} else if err != nil {
			return err
		}
		word, topic, _ := strings.Cut(strings.Trim(line, " \t;"), " ")
		switch word = strings.ToLower(word); {
		case word == "exit" || word == "quit":
			return nil
		case word == "help" || word == "?":
			err = Help(s.out, topic)
		case word == "export" && topic == "":
			err = s.Export()
		case word == "export" || word == "apply":
			err = fmt.Errorf("the shell neither reads nor writes files: run stpctl %s outside it", word)
		default:
			var command *mml.Command
			if command, err = mml.Parse(line); command != nil {
				err = s.execute(command)
			}
		}
		if err != nil {
			fmt.Fprintln(complaints, err)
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
