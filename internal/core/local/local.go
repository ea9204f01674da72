// Package local holds what all the procedures of one signalling point share:
// who it is, its timers, its clock, and where it reports.
package local

import (
	"fmt"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Identity is fixed for a point's life.
type Identity struct {
	Variant *variant.Variant
	NI      msu.NI
	Code    msu.PointCode
	// Transfers is set in a signalling transfer point.
	Transfers bool
}

// Options may change at any time, and apply from their next use.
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
	// MaxExceptions bounds the members whose routes differ from their cluster's.
	MaxExceptions int
	Damping       Damping
	Edition       variant.Edition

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

// Point is the local signalling point.
type Point struct {
	Identity
	Options
	Clock    *timer.Clock
	Observer event.Observer
	Discards measure.Discards
	// Transit has the times from routing a message to sending it.
	Transit measure.Histogram
	// IsolatedUntil keeps links from aligning, so that neighbours notice a restart.
	IsolatedUntil time.Duration
	// Secret keeps neighbours from forging the return of a loop test.
	Secret uint64

	spare []byte
}

// Has reports whether the variant has a timer, and so its procedure.
func (p *Point) Has(which variant.Timer) bool { return p.Timers[which] > 0 }

// Is reports whether a point code is this point's own, or one of its aliases.
func (p *Point) Is(code msu.PointCode) bool {
	return code == p.Code || slices.Contains(p.Aliases, code)
}

// TopPriority returns the priority field of a management message.
func (p *Point) TopPriority() msu.Priority {
	if p.Priorities {
		return msu.MaxPriority
	}
	return 0
}

// Start starts t with the configured value of a timer.
func (p *Point) Start(t *timer.Timer, which variant.Timer) { t.Start(p.Timers[which]) }

// Discard counts a dropped message.
func (p *Point) Discard(why event.Discard, msg []byte) {
	p.Discards[why]++
	p.Observer.Discarded(why, msg)
}

// Ignore counts and reports a management message that makes no sense here.
func (p *Point) Ignore(m snm.Message, why string) {
	p.Discard(event.Unexpected, nil)
	p.Observer.Event(event.Event{Kind: event.MessageIgnored, Point: m.OPC,
		Reason: event.Reason{Detail: fmt.Sprintf("%v: %s", m.Kind, why)}})
}

// Originate writes a management message from this point to another, for send, which
// must not keep it. Broadcasts and overload send millions, so it allocates nothing.
func (p *Point) Originate(to msu.PointCode, m snm.Message, send func(msg []byte)) {
	m.NI, m.OPC, m.DPC = p.NI, p.Code, to
	if m.Kind != snm.RCT {
		m.Priority = p.TopPriority()
	}
	msg := m.Append(p.spare, p.Variant)
	p.spare = nil // sending one can draw another
	send(msg)
	p.spare = msg[:0]
}
