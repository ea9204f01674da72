package m3ua

// Servers under load.

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/tests/internal/m3uawire"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// sequence is numbered messages, over all SLS values in turn.
type sequence struct {
	sent    uint32
	arrived []uint32
}

func (s *sequence) next() (sls uint8, data []byte) {
	s.sent++
	return uint8(s.sent % 16), binary.BigEndian.AppendUint32(nil, s.sent)
}

func (s *sequence) note(data []byte) { s.arrived = append(s.arrived, binary.BigEndian.Uint32(data)) }

func (s *sequence) requirePerfect(t *testing.T, way string) {
	t.Helper()
	if len(s.arrived) != int(s.sent) || s.sent == 0 {
		t.Errorf("%s: %d of %d arrived", way, len(s.arrived), s.sent)
	}
	for i, number := range s.arrived {
		if number != uint32(i+1) {
			t.Fatalf("%s: message %d arrived in place %d", way, number, i+1)
		}
	}
}

func (r *rig) sendDown(sls uint8, data []byte) {
	r.links["ss7"].Ends[1].Inject(r.Dialect.Encode(mtp3wire.Message{Kind: mtp3wire.Traffic, SI: 3, NI: simnet.NI, OPC: 4, DPC: 10, SLS: uint32(sls), Data: data}))
}

// One application moves its traffic back and forth between two ASPs, whose paths
// differ greatly in length. It sends through whichever last became active, and
// takes what either receives as it comes.
func TestTakeoverLosesAndMisordersNothing(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newRig(t, scenario{})
		r.run(server + aActive + bStandsBy)
		var down, up sequence
		r.Arriving = func(at *simnet.End, msg []byte) []byte {
			if m := r.Dialect.Decode(msg); m.Kind == mtp3wire.Traffic && at.Node != r.point {
				up.note(m.Data)
				return nil
			}
			return msg
		}
		current, takeovers := r.peers["a"], 0
		for _, name := range []string{"a", "b"} {
			p := r.peers[name]
			p.Delay = time.Duration(1+random.IntN(150)) * time.Millisecond
			p.listen = func(frame []byte) {
				text, _ := m3uawire.Decode(frame)
				if d, isData := m3uawire.ReadData(frame); isData {
					down.note(d.User)
				} else if rest, isBeat := strings.CutPrefix(text, "BEAT "); isBeat {
					p.send("", "BEAT_ACK "+rest)
				} else if strings.HasPrefix(text, "ASPAC_ACK") {
					current, takeovers = p, takeovers+1
				} else if strings.HasPrefix(text, "NTFY status=2.2") && current == p {
					current = nil
				}
			}
		}
		const rounds = 6
		for step := range 1000 * rounds {
			if step%1000 == 300 {
				r.peers[[]string{"b", "a"}[step/1000%2]].send("", "ASPAC")
			}
			if r.sendDown(down.next()); current != nil {
				sls, data := up.next()
				current.Send(frames.Stream(1+sls), m3uawire.AppendData(nil, 7, m3uawire.Data{OPC: 10, DPC: 4, SI: 3, NI: simnet.NI, SLS: sls, User: data}))
			}
			r.Wait(time.Millisecond)
		}
		r.Wait(time.Second)
		down.requirePerfect(t, fmt.Sprint("seed ", seed, ", to the server"))
		up.requirePerfect(t, fmt.Sprint("seed ", seed, ", from the server"))
		if takeovers != rounds {
			t.Fatalf("seed %d had %d takeovers", seed, takeovers)
		}
	}
}

// shares sends a message with each SLS, and returns the values that each peer got.
func (r *rig) shares() map[string][]uint8 {
	got := map[string][]uint8{}
	for name, p := range r.peers {
		p.listen = func(frame []byte) {
			if d, isData := m3uawire.ReadData(frame); isData {
				got[name] = append(got[name], d.SLS)
			}
		}
	}
	r.Wait(stepTime)
	for sls := range uint8(16) {
		r.sendDown(sls, []byte{0})
	}
	r.Wait(stepTime)
	return got
}

