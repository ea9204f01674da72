//go:build linux

package stress

// These take real time, and want a machine that is otherwise quiet.

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/testbed"
)

var (
	overloadFor = flag.Duration("overload", 0, "how long TestOverloadOnSockets lasts, such as 1m")
	soakFor     = flag.Duration("soak", 0, "how long TestSoak lasts, such as 10m")
)

// usage is what must not grow.
type usage struct{ heap, goroutines, descriptors []float64 }

func (u *usage) sample(p process) {
	m := p.metrics()
	// The collector's goal is twice what it last found live, so this leaves out garbage.
	u.heap = append(u.heap, m["go_memstats_next_gc_bytes"]/2)
	u.goroutines, u.descriptors = append(u.goroutines, m["go_goroutines"]), append(u.descriptors, m["process_open_fds"])
}

// requireFlat compares the last quarter of the samples with the second. The least
// of each leaves out work in hand, and the most allows for links that were down.
func (u *usage) requireFlat(p process) {
	for _, kind := range []struct {
		name    string
		samples []float64
		pick    func([]float64) float64
		slack   float64
	}{
		{"heap", u.heap, slices.Min[[]float64], 2e6},
		{"goroutines", u.goroutines, slices.Max[[]float64], 8},
		{"descriptors", u.descriptors, slices.Max[[]float64], 4},
	} {
		quarter := len(kind.samples) / 4
		early, late := kind.pick(kind.samples[quarter:2*quarter]), kind.pick(kind.samples[3*quarter:])
		if p.Logf("%s: %.0f, then %.0f", kind.name, early, late); late > early+kind.slack {
			p.Errorf("%s grew", kind.name)
		}
	}
}

const samples = 60

// The default thresholds apply, so the queue holds over a second of traffic.
func TestOverloadOnSockets(t *testing.T) {
	if *overloadFor == 0 {
		t.Skip("it needs -overload 1m; TestOverloadForAMinute is the same in virtual time")
	}
	const capacity = 100_000
	p := startProcess(t, testbed.Plan{Neighbours: neighbours(1, "a", "b", "c")})
	narrow := p.Point("b").Links[0]
	narrow.M2PA().Capacity = capacity
	flood, bystander := p.traffic("a", "b", 2*capacity), p.traffic("a", "c", 10_000)
	var u usage
	for range samples {
		p.Run(*overloadFor / samples)
		u.sample(p)
	}
	began := p.Now()
	_, err := p.Stpctl("tst-slk:lsn=b:slc=0")
	p.check(err)
	t.Logf("%+v; %d TFCs; a link test took %v", flood.Tally, p.Point("a").Heard.Of("TFC"), p.Now()-began)
	if p.Point("a").Heard.Of("TFC") < flood.Sent/10 || flood.Received > flood.Sent*2/3 || flood.Disordered > 0 {
		t.Error("there were too few TFCs, or no overload, or disorder")
	}

	flood.Rate, began = 0, p.Now()
	p.await("the congestion to end", func() bool { return p.metrics().Sum("stpd_link_congested") == 0 })
	t.Logf("congestion ended after %v; the bystander's 99th percentile was %v", p.Now()-began, bystander.Transit.Percentile(99))
	after := p.traffic("a", "b", capacity/2)
	p.Run(time.Second)
	p.check(after.Finish(load.Patience))
	p.check(bystander.Finish(load.Patience))
	p.requireNoFailure("a", "b", "c")
	u.requireFlat(p)
}

// One of b's links, and whole other linksets, keep failing and returning, and b
// keeps changing its mind about remote destinations.
func TestSoak(t *testing.T) {
	if *soakFor == 0 {
		t.Skip("it needs -soak 10m")
	}
	p := startProcess(t, testbed.Plan{Neighbours: neighbours(2, "a", "b", "c", "d", "e", "f", "g", "h"), Remote: 500})
	traffic, random := p.traffic("a", "b", 20_000), rand.New(rand.NewPCG(1, 0))
	steady, flapping, remotes := p.Point("b").Links[0], p.Point("b").Links[1], p.Plan.RemoteCodes()
	var u usage
	for range samples {
		for end := p.Now() + *soakFor/samples; p.Now() < end; p.Run(200 * ms) {
			if flapping.Ready() && random.IntN(5) == 0 {
				flapping.Cut()
			}
			if l := p.Points[3+random.IntN(5)].Links[random.IntN(2)]; l.Ready() {
				l.Cut()
			}
			steady.Send(steady.Encode(pick([]string{"TFP", "TFA"}, byte(random.Uint32())), mtp3wire.Message{Affected: remotes[random.IntN(50)]}))
		}
		u.sample(p)
	}
	p.await("the links to return", p.Ready)
	p.check(traffic.Finish(load.Patience))
	t.Logf("%+v, through %d link failures", traffic.Tally, p.Failures())
	p.requireNoFailure("a", "c")
	u.requireFlat(p)
}
