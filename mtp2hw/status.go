package mtp2hw

import "github.com/stpd/stpd/internal/core/event"

// State is a link's state at level 2.
type State uint8

// The states of Q.703 Figures 8 and 9, in the order in which a link aligns.
const (
	OutOfService State = iota
	NotAligned
	Aligned
	Proving
	AlignedReady
	AlignedNotReady
	InService
	ProcessorOutage
)

var stateNames = [...]string{
	OutOfService: "out of service", NotAligned: "not aligned", Aligned: "aligned", Proving: "proving",
	AlignedReady: "aligned ready", AlignedNotReady: "aligned not ready",
	InService: "in service", ProcessorOutage: "processor outage",
}

func (s State) String() string { return stateNames[s] }

// Counters are a link's counts since its creation.
type Counters struct {
	// ReceivedUnits and BadUnits count the signal units, of all kinds, that
	// passed and failed their check.
	ReceivedUnits, BadUnits uint64
	// AlignmentLosses counts the times that octet counting began.
	AlignmentLosses uint64
	// HostLate counts the host's underruns and overruns, and the intervals of T8
	// for which it paused. What an overrun spoils is in neither BadUnits nor
	// AlignmentLosses.
	HostLate        uint64
	AbortedProvings uint64
	// Retransmissions counts MSUs sent again, which with PCR is no sign of error.
	Retransmissions            uint64
	SentNacks, ReceivedNacks   uint64
	SentBusy, ReceivedBusy     uint64
	AbnormalBSNs, AbnormalFIBs uint64
}

// Status describes a link for an operator.
type Status struct {
	State State
	// Line is why the line is down, if it is.
	Line                      event.Reason
	LocalOutage, RemoteOutage bool
	LocalBusy, RemoteBusy     bool
	// OctetCounting is set while no signal units can be made out on the line.
	OctetCounting bool
	Counters      Counters
}

// Status returns the link's state and error counters.
func (l *Link) Status() Status {
	state := l.state
	if state == AlignedReady && l.localOutage {
		state = AlignedNotReady
	} else if state == InService && l.inOutage() {
		state = ProcessorOutage
	}
	return Status{
		State: state, Line: l.lineTrouble,
		LocalOutage: l.localOutage, RemoteOutage: l.remoteOutage,
		LocalBusy: l.localBusy, RemoteBusy: l.t6.Running() || l.busyLapse.Running() && l.queue.Unacknowledged() == 0,
		OctetCounting: l.octetCounting, Counters: l.counters,
	}
}
