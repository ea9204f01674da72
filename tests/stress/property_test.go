package stress

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// Random messages of every kind go from the testers' codec through ours and back.
func TestCodecAgreesWithTheTesters(t *testing.T) {
	for i, v := range []*variant.Variant{variant.ITU, variant.ANSI, variant.China} {
		dialect, random := dialects[i], rand.New(rand.NewPCG(uint64(i), 0))
		code := func() uint32 { return random.Uint32N(1 << dialect.PointCodeBits) }
		for range 5000 {
			m, _ := mtp3wire.New(kinds[random.IntN(len(kinds))])
			if !dialect.IsAssigned(m.SI, m.Heading) {
				continue
			}
			m.NI, m.Priority, m.DPC, m.OPC, m.Affected = random.Uint32N(4), random.Uint32N(4), code(), code(), code()
			m.SLC, m.FSN, m.Code, m.User, m.Cause = random.Uint32N(16), random.Uint32(), random.Uint32(), random.Uint32(), random.Uint32()
			switch {
			case m.SI == 1:
				m.Data = bytes.Repeat([]byte{byte(m.Code)}, random.IntN(16))
			case m.Kind == "TFC":
				m.Status = random.Uint32N(4)
			case slices.Contains([]string{"TCP", "TCR", "TCA", "RCP", "RCR"}, m.Kind):
				m.Affected &^= 0xff
			}
			if m.AboutLink() {
				m.SLS = m.SLC
			}
			wire := dialect.Encode(m)
			want := dialect.Decode(wire)
			got, err := snm.Decode(v, wire)
			ours := fmt.Sprintf("%v %d %d %d %d %d %d %d %d %d %d %d %x", got.Kind, got.NI, got.Priority, got.DPC, got.OPC,
				got.SLC, got.FSN, got.Code, got.Affected.First(), got.Level, got.User, got.Cause, got.Pattern)
			theirs := fmt.Sprintf("%v %d %d %d %d %d %d %d %d %d %d %d %x", want.Kind, want.NI, want.Priority, want.DPC, want.OPC,
				want.SLC, want.FSN, want.Code, want.Affected, want.Status, want.User, want.Cause, want.Data)
			if err != nil || ours != theirs || !bytes.Equal(got.Encode(v), wire) {
				t.Fatalf("%s: % x is read as %s, %v, and written as % x; want %s", v.Name, wire, ours, err, got.Encode(v), theirs)
			}
		}
	}
}

// Links of a combined linkset fail and return at random. The SLS values must stay
// evenly shared among the linksets, and then among each one's links.
func TestSLSBalance(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := network{t, &simnet.Network{Dialect: pick(dialects, byte(seed))}}
		stps, links := "pqr"[:1+random.IntN(3)], ""
		for stp := range strings.SplitSeq(stps, "") {
			links += strings.Repeat("s"+stp+" ", 1+random.IntN(5)) + stp + "b "
		}
		n.plan(stps, "sb", links)
		for stp := range strings.SplitSeq(stps, "") {
			n.route("s", "s"+stp, 10, n.codes("b")...)
		}
		n.start()
		own := n.Node("s").Ends
		for range 10 {
			if l := own[random.IntN(len(own))]; l.Level3().Available() && l != own[0] {
				l.Cut()
			} else {
				l.Mend()
			}
			n.Wait(20 * second)
			n.requireEvenShares(seed, own)
		}
	}
}

func (n network) requireEvenShares(seed uint64, ends []*simnet.End) {
	perLink, perSet := map[*simnet.End]int{}, map[string]int{}
	n.Sent = func(at *simnet.End, _ []byte) { perLink[at]++ }
	s := n.Stream(n.Node("s"), n.Node("b"))
	s.Burst(s.SLSCount)
	n.Sent = nil
	shares := map[string][]int{}
	for _, end := range ends {
		if end.Level3().Available() {
			perSet[end.Linkset] += perLink[end]
			shares[end.Linkset] = append(shares[end.Linkset], perLink[end])
		}
	}
	shares["the linksets"] = slices.Collect(maps.Values(perSet))
	for of, counts := range shares {
		n.require(s.Refused == 0 && slices.Max(counts)-slices.Min(counts) <= 1, "seed %d: the shares of %s are %v", seed, of, counts)
	}
}
