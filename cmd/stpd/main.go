// Command stpd is an SS7 signalling transfer point.
package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/journal"
	"github.com/spf13/cobra"

	"github.com/stpd/stpd/internal/build/manpage"
	"github.com/stpd/stpd/internal/build/version"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/demo"
	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/internal/shell/daemon"
	"github.com/stpd/stpd/internal/shell/logging"
	"github.com/stpd/stpd/internal/shell/networks"
	"github.com/stpd/stpd/internal/shell/priority"
)

func main() {
	// A log that is piped to something that exits must not end the daemon.
	signal.Ignore(syscall.SIGPIPE, syscall.SIGHUP)
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT)
	err := command().ExecuteContext(ctx)
	stop()
	if err != nil {
		if !errors.Is(err, errReported) {
			fmt.Fprintln(os.Stderr, err)
		}
		os.Exit(1)
	}
}

func command() *cobra.Command {
	var options daemon.Options
	var log logging.Output
	var syslog, initialConfig string
	cmd := &cobra.Command{
		Use: "stpd --data DIR", Short: "Run an SS7 signalling transfer point", Long: "stpd is an SS7 signalling transfer point. It is operated with stpctl.",
		SilenceUsage: true, SilenceErrors: true, Version: version.String(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if options.Data == "" {
				return errors.New("--data DIR is required; see stpd --help, or try stpd demo")
			}
			if syslog != "" {
				collector, err := logging.DialSyslog(syslog)
				if err != nil {
					return fmt.Errorf("--syslog: %w", err)
				}
				defer func() { _ = collector.Close() }() // nothing waits in it
				log.Syslog = collector
			}
			log.To, options.Log = cmd.ErrOrStderr(), log.Handler()
			log.Journal, _ = journal.StderrIsJournalStream() // if in doubt, it is not
			if initialConfig != "" {
				options.ConfigFile, options.OnlyAtFirst = initialConfig, true
			}
			options.OptionalHTTP = !cmd.Flags().Changed("http")
			priority.AddThreads()
			d, err := daemon.Start(options)
			if err != nil {
				return err
			}
			supervise(cmd.Context(), d)
			return d.Stop()
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Data, "data", "", "keep the configuration in `DIR`, and start from it")
	flags.StringVar(&options.ConfigFile, "config", "", "first make the configuration equal to the MML `FILE`")
	flags.StringVar(&initialConfig, "initial-config", "", "apply the MML `FILE` only to a store that has never had a configuration")
	cmd.MarkFlagsMutuallyExclusive("config", "initial-config")
	flags.StringVar(&options.API, "api", apiaddr.Default(), "serve the API on `ADDR`: unix:PATH or HOST:PORT")
	flags.StringVar(&options.RemoteAPI, "api-remote", "", "also serve the API on `HOST:PORT`")
	flags.StringVar(&options.APIGroup, "api-group", "", "open the API's socket to `GROUP`, whose members are viewers")
	flags.StringArrayVar(&options.APIRoles, "api-role", nil, "give a user of the socket another role: `USER=ROLE` or @GROUP=ROLE; may be repeated")
	flags.StringVar(&options.TLS.Cert, "tls-cert", "", "the PEM `FILE` with the certificate for the API's port")
	flags.StringVar(&options.TLS.Key, "tls-key", "", "the PEM `FILE` with its key")
	flags.StringVar(&options.TLS.CA, "tls-ca", "", "the PEM `FILE` with the authority that signs clients' certificates")
	flags.BoolVar(&options.InsecureAPI, "api-insecure", false, "serve the API's port without TLS, with every caller an administrator")
	cmd.MarkFlagsMutuallyExclusive("api-insecure", "tls-cert")
	flags.StringVar(&options.HTTP, "http", "127.0.0.1:9704", "serve the status page and /metrics on `HOST:PORT`; empty for none")
	flags.StringArrayVar(&options.HTTPHosts, "http-host", nil, "also serve the status page under this `NAME`, as a proxy may ask for it; may be repeated")
	flags.StringVar(&options.SNMP, "snmp", "", "notify and answer SNMP managers, as the YAML `FILE` says")
	flags.StringVar(&syslog, "syslog", "", "also log to the collector at `udp:HOST:PORT`")
	flags.TextVar(&log.Level, "log-level", slog.LevelInfo, "log at `LEVEL` and above: info, warn or error")
	flags.BoolVar(&log.JSON, "log-json", false, "log in JSON")
	flags.BoolVar(&options.LogIdentities, "log-identities", false, "write IMSIs, MSISDNs and titles whole in the log and the audit log")
	cmd.AddCommand(checkCommand(), screenCommand(), verifyCommand(), importCommand(), demoCommand(), manpage.Command("8"))
	return cmd
}

func checkCommand() *cobra.Command {
	return &cobra.Command{
		Use: "check FILE", Short: "Check an MML configuration file",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("usage: stpd check FILE")
			}
			built, err := mml.BuildFile(args[0])
			if err != nil {
				return err
			} else if len(built) == 0 {
				return fmt.Errorf("%s: %w", args[0], networks.ErrEmpty)
			}
			for _, name := range built.Names() {
				for _, warning := range built[name].NewWarnings(nil) {
					fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
				}
			}
			var counts []string
			for _, k := range config.KindsAsListed() {
				counts = append(counts, fmt.Sprint(k.Plural(), " ", built.Count(k)))
			}
			fmt.Fprintln(cmd.OutOrStdout(), "ok:", strings.Join(counts, ", "))
			return nil
		},
	}
}

func demoCommand() *cobra.Command {
	var address string
	var length time.Duration
	cmd := &cobra.Command{
		Use: "demo", Short: "Run a small live network on loopback", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if length < 0 {
				return errors.New("--for cannot be negative")
			}
			// The demo, unlike the daemon, should end with its terminal. SIGPIPE must
			// not end it, because a write on the link that it cuts can raise one.
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
			defer stop()
			return demo.Run(ctx, os.Stdout, address, int((length+time.Second-1)/time.Second))
		},
	}
	cmd.Flags().StringVar(&address, "api", apiaddr.Default(), "serve the first STP's API on `ADDR`")
	cmd.Flags().DurationVar(&length, "for", 0, "stop after this much traffic, such as 10s, rather than at Ctrl-C")
	return cmd
}
