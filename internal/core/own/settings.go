package own

import (
	"slices"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Settings are what the operator has provisioned for the point as a whole.
type Settings struct {
	Identity
	Options
	// Secondaries are the other codes that linksets know the point by, in order.
	Secondaries []msu.PointCode
}

// Identity is the settings that are fixed for a point's life.
type Identity struct {
	Variant *variant.Variant
	NI      msu.NI
	Code    msu.PointCode
	// Transfers is set in a signalling transfer point.
	Transfers bool
}

// Options are the settings that may change at any time, and apply from their next use.
type Options struct {
	Timers variant.Timers
	// AnswerUnknown sends a TFP for a message to an unprovisioned destination.
	AnswerUnknown bool
	// WaitForAll makes a restart last until every neighbour has sent TRA, or
	// T20 expires.
	WaitForAll bool

	Notation variant.Notation
	// Priorities and Restriction are the national options of Q.704 §3.8.2 and §13.4.
	Priorities, Restriction bool
	// Aliases are the capability point codes that the point also answers to.
	Aliases []msu.PointCode
	// Proxied are the codes, in order, under which points of other networks are known in this one.
	Proxied []msu.PointCode
	// MaxExceptions bounds the members whose routes differ from their cluster's.
	MaxExceptions int
	Damping       Damping
	// Edition is that of Q.704 which the point follows.
	Edition variant.Edition

	// SLSMask has the SLS bits that choose among linksets, unless it is 0. CICBit
	// is a bit of ISUP's circuit code that also shares load, counted from 1.
	SLSMask msu.SLS
	CICBit  int
}

// Damping is a way of keeping a link from flapping (T1.111.4 §12.2.2).
type Damping uint8

const (
	// Undamped restores a link at once.
	Undamped Damping = iota
	// Holdoff restores it no sooner than T32 after it last came into service.
	Holdoff
	// Probation rests it for T34 if it fails within T33 of coming into service.
	Probation
)

// Has reports whether the variant has a timer, and so its procedure.
func (s *Settings) Has(which variant.Timer) bool { return s.Timers[which] > 0 }

// Is reports whether messages for a code end at this point.
func (s *Settings) Is(code msu.PointCode) bool {
	return s.Owns(code) || slices.Contains(s.Aliases, code) || s.StandsFor(code)
}

// StandsFor reports whether a code is among the Proxied.
func (s *Settings) StandsFor(code msu.PointCode) bool {
	return len(s.Proxied) > 0 && has(s.Proxied, code)
}

func has(ordered []msu.PointCode, code msu.PointCode) bool {
	_, found := slices.BinarySearch(ordered, code)
	return found
}

// HasCodeIn reports whether Is holds for any code in a wide destination.
func (s *Settings) HasCodeIn(wide msu.PointCode) bool {
	return wide.Covers(s.Code) || slices.ContainsFunc(s.Aliases, wide.Covers) || slices.ContainsFunc(s.Secondaries, wide.Covers) ||
		slices.ContainsFunc(s.Proxied, wide.Covers)
}

// Owns reports whether a code is this point's alone: its primary, or a secondary.
func (s *Settings) Owns(code msu.PointCode) bool {
	return code == s.Code || slices.Contains(s.Secondaries, code)
}

// Codes lists every code for which Is holds.
func (s *Settings) Codes() []msu.PointCode {
	return slices.Concat([]msu.PointCode{s.Code}, s.Aliases, s.Secondaries, s.Proxied)
}

// Primary returns the point's primary code for any that it owns, and any other code as it is.
func (s *Settings) Primary(code msu.PointCode) msu.PointCode {
	if s.Owns(code) {
		return s.Code
	}
	return code
}

// TopPriority returns the priority field of a management message.
func (s *Settings) TopPriority() msu.Priority {
	if s.Priorities {
		return msu.MaxPriority
	}
	return 0
}
