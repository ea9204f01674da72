package mtp2hw

import (
	"time"

	"github.com/stpd/stpd/internal/core/level2"
)

// Rate is the speed of a signalling data link.
type Rate uint8

const (
	// Rate64k is one timeslot.
	Rate64k Rate = iota
	// Rate56k is the top seven bits of one timeslot.
	Rate56k
	// RateT1 is the 24 timeslots of a 1.5 Mbit/s span (Q.703 Annex A).
	RateT1
	// RateE1 is the 31 timeslots of a 2 Mbit/s span (Q.703 Annex A).
	RateE1
)

// Timeslots returns how many timeslots a link takes.
func (r Rate) Timeslots() int {
	switch r {
	case RateT1:
		return 24
	case RateE1:
		return 31
	default:
		return 1
	}
}

// OctetsPerSecond returns the rate at which line octets pass.
func (r Rate) OctetsPerSecond() int { return 8000 * r.Timeslots() }

// BitsPerOctet returns how many bits of a line octet carry signalling.
func (r Rate) BitsPerOctet() int {
	if r == Rate56k {
		return 7
	}
	return 8
}

// Format is what the two ends of a link must agree on. Its zero value is an
// ordinary 64 kbit/s link.
type Format struct {
	Rate Rate
	// Extended selects the 12-bit sequence numbers of Annex A.
	Extended bool
	// PCR selects preventive cyclic retransmission (§6) in place of the basic
	// method of error correction (§5).
	PCR bool
}

// Config is a link's settings.
type Config struct {
	// Window is N1 (§6.4.1), and applies to the basic method too. If it is zero,
	// or more than the sequence numbers allow, they set the limit. Q.703 cannot
	// skip proving, so ProveNone counts as ProveEmergency.
	level2.Config
	Format
	// N2 is the number of unacknowledged octets at which PCR forces
	// retransmission (§6.4.1). Zero leaves that to N1.
	N2 int
	// T5 is the interval between SIBs, and T8 that of the errored interval
	// monitor. Zero means their nominal value, 100 ms.
	T5, T8 time.Duration
	// LongStatus gives the LSSUs that are sent a status field of two octets
	// (§11.1.1). The ends need not agree, as a receiver ignores the second (§11.1.2).
	LongStatus bool
}

const nominalT5AndT8 = 100 * time.Millisecond

func (c Config) withDefaults() Config {
	if most := int(c.layout().mask()); c.Window <= 0 || c.Window > most {
		c.Window = most
	}
	if c.T5 <= 0 {
		c.T5 = nominalT5AndT8
	}
	if c.T8 <= 0 {
		c.T8 = nominalT5AndT8
	}
	return c
}
