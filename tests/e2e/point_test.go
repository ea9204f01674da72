//go:build linux

package e2e

// A signalling point: its planned configuration, and its operation once started.

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"google.golang.org/grpc"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/node"
)

// point is an stpd process if it is an STP, and otherwise a node in the test.
type point struct {
	rig  *rig
	name string
	code msu.PointCode
	stp  bool
	// proving is that of the links planned from now on.
	proving string
	// defaultTimers leaves those of level 2 alone.
	defaultTimers bool
	// namespaces are those that the process gets to itself.
	namespaces uintptr
	// http is where the process serves its metrics, if anywhere.
	http string
	// wrapper is a command that becomes the process.
	wrapper []string

	linksets, links, routes []string

	dir     string
	log     transcript
	client  api.StpClient
	process *process
	node    *node.Node
}

func (r *rig) planSTP(name string, code msu.PointCode) *point {
	p := r.planEnd(name, code)
	p.stp = true
	return p
}

func (r *rig) planEnd(name string, code msu.PointCode) *point {
	p := &point{rig: r, name: name, code: code, proving: "emergency"}
	r.points = append(r.points, p)
	return p
}

// planLink adds a link, and its linkset, which is named after the other point.
func (p *point) planLink(to *point, slc int, addresses string) {
	p.planAnyLink(to, slc, fmt.Sprintf("transport=%s:%s", p.rig.transport, addresses))
}

func (p *point) planAnyLink(to *point, slc int, parameters string) {
	if linkset := fmt.Sprintf("ent-ls:lsn=%s:apc=%d", to.name, to.code); !slices.Contains(p.linksets, linkset) {
		p.linksets = append(p.linksets, linkset)
	}
	p.links = append(p.links,
		fmt.Sprintf("ent-slk:lsn=%s:slc=%d:proving=%s:%s", to.name, slc, p.proving, parameters),
		fmt.Sprintf("act-slk:lsn=%s:slc=%d", to.name, slc))
}

func (p *point) planRoute(to, via *point) {
	p.routes = append(p.routes, fmt.Sprintf("ent-rte:dpc=%d:lsn=%s", to.code, via.name))
}

// plan gives the timers that a busy machine could overrun their longest values,
// and those that only delay a test their shortest.
func (p *point) plan() []string {
	level2 := []string{"chg-l2t:t3=2:t7=2"}
	if p.defaultTimers {
		level2 = nil
	}
	return slices.Concat([]string{
		fmt.Sprintf("ent-net:net=nat:variant=itu:ni=2:pc=%d:stp=%t", p.code, p.stp),
		"chg-l3t:t1=1.2:t2=2:t4=1.2:t5=1.2:t17=0.8:t18=1:slt1=4",
	}, level2, p.linksets, p.links, p.routes)
}

func (p *point) path(name string) string {
	if p.dir == "" {
		// A directory named after the test would be too long for a socket.
		dir, err := os.MkdirTemp("", "stpd-")
		p.rig.check(err)
		p.dir = dir
		p.rig.Cleanup(func() {
			if p.rig.Failed() {
				p.rig.Logf("the log of %s:\n%s", p.name, &p.log)
			}
			p.rig.check(os.RemoveAll(dir))
		})
	}
	return filepath.Join(p.dir, name)
}

func (p *point) apiAddress() string { return "unix:" + p.path("api") }

func (p *point) writePlan() string {
	file := p.path("plan.mml")
	p.rig.check(os.WriteFile(file, []byte(strings.Join(p.plan(), "\n")), 0o600))
	return file
}

func (p *point) start() {
	r := p.rig
	r.Helper()
	if p.stp {
		p.startDaemon("--config", p.writePlan())
		return
	}
	var err error
	p.node, err = node.Start(node.Options{Data: p.path("data"), Config: p.writePlan(), API: p.apiAddress(),
		Logger: slog.New(slog.NewTextHandler(&p.log, nil))})
	r.check(err)
	r.Cleanup(func() { r.check(p.node.Stop()) })
	p.dialAPI()
}

func (p *point) startDaemon(flags ...string) {
	r := p.rig
	r.Helper()
	line := slices.Concat(p.wrapper, []string{program("stpd")}, flags, []string{"--data", p.path("data"), "--api", p.apiAddress(), "--http", p.http})
	cmd := exec.Command(line[0], line[1:]...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: p.namespaces}
	p.process = r.spawn(cmd, &p.log)
	r.await(p.name+" to start", func() bool {
		if !p.running() {
			r.Fatalf("%s did not start", p.name)
		}
		conn, err := net.Dial("unix", p.path("api"))
		return err == nil && conn.Close() == nil
	})
	p.dialAPI()
}

