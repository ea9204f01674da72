package main

// stpd screen: what a linkset's rules would make of a capture.

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/internal/shell/trace"
	"github.com/stpd/stpd/mtp3/msu"
)

func screenCommand() *cobra.Command {
	var network, linkset string
	var whole bool
	cmd := &cobra.Command{
		Use: "screen FILE CAPTURE --lsn NAME", Short: "Run a capture through the screening rules of an MML file",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 2 || linkset == "" {
				return errors.New("usage: stpd screen FILE CAPTURE --lsn NAME")
			}
			built, err := mml.BuildFile(args[0])
			if err != nil {
				return err
			}
			n, name, err := built.FindWay(network, linkset)
			if err != nil {
				return err
			}
			capture, err := os.Open(args[1])
			if err != nil {
				return err
			}
			defer func() { _ = capture.Close() }() // it was only read
			r := newRehearsal(n, name, cmd.OutOrStdout(), whole)
			if err = trace.ReadCapture(capture, n.Variant(), r.judge); err != nil {
				err = fmt.Errorf("%s: %w", args[1], err)
			}
			if err != nil && r.judged == 0 {
				return err
			}
			return errors.Join(r.sumUp(), err)
		},
	}
	cmd.Flags().StringVar(&linkset, "lsn", "", "judge the messages as arriving on this `LINKSET` or application server")
	cmd.Flags().StringVar(&network, "net", "", "its `NETWORK`, if several have one of its name")
	cmd.Flags().BoolVar(&whole, "identities", false, "show IMSIs, MSISDNs and titles whole")
	return cmd
}

// rehearsal judges as the daemon does, on the capture's clock.
type rehearsal struct {
	network *config.Network
	rules   screen.List
	guard   screen.Guard
	out     io.Writer
	whole   bool

	began                  time.Time
	judged, denied, others int
}

func newRehearsal(n *config.Network, way string, out io.Writer, whole bool) *rehearsal {
	lists := map[string]*screen.DigitList{}
	for list := range config.DigitLists.All(n) {
		lists[list.GetName()] = n.DigitList(list.GetName())
	}
	return &rehearsal{network: n, out: out, whole: whole, rules: screen.List{Set: n.Screen(way, lists), Shared: new(n.Screen(n.RuleSetOf(way), lists))}}
}

// judge leaves out management, whose screening depends on the state of the routes, and what this point has sent.
func (r *rehearsal) judge(m trace.Captured) {
	if m.SI <= msu.SpecialTest || m.Sent || m.OPC == r.network.Identity().Code {
		r.others++
		return
	} else if r.judged++; r.judged == 1 {
		r.began = m.At
	}
	o := r.guard.Judge(&r.rules, &screen.Message{Header: m.Header, Variant: r.network.Variant(), Data: m.Data}, max(m.At.Sub(r.began), 0))
	rule := o.WouldDeny
	if o.DeniedBy != nil {
		rule = o.DeniedBy
	} else if rule == nil {
		return
	}
	r.denied++
	seen, format := r.guard.Describe(o.Verdict), r.network.Notation().Format
	if !r.whole {
		seen = access.Mask(seen)
	}
	fmt.Fprintf(r.out, "packet %d: rule %d of %s: opc=%s:dpc=%s:si=%d %s\n", m.Packet, rule.Number, rule.Owner, format(m.OPC), format(m.DPC), m.SI, seen)
}

func (r *rehearsal) sumUp() error {
	w := tabwriter.NewWriter(r.out, 0, 0, 2, ' ', 0)
	if r.denied > 0 {
		fmt.Fprintln(w)
	}
	fmt.Fprintln(w, "LSN\tSEQ\tACTION\tMATCHES\tDENIED")
	for _, rule := range slices.Concat(r.rules.Rules, r.rules.Shared.Rules) {
		if rule.Matched > 0 {
			fmt.Fprintf(w, "%s\t%d\t%s\t%d\t%d\n", rule.Owner, rule.Number, schema.Keyword(status.VerdictOf(rule)), rule.Matched, rule.Denied)
		}
	}
	fmt.Fprintf(w, "\n%d of %d messages would be denied; %d more are management or were sent from here\n", r.denied, r.judged, r.others)
	return w.Flush()
}
