package stress

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

var (
	dialects = []mtp3wire.Dialect{mtp3wire.ITU, mtp3wire.ANSI, mtp3wire.China}
	kinds    = strings.Fields(`COO COA XCO XCA CBD CBA ECO ECA RCT TFC TFP TFR TFA TCP TCR TCA RST RSR RCP RCR
		LIN LUN LIA LUA LID LFU LLT LRT TRA TRW UPU SLTM SLTA`)
)

func pick[T any](choices []T, by byte) T { return choices[int(by)%len(choices)] }

// matedPair has s and its mate m, between a and b.
func matedPair(t *testing.T, variant byte) network {
	n := network{t, &simnet.Network{Dialect: pick(dialects, variant)}}
	n.plan("sm", "ab", "sa sa sb sb sm ma mb")
	for _, stp := range []string{"s", "m"} {
		n.Node(stp).MML("chg-ls:lsn=sm:lst=c")
		n.route(stp, "sm", 20, n.codes("ab")...)
		n.route("a", stp+"a", 10, n.codes("b")...)
		n.route("b", stp+"b", 10, n.codes("a")...)
	}
	n.start()
	return n
}

// FuzzMessages gives an STP a series of MTP3 messages, each after its length.
// Whatever they make it believe, the procedures must put right.
func FuzzMessages(f *testing.F) {
	for variant, dialect := range dialects {
		n := network{Network: &simnet.Network{Dialect: dialect}}
		n.plan("sm", "ab", "")
		for some := range slices.Chunk(kinds, 11) {
			var series []byte
			for _, kind := range some {
				msg := n.management(kind, "m", mtp3wire.Message{Affected: 3})
				series = append(append(series, byte(len(msg))), msg...)
			}
			f.Add(byte(variant), byte(4), series)
		}
	}
	f.Fuzz(func(t *testing.T, variant, link byte, series []byte) {
		n := matedPair(t, variant)
		// The neighbour is made of our code too, which trusts what is in its own queues.
		// So it sends a stand-in, which is replaced as it arrives.
		var msg []byte
		standIn := n.management("RCT", "m", mtp3wire.Message{})
		n.Arriving = func(_ *simnet.End, arrived []byte) []byte {
			if bytes.Equal(arrived, standIn) {
				return slices.Clone(msg)
			}
			return arrived
		}
		for series = series[:min(len(series), 1000)]; len(series) > 0; n.Wait(50 * ms) {
			end := min(1+int(series[0]), len(series))
			// A forged test message would be one that nobody sent.
			if msg, series = series[1:end], series[end:]; len(msg) > 0 && msg[0]&15 != 8 {
				pick(n.Links[:5], link).Ends[1].Inject(standIn)
			}
		}
		n.Arriving = nil
		n.requireRecovery()
	})
}

// FuzzEvents reads its input as steps of three octets: what happens, and to what.
// Unless a neighbour lies, nothing may be duplicated or lost uncounted.
func FuzzEvents(f *testing.F) {
	for variant := range dialects {
		f.Add(byte(variant), []byte{1, 0, 40, 2, 2, 0, 0, 1, 0, 5, 1, 0, 0, 200, 0, 3, 2, 0, 7, 3, 1, 1, 1, 90, 0, 90, 0, 9, 0, 0, 1, 0, 9})
		f.Add(byte(variant), []byte{8, 2, 0, 8, 3, 0, 1, 0, 20, 10, 0, 0, 4, 4, 1, 0, 255, 0, 11, 4, 10, 12, 0, 2, 6, 1, 0, 10, 0, 0})
	}
	f.Fuzz(playEvents)
}

var seeds = flag.Uint64("seeds", 30, "how many series TestRandomEvents plays")

// Coverage makes the fuzzer slow, so plain random series are worth playing too.
// Half of them have no lies.
func TestRandomEvents(t *testing.T) {
	for seed := range *seeds {
		random, steps := rand.New(rand.NewPCG(seed, 0)), []byte{}
		for range 60 {
			steps = append(steps, byte(max(random.IntN(14+2*int(seed%2))-3, 0)), byte(random.Uint32()), byte(random.Uint32()))
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) { playEvents(t, byte(seed), steps) })
	}
}

