package m2pa_test

// Message formats and versions: RFC 4165 §2 and §4.1.9.

import (
	"bytes"
	"testing"

	"github.com/stpd/stpd/internal/core/event"
)

// The monitor holds the IUT to the tester's encoding; this holds the tester to
// octets laid out by hand.
func TestTesterEncoding(t *testing.T) {
	for p, want := range map[packet]string{
		{status: outOfService, fsn: none, bsn: none}: "\x01\x00\x0b\x02\x00\x00\x00\x14\x00\xff\xff\xff\x00\xff\xff\xff\x00\x00\x00\x09",
		{fsn: 0x010203, bsn: 0x040506}:               "\x01\x00\x0b\x01\x00\x00\x00\x10\x00\x04\x05\x06\x00\x01\x02\x03",
		{fsn: 1, bsn: 2, msu: 7}:                     "\x01\x00\x0b\x01\x00\x00\x00\x34\x00\x00\x00\x02\x00\x00\x00\x01\x00" + string(msu(7).octets()),
	} {
		if got := p.encode(); string(got) != want {
			t.Errorf("%v is % x, want % x", p, got, want)
		}
	}
}

func malformedFrames() map[string][]byte {
	stop := packet{status: outOfService, fsn: none, bsn: none}.encode()
	data := packet{msu: 1, bsn: none}.encode()
	return map[string][]byte{
		"empty":                 {},
		"common_header_only":    withOctet(data[:bsnOffset], lengthOffset+3, bsnOffset),
		"header_cut_short":      withOctet(data[:bodyOffset-1], lengthOffset+3, bodyOffset-1),
		"class_of_M3UA":         withOctet(data, classOffset, 1),
		"type_0":                withOctet(data, typeOffset, 0),
		"type_3":                withOctet(data, typeOffset, 3),
		"type_3_without_a_body": frame(3, none, none, nil),
		"length_too_small":      withOctet(data, lengthOffset+3, byte(len(data)-1)),
		"length_too_large":      withOctet(data, lengthOffset+3, byte(len(data)+1)),
		"length_enormous":       withOctet(data, lengthOffset, 0xFF),
		"status_missing":        frame(typeStatus, none, none, nil),
		"status_cut_short":      frame(typeStatus, none, none, []byte{0, 0, 9}),
		"status_0":              withOctet(stop, bodyOffset+3, 0),
		"status_10":             withOctet(stop, bodyOffset+3, 10),
		"status_high_octet":     withOctet(stop, bodyOffset, 1),
		"SIF_of_one_octet":      frame(typeData, 0, none, []byte{0, 0x83, 1}),
		"data_of_version_2":     withOctet(data, versionOffset, 2),
		"status_of_version_0":   withOctet(stop, versionOffset, 0),
	}
}

func TestMalformedIsDiscarded(t *testing.T) {
	scripts := map[string]script{}
	for name, octets := range malformedFrames() {
		scripts[name] = func(pt *tester) {
			pt.reachInService()
			pt.sendMalformed(name, octets)
			pt.staysInService()
		}
	}
	playAll(t, scripts)
}

func TestSpareBitsAreIgnored(t *testing.T) {
	play(t, func(pt *tester) {
		pt.reachInService()
		pt.transmit(1)
		m := pt.newMSU()
		pt.fsnOf[m] = 0
		octets := packet{msu: m, fsn: 0, bsn: 0}.encode()
		for _, spare := range []int{versionOffset + 1, bsnOffset, fsnOffset, bodyOffset} {
			octets[spare] = 0xFF
		}
		pt.sendOctets("DATA with spare bits set", octets)
		pt.expectAck(0, 0)
		pt.expectIndication(received(m))
		pt.staysInService()
	})
}

// keeper records messages of any length.
type keeper struct {
	level3
	last []byte
}

func (k *keeper) Receive(octets []byte) { k.last = bytes.Clone(octets) }

func TestShortestAndLongestMessages(t *testing.T) {
	play(t, func(pt *tester) {
		pt.reachInService()
		k := &keeper{level3: level3{pt}}
		pt.link.Attach(k)
		for fsn, sifLen := range []int{2, 272, 4091} {
			message := bytes.Repeat([]byte{0x83}, 1+sifLen)
			pt.accepted = fsn
			pt.sendOctets("DATA", frame(typeData, fsn, none, append([]byte{0}, message...)))
			pt.expectAck(none, fsn)
			pt.require(bytes.Equal(k.last, message), "a SIF of %d octets arrived as % x", sifLen, k.last)
		}
	})
}

func TestUnsupportedVersion(t *testing.T) {
	foreign := withOctet(packet{status: alignment, fsn: none, bsn: none}.encode(), versionOffset, 2)
	playAll(t, map[string]script{
		"ends_alignment": func(pt *tester) {
			pt.reachNotAligned()
			pt.sendOctets("ALIGNMENT of version 2", foreign)
			pt.expectFailure(event.PeerVersion)
		},
		"is_answered_and_not_remembered_before_start": func(pt *tester) {
			pt.reachOutOfService()
			pt.sendOctets("ALIGNMENT of version 2", foreign)
			pt.expect(outOfService)
			pt.start()
			pt.expect(alignment)
		},
	})
}
