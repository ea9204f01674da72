// Package adaptation is the boundary between MTP3 and an M3UA application server. Traffic crosses it
// as it does to a link. Route management does not: M3UA has messages of its own for that
// (RFC 4666 §1.4.3.2).
//
// Level 3 calls a Server, and the server calls level 3's Routes. Both speak of destinations in Reports
// and Ranges. A Key is a routing key.
package adaptation

import (
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/mtp3/msu"
)

// Server is an application server as level 3 drives it. None of its methods
// calls back, except as level2.Link's Send and Retrieve do, and to ask Routes.Carries.
type Server interface {
	level2.Carrier
	// Consult gives the server level 3's route management, before the server is first in service.
	Consult(Routes)
	// Announce passes on changes in how destinations can be reached from here.
	Announce([]Report)
	// Mutual reports whether the far end is another STP, with which states go both ways.
	Mutual() bool
	// Audit asks how a destination can be reached through the server.
	Audit(destination msu.PointCode)
}

// Routes is level 3's route management, as one server needs it.
type Routes interface {
	// Accessible reports whether a point is this one, or can be reached from it.
	Accessible(msu.PointCode) bool
	// Reports says how the points in a range can be reached from here, unless the
	// range is too wide, or the server may not know.
	Reports(Range) (reports []Report, ok bool)
	// Troubles reports on the destinations that are not simply available.
	Troubles() []Report
	// Routed returns the destinations that have a route through the server.
	Routed() []msu.PointCode
	// LeadsTo reports whether a point is, or is within, a destination that Routed returns.
	LeadsTo(msu.PointCode) bool
	// Carries reports whether a destination's traffic is being sent to the server.
	Carries(msu.PointCode) bool
	// Learn notes how a range can be reached through the server.
	Learn(Range, Standing)
	// Relay takes a TFC or UPU that the server's peer has caused.
	Relay(snm.Message)
}

// Standing is how a destination can be reached.
type Standing uint8

// The standings that TFA, TFR and TFP state, as do DAVA, DRST and DUNA.
const (
	Available Standing = iota
	Restricted
	Unavailable
)

// Report is the state of a point, cluster or network.
type Report struct {
	Destination msu.PointCode
	Standing    Standing
	// Congestion is the level of congestion on the way there. It is given only in answer to an audit.
	Congestion msu.Priority
}

// Range is a point code of which the lowest Mask bits may have any value
// (RFC 4666 §3.4.1).
type Range struct {
	Code msu.PointCode
	Mask uint8
}

// The masks of an ANSI cluster and network.
const (
	ClusterMask = 8
	NetworkMask = 16
)

// RangeOf returns the range of a point or a wide destination.
func RangeOf(destination msu.PointCode) Range {
	return Range{destination.First(), uint8(destination.OpenBits())}
}

// Covers reports whether all of a point, cluster or network is in the range.
func (r Range) Covers(destination msu.PointCode) bool {
	return RangeOf(destination).Mask <= r.Mask && destination.First()>>r.Mask == r.Code>>r.Mask
}
