// Package sccp is one network's SCCP relay (Q.714): it translates global titles, shares load among the
// results, returns what cannot be delivered, and keeps the status of subsystems. It has no connections
// and does not reassemble.
//
// A Relay takes from its mtp3.Point the SCCP messages for any of the point's codes. Each becomes a job,
// which is routed to an entity and sent there, or else meets a Failure.
//
//	relay.go       routing control (§2.3)
//	translate.go   selectors, tables, edits and chains of tables (§2.4)
//	group.go       choosing a member by cost, weight and availability
//	porting.go     ported numbers (TS 23.066)
//	send.go        the compatibility test, and segmenting (§2.5, §4.1.1)
//	failure.go     why a message is not relayed (§2.8)
//	return.go      the return procedure, and refusing a CR (§4.2, §3.2)
//	loop.go        loops of messages that have no hop counter
//	cross.go       passing a message to another network, and convert.go its addresses (§2.7.2)
//	management.go  receiving and sending SSA, SSP, SST and SSC (§5)
//	peer.go        the status of other points and their subsystems (§5.2, §5.3)
//	local.go       the subsystems of this point
//	congestion.go  importance and restriction levels (§2.6, §5.2.4, §5.2.7)
//	settings.go    provisioning; rules.go, that of a table's rules
//	query.go       what would become of a message; status.go, states and counts
//
// A query runs the same code as a message, with a job that changes nothing.
//
// The package is a part of the daemon, and can be constructed only from within this module. It is not
// safe for concurrent use.
package sccp
