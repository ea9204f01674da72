// Package variant holds what differs between the national forms of MTP3, as
// data: the routing label, the way point codes are written, and the timers.
package variant

import (
	"encoding/binary"

	"github.com/stpd/stpd/mtp3/msu"
)

// Variant describes one form of MTP3.
type Variant struct {
	Name string
	// Level2Timers and Level3Timers list the timers that can be configured.
	Level2Timers, Level3Timers []TimerSpec

	pointCodeBits, slsBits int
	labelOctets            int
	// dashed gives the widths of the parts of a written point code.
	dashed [3]int
}

// ITU is the variant of Q.704.
var ITU = &Variant{
	Name:          "itu",
	Level2Timers:  ituLevel2Timers,
	Level3Timers:  ituLevel3Timers,
	pointCodeBits: 14,
	slsBits:       4,
	labelOctets:   4,
	dashed:        [3]int{3, 8, 3},
}

// Header is the service information octet and routing label of a message.
type Header struct {
	SI       msu.SI
	NI       msu.NI
	DPC, OPC msu.PointCode
	SLS      msu.SLS
}

// HeaderLen returns the octets that a Header takes.
func (v *Variant) HeaderLen() int { return 1 + v.labelOctets }

// SLSCount returns the number of SLS values.
func (v *Variant) SLSCount() int { return 1 << v.slsBits }

// Header reads the start of a message, and reports whether it is long enough.
func (v *Variant) Header(msg []byte) (Header, bool) {
	if len(msg) < v.HeaderLen() {
		return Header{}, false
	}
	var label uint64
	for i, octet := range msg[1:v.HeaderLen()] {
		label |= uint64(octet) << (8 * i)
	}
	return Header{
		SI:  msu.SI(msg[0]) & msu.MaxSI,
		NI:  msu.NI(msg[0] >> 6),
		DPC: msu.PointCode(label) & v.MaxPointCode(),
		OPC: msu.PointCode(label>>v.pointCodeBits) & v.MaxPointCode(),
		SLS: msu.SLS(label>>(2*v.pointCodeBits)) & msu.SLS(v.SLSCount()-1),
	}, true
}

// AppendHeader writes a header whose fields are in range.
func (v *Variant) AppendHeader(dst []byte, h Header) []byte {
	var label [8]byte
	binary.LittleEndian.PutUint64(label[:],
		uint64(h.DPC)|uint64(h.OPC)<<v.pointCodeBits|uint64(h.SLS)<<(2*v.pointCodeBits))
	return append(append(dst, byte(h.NI)<<6|byte(h.SI)), label[:v.labelOctets]...)
}
