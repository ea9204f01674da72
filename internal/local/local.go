// Package local holds what all the procedures of one signalling point share:
// who it is, its timers, its clock, and where it reports.
package local

import (
	"fmt"

	"github.com/stpd/stpd/internal/event"
	"github.com/stpd/stpd/internal/snm"
	"github.com/stpd/stpd/internal/timer"
	"github.com/stpd/stpd/internal/variant"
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
}

// Point is the local signalling point.
type Point struct {
	Identity
	Options
	Clock    *timer.Clock
	Observer event.Observer
	Discards [event.DiscardCount]uint64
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

// Encode writes a management message from this point to another.
func (p *Point) Encode(to msu.PointCode, m snm.Message) []byte {
	m.NI, m.OPC, m.DPC = p.NI, p.Code, to
	return m.Encode(p.Variant)
}
