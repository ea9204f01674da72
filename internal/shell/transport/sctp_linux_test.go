package transport

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/internal/core/frames"
)

// readOption returns a structure of linux/sctp.h, given its size there.
func (b *bench) readOption(c conn, option, size int) []byte {
	b.Helper()
	value, length := make([]byte, size), uint32(size)
	if _, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(c.descriptor()), unix.IPPROTO_SCTP, uintptr(option),
		uintptr(unsafe.Pointer(&value[0])), uintptr(unsafe.Pointer(&length)), 0); errno != 0 {
		b.Fatal(errno)
	}
	return value
}

func (b *bench) expectOptions(c conn, patience time.Duration) {
	b.Helper()
	const word = bits.UintSize / 8
	for _, field := range []struct {
		name                        string
		option, size, offset, width int
		want                        uint32
	}{
		{"SCTP_NODELAY", 3, 4, 0, 4, 1},
		{"srto_initial", 0, 16, 4, 4, millis(patience / 4)},
		{"srto_max", 0, 16, 8, 4, millis(patience / 4)},
		{"srto_min", 0, 16, 12, 4, millis(patience / 6)},
		{"sasoc_asocmaxrxt", 1, 20, 4, 2, associationRetransmissions},
		{"spp_hbinterval", 9, 156, 132, 4, millis(patience / 2)},
		{"spp_pathmaxrxt", 9, 156, 136, 2, pathRetransmissions},
		{"spt_pathmaxrxt", 31, 2*word + 128, word + 128, 2, pathRetransmissions},
		{"spt_pathpfthld", 31, 2*word + 128, word + 130, 2, 0},
		{"sstat_instrms", 14, 176, 16, 2, 2},
		{"sstat_outstrms", 14, 176, 18, 2, 2},
	} {
		value := b.readOption(c, field.option, field.size)[field.offset:]
		got := uint32(binary.NativeEndian.Uint16(value))
		if field.width == 4 {
			got = binary.NativeEndian.Uint32(value)
		}
		if got != field.want {
			b.Errorf("%s is %d, not %d", field.name, got, field.want)
		}
	}
	// The kernel rounds this one up to a whole tick.
	const longestTick = 10 * time.Millisecond
	if got := binary.NativeEndian.Uint32(b.readOption(c, 16, 12)[4:]); got < millis(sackDelay) || got >= millis(sackDelay+longestTick) {
		b.Errorf("sack_delay is %d, not %d", got, millis(sackDelay))
	}
}

func TestKernelHoldsTheOptions(t *testing.T) {
	onTransport(t, "sctp", func(b *bench) {
		listener, config := b.listen()
		for _, c := range []conn{b.dial(clientOf(config)), b.accept(listener)} {
			b.expectOptions(c, testPatience)
			// The kernel keeps times in ticks, so these divide by any length of tick.
			for _, patience := range []time.Duration{2 * testPatience, testPatience / 5} {
				b.check(c.tune(patience))
				b.expectOptions(c, patience)
			}
		}
	})
}

func TestOverlongMessageIsCutShort(t *testing.T) {
	onTransport(t, "sctp", func(b *bench) {
		config := b.serverConfig()
		server := b.openServer(config)
		client := b.dial(clientOf(config))
		long, next := message(maxFrame+5000), message(20)
		b.write(client, long)
		b.write(client, next)
		server.expect(long[:maxFrame], next)
	})
}

func TestPeerWithOneStreamIsNamed(t *testing.T) {
	onTransport(t, "sctp", func(b *bench) {
		listener, config := b.listen()
		b.check(control(listener.(sctpAcceptor).raw, func(fd int) error {
			return setOption(fd, sctp.SCTP_INITMSG, sctp.InitMsg{NumOstreams: 1, MaxInstreams: 1})
		}))
		client := b.open(clientOf(config))
		client.send(message(20))
		client.awaitReport("does not offer the two streams")
	})
}

func TestStreamsAreFoldedOntoThoseGranted(t *testing.T) {
	for granted, want := range map[uint16][]frames.Stream{17: {0, 1, 2, 3, 16}, 3: {0, 1, 2, 1, 2}} {
		onTransport(t, "sctp", func(b *bench) {
			config := b.serverConfig()
			config.Payload = M3UA
			server := b.openServer(config)
			b.manager.mu.Lock()
			listener := server.listener.acceptor.(sctpAcceptor)
			b.manager.mu.Unlock()
			b.check(control(listener.raw, func(fd int) error {
				return setOption(fd, sctp.SCTP_INITMSG, sctp.InitMsg{NumOstreams: granted, MaxInstreams: granted})
			}))
			client := b.dial(clientOf(config))
			for _, stream := range []frames.Stream{0, 1, 2, 3, 16} {
				batch := frames.Batch{Bytes: message(20)}
				batch.End(stream)
				b.writeBatch(client, &batch)
				server.expect(batch.Bytes)
			}
			server.locked(func() {
				if !slices.Equal(server.streams, want) {
					b.Errorf("of %d streams, %v were used, not %v", granted, server.streams, want)
				}
			})
		})
	}
}

func TestWildcardPortServesBothIPVersions(t *testing.T) {
	onTransport(t, "sctp", func(b *bench) {
		port := b.serverConfig().LocalPort
		for _, host := range []netip.Addr{loopback, netip.IPv6Loopback()} {
			hosts := []netip.Addr{host}
			server := b.openServer(Config{SCTP: true, Listens: true, Patience: testPatience, LocalPort: port, Remote: hosts})
			m := message(20)
			b.open(Config{SCTP: true, Patience: testPatience, Remote: hosts, RemotePort: port}).send(m)
			server.expect(m)
		}
	})
}

// On loopback one packet can take more short messages than the socket's buffer.
// They must not wait for it to fill.
func TestBatchLargerThanTheBufferIsSent(t *testing.T) {
	onTransport(t, "sctp", func(b *bench) {
		listener, config := b.listen()
		config.Patience = time.Hour // so that no heartbeat comes to the rescue
		client := b.dial(clientOf(config))
		accepted, server := b.accept(listener), &recorder{bench: b}
		b.check(accepted.tune(config.Patience))
		b.serve(accepted, server)
		var batch frames.Batch
		all := slices.Repeat([][]byte{message(20)}, 5000)
		for _, m := range all {
			copy(batch.Add(1, len(m)), m)
		}
		b.writeBatch(client, &batch)
		server.expect(all...)
	})
}
