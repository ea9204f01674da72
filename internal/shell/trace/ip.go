package trace

// Frames as packets of IP and SCTP (RFC 9260 §3). The daemon traces above its sockets, so the headers
// are made here, and of them only the addresses, ports and stream can be the real ones.

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/stpd/stpd/api"
)

// ipLinkType is Linux's cooked header, which gives the direction. Raw IP would not do: libpcap 1.10
// refuses a second interface of that type.
const ipLinkType = layers.LinkTypeLinuxSLL

const (
	dataChunkHeaderLen = 16
	hopLimit           = 64
)

// direction is one direction of an association.
type direction struct{ from, to netip.AddrPort }

// flow is the numbering of what has gone in one direction.
type flow struct {
	tag, tsn uint32
	// sequences has the next sequence number of each stream.
	sequences map[uint16]uint16
}

type flows map[direction]*flow

// wrap makes a packet with a frame in its one DATA chunk.
func (all flows) wrap(f *api.TracedFrame) (layers.LinkType, []byte, error) {
	p := payloadOf(f)
	if f.Stream != nil {
		p.stream = uint16(f.GetStream())
	}
	local, peer := endsOf(f, p.port)
	way := direction{peer, local}
	if f.GetSent() {
		way = direction{local, peer}
	}
	numbers := all[way]
	if numbers == nil {
		// Wireshark tells associations on the same ports apart by their tags, which are never zero.
		numbers = &flow{tag: uint32(hash(fmt.Sprint(way.from, way.to))) | 1, sequences: map[uint16]uint16{}}
		all[way] = numbers
	}
	numbers.tsn++
	chunk := layers.SCTPData{
		SCTPChunk:     layers.SCTPChunk{Type: layers.SCTPChunkTypeData, Length: uint16(dataChunkHeaderLen + len(p.message))},
		BeginFragment: true, EndFragment: true, TSN: numbers.tsn, StreamId: p.stream, StreamSequence: numbers.sequences[p.stream],
		PayloadProtocol: p.protocol, Payload: p.message,
	}
	numbers.sequences[p.stream]++

	ip, etherType := way.ipHeader()
	sctp := layers.SCTP{SrcPort: layers.SCTPPort(way.from.Port()), DstPort: layers.SCTPPort(way.to.Port()), VerificationTag: numbers.tag}
	// The buffer must be new, as gopacket sums SCTP's checksum field without clearing it.
	packet := gopacket.NewSerializeBuffer()
	err := gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
		cookedHeader(f.GetSent(), etherType), ip, &sctp, &chunk)
	return ipLinkType, packet.Bytes(), err
}

func (d direction) ipHeader() (gopacket.SerializableLayer, layers.EthernetType) {
	from, to := d.from.Addr().AsSlice(), d.to.Addr().AsSlice()
	if d.from.Addr().Is4() {
		return &layers.IPv4{Version: 4, Flags: layers.IPv4DontFragment, TTL: hopLimit, Protocol: layers.IPProtocolSCTP, SrcIP: from, DstIP: to},
			layers.EthernetTypeIPv4
	}
	return &layers.IPv6{Version: 6, HopLimit: hopLimit, NextHeader: layers.IPProtocolSCTP, SrcIP: from, DstIP: to}, layers.EthernetTypeIPv6
}

// cookedHeader is that of a device with no hardware address. gopacket can only read one.
func cookedHeader(sent bool, next layers.EthernetType) gopacket.Payload {
	const noHardware = 0xfffe
	header := make([]byte, 16)
	if sent {
		binary.BigEndian.PutUint16(header, uint16(layers.LinuxSLLPacketTypeOutgoing))
	}
	binary.BigEndian.PutUint16(header[2:], noHardware)
	binary.BigEndian.PutUint16(header[14:], uint16(next))
	return header
}
