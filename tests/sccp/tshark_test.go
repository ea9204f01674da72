package sccp

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/stpd/stpd/internal/testkit/testneed"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/sccpwire"
)

// reading is an MSU that the point has sent, and what it was meant to say.
type reading struct {
	dialect mtp3wire.Dialect
	octets  []byte
	meant   sccpwire.Message
}

// fields returns what tshark must show, by its names. A field that the message lacks is empty.
func (r reading) fields() map[string]string {
	m, fields := r.meant, map[string]string{}
	set := func(name string, has bool, value int) {
		if fields[name] = ""; has {
			fields[name] = strconv.Itoa(value)
		}
	}
	isService, unitData := strings.HasSuffix(m.Type, "S"), m.Type[0] != 'C'
	set("sccp.message_type", true, sccpwire.Types[m.Type])
	set("sccp.class", !isService && m.Type != "CREF", m.Class&15)
	set("sccp.handling", !isService && unitData, m.Class>>4)
	set("sccp.return_cause", isService, m.Class)
	set("sccp.refusal_cause", m.Type == "CREF", m.Class)
	option := func(name string, code, bits byte) {
		value := append(slices.Clone(m.Option(code)), 0)
		set(name, len(value) > 1, int(value[0]&bits))
	}
	option("sccp.segmentation.remaining", 0x10, 15)
	option("sccp.importance", 0x12, 7)
	if option("sccp.hops", 0x11, 0xff); unitData {
		set("sccp.hops", m.Type[0] != 'U', m.Hops)
	}
	for party, a := range map[string]sccpwire.Address{"sccp.called.": m.To, "sccp.calling.": m.From} {
		for _, name := range []string{"ssn", "gti", "tt", "np", "nai", "pc"} {
			value, has := a.Fields[name]
			if name == "nai" { // without the spare bits
				value &= 0x7f
			} else if name == "pc" && r.dialect == itu {
				value &= 0x3fff
			}
			set(party+name, has, value)
		}
		set(party+"ri", a.Fields != nil, map[bool]int{true: 1}[a.OnSSN])
		fields[party+"digits"] = a.Digits
	}
	if r.dialect == ansi && m.To.Fields["gti"] == 4 { // tshark does not take such a title apart
		maps.DeleteFunc(fields, func(name, _ string) bool {
			return slices.Contains([]string{"tt", "np", "nai", "digits"}, strings.TrimPrefix(name, "sccp.called."))
		})
	}
	isManagement := m.To.Fields["ssn"] == 1 && m.Type == "UDT"
	set("sccpmg.message_type", isManagement, int(m.Data[0]))
	set("sccpmg.ssn", isManagement, int(m.Data[min(1, len(m.Data)-1)]))
	if fields["_ws.malformed"] = ""; r.isOdd() {
		fields["_ws.malformed"] = "_ws.malformed"
	}
	return fields
}

// isOdd reports whether the message is meant to keep a value of its sender's that tshark objects to: a spare
// handling, ITU's layout in an ANSI network, or an E.164 number that does not begin with digits.
func (r reading) isOdd() bool {
	to, from := r.meant.To, r.meant.From
	return r.meant.Type == "UDT" && r.meant.Class&0x70 != 0 || r.dialect == ansi && to.Fields != nil && to.Fields["nat"] == 0 ||
		to.Fields["np"] == 1 && to.Digits >= "a" || from.Fields["np"] == 1 && from.Digits >= "a"
}

// wideCodes are tshark's names for a point code of 24 bits, which it writes in its dashed form.
var wideCodes = []string{"sccp.called.ansi_pc", "sccp.called.chinese_pc", "sccp.calling.ansi_pc", "sccp.calling.chinese_pc"}

// signalNames are how tshark writes the signals from a to f.
var signalNames = strings.NewReplacer("a", "(spare)", "b", "11", "c", "12", "d", "(spare)", "e", "(spare)", "f", "ST")

func checkWithTshark(t *testing.T, all []reading) {
	testneed.Tools(t, "tshark")
	for _, dialect := range everyVariant {
		some := slices.DeleteFunc(slices.Clone(all), func(r reading) bool { return r.dialect != dialect })
		if len(some) == 0 {
			continue
		}
		names := slices.Concat(slices.Sorted(maps.Keys(reading{meant: some[0].meant}.fields())), wideCodes)
		for i, line := range runTshark(t, dialect, some, names) {
			shown := map[string]string{}
			for i, value := range strings.Split(line, "\t") {
				shown[names[i]] = value
			}
			if fault := disagreement(some[i].fields(), shown); fault != "" {
				t.Errorf("%s %.60x: tshark finds %s", dialect.Name, some[i].octets, fault)
			}
		}
		t.Logf("tshark read %d %s messages", len(some), dialect.Name)
	}
}

func disagreement(meant, shown map[string]string) string {
	for _, name := range wideCodes {
		var network, cluster, member int
		if _, err := fmt.Sscanf(shown[name], "%d-%d-%d", &network, &cluster, &member); err == nil {
			shown[name[:strings.LastIndex(name, ".")]+".pc"] = strconv.Itoa(network<<16 | cluster<<8 | member)
		}
	}
	for name, want := range meant {
		got := shown[name]
		if strings.HasSuffix(name, "digits") {
			got, want = strings.TrimPrefix(got, "(no digits)"), signalNames.Replace(want)
		} else if number, err := strconv.ParseUint(got, 0, 32); err == nil {
			got = strconv.FormatUint(number, 10)
		}
		if got != want {
			return fmt.Sprintf("%s=%q, and not %q", name, got, want)
		}
	}
	return ""
}

func runTshark(t *testing.T, dialect mtp3wire.Dialect, messages []reading, fields []string) []string {
	args := []string{"-E", "occurrence=f"}
	for _, users := range []string{"tcap", "ansi_tcap", "bssap", "ranap"} { // the cases' data is no user's
		args = append(args, "--disable-protocol", users)
	}
	for _, name := range fields {
		args = append(args, "-e", name)
	}
	return tsharkFields(t, dialect, messages, args...)
}

// tsharkFields returns a line for each message.
func tsharkFields(t *testing.T, dialect mtp3wire.Dialect, messages []reading, args ...string) []string {
	file, err := os.Create(filepath.Join(t.TempDir(), "sent.pcap"))
	if err != nil {
		t.Fatal(err)
	}
	w := pcapgo.NewWriter(file)
	err = w.WriteFileHeader(1<<16, layers.LinkTypeMTP3)
	for _, m := range messages {
		err = errors.Join(err, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(m.octets), Length: len(m.octets)}, m.octets))
	}
	if err = errors.Join(err, file.Close()); err != nil {
		t.Fatal(err)
	}
	args = append(args, "-n", "-r", file.Name(), "-o", "mtp3.standard:"+dialect.Standard, "-o", "sccp.defragment_xudt:FALSE", "-T", "fields")
	out, err := exec.Command("tshark", args...).Output()
	lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	if err != nil || len(lines) != len(messages) {
		t.Fatalf("tshark decoded %d of %d messages: %v", len(lines), len(messages), err)
	}
	return lines
}
