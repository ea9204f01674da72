package transport

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/frames"
)

func TestMessagesKeepTheirBoundsAndOrder(t *testing.T) {
	onBoth(t, func(b *bench) {
		config := b.serverConfig()
		server, client := b.openServer(config), b.open(clientOf(config))
		// There are more than a socket buffer holds, and some are longer than a read.
		var messages [][]byte
		for _, length := range []int{commonHeaderLen, 1023, 1024, 1025, 2048, 4109, maxFrame} {
			messages = append(messages, message(length))
		}
		for i := range 3000 {
			messages = append(messages, message(16+i%300))
		}
		server.send(messages...)
		client.send(messages...)
		server.expect(messages...)
		client.expect(messages...)
	})
}

func TestCloseSendsTheLastMessage(t *testing.T) {
	onBoth(t, func(b *bench) {
		listener, config := b.listen()
		client := b.open(clientOf(config))
		accepted := b.accept(listener)
		client.awaitReport("connected to")
		last := message(20)
		client.locked(func() { client.unsent = [][]byte{last} })
		client.Close()
		client.awaitReport("disconnected: closed here")

		// A reader that is late finds the end waiting behind the message.
		server := &recorder{bench: b}
		<-b.serve(accepted, server).ended
		server.expect(last)
	})
}

func TestClientReconnectsFromItsFixedPort(t *testing.T) {
	onBoth(t, func(b *bench) {
		config := b.serverConfig()
		config.RemotePort = b.serverConfig().LocalPort
		client := b.open(clientOf(config))
		client.awaitReport("connection refused")
		for range 3 {
			server := b.open(config)
			server.awaitReport(fmt.Sprintf("connected to 127.0.0.1:%d", config.RemotePort))
			client.awaitReport(fmt.Sprintf("connected to 127.0.0.1:%d", config.LocalPort))
			server.Close()
			client.awaitReport("disconnected")
		}
	})
}

func TestServerWaitsForItsPort(t *testing.T) {
	onBoth(t, func(b *bench) {
		occupant, config := b.listen()
		server := b.open(config)
		server.awaitReport(fmt.Sprintf("cannot listen: port %d: address already in use", config.LocalPort))
		b.check(occupant.Close())
		server.awaitReport("listening on port")
		b.dial(clientOf(config))
		server.awaitReport("connected to")
	})
}

func TestNamedPortIsPreferredAndOutlivesItsSibling(t *testing.T) {
	onBoth(t, func(b *bench) {
		anyPort := b.serverConfig()
		onePort := anyPort
		onePort.RemotePort = b.serverConfig().LocalPort
		general, particular := b.openServer(anyPort), b.openServer(onePort)
		m := message(20)
		b.write(b.dial(clientOf(anyPort)), m)
		general.expect(m)

		first := b.dial(clientOf(onePort))
		b.write(first, m)
		particular.expect(m)
		b.check(first.Close())
		particular.awaitReport("disconnected")

		general.Close()
		b.write(b.dial(clientOf(onePort)), m)
		particular.expect(m)
	})
}

func TestNewConnectionReplacesOnlyOneOutOfService(t *testing.T) {
	onBoth(t, func(b *bench) {
		config := b.serverConfig()
		server := b.openServer(config)
		b.dial(clientOf(config))
		server.awaitReport("connected to")
		second := b.dial(clientOf(config))
		server.awaitReport("replaced by a new connection")

		server.locked(func() { server.inService = true })
		b.expectRefusal(clientOf(config))
		m := message(20)
		b.write(second, m)
		server.expect(m)
	})
}

func (b *bench) expectRefusal(c Config) {
	b.Helper()
	before := b.manager.Refused()
	// The refusal may be quick enough to fail the call itself.
	if dialled, err := c.protocol().dial(b.Context(), c); err == nil {
		<-b.serve(dialled, &recorder{}).ended
		b.check(dialled.Close())
	}
	b.await("the refusal to be counted", func() bool { return b.manager.Refused() == before+1 })
}

func TestUnnamedPeerIsRefused(t *testing.T) {
	onBoth(t, func(b *bench) {
		config := b.serverConfig()
		stranger := clientOf(config)
		config.Remote = []netip.Addr{loopback.Next()}
		b.openServer(config)
		b.expectRefusal(stranger)
	})
}

func TestTCPJoinsTheFragmentsOfAMessage(t *testing.T) {
	onTransport(t, "tcp", func(b *bench) {
		config := b.serverConfig()
		server := b.openServer(config)
		client := b.dial(clientOf(config))
		whole, split := message(20), message(20)
		for cut := 1; cut < len(split); cut++ {
			b.write(client, slices.Concat(whole, split[:cut]))
			server.expect(whole)
			b.write(client, split[cut:])
			server.expect(split)
		}
	})
}

