package routing

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Which SLS values belong together: Q.704 §2.3.2, Q.705 §A.5.
//
// Traffic seldom has every SLS. An exchange may use only its even circuits, and an
// earlier hop passes on only the values that it chose for us. If every point divided
// them by the same bit, the second would find nothing to divide.
//
// So the values are put in an order, and linksets and then links take runs of it. A
// value's place is a number whose digits are parities of its bits, under masks that
// depend on the point's code:
//
//   - the last digit is the lowest bit, so every run has as many even values as odd;
//   - the first, where it chooses a linkset, has a mask with an odd number of bits;
//   - the others have masks with an even number, which no earlier hop has used to choose.
//
// With an SLS of four bits, two points divide alike only if their codes differ by a multiple
// of seven. A wider SLS has only four of the seven choices.

// upperMasks are the seven choices of SLS bits 1 to 3. Any three in a row, going
// round, are independent.
var upperMasks = [...]msu.SLS{0b0010, 0b0100, 0b1000, 0b0110, 0b1100, 0b1110, 0b1010}

// sharing divides the SLS values among linksets and links.
type sharing struct {
	self *own.Context
	// slsMask and cicBit are the options that are in force.
	slsMask msu.SLS
	cicBit  int
	// orders keeps the results of order, which are made when first needed.
	orders map[orderKey][]int
	// pairing runs while cicBit is about to change. The two flows between which that
	// moves messages are then kept on one link.
	pairing *timer.Timer
}

type orderKey struct {
	values   int
	combined bool
}

// order returns the SLS values below a limit, in the order in which they are shared out: for one
// linkset, or for a combined linkset.
func (sh *sharing) order(values int, combined bool) []int {
	key := orderKey{values, combined}
	if sh.orders[key] == nil {
		order, masks := make([]int, values), sh.digitMasks(values, combined)
		for sls := range values {
			place := 0
			for _, mask := range masks {
				place = place<<1 | parity(msu.SLS(sls)&mask)
			}
			order[place] = sls
		}
		sh.orders[key] = order
	}
	return sh.orders[key]
}

func parity(sls msu.SLS) int { return bits.OnesCount8(uint8(sls)) & 1 }

// digitMasks returns the mask of each digit of a value's place, the most significant first.
func (sh *sharing) digitMasks(values int, combined bool) []msu.SLS {
	first := int(sh.self.Code) % len(upperMasks)
	// A wide SLS rotates, which brings each single bit to where other points choose by it.
	for values > 16 && bits.OnesCount8(uint8(upperMasks[first])) == 1 {
		first += 3
	}
	var candidates []msu.SLS
	if upper := upperMasks[first]; combined {
		candidates = append(candidates, cmp.Or(sh.slsMask&msu.SLS(values-1), upper|msu.SLS(1-parity(upper))))
	}
	for i := range 3 {
		upper := upperMasks[(first+i)%len(upperMasks)]
		candidates = append(candidates, upper|msu.SLS(parity(upper)))
	}
	for bit := 16; bit < values; bit <<= 1 {
		candidates = append(candidates, msu.SLS(bit))
	}
	if candidates[0] == 1 {
		return candidates
	}
	// A mask that follows from the earlier ones and the lowest bit would divide nothing.
	var masks []msu.SLS
	implied := []msu.SLS{0, 1}
	for _, mask := range candidates {
		if !slices.Contains(implied, mask) {
			masks = append(masks, mask)
			for _, earlier := range implied {
				implied = append(implied, earlier^mask)
			}
		}
	}
	return append(masks, 1)
}

// flowOf returns the flow that a message belongs to. With a CIC bit, ISUP's circuits
// of one SLS make two, and each circuit keeps to one.
func (sh *sharing) flowOf(g *group, h *variant.Header, msg []byte) *flow {
	if at := sh.self.Variant.HeaderLen(); sh.cicBit != 0 && h.SI == msu.ISUP && len(msg) >= at+2 {
		cic := binary.LittleEndian.Uint16(msg[at:])
		return &g.flows[h.SLS^msu.SLS(cic>>(sh.cicBit-1)&1)]
	}
	return &g.flows[h.SLS]
}

// pairingPoll is how often a change of CIC bit looks whether the flows have settled.
const pairingPoll = 100 * time.Millisecond

// SharingChanged applies the point's options for load sharing, moving traffic as in controlled rerouting.
func (t *Table) SharingChanged() {
	if t.sharing.slsMask == t.self.SLSMask && t.sharing.cicBit == t.self.CICBit {
		return
	}
	t.sharing.slsMask = t.self.SLSMask
	clear(t.sharing.orders)
	if len(t.Destinations.byCode) == 0 {
		t.sharing.cicBit = t.self.CICBit
	} else if t.sharing.cicBit != t.self.CICBit {
		t.sharing.pairing.Start(pairingPoll)
	}
	t.reassign(t.Destinations.allGroups(), rerouted)
}

// endPairing puts a new CIC bit into force, once no flow is being diverted.
func (t *Table) endPairing() {
	groups := t.Destinations.allGroups()
	for _, g := range groups {
		if slices.ContainsFunc(g.traffic(), func(f flow) bool { return f.hold != nil && f.target != nil }) {
			t.sharing.pairing.Start(pairingPoll)
			return
		}
	}
	t.sharing.cicBit = t.self.CICBit
	t.reassign(groups, rerouted)
}
