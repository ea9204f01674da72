package ctl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mattn/go-shellwords"
	"github.com/peterh/liner"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
)

// shell reads commands from the terminal until it is told to exit.
func (s *session) shell(ctx context.Context) error {
	editor := liner.NewLiner()
	editor.SetCtrlCAborts(true)
	editor.SetTabCompletionStyle(liner.TabPrints)
	editor.SetWordCompleter(func(line string, at int) (string, []string, string) {
		runes := []rune(line)
		head, words := s.completeInShell(ctx, string(runes[:at]))
		return head, words, string(runes[at:])
	})
	history := openHistory(editor)
	fmt.Fprintln(s.out, "Tab completes. Type help for the commands, and exit to leave.")
	for {
		line, err := editor.Prompt("stpd> ")
		word := strings.ToLower(strings.Trim(line, " \t;"))
		switch {
		case errors.Is(err, liner.ErrPromptAborted) || err == nil && word == "":
			continue
		case errors.Is(err, io.EOF):
			return errors.Join(s.line(""), editor.Close())
		case err != nil || word == "exit" || word == "quit":
			return errors.Join(err, editor.Close())
		}
		history.add(line)
		if err := s.shellLine(ctx, line); err != nil {
			s.complain(err)
		}
	}
}

func (s *session) shellCommands() *cobra.Command {
	root := s.withSubcommands(&cobra.Command{CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true}})
	root.PersistentFlags().StringVarP(&s.comment, "comment", "m", s.comment, "keep `TEXT` with the revision that a change makes")
	root.InitDefaultHelpCmd()
	return root
}

// shellLine lets Ctrl-C end the command rather than the shell.
func (s *session) shellLine(ctx context.Context, line string) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt)
	defer stop()
	defer func(comment string) { s.comment = comment }(s.comment)
	line = strings.Trim(line, " \t;")
	if topic, asks := strings.CutPrefix(line, "?"); asks {
		line = "help " + topic
	}
	root, words := s.shellCommands(), strings.Fields(strings.ToLower(line))
	if slices.Equal(words, []string{"help"}) {
		fmt.Fprint(s.out, mml.Summary(), "\n")
		for _, cmd := range root.Commands() {
			fmt.Fprintf(s.out, "%-18s %s\n", cmd.Use, cmd.Short)
		}
		return nil
	}
	if found, _, _ := root.Find(words[:min(1, len(words))]); found == root {
		command, err := mml.Parse(line)
		if command == nil {
			return err
		}
		return s.execute(ctx, command)
	}
	parser := shellwords.NewParser()
	args, err := parser.Parse(line)
	if err != nil || parser.Position >= 0 {
		return errors.New("this shell has no pipes or redirection, and quotation marks must be closed")
	}
	root.SetArgs(args)
	return root.ExecuteContext(ctx)
}

func (s *session) completeInShell(ctx context.Context, line string) (string, []string) {
	first, _, hasOperand := strings.Cut(strings.TrimSpace(line)+either(strings.HasSuffix(line, " "), " ", ""), " ")
	head, words := s.complete(ctx, line)
	cmd, _, _ := s.shellCommands().Find([]string{first})
	cmd.SetContext(ctx)
	typed, before := line[len(head):], strings.Fields("- "+head)
	values, hasValues := cmd.GetFlagCompletionFunc(strings.TrimPrefix(before[len(before)-1], "--"))
	switch {
	case hasValues:
		words, _ = values(cmd, nil, typed)
	case hasOperand && strings.HasPrefix(typed, "-"):
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if strings.HasPrefix("--"+f.Name, typed) {
				words = append(words, "--"+f.Name)
			}
		})
	case strings.Contains(line, ":") && !hasOperand:
	case !hasOperand || first == "help":
		for _, cmd := range s.shellCommands().Commands() {
			if strings.HasPrefix(cmd.Name(), typed) {
				words = append(words, cmd.Name())
			}
		}
	case first == "apply" || first == "restore" || first == "backup":
		words, _ = filepath.Glob(typed + "*") // a bad pattern has no completions
	case !strings.Contains(line, ":"):
		words = nil
	}
	return head, words
}

// complete does without the live names that the daemon is slow to give.
func (s *session) complete(ctx context.Context, line string) (string, []string) {
	return mml.Complete(line, func(kinds ...*config.Kind) config.Config {
		ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
		defer cancel()
		c, _ := s.config(ctx, func(*api.Progress) {}, kinds...)
		return c
	})
}
