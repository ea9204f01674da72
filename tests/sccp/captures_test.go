package sccp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/sccpwire"
)

// captured returns the SCCP messages of one of Wireshark's samples, which have them in M2UA (RFC 3331 §3.3.1.1).
func captured(t *testing.T, name string, dialect mtp3wire.Dialect) (all [][]byte) {
	file, err := os.ReadFile("../../../shared/captures/" + name + ".pcap")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("this needs Wireshark's sample capture, which is not ours to distribute:", err)
	}
	reader, err := pcapgo.NewReader(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	const chunkHeader, m2uaHeader, protocolData = 16, 8, 0x0300
	for packet := range gopacket.NewPacketSource(reader, reader.LinkType()).Packets() {
		for chunks := packet.Layer(layers.LayerTypeSCTP).LayerPayload(); len(chunks) > 0; chunks = chunks[min(len(chunks), paddedLength(chunks)):] {
			if layers.SCTPChunkType(chunks[0]) != layers.SCTPChunkTypeData {
				continue
			}
			parameter := chunks[chunkHeader+m2uaHeader:]
			for binary.BigEndian.Uint16(parameter) != protocolData {
				parameter = parameter[paddedLength(parameter):]
			}
			all = append(all, dialect.Decode(parameter[4:binary.BigEndian.Uint16(parameter[2:])]).Data)
		}
	}
	return all
}

func paddedLength(item []byte) int { return int(binary.BigEndian.Uint16(item[2:])+3) &^ 3 }

func TestCapturedTitlesAreRelayed(t *testing.T) {
	all := append(captured(t, "camel2", itu), captured(t, "gsm_map_with_ussd_string", itu)...)
	if len(all) != 5 {
		t.Fatalf("the captures have %d messages", len(all))
	}
	var sent []reading
	for _, octets := range all {
		r := newRig(t, itu, nil)
		final := bytes.Clone(octets)
		final[2+final[2]+1] |= 0x40 // the called address's routing indicator
		edited, _ := sccpwire.Decode(itu, octets)
		edited.To.Digits = "00" + edited.To.Digits
		r.run(strings.ReplaceAll(fmt.Sprintf(`
			mml ent-gta:gttsn=t:gta=2:pc=3
			a> SAME
			b< SAME
			mml chg-gta:gttsn=t:gta=2:ri=ssn
			a> SAME
			b< hex=%x
			mml ent-gtmod:gtmod=m:npds=00
			mml chg-gta:gttsn=t:gta=2:ri=gt:gtmod=m
			a> SAME
			b< hex=%x`, final, edited.Encode(itu)), "SAME", fmt.Sprintf("hex=%x", octets)))
		sent = append(sent, r.sent[:2]...)
	}
	checkWithTshark(t, sent)
}

// These are routed on SSN, and so are relayed to a server of that subsystem, or in transit.
func TestCapturedANSIMessagesPassUnchanged(t *testing.T) {
	all := captured(t, "ansi_map_win", ansi)
	if len(all) != 9 {
		t.Fatalf("the capture has %d messages", len(all))
	}
	r := newRig(t, ansi, nil)
	r.run("server s dpc=1:ssn=6,8,14")
	for _, octets := range all {
		r.run(fmt.Sprintf("a> hex=%x\ns< hex=%[1]x opc=2\na> hex=%[1]x dpc=3\nb< hex=%[1]x opc=2", octets))
	}
}
