//go:build linux

package e2e

import (
	"fmt"
	"net/netip"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
)

// planM3UA adds commands that come before the routes.
func (p *point) planM3UA(format string, args ...any) {
	p.links = append(p.links, fmt.Sprintf(format, args...))
}

func (p *point) planASP(name, parameters string) {
	p.planM3UA("ent-asp:asp=%s:transport=%s:%s", name, p.rig.transport, parameters)
}

// serve plans an override server, named after the other point at each end. It has
// an ASP for each name, and returns the address of the last.
func (r *rig) serve(gateway, served *point, asps ...string) (address netip.AddrPort) {
	list := ""
	for _, name := range asps {
		address, list = r.freeAddress(r.host), list+","+name
		gateway.planASP(name, server(address))
		served.planASP(name, "side=asp:"+client(address))
	}
	// T(r) is long enough for a busy machine.
	gateway.planM3UA("ent-as:as=%s:asps=%s:rctx=7:tr=20:dpc=%d", served.name, list[1:], served.code)
	served.planM3UA("ent-as:as=%s:asps=%s:rctx=7:tr=20:side=asp:mode=override", gateway.name, list[1:])
	return address
}

func (p *point) awaitASPs(states string) {
	p.rig.Helper()
	p.rig.await(fmt.Sprintf("the ASPs of %s to be%s", p.name, states), func() bool {
		now := ""
		for _, asp := range ask(p, p.client.ListAsps).GetAsps() {
			now += " " + asp.GetState().String()[len("M3UA_STATE_"):]
		}
		return now == states
	})
}

func TestOverrideTakeover(t *testing.T) {
	onBoth(t, func(r *rig) {
		a := r.planSTP("a", 10)
		b, c := r.planEnds(a, a)
		r.join(b, a, 1)
		address := r.serve(a, c, "one", "two")
		r.start()
		load := r.startLoad(b, c)

		// An ASP that withdraws leaves the traffic to the other, and on its return
		// takes it from that.
		for _, turn := range []struct{ asp, away, back string }{
			{"one", " DOWN ACTIVE", " ACTIVE INACTIVE"}, {"one", " DOWN ACTIVE", " ACTIVE INACTIVE"}, {"two", " ACTIVE DOWN", " INACTIVE ACTIVE"},
		} {
			c.do("chg-asp:blocked=yes:asp=" + turn.asp)
			a.awaitASPs(turn.away)
			load.awaitMore()
			c.do("chg-asp:blocked=no:asp=" + turn.asp)
			a.awaitASPs(turn.back)
			c.awaitASPs(turn.back)
		}

		// The refusal may be quick enough to fail the call itself.
		if conn, err := r.dial(r.host.Next(), address); err == nil {
			r.expectClosed(conn)
			r.check(conn.Close())
		}
		a.awaitLog(fmt.Sprintf(`"connection refused" peer=%v:`, r.host.Next()))
		r.expectText(a.do("rept-meas"), "refused connections: 1\n")
		load.expectPerfect()
	})
}

func TestTraceOfAnApplicationServer(t *testing.T) {
	onTCP(t, func(r *rig) {
		testneed.Tools(r, "tshark")
		a, c := r.planSTP("a", 10), r.planEnd("c", 2)
		r.serve(a, c, "one")
		a.planASP("other", server(r.freeAddress(r.host)))
		a.start()
		file := a.path("trace.pcapng")
		capture, _ := a.follow("tracing", a.stpctl("trace", "--asp", "one", "-c", "4", "-w", file))
		listing, text := a.follow("tracing", a.stpctl("trace", "--lsn", "c", "-c", "4"))
		_, strangers := a.follow("tracing", a.stpctl("trace", "--asp", "other"))
		c.start()
		capture.wait()
		listing.wait()
		r.expectText(strings.Join(strings.Fields(text.String()), " "), "nat/one in ASPUP", "nat/one out NTFY AS inactive rctx=7", "nat/one in ASPAC mode=1 rctx=7")
		decoded, err := exec.Command("tshark", "-n", "-r", file, "-T", "fields", "-e", "m3ua.message_class", "-e", "m3ua.message_type").Output()
		if string(decoded) != "3\t1\n3\t4\n0\t1\n4\t1\n" || strangers.String() != "tracing\n" {
			r.Errorf("tshark read %q (%v); the trace of another ASP has %q", decoded, err, strangers)
		}
	})
}

func TestStoppingOneOfTwoGatewaysLosesNothing(t *testing.T) {
	onTCP(t, func(r *rig) {
		one, two := r.planSTP("one", 10), r.planSTP("two", 11)
		b, c := r.planEnds(one, one)
		b.planRoute(c, two)
		c.planRoute(b, two)
		for _, gateway := range []*point{one, two} {
			r.join(b, gateway, 1)
			r.serve(gateway, c, "to-"+gateway.name)
		}
		r.start()
		load := r.startLoad(b, c)
		one.awaitCarrying(b, 0)
		if status := one.process.stop(syscall.SIGTERM); status != 0 {
			r.Errorf("it exited with %d", status)
		}
		c.awaitLog("the gateway sent ASP Down Ack")
		load.awaitMore()
		load.halt()
		// M3UA has no changeover, so what was on its way may be overtaken.
		r.await("the rest of the traffic", func() bool { return load.exchange.Counts().Missing() == 0 })
		if counts := load.exchange.Counts(); counts.Duplicated+counts.Corrupted > 0 {
			r.Error(counts)
		}
	})
}
