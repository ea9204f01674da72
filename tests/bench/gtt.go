//go:build linux

package main

// Global title translation, with a thousand rules and with a million.

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"time"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/testbed"
)

const fewRules, manyRules = 1000, 1_000_000

// prefixOf spreads the rules over all numbers, and over four lengths. No two begin with the same 8 digits.
func prefixOf(rule int) string {
	const coprime = 61_803_399
	return fmt.Sprintf("%08d%d", rule*coprime%1e8, 100+rule%900)[:8+rule%4]
}

// titlesFor returns titles that match rules at random.
func titlesFor(rules int) []load.Title {
	return titlesOf(func(random *rand.Rand) string {
		return prefixOf(random.IntN(rules)) + strconv.Itoa(1000+random.IntN(9000))
	})
}

func titlesOf(draw func(*rand.Rand) string) []load.Title {
	random, titles := rand.New(rand.NewPCG(1, 0)), make([]load.Title, 2*manyRules)
	for i := range titles {
		digits := draw(random)
		for at := range titles[i] {
			titles[i][at] = digits[2*at]&15 | digits[2*at+1]<<4
		}
	}
	return titles
}

// loadSheet times a command of stpctl's, which is given a file of some rows.
func (r *scaleRun) loadSheet(what, heading string, rows int, appendRow func(dst []byte, i int) []byte, command ...string) error {
	file, err := os.Create(r.bed.File("sheet.csv"))
	if err != nil {
		return err
	}
	if err := r.bed.During(func() error {
		w := bufio.NewWriterSize(file, 1<<20)
		fmt.Fprintln(w, heading)
		for i := range rows {
			_, _ = w.Write(append(appendRow(w.AvailableBuffer(), i), '\n')) // Flush has any error
		}
		return errors.Join(w.Flush(), file.Close())
	}); err != nil {
		return err
	}
	return errors.Join(r.control(fmt.Sprintf("loading %d %s from CSV", rows, what), 1, append(command, file.Name())...), os.Remove(file.Name()))
}

// loadRules gives each an edit that makes a title one octet longer.
func (r *scaleRun) loadRules(rules int) error {
	return r.loadSheet("rules", "gta,pc,ssn,gtmod", rules, func(dst []byte, i int) []byte {
		return fmt.Appendf(dst, "%s,%d,%d,m", prefixOf(i), r.bed.Point("b").Code, 6+i%4)
	}, "table", "load", "t")
}

func (r *scaleRun) titled(dpc uint32, titles []load.Title, grows int) (*load.Stream, error) {
	s := r.bed.NewStream().AddFlows(1<<r.bed.Dialect.SLSBits, r.bed.Point("a"), dpc).WithTitles(titles, grows)
	return s, r.await(r.bed, s)
}

// trial is a stream, and a command that may have to come before it.
type trial struct {
	*load.Stream
	command string
}

// rates measures some trials in turn, several times, so that a slow spell of the machine meets them all.
func (r *scaleRun) rates(trials ...trial) ([]sample, error) {
	const rounds = 3
	means := make([]sample, len(trials))
	for range rounds {
		for i, s := range trials {
			if s.command != "" {
				if _, err := r.bed.Provision(s.command); err != nil {
					return nil, err
				}
			}
			s.InFlight = r.inFlight(r.bed.Subject)
			got, err := r.offer(r.bed, s.Stream, load.Unlimited)
			if err != nil {
				return nil, err
			}
			means[i].rate, means[i].cpu, means[i].generator = means[i].rate+got.rate/rounds, means[i].cpu+got.cpu/rounds, means[i].generator+got.generator/rounds
		}
	}
	return means, nil
}

func (r *scaleRun) noteRate(what string, s sample) {
	r.note(what, "%.0f MSU/s\t%.3f µs of CPU each\tthe generator took %.0f%% of a core", s.rate, s.cpu/1e3, 100*s.generator)
}

// translate returns the rates of plain transit and of translation, at one size of table.
func (r *scaleRun) translate(rules int, then func() error) (rates []sample, err error) {
	plan, titles := r.bench.small(mtp3wire.ITU), titlesFor(rules)
	plan.MML = []string{"chg-net:sccp=yes", "ent-gttset:gttsn=t", "ent-gttsel:gti=4:tt=0:np=e164:nai=intl:gttsn=t", "ent-gtmod:gtmod=m:npdd=2:npds=4917"}
	return rates, with(r.stpd, plan, func(bed *testbed.Bed) error {
		r.bed = bed
		plain, err := r.titled(bed.Point("b").Code, titles, 0)
		if r.remote = plain; err != nil {
			return err
		} else if err := r.loadRules(rules); err != nil {
			return err
		} else if r.remote, err = r.titled(bed.STP, titles, 1); err != nil {
			return err
		} else if rates, err = r.rates(trial{Stream: plain}, trial{Stream: r.remote}); err != nil {
			return err
		}
		r.noteRate("plain transit", rates[0])
		r.noteRate("translation", rates[1])
		return then()
	})
}

func (r *scaleRun) handleRules() error {
	allocations, err := r.allocations(r.bed, r.remote)
	if r.note("allocations", "%s", allocations); err != nil {
		return err
	}
	var times []time.Duration
	longest, err := r.disturb(r.remote, func() error {
		for i := range 24 {
			took, err := r.bed.Provision([]string{"ent-gta:gttsn=t:gta=7:pc=2", "chg-gta:gttsn=t:ssn=5:gta=" + prefixOf(i), "dlt-gta:gttsn=t:gta=7"}[i%3])
			if err != nil {
				return err
			}
			times = append(times, took)
			r.bed.Run(r.period / 30)
		}
		return nil
	})
	if err != nil {
		return err
	}
	r.note("one change, through the API", "%s\t\tlongest transit %s", spread(times), millis(longest))
	r.note("peak memory, with the loading", "%s", megabytes(r.bed.PeakMemory()))
	return r.restart()
}

func (r *scaleRun) restart() error {
	if err := r.bed.Restart(); err != nil {
		return err
	}
	took, err := r.bed.AwaitServing()
	r.note("start from the store, to serving", "%.2f s\tpeak memory %s", took.Seconds(), megabytes(r.bed.PeakMemory()))
	return err
}

func (b bench) translation() error {
	r := &scaleRun{bench: b}
	defer func() { b.table(fmt.Sprintf("Translation of MAP messages of %d octets", load.TitledLen), r.rows...) }()
	few, err := r.translate(fewRules, func() error { return nil })
	if err != nil {
		return err
	}
	many, err := r.translate(manyRules, r.handleRules)
	if err != nil {
		return err
	}
	r.note("with a million rules, to plain transit", "x %.2f", many[1].rate/many[0].rate)
	r.note("to a thousand rules", "x %.2f", many[1].rate/few[1].rate)
	for _, other := range b.others {
		err = errors.Join(err, with(other, b.small(mtp3wire.ITU), func(bed *testbed.Bed) error {
			r.bed = bed
			s, err := r.titled(bed.STP, titlesFor(fewRules), load.AnyGrowth)
			if err != nil {
				return err
			}
			rates, err := r.rates(trial{Stream: s})
			if err == nil {
				r.noteRate(other.Name, rates[0])
				r.note("to "+other.Name, "x %.0f", many[1].rate/rates[0].rate)
			}
			return err
		}))
	}
	return err
}
