package event

// Discard is the reason for dropping a message.
type Discard uint8

// Every message that is dropped is counted under one of these.
const (
	// Malformed: too short, or with a field that has no valid meaning.
	Malformed Discard = iota
	// OutOfSequence: level 2 received a sequence number out of turn.
	OutOfSequence
	// LinkNotReady: received on a link that was not yet, or no longer, in use.
	LinkNotReady
	// TooLong: the SIF exceeds the linkset's limit.
	TooLong
	// WrongNetwork: another network's indicator.
	WrongNetwork
	// NotForUs: another point's message that this point does not transfer.
	NotForUs
	// NoRoute: the destination is not provisioned.
	NoRoute
	// Inaccessible: every route to the destination is unavailable.
	Inaccessible
	// Loop: the route leads back to where the message came from.
	Loop
	// Restarting: received during this point's MTP restart.
	Restarting
	// NoUserPart: nothing is bound to the service indicator.
	NoUserPart
	// UserPartSlow: the user part's queue is full.
	UserPartSlow
	// Unexpected: a management message that does not fit the current state.
	Unexpected
	// Congestion: the link's queue has reached its discard threshold, or the message
	// has waited in it too long.
	Congestion
	// LowPriority: congestion has reached the level that discards its priority.
	LowPriority
	// HoldFull: the buffer for traffic being diverted is full.
	HoldFull
	// Unconfirmed: sent on a link that failed, and the peer did not say whether
	// it arrived. Sending it again could duplicate it.
	Unconfirmed
	// Stale: retrieved after later messages of its flow had been sent.
	Stale
	// Flushed: left in a link's buffers by an outage or a restart.
	Flushed
	// ScreenedOut: a screening rule denies it.
	ScreenedOut
	// WrongSource: its origin cannot be reached over the linkset that it came on.
	WrongSource
	// NotRelayed: the SCCP relay could not route it, for a cause that it counts itself.
	NotRelayed
	// DiscardCount is the number of reasons.
	DiscardCount
)

var discardNames = [DiscardCount]string{
	Malformed: "malformed", OutOfSequence: "out_of_sequence", LinkNotReady: "link_not_ready",
	TooLong: "too_long", WrongNetwork: "wrong_network", NotForUs: "not_for_us", NoRoute: "no_route",
	Inaccessible: "inaccessible", Loop: "loop", Restarting: "restarting", NoUserPart: "no_user_part",
	UserPartSlow: "user_part_slow", Unexpected: "unexpected", Congestion: "congestion",
	LowPriority: "low_priority", HoldFull: "hold_full", Unconfirmed: "unconfirmed", Stale: "stale", Flushed: "flushed",
	ScreenedOut: "screened", WrongSource: "wrong_source", NotRelayed: "sccp",
}

// ByOutgoingLink reports whether a routed message is dropped for this reason by
// the link that was to take it.
func (d Discard) ByOutgoingLink() bool { return d == TooLong || d == Congestion || d == LowPriority }

// String returns the reason's stable name, as used in metrics.
func (d Discard) String() string { return discardNames[d] }
