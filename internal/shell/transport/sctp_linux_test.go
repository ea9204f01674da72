package transport

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math/bits"
	"net/netip"
	"slices"
	"strings"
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

func (b *bench) expectOptions(c conn, want Tuning) {
	b.Helper()
	const word = bits.UintSize / 8
	for _, field := range []struct {
		name                        string
		option, size, offset, width int
		want                        uint32
	}{
		{"SCTP_NODELAY", 3, 4, 0, 4, 1},
		{"srto_initial", 0, 16, 4, 4, millis(want.RTOInitial)},
		{"srto_max", 0, 16, 8, 4, millis(want.RTOMost)},
		{"srto_min", 0, 16, 12, 4, millis(want.RTOLeast)},
		{"sasoc_asocmaxrxt", 1, 20, 4, 2, uint32(want.AssociationRetransmissions)},
		{"spp_hbinterval", 9, 156, 132, 4, millis(want.Heartbeat)},
		{"spp_pathmaxrxt", 9, 156, 136, 2, uint32(want.PathRetransmissions)},
		{"spt_pathmaxrxt", 31, 2*word + 128, word + 128, 2, uint32(want.PathRetransmissions)},
		{"spt_pathpfthld", 31, 2*word + 128, word + 130, 2, 0},
		{"sstat_instrms", 14, 176, 16, 2, uint32(want.Streams)},
		{"sstat_outstrms", 14, 176, 18, 2, uint32(want.Streams)},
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
	if got := binary.NativeEndian.Uint32(b.readOption(c, 16, 12)[4:]); got < millis(want.SackDelay) || got >= millis(want.SackDelay+longestTick) {
		b.Errorf("sack_delay is %d, not %d", got, millis(want.SackDelay))
	}
}

// The kernel keeps times in ticks, so these divide by any length of tick.
func TestKernelHoldsTheOptions(t *testing.T) {
	const ms = time.Millisecond
	onTransport(t, "sctp", func(b *bench) {
		listener, config := b.listen()
		for _, c := range []conn{b.dial(clientOf(config)), b.accept(listener)} {
			want := Tuning{RTOInitial: 400 * ms, RTOLeast: 300 * ms, RTOMost: 400 * ms, Heartbeat: 600 * ms,
				PathRetransmissions: 2, AssociationRetransmissions: 6, SackDelay: 10 * ms, Streams: 2}
			b.expectOptions(c, want)
			longer := config
			longer.Patience, want.RTOInitial, want.RTOMost, want.Heartbeat = 2400*ms, 800*ms, 800*ms, 1200*ms
			b.check(c.tune(longer))
			b.expectOptions(c, want)
		}
	})
}

func TestKernelHoldsAProfile(t *testing.T) {
	const ms, ecnBits = time.Millisecond, 3
	onTransport(t, "sctp", func(b *bench) {
		config := b.serverConfig()
		config.Tuning = Tuning{RTOInitial: 200 * ms, RTOLeast: 100 * ms, RTOMost: 900 * ms, Heartbeat: 5000 * ms, PathRetransmissions: 4, AssociationRetransmissions: 17,
			SackDelay: 40 * ms, Streams: 5, MTU: 1400, SendBuffer: 50_000, ReceiveBuffer: 60_000, DSCP: 46, Device: "lo"}
		listener, err := config.protocol().listen(config)
		b.check(err)
		defer func() { b.check(listener.Close()) }()
		client := clientOf(config)
		client.Tuning = config.Tuning
		for _, c := range []conn{b.dial(client), b.accept(listener)} {
			b.check(c.tune(config))
			b.expectOptions(c, config.Tuning)
			// The kernel doubles a buffer, for its own overhead.
			for option, want := range map[[2]int]int{{unix.IPPROTO_IP, unix.IP_TOS}: 46 << 2, {unix.SOL_SOCKET, unix.SO_SNDBUF}: 100_000, {unix.SOL_SOCKET, unix.SO_RCVBUF}: 120_000} {
				if got, err := unix.GetsockoptInt(c.descriptor(), option[0], option[1]); got&^ecnBits != want {
					b.Errorf("option %v is %d, not %d (%v)", option, got, want, err)
				}
			}
			device, err := unix.GetsockoptString(c.descriptor(), unix.SOL_SOCKET, unix.SO_BINDTODEVICE)
			if mtu := c.survey(config, &host{}).Paths[0].MTU; device != "lo" || mtu != 1400 {
				b.Errorf("the device is %q (%v), and the MTU %d", device, err, mtu)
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
			listener := slices.Collect(maps.Values(server.listener.sockets))[0].(sctpAcceptor)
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
		b.check(accepted.tune(config))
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

func (r *recorder) awaitSurvey(what string, holds func(Survey) bool) {
	r.bench.Helper()
	r.bench.await(what, func() (held bool) {
		r.locked(func() { held = holds(r.survey) })
		return held
	})
}

func TestAClientTriesEachAddress(t *testing.T) {
	onTransport(t, "sctp", func(b *bench) {
		config := b.serverConfig()
		b.openServer(config)
		calling := clientOf(config)
		calling.Remote = []netip.Addr{loopback.Next(), loopback}
		client := b.open(calling)
		client.awaitReport("connected to 127.0.0.1")
		client.awaitSurvey("the first address to be missed", func(s Survey) bool {
			return len(s.Paths) == 2 && s.Paths[0].State == NotOffered && s.Paths[0].Failed && s.Paths[1].InUse
		})
	})
}

func TestAServersPrimaryIsItsFirstRemoteAddress(t *testing.T) {
	onTransport(t, "sctp", func(b *bench) {
		config := b.serverConfig()
		calling := clientOf(config)
		calling.Local, config.Remote = []netip.Addr{loopback, loopback.Next()}, []netip.Addr{loopback.Next(), loopback}
		server := b.openServer(config)
		b.open(calling)
		server.awaitReport("connected to 127.0.0.1")
		b.await("the session", func() bool { return server.session.Load() != nil })
		const primaryAt = 24 + 4 + 4 // of sstat_primary's IPv4 address
		if got := b.readOption(server.session.Load().conn, 14, 176)[primaryAt:][:4]; !slices.Equal(got, []byte{127, 0, 0, 2}) {
			b.Errorf("the primary is %v", got)
		}
	})
}

func TestAForeignPPIDIsFound(t *testing.T) {
	onTransport(t, "sctp", func(b *bench) {
		config := b.serverConfig()
		server, calling := b.openServer(config), clientOf(config)
		calling.Payload = M3UA
		b.write(b.dial(calling), message(20))
		server.awaitSurvey("the PPID", func(s Survey) bool { return s.ForeignPPID == 3 })
	})
}

// The peer does not read, so all that its window does not take stays with the sender.
func TestUndeliveredDataIsCounted(t *testing.T) {
	for _, ender := range []string{"the peer", "this end"} {
		onTransport(t, "sctp", func(b *bench) {
			config := b.serverConfig()
			config.Payload, config.Tuning.ReceiveBuffer = M3UA, 16<<10
			listener, err := config.protocol().listen(config)
			b.check(err)
			defer func() { b.check(listener.Close()) }()
			client, deaf := b.open(clientOf(config)), b.accept(listener)
			const sent, length = 100, 1000
			data := append([]byte{1, 0, 1, 1}, message(length)[4:]...)
			client.send(slices.Repeat([][]byte{data, message(20)}, sent)...)
			var before, now statistics
			b.await("the window to close", func() bool {
				before = now
				time.Sleep(500 * time.Millisecond)
				b.check(getOption(deaf.descriptor(), optionStatistics, &now))
				status, _ := statusOf(client.session.Load().conn.descriptor())
				return status.Window < length && now == before
			})
			if ender == "the peer" {
				b.check(deaf.Close())
			} else {
				client.Close()
			}
			var lost int
			b.await("the count", func() bool {
				client.locked(func() {
					for _, report := range client.reports {
						if strings.HasSuffix(report, "unconfirmed") {
							_, _ = fmt.Sscan(report, &lost)
						}
					}
				})
				return lost > 0
			})
			// The window is 16 KiB at most.
			if lost < sent-17 || lost >= sent {
				b.Errorf("when %s ended it, %d of %d were counted", ender, lost, sent)
			}
		})
	}
}
