//go:build linux

package timeslot

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
)

var socketKinds = []Kind{TCP, UnixStream, UDP, UnixDatagram, UnixPacket}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// occupy binds an address of the test's own, on loopback or in its directory.
func occupy(t *testing.T, kind Kind) (string, io.Closer) {
	address := "127.0.0.1:0"
	if kind != TCP && kind != UDP {
		address = filepath.Join(t.TempDir(), "s")
	}
	var socket io.Closer
	if kind.connectionless() {
		conn := must(net.ListenPacket(string(kind), address))
		address, socket = conn.LocalAddr().String(), conn
	} else {
		listener := must(net.Listen(string(kind), address))
		address, socket = listener.Addr().String(), listener
	}
	t.Cleanup(func() { _ = socket.Close() })
	return address, socket
}

// vacant returns a free address. A path is left with the stale socket of a crash.
func vacant(t *testing.T, kind Kind) string {
	address, socket := occupy(t, kind)
	if listener, ok := socket.(*net.UnixListener); ok {
		listener.SetUnlinkOnClose(false)
	}
	_ = socket.Close()
	return address
}

func facing(t *testing.T, kind Kind) (server, client Config) {
	a := vacant(t, kind)
	if !kind.connectionless() {
		return Config{Kind: kind, Listens: true, Local: a}, Config{Kind: kind, Remote: a}
	}
	b := vacant(t, kind)
	return Config{Kind: kind, Local: a, Remote: b}, Config{Kind: kind, Local: b, Remote: a}
}

func eachKind(t *testing.T, test func(*testing.T, Kind)) {
	all := together{t: t}
	defer all.Wait()
	for _, kind := range socketKinds {
		all.run(string(kind), func(t *testing.T) { test(t, kind) })
	}
}

func TestSocketsRecover(t *testing.T) {
	t.Parallel()
	eachKind(t, func(t *testing.T, kind Kind) {
		server, client := facing(t, kind)
		a, b := onSocket(t, server), onSocket(t, client)
		carries(a, b)
		carries(b, a)

		a.close()
		if kind.connectionless() {
			b.awaitTrouble(event.NoSignal, client.Remote)
		} else {
			b.awaitTrouble(event.NoConnection, client.Remote)
		}
		carries(b, onSocket(t, server))
	})
}

func TestOtherRates(t *testing.T) {
	t.Parallel()
	for _, rate := range []mtp2hw.Rate{mtp2hw.Rate56k, mtp2hw.RateE1} {
		server, client := facing(t, UnixStream)
		server.Rate, client.Rate = rate, rate
		carries(onSocket(t, server), onSocket(t, client))
	}
}

func TestAddressInUse(t *testing.T) {
	eachKind(t, func(t *testing.T, kind Kind) {
		server, client := facing(t, kind)
		var occupant io.Closer
		server.Local, occupant = occupy(t, kind)
		client.Remote = server.Local
		a := onSocket(t, server)
		a.awaitTrouble(event.CannotListen, "address already in use")
		_ = occupant.Close()
		carries(a, onSocket(t, client))
	})
}

func TestOnlyASocketIsRemoved(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte("kept"), 0o600); err != nil {
		t.Fatal(err)
	}
	onSocket(t, Config{Kind: UnixStream, Listens: true, Local: path}).awaitTrouble(event.CannotListen, path)
	if got := must(os.ReadFile(path)); string(got) != "kept" {
		t.Errorf("the file holds %q", got)
	}
}

func TestServerTakesOnlyItsPeer(t *testing.T) {
	server, client := facing(t, TCP)
	server.Remote = "127.0.0.2:0"
	onSocket(t, server).awaitTrouble(event.NoConnection, "listening")
	readFrom := func(host string) error {
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(host)}}
		conn := must(dialer.Dial("tcp", client.Remote))
		_, err := readWithin(conn, make([]byte, 1), 5*time.Second)
		return errors.Join(err, conn.Close())
	}
	if stranger, peer := readFrom("127.0.0.1"), readFrom("127.0.0.2"); !errors.Is(stranger, io.EOF) || peer != nil {
		t.Errorf("a stranger read %v and the peer %v, want only the stranger to be refused", stranger, peer)
	}
}

