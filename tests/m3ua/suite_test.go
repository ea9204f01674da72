package m3ua

import (
	"flag"
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
	"github.com/stpd/stpd/tests/internal/m3uawire"
)

// exchange is the messages of one role's scenarios.
type exchange struct{ sent, received [][]byte }

func (e *exchange) play(t *testing.T, groups ...[]scenario) {
	for _, s := range slices.Concat(groups...) {
		t.Run(s.name, func(t *testing.T) {
			r := newRig(t, s)
			r.run(s.script)
			e.sent, e.received = append(e.sent, r.sent...), append(e.received, r.received...)
		})
	}
}

func requireAll(t *testing.T, messages [][]byte, wanted ...string) {
	t.Helper()
	var all strings.Builder
	for _, frame := range messages {
		text, _ := m3uawire.Decode(frame)
		all.WriteString(" " + strings.NewReplacer("(", " ", ";", " ", ")", " ").Replace(text) + " ")
	}
	for word := range strings.FieldsSeq(strings.Join(wanted, " ")) {
		if !strings.Contains(all.String(), " "+word+" ") {
			t.Errorf("no scenario has %s", word)
		}
	}
}

func TestScenarios(t *testing.T) {
	var gateway, asp, equals exchange
	t.Run("gateway", func(t *testing.T) {
		gateway.play(t, maintenance, modes, refusals, interworking, keys, registration, overlaps, carriersHabits)
	})
	t.Run("asp", func(t *testing.T) { asp.play(t, asASP, gatewayHabits, behindACarrier) })
	t.Run("equals", func(t *testing.T) { equals.play(t, singleExchange, doubleExchange, betweenSTPs) })
	if t.Failed() || strings.Contains(flag.Lookup("test.run").Value.String(), "/") {
		return
	}
	t.Run("coverage", func(t *testing.T) {
		const eitherRole = "code=0x01 code=0x03 code=0x04 code=0x06 code=0x07 code=0x09 code=0x11 code=0x12 code=0x13 code=0x15 code=0x16 code=0x19 code=0x1a"
		every := slices.Collect(maps.Keys(m3uawire.Types))
		requireAll(t, gateway.received, every...)
		requireAll(t, asp.received, every...)
		requireAll(t, gateway.sent, "ERR NTFY DATA DUNA DAVA SCON DUPU DRST BEAT ASPUP_ACK ASPDN_ACK BEAT_ACK ASPAC_ACK ASPIA_ACK REG_RSP DEREG_RSP",
			eitherRole, "code=0x05 code=0x0d code=0x0e code=0x0f code=0x14", "status=1.2 status=1.3 status=1.4 status=2.1 status=2.2 status=2.3",
			// Status 1 of either is "unknown", and the reason is always known.
			"reg=0 reg=2 reg=3 reg=4 reg=5 reg=6 reg=7 reg=8 reg=9 reg=10 reg=11 reg=12 dereg=0 dereg=2 dereg=3 dereg=4 dereg=5")
		requireAll(t, asp.sent, "ERR DATA DAUD SCON ASPUP ASPDN BEAT BEAT_ACK ASPAC ASPIA REG_REQ DEREG_REQ", eitherRole)
	})
	t.Run("tshark", func(t *testing.T) { checkWithTshark(t, slices.Concat(gateway.sent, asp.sent, equals.sent)) })
}

// tsharkFields pairs tshark's fields with the testers' parameters.
var tsharkFields = [][2]string{
	{"m3ua.routing_context", "rc"}, {"m3ua.error_code", "code"}, {"m3ua.traffic_mode_type", "mode"}, {"m3ua.asp_identifier", "id"},
	{"m3ua.network_appearance", "na"}, {"m3ua.congestion_level", "level"}, {"m3ua.concerned_dpc", "concerned"},
	{"m3ua.registration_status", "reg"}, {"m3ua.deregistration_status", "dereg"}, {"m3ua.correlation_identifier", "corr"},
	{"m3ua.affected_point_code_pc", "pc"}, {"m3ua.protocol_data_opc", "pd"}, {"m3ua.status_type", "status"}, {"m3ua.unavailability_cause", "cause"},
}

// checkWithTshark compares each message's type, and the first number of each
// parameter. The user parts' octets are arbitrary, so it stops at M3UA.
func checkWithTshark(t *testing.T, messages [][]byte) {
	testneed.Tools(t, "tshark")
	var dump strings.Builder
	for _, frame := range messages {
		fmt.Fprintf(&dump, "000000 % x\n", frame)
	}
	capture := filepath.Join(t.TempDir(), "sent.pcap")
	convert := exec.Command("text2pcap", "-q", "-S", "2905,2905,3", "-", capture)
	convert.Stdin = strings.NewReader(dump.String())
	if out, err := convert.CombinedOutput(); err != nil {
		t.Fatalf("text2pcap: %v: %s", err, out)
	}
	args := []string{"-n", "-r", capture, "--disable-protocol", "sccp", "--disable-protocol", "isup", "-o", "sctp.tsn_analysis:FALSE",
		"-T", "fields", "-E", "occurrence=f", "-e", "m3ua.message_class", "-e", "m3ua.message_type", "-e", "_ws.malformed"}
	for _, f := range tsharkFields {
		args = append(args, "-e", f[0])
	}
	out, err := exec.Command("tshark", args...).Output()
	lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	if err != nil || len(lines) != len(messages) {
		t.Fatalf("tshark decoded %d of %d messages: %v", len(lines), len(messages), err)
	}
	for i, line := range lines {
		text, _ := m3uawire.Decode(messages[i])
		kind := m3uawire.Types[strings.Fields(text)[0]]
		want := fmt.Sprintf("%d\t%d\t", kind[0], kind[1])
		for _, f := range tsharkFields {
			want += "\t" + firstNumber(text, f[1])
		}
		if line != want {
			t.Errorf("%s: tshark reads %q, not %q", text, line, want)
		}
	}
}

func firstNumber(text, parameter string) string {
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" (;)", r) }) {
		if value, has := strings.CutPrefix(word, parameter+"="); has {
			var number uint32
			_, _ = fmt.Sscan(strings.FieldsFunc(value, func(r rune) bool { return strings.ContainsRune(",./", r) })[0], &number)
			return fmt.Sprint(number)
		}
	}
	return ""
}
