package trace

// The addresses and ports that a frame has in a capture.

import (
	"crypto/sha256"
	"encoding/binary"
	"net/netip"

	"github.com/stpd/stpd/api"
)

const firstDynamicPort = 49152

// endsOf returns the ends of a frame's connection, both of one family. Whatever the daemon has not
// said is made up from the link's name, so it is the same in every capture.
func endsOf(f *api.TracedFrame, usualPort uint16) (local, peer netip.AddrPort) {
	local, peer = parseEnd(f.GetLocal()), parseEnd(f.GetPeer())
	ipv6 := peer.Addr().Is6() || !peer.IsValid() && local.Addr().Is6()
	seed := hash(linkName(f))
	// The prefixes are those for documentation, of RFC 5737 and RFC 3849.
	ours, theirs := [4]byte{192, 0, 2, 1 + byte(seed%254)}, [4]byte{198, 51, 100, 1 + byte(seed>>16%254)}
	return completed(local, ipv6, ours, usualPort), completed(peer, ipv6, theirs, firstDynamicPort|uint16(seed>>48))
}

// parseEnd returns the zero value for a text that is no address and port.
func parseEnd(text string) netip.AddrPort {
	end, _ := netip.ParseAddrPort(text)
	return netip.AddrPortFrom(end.Addr().Unmap(), end.Port())
}

// completed gives an end a made-up address if it has none of the family, and a port if it has none.
func completed(end netip.AddrPort, ipv6 bool, madeUp [4]byte, port uint16) netip.AddrPort {
	address := end.Addr()
	switch {
	case address.IsValid() && address.Is6() == ipv6:
	case ipv6:
		address = netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 12: madeUp[0], madeUp[1], madeUp[2], madeUp[3]})
	default:
		address = netip.AddrFrom4(madeUp)
	}
	if end.Port() != 0 {
		port = end.Port()
	}
	return netip.AddrPortFrom(address, port)
}

// hash spreads names that differ in one character over all its bits.
func hash(text string) uint64 {
	sum := sha256.Sum256([]byte(text))
	return binary.BigEndian.Uint64(sum[:])
}