func TestClientCallsFromItsLocalAddress(t *testing.T) {
	server, client := facing(t, TCP)
	server.Remote, client.Local = "127.0.0.2:0", "127.0.0.2:0"
	carries(onSocket(t, server), onSocket(t, client))
}

// peerOf returns the far end of a new station's socket.
func peerOf(t *testing.T, kind Kind) (*station, net.Conn) {
	address, listener := occupy(t, kind)
	s := onSocket(t, Config{Kind: kind, Remote: address})
	conn := must(listener.(net.Listener).Accept())
	t.Cleanup(func() { _ = conn.Close() })
	return s, conn
}

// The writer may fall behind on a busy host, but is never ahead of the line.
func TestStreamIsPacedAndNoticesSilence(t *testing.T) {
	t.Parallel()
	began := time.Now()
	s, conn := peerOf(t, TCP)
	octets := len(must(io.ReadAll(conn)))
	if most := 8000 * (time.Since(began) + lead + chunk).Seconds(); octets < 2000 || float64(octets) > most {
		t.Errorf("%d octets came in %v, want about 8000 a second", octets, time.Since(began))
	}
	s.awaitTrouble(event.NoSignal, "127.0.0.1")
}

func TestDatagramsAreFramesWithFCS(t *testing.T) {
	t.Parallel()
	began := time.Now()
	s, conn := peerOf(t, UnixPacket)
	buffer := make([]byte, 100)
	s.do(s.Stop)
	const count = 200
	var last []byte
	for range count {
		last = buffer[:must(conn.Read(buffer))]
	}
	if sios := []byte{0xff, 0xff, 0x01, 0x03, 0xbc, 0xd4}; !bytes.Equal(last, sios) {
		t.Errorf("a datagram holds %x, want %x", last, sios)
	}
	// An LSSU and its flag are at least seven octets.
	if least := count*7*time.Second/8000 - lead; time.Since(began) < least {
		t.Errorf("%d frames came in %v, which the line carries in %v", count, time.Since(began), least)
	}

	s.do(s.Start)
	for _, datagram := range [][]byte{{0xff}, make([]byte, 2000), {0xff, 0xff, 0x01, 0x00, 0, 0}} {
		must(conn.Write(datagram))
	}
	s.await("two bad frames, and an SIO with room for its FCS", func() bool {
		return s.Status().Counters.BadUnits == 2 && s.Status().State == mtp2hw.Aligned
	})
}

func TestPacer(t *testing.T) {
	var line pacer
	now, added := time.Now(), time.Duration(0)
	fill := func(after time.Duration) {
		now = now.Add(after)
		line.fill(now, func() time.Duration { added += time.Millisecond; return time.Millisecond })
	}
	fill(0)
	for i := range 1000 {
		fill(time.Duration(1+i%10) * time.Millisecond)
	}
	if want := 5500*time.Millisecond + lead; added != want {
		t.Errorf("uneven wakings gave the line %v, want %v", added, want)
	}
	added = 0
	if fill(time.Second); added != lead {
		t.Errorf("after a stall the line got %v at once, want %v", added, lead)
	}
}

func TestClosedDriverLeavesItsLinkAlone(t *testing.T) {
	server, client := facing(t, UnixPacket)
	a, b := onSocket(t, server), onSocket(t, client)
	carries(a, b)
	var before mtp2hw.Status
	a.do(func() {
		time.Sleep(5 * chunk) // for the reader and the writer to be at the lock
		a.driver.Close()
		before = a.Status()
	})
	a.driver.Wait()
	if after := a.Status(); after != before {
		t.Errorf("the status went from %+v to %+v", before, after)
	}
}
