// Package own is what a signalling point's procedures know of the point itself.
//
// Settings say who it is and how it behaves, and a Reporter takes what it has to tell the
// operator. A Context joins them to a clock. Each point has one Context, which level 3 and
// M3UA share, and whose Identity never changes. It holds no procedure's state.
package own

import (
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Context is what every procedure of one signalling point is given.
type Context struct {
	Settings
	Reporter
	Clock *timer.Clock

	// spare is the buffer for the next message that Originate writes.
	spare []byte
}

// Start starts t with the configured value of a timer.
func (c *Context) Start(t *timer.Timer, which variant.Timer) { t.Start(c.Timers[which]) }

// Originate encodes a management message from one of this point's codes to another point, and passes it to send, which must
// not keep it. Broadcasts and overload send millions, so it allocates nothing.
func (c *Context) Originate(from, to msu.PointCode, m snm.Message, send func(msg []byte)) {
	m.NI, m.OPC, m.DPC = c.NI, from, to
	if m.Kind != snm.RCT {
		m.Priority = c.TopPriority()
	}
	msg := m.Append(c.spare, c.Variant)
	c.spare = nil // sending one can draw another
	send(msg)
	c.spare = msg[:0]
}
