//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
)

// osmoConfig has osmo-stp be the ASP of one stpd, and the gateway of another.
const osmoConfig = `
log stderr
 logging color 0
 logging level set-all notice
cs7 instance 0
 network-indicator national
 point-code 0.2.4
 asp to-gateway 2905 2915 m3ua
  local-ip 127.0.0.1
  remote-ip 127.0.0.1
  role asp
  sctp-role client
 asp from-asp 2916 2906 m3ua
  local-ip 127.0.0.1
  remote-ip 127.0.0.1
  role sg
  sctp-role server
 as toward-b m3ua
  asp to-gateway
  traffic-mode override
  routing-key 7 0.0.1
 as toward-c m3ua
  asp from-asp
  traffic-mode override
  routing-key 8 0.0.2
 route-table system
  update route 0.0.1 7.255.7 linkset toward-b
  update route 0.0.2 7.255.7 linkset toward-c
 listen m3ua 2906
  local-ip 127.0.0.1
  accept-asp-connections pre-configured
`

// The network is a chain:
//
//	b -M2PA- gateway -M3UA- osmo-stp -M3UA- asp -M2PA- c
func TestOsmoSTPInBothRoles(t *testing.T) {
	inNamespace(t, func(r *rig) {
		testneed.Tools(r, "osmo-stp", "dumpcap", "tshark")
		gateway, asp := r.planSTP("gateway", 10), r.planSTP("asp", 11)
		b, c := r.planEnds(gateway, asp)
		r.join(b, gateway, 1)
		r.join(c, asp, 1)
		gateway.planASP("osmo", "lhost=127.0.0.1:rhost=127.0.0.1:rport=2915")
		gateway.planM3UA("ent-as:as=osmo:asps=osmo:rctx=7:dpc=%d", c.code)
		asp.planASP("osmo", "side=asp:lhost=127.0.0.1:lport=2916:rhost=127.0.0.1:rport=2906:tbeat=30")
		asp.planM3UA("ent-as:as=osmo:side=asp:asps=osmo:rctx=8:mode=override:dpc=%d", c.code)
		asp.planM3UA("ent-rte:dpc=%d:lsn=osmo", b.code)

		finish := r.captureOn("lo", "127.0.0.1")
		r.start()
		config := filepath.Join(r.TempDir(), "osmo-stp.cfg")
		r.check(os.WriteFile(config, []byte(osmoConfig), 0o600))
		var log transcript
		r.spawn(exec.Command("osmo-stp", "-c", config), &log)
		r.Cleanup(func() {
			if r.Failed() {
				r.Logf("the log of osmo-stp:\n%s", &log)
			}
		})

		load := r.startLoadOf(*rate/4, b, c)
		load.expectPerfect()

		// osmo-stp passes the DUNA on, so c's pause shows that it was understood.
		heard := len(log.String())
		gateway.do("dact-slk:lsn=b:slc=0:force=yes")
		r.await("osmo-stp to log the DUNA", func() bool { return strings.Contains(log.String()[heard:], "Rx DUNA() for 0.0.1") })
		r.await("c to pause", func() bool { return !ask(c, c.client.ListDestinations).GetDestinations()[0].GetAccessible() })
		gateway.do("act-slk:lsn=b:slc=0")
		load.resume()
		load.expectPerfect()

		// The ASP withdraws while the point that it stands for is out of reach.
		asp.do("dact-slk:lsn=c:slc=0:force=yes")
		asp.awaitASPs(" INACTIVE")
		for _, p := range []*point{gateway, asp} {
			if m := p.measurements().GetAsps()[0]; m.GetSentErrors()+m.GetReceivedErrors()+m.GetFailures() > 0 {
				r.Errorf("%s has had trouble: %v", p.name, m)
			}
		}
		r.checkM3UA(finish(), map[string][]string{
			"2905": {"1.1", "2.1", "2.2", "3.4", "4.3", "0.1"},
			"2916": {"1.1", "2.3", "3.1", "4.1", "4.2"},
		})

		// osmo-stp asks to come back only at the start of an association.
		for _, object := range []string{"chg-as:as=osmo", "chg-asp:asp=osmo"} {
			gateway.do(object + ":blocked=yes:force=yes")
			gateway.do(object + ":blocked=no")
			gateway.awaitASPs(" ACTIVE")
		}
	})
}

// checkM3UA requires that tshark finds fault with no message, that stpd keeps to
// its streams, and that from each of its ports came these classes and types.
func (r *rig) checkM3UA(file string, wanted map[string][]string) {
	args := []string{"-n", "-r", file, "-o", "sctp.tsn_analysis:false", "-Y", "(m3ua || _ws.malformed) && !icmp", "-T", "fields"}
	for _, field := range []string{"sctp.srcport", "sctp.data_sid", "sctp.data_payload_proto_id", "m3ua.message_class", "m3ua.message_type", "_ws.malformed", "_ws.expert.message"} {
		args = append(args, "-e", field)
	}
	output, err := exec.CommandContext(r.Context(), "tshark", args...).Output()
	r.check(err)
	const m3uaPPID, transferClass = 3, 1
	dataStreams := map[int]bool{}
	for line := range strings.Lines(string(output)) {
		fields := strings.SplitN(line, "\t", 6)
		if complaint := strings.TrimSpace(fields[5]); complaint != "" {
			r.Fatalf("tshark says: %s", line)
		}
		port, streams, ppids, classes, types := fields[0], r.numbers(fields[1]), r.numbers(fields[2]), r.numbers(fields[3]), r.numbers(fields[4])
		if _, ours := wanted[port]; !ours {
			continue
		}
		for i, class := range classes {
			if len(classes) != len(streams) || ppids[i] != m3uaPPID || (class == transferClass) == (streams[i] == 0) {
				r.Fatalf("a message has the wrong stream or PPID: %s", line)
			}
			dataStreams[streams[i]] = true
			wanted[port] = slices.DeleteFunc(wanted[port], func(kind string) bool { return kind == fmt.Sprintf("%d.%d", class, types[i]) })
		}
	}
	for port, missing := range wanted {
		if len(missing) > 0 {
			r.Errorf("from port %s came no message of %v", port, missing)
		}
	}
	r.Logf("tshark read %d packets; stpd used %d streams", strings.Count(string(output), "\n"), len(dataStreams))
}