func TestTCPEndsAtAnImpossibleLength(t *testing.T) {
	onTransport(t, "tcp", func(b *bench) {
		config := b.serverConfig()
		server := b.openServer(config)
		for _, length := range []int{0, commonHeaderLen - 1, maxFrame + 1} {
			good := message(20)
			b.write(b.dial(clientOf(config)), slices.Concat(good, message(length)[:commonHeaderLen]))
			server.expect(good)
			server.awaitReport(fmt.Sprintf("disconnected: the peer sent a message of length %d", length))
		}
	})
}

// forwarder gives what it receives to another endpoint, as an STP does.
type forwarder struct {
	*recorder
	to *recorder
}

func (f forwarder) Receive(batch *frames.Batch) {
	for _, frame := range batch.All() {
		f.to.send(slices.Clone(frame))
	}
	f.recorder.Receive(batch)
}

// A write fills a socket part way through a batch. The loop must go on reading,
// and write the rest when it can.
func TestLoopNeverWaitsForAConnection(t *testing.T) {
	onBoth(t, func(b *bench) {
		listener, toDeaf := b.listen()
		toDeaf, fromSource := clientOf(toDeaf), b.serverConfig()
		if toDeaf.Group = (&Group{mostLoops: 1}); !b.sctp {
			toDeaf.Patience = time.Minute // TCP gives up on a peer that does not read
		}
		fromSource.Group = toDeaf.Group
		out, in := b.open(toDeaf), &recorder{bench: b}
		deaf := b.accept(listener)
		out.awaitReport("connected to")
		b.Cleanup(b.manager.Open(fromSource, forwarder{in, out}).Close)
		in.awaitReport("listening")

		source := b.dial(clientOf(fromSource))
		var all [][]byte
		for long, stuck := message(30_000), 0; stuck < 10; {
			long[commonHeaderLen]++
			all = append(all, slices.Clone(long))
			b.write(source, long)
			in.expect(long)
			out.locked(func() { stuck = len(out.unsent) })
		}
		late := &recorder{bench: b}
		b.serve(deaf, late)
		late.expect(all...)
	})
}

func TestAStrangerIsNamed(t *testing.T) {
	onBoth(t, func(b *bench) {
		config := b.serverConfig()
		stranger := clientOf(config)
		config.Remote = []netip.Addr{loopback.Next()}
		server := b.openServer(config)
		b.expectRefusal(stranger)
		server.awaitReport(fmt.Sprintf("nothing names: 127.0.0.1 calls port %d, and rhost is 127.0.0.2", config.LocalPort))
	})
}

func TestAMissingAddressOrDeviceIsNamed(t *testing.T) {
	onBoth(t, func(b *bench) {
		for _, config := range []Config{b.serverConfig(), clientOf(b.serverConfig())} {
			onDevice := config
			onDevice.Tuning.Device, config.Local = "nonesuch", []netip.Addr{netip.MustParseAddr("192.0.2.99")}
			b.open(config).awaitReport("this host has no address of lhost: 192.0.2.99")
			b.open(onDevice).awaitReport("this host has no interface or VRF nonesuch")
		}
	})
}

// RFC 4165 §4.1.2, figure 9.
func TestOnePortServesAndCalls(t *testing.T) {
	onBoth(t, func(b *bench) {
		serving, far := b.serverConfig(), b.serverConfig()
		server, called := b.openServer(serving), b.openServer(far)
		calling := clientOf(far)
		calling.LocalPort = serving.LocalPort
		m := message(20)
		b.open(calling).send(m)
		called.awaitReport(fmt.Sprint("connected to 127.0.0.1:", serving.LocalPort))
		called.expect(m)
		b.write(b.dial(clientOf(serving)), m)
		server.expect(m)
	})
}

func TestAnEndThatDoesBothMeetsAnyRole(t *testing.T) {
	for _, peer := range []Config{{}, {Listens: true}, {Listens: true, AlsoDials: true}} {
		onBoth(t, func(b *bench) {
			near := b.serverConfig()
			near.RemotePort, near.AlsoDials = b.serverConfig().LocalPort, true
			far := clientOf(near)
			far.Listens, far.AlsoDials = peer.Listens, peer.AlsoDials
			one := b.open(near)
			for range 3 {
				other, m := b.open(far), message(20)
				other.awaitReport("connected to")
				one.awaitReport("connected to")
				one.send(m)
				other.send(m)
				one.expect(m)
				other.expect(m)
				other.Close()
				other.awaitReport("disconnected")
				one.awaitReport("disconnected")
			}
		})
	}
}
