package own

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/snm"
)

// Reporter passes on a point's events, and keeps the measurements of the whole point.
type Reporter struct {
	Observer event.Observer
	// Discards counts every message that the point has dropped.
	Discards measure.Discards
	// Transit has the times from routing a message to sending it.
	Transit measure.Histogram
}

// Report tells the observer of an event.
func (r *Reporter) Report(e event.Event) { r.Observer.Event(e) }

// Discard counts a dropped message.
func (r *Reporter) Discard(why event.Discard, msg []byte) {
	r.Discards[why]++
	r.Observer.Discarded(why, msg)
}

// Ignore counts and reports a management message that makes no sense here.
func (r *Reporter) Ignore(m snm.Message, why string) {
	r.Discard(event.Unexpected, nil)
	r.Report(event.Event{Kind: event.MessageIgnored, Code: m.OPC, Reason: event.Reason{Detail: fmt.Sprintf("%v: %s", m.Kind, why)}})
}
