// Package mtp3 is one signalling point in one network (Q.704): discrimination, distribution and
// routing of messages, flow control, and MTP restart.
//
// A Point joins its linksets (package linkset) and application servers to a routing table (package
// routing) and to its user parts. It keeps a neighbour for each linkset. An adjacent point has one, or
// one for each of the codes that it knows this point by.
// A neighbour is open while traffic may go to and through it, and closed until its restart has ended.
//
//	point.go       provisioning, and the calls from linksets and the routing table
//	handling.go    discrimination, transfer, and the distribution of management messages (§2)
//	source.go      the check that a message came on a linkset that leads to its origin
//	screening.go   gateway screening (Q.705 §8)
//	userpart.go    the primitives for user parts, and UPU (§11)
//	congestion.go  transfer controlled, and the route set congestion test (§13.6, §13.7, §13.9)
//	restart.go     this point's own restart (§9.2)
//	neighbour.go   an adjacent point's restart (§9.3 to §9.5)
//	servers.go     interworking with M3UA's application servers
//	relay.go       what the point and its SCCP relay offer each other
//	query.go       what would become of a message, without sending it
//
// A change in what is reachable only lists the neighbours concerned. Point.settle takes the next steps
// of their restarts, and of the point's own, once the routing table has finished its work.
//
// Between calls, these hold, and Point.Check verifies them with those of the routing table:
//
//   - the restart's counts of neighbours that are in service, available or briefly isolated are right;
//   - a neighbour is listed as having an inhibited link exactly when it has one.
//
// User parts implement UserPart and reach a running point through package
// node. Point itself is a part of the daemon, and can be constructed only from
// within this module. It is not safe for concurrent use.
package mtp3