func TestLoadshareIsEvenAndMovesLittle(t *testing.T) {
	r := newRig(t, scenario{})
	r.run("mml ent-asp:asp=c" + server + "mml chg-as:as=hlr:asps=a,b,c:mode=loadshare" + aActive + bJoins)
	two := r.shares()
	for name, share := range two {
		for bit := range 4 {
			if set := len(slices.DeleteFunc(slices.Clone(share), func(sls uint8) bool { return sls>>bit&1 == 0 })); len(share) != 8 || set != 4 {
				t.Errorf("%s has %v, which is not half of the values with and without bit %d", name, share, bit)
			}
		}
	}
	within := func(part, whole []uint8) bool {
		return !slices.ContainsFunc(part, func(sls uint8) bool { return !slices.Contains(whole, sls) })
	}
	r.run("c> ASPUP\nc> ASPAC")
	three := r.shares()
	if len(three["c"]) != 5 || len(three["a"])*len(three["b"]) != 30 || !within(three["a"], two["a"]) || !within(three["b"], two["b"]) {
		t.Errorf("%v became %v", two, three)
	}
	r.run("cut a")
	if left := r.shares(); len(left["b"]) != 8 || len(left["c"]) != 8 || !within(three["b"], left["b"]) || !within(three["c"], left["c"]) {
		t.Errorf("%v became %v", three, left)
	}
}

func TestStalledASPHoldsUpOnlyItsShare(t *testing.T) {
	r := newRig(t, scenario{})
	r.run(server + "mml chg-as:as=hlr:mode=loadshare:onset=2:abate=1:discard=2" + aActive + bJoins + "stall a")
	for range 5 {
		if got := r.shares(); len(got["b"]) != 8 {
			t.Fatalf("the ASPs got %v", got)
		}
	}
	if dropped := r.discards("congestion"); dropped != 3*8 {
		t.Errorf("%d were discarded", dropped)
	}
}

func TestSlowASPDrawsTFCAndAShortQueue(t *testing.T) {
	const rate = 1000
	r := newRig(t, scenario{})
	r.run(server + aActive)
	var sentAt []time.Duration
	var longest, toldAfter time.Duration
	received, last := 0, -1
	r.peers["a"].PerMessage = time.Second / rate
	r.peers["a"].listen = func(frame []byte) {
		if d, isData := m3uawire.ReadData(frame); isData {
			number := int(binary.BigEndian.Uint32(d.User))
			if number <= last {
				t.Fatalf("message %d came after %d", number, last)
			}
			received, last, longest = received+1, number, max(longest, r.Clock.Now()-sentAt[number])
		}
	}
	for number := range uint32(2 * rate * 20) {
		sentAt = append(sentAt, r.Clock.Now())
		r.sendDown(0, binary.BigEndian.AppendUint32(nil, number))
		if r.Wait(time.Second / 2 / rate); toldAfter == 0 && len(r.inbox["ss7"]) > 0 {
			toldAfter = r.Clock.Now() - sentAt[0]
		}
	}
	r.Wait(10 * time.Second)
	if toldAfter == 0 || toldAfter > 3*time.Second || !strings.HasPrefix(r.inbox["ss7"][0], "TFC 1>4 pc=10") {
		t.Errorf("the first answer, %q, came after %v", r.inbox["ss7"][:min(1, len(r.inbox["ss7"]))], toldAfter)
	}
	if dropped := int(r.discards("congestion")); longest > 5*time.Second || received < 20*rate || received+dropped != len(sentAt) {
		t.Errorf("of %d, %d arrived and %d were discarded; one waited for %v", len(sentAt), received, dropped, longest)
	}
}

func TestPeerThatAsksAndNeverReadsIsDropped(t *testing.T) {
	r := newRig(t, scenario{})
	r.run(server + aActive + "stall a")
	big := m3uawire.Encode("BEAT beat=" + strings.Repeat("00", 60000))
	for range 17 << 20 / len(big) {
		r.peers["a"].Send(0, big)
	}
	r.Wait(stepTime)
	r.run("a< CLOSED\nstate hlr pending")
}

func TestTransitAllocatesNothing(t *testing.T) {
	r := newRig(t, scenario{})
	r.run(server + `
		mml chg-as:as=hlr:asps=a
		mml ent-as:as=msc:asps=b:dpc=11:mode=loadshare` + aActive + "a< DUNA rc=7 pc=11")
	r.peers["a"].listen, r.peers["b"].listen = func([]byte) {}, func([]byte) {}
	r.run("b> ASPUP\nb> ASPAC\nss7< TFA 1>2 pc=11\nstall b")
	frame := m3uawire.Encode("DATA rc=7 pd=10,11,3,2,0,1,aabbcc")
	var batch frames.Batch
	allocations := testing.AllocsPerRun(100, func() {
		batch.Reset()
		r.point.ASPs["a"].Receive(1, frame)
		r.point.ASPs["b"].Drain(&batch)
	})
	if allocations != 0 || batch.Len() != 1 {
		t.Errorf("%d messages crossed, with %v allocations each", batch.Len(), allocations)
	}
}
