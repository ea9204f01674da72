// Command stpctl operates stpd with MML commands, over its gRPC API.
package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/stpd/stpd/internal/apiaddr"
	"github.com/stpd/stpd/internal/ctl"
	"github.com/stpd/stpd/internal/mml"
)

func main() {
	cobra.EnableCaseInsensitive = true // as MML is
	if err := command().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func command() *cobra.Command {
	var address string
	var asJSON bool
	var options ctl.ApplyOptions
	connected := func(run func(*ctl.Session, []string) error) func(*cobra.Command, []string) error {
		return func(cmd *cobra.Command, args []string) error {
			session, err := ctl.Open(address, cmd.OutOrStdout(), asJSON)
			if err != nil {
				return err
			}
			return errors.Join(run(session, args), session.Close())
		}
	}
	root := &cobra.Command{
		Use: "stpctl ['COMMAND']", Args: notMisspelt, SuggestionsMinimumDistance: 2,
		Long: "stpctl runs one MML command or, with none, a shell or the script on standard input.\n" +
			"`stpctl help COMMAND` lists a command's parameters.\n\n" + mml.Summary(),
		SilenceUsage: true, SilenceErrors: true, CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		RunE: connected(func(s *ctl.Session, args []string) error {
			switch {
			case len(args) > 0:
				return s.Run(strings.Join(args, " "))
			case term.IsTerminal(int(os.Stdin.Fd())):
				return s.Shell()
			default:
				return s.Script(os.Stdin)
			}
		}),
	}
	root.PersistentFlags().StringVar(&address, "api", apiaddr.Default(), "the daemon's `ADDR`: unix:PATH or HOST:PORT")
	root.PersistentFlags().BoolVar(&asJSON, "json", false, "answer in JSON")

	apply := &cobra.Command{
		Use: "apply FILE", Short: "Make the configuration equal to an MML file, atomically", Args: operands(1),
		RunE: connected(func(s *ctl.Session, args []string) error { return s.Apply(args[0], options) }),
	}
	apply.Flags().BoolVar(&options.DryRun, "dry-run", false, "show the changes without making them")
	apply.Flags().BoolVar(&options.AllowEmpty, "allow-empty", false, "let a file with no commands delete everything")
	root.AddCommand(apply, &cobra.Command{
		Use: "export", Short: "Print the configuration as an MML file", Args: operands(0),
		RunE: connected(func(s *ctl.Session, _ []string) error { return s.Export() }),
	})
	root.SetHelpCommand(&cobra.Command{
		Use: "help [COMMAND]", Short: "Describe a command", Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if found, rest, err := root.Find(args); err == nil && len(rest) == 0 {
				return found.Help()
			}
			return ctl.Help(cmd.OutOrStdout(), args[0])
		},
	})
	return root
}

// notMisspelt keeps a slip in apply or export from being taken for MML.
func notMisspelt(root *cobra.Command, args []string) error {
	if len(args) > 0 && args[0] != "" {
		if near := root.SuggestionsFor(args[0]); len(near) > 0 {
			return fmt.Errorf("there is no command %q; did you mean %s?", args[0], near[0])
		}
	}
	return nil
}

func operands(count int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != count {
			return errors.New("usage: " + cmd.UseLine())
		}
		return nil
	}
}
