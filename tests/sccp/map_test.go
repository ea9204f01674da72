package sccp

// What the firewall reads in MAP, beside what tshark does.

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/testkit/testneed"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/sccpwire"
	"github.com/stpd/stpd/tests/internal/tcapwire"
)

const imsi, msisdn = "234150123456789", "447700900123"

// operation is an invoke, as TS 29.002 §17.7 has its argument. In that, I is the IMSI, M the MSISDN, and N a
// node's number, which is neither.
type operation struct {
	code, context, version int
	argument               string
}

var operations = []operation{
	{2, 1, 3, "30{04'I 81:N 04:N}"}, {3, 2, 3, "a3{04'I 0a:00}"}, {3, 2, 3, "a3{30{04'I 04:01020304}}"}, {3, 2, 2, "04'I"}, {3, 2, 2, "30{04'I 04:01020304}"},
	{4, 3, 3, "30{80'I 81:N 82'M}"}, {5, 22, 3, "30{04'I 04'M}"}, {6, 6, 4, "30{83'I 89'M}"}, {7, 16, 3, "30{80'I 81'M}"}, {7, 16, 3, "30{82:0a}"}, {8, 16, 3, "30{80'I}"},
	{15, 39, 3, "30{04'I 0a:00}"}, {21, 41, 3, "30{04:010203 82'M 04:040481214300002110101000000000}"}, {22, 5, 3, "30{80'M 83:00 86:N}"}, {22, 5, 2, "30{80'M}"}, {23, 32, 3, "30{04'I 04:N 04:047f000001}"},
	{24, 33, 4, "30{80'I 82:N}"}, {25, 34, 3, "30{80'I 81:N}"}, {26, 35, 3, "30{80'I 81:047f000001}"}, {36, 47, 3, "30{04'I}"}, {37, 10, 2, "30{04:N}"},
	{40, 31, 3, "30{04'I}"}, {42, 31, 3, "30{04'I}"},
	{44, 25, 3, "30{80'I 84:N 04:040481214300002110101000000000}"}, {45, 20, 3, "30{80'M 81:ff 82:N}"}, {45, 20, 3, "30{80'M 81:ff 82:N 8c'I}"},
	{46, 21, 3, "30{84:N 82'M 04:010004812143000000 04'I}"}, {46, 25, 2, "30{80'I 84:N 04:040481214300002110101000000000}"},
	{47, 20, 3, "30{04'M 04:N 0a:00 89'I}"}, {50, 17, 3, "30{80'I 81:01 82:01}"}, {51, 17, 3, "30{80'I 81:01}"}, {53, 46, 3, "30{04'I 82'M 80:N}"},
	{56, 14, 3, "30{80'I 02:05}"}, {56, 14, 2, "04'I"}, {57, 1, 3, "30{04'I}"}, {58, 26, 2, "04'M"}, {59, 19, 2, "30{04:0f 04:aa180c3602 80'M}"},
	{60, 19, 2, "30{04:0f 04:aa180c3602 80'M}"}, {61, 19, 2, "30{04:0f 04:aa180c3602 80'M}"},
	{62, 43, 3, "30{a0{80'I} a1{} 82:N}"}, {64, 23, 2, "30{04'M 04:N 04'I}"}, {65, 43, 3, "30{a0{81'M} 81:N}"}, {66, 24, 3, "30{80'I 0a:00}"}, {67, 27, 3, "a3{04'I 80:N}"},
	{68, 11, 3, "a3{84'I}"}, {70, 28, 3, "30{80'I a2{80:}}"}, {71, 29, 3, "30{a0{80'I} a1{80:} 83:N}"}, {71, 29, 3, "30{a0{81'M} a1{80:} 83:N}"},
	{72, 36, 3, "30{80'I 81'M 82:31}"}, {73, 7, 3, "30{80'I}"}, {74, 7, 3, "30{80'I}"}, {75, 7, 3, "30{80'I a1{0a:04 04:04028090} a2{} 83:N}"},
	{83, 38, 3, "30{30{80:00} 04:N 82'I 83'M}"}, {84, 45, 3, "30{0a:00 04:010203 04:91 81'I}"}, {85, 37, 3, "30{80:N a1{80'I}}"},
	{86, 38, 3, "30{0a:00 30{80:00} 30{04:N} 80'M 81'I}"}, {87, 4, 3, "30{80'I}"}, {88, 9, 3, "30{80'I}"}, {89, 42, 3, "30{02:01 80:00 81'I 82'M}"},
}

var identities = strings.NewReplacer("I", tcapwire.Number(imsi), "M", "91"+tcapwire.Number(msisdn), "N", "91"+tcapwire.Number("33600000001"))

// example is a begin, and what it says, as the conditions of a rule.
type example struct{ text, says string }

