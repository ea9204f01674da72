//go:build linux

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/sccpwire"
)

const sioSCCP = 0x83

func sccpOf(text string) []byte { return sccpwire.Parse(mtp3wire.ITU, text).Encode(mtp3wire.ITU) }

func (p *peer) sendSCCP(dpc, sls uint32, message []byte) {
	p.send(label{dpc: dpc, opc: uint32(p.code), sls: sls}.message(sioSCCP, message...))
}

func (p *peer) expectSCCP(opc uint32, want []byte) {
	p.rig.Helper()
	if got := p.receive(); labelOf(got).opc != opc || !bytes.Equal(got[headingOffset:], want) {
		p.rig.Fatalf("got %x from %d, and not %x from %d", got[headingOffset:], labelOf(got).opc, want, opc)
	}
}

func (r *rig) startOsmocomSubsystem() *process {
	testneed.Tools(r, "gcc")
	if _, err := os.Stat("/usr/include/osmocom/sigtran"); err != nil {
		testneed.Lack(r, fmt.Errorf("this needs Debian's libosmo-sigtran-dev: %w", err))
	}
	program, log := filepath.Join(r.TempDir(), "subsystem"), &transcript{}
	r.shell("gcc -o %s %s/tests/e2e/testdata/subsystem.c -losmo-sigtran -losmocore", program, root)
	r.Cleanup(func() {
		if r.Failed() {
			r.Logf("the log of the subsystem:\n%s", log)
		}
	})
	return r.spawn(exec.Command(program), log)
}

func TestOsmocomsSCCPAnswersBehindATranslation(t *testing.T) {
	inNamespace(t, func(r *rig) {
		const stpCode, hlrCode = 10, 20
		stp := r.planSTP("a", stpCode)
		stp.planASP("hlr", "lhost=127.0.0.1:rhost=127.0.0.1:register=any")
		stp.planM3UA("ent-as:as=hlr:rctx=7:dpc=%d:tr=0.1", hlrCode)
		r.start()
		caller := r.startPeer(stp, &point{rig: r, name: "one", code: 1}, 1)
		stp.script("chg-net:sccp=yes", "ent-gttset:gttsn=t", "ent-gttsel:gttsn=t",
			fmt.Sprintf("ent-gta:gttsn=t:gta=4917:pc=%d:ri=ssn:ssn=6", hlrCode), "ent-gta:gttsn=t:gta=33:pc=1:ri=ssn:ssn=8")
		hlr := r.startOsmocomSubsystem()
		r.awaitNoAlarms()

		for sls := range uint32(16) { // the answer is translated too
			caller.sendSCCP(stpCode, sls, sccpOf(fmt.Sprintf("UDT class=1 to=gt,491701234 from=gt,3361234567,ssn=8 data=%02x*200", sls)))
			caller.expectSCCP(stpCode, sccpOf(fmt.Sprintf("UDT to=ssn,3361234567,ssn=8,pc=10 from=ssn,491701234,ssn=6,pc=20 data=%02x*200", sls+1)))
		}
		// These come back by the OPC that stpd has inserted.
		caller.sendSCCP(stpCode, 0, sccpOf("XUDT to=gt,491701234 from=ssn,ssn=8 data=0102"))
		caller.expectSCCP(hlrCode, sccpOf("UDT to=ssn,ssn=8,pc=1 from=ssn,491701234,ssn=6 data=0203"))
		caller.sendSCCP(stpCode, 0, sccpOf("CR ref=010203 class=2 to=gt,491701234"))
		confirm := caller.receive()[headingOffset:]
		if !bytes.HasPrefix(confirm, []byte{2, 1, 2, 3}) {
			r.Fatalf("the CR is answered with %x", confirm)
		}
		caller.sendSCCP(hlrCode, 0, slices.Concat([]byte{6}, confirm[4:7], []byte{0, 1, 1, 41})) // DT1
		caller.expectSCCP(hlrCode, []byte{6, 1, 2, 3, 0, 1, 1, 42})

		hlr.stop(syscall.SIGKILL)
		r.await("the subsystem to be missed", func() bool { return !ask(stp, stp.client.GetRelays).GetSubsystems()[2].GetAllowed() })
		caller.sendSCCP(stpCode, 0, sccpOf("UDT class=0x80 to=gt,491701234 from=ssn,ssn=8"))
		caller.expectSCCP(stpCode, sccpOf("UDTS cause=5 to=ssn,ssn=8 from=gt,491701234"))
	})
}

// The messages cross into a second network and are returned from there, while the table is replaced again and again.
func TestCrossingLosesNothingWhileTablesAreLoaded(t *testing.T) {
	onTCP(t, func(r *rig) {
		const stpCode, rounds, perRound = 10, 6, 400
		stp := r.planSTP("a", stpCode)
		r.start()
		one := r.startPeer(stp, &point{rig: r, name: "one", code: 1}, 1)
		home := ask(stp, stp.client.GetConfig).GetConfig().GetNetworks()[0].GetName()
		stp.script("chg-net:sccp=yes", "ent-gttset:gttsn=t", "ent-gttsel:gttsn=t", "ent-net:net=far:pc=10:sccp=yes", "ent-gttset:net=far:gttsn=f",
			"ent-gttsel:net=far:gttsn=f", "ent-gta:gttsn=t:gta=49:xnet=far", "ent-gta:gttsn=t:gta=33:pc=1", "ent-gta:gttsn=f:gta=33:xnet="+home)
		for round := range rounds {
			rules := bytes.NewBufferString("gta,pc,xnet\n49,,far\n33,1,\n")
			for i := range 5000 {
				fmt.Fprintf(rules, "7%d%d,1,\n", round, i)
			}
			r.check(os.WriteFile(stp.path("rules.csv"), rules.Bytes(), 0o600))
			load := stp.stpctl("table", "load", "t", stp.path("rules.csv"))
			loaded := make(chan error, 1)
			go func() { loaded <- load.Run() }()
			for len(loaded) == 0 {
				for i := range perRound {
					one.sendSCCP(stpCode, 3, sccpOf(fmt.Sprintf("UDT class=0x81 to=gt,4917 from=gt,3361 data=%04x", i)))
				}
				for i := range perRound { // far has no rule for them
					one.expectSCCP(stpCode, sccpOf(fmt.Sprintf("UDTS cause=1 to=gt,3361 from=gt,4917 data=%04x", i)))
				}
			}
			r.check(<-loaded)
		}
		r.expectText(stp.do("rept-stat-sccp:net=far"), "no_rule", "4917")
		r.expectText(stp.do("rept-stat-alm"), "SCCP translation")
		r.expectText(stp.do("rept-meas-gtt:gttsn=t"), "5002", "gta=49", "xnet=far")
	})
}
