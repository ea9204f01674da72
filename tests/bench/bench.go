//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/rawsock"
	"github.com/stpd/stpd/tests/internal/testbed"
)

// bench makes the measurements of one transport.
type bench struct {
	out       io.Writer
	transport rawsock.Transport
	period    time.Duration
	stpd      testbed.Subject
	others    []testbed.Subject
}

// silence is how long nothing must arrive before the rest counts as lost.
const silence = 5 * time.Second

// small has two links from neighbour a, and two to neighbour b.
func (b bench) small(dialect mtp3wire.Dialect) testbed.Plan {
	return testbed.Plan{Transport: b.transport, Dialect: dialect, Neighbours: []testbed.Neighbour{{Name: "a", Links: 2}, {Name: "b", Links: 2}}}
}

// inFlight is enough to keep an STP busy, and too little to congest a link.
func (b bench) inFlight(subject testbed.Subject) int {
	switch {
	case subject.Programs == "" && !subject.Relay:
		return *otherInFlight
	case b.transport == rawsock.SCTP:
		return 1024
	default:
		return 6144
	}
}

// with runs a subject for the length of some work.
func with(subject testbed.Subject, plan testbed.Plan, work func(*testbed.Bed) error) error {
	bed, err := testbed.Start(subject, plan)
	if err != nil {
		return err
	}
	if err = work(bed); err != nil {
		log := bed.Log()
		err = fmt.Errorf("%s: %w\nits output ends:\n%s", subject.Name, err, log[max(len(log)-2000, 0):])
	}
	return errors.Join(err, bed.Close())
}

// withTraffic runs a subject in a plan's network, with a stream from a to b.
func (b bench) withTraffic(subject testbed.Subject, plan testbed.Plan, work func(*testbed.Bed, *load.Stream) error) error {
	return with(subject, plan, func(bed *testbed.Bed) error {
		s := bed.Stream("a", "b")
		if err := b.await(bed, s); err != nil {
			return err
		}
		return work(bed, s)
	})
}

func (b bench) await(bed *testbed.Bed, s *load.Stream) error {
	s.InFlight = b.inFlight(bed.Subject)
	if err := bed.Until("the links", bed.Ready); err != nil {
		return err
	}
	return s.AwaitRoute()
}

// sample is what a steady load gave.
type sample struct {
	rate float64
	// cpu is the subject's, in nanoseconds an MSU.
	cpu float64
	// generator is the part of a core that the generator took.
	generator   float64
	median, p99 time.Duration
}

// offer measures a load, once it has settled.
func (b bench) offer(bed *testbed.Bed, s *load.Stream, rate float64) (sample, error) {
	s.Rate = rate
	bed.Run(b.period / 5)
	s.Transit = load.Histogram{}
	began, received, cpu, own := bed.Now(), s.Received, testbed.CPU(bed.PID()), testbed.CPU(os.Getpid())
	bed.Run(b.period)
	took, count := bed.Now()-began, float64(s.Received-received)
	return sample{
		rate: count / took.Seconds(), cpu: float64(testbed.CPU(bed.PID())-cpu) / count,
		generator: float64(testbed.CPU(os.Getpid())-own) / float64(took),
		median:    s.Transit.Percentile(50), p99: s.Transit.Percentile(99),
	}, s.Finish(silence)
}

// table prints a title, and rows whose cells are separated by tabs.
func (b bench) table(title string, rows ...string) {
	fmt.Fprintf(b.out, "\n%s, on %s\n", title, strings.ToUpper(string(b.transport)))
	w := tabwriter.NewWriter(b.out, 0, 0, 3, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, "  "+row)
	}
	_ = w.Flush() // text for people
}

func millis(d time.Duration) string { return fmt.Sprintf("%.3f ms", d.Seconds()*1e3) }

func megabytes(octets float64) string { return fmt.Sprintf("%.0f MB", octets/1e6) }

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}

func spread(times []time.Duration) string {
	return fmt.Sprintf("median %s, longest %s, of %d", millis(median(times)), millis(slices.Max(times)), len(times))
}
