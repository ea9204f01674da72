// Package level2 is the boundary between MTP3 and a signalling link, and the transmit queue that every
// kind of link shares.
//
// Level 3 gives its orders to a Link, and receives the link's indications as its User. A Queue is the
// transmission and retransmission buffers, and detects transmit congestion. It sends messages in the
// order in which it took them, except that those of class Urgent go first.
package level2

import "github.com/stpd/stpd/internal/core/event"

// Link is a signalling link as level 3 drives it (Q.703 §1.7, RFC 4165 §1.6).
// A message runs from its SIO to the end of its SIF. Neither side keeps a
// message's bytes after the call that passed them.
type Link interface {
	Carrier
	// Start begins alignment, dropping anything that was not retrieved.
	Start()
	// Stop takes the link out of service, without an OutOfService indication.
	Stop()
	// SetEmergency asks for the short proving period.
	SetEmergency(bool)

	// BSNT returns the number of the last message passed up to level 3, if the
	// link has been in service since it was last started.
	BSNT() (Sequence, bool)

	// SetLocalOutage begins or ends a local processor outage.
	SetLocalOutage(bool)
	// Flush drops the messages that an outage left in the link's buffers.
	Flush()
	// Continue delivers the messages received during a local outage.
	Continue()
	// SetBusy begins or ends receive congestion, in which the peer is asked to wait.
	SetBusy(bool)
}

// Carrier is the part of a Link that carries traffic, which an M3UA application
// server has too.
type Carrier interface {
	// Attach names the receiver of the link's indications. It is called before the link is used.
	Attach(User)
	// Send queues a message, unless the queue is full for its class.
	Send(msg []byte, class Class) bool
	// Backlog returns the number of messages that are unsent or unacknowledged.
	Backlog() int
	// Congested reports whether the backlog has passed the onset threshold and
	// has not yet abated.
	Congested() bool
	// Pace says how fast the queue moves, if messages have been waiting in it.
	Pace() Pace
	// Mark returns the current end of the queue.
	Mark() Mark
	// Cleared reports whether every message before the mark has left the queue.
	Cleared(Mark) bool
	// Retrieve removes the messages that follow the last one that the peer
	// accepted, and reports whether that number was reasonable. If it was not,
	// or is the zero Sequence, only unsent messages are retrieved.
	Retrieve(accepted Sequence, each func(msg []byte)) bool
}

// User receives a link's indications. It may call the link from within any of
// them but Congestion and Discarded.
type User interface {
	InService()
	OutOfService(event.Reason)
	RemoteOutage(begun bool)
	Congestion(begun bool)
	Receive(msg []byte)
	// Discarded reports something dropped; msg is nil if it held no message.
	Discarded(why event.Discard, msg []byte)
}

// Sequence is a forward sequence number of a given width. Its zero value means
// that no number is known.
type Sequence struct {
	Value uint32
	Bits  int
}

// Mark is a position in a link's transmit queue.
type Mark uint64

// Class says how a message is queued. Later classes get more room.
type Class uint8

const (
	// Traffic is discarded at the discard threshold.
	Traffic Class = iota
	// Diverted traffic was accepted before a diversion, and arrives in a burst.
	Diverted
	// Management keeps its place among the traffic, as a changeback
	// declaration must.
	Management
	// Urgent management goes ahead of unsent traffic.
	Urgent
)
