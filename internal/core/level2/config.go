package level2

import (
	"time"

	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/variant"
)

// Proving chooses a link's proving period.
type Proving uint8

const (
	// ProveAuto proves briefly when either end asks for it (Q.703 §7.2).
	ProveAuto Proving = iota
	// ProveNormal never asks for the short period.
	ProveNormal
	// ProveEmergency always asks for it.
	ProveEmergency
	// ProveNone skips proving, which both ends must agree on (RFC 4165 §4.1.3).
	ProveNone
)

// Config is a link's settings.
type Config struct {
	Timers  variant.Timers
	Proving Proving
	// Window is the number of messages that may await acknowledgement.
	Window int
	// Thresholds are those of transmit congestion, which level 2 watches.
	Thresholds Thresholds
	// Levels are level 3's thresholds for congestion levels 1 to 3, in a network
	// with priorities. Each one's Discard is for the priorities below it.
	Levels [3]Thresholds
	// MaxDelay is the backlog at which new traffic is discarded, as the time that it
	// takes to send. ContractedRate is in messages a second. Zero is no limit to either.
	MaxDelay       time.Duration
	ContractedRate int
	// Edition is that of Q.703 which the link follows.
	Edition variant.Edition
	// Transit, if set, is given each message's wait for its first transmission.
	Transit *measure.Histogram
}

// The longest signalling information field, routing label included: as Q.703
// §2.3.8 has it, and as broadband links allow (Q.2210 §9.1).
const (
	NarrowbandSIF = 272
	MaxSIF        = 4091
)
