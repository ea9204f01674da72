// Package event names what the protocol core reports to an Observer: changes of state (Event), the
// reasons for them (Cause, Reason), and the reasons for dropping a message (Discard). It holds no
// state.
package event

import "github.com/stpd/stpd/mtp3/msu"

// Kind says what happened.
type Kind uint8

// Events about a link.
const (
	LinkAvailable Kind = iota
	LinkUnavailable
	// LinkFailed is the failure of a link that was already unavailable.
	LinkFailed
	LinkCongested
	LinkUncongested
	LinkInhibited
	LinkUninhibited
	// NoAnswer: a procedure gave up waiting for the peer.
	NoAnswer
	// LinkStillFailed: it has been down for ANSI's T19.
	LinkStillFailed
	UnreasonableFSN
)

// Events about a point code, and for routes also a linkset.
const (
	DestinationAccessible Kind = iota + UnreasonableFSN + 1
	DestinationInaccessible
	RouteAllowed
	RouteRestricted
	RouteProhibited
	// ExceptionsFull: a member's route state could not be kept.
	ExceptionsFull
	// MessageIgnored: management from the point code made no sense here.
	MessageIgnored
	// NoTRA: traffic to a neighbour restarted though it had sent no TRA.
	NoTRA
	RestartBegun
	RestartEnded
	// Screened: a rule denied a message from the point code. WouldBeScreened is
	// the same on a linkset that only logs.
	Screened
	WouldBeScreened
	// WrongSourceRefused: a message claimed to be from the point code, on a linkset
	// that is no way to it. WrongSourcePassed is the same on a linkset that only logs.
	WrongSourceRefused
	WrongSourcePassed
	// RouteLoops: what is sent to the point code over the linkset comes back.
	RouteLoops
	RouteLoopEnded
	// These are about a subsystem or, if the reason names none, about all SCCP at the point code.
	SubsystemProhibited
	SubsystemAllowed
)

// Events about an application server, which Linkset names, or an ASP, or both.
const (
	ServerAvailable Kind = iota + SubsystemAllowed + 1
	ServerUnavailable
	ServerPending
	ServerCongested
	ServerUncongested
	ASPUp
	ASPDown
	ASPActive
	ASPInactive
	// M3UAError: either end has refused a message.
	M3UAError
)

var kindNames = [...]string{
	LinkAvailable: "link available", LinkUnavailable: "link unavailable", LinkFailed: "link failed",
	LinkCongested: "link congested", LinkUncongested: "link no longer congested",
	LinkInhibited: "link inhibited", LinkUninhibited: "link uninhibited",
	NoAnswer: "no answer from the peer", UnreasonableFSN: "unreasonable FSN in changeover",
	DestinationAccessible: "destination accessible", DestinationInaccessible: "destination inaccessible",
	LinkStillFailed: "link still failed", RouteRestricted: "route restricted", ExceptionsFull: "too many cluster exceptions",
	RouteAllowed: "route allowed", RouteProhibited: "route prohibited",
	MessageIgnored: "management message ignored", NoTRA: "no TRA from the neighbour",
	RestartBegun: "MTP restart begun", RestartEnded: "MTP restart ended",
	ServerAvailable: "application server available", ServerUnavailable: "application server unavailable",
	ServerPending: "application server pending", ServerCongested: "application server congested",
	ServerUncongested: "application server no longer congested", M3UAError: "M3UA error",
	ASPUp: "ASP up", ASPDown: "ASP down", ASPActive: "ASP active", ASPInactive: "ASP inactive",
	Screened: "message screened out", WouldBeScreened: "message would be screened out",
	WrongSourceRefused: "message from the wrong source", WrongSourcePassed: "message from the wrong source let through",
	RouteLoops: "routing loop", RouteLoopEnded: "routing loop ended",
	SubsystemProhibited: "subsystem prohibited", SubsystemAllowed: "subsystem allowed",
}

func (k Kind) String() string { return kindNames[k] }

// AboutLink reports whether an event's SLC, rather than its Code, is set.
func (k Kind) AboutLink() bool { return k <= UnreasonableFSN }

// AboutM3UA reports whether an event is about an application server or an ASP, and so has neither an
// SLC nor a Code.
func (k Kind) AboutM3UA() bool { return k >= ServerAvailable && k <= M3UAError }

// Event is something that an operator may want to know.
type Event struct {
	Kind    Kind
	Linkset string
	ASP     string
	SLC     msu.SLC
	Code    msu.PointCode
	Reason  Reason
}

// Observer watches a signalling point. It must neither block nor call back.
type Observer interface {
	Event(Event)
	// Discarded reports a dropped message, which is nil if it was unreadable.
	Discarded(why Discard, msg []byte)
}
