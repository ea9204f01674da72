//go:build linux

package e2e

// The store, when the daemon is killed, when the disk is full and when the file is damaged.

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/testkit/testneed"
)

// Change n gives each of several routes the cost n, so that half of one would show.
const (
	routesInAChange = 40
	costs           = 100
)

func changeNumber(n uint64) *api.ProvisionRequest {
	var text strings.Builder
	for dpc := range routesInAChange {
		fmt.Fprintf(&text, "chg-rte:dpc=%d:lsn=b:rc=%d\n", 100+dpc, n%costs)
	}
	return &api.ProvisionRequest{Edits: mml.Edits(mml.ParseScript("change", []byte(text.String())).Commands)}
}

func (p *point) planChangingRoutes() {
	for dpc := range routesInAChange {
		p.routes = append(p.routes, fmt.Sprintf("ent-rte:dpc=%d:lsn=b:rc=1", 100+dpc))
	}
}

// wholeRevision returns the revision in force, once its routes are seen to be its own.
func (p *point) wholeRevision() uint64 {
	p.rig.Helper()
	revisions := ask(p, p.client.ListRevisions).GetRevisions()
	latest, whole := revisions[len(revisions)-1].GetNumber(), 0
	for _, route := range ask(p, p.client.GetConfig).GetConfig().GetRoutes() {
		if route.GetDestination().GetValue() >= 100 && uint64(route.GetCost()) == latest%costs {
			whole++
		}
	}
	if whole != routesInAChange {
		p.rig.Fatalf("revision %d has %d of its %d routes", latest, whole, routesInAChange)
	}
	return latest
}

func TestKillingLosesNoAcknowledgedChange(t *testing.T) {
	const kills = 200
	onTCP(t, func(r *rig) {
		a, random := r.planSTP("a", 10), rand.New(rand.NewPCG(1, 0))
		a.linksets = []string{"ent-ls:lsn=b:apc=1"}
		a.planChangingRoutes()
		a.start()
		acknowledged, unacknowledged := uint64(1), 0
		for range kills {
			// The moment is random, and scaled to what a change takes on this machine.
			began, process := time.Now(), a.process
			for first := true; ; first = false {
				if _, err := a.client.Provision(r.Context(), changeNumber(acknowledged+1)); err != nil && first {
					r.Fatal(err)
				} else if err != nil {
					break
				}
				if acknowledged++; first {
					time.AfterFunc(time.Duration(random.Int64N(int64(2*time.Since(began)))), func() { _ = process.cmd.Process.Kill() })
				}
			}
			<-process.exited
			a.startDaemon()
			switch stored := a.wholeRevision(); stored {
			case acknowledged:
			case acknowledged + 1:
				acknowledged, unacknowledged = stored, unacknowledged+1
			default:
				r.Fatalf("revision %d was acknowledged, and the store has %d", acknowledged, stored)
			}
		}
		r.Logf("%d kills in %d changes; %d fell between a commit and its answer", kills, acknowledged, unacknowledged)
	})
}

func TestTrafficGoesOnWhileTheDiskIsFull(t *testing.T) {
	onTCP(t, func(r *rig) {
		a, b, c := r.planConfigurationC()
		a.planChangingRoutes()
		// The small disk is in a namespace, which outlasts each run of the daemon.
		testneed.Tools(r, "unshare", "nsenter", "mount")
		holder := exec.Command("unshare", "--user", "--map-root-user", "--mount", "sh", "-c",
			`mkdir "$0" && mount -t tmpfs -o size=1m disk "$0" && echo mounted && exec sleep 600`, a.path("data"))
		output := &transcript{}
		disk := r.spawn(holder, output)
		if r.await("the disk", func() bool { return !disk.alive() || output.String() == "mounted\n" }); !disk.alive() {
			testneed.Lack(r, fmt.Errorf("cannot make a small disk: %s", output))
		}
		a.wrapper = []string{"nsenter", "--user", "--mount", "--preserve-credentials", "--target", fmt.Sprint(holder.Process.Pid)}
		onDisk := func(command string) {
			r.execute(exec.Command(a.wrapper[0], slices.Concat(a.wrapper[1:], []string{"sh", "-c", command, a.path("data")})...))
		}
		r.start()
		load := r.startLoad(b, c)

		onDisk(`cat /dev/zero >"$0/filler"`)
		acknowledged := uint64(1)
		var err error
		for ; err == nil && acknowledged < 1000; acknowledged++ {
			_, err = a.client.Provision(r.Context(), changeNumber(acknowledged+1))
		}
		acknowledged--
		r.expectText(fmt.Sprint(err), "nothing was changed", "no space left on device")
		r.expectText(a.do("rept-stat-alm"), "store", "make room")
		a.do("tst-slk:lsn=b:slc=0")
		if inForce := a.wholeRevision(); inForce != acknowledged {
			r.Errorf("revision %d was acknowledged, and %d is in force", acknowledged, inForce)
		}
		load.expectPerfect()
		a.expectUndisturbed(b, c)

		// It also starts on a full disk, and recovers without a restart.
		a.process.stop(syscall.SIGKILL)
		a.startDaemon()
		if stored := a.wholeRevision(); stored != acknowledged {
			r.Errorf("revision %d was acknowledged, and the store has %d", acknowledged, stored)
		}
		for err = nil; err == nil && acknowledged < 1000; acknowledged++ {
			_, err = a.client.Provision(r.Context(), changeNumber(acknowledged+1))
		}
		onDisk(`rm "$0/filler"`)
		_, err = a.client.Provision(r.Context(), changeNumber(acknowledged))
		r.check(err)
		r.awaitNoAlarms()
		a.wholeRevision()
	})
}

func TestTrafficGoesOnWhileTheStoreIsDamaged(t *testing.T) {
	onTCP(t, func(r *rig) {
		a, b, c := r.planConfigurationC()
		a.planChangingRoutes()
		r.start()
		load, path := r.startLoad(b, c), a.path("data")+"/stpd.db"
		first, err := os.ReadFile(path)
		r.check(err)
		acknowledged := uint64(1)
		change := func() error {
			revisions := ask(a, a.client.ListRevisions).GetRevisions()
			next := revisions[len(revisions)-1].GetNumber() + 1
			_, err := a.client.Provision(r.Context(), changeNumber(next))
			if err == nil {
				acknowledged = next
			}
			return err
		}
		r.check(change())
		for _, harm := range []func() error{
			func() error { return os.WriteFile(path, first, 0o600) },
			func() error { return os.WriteFile(path, make([]byte, len(first)), 0o600) },
			func() error { return os.Truncate(path, 0) },
			func() error { return os.Remove(path) },
		} {
			r.check(harm())
			r.expectText(fmt.Sprint(change()), "nothing was changed", "the store is damaged", "rbld-store")
			r.expectText(a.do("rept-stat-alm"), "store", "rbld-store")
			r.expectText(a.do("rbld-store"), "the store is sound")
			r.check(change())
		}
		load.expectPerfect()
		a.expectUndisturbed(b, c)
		a.process.stop(syscall.SIGKILL)
		a.startDaemon()
		if stored := a.wholeRevision(); stored != acknowledged {
			r.Errorf("revision %d was acknowledged, and the store has %d", acknowledged, stored)
		}
	})
}
