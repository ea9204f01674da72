package acceptance

import (
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// tsharkFields pairs tshark's fields with ours. Each is compared wherever
// tshark shows it.
var tsharkFields = []struct{ theirs, ours string }{
	{"mtp3.service_indicator", "si"}, {"mtp3.network_indicator", "ni"}, {"mtp3.dpc", "to"}, {"mtp3.opc", "from"},
	{"mtp3.sls", "sls"}, {"mtp3mg.fsn", "fsn"}, {"mtp3mg.cbc", "code"}, {"mtp3mg.apc", "pc"},
	{"mtp3mg.ansi_apc", "pc"}, {"mtp3mg.chinese_apc", "pc"}, {"mtp3mg.slc", "slc"}, {"mtp3.priority", "priority"},
	{"mtp3mg.status", "status"}, {"mtp3mg.user", "user"}, {"mtp3mg.cause", "cause"},
}

// CheckWithTshark requires that tshark reads each entry's Octets as its Message.
func CheckWithTshark(t *testing.T, dialect mtp3wire.Dialect, messages []*Entry) {
	testneed.Tools(t, "tshark")
	for i, line := range decodeWithTshark(t, dialect, messages) {
		if fault := disagreement(messages[i].Message, strings.Split(line, "\t")); fault != "" {
			t.Errorf("%s %x: tshark finds %s", messages[i].Kind, messages[i].Octets, fault)
		}
	}
}

func (r *report) checkWithTshark(t *testing.T) {
	total := 0
	for dialect, sent := range r.sent {
		var messages []*Entry
		for _, octets := range slices.Sorted(maps.Keys(sent)) {
			messages = append(messages, &Entry{Message: sent[octets], Octets: []byte(octets)})
		}
		CheckWithTshark(t, dialect, messages)
		total += len(messages)
	}
	r.Tshark = fmt.Sprintf("tshark decoded all %d distinct messages that A sent as the type and with the fields that the tests took them to have.", total)
	if t.Failed() {
		r.Tshark = "FAIL: tshark disagrees with the tests about messages that A sent."
	}
	t.Log(r.Tshark)
}

func decodeWithTshark(t *testing.T, dialect mtp3wire.Dialect, messages []*Entry) []string {
	path := filepath.Join(t.TempDir(), "sent.pcapng")
	if err := writeCapture(path, messages); err != nil {
		t.Fatal(err)
	}
	args := []string{"-n", "-r", path, "-o", "mtp3.standard:" + dialect.Standard, "-o", "mtp3.ansi_5_bit_sls:FALSE", "-T", "fields", "-E", "occurrence=f",
		"-e", "_ws.col.Info", "-e", "_ws.malformed"}
	for _, f := range tsharkFields {
		args = append(args, "-e", f.theirs)
	}
	out, err := exec.Command("tshark", args...).Output()
	lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	if err != nil || len(lines) != len(messages) {
		t.Fatalf("tshark decoded %d of %d messages: %v", len(lines), len(messages), err)
	}
	return lines
}

func disagreement(m mtp3wire.Message, columns []string) string {
	info, _, _ := strings.Cut(columns[0], " ")
	malformed := columns[1]
	if malformed != "" || m.Kind != mtp3wire.Traffic && info != m.Kind {
		return fmt.Sprintf("%q %s", info, malformed)
	}
	for i, f := range tsharkFields {
		if shown := columns[2+i]; shown != "" {
			ours := *fieldOf(&m, f.ours)
			dashed := fmt.Sprintf("%d-%d-%d", ours>>16, ours>>8&0xff, ours&0xff)
			if value, err := strconv.ParseUint(shown, 0, 32); shown != dashed && (err != nil || uint32(value) != ours) {
				return f.theirs + "=" + shown
			}
		}
	}
	return ""
}
