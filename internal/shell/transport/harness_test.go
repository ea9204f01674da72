package transport

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
)

const (
	testPatience    = 1200 * time.Millisecond
	commonHeaderLen = 8
)

var loopback = netip.MustParseAddr("127.0.0.1")

type bench struct {
	*testing.T
	sctp    bool
	manager *Manager
}

func onBoth(t *testing.T, test func(*bench)) {
	onTransport(t, "tcp", test)
	onTransport(t, "sctp", test)
}

func onTransport(t *testing.T, name string, test func(*bench)) {
	t.Run(name, func(t *testing.T) {
		b := &bench{T: t, sctp: name == "sctp", manager: NewManager(slog.New(slog.DiscardHandler))}
		t.Cleanup(b.manager.Wait)
		test(b)
	})
}

func (b *bench) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// listen takes a port below those that the system hands out by itself, and
// returns the configuration of a server on it.
func (b *bench) listen() (acceptor, Config) {
	b.Helper()
	for tries := 0; ; tries++ {
		c := Config{SCTP: b.sctp, Listens: true, Patience: testPatience,
			Local: []netip.Addr{loopback}, LocalPort: 30000 + rand.N[uint16](2700), Remote: []netip.Addr{loopback}}
		a, err := c.protocol().listen(c)
		if errors.Is(err, errNoSCTP) {
			b.Skip("this kernel has no SCTP: run tests/e2e/sctp.sh")
		} else if err == nil {
			b.Cleanup(func() { _ = a.Close() })
			return a, c
		} else if tries == 100 {
			b.Fatal(err)
		}
	}
}

func (b *bench) serverConfig() Config {
	b.Helper()
	a, c := b.listen()
	b.check(a.Close())
	return c
}

func clientOf(server Config) Config {
	return Config{Payload: server.Payload, SCTP: server.SCTP, Patience: server.Patience,
		Local: server.Remote, LocalPort: server.RemotePort, Remote: server.Local, RemotePort: server.LocalPort}
}

// dial makes a bare connection, which is not made again when it ends.
func (b *bench) dial(c Config) conn {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.Context(), time.Minute)
	defer cancel()
	dialled, err := c.protocol().dial(ctx, c)
	b.check(err)
	b.Cleanup(func() { _ = dialled.Close() })
	return dialled
}

func (b *bench) accept(a acceptor) conn {
	b.Helper()
	accepted, err := a.accept()
	b.check(err)
	b.Cleanup(func() { _ = accepted.Close() })
	return accepted
}

func (b *bench) await(what string, holds func() bool) {
	b.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("gave up waiting for %s", what)
		}
	}
}

// recorder is a handler that sends what it is given and keeps what it is told.
type recorder struct {
	bench *bench
	*Endpoint

	mu               sync.Mutex
	reports          []string
	unsent, received [][]byte
	streams          []frames.Stream
	inService        bool
	survey           Survey
}

func (b *bench) open(c Config) *recorder {
	r := &recorder{bench: b}
	r.Endpoint = b.manager.Open(c, r)
	b.Cleanup(func() {
		r.Close()
		if b.Failed() {
			r.locked(func() { b.Logf("%+v was told: %q", c, r.reports) })
		}
	})
	return r
}

func (b *bench) openServer(c Config) *recorder {
	b.Helper()
	r := b.open(c)
	r.awaitReport("listening on port")
	return r
}

func (r *recorder) locked(work func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	work()
}

func (r *recorder) report(text string) { r.locked(func() { r.reports = append(r.reports, text) }) }

func (r *recorder) Connected(peer netip.AddrPort) { r.report("connected to " + peer.String()) }

func (r *recorder) Disconnected(why string) { r.report("disconnected: " + why) }

func (r *recorder) Unconnected(why event.Reason) { r.report(why.String()) }

func (r *recorder) Surveyed(s Survey) { r.locked(func() { r.survey = s }) }

func (r *recorder) Unconfirmed(count int) { r.report(fmt.Sprint(count, " unconfirmed")) }

func (r *recorder) Receive(batch *frames.Batch) {
	r.locked(func() {
		for stream, frame := range batch.All() {
			r.received, r.streams = append(r.received, slices.Clone(frame)), append(r.streams, stream)
		}
	})
}

func (r *recorder) Drain(batch *frames.Batch) {
	r.locked(func() {
		for ; len(r.unsent) > 0 && !batch.Full(); r.unsent = r.unsent[1:] {
			batch.Bytes = append(batch.Bytes, r.unsent[0]...)
			batch.End(1)
		}
	})
}

func (r *recorder) InService() (inService bool) {
	r.locked(func() { inService = r.inService })
	return inService
}

func (r *recorder) send(messages ...[]byte) {
	r.locked(func() { r.unsent = append(r.unsent, messages...) })
	r.Wake()
}

// awaitReport forgets the reports up to the one that it finds.
func (r *recorder) awaitReport(text string) {
	r.bench.Helper()
	r.bench.await(text, func() (found bool) {
		r.locked(func() {
			i := slices.IndexFunc(r.reports, func(report string) bool { return strings.Contains(report, text) })
			found, r.reports = i >= 0, r.reports[i+1:]
		})
		return found
	})
}

func (r *recorder) expect(messages ...[]byte) {
	r.bench.Helper()
	var got [][]byte
	r.bench.await("the messages", func() bool {
		r.locked(func() { got, r.received = append(got, r.received...), nil })
		return len(got) >= len(messages)
	})
	if !slices.EqualFunc(got, messages, slices.Equal) {
		r.bench.Fatalf("the %d messages that arrived are not the %d that were sent", len(got), len(messages))
	}
}

// message has a true length field, and is otherwise random.
func message(length int) []byte {
	m := binary.BigEndian.AppendUint32([]byte{1, 0, 11, 1}, uint32(length))
	for len(m) < length {
		m = append(m, byte(rand.Uint32()))
	}
	return m
}

func (b *bench) write(c conn, data []byte) {
	b.Helper()
	batch := frames.Batch{Bytes: data}
	batch.End(1)
	b.writeBatch(c, &batch)
}

func (b *bench) writeBatch(c conn, batch *frames.Batch) {
	b.Helper()
	b.await("the batch to be written", func() bool {
		done, err := c.write(batch)
		b.check(err)
		return done
	})
}

// serve reads a bare connection, until it or the test ends.
func (b *bench) serve(c conn, h Handler) *session {
	b.Helper()
	return b.serveIn(NewGroup(), c, h)
}

func (b *bench) serveIn(g *Group, c conn, h Handler) *session {
	b.Helper()
	s, err := g.join(c, h)
	b.check(err)
	s.wake()
	b.Cleanup(func() {
		s.end(ending{why: errClosedHere})
		<-s.ended
		g.leave(s)
	})
	return s
}
