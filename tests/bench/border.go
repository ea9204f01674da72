//go:build linux

package main

// The firewall and number portability, each beside the same translation without it.

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/testbed"
)

var portedNumbers = flag.Int("numbers", 100_000_000, "how many ported numbers to load")

func examplePolicy() (string, error) {
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", err
	}
	example, err := os.ReadFile(filepath.Join(filepath.Dir(strings.TrimSpace(string(module))), "deploy/examples/firewall.mml"))
	return strings.Join(regexp.MustCompile(`(?m)^ent-(lst|item|scr).*`).FindAllString(string(example), -1), "\n"), err
}

// compare notes two rates, and the allocations in the second.
func (r *scaleRun) compare(without, with trial) error {
	rates, err := r.rates(without, with)
	if err != nil {
		return err
	}
	r.noteRate("without", rates[0])
	r.noteRate("with", rates[1])
	r.note("as a part of that", "x %.2f", rates[1].rate/rates[0].rate)
	allocations, err := r.allocations(r.bed, with.Stream)
	r.note("allocations", "%s", allocations)
	return err
}

// firewall adds to the example a rule by which every message's caller, who is drawn at random, must be in the long list.
func (b bench) firewall() error {
	const listed = 100_000
	r := &scaleRun{bench: b}
	defer func() { b.table("The example policy, in front of translation", r.rows...) }()
	policy, err := examplePolicy()
	if err != nil {
		return err
	}
	_, err = r.translate(manyRules, func() error {
		if err := os.WriteFile(r.bed.File("policy"), []byte(policy+"\nent-scr:lsn=border:seq=15:action=deny:cggta=not,@partner-titles\nchg-scrset:scrset=border:screen=enforce"), 0o600); err != nil {
			return err
		}
		script, err := os.Open(r.bed.File("policy"))
		if err != nil {
			return err
		}
		enter := r.bed.Control()
		enter.Stdin = script
		if err := errors.Join(r.bed.During(enter.Run), script.Close()); err != nil {
			return err
		}
		if err := r.loadSheet("titles", "digits,opr", listed, func(dst []byte, i int) []byte { return fmt.Appendf(dst, "%s,o%d", prefixOf(i), i%800) }, "list", "load", "partner-titles"); err != nil {
			return err
		}
		r.remote.WithCallers(titlesFor(listed))
		return r.compare(trial{r.remote, "chg-ls:lsn=a:scrset=none"}, trial{r.remote, "chg-ls:lsn=a:scrset=border"})
	})
	return err
}

// appendNumber spreads them over all those of 12 digits that begin with 4.
func appendNumber(dst []byte, i int) []byte {
	const coprime = 61_803_398_877
	return strconv.AppendUint(dst, 4e11+uint64(i)*coprime%1e11, 10)
}

// porting has every title be a ported number, which gets a routing number of one octet and is translated again.
func (b bench) porting() error {
	r, plan := &scaleRun{bench: b}, b.small(mtp3wire.ITU)
	defer func() { b.table("Number portability", r.rows...) }()
	plan.MML = []string{"chg-net:sccp=yes", "ent-gttset:gttsn=t", "ent-gttsel:gttsn=t", "ent-gta:gttsn=t:gta=4:pc=3", "ent-gta:gttsn=t:gta=d:pc=3"}
	titles := titlesOf(func(random *rand.Rand) string { return string(appendNumber(nil, random.IntN(*portedNumbers))) })
	return with(r.stpd.Yielding(), plan, func(bed *testbed.Bed) error {
		r.bed = bed
		plain, err := r.titled(bed.STP, titles, 0)
		if r.remote = plain; err != nil {
			return err
		}
		if err := r.loadSheet("numbers", "dn,rn", *portedNumbers, func(dst []byte, i int) []byte {
			return append(appendNumber(dst, i), ',', 'd', '0'+byte(i%10))
		}, "numbers", "load"); err != nil {
			return err
		}
		const on, off = "chg-gta:gttsn=t:gta=4:srvc=mnp", "chg-gta:gttsn=t:gta=4:srvc=none"
		if _, err := bed.Provision(on); err != nil {
			return err
		} else if r.remote, err = r.titled(bed.STP, titles, 1); err != nil {
			return err
		}
		if err := errors.Join(r.compare(trial{plain, off}, trial{r.remote, on}), r.changeNumbers(100, 3*r.period), r.changeNumbers(20_000, 10*r.period)); err != nil {
			return err
		}
		r.note("peak memory", "%s", megabytes(bed.PeakMemory()))
		return r.restart()
	})
}

// changeNumbers sends one request after another's answer, for some time.
func (r *scaleRun) changeNumbers(perRequest int, lasting time.Duration) error {
	made, took := 0, time.Duration(0)
	longest, err := r.disturb(r.remote, func() error {
		return r.bed.Calling(func(client api.StpClient) error {
			ctx, cancel := context.WithTimeout(context.Background(), lasting+load.Patience)
			defer cancel()
			stream, err := client.ChangeNumbers(ctx)
			for began := time.Now(); err == nil && took < lasting; took = time.Since(began) {
				request := &api.ChangeNumbersRequest{}
				for range perRequest {
					number := &api.PortedNumber{Digits: new(string(appendNumber(nil, rand.N(*portedNumbers)))), RoutingNumber: new("da")}
					request.Changes, made = append(request.Changes, &api.NumberChange{Number: number}), made+1
				}
				if err = stream.Send(request); err == nil {
					_, err = stream.Recv()
				}
			}
			return err
		})
	})
	r.note(fmt.Sprintf("changes, %d to a request", perRequest), "%.0f a second\t%d in all\tlongest transit %s", float64(made)/took.Seconds(), made, millis(longest))
	return err
}
