// Package msu names the fields of a message signal unit's service information octet and routing label
// (Q.704 §2.2 and §14.2). The types are the same in every variant. A PointCode can also stand for
// many points, as a destination but never in a label.
package msu

// PointCode is a signalling point's address. Its width depends on the
// network's variant.
type PointCode uint32

// SLS is the signalling link selection. Messages with the same destination
// and SLS are delivered in the order in which they were sent.
type SLS uint8

// SLC is the signalling link code: a link's number within its linkset, the
// same at both ends.
type SLC uint8

// MaxSLC is the highest link code.
const MaxSLC SLC = 15

// NI is the network indicator: 0 and 1 are international, 2 and 3 national.
type NI uint8

// MaxNI is the highest network indicator.
const MaxNI NI = 3

// SI is the service indicator, which names the user part of a message.
type SI uint8

// Service indicators (Q.704 §14.2.1).
const (
	Management  SI = 0
	Test        SI = 1
	SpecialTest SI = 2
	SCCP        SI = 3
	TUP         SI = 4
	ISUP        SI = 5
	MTPTester   SI = 8
	MaxSI       SI = 15
)

// Priority is a message's priority under congestion, from 0, the lowest, to 3.
// ANSI networks have priorities, and others may.
type Priority uint8

// MaxPriority is the priority of network management.
const MaxPriority Priority = 3
