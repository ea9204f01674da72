package neighbours

import (
	"encoding/binary"
	"maps"
	"math/bits"
	"slices"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

var (
	// quad joins the pairs A, B and C, D by linksets 1 to 4. E and F are at its ends.
	quad = acceptance.Topology{
		Points: "ABCDEF", STPs: "BCD", Linksets: []string{"AC1", "AD1", "BC1", "BD1", "AE1", "BE1", "CF1", "DF1"},
		Routes: map[string]string{"EF": "5-6", "AF": "1-2", "BF": "3-4"},
	}
	// fork has two routes of three links from A to D.
	fork = acceptance.Topology{
		Points: "ABCD", STPs: "BC", Linksets: []string{"AB3", "AC3", "BD1", "CD1"}, Routes: map[string]string{"AD": "1-2"},
	}
)

// linksTaken sends a message of each SLS to D, and returns the link that each took.
func linksTaken(b *bench) map[uint32]string {
	b.Mark()
	s := b.Stream(b.Node("A"), b.Node("D"))
	s.Burst(s.SLSCount)
	b.Wait(second)
	taken := map[uint32]string{}
	for _, e := range b.All("A traffic to=D") {
		_, number := b.Identify(e.Message)
		taken[number%uint32(s.SLSCount)] = e.End.Name
	}
	return taken
}

var sharing = []testCase{
	newCase("4.1", "a_quad_uses_all_its_B_linksets_alike", stp, forEach("stpd 1996", func(b *bench, brand string) {
		b.Build(quad, madeBy(brand, "E"))
		s := b.Stream(b.Node("E"), b.Node("F"))
		s.Burst(256)
		b.Wait(2 * second)
		for _, path := range []string{"A traffic on=1-1", "A traffic on=2-1", "B traffic on=3-1", "B traffic on=4-1"} {
			b.Count(64, path)
		}
		b.StopTraffic(noLoss)
	})),
	newCase("4.2", "even_and_odd_SLS_values_each_use_every_link", all, once(func(b *bench) {
		b.Build(fork, options{})
		taken := linksTaken(b)
		for parity := range uint32(2) {
			perLink, first := map[string]int{}, 0
			for sls, link := range taken {
				if sls%2 == parity {
					if perLink[link]++; link[0] == '1' {
						first++
					}
				}
			}
			counts := slices.Collect(maps.Values(perLink))
			b.Require(first == len(taken)/4 && len(counts) == 6 && slices.Max(counts)-slices.Min(counts) <= 1, "parity %d is shared as %v", parity, perLink)
		}
	})),
}

// sendCircuits has A send ISUP messages to D, with the SLS that ITU's ISUP takes from the CIC.
func sendCircuits(b *bench, from, step int, number uint32) {
	const blocking = 0x13 // which has no parameters
	for cic := from; cic < 64; cic += step {
		b.End("1-1", "A").Deliver(b.Dialect.Encode(mtp3wire.Message{Kind: mtp3wire.Traffic, SI: uint32(msu.ISUP), NI: simnet.NI, OPC: b.Code("B"), DPC: b.Code("D"),
			SLS: uint32(cic % 16), Data: binary.BigEndian.AppendUint32([]byte{byte(cic), 0, blocking}, number)}))
	}
}

var sharingOptions = []testCase{
	newCase("4.3", "slsmask_names_the_bits_that_choose_the_linkset", all, forEach("1 2 4 8", func(b *bench, mask string) {
		b.Build(fork, options{})
		b.StartTraffic("A>D")
		b.Node("A").MML("chg-net:slsmask=%s", mask)
		b.Wait(3 * second)
		b.StopTraffic(noLoss)
		taken := linksTaken(b)
		b.Require(len(taken) == 16, "only %d SLS values were seen", len(taken))
		for sls, link := range taken {
			b.Require(link[0] == '1' == (sls&uint32(mask[0]-'0') == 0), "SLS %d took link %s", sls, link)
		}
	})),
	newCase("4.4", "weights_divide_the_traffic", all, once(func(b *bench) {
		b.Build(fork, options{})
		b.StartTraffic("A>D")
		b.Node("A").MML("chg-rte:dpc=%d:lsn=1:wt=3", b.Code("D"))
		b.Wait(3 * second)
		b.StopTraffic(noLoss)
		linksTaken(b)
		b.Count(12, "A traffic on=1-X")
		b.Count(4, "A traffic on=2-X")
	})),
	newCase("4.5", "cicbit_spreads_even_circuits_over_sixteen_links", stp, once(func(b *bench) {
		b.Build(acceptance.Topology{Points: "ABCDE", STPs: "CE", Linksets: []string{"AB1", "AC8", "AE8", "CD1", "ED1"}, Routes: map[string]string{"AD": "2-3"}}, options{})
		linksUsed := func() int {
			b.Mark()
			sendCircuits(b, 0, 2, 0)
			used := map[string]bool{}
			for _, e := range b.Count(32, "A traffic to=D") {
				used[e.End.Name] = true
				b.Require(e.SLS == uint32(e.Data[0]%16), "the SLS was changed")
			}
			return len(used)
		}
		b.Require(linksUsed() == 8, "eight SLS values took %d links", linksUsed())

		// Each circuit keeps its order through the change, though the links differ in length.
		for i, l := range b.Links[1:17] {
			l.Delay = [...]time.Duration{ms, 60 * ms}[i%2]
		}
		latest, arrived := map[byte]uint32{}, 0
		b.Arriving = func(at *simnet.End, msg []byte) []byte {
			if m := b.Dialect.Decode(msg); at.Node.Name == "D" && m.SI == uint32(msu.ISUP) {
				number := binary.BigEndian.Uint32(m.Data[3:])
				b.Require(number == 0 || number == latest[m.Data[0]]+1, "circuit %d: message %d follows %d", m.Data[0], number, latest[m.Data[0]])
				latest[m.Data[0]], arrived = number, arrived+min(int(number), 1)
				return nil
			}
			return msg
		}
		b.Wait(second)
		for number := range uint32(300) {
			if sendCircuits(b, 0, 1, number+1); number == 20 {
				b.Node("A").MML("chg-net:cicbit=5")
			}
			b.Wait(20 * ms)
		}
		b.Wait(3 * second)
		b.Require(arrived == 300*64, "%d messages arrived", arrived)
		b.Require(linksUsed() == 16, "with the CIC bit they took %d", linksUsed())
	})),
}

// An STP that gets half the SLS values from another must divide them again.
func TestMostPairsOfCodesShareAgain(t *testing.T) {
	const codes = 70
	var halves [codes]uint16
	for i := range halves {
		n := &simnet.Network{Dialect: mtp3wire.ITU}
		node := n.AddNode("A", msu.PointCode(100+i), true, "")
		for j, name := range []string{"b", "c"} {
			far := n.AddNode(name, msu.PointCode(1+j), true, "")
			n.Join(name, node, far)
			for _, end := range n.AddLink(name, name, 0, node, far, simnet.M2PA).Ends {
				end.Command("act-slk", "")
			}
			node.MML("ent-rte:dpc=9:lsn=%s", name)
		}
		for _, each := range n.Nodes {
			each.Start()
		}
		n.Wait(10 * second)
		for sls := range msu.SLS(16) {
			if node.Point.Forecast(variant.Header{DPC: 9, SLS: sls, SI: msu.ISUP}, nil).Link.Set().Name() == "b" {
				halves[i] |= 1 << sls
			}
		}
	}
	even := 0
	for _, first := range halves {
		for _, next := range halves {
			if bits.OnesCount16(first&next) == 4 && bits.OnesCount16(^first&next) == 4 {
				even++
			}
		}
	}
	if even < codes*codes*4/5 {
		t.Errorf("only %d pairs of %d share evenly", even, codes*codes)
	}
}
