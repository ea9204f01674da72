//go:build linux

package e2e

// A test's network: its addresses, its points, and the links between them.

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const (
	tcp  = "tcp"
	sctp = "sctp"

	// patience is how long anything may take. Only a failing test waits it out.
	patience = time.Minute
)

type rig struct {
	*testing.T
	transport string
	// host is a loopback address that no other test uses, so that none can take
	// this test's ports. The next few addresses are its own as well.
	host   netip.Addr
	points []*point
}

func on(t *testing.T, transports []string, test func(*rig)) {
	t.Parallel()
	for _, transport := range transports {
		t.Run(transport, func(t *testing.T) {
			if transport == sctp && !hasSCTP() {
				t.Skip("this kernel has no SCTP: run tests/e2e/sctp.sh")
			}
			t.Parallel()
			test(&rig{T: t, transport: transport, host: netip.AddrFrom4([4]byte{127, 1 + rand.N[byte](250), rand.N[byte](255), 1})})
		})
	}
}

func onBoth(t *testing.T, test func(*rig)) { on(t, []string{tcp, sctp}, test) }

func onTCP(t *testing.T, test func(*rig)) { on(t, []string{tcp}, test) }

func onSCTP(t *testing.T, test func(*rig)) { on(t, []string{sctp}, test) }

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) await(what string, holds func() bool) {
	r.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (r *rig) expectText(text string, parts ...string) {
	r.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			r.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

var portsTaken atomic.Uint32

// freeAddress stays below the ports that the system hands out by itself.
func (r *rig) freeAddress(host netip.Addr) netip.AddrPort {
	r.Helper()
	const first, count = 10000, 20000
	var err error
	for range 100 {
		address := netip.AddrPortFrom(host, uint16(first+(os.Getpid()*200+int(portsTaken.Add(1)))%count))
		var l net.Listener
		if l, err = r.listen(address); err == nil {
			r.check(l.Close())
			return address
		}
	}
	r.Fatal(err)
	return netip.AddrPort{}
}

// server and client give the parameters of a link that has one host at both ends.
func server(at netip.AddrPort) string {
	return fmt.Sprintf("role=server:lhost=%q:lport=%d:rhost=%[1]q", at.Addr(), at.Port())
}

func client(of netip.AddrPort) string {
	return fmt.Sprintf("role=client:lhost=%q:rhost=%[1]q:rport=%d", of.Addr(), of.Port())
}

// join plans a linkset.
func (r *rig) join(calling, called *point, links int) {
	for slc := range links {
		address := r.freeAddress(r.host)
		calling.planLink(called, slc, client(address))
		called.planLink(calling, slc, server(address))
	}
}

// planEnds plans two end points that reach each other through the STPs given.
func (r *rig) planEnds(nextToB, nextToC *point) (b, c *point) {
	b, c = r.planEnd("b", 1), r.planEnd("c", 2)
	b.planRoute(c, nextToB)
	c.planRoute(b, nextToC)
	return b, c
}

// planConfigurationC plans the network of that name in Q.782.
func (r *rig) planConfigurationC() (a, b, c *point) {
	a = r.planSTP("a", 10)
	b, c = r.planEnds(a, a)
	r.join(b, a, 2)
	r.join(a, c, 1)
	return a, b, c
}

func (r *rig) start() {
	r.Helper()
	for _, p := range r.points {
		p.start()
	}
}

// awaitNoAlarms waits for every link and destination of every running point.
func (r *rig) awaitNoAlarms() {
	r.Helper()
	r.await("the alarms to clear", func() bool {
		for _, p := range r.points {
			if p.running() && len(p.alarms()) > 0 {
				return false
			}
		}
		return true
	})
}
