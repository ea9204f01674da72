package m3ua

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/tests/internal/m3uawire"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// An input is a run of steps. Each is an octet that picks the peer and the action,
// and for a message then its length and its octets.
const (
	sendAction = iota
	otherStreamAction
	waitAction
	cutAction
	trafficAction
	blockAction
	actions
)

var fuzzPeers = []string{"a", "b", "c", "g"}

func seedFrom(script string, peerA byte) (input []byte) {
	for line := range strings.Lines(script) {
		line, _, _ = strings.Cut(line, "#")
		verb, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		name, _, sends := strings.Cut(verb, ">")
		who := byte(max(0, slices.Index(fuzzPeers, name)))
		if name == "a" {
			who = peerA
		}
		switch {
		case verb == "wait":
			input = append(input, waitAction<<2)
		case name == "ss7" && sends:
			input = append(input, trafficAction<<2)
		case sends && !strings.HasPrefix(rest, "HEX") && !strings.HasPrefix(rest, "BURST") && len(rest) < 200:
			frame := m3uawire.Encode(rest)
			input = append(append(input, who, byte(len(frame))), frame...)
		}
	}
	return input
}

// FuzzPeers gives the parser and both roles anything. The point must not panic,
// must send only well-formed messages, and must go on serving a bystander.
func FuzzPeers(f *testing.F) {
	for _, s := range slices.Concat(maintenance, modes, refusals, interworking, registration) {
		f.Add(s.dialect == mtp3wire.ANSI, seedFrom(s.script, 0))
	}
	for _, s := range asASP {
		f.Add(s.dialect == mtp3wire.ANSI, seedFrom(s.script, 3))
	}
	f.Fuzz(func(t *testing.T, ansi bool, input []byte) {
		r := newRig(t, scenario{dialect: map[bool]mtp3wire.Dialect{true: mtp3wire.ANSI}[ansi]})
		for _, command := range []string{
			"ent-asp:asp=a:register=any", "ent-asp:asp=b", "ent-asp:asp=c:register=any", "ent-asp:asp=g:side=asp", "ent-asp:asp=bystander",
			"ent-as:as=hlr:asps=a,b:rctx=7:dpc=10", "ent-as:as=own:asps=b:rctx=8:dpc=1:si=5", "ent-as:as=other:asps=bystander:dpc=30",
			"ent-as:as=carrier:side=asp:asps=g:rctx=7", "ent-rte:dpc=20:lsn=carrier", "ent-rte:dpc=10:lsn=carrier", "ent-rte:dpc=2:lsn=carrier",
		} {
			r.provision(command)
		}
		var last string
		for _, p := range r.peers {
			p.listen = func(frame []byte) {
				text, err := m3uawire.Decode(frame)
				// A BEAT's parameters are echoed as they came.
				if err != nil && frame[2] != 3 {
					t.Fatalf("%x: %v", frame, err)
				} else if p.Name == "bystander" && strings.HasPrefix(text, "DATA") {
					last = text
				}
			}
		}
		r.Wait(stepTime)
		r.peers["bystander"].send("", "ASPUP")
		r.peers["bystander"].send("", "ASPAC")
		for len(input) > 0 {
			input = r.fuzzStep(input)
			r.Wait(time.Millisecond)
		}
		r.Wait(5 * time.Second)
		r.act("ss7>", "MSU 4>30 si=3 sls=1 data=01")
		if r.Wait(stepTime); last != "DATA pd=4,30,3,2,0,1,01" {
			t.Fatalf("the bystander last received %q", last)
		}
		r.point.Close()
	})
}

func (r *rig) fuzzStep(input []byte) []byte {
	p, action, rest := r.peers[fuzzPeers[input[0]&3]], input[0]>>2%actions, input[1:]
	switch action {
	case waitAction:
		r.Wait(700 * time.Millisecond)
	case cutAction:
		p.Cut()
		p.Mend()
	case trafficAction:
		r.sendDown(input[0]>>4, []byte{0})
	case blockAction:
		r.point.MML("chg-%s:blocked=%t", []string{"as:as=hlr", "as:as=carrier", "asp:asp=a", "asp:asp=g"}[input[0]&3], input[0] > 127)
	default:
		if len(rest) == 0 {
			return nil
		}
		end := min(len(rest), 1+int(rest[0]))
		frame, stream := slices.Clone(rest[1:end]), frames.UnknownStream
		if rest = rest[end:]; action == otherStreamAction {
			stream = frames.Stream(input[0] >> 7)
		} else if len(frame) >= 8 {
			binary.BigEndian.PutUint32(frame[4:], uint32(len(frame)))
		}
		p.Send(stream, frame)
	}
	return rest
}
