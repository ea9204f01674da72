package measure

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
)

// Sample is a message that was dropped.
type Sample struct {
	Why event.Discard
	// Labelled is set unless the message was too short for a Label, or is not known.
	Labelled bool
	Label    variant.Header
	At       time.Duration
	// Linkset is the one that it came on or was to leave by, or "".
	Linkset string
}

// keptSamples is how many are kept for each reason.
const keptSamples = 8

// Samples keeps the latest few dropped messages for each reason. Those that differ only in SLS or
// priority count as one, so that a flood does not hide the rest.
type Samples [event.DiscardCount]struct {
	// latest has count samples, the latest first.
	latest [keptSamples]Sample
	count  int
}

// Add keeps a sample, in place of one like it or else of the oldest.
func (all *Samples) Add(s Sample) {
	kept, at := &all[s.Why], 0
	for at < kept.count && !kept.latest[at].like(&s) {
		at++
	}
	at = min(at, keptSamples-1)
	copy(kept.latest[1:], kept.latest[:at])
	kept.latest[0], kept.count = s, max(kept.count, at+1)
}

func (s *Sample) like(other *Sample) bool {
	a, b := &s.Label, &other.Label
	return a.DPC == b.DPC && a.OPC == b.OPC && a.SI == b.SI && a.NI == b.NI && s.Labelled == other.Labelled && s.Linkset == other.Linkset
}

// List returns the samples by reason, and then the latest first.
func (all *Samples) List() (list []Sample) {
	for why := range all {
		list = append(list, all[why].latest[:all[why].count]...)
	}
	return list
}
