package timeslot

// Whether a DAHDI channel can run at its link's rate.

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
)

// withMaster, added to the channel number that is asked about, has the upper half of that field
// come back with the channel that it is bonded to.
const withMaster = 0x40000000

// checkRate says why the channel cannot run at the link's rate, or returns the zero Reason. If DAHDI
// will not tell the width of a clear channel, it sets the gauge to work.
func (c *channel) checkRate() event.Reason {
	var fault string
	needed := c.config.Rate.Timeslots()
	width, known := c.width()
	if known || c.framed {
		c.gauge = nil
	} else if c.gauge == nil {
		c.gauge = &gauge{since: time.Now()}
	}
	switch {
	case c.signalling == hardwareHDLC && c.config.Rate == mtp2hw.Rate56k:
		// DAHDI accepts the rate, but applies it only to its own framing.
		fault = "is hardhdlc, and a card's HDLC controller cannot be set to 56 kbit/s"
	case c.framed && needed > 1:
		// A frame takes a buffer, so a span's FISUs fill them all in little over a millisecond.
		fault = "is an HDLC channel, which has too few buffers for a whole span's signal units"
	case known && width != needed:
		fault = fmt.Sprintf("has %s, and the rate needs %d", timeslots(width), needed)
	default:
		return event.Reason{}
	}
	return event.Reason{Cause: event.WrongRate, Detail: c.name() + " " + fault}
}

func timeslots(n int) string {
	if n == 1 {
		return "1 timeslot"
	}
	return fmt.Sprintf("%d bonded timeslots", n)
}

// width counts the channel's timeslots: its own, and those further on in its span that are bonded to
// it. That takes the control device, which can also reconfigure spans, and so is often denied.
func (c *channel) width() (width int, known bool) {
	span, err := c.param(paramsSpan)
	if err != nil {
		return 0, false
	}
	control, err := c.open(controlPath)
	if err != nil {
		return 0, false
	}
	defer control.close()
	host := binary.NativeEndian
	for number := c.config.Channel; ; number++ {
		var params [paramsLen]byte
		host.PutUint32(params[:], uint32(number)|withMaster)
		if control.ioctl(ioctlGetParams, params[:]) != nil || host.Uint32(params[paramsSpan:]) != span {
			return width, width > 0
		}
		if int(host.Uint32(params[:])>>16) == c.config.Channel {
			width++
		}
	}
}

// gauge compares the pace at which a clear channel's octets arrive with the link's rate.
type gauge struct {
	// The current reading began at since. An overrun makes it too low.
	since   time.Time
	octets  int
	overrun bool
	// suspected is what the last reading found wrong, and fault what the last two agree on. One alone
	// could be of a span whose clock has just stopped or started.
	suspected, fault string
}

// paceTolerance is more than the buffers can shift a second's reading, and less than T1 and E1 differ by.
const paceTolerance = 0.17

// judge ends a reading, and begins the next.
func (g *gauge) judge(now time.Time, rate mtp2hw.Rate) {
	var found string
	switch share := float64(g.octets) / now.Sub(g.since).Seconds() / float64(rate.OctetsPerSecond()); {
	case share > 1+paceTolerance:
		found = "runs faster than the rate's " + timeslots(rate.Timeslots())
	case share < 1-paceTolerance && share > 0 && !g.overrun && rate.Timeslots() > 1:
		found = "runs slower than the rate's " + timeslots(rate.Timeslots())
	}
	if found == g.suspected {
		g.fault = found
	}
	*g = gauge{since: now, suspected: found, fault: g.fault}
}
