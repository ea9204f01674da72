package trace

// Reading the messages in a capture file, ours or anybody's.

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/stpd/stpd/internal/core/variant"
)

// Captured is a message in a capture.
type Captured struct {
	variant.Header
	// Data follows the label.
	Data []byte
	// Packet counts from 1, as in Wireshark. Sent is set if the capture says that it was.
	Packet int
	At     time.Time
	Sent   bool
}

type captureReader struct {
	variant *variant.Variant
	each    func(Captured)
	current Captured
	found   bool
}

// ReadCapture passes on the messages in a pcap or pcapng file: in M2PA, M2UA or M3UA on SCTP, in MTP2, or bare.
func ReadCapture(file io.Reader, v *variant.Variant, each func(Captured)) error {
	next, err := openCapture(bufio.NewReader(file))
	if err != nil {
		return fmt.Errorf("it is not a pcap or pcapng file (%w)", err)
	}
	r := &captureReader{variant: v, each: each}
	for number := 1; ; number++ {
		packet, info, linkType, place, err := next()
		switch {
		case errors.Is(err, io.EOF) && !r.found:
			return errors.New("it has no message in MTP2 or MTP3, or in M2PA, M2UA or M3UA on SCTP")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return fmt.Errorf("packet %d cannot be read: %w", number, err)
		}
		r.current = Captured{Packet: number, At: info.Timestamp, Sent: strings.HasSuffix(place, " out")}
		r.readPacket(linkType, packet)
	}
}

type packetSource func() (packet []byte, info gopacket.CaptureInfo, linkType layers.LinkType, place string, err error)

func openCapture(file *bufio.Reader) (packetSource, error) {
	if magic, _ := file.Peek(4); string(magic) != "\n\r\r\n" {
		old, err := pcapgo.NewReader(file)
		return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, string, error) {
			packet, info, err := old.ReadPacketData()
			return packet, info, old.LinkType(), "", err
		}, err
	}
	ng, err := pcapgo.NewNgReader(file, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, string, error) {
		packet, info, err := ng.ReadPacketData()
		at, _ := ng.Interface(info.InterfaceIndex) // which a packet that could be read has
		return packet, info, at.LinkType, at.Name, err
	}, err
}

func (r *captureReader) readPacket(linkType layers.LinkType, packet []byte) {
	const pseudoHeader = 4
	switch {
	case linkType == layers.LinkTypeMTP3:
		r.readMSU(packet)
	case linkType == layers.LinkTypeMTP2:
		r.readMSU(withoutCheck(packet))
	case linkType == mtp2WithHeader && len(packet) > pseudoHeader && packet[1] == 1:
		r.readMSU(openMTP2(packet[pseudoHeader:], extendedHeaderLen).Message)
	case linkType == mtp2WithHeader && len(packet) > pseudoHeader:
		r.readMSU(withoutCheck(packet[pseudoHeader:]))
	case linkType == exportedPDU && (bytes.HasPrefix(packet, dissectedBy("m2pa")) || bytes.HasPrefix(packet, dissectedBy("m3ua"))):
		r.readAdapted(packet[len(dissectedBy("m2pa")):])
	default:
		if sctp := gopacket.NewPacket(packet, linkType, gopacket.Lazy).Layer(layers.LayerTypeSCTP); sctp != nil {
			r.readChunks(sctp.LayerPayload())
		}
	}
}

// withoutCheck returns a signal unit's message, less any check bits that its length indicator shows.
func withoutCheck(unit []byte) []byte {
	const longest = 63
	msg := openMTP2(unit, basicHeaderLen).Message
	if msg != nil && int(unit[2]&longest) < min(len(msg), longest) {
		return msg[:unit[2]&longest]
	}
	return msg
}

// readChunks takes the DATA chunks that are whole messages (RFC 9260 §3.3.1).
func (r *captureReader) readChunks(chunks []byte) {
	const dataHeader, whole = 16, 3
	for len(chunks) >= 4 {
		length := int(binary.BigEndian.Uint16(chunks[2:]))
		if length < 4 || length > len(chunks) {
			return
		} else if chunks[0] == byte(layers.SCTPChunkTypeData) && chunks[1]&whole == whole && length > dataHeader {
			r.readAdapted(chunks[dataHeader:length])
		}
		chunks = chunks[min((length+3)&^3, len(chunks)):]
	}
}

// readAdapted tells the adaptation layers apart by their message classes.
func (r *captureReader) readAdapted(frame []byte) {
	const m3uaTransfer, m2uaClass, m2uaData = 1, 6, 0x0300
	if len(frame) < m3uaHeaderLen || frame[0] != 1 {
		return
	} else if frame[2] == m2paClass {
		r.readMSU(openM2PA(frame).Message)
		return
	}
	for tag, value := range m3uaFrame(frame).parameters() {
		if h, data, isData := labelIn(tag, value); isData && frame[2] == m3uaTransfer {
			r.pass(h, data)
		} else if tag == m2uaData && frame[2] == m2uaClass {
			r.readMSU(value)
		}
	}
}

func (r *captureReader) readMSU(msg []byte) {
	if h, whole := r.variant.Header(msg); whole {
		r.pass(h, msg[r.variant.HeaderLen():])
	}
}

func (r *captureReader) pass(h variant.Header, data []byte) {
	r.current.Header, r.current.Data, r.found = h, data, true
	r.each(r.current)
}
