package transport

import (
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/internal/frames"
)

// pair returns a connection, and the descriptor of its other end.
func (b *bench) pair() (c *tcpConn, far int) {
	b.Helper()
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	b.check(err)
	for _, fd := range ends {
		b.Cleanup(func() { _ = unix.Close(fd) })
		b.check(unix.SetNonblock(fd, true))
		b.check(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, 2*maxFrame))
	}
	return &tcpConn{socket: socket{fd: ends[0]}}, ends[1]
}

// sink takes all that is written.
type sink struct{ conn }

func (sink) write(*frames.Batch) (bool, error) { return true, nil }

// hooked is a recorder with its own way to receive.
type hooked struct {
	*recorder
	receive func(*frames.Batch)
}

func (h hooked) Receive(batch *frames.Batch) { h.receive(batch) }

func TestLinkThatTakesEverythingKeepsUpWithManySources(t *testing.T) {
	const sources, octetsEach = 32, 60_000
	for _, length := range []int{40, 300, 4000} {
		onTransport(t, "tcp", func(b *bench) {
			g, out := &Group{mostLoops: 1}, &recorder{bench: b}
			c, _ := b.pair()
			outgoing := b.serveIn(g, sink{c}, out)
			// The loop is held at its first read until every source is ready.
			filled, arrived, longest := make(chan struct{}), 0, 0
			in := hooked{&recorder{bench: b}, func(batch *frames.Batch) {
				<-filled
				out.locked(func() {
					for _, frame := range batch.All() {
						out.unsent = append(out.unsent, slices.Clone(frame))
					}
					arrived, longest = arrived+batch.Len(), max(longest, len(out.unsent))
				})
				outgoing.wake()
			}}
			burst := slices.Repeat(message(length), octetsEach/length)
			for range sources {
				c, far := b.pair()
				if n, err := unix.Write(far, burst); n != len(burst) {
					b.Errorf("wrote %d octets: %v", n, err)
				}
				b.serveIn(g, c, in)
			}
			close(filled)
			b.await("all to be passed on", func() (done bool) {
				out.locked(func() { done = arrived*length == sources*octetsEach && len(out.unsent) == 0 })
				return done
			})
			if messages, octets := new(frames.Batch).Room(); longest > batchesInTurn*min(messages, octets/length) {
				b.Errorf("%d messages of %d octets were waiting, which is more than a turn writes", longest, length)
			}
		})
	}
}
