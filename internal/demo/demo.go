// Package demo runs a small network of real nodes on loopback, and shows test
// traffic crossing it while a link fails and returns.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/internal/shell/traffic"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/node"
)

const (
	perSecond, byTitlePerSecond = 1000, 200
	// The cable is cut and mended at these seconds of each cycle.
	cycle, cutAt, mendAt = 12, 3, 6
	// silence is how long the cut cable swallows messages before its ends notice.
	silence = 200 * time.Millisecond

	row = "%5s  %-26s %9v %9v %6v %11v %11v\n"
)

// Run runs the demo for a number of seconds or, if that is 0, until the context
// ends. It fails if any message was lost, duplicated, misordered or corrupted.
func Run(ctx context.Context, out io.Writer, apiAddress string, seconds int) (err error) {
	n, err := start(apiAddress)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.stop()) }()
	d := &demo{network: n, out: out, reported: map[string]bool{}}
	if err := d.attach(); err != nil {
		return err
	}
	d.introduce()
	if err := d.awaitRoutes(ctx); err != nil || ctx.Err() != nil {
		return err
	}
	fmt.Fprintf(out, "\n"+row, "TIME", "AVAILABLE LINKS OF STP1", "SENT", "RECEIVED", "LOST", "DUPLICATED", "MISORDERED")
	for second := 1; ctx.Err() == nil && (seconds == 0 || second <= seconds); second++ {
		if err := d.play(ctx, second); err != nil {
			return err
		}
	}
	counts := d.exchange.Counts().Add(d.titled.Counts())
	fmt.Fprintf(out, "\nBy global title: %v.\nIn all: %v.\n", d.titled.Counts(), counts)
	if !counts.Perfect() {
		return errors.New("the traffic was disturbed")
	}
	return nil
}

type demo struct {
	*network
	out io.Writer
	// exchange is routed by point code, and titled by global title.
	exchange, titled *traffic.Exchange
	// reported holds whether each of stp1's links was last seen available.
	reported map[string]bool
}

func (d *demo) attach() (err error) {
	codes, stps := [2]msu.PointCode{d.west.code, d.east.code}, [2]*point{d.stp1, d.stp2}
	if d.exchange, err = traffic.NewExchange([2]*node.Node{d.west.node, d.east.node}, codes, variant.ITU.SLSCount(), traffic.Varied); err == nil {
		ends := [2]*byTitle{{own: d.west, other: d.east, stps: stps}, {own: d.east, other: d.west, stps: stps}}
		d.titled, err = traffic.NewExchange(ends, codes, variant.ITU.SLSCount(), traffic.Short)
	}
	return err
}

// control is how to run stpctl: go run leaves this program in a directory of its build cache.
func control() string {
	if self, _ := os.Executable(); strings.Contains(self, "go-build") {
		return "go run ./cmd/stpctl"
	}
	return "stpctl"
}

func (d *demo) introduce() {
	fmt.Fprint(d.out, picture)
	fmt.Fprintf(d.out, "\nwest and east send each other %d numbered messages a second, and %d more by global title. Ctrl-C stops them.\n", perSecond, byTitlePerSecond)
	fmt.Fprintln(d.out, "To look inside, in another terminal:")
	for _, p := range d.points() {
		flag := " --api " + p.api
		if p.api == apiaddr.Default() {
			flag = ""
		}
		fmt.Fprintf(d.out, "  %s:  %s%s rept-stat-slk\n", p.name, control(), flag)
	}
	fmt.Fprintf(d.out, "At an STP, try also rept-meas-gtt, and qry-gtt:gta=%s\n", d.east.title)
	fmt.Fprintln(d.out, "\nAligning the links and restarting MTP, which takes about 4 s...")
}

// awaitRoutes waits for the whole network, as the two STPs each take T18 to
// give up waiting for the other's TRA.
func (d *demo) awaitRoutes(ctx context.Context) error {
	const limit = 30 * time.Second
	for deadline := time.Now().Add(limit); ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		var troubles []string
		for _, p := range d.points() {
			response, err := api.NewStpClient(p.client).ListAlarms(context.WithoutCancel(ctx), &api.ListAlarmsRequest{})
			if err != nil {
				return err
			}
			for _, alarm := range response.GetAlarms() {
				troubles = append(troubles, fmt.Sprintf("%s: %s: %s", p.name, alarm.GetObject(), alarm.GetReason().GetText()))
			}
		}
		if len(troubles) == 0 && d.exchange.Ready() && d.titled.Ready() {
			break
		} else if time.Now().After(deadline) {
			return fmt.Errorf("the network did not come up in %v:\n%s", limit, strings.Join(troubles, "\n"))
		}
	}
	return nil
}

// play sends for a second, and then waits for what is on its way, so that what
// it prints as lost really is.
func (d *demo) play(ctx context.Context, second int) error {
	sending, stop := context.WithTimeout(ctx, time.Second)
	defer stop()
	var sender sync.WaitGroup
	sender.Go(func() { d.exchange.Run(sending, perSecond) })
	sender.Go(func() { d.titled.Run(sending, byTitlePerSecond) })
	switch second % cycle {
	case cutAt:
		fmt.Fprintln(d.out, "       cutting link west/0, with messages in flight")
		d.cable.Cut()
		time.Sleep(silence)
		d.cable.Disconnect()
	case mendAt:
		fmt.Fprintln(d.out, "       mending link west/0")
		d.cable.Mend()
	}
	sender.Wait()
	counts := d.exchange.Settle(3 * time.Second).Add(d.titled.Settle(3 * time.Second))
	states, err := d.linkStates(context.WithoutCancel(ctx))
	if err != nil {
		return err
	}
	// The demo ends with the pipe that it writes to.
	_, err = fmt.Fprintf(d.out, row, fmt.Sprintf("%ds", second), states, counts.Sent, counts.Received, counts.Missing(), counts.Duplicated, counts.Misordered)
	return err
}

// linkStates sums up stp1's linksets, and prints any link that has changed.
func (d *demo) linkStates(ctx context.Context) (string, error) {
	client := api.NewStpClient(d.stp1.client)
	links, err := client.ListLinks(ctx, &api.ListLinksRequest{})
	if err != nil {
		return "", err
	}
	for _, l := range links.GetLinks() {
		name := fmt.Sprintf("%s/%d", l.GetLinkset(), l.GetSlc())
		if was, seen := d.reported[name]; seen && !was && l.GetAvailable() {
			fmt.Fprintf(d.out, "       link %s is available: its traffic has changed back\n", name)
		} else if was && !l.GetAvailable() {
			fmt.Fprintf(d.out, "       link %s is unavailable (%s): its traffic has changed over\n", name, l.GetReason().GetText())
		}
		d.reported[name] = l.GetAvailable()
	}
	sets, err := client.ListLinksets(ctx, &api.ListLinksetsRequest{})
	var states []string
	for _, set := range sets.GetLinksets() {
		states = append(states, fmt.Sprintf("%s %d/%d", set.GetName(), set.GetAvailableLinks(), set.GetLinks()))
	}
	return strings.Join(states, " "), err
}
