//go:build linux

package e2e

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/testkit/testneed"
)

func TestLinksShareAPort(t *testing.T) {
	onBoth(t, func(r *rig) {
		a := r.planSTP("a", 10)
		b, c := r.planEnds(a, a)
		shared, hostB, hostC := r.freeAddress(r.host), r.host.Next(), r.host.Next().Next()
		// A connection given to the wrong link would fail the link test.
		for _, link := range []struct {
			end  *point
			slc  int
			from netip.AddrPort
		}{
			{b, 0, netip.AddrPortFrom(hostB, 0)}, {b, 1, r.freeAddress(hostB)}, {b, 2, r.freeAddress(hostB)},
			{c, 0, netip.AddrPortFrom(hostC, 0)},
		} {
			const addresses = "role=%s:lhost=%v:lport=%d:rhost=%v:rport=%d"
			a.planLink(link.end, link.slc, fmt.Sprintf(addresses, "server", r.host, shared.Port(), link.from.Addr(), link.from.Port()))
			link.end.planLink(a, link.slc, fmt.Sprintf(addresses, "client", link.from.Addr(), link.from.Port(), r.host, shared.Port()))
		}
		r.start()
		load := r.startLoad(b, c)
		for slc := range 3 {
			a.awaitCarrying(b, slc)
		}
		load.expectPerfect()
	})
}

func TestIPv6(t *testing.T) {
	onBoth(t, func(r *rig) {
		probe, err := r.listen(netip.AddrPortFrom(netip.IPv6Loopback(), 0))
		if err != nil {
			testneed.Lack(r, fmt.Errorf("this machine has no IPv6 loopback: %w", err))
		}
		r.check(probe.Close())
		r.host = netip.IPv6Loopback()
		a, b, c := r.planConfigurationC()
		r.start()
		r.startLoad(b, c).expectPerfect()
		r.expectText(a.do("rept-stat-slk:lsn=b"), "[::1]:")
		r.expectText(a.do("rept-stat-slk:lsn=c"), "[::1]:")
	})
}

func (r *rig) expectClosed(conn net.Conn) (received []byte) {
	r.Helper()
	r.check(conn.SetReadDeadline(time.Now().Add(patience)))
	received, err := io.ReadAll(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		r.Fatal("the connection was not closed")
	}
	return received
}

func TestUnwantedConnectionsAreRefused(t *testing.T) {
	onBoth(t, func(r *rig) {
		a := r.planSTP("a", 10)
		b, c := r.planEnds(a, a)
		address := r.freeAddress(r.host)
		a.planLink(b, 0, server(address))
		b.planLink(a, 0, client(address))
		r.join(c, a, 1)
		r.start()
		load := r.startLoad(b, c)

		for i, caller := range []struct {
			from   netip.Addr
			reason string
		}{
			{r.host.Next(), fmt.Sprintf("nothing activated on port %d names this address and port", address.Port())},
			{r.host, "this peer is in service on another connection"},
		} {
			// The refusal may be quick enough to fail the call itself.
			if conn, err := r.dial(caller.from, address); err == nil {
				if received := r.expectClosed(conn); len(received) > 0 {
					r.Errorf("%v was sent %x", caller.from, received)
				}
				r.check(conn.Close())
			}
			a.awaitLog(caller.reason)
			r.expectText(a.log.String(), fmt.Sprintf(`"connection refused" peer=%v:`, caller.from))
			r.expectText(a.do("rept-meas"), fmt.Sprintf("refused connections: %d\n", i+1))
		}
		load.expectPerfect()
		a.expectUndisturbed(b, c)
	})
}

// wrongLength is the header of a User Data message that claims to be 2 GB long.
var wrongLength = []byte{1, 0, 11, typeUserData, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}

func TestWrongLengthEndsOnlyItsConnection(t *testing.T) {
	onTCP(t, func(r *rig) {
		a, one, two := r.startPeers(1)
		three := r.startPeer(a, &point{rig: r, name: "three", code: 3}, 1)
		_, err := three.links[0].conn.Write(wrongLength)
		r.check(err)
		a.awaitAvailable(three.point, 0, false)
		r.expectText(a.do("rept-stat-slk:lsn=three"), "message of length 2147483648")
		one.expectCrossing(two, one.isupTo(two, 30))
		a.expectUndisturbed(one.point, two.point)
	})
}

func TestWrongLengthLosesOnlyItsMessage(t *testing.T) {
	onSCTP(t, func(r *rig) {
		a, one, two := r.startPeers(1)
		_, err := one.links[0].conn.Write(wrongLength)
		r.check(err)
		one.expectCrossing(two, one.isupTo(two, 30))
		if discards := a.measurements().GetNetworks()[0].GetDiscards(); discards["malformed"] != 1 {
			r.Errorf("one message was malformed, but the discards are %v", discards)
		}
		a.expectUndisturbed(one.point, two.point)
	})
}

func TestReconnectionBacksOff(t *testing.T) {
	onBoth(t, func(r *rig) {
		a, b := r.planSTP("a", 10), r.planEnd("b", 1)
		address := r.freeAddress(r.host)
		a.planLink(b, 0, client(address))
		b.planLink(a, 0, server(address))
		a.start()
		a.awaitLog("connection refused")
		a.do("dact-slk:lsn=b:slc=0")
		a.do("dlt-slk:lsn=b:slc=0")

		// A new link begins with the shortest pause. Its peer hangs up each time.
		listener, err := r.listen(address)
		r.check(err)
		r.check(listener.(*net.TCPListener).SetDeadline(time.Now().Add(patience)))
		a.script(a.links...)
		const longPause, mostAttempts = 800 * time.Millisecond, 30
		var last time.Time
		for attempt := 1; ; attempt++ {
			conn, err := listener.Accept()
			r.check(err)
			r.check(conn.Close())
			if attempt > 2 && time.Since(last) >= longPause {
				break
			} else if attempt == mostAttempts {
				r.Fatalf("%d attempts came with no pause of %v", attempt, longPause)
			}
			last = time.Now()
		}
		r.check(listener.Close())

		b.start()
		a.awaitAvailable(b, 0, true)
	})
}

func TestMissingSCTPRaisesAnAlarm(t *testing.T) {
	onTCP(t, func(r *rig) {
		if hasSCTP() {
			r.Skip("this kernel has SCTP")
		}
		a, b := r.planSTP("a", 10), &point{name: "b", code: 1}
		calling, called := r.freeAddress(r.host), r.freeAddress(r.host)
		r.transport = sctp
		a.planLink(b, 0, client(calling))
		a.planLink(b, 1, server(called))
		r.start()
		for slc := range 2 {
			r.await("the link to report its cause", func() bool { return a.link(b, slc).GetReason().GetCode() == "no_sctp" })
		}
		r.expectText(a.do("rept-stat-alm"), "link b/0", "link b/1", "this kernel has no SCTP", "modprobe sctp", "transport=tcp")
		if conn, err := net.Dial("tcp", called.String()); err == nil {
			r.Error("the link has fallen back on TCP")
			r.check(conn.Close())
		}
	})
}
