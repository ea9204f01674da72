// Package variant holds what differs between the national forms of MTP3, as data: the routing label
// (Header), the way point codes are written (Notation), and the Timers. There is one Variant each for
// ITU, China and ANSI, which points share.
package variant

import (
	"encoding/binary"
	"iter"
	"math/bits"

	"github.com/stpd/stpd/mtp3/msu"
)

// Variant describes one form of MTP3.
type Variant struct {
	Name string
	// Level2Timers and Level3Timers list the timers that can be configured. A
	// procedure whose timer a variant lacks is not run.
	Level2Timers, Level3Timers []TimerSpec
	PointCodeBits              int
	// CICBits is the width of ISUP's circuit identification code.
	CICBits int

	// RotatesSLS is set where the SLS has five or eight bits, rotates at each hop and does not follow
	// from the CIC.
	RotatesSLS bool
	// SLCInBody puts a link's code after the heading, not in the label's SLS.
	SLCInBody bool
	// Clusters allows routes to clusters and networks, and their messages.
	Clusters bool
	// SpecialTests allows link tests with service indicator 2.
	SpecialTests bool
	// TestAfterOutage tests a link again before traffic returns to it.
	TestAfterOutage bool
	// RestartUninhibits lifts the inhibits of the links to a point that restarts.
	RestartUninhibits bool
	// NationalOptions makes congestion priorities and transfer restricted the default.
	NationalOptions bool
	// NationalSCCP is T1.112's: a national address has its SSN first, and there is no importance and no SSC.
	NationalSCCP bool

	slsBits, labelOctets int
	// dashed gives the usual widths of the parts of a written point code.
	dashed []int
}

// ITU is the variant of Q.704.
var ITU = &Variant{
	Name: "itu", Level2Timers: ituLevel2Timers, Level3Timers: ituLevel3Timers,
	PointCodeBits: 14, CICBits: 12, slsBits: 4, labelOctets: 4, dashed: []int{3, 8, 3},
}

// China is ITU with 24-bit point codes.
var China = &Variant{
	Name: "china", Level2Timers: ituLevel2Timers, Level3Timers: ituLevel3Timers,
	PointCodeBits: 24, CICBits: 12, slsBits: 4, labelOctets: 7, dashed: []int{8, 8, 8},
}

// ANSI is the variant of T1.111.
var ANSI = &Variant{
	Name: "ansi", Level2Timers: ansiLevel2Timers, Level3Timers: ansiLevel3Timers,
	PointCodeBits: 24, CICBits: 14, slsBits: 8, labelOctets: 7, dashed: []int{8, 8, 8},
	RotatesSLS: true, SLCInBody: true, Clusters: true, SpecialTests: true, TestAfterOutage: true, RestartUninhibits: true, NationalOptions: true,
	NationalSCCP: true,
}

// Edition is the year of the texts of Q.703 and Q.704 that a point follows.
type Edition uint16

// The editions. The test specifications, Q.781 and Q.782, were written for the earlier.
const (
	Edition1993 Edition = 1993
	Edition1996 Edition = 1996
)

// Header is the service information octet and routing label of a message.
type Header struct {
	DPC, OPC msu.PointCode
	SI       msu.SI
	NI       msu.NI
	// Priority is spare in a network that has no priorities.
	Priority msu.Priority
	SLS      msu.SLS
}

// HeaderLen returns the octets that a Header takes.
func (v *Variant) HeaderLen() int { return 1 + v.labelOctets }

// SLSCount returns the number of SLS values.
func (v *Variant) SLSCount() int { return 1 << v.slsBits }

// MaxPointCode returns the highest point code.
func (v *Variant) MaxPointCode() msu.PointCode { return 1<<v.PointCodeBits - 1 }

// Header reads the start of a message, and reports whether it is long enough.
func (v *Variant) Header(msg []byte) (h Header, ok bool) {
	ok = v.ReadHeader(msg, &h)
	return h, ok
}