func examples() (all []example) {
	for _, o := range operations {
		says := fmt.Sprintf("acn=0.4.0.0.1.0.%d.%d:opcode=%d", o.context, o.version, o.code)
		if strings.Contains(o.argument, "I") {
			says += ":imsi=" + imsi
		}
		if strings.Contains(o.argument, "M") {
			says += ":msisdn=" + msisdn
		}
		all = append(all, example{tcapwire.Begin(tcapwire.Request(o.context, o.version), tcapwire.Invoke(o.code, identities.Replace(o.argument))), says})
	}
	opening := tcapwire.Request(18, 2, tcapwire.Opening("96"+tcapwire.Number(imsi)))
	return append(all, example{tcapwire.Begin(opening, tcapwire.Invoke(10, "30{04:21}")), "acn=0.4.0.0.1.0.18.2:opcode=10:imsi=" + imsi},
		example{tcapwire.Begin("", tcapwire.Invoke(45, identities.Replace("30{80'M 81:ff 82:N}"))), "opcode=45:msisdn=" + msisdn})
}

// seen returns what a's rules go by in an SCCP message, after its TCAP type, and the number of the rule that decides, or -1.
func (r *rig) seen(message []byte) (says string, rule int) {
	verdict, seen := r.point.Point.Screening(variant.Header{SI: msu.SCCP, OPC: 2, DPC: 1}, message, r.point.Sets["a"])
	_, seen, _ = strings.Cut(seen, "tcap=")
	if _, says, _ = strings.Cut(seen, ":"); verdict.Binding == nil {
		return says, -1
	}
	return says, int(verdict.Binding.Number)
}

func carrying(kind string, data []byte) []byte {
	return sccpwire.Parse(itu, fmt.Sprintf("%s to=gt,4917,ssn=6 from=gt,3361,ssn=8 data=%x", kind, data)).Encode(itu)
}

func TestEveryEncodingHasOneVerdict(t *testing.T) {
	r, random := newRig(t, itu, nil), rand.New(rand.NewPCG(1, 0))
	for _, e := range examples() {
		r.mml("ent-scr:lsn=a:seq=1:action=deny:" + e.says)
		for i := range 300 {
			data := tcapwire.Encode(e.text, []*rand.Rand{nil, random}[min(i, 1)])
			if says, rule := r.seen(carrying("LUDT", data)); says != e.says || rule != 1 {
				t.Fatalf("%s, as %x, is read as %s, and meets rule %d", e.says, data, says, rule)
			}
		}
		r.mml("dlt-scr:lsn=a:seq=1")
	}
}

// agreeWithTshark has tshark name the context, the first invoke's operation and the identities of each message.
func agreeWithTshark(t *testing.T, messages [][]byte) {
	testneed.Tools(t, "tshark")
	r := newRig(t, itu, nil)
	r.mml("ent-scr:lsn=a:seq=1:action=allow:tcap=begin,continue,end")
	var all []reading
	for i, m := range messages { // each from a point of its own, or tshark would take them for one dialogue
		all = append(all, reading{octets: itu.Encode(mtp3wire.Message{Kind: mtp3wire.Traffic, SI: 3, OPC: uint32(10 + i), DPC: 1, Data: m})})
	}
	lines := tsharkFields(t, itu, all, "-E", "occurrence=a", "-e", "tcap.application_context_name", "-e", "gsm_old.localValue", "-e", "camel.local", "-e", "e212.imsi", "-e", "e164.msisdn",
		"-e", "gsm_map.old.Component", "-e", "_ws.malformed")
	for i, line := range lines {
		shown := strings.Split(line, "\t")
		operation, _, _ := strings.Cut(shown[1]+shown[2], ",")
		says, _ := r.seen(messages[i])
		fields := map[string]string{}
		for condition := range strings.SplitSeq(says, ":") {
			name, value, _ := strings.Cut(condition, "=")
			fields[name] = value
		}
		// tshark takes every E.164 number for an MSISDN.
		hasMSISDN := fields["msisdn"] != "" && strings.Contains(shown[4], fields["msisdn"]) || fields["msisdn"] == "" && !strings.Contains(shown[4], msisdn)
		if fields["acn"] != shown[0] || fields["opcode"] != operation || fields["imsi"] != shown[3] || !hasMSISDN || fields["doubt"]+shown[6] != "" {
			t.Errorf("%.30x is read as %s, and by tshark as %q", messages[i], says, shown)
		}
	}
}

func TestTsharkReadsMAPAlike(t *testing.T) {
	var messages [][]byte
	for _, e := range examples() {
		messages = append(messages, carrying("UDT", tcapwire.Encode(e.text, nil)))
	}
	agreeWithTshark(t, messages)
}

func TestTsharkReadsTheCapturesAlike(t *testing.T) {
	agreeWithTshark(t, append(captured(t, "camel2", itu), captured(t, "gsm_map_with_ussd_string", itu)...))
}

// FuzzMAP requires a message that is cut short to be undecodable, unless it is none at all.
func FuzzMAP(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 0))
	for i, e := range examples() {
		f.Add(tcapwire.Encode(e.text, []*rand.Rand{nil, random}[i%2]))
	}
	r := newRig(f, itu, nil)
	r.mml("ent-scr:lsn=a:seq=1:action=deny:doubt=undecodable")
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) < 2 || len(data) > 2000 {
			return
		}
		_, whole := r.seen(carrying("LUDT", data))
		r.seen(carrying("LUDT opt=1004c1000001", data))
		if _, short := r.seen(carrying("LUDT", data[:len(data)-1])); whole != 1 && short != 1 && data[0]>>6 == 1 {
			t.Errorf("it can be read with its last octet, and without")
		}
	})
}
