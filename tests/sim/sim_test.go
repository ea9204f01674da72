// Package sim runs random networks through random faults, in virtual time.
// A seed decides everything, so any failure can be replayed:
//
//	go test ./tests/sim -v -args -first=SEED -seeds=1
package sim

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stpd/stpd/tests/internal/simnet"
)

var (
	firstSeed = flag.Int("first", 1, "the first seed")
	seedCount = flag.Int("seeds", 200, "the number of seeds")
)

const (
	ms     = time.Millisecond
	second = time.Second
)

// regime is a family of faults, and what the standard promises under it.
type regime struct {
	name   string
	inject func(*world)
	// lossless regimes leave the standard no excuse for any loss or misordering.
	lossless bool
	// evenDelays is for changeback between linksets, which keeps order only if
	// the two paths are of like length.
	evenDelays bool
}

var regimes = []regime{
	{name: "overlapping link faults that spare one link of each linkset", inject: (*world).linkFaults, lossless: true},
	{name: "linkset faults and route changes, one at a time", inject: (*world).linksetFaults, lossless: true, evenDelays: true},
	{name: "anything anywhere, overlapping", inject: func(w *world) { w.chaos(w.Links, 400*ms) }},
	{name: "anything on one point's links, in quick succession", inject: (*world).storm},
}

// world is one seed's network.
type world struct {
	*simnet.Network
	*rand.Rand
	regime
	// kinds are those that the links are drawn from.
	kinds    []simnet.Kind
	noisy    bool
	ends     []*simnet.Node
	linksets []*linkset
	// served is set where some end points are application servers.
	served  bool
	servers []*server
	routes  []route
	// parameters are those of each link's ent-slk.
	parameters map[*simnet.Link]string
	company
	relaying
	oracle
	vigil
	history []string
}

func (w *world) note(format string, args ...any) {
	w.history = append(w.history, fmt.Sprintf("%9.3fs  ", w.Clock.Now().Seconds())+fmt.Sprintf(format, args...))
}

// failure carries a broken invariant out of the simulation.
type failure string

func (w *world) fail(format string, args ...any) { panic(failure(fmt.Sprintf(format, args...))) }

func (w *world) require(holds bool, format string, args ...any) {
	if !holds {
		w.fail(format, args...)
	}
}

func (w *world) between(least, most time.Duration) time.Duration {
	return least + time.Duration(w.Int64N(int64(most-least)+1))
}

func pick[T any](w *world, choices []T) T { return choices[w.IntN(len(choices))] }

func simulate(seed int, verbose bool) (w *world, fault string) {
	w = &world{Network: &simnet.Network{}, Rand: rand.New(rand.NewPCG(uint64(seed), 0)), regime: regimes[seed%len(regimes)]}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			fault = string(cause)
		default:
			fault = fmt.Sprintf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	w.served = seed/len(regimes)%3 == 1
	w.mixed = seed/len(regimes)%2 == 1
	w.relayed = seed/len(regimes)%5 < 2
	w.build()
	w.watch(verbose)
	w.awaitRecovery()
	w.startTraffic()
	w.noisy = true
	w.serverFaults()
	w.subsystemFaults()
	w.forgeries()
	w.inject(w)
	w.Wait(5 * second)
	w.noisy = false
	w.stopTraffic()
	w.checkTraffic(w.lossless)
	w.checkCalls(w.lossless)
	w.awaitRecovery()
	w.checkCalm()
	return w, ""
}

func TestSeeds(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // a world is small, and makes much garbage
	var next, messages, lost, forged, mixed, calls, returned atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for n := int(next.Add(1)) - 1; n < *seedCount; n = int(next.Add(1)) - 1 {
				seed := *firstSeed + n
				w, fault := simulate(seed, *seedCount == 1)
				if *seedCount == 1 {
					t.Log("\n" + strings.Join(w.history, "\n"))
				}
				if fault != "" {
					t.Errorf("seed %d (%s) at %v: %s\nreplay: go test ./tests/sim -v -run Seeds -args -first=%d -seeds=1",
						seed, w.name, w.Clock.Now(), fault, seed)
				}
				calls.Add(int64(len(w.calls)))
				returned.Add(int64(w.returned))
				forged.Add(int64(w.forged))
				if slices.ContainsFunc(w.Nodes, (*simnet.Node).IsForeign) {
					mixed.Add(1)
				}
				for _, s := range w.Streams {
					messages.Add(int64(s.Sent))
					lost.Add(int64(s.Missing()))
				}
			}
		})
	}
	workers.Wait()
	t.Logf("%d seeds, %d with foreign points; %d messages, %d lost where the standard allows it; %d forgeries; %d SCCP messages, %d returned",
		*seedCount, mixed.Load(), messages.Load(), lost.Load(), forged.Load(), calls.Load(), returned.Load())
}

func TestOneSeedGivesOneHistory(t *testing.T) {
	for seed := range 2 * len(regimes) {
		once, _ := simulate(seed, true)
		again, _ := simulate(seed, true)
		if len(once.history) == 0 || strings.Join(once.history, "\n") != strings.Join(again.history, "\n") {
			t.Errorf("seed %d gave two histories", seed)
		}
	}
}
