//go:build linux

package main

// A configuration of two million rows of one kind, handled while traffic flows.

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/store"
	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/testbed"
)

// The rows are routes, eight to each destination. A file may give one network only an eighth of them.
const (
	rowCount, rowWays = 2_000_000, 8
	firstRowCode      = 1 << 16
)

func (b bench) manyRows() error {
	plan := b.small(mtp3wire.ANSI)
	for i := range rowWays {
		plan.Neighbours = append(plan.Neighbours, testbed.Neighbour{Name: fmt.Sprint("w", i), Links: 1})
	}
	var faults []error
	for _, shape := range []struct {
		title string
		fill  func(*scaleRun) error
	}{{"in the traffic's own network, restored from a backup", (*scaleRun).restoreRows}, {"in nine further networks, applied from a file", (*scaleRun).applyRows}} {
		r := &scaleRun{bench: b}
		faults = append(faults, b.withTraffic(b.stpd.Yielding(), plan, func(bed *testbed.Bed, s *load.Stream) error {
			r.bed, r.remote = bed, s
			if err := shape.fill(r); err != nil {
				return err
			}
			return r.handleRows()
		}))
		b.table(fmt.Sprintf("%d routes %s", rowCount, shape.title), r.rows...)
	}
	return errors.Join(faults...)
}

// answer counts what a command prints, and notes when that began.
type answer struct {
	first time.Time
	lines int
}

func (a *answer) Write(text []byte) (int, error) {
	a.first, a.lines = cmp.Or(a.first, time.Now()), a.lines+bytes.Count(text, []byte("\n"))
	return len(text), nil
}

// control times a run of stpctl, which must print at least some lines.
func (r *scaleRun) control(what string, lines int, args ...string) error {
	var printed answer
	var complaints bytes.Buffer
	var began, ended time.Time
	cmd := testbed.Niced(r.bed.Control(args...), 19)
	cmd.Stdout, cmd.Stderr = &printed, &complaints
	longest, err := r.disturb(r.remote, func() error {
		began = time.Now()
		defer func() { ended = time.Now() }()
		return r.bed.During(cmd.Run)
	})
	if err != nil || printed.lines < lines {
		return errors.Join(fmt.Errorf("%s printed %d lines: %s", what, printed.lines, &complaints), err)
	}
	r.note(what, "%.1f s\tfirst output after %.0f ms\tlongest transit %s", ended.Sub(began).Seconds(), printed.first.Sub(began).Seconds()*1e3, millis(longest))
	return nil
}

// writeFile writes the present configuration, and then some more.
func (r *scaleRun) writeFile(more func(*bufio.Writer)) (path string, err error) {
	present, err := r.bed.Stpctl("export")
	if err != nil {
		return "", err
	}
	file, err := os.Create(r.bed.File("rows.mml"))
	if err != nil {
		return "", err
	}
	return file.Name(), r.bed.During(func() error {
		w := bufio.NewWriter(file)
		fmt.Fprint(w, present)
		more(w)
		return errors.Join(w.Flush(), file.Close())
	})
}

// applyRows spreads them over running end points that each have a link to all the others.
func (r *scaleRun) applyRows() error {
	const points, firstPort = rowWays + 1, testbed.FirstPort + 100
	var ways []string
	path, err := r.writeFile(func(w *bufio.Writer) {
		for n := range points {
			fmt.Fprintf(w, "ent-net:net=n%d:variant=ansi:pc=%d:stp=no\n", n, 1+n)
			for peer := range points {
				if peer == n {
					continue
				}
				way, role := fmt.Sprintf("lsn=n%d-%d", n, peer), map[bool]string{true: "server:lport", false: "client:rport"}[n < peer]
				fmt.Fprintf(w, "ent-ls:net=n%d:%s:apc=%d\n", n, way, 1+peer)
				fmt.Fprintf(w, "ent-slk:%s:slc=0:transport=tcp:lhost=%v:rhost=%[2]v:role=%s=%d\nact-slk:%[1]s:slc=0\n",
					way, r.bed.Plan.Host, role, firstPort+points*min(n, peer)+max(n, peer))
				ways = append(ways, way)
			}
		}
	})
	if err == nil {
		err = r.bed.During(r.bed.Control("apply", path).Run)
	}
	for alarms, began := "", time.Now(); err == nil && !strings.HasPrefix(alarms, "no alarms"); r.bed.Run(time.Second) {
		if alarms, err = r.bed.Stpctl("rept-stat-alm"); time.Since(began) > load.Patience {
			err = errors.New("the networks did not start: " + alarms)
		}
	}
	if err != nil {
		return err
	}
	r.edited = ways[0]
	if path, err = r.writeFile(func(w *bufio.Writer) {
		for _, way := range ways {
			for i := range rowCount/len(ways) + 1 {
				fmt.Fprintf(w, "ent-rte:dpc=%d:%s\n", firstRowCode+i, way)
			}
		}
	}); err != nil {
		return err
	}
	return r.control("apply", 1, "apply", path)
}

// restoreRows makes one table of them all, as a store is not held to the limits.
func (r *scaleRun) restoreRows() error {
	path, err := r.writeFile(func(*bufio.Writer) {})
	if err != nil {
		return err
	}
	r.edited = "lsn=w0"
	dir := r.bed.File("seed")
	if err := r.bed.During(func() error { return seedRows(path, dir) }); err != nil {
		return err
	}
	return r.control("restore", 1, "restore", filepath.Join(dir, store.FileName))
}

func seedRows(path, dir string) error {
	defer debug.FreeOSMemory() // or the generator's collector would show in the transit times
	present, err := mml.BuildFile(path)
	if err != nil {
		return err
	}
	loader := present.Load()
	for i := range uint32(rowCount) {
		code := firstRowCode + i/rowWays
		loader.Add(&api.Route{Network: "bench", Linkset: fmt.Sprint("w", i%rowWays), Cost: new(uint32(10)),
			Destination: &api.PointCode{Value: code, Text: fmt.Sprintf("%d-%d-%d", code>>16, code>>8&0xff, code&0xff)}})
	}
	seed, err := store.Open(config.Directory(dir))
	if err != nil {
		return err
	}
	return errors.Join(seed.Save(loader.Partial(), &api.Revision{}, func() {}), seed.Close())
}

func (r *scaleRun) editRows() error {
	var times []time.Duration
	longest, err := r.disturb(r.remote, func() error {
		for i := range 25 {
			took, err := r.bed.Provision(fmt.Sprintf("chg-rte:dpc=%d:%s:rc=20", firstRowCode+997*i, r.edited))
			if err != nil {
				return err
			}
			times = append(times, took)
			r.bed.Run(r.period / 30)
		}
		return nil
	})
	if err == nil {
		r.note("one edit, through the API", "%s\t\tlongest transit %s", spread(times), millis(longest))
	}
	return err
}

func (r *scaleRun) handleRows() error {
	quiet, err := r.disturb(r.remote, func() error {
		r.bed.Run(4 * r.period)
		return nil
	})
	r.note("no command", "\t\tlongest transit %s", millis(quiet))
	err = errors.Join(err, r.editRows(),
		r.control("rtrv-rte", rowCount, "rtrv-rte"),
		r.control("export", rowCount, "export"),
		r.control("rtrv-rev of an edit", 1, "rtrv-rev:rev=5"),
		r.control("backup", 1, "backup", r.bed.File("backup")))
	r.note("peak memory", "%s", megabytes(r.bed.PeakMemory()))
	return err
}