// ReadHeader reads the start of a message into h, and reports whether it is long enough. It is for the
// path of every message, where copying a Header costs more than reading it.
func (v *Variant) ReadHeader(msg []byte, h *Header) bool {
	if len(msg) < v.HeaderLen() {
		return false
	}
	var label uint64
	if len(msg) >= 8 {
		label = binary.LittleEndian.Uint64(msg) >> 8
	} else {
		label = uint64(binary.LittleEndian.Uint32(msg[1:]))
	}
	bits := uint(v.PointCodeBits) % 32
	h.SI, h.Priority, h.NI = msu.SI(msg[0])&msu.MaxSI, msu.Priority(msg[0]>>4)&msu.MaxPriority, msu.NI(msg[0]>>6)
	h.DPC, h.OPC = msu.PointCode(label)&(1<<bits-1), msu.PointCode(label>>bits)&(1<<bits-1)
	h.SLS = msu.SLS(label>>(2*bits)) & msu.SLS(1<<(uint(v.slsBits)%32)-1)
	return true
}

// AppendHeader writes a header whose fields are in range.
func (v *Variant) AppendHeader(dst []byte, h Header) []byte {
	var label [8]byte
	binary.LittleEndian.PutUint64(label[:],
		uint64(h.DPC)|uint64(h.OPC)<<v.PointCodeBits|uint64(h.SLS)<<(2*v.PointCodeBits))
	return append(append(dst, byte(h.NI)<<6|byte(h.Priority)<<4|byte(h.SI)), label[:v.labelOctets]...)
}

// An ANSI SLS is the label's last octet. Older equipment uses only five bits
// of it, and those five are what rotates (T1.111.5 §7.3).
const (
	ansiSLSOctet         = 7
	NarrowSLS    msu.SLS = 0x1f
)

// SetSLS changes the SLS of an ANSI message.
func SetSLS(msg []byte, sls msu.SLS) { msg[ansiSLSOctet] = byte(sls) }

// Rotate rotates the low five bits of an ANSI message's SLS, so that the next hop does not choose a
// linkset by the same bit.
func Rotate(msg []byte) {
	sls := msu.SLS(msg[ansiSLSOctet])
	SetSLS(msg, sls&^NarrowSLS|sls&NarrowSLS>>1|sls&1<<4)
}

// Unrotate undoes Rotate.
func Unrotate(msg []byte) {
	sls := msu.SLS(msg[ansiSLSOctet])
	SetSLS(msg, sls&^NarrowSLS|sls<<1&NarrowSLS|sls>>4&1)
}

// All returns the variants.
func All() []*Variant { return []*Variant{ITU, ANSI, China} }

// Covers yields the wide destinations that can have a code within them, the narrowest first. Blocks are
// left out unless their number of open bits is a bit of the set.
func (v *Variant) Covers(code msu.PointCode, blocks uint32) iter.Seq[msu.PointCode] {
	return func(yield func(msu.PointCode) bool) {
		open := code.OpenBits()
		if v.Clusters && (open == 0 && !yield(code.Cluster()) || open < code.Network().OpenBits() && !yield(code.Network())) {
			return
		}
		for wider := blocks >> (open + 1) << (open + 1); wider != 0 && yield(code.Block(bits.TrailingZeros32(wider))); wider &= wider - 1 {
		}
	}
}

// AnyBlock is for Covers: blocks of every size that the variant has.
func (v *Variant) AnyBlock() uint32 {
	if v.Clusters {
		return 1 << v.PointCodeBits
	}
	return 2<<v.PointCodeBits - 2
}

// Circuit returns the circuit of an ISUP message (Q.763 §1.2), if it is one.
func (v *Variant) Circuit(h *Header, msg []byte) (cic uint16, is bool) {
	if h.SI != msu.ISUP || len(msg) < v.HeaderLen()+2 {
		return 0, false
	}
	return binary.LittleEndian.Uint16(msg[v.HeaderLen():]) & (1<<v.CICBits - 1), true
}
