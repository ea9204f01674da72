//go:build linux

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/testbed"
)

type size struct {
	dialect             mtp3wire.Dialect
	links, destinations int
}

var (
	largeITU  = size{mtp3wire.ITU, 3000, 16000}
	largeANSI = size{mtp3wire.ANSI, 3000, 50000}
)

// steadyLoad is the traffic that failures and commands are to leave alone.
const steadyLoad = 100_000

// large adds to the small plan b's mate c, a bystander d, and neighbours of four
// links each. All remote destinations lie beyond b, and failing that, c.
func (b bench) large(s size) testbed.Plan {
	plan := b.small(s.dialect)
	plan.Neighbours = append(plan.Neighbours, testbed.Neighbour{Name: "c", Links: 2}, testbed.Neighbour{Name: "d", Links: 2})
	for range (s.links - plan.Links()) / 4 {
		plan.Neighbours = append(plan.Neighbours, testbed.Neighbour{Name: fmt.Sprint("n", len(plan.Neighbours)), Links: 4})
	}
	plan.Remote = s.destinations - len(plan.Neighbours)
	// The restart is to wait for every link. Ending it early calls for a broadcast.
	plan.MML = []string{"chg-l3t:t18=30"}
	if s.dialect == mtp3wire.ANSI {
		plan.MML = []string{"chg-l3t:t22=30"}
	}
	return plan
}

// scaleRun is the measurements at one size, and what they are compared with.
type scaleRun struct {
	bench
	small, relayed sample
	tenth          time.Duration

	bed *testbed.Bed
	// remote is traffic from a to every remote destination.
	remote *load.Stream
	// edited names the linkset whose routes are changed among many rows.
	edited string
	rows   []string
}

func (r *scaleRun) note(what, format string, args ...any) {
	r.rows = append(r.rows, what+"\t"+fmt.Sprintf(format, args...))
}

func (b bench) scale(s size) error {
	r := &scaleRun{bench: b}
	if err := r.measureBaselines(s); err != nil {
		return err
	}
	plan := b.large(s)
	err := r.on(plan, r.idle, r.throughput, r.provisioning, r.scrape, r.reroute, r.broadcast)
	b.table(fmt.Sprintf("%d links in %d linksets, and %d %s destinations", plan.Links(), len(plan.Neighbours), s.destinations, s.dialect.Standard), r.rows...)
	return err
}

func (r *scaleRun) measureBaselines(s size) error {
	tenth := &scaleRun{bench: r.bench}
	return errors.Join(
		r.withTraffic(r.stpd, r.bench.small(s.dialect), func(bed *testbed.Bed, s *load.Stream) (err error) {
			r.small, err = r.offer(bed, s, load.Unlimited)
			return err
		}),
		r.withTraffic(nullRelay, r.large(s), func(bed *testbed.Bed, _ *load.Stream) (err error) {
			r.relayed, err = r.offerOnAllLinks(bed)
			return err
		}),
		tenth.on(r.large(size{s.dialect, s.links / 10, s.destinations / 10}), func() error {
			_, err := tenth.disturb(tenth.remote, func() error {
				times, err := tenth.commands()
				if err == nil {
					r.tenth = median(times)
				}
				return err
			})
			return err
		}))
}

// on starts stpd, and takes steps until one fails.
func (r *scaleRun) on(plan testbed.Plan, steps ...func() error) error {
	return with(r.stpd, plan, func(bed *testbed.Bed) error {
		r.bed = bed
		if err := r.start(); err != nil {
			return err
		}
		// In their own order, the destinations would be kind to the processor's caches.
		codes := plan.RemoteCodes()
		rand.New(rand.NewPCG(1, 0)).Shuffle(len(codes), func(i, j int) { codes[i], codes[j] = codes[j], codes[i] })
		r.remote = bed.NewStream().AddFlows(plan.Remote, bed.Point("a"), codes...)
		if err := r.await(bed, r.remote); err != nil {
			return err
		}
		r.note("and to every link carrying traffic", "%.2f s", time.Since(bed.Started).Seconds())
		bed.Run(r.period / 3)
		for _, step := range steps {
			if err := step(); err != nil {
				return err
			}
		}
		r.note("peak memory", "%s", megabytes(bed.PeakMemory()))
		return nil
	})
}

func (r *scaleRun) start() error {
	took, err := r.bed.AwaitServing()
	if err != nil {
		return err
	}
	r.note("first start, from MML, to serving", "%.2f s; peak memory %s", took.Seconds(), megabytes(r.bed.PeakMemory()))
	if err = r.bed.Restart(); err == nil {
		took, err = r.bed.AwaitServing()
		r.note("start from the store, to serving", "%.2f s", took.Seconds())
	}
	return err
}

func (r *scaleRun) idle() error {
	began, cpu := r.bed.Now(), testbed.CPU(r.bed.PID())
	r.bed.Run(r.period)
	r.note("idle", "%.2f%% of a core; peak memory so far %s",
		100*ratio(testbed.CPU(r.bed.PID())-cpu, r.bed.Now()-began), megabytes(r.bed.PeakMemory()))
	return nil
}

func (r *scaleRun) throughput() error {
	narrow, err := r.offer(r.bed, r.remote, load.Unlimited)
	r.note("from 2 links to every destination", "%.0f MSU/s at %.3f µs; x %.2f of the small configuration's %.0f",
		narrow.rate, narrow.cpu/1e3, narrow.rate/r.small.rate, r.small.rate)
	wide, wideErr := r.offerOnAllLinks(r.bed)
	r.note("over all the links", "%.0f MSU/s at %.3f µs; x %.2f of the small configuration's, x %.2f of the null relay's %.0f",
		wide.rate, wide.cpu/1e3, wide.rate/r.small.rate, wide.rate/r.relayed.rate, r.relayed.rate)
	return errors.Join(err, wideErr)
}

