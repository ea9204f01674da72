package transport

import (
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/internal/core/frames"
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

// link connects two endpoints of a group. What the first sends is given to receive.
func (b *bench) link(g *Group, receive func(*frames.Batch)) *recorder {
	b.Helper()
	config, server := b.serverConfig(), &recorder{bench: b}
	toServer := clientOf(config)
	config.Group, toServer.Group = g, g
	b.Cleanup(b.manager.Open(config, hooked{server, receive}).Close)
	server.awaitReport("listening")
	client := b.open(toServer)
	server.awaitReport("connected to")
	return client
}

func TestLoopsPassMessagesToEachOther(t *testing.T) {
	onBoth(t, func(b *bench) {
		g, end := &Group{mostLoops: 3}, &recorder{bench: b}
		first := b.link(g, end.Receive)
		for range 4 {
			first = b.link(g, forwarder{&recorder{}, first}.Receive)
		}
		var all [][]byte
		for i := range 3000 {
			all = append(all, message(16+i%300))
			first.send(all[i])
		}
		end.expect(all...)
		g.mu.Lock()
		defer g.mu.Unlock()
		if len(g.loops) != g.mostLoops {
			b.Errorf("there are %d loops", len(g.loops))
		}
	})
}

// Each message waits for the one before, so the loops keep going to sleep, and no
// later message makes up for a wake-up that was lost.
func TestEveryWakeUpIsHeard(t *testing.T) {
	onBoth(t, func(b *bench) {
		g := &Group{mostLoops: 3}
		var senders sync.WaitGroup
		defer senders.Wait()
		for range 4 {
			arrived := make(chan []byte, 1)
			client := b.link(g, func(batch *frames.Batch) { arrived <- slices.Clone(batch.Bytes) })
			senders.Go(func() {
				for i := range 500 {
					m := message(20)
					client.send(m)
					select {
					case got := <-arrived:
						if !slices.Equal(got, m) {
							b.Errorf("message %d is %x, not %x", i, got, m)
						}
					case <-time.After(time.Minute):
						b.Errorf("gave up waiting for message %d", i)
						return
					}
				}
			})
		}
	})
}

// endless always has more to send.
type endless struct{ *recorder }

func (endless) Drain(batch *frames.Batch) {
	for m := message(1000); !batch.Full(); {
		copy(batch.Add(1, len(m)), m)
	}
}

// stuck returns an endpoint whose socket is full and whose loop is asleep, and its
// peer, which reads nothing.
func (b *bench) stuck(g *Group) (client *recorder, deaf conn) {
	b.Helper()
	listener, config := b.listen()
	config, client = clientOf(config), &recorder{bench: b}
	config.Group, config.Patience = g, time.Hour
	client.Endpoint = b.manager.Open(config, endless{client})
	b.Cleanup(client.Close)
	deaf = b.accept(listener)
	b.await("the loop to sleep on a full socket", func() bool {
		s := client.session.Load()
		if s == nil {
			return false
		}
		s.loop.mu.Lock()
		defer s.loop.mu.Unlock()
		return s.loop.sleeping && s.batch != nil
	})
	return client, deaf
}

func TestFarewellGivesUpOnAPeerThatDoesNotRead(t *testing.T) {
	onBoth(t, func(b *bench) {
		g, end, m := &Group{mostLoops: 1}, &recorder{bench: b}, message(20)
		other := b.link(g, end.Receive)
		client, _ := b.stuck(g)
		client.Close()
		other.send(m)
		end.expect(m)
		client.awaitReport("disconnected: closed here")
	})
}

func TestHalfCloseEndsAConnectionThatIsFull(t *testing.T) {
	onTransport(t, "tcp", func(b *bench) {
		client, deaf := b.stuck(NewGroup())
		b.check(unix.Shutdown(deaf.descriptor(), unix.SHUT_WR))
		client.awaitReport("disconnected: closed by the peer")
	})
}

func TestFailedWriteLosesNothingThatHasArrived(t *testing.T) {
	onBoth(t, func(b *bench) {
		listener, config := b.listen()
		peer, own := b.dial(clientOf(config)), b.accept(listener)
		last := message(20)
		b.write(peer, last)
		b.check(unix.SetsockoptLinger(peer.descriptor(), unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}))
		b.check(peer.Close())
		b.await("the reset", func() bool {
			polled := []unix.PollFd{{Fd: int32(own.descriptor())}}
			n, _ := unix.Poll(polled, 0)
			return n > 0
		})
		// A session writes before it first reads.
		r := &recorder{bench: b, unsent: [][]byte{message(20)}}
		<-b.serve(own, r).ended
		r.locked(func() {
			if len(r.received) != 1 || !slices.Equal(r.received[0], last) {
				b.Errorf("%d messages were read", len(r.received))
			}
		})
	})
}

func TestTrafficGoesAheadOfABroadcast(t *testing.T) {
	l, all := &loop{}, make([]*session, 3*quietInTurn)
	for i := range all {
		all[i] = &session{loop: l}
		all[i].wake()
	}
	busy := all[len(all)-1]
	busy.wroteAt, busy.streak = time.Now().Add(time.Hour), busyStreak
	all[quietInTurn].streak, all[quietInTurn+1].wroteAt = busyStreak, busy.wroteAt // neither is enough alone
	for _, want := range [][]*session{
		append(slices.Clone(all[:quietInTurn]), busy), all[quietInTurn : 2*quietInTurn], all[2*quietInTurn : len(all)-1], nil,
	} {
		if l.chooseWriting(); !slices.Equal(l.writing, want) {
			t.Fatalf("a turn has %d sessions, which are not the %d that are due", len(l.writing), len(want))
		}
	}
}
