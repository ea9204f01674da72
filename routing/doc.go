// Package routing chooses the link for each message, moves traffic between links without
// misordering it, and tells neighbours how destinations stand (Q.704 §2.3, §4 to §8, §13).
//
// A destination has routes, each through a neighbour: a linkset or an application server.
// The messages to one destination with one SLS are a flow. A flow has one current link, and
// when it has to move, it is held until a rule releases it. Destinations whose routes are
// alike form a group, and share their flows. Policy routes make branches of a destination, each
// with flows of its own.
//
// A Table joins these parts, each of which uses only those above it:
//
//	Neighbours  the linksets and application servers
//	Directory   the destinations, found by point code
//	sharing     which flows belong on which links
//	Servers     routing keys, and what application servers are told
//	Flows       groups, and the holding and release of their flows
//	Announcer   transfer messages and route set tests, and their pacing
//	loopWatch   messages that have been here before
//
// The one call upwards is from Flows to the Announcer, so that no traffic overtakes the
// transfer message that it needs. The Table itself has what changes routes: provisioning,
// the neighbours' transfer messages, restriction and loops.
//
// Between calls, these hold, and Table.Check verifies them:
//
//   - every destination is in one group, whose options are the destination's routes, unless
//     its move is postponed;
//   - a flow that is not held is on its target, and holds no message;
//   - a neighbour's links are its set's available ones, and its groups are those that have a
//     route through it;
//   - the index and the set of impaired destinations say what the destinations do.
//
// The package is a part of the daemon, and can be constructed only from within
// this module. Programs use package node.
package routing
