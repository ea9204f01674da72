//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/tests/internal/tcapwire"
)

// What a live trace finds denied, stpd screen finds in that trace and in one of everything.
func TestDenialsAreTracedAndRehearsed(t *testing.T) {
	onTCP(t, func(r *rig) {
		const imsi = "234150123456789"
		stp, one, two := r.startPeers(1)
		stp.script("ent-scr:lsn=one:seq=10:action=deny:opcode=70:imsi=23415")
		r.check(os.WriteFile(stp.path("policy.mml"), []byte(stp.do("export")), 0o600))
		var traces []*process
		for name, flags := range map[string][]string{"denied": {"--denied", "-c", "1"}, "all": {"--si", "3", "-c", "3", "--ip"}} {
			var said transcript
			traces = append(traces, r.spawn(stp.stpctl(append([]string{"trace", "-w", stp.path(name)}, flags...)...), &said))
			r.await("the trace", func() bool { return strings.Contains(said.String(), "tracing") })
		}
		asking := func(operation int) []byte {
			return sccpOf("UDT to=gt,4917,ssn=7 from=gt,3361 data=" + tcapwire.Hex(tcapwire.Begin("", tcapwire.Invoke(operation, "30{80:"+tcapwire.Number(imsi)+"}"))))
		}
		one.sendSCCP(2, 0, asking(70))
		one.sendSCCP(2, 0, asking(7))
		two.expectSCCP(1, asking(7))
		for _, trace := range traces {
			trace.wait()
		}
		for name, summary := range map[string]string{"denied": "1 of 1 messages would be denied; 0 more", "all": "1 of 2 messages would be denied; 1 more"} {
			r.expectText(stp.expectExit(0, exec.Command(program("stpd"), "screen", stp.path("policy.mml"), stp.path(name), "--lsn", "one")),
				"packet 1: rule 10 of one:", "opcode=70:imsi=23415xxxxxxxxxx", summary)
		}
		r.expectText(stp.do("rept-meas"), "DENIED CALLER", "3361")
		stp.awaitLog("imsi=23415xxxxxxxxxx")
	})
}

func TestAcknowledgedNumbersOutlastAKill(t *testing.T) {
	onTCP(t, func(r *rig) {
		const perRequest = 50
		stp := r.planSTP("a", 10)
		r.start()
		sent, acknowledged := 0, uint64(0)
		for round := range 5 {
			stream, err := stp.client.ChangeNumbers(r.Context())
			for requests, victim := 0, stp.process.cmd.Process; err == nil; requests++ {
				request := &api.ChangeNumbersRequest{}
				for i := range perRequest {
					request.Changes = append(request.Changes, &api.NumberChange{Number: &api.PortedNumber{Digits: new(fmt.Sprint(sent + i)), RoutingNumber: new("d1")}})
				}
				if requests == 10 {
					time.AfterFunc(time.Duration(round)*300*time.Microsecond, func() { _ = victim.Kill() }) // which the stream shows
				}
				var status *api.NumbersStatus
				if err = stream.Send(request); err == nil {
					status, err = stream.Recv()
				}
				sent, acknowledged = sent+perRequest, max(acknowledged, status.GetNumbers())
			}
			stp.process.wait()
			stp.startDaemon()
			kept := ask(stp, stp.client.GetNumbers).GetTables()[0].GetNumbers()
			if kept != acknowledged && kept != acknowledged+perRequest || kept == 0 {
				r.Fatalf("it has %d numbers, and had acknowledged %d", kept, acknowledged)
			}
			acknowledged = kept
		}
	})
}
