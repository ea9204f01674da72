//go:build linux

package e2e

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// planExample plans a point from its file in the manual's mated pair, moved to
// the test's own addresses. The network and its timers remain those of plan.
func (p *point) planExample() *point {
	file := root + "/deploy/examples/mated-pair/" + p.name + ".mml"
	p.expectExit(0, exec.Command(program("stpd"), "check", file))
	text, err := os.ReadFile(file)
	p.rig.check(err)
	subnet := strings.TrimSuffix(p.rig.host.String(), "1")
	for line := range strings.SplitSeq(strings.ReplaceAll(string(text), "127.0.0.", subnet), "\n") {
		if !strings.HasPrefix(line, "ent-net:") {
			p.links = append(p.links, line)
		}
	}
	return p
}

// This follows the procedure in docs/deploy.md, step by step.
func TestUpgradingAMatedPairLosesNothing(t *testing.T) {
	onTCP(t, func(r *rig) {
		const stps, ends = 2<<11 | 10<<3, 2<<11 | 20<<3 // 2-10-x and 2-20-x
		stp1, stp2 := r.planSTP("stp1", stps|1).planExample(), r.planSTP("stp2", stps|2).planExample()
		msc, hlr := r.planEnd("msc", ends|1).planExample(), r.planEnd("hlr", ends|2).planExample()
		r.start()
		load := r.startLoad(msc, hlr)
		awaitService := func(stp *point) {
			r.awaitNoAlarms()
			stp.awaitCarrying(msc, 0)
			stp.awaitCarrying(hlr, 0)
		}
		awaitService(stp1)

		for _, stp := range []*point{stp1, stp2} {
			saved := stp.do("export")
			r.check(os.WriteFile(stp.path("before.mml"), []byte(saved), 0o600))
			stp.expectExit(0, exec.Command(program("stpd"), "check", stp.path("before.mml")))

			if status := stp.process.stop(syscall.SIGTERM); status != 0 {
				r.Errorf("%s exited with %d", stp.name, status)
			}
			r.expectText(stp.log.String(), "msg=stopped")
			load.awaitMore()
			stp.startDaemon()

			if restored := stp.do("export"); restored != saved {
				r.Errorf("before:\n%s\nafter:\n%s", saved, restored)
			}
			awaitService(stp)
		}
		load.expectPerfect()
	})
}
