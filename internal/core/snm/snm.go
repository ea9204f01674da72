// Package snm encodes and decodes signalling network management messages (Q.704 §15) and link test
// messages (Q.707 §5). One type, Message, stands for them all, and its Kind says which of its fields
// apply. A variant.Variant gives the layout.
package snm

import "github.com/stpd/stpd/mtp3/msu"

// Kind is a message type: the service indicator above the heading octet.
type Kind uint16

// The message types, by their standard abbreviations.
const (
	COO Kind = 0x11
	COA Kind = 0x21
	XCO Kind = 0x31
	XCA Kind = 0x41
	CBD Kind = 0x51
	CBA Kind = 0x61
	ECO Kind = 0x12
	ECA Kind = 0x22
	RCT Kind = 0x13
	TFC Kind = 0x23
	TFP Kind = 0x14
	TCP Kind = 0x24
	TFR Kind = 0x34
	TCR Kind = 0x44
	TFA Kind = 0x54
	TCA Kind = 0x64
	RST Kind = 0x15
	RSR Kind = 0x25
	RCP Kind = 0x35
	RCR Kind = 0x45
	LIN Kind = 0x16
	LUN Kind = 0x26
	LIA Kind = 0x36
	LUA Kind = 0x46
	LID Kind = 0x56
	LFU Kind = 0x66
	LLT Kind = 0x76
	LRT Kind = 0x86
	TRA Kind = 0x17
	TRW Kind = 0x27
	UPU Kind = 0x1a

	SLTM Kind = 0x111
	SLTA Kind = 0x121
)

// shape is the layout of what follows the heading.
type shape uint8

const (
	empty shape = iota
	link
	shortFSN
	longFSN
	code
	pattern
	route
	cluster
	congestion
	userPart
)

// kinds gives each message type's name and shape. It has a place for every service indicator and heading.
var kinds = [Kind(msu.MaxSI+1) << 8]struct {
	name  string
	shape shape
}{
	COO: {"COO", shortFSN}, COA: {"COA", shortFSN}, XCO: {"XCO", longFSN}, XCA: {"XCA", longFSN},
	CBD: {"CBD", code}, CBA: {"CBA", code}, ECO: {"ECO", link}, ECA: {"ECA", link},
	RCT: {"RCT", empty}, TFC: {"TFC", congestion},
	TFP: {"TFP", route}, TFR: {"TFR", route}, TFA: {"TFA", route}, RST: {"RST", route}, RSR: {"RSR", route},
	TCP: {"TCP", cluster}, TCR: {"TCR", cluster}, TCA: {"TCA", cluster}, RCP: {"RCP", cluster}, RCR: {"RCR", cluster},
	LIN: {"LIN", link}, LUN: {"LUN", link}, LIA: {"LIA", link}, LUA: {"LUA", link},
	LID: {"LID", link}, LFU: {"LFU", link}, LLT: {"LLT", link}, LRT: {"LRT", link},
	TRA: {"TRA", empty}, TRW: {"TRW", empty}, UPU: {"UPU", userPart},
	SLTM: {"SLTM", pattern}, SLTA: {"SLTA", pattern},
}

func (k Kind) String() string { return kinds[k].name }

// AboutLink reports whether the message names a link by its SLC.
func (k Kind) AboutLink() bool { return kinds[k].shape >= link && kinds[k].shape <= pattern }

// AboutRoute reports whether the message is a transfer message or a route test.
func (k Kind) AboutRoute() bool { return kinds[k].shape == route || kinds[k].shape == cluster }

// StatesRoutes reports whether the message is a transfer message, TRA or TRW.
func (k Kind) StatesRoutes() bool { return k&0xf == TFP&0xf || k&0xf == TRA&0xf }

// HasAffected reports whether the message names a point or cluster that it is about.
func (k Kind) HasAffected() bool { return kinds[k].shape >= route }

// AboutChangeover reports whether the message is a changeover order or its
// acknowledgement.
func (k Kind) AboutChangeover() bool { return k == ECO || k == ECA || k.FSNBits() > 0 }

// The widths of the sequence number in COO and COA, and in XCO and XCA.
const (
	ShortFSNBits = 7
	LongFSNBits  = 24
)

// FSNBits returns the width of the sequence number that the message carries,
// or 0 if it has none.
func (k Kind) FSNBits() int {
	switch kinds[k].shape {
	case shortFSN:
		return ShortFSNBits
	case longFSN:
		return LongFSNBits
	default:
		return 0
	}
}

// Unavailability is the cause in a UPU (Q.704 §15.17.5).
type Unavailability uint8

// The causes that have a meaning; the others are spare.
const (
	Unknown Unavailability = iota
	Unequipped
	Inaccessible
)

// Message is a decoded message. Its Kind decides which later fields apply.
type Message struct {
	Kind     Kind
	NI       msu.NI
	Priority msu.Priority
	DPC, OPC msu.PointCode

	SLC msu.SLC
	FSN uint32
	// Code is the changeback code of a CBD or CBA.
	Code uint8
	// Pattern is a link test's test pattern, or whatever follows the heading of an RCT.
	Pattern []byte
	// Special marks a link test with service indicator 2.
	Special bool
	// Affected is the destination that the message is about: a cluster in TCP, TCR, TCA, RCP and RCR.
	Affected msu.PointCode
	// SpareSet marks a transfer message or route test whose spare bits are not zero.
	SpareSet bool
	// Level is a TFC's congestion status.
	Level msu.Priority
	// User and Cause are a UPU's user part identity and unavailability cause.
	User  msu.SI
	Cause Unavailability
}
