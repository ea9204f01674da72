package trace

import (
	"encoding/hex"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/testkit/testneed"
)

const (
	// sltm is a link test from 10 to 1.
	sltm     = "81 01800200 11 20 abcd"
	m2paData = "01000b01 0000001a 00000005 00000006 00" + sltm
	m2paBusy = "01000b02 00000014 00000005 00000006 00000007"
	m3uaData = "01000101 00000024 00060008 00000007 02100014 0000000a 00000004 05020003 09001000"
	aspUp    = "01000301 00000008"
)

func traced(framing api.Framing, name string, sent bool, octets string, ends ...string) *api.TracedFrame {
	f := &api.TracedFrame{Network: "nat", Linkset: name, Framing: framing, Sent: sent}
	f.Frame, _ = hex.DecodeString(strings.ReplaceAll(octets, " ", ""))
	if len(ends) > 0 {
		f.Local, f.Peer = &ends[0], &ends[1]
	}
	return f
}

func captured(t *testing.T, frames ...*api.TracedFrame) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "trace.pcapng"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	capture, err := NewIPCapture(file)
	if err == nil {
		err = capture.Write(frames)
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Name()
}

func linesFrom(t *testing.T, program string, args ...string) []string {
	t.Helper()
	testneed.Tools(t, program)
	var complaints strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v: %s", cmd, err, &complaints)
	}
	return strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' })
}

// fields has tshark decode a file, and leaves out the packets that it finds fault with.
func fields(t *testing.T, file string, names ...string) []string {
	t.Helper()
	args := []string{"-nr", file, "-o", "sctp.checksum:CRC-32C", "-o", "ip.check_checksum:TRUE", "-o", "sctp.tsn_analysis:TRUE",
		"-Y", "sctp.checksum.status == 1 && (ipv6 || ip.checksum.status == 1) && !_ws.malformed && !_ws.expert", "-T", "fields", "-E", "separator=,"}
	for _, name := range names {
		args = append(args, "-e", name)
	}
	return linesFrom(t, "tshark", args...)
}

func expectLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func mixedCapture(t *testing.T) string {
	const m2pa, m3ua = api.Framing_FRAMING_M2PA, api.Framing_FRAMING_M3UA
	v4, v6 := []string{"10.0.0.1:3565", "[::ffff:10.0.0.2]:4000"}, []string{"[fd00::1]:2905", "[fe80::2%eth0]:5000"}
	onStream := traced(m3ua, "c", true, m3uaData, v6...)
	onStream.Stream = new(uint32(9))
	return captured(t,
		traced(m2pa, "b", true, m2paData, v4...), traced(m2pa, "b", true, m2paBusy, v4...),
		traced(m2pa, "b", false, m2paData, v4...), traced(m2pa, "b", true, m2paData, v4...),
		traced(m3ua, "c", false, aspUp, v6...), traced(m3ua, "c", false, m3uaData, v6...), onStream,
		traced(m2pa, "old", true, m2paData), traced(api.Framing_FRAMING_MTP2, "tdm", false, "8586 09"+sltm))
}

func TestTsharkReadsIP(t *testing.T) {
	expectLines(t, fields(t, mixedCapture(t), "frame.interface_name", "sctp.data_tsn_raw", "sctp.data_sid", "sctp.data_ssn",
		"sctp.data_payload_proto_id", "mtp3.opc"),
		"nat/b/0 out,1,0x0001,0,5,10", "nat/b/0 out,2,0x0000,0,5,", "nat/b/0 in,1,0x0001,0,5,10", "nat/b/0 out,3,0x0001,1,5,10",
		"nat/c/0 in,1,0x0000,0,3,", "nat/c/0 in,2,0x0001,0,3,10", "nat/c/0 out,1,0x0009,0,3,10",
		"nat/old/0 out,1,0x0001,0,5,10", "nat/tdm/0 in,1,0x0001,0,5,10")
}

func TestTcpdumpFiltersIP(t *testing.T) {
	file := mixedCapture(t)
	for filter, want := range map[string]int{
		"sctp": 9, "outbound": 5, "sctp port 3565": 5, "sctp port 3565 and host 10.0.0.2": 4, "src host 10.0.0.2 and src port 4000": 1,
		"sctp port 2905 and dst host fe80::2": 1, "net 192.0.2.0/24 and net 198.51.100.0/24": 2,
	} {
		if got := linesFrom(t, "tcpdump", "-nr", file, filter); len(got) != want {
			t.Errorf("%q selects %q, want %d packets", filter, got, want)
		}
	}
}

func TestSignalUnitsAsM2PA(t *testing.T) {
	frames := []*api.TracedFrame{traced(api.Framing_FRAMING_MTP2_EXTENDED, "b", true, "ff8f 0181 0900"+sltm)}
	for _, unit := range []string{"8506 09" + sltm, "8586 00", "ffff 01 00", "ffff 01 01", "ffff 02 0200", "ffff 01 f3", "ffff 01 04", "ffff 01 05"} {
		frames = append(frames, traced(api.Framing_FRAMING_MTP2, "c", true, unit))
	}
	// The states are numbered as in RFC 4165 §2.3.2.
	expectLines(t, fields(t, captured(t, frames...), "m2pa.bsn", "m2pa.fsn", "m2pa.status", "mtp3.dpc"),
		"4095,257,,1", "5,6,,1", "5,6,,", "127,127,1,", "127,127,2,", "127,127,3,", "127,127,9,", "127,127,5,", "127,127,7,")
}

func TestMadeUpEnds(t *testing.T) {
	ends := func(name string, sent bool, known ...string) [2]netip.AddrPort {
		local, peer := endsOf(traced(api.Framing_FRAMING_M2PA, name, sent, "", known...), m2paPort)
		return [2]netip.AddrPort{local, peer}
	}
	if b := ends("b", true); b != ends("b", false) || b != ends("b", true, "nonsense", "") || b[1].Addr() == ends("c", true)[1].Addr() {
		t.Errorf("%v are not the link's own ends", b)
	}
	if e := ends("b", true, "0.0.0.0:7", "[fd00::2]:8"); !netip.MustParsePrefix("2001:db8::/32").Contains(e[0].Addr()) ||
		e[0].Port() != 7 || e[1].String() != "[fd00::2]:8" {
		t.Errorf("ends of two families became %v", e)
	}
}

func TestAnyFrameCanBeWrapped(t *testing.T) {
	var frames []*api.TracedFrame
	for framing := range api.Framing_name {
		for cut := 0; cut <= 48; cut += 2 {
			frames = append(frames, traced(api.Framing(framing), "b", true, strings.ReplaceAll(m2paBusy+aspUp, " ", "")[:cut]))
		}
	}
	if got := linesFrom(t, "tcpdump", "-nr", captured(t, frames...), "sctp"); len(got) != len(frames) {
		t.Errorf("tcpdump read %d of %d packets", len(got), len(frames))
	}
}
