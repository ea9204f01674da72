//go:build linux

package stress

// The tests on real sockets run stpd as a process.

import (
	"flag"
	"fmt"
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/rawsock"
	"github.com/stpd/stpd/tests/internal/testbed"
)

var (
	programs  = flag.String("bin", "", "take stpd and stpctl from this directory, rather than build them")
	transport = flag.String("transport", "tcp", "tcp or sctp")
)

type process struct {
	testing.TB
	*testbed.Bed
}

// startProcess returns once every link carries traffic. The timers that a busy
// machine could overrun have their longest values.
func startProcess(t *testing.T, plan testbed.Plan) process {
	p, dir := process{TB: t}, *programs
	if dir == "" {
		dir = t.TempDir()
		p.check(testbed.Build(dir))
		// Having looked at the sources, go test forgets its result when they change.
		for _, sources := range []string{"../../cmd", "../../internal"} {
			p.check(filepath.WalkDir(sources, func(string, fs.DirEntry, error) error { return nil }))
		}
	}
	plan.Transport, plan.Dialect = rawsock.Transport(*transport), mtp3wire.ITU
	plan.MML = append(plan.MML, "chg-l2t:t3=2:t7=2:t6=3", "chg-l3t:t2=2:t4=1.2:t5=1.2:t17=0.8")
	var err error
	p.Bed, err = testbed.Start(testbed.Stpd(dir), plan)
	p.check(err)
	t.Cleanup(func() {
		if log := p.Bed.Log(); t.Failed() {
			t.Logf("the log ends:\n%s", log[max(len(log)-8000, 0):])
		}
		p.check(p.Close())
	})
	p.await("the links", p.Ready)
	return p
}

func (p process) check(err error) {
	if p.Helper(); err != nil {
		p.Fatal(err)
	}
}

func (p process) await(what string, holds func() bool) {
	p.Helper()
	p.check(p.Until(what, holds))
}

func (p process) traffic(from, to string, perSecond float64) *load.Stream {
	p.Helper()
	s := p.Stream(from, to)
	p.check(s.AwaitRoute())
	s.Rate = perSecond
	return s
}

func (p process) metrics() testbed.Metrics {
	p.Helper()
	m, err := p.Scrape()
	p.check(err)
	return m
}

func (p process) requireNoFailure(linksets ...string) {
	p.Helper()
	m := p.metrics()
	for _, name := range linksets {
		if n := m.Sum("stpd_link_changeovers_total", fmt.Sprintf("linkset=%q", name)); n > 0 {
			p.Errorf("links of %s failed %v times", name, n)
		}
	}
}

func neighbours(links int, names ...string) (all []testbed.Neighbour) {
	for _, name := range names {
		all = append(all, testbed.Neighbour{Name: name, Links: links, Parameters: ":proving=emergency"})
	}
	return all
}
