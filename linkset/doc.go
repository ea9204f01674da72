// Package linkset manages the links to one adjacent signalling point: activation, the link test,
// changeover, changeback, inhibiting and processor outage (Q.704 §3, §5, §6, §10, §12; Q.707). It
// decides when a link may carry traffic and when diverted traffic may move on; package routing holds
// the traffic meanwhile.
//
// A Set has a Link for each SLC in use, and each Link drives a level2.Link. The set reports to its
// Owner, which is the rest of the point. A link goes from down, through aligning and testing, to up.
//
//	set.go         the linkset, emergency proving, and the dispatch of messages about links
//	link.go        availability, activation, restoration and processor outage
//	linktest.go    the signalling link test
//	diagnosis.go   a looped line, or another variant, as the test shows them
//	changeover.go  changeover, emergency and time-controlled changeover, and retrieval
//	changeback.go  changeback, and the timing of other diversions
//	inhibit.go     management inhibiting, whose requests request.go repeats
//	relieve.go     moving a link's traffic away before planned work
//	congestion.go  transmit congestion and its levels
//	overrun.go     receive congestion
//	server.go      an M3UA application server as a set of one link
//	status.go      counters and snapshots
//
// These invariants hold:
//
//   - a link is available exactly when it is up, has no processor outage, is not inhibited, and is
//     not being tested again because the peer ordered a changeover; only Link.update changes that;
//   - a link that stops being available is changing over by the time the Owner hears of it, and
//     every changeover ends with Owner.ChangedOver;
//   - level 2 is not started during a changeover, which needs its buffers, nor while a removed link
//     with the same SLC may still have to answer an order.
//
// The package is a part of the daemon, and can be constructed only from within
// this module. Programs use package node.
package linkset