func playEvents(t *testing.T, variant byte, steps []byte) {
	n := matedPair(t, variant)
	streams := []*simnet.Stream{n.Stream(n.Node("a"), n.Node("b")), n.Stream(n.Node("b"), n.Node("a"))}
	lied := false
	for steps = steps[:min(len(steps), 300)]; len(steps) >= 3; steps = steps[3:] {
		lied = n.step(steps[0], steps[1], steps[2]) || lied
	}
	n.requireRecovery()
	for _, s := range streams {
		n.require(s.Corrupted == 0 && (lied || s.Duplicated+len(s.Unexplained()) == 0), "%v; %v are unexplained", s.Counts, s.Unexplained())
	}
}

func (n network) step(action, x, y byte) (lie bool) {
	link := pick(n.Links, x)
	end := link.Ends[y%2]
	switch action % 13 {
	case 0:
		n.Wait(time.Duration(x) * time.Duration(1+y%32) * ms)
	case 1:
		pick(n.Streams, x).Burst(int(y))
	case 2:
		link.Cut()
	case 3:
		link.Mend()
	case 4:
		end.Provoke(pick([]string{"association_lost", "T7", "SIOS", "SIO"}, y/2))
	case 5:
		end.Level3().Inhibit(func(error) {})
	case 6:
		end.Level3().Uninhibit(func(error) {})
	case 7:
		end.Level3().SetBlocked(y&2 == 0)
	case 8:
		end.Command(pick([]string{"dact-slk", "act-slk"}, y/2), "")
	case 9:
		node := pick(n.Nodes[:2], x)
		node.Crash()
		node.Start()
	case 10:
		to := pick([]string{"a", "b"}, x)
		n.Node("s").MML("chg-rte:dpc=%d:lsn=s%s:rc=%d", n.Node(to).Code, to, pick([]int{30, 20, 0}, y))
	default:
		from := pick(n.Links[:5], x).Ends[1]
		from.Inject(n.management(pick(kinds, y), from.Node.Name,
			mtp3wire.Message{Affected: uint32(x / 5 % 6), SLC: uint32(x / 32 % 2), FSN: uint32(action), Status: uint32(x / 64)}))
		return true
	}
	return false
}

// requireRecovery ends every fault. The longest wait is for an inhibit test.
func (n network) requireRecovery() {
	n.Node("s").MML("chg-rte:dpc=%d:lsn=sa:rc=0\nchg-rte:dpc=%d:lsn=sb:rc=0", n.Node("a").Code, n.Node("b").Code)
	for healthy, deadline := 0, n.Clock.Now()+15*time.Minute; healthy < 3; healthy++ {
		for _, l := range n.Links {
			l.Mend()
			for _, end := range l.Ends {
				if !heal(end, end.Level3()) || !end.Node.Resumed[end.Far().Node.Code] {
					n.require(n.Clock.Now() < deadline, "link %s at %s: %+v", l.Name, end.Node.Name, end.Level3().Status())
					healthy = 0
				}
			}
		}
		n.Wait(35 * second)
	}
	for _, s := range []*simnet.Stream{n.Stream(n.Node("a"), n.Node("b")), n.Stream(n.Node("b"), n.Node("a"))} {
		before := s.Counts
		s.Burst(s.SLSCount)
		n.Wait(second)
		n.require(s.Received-before.Received == s.SLSCount && s.Misordered == before.Misordered, "after %v, %v", before, s.Counts)
	}
	for _, node := range n.Nodes {
		n.require(node.Point.HeldOctets() == 0, "%s still holds traffic", node.Name)
	}
}

func heal(end *simnet.End, l *linkset.Link) (healthy bool) {
	if !l.Active() {
		end.Command("act-slk", "")
	}
	if l.SetBlocked(false); l.Status().LocalInhibit {
		l.Uninhibit(func(error) {})
	}
	return l.Available()
}