// offerOnAllLinks has every other neighbour send to the next, with 64 messages in
// flight for each link that sends.
func (b bench) offerOnAllLinks(bed *testbed.Bed) (sample, error) {
	s := bed.NewStream()
	for i := 0; i+1 < len(bed.Points); i += 2 {
		s.AddFlows(256, bed.Points[i], bed.Points[i+1].Code)
		s.InFlight += 64 * len(bed.Points[i].Links)
	}
	return b.offer(bed, s, load.Unlimited)
}

// disturb returns the longest that a message of a steady load took during some work.
func (r *scaleRun) disturb(s *load.Stream, work func() error) (time.Duration, error) {
	s.Rate, s.InFlight = steadyLoad, 0
	r.bed.Run(r.period / 10)
	s.Transit = load.Histogram{}
	if err := work(); err != nil {
		return 0, err
	}
	err := s.Finish(silence)
	return s.Transit.Longest, err
}

// commandRound can be repeated. OLD is a destination, and NEW is not. A change of
// timers concerns every link.
const commandRound = `
	ent-rte:dpc=OLD:lsn=d:rc=30 chg-rte:dpc=OLD:lsn=d:rc=40 dlt-rte:dpc=OLD:lsn=d
	ent-rte:dpc=NEW:lsn=d dlt-rte:dpc=NEW:lsn=d
	ent-ls:lsn=new:apc=NEW ent-slk:lsn=new:slc=0:transport=tcp:rhost=127.0.0.1 chg-slk:lsn=new:slc=0:window=500
	dlt-slk:lsn=new:slc=0 dlt-ls:lsn=new
	chg-l2t:t6=5 chg-l2t:t6=4`

// commands times provisioning, from sending the request to having the answer.
func (r *scaleRun) commands() (times []time.Duration, err error) {
	codes := r.bed.Plan.RemoteCodes()
	for i, code := range codes[:3] {
		round := strings.NewReplacer("OLD", fmt.Sprint(code), "NEW", fmt.Sprint(slices.Max(codes)+1+uint32(i))).Replace(commandRound)
		for command := range strings.FieldsSeq(round) {
			took, err := r.bed.Provision(command)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", command, err)
			}
			times = append(times, took)
		}
	}
	return times, nil
}

func (r *scaleRun) provisioning() error {
	var times []time.Duration
	longest, err := r.disturb(r.remote, func() (err error) {
		times, err = r.commands()
		return err
	})
	if err != nil {
		return err
	}
	r.note("one command, through the API", "%s; x %.1f of that at a tenth of the size", spread(times), ratio(median(times), r.tenth))
	r.note("  longest transit meanwhile", "%s", millis(longest))
	times = nil
	for cost := range 5 {
		began := r.bed.Now()
		if _, err := r.bed.Stpctl(fmt.Sprintf("chg-rte:dpc=%d:lsn=c:rc=%d", r.bed.Plan.RemoteCodes()[0], 21+cost)); err != nil {
			return err
		}
		times = append(times, r.bed.Now()-began)
	}
	r.note("  as a run of stpctl", "%s", spread(times))
	return nil
}

func (r *scaleRun) scrape() error {
	var took time.Duration
	longest, err := r.disturb(r.remote, func() error {
		began := r.bed.Now()
		_, err := r.bed.Scrape()
		took = r.bed.Now() - began
		return err
	})
	r.note("reading /metrics", "%s; longest transit meanwhile %s", millis(took), millis(longest))
	return err
}

// fail cuts a linkset, and waits until each of some points has had a TFP for every
// remote destination. No other link may fail.
func (r *scaleRun) fail(name string, told ...*load.Point) (took time.Duration, err error) {
	bed, before := r.bed, map[*load.Point]int{}
	for _, p := range told {
		before[p] = p.Heard.Of("TFP")
	}
	began := bed.Now()
	for _, l := range bed.Point(name).Links {
		l.Down = true
		l.Cut()
	}
	failures := bed.Failures()
	err = bed.Until("the TFPs", func() bool {
		for len(told) > 0 && told[0].Heard.Of("TFP")-before[told[0]] >= bed.Plan.Remote {
			told = told[1:]
		}
		return len(told) == 0
	})
	took = bed.Now() - began
	if bed.Run(r.period / 3); bed.Failures() > failures {
		err = errors.Join(err, fmt.Errorf("%d other links failed", bed.Failures()-failures))
	}
	return took, err
}

func (r *scaleRun) reroute() error {
	var took time.Duration
	longest, err := r.disturb(r.remote, func() (err error) {
		took, err = r.fail("b", r.bed.Point("c"))
		return err
	})
	r.note("failure of their linkset", "longest transit %s; the mate had all its TFPs in %.2f s", millis(longest), took.Seconds())
	return err
}

func (r *scaleRun) broadcast() error {
	var took time.Duration
	told, bystanding := append([]*load.Point{r.bed.Point("a")}, r.bed.Points[3:]...), r.bed.Stream("a", "d")
	longest, err := r.disturb(bystanding, func() (err error) {
		took, err = r.fail("c", told...)
		return err
	})
	r.note("and of their last route", "%d TFPs in %.1f s; other traffic's 99th percentile %s, longest %s",
		len(told)*r.bed.Plan.Remote, took.Seconds(), millis(bystanding.Transit.Percentile(99)), millis(longest))
	return err
}