func (p *point) running() bool { return p.node != nil || p.process != nil && p.process.alive() }

// dialAPI is for watching the point, which would be costly with stpctl.
func (p *point) dialAPI() {
	conn, err := apiaddr.Dial(p.apiAddress())
	p.rig.check(err)
	p.rig.Cleanup(func() { p.rig.check(conn.Close()) })
	p.client = api.NewStpClient(conn)
}

func (p *point) stpctl(args ...string) *exec.Cmd {
	return exec.Command(program("stpctl"), append([]string{"--api", p.apiAddress()}, args...)...)
}

func (p *point) expectExit(want int, cmd *exec.Cmd) string {
	p.rig.Helper()
	output, status := p.rig.execute(cmd)
	if status != want {
		p.rig.Fatalf("%v exited with %d, not %d:\n%s", cmd, status, want, output)
	}
	return output
}

// do runs stpctl, which must succeed.
func (p *point) do(args ...string) string {
	p.rig.Helper()
	return p.expectExit(0, p.stpctl(args...))
}

// refuse runs stpctl, which must fail.
func (p *point) refuse(args ...string) string {
	p.rig.Helper()
	return p.expectExit(1, p.stpctl(args...))
}

// script gives stpctl commands on its standard input.
func (p *point) script(commands ...string) {
	p.rig.Helper()
	cmd := p.stpctl()
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n"))
	p.expectExit(0, cmd)
}

func ask[Request, Response any](p *point, method func(context.Context, *Request, ...grpc.CallOption) (Response, error)) Response {
	p.rig.Helper()
	ctx, cancel := context.WithTimeout(p.rig.Context(), patience)
	defer cancel()
	response, err := method(ctx, new(Request))
	p.rig.check(err)
	return response
}

func (p *point) alarms() []*api.Alarm { return ask(p, p.client.ListAlarms).GetAlarms() }

func (p *point) measurements() *api.GetMeasurementsResponse { return ask(p, p.client.GetMeasurements) }

func (p *point) link(to *point, slc int) *api.LinkStatus {
	return findLink(p, ask(p, p.client.ListLinks).GetLinks(), to, slc)
}

func (p *point) linkCounts(to *point, slc int) *api.LinkMeasurements {
	return findLink(p, p.measurements().GetLinks(), to, slc)
}

func findLink[Link interface {
	GetLinkset() string
	GetSlc() uint32
}](p *point, links []Link, to *point, slc int) Link {
	i := slices.IndexFunc(links, func(l Link) bool { return l.GetLinkset() == to.name && int(l.GetSlc()) == slc })
	if i < 0 {
		p.rig.Fatalf("%s has no link %s/%d", p.name, to.name, slc)
	}
	return links[i]
}

func (p *point) awaitAvailable(to *point, slc int, available bool) {
	p.rig.Helper()
	p.rig.await(fmt.Sprintf("link %s/%d of %s to have available=%t", to.name, slc, p.name, available),
		func() bool { return p.link(to, slc).GetAvailable() == available })
}

// awaitCarrying waits for more traffic on a link, both ways, than its own
// management could account for.
func (p *point) awaitCarrying(to *point, slc int) {
	p.rig.Helper()
	const enough = 20
	before := p.linkCounts(to, slc)
	p.rig.await(fmt.Sprintf("traffic on link %s/%d of %s", to.name, slc, p.name), func() bool {
		now := p.linkCounts(to, slc)
		return min(now.GetSentMessages()-before.GetSentMessages(), now.GetReceivedMessages()-before.GetReceivedMessages()) >= enough
	})
}

func (p *point) awaitLog(text string) {
	p.rig.Helper()
	p.rig.await(fmt.Sprintf("%q in the log of %s", text, p.name), func() bool { return strings.Contains(p.log.String(), text) })
}

// expectUndisturbed checks that no link to the neighbours has ever become
// unavailable.
func (p *point) expectUndisturbed(neighbours ...*point) {
	p.rig.Helper()
	for _, l := range p.measurements().GetLinks() {
		if l.GetChangeovers() > 0 && slices.ContainsFunc(neighbours, func(n *point) bool { return n.name == l.GetLinkset() }) {
			p.rig.Errorf("a link of %s was disturbed: %v", p.name, l)
		}
	}
}
