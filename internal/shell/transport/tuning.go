package transport

import (
	"cmp"
	"time"
)

// Tuning is what an operator has set. Zero leaves a value to its default.
type Tuning struct {
	RTOInitial, RTOLeast, RTOMost, Heartbeat        time.Duration
	PathRetransmissions, AssociationRetransmissions int
	// SackDelay and MTU may be Off.
	SackDelay time.Duration
	MTU       int

	Streams                   uint16
	SendBuffer, ReceiveBuffer int
	DSCP                      uint8
	Device                    string
}

// Off is for no delay, and for an MTU that ICMP is to find.
const Off = -1

const (
	// sackAllowance is the peer's delay of an acknowledgement, 200 ms by RFC 9260 §6.2, and some more.
	// A timeout that is shorter sends again what has not been lost.
	sackAllowance = 250 * time.Millisecond
	leastRTO      = 300 * time.Millisecond
	leastRTOMost  = 400 * time.Millisecond

	// After this many timeouts in a row, a path has failed.
	pathRetransmissions = 2
	sackDelay           = 10 * time.Millisecond
	// safeMTU is what any IPv6 path must carry, and any tunnel does. ICMP is too often filtered to rely on.
	safeMTU = 1280

	// sendBuffer would hold a window of short messages, but net.core.wmem_max caps it.
	sendBuffer = 2 << 20
	// sctpOverhead is about how many times its length a short message takes of a buffer,
	// with room for as much again in flight.
	sctpOverhead = 12
)

// inForce fills in the defaults, for an association with some paths and a round trip that may not be
// known yet. On a link they leave time within T7 for a timeout in each direction, after each of which
// the next path is tried at once (RFC 7829). The kernel's would spend all of T7 on the first.
func (c Config) inForce(paths int, roundTrip time.Duration) Tuning {
	t, payload := c.Tuning, payloads[c.Payload]
	t.RTOMost = cmp.Or(t.RTOMost, max(cmp.Or(payload.rtoMost, c.Patience/3), leastRTOMost, t.RTOLeast, t.RTOInitial))
	t.RTOInitial = cmp.Or(t.RTOInitial, max(min(cmp.Or(payload.rtoInitial, t.RTOMost), t.RTOMost), t.RTOLeast))
	// In steps, so that it need not be set again at every change of the round trip.
	const step = 50 * time.Millisecond
	t.RTOLeast = cmp.Or(t.RTOLeast, min(max(leastRTO, roundTrip.Round(step)+sackAllowance), t.RTOMost))
	t.Heartbeat = cmp.Or(t.Heartbeat, c.Patience/2)
	t.PathRetransmissions = cmp.Or(t.PathRetransmissions, pathRetransmissions)
	// The timeouts of dead paths count against the association, until a live one is next answered.
	t.AssociationRetransmissions = cmp.Or(t.AssociationRetransmissions, 2+paths*(t.PathRetransmissions+2))
	t.SackDelay = max(cmp.Or(t.SackDelay, sackDelay), 0)
	if t.MTU == 0 && !c.Remote[0].IsLoopback() {
		t.MTU = safeMTU
	}
	t.MTU = max(t.MTU, 0)
	t.Streams = c.streams()
	t.SendBuffer = cmp.Or(t.SendBuffer, sctpOverhead*payload.mostUnsent, sendBuffer)
	return t
}

func (c Config) streams() uint16 { return cmp.Or(c.Tuning.Streams, payloads[c.Payload].streams) }
