// Package m2pa is the state machine of one M2PA link (RFC 4165). It has no socket, goroutine or wall
// clock: a transport reports its connection, hands in what it reads, and asks for what to write.
//
// A Link is a level2.Link to level 3. The transport calls Connected, Disconnected and Receive, and
// calls Drain when the link has woken it. What begins afresh with each alignment is kept in a run.
//
//	link.go         the states, the dispatch of received messages, and failure
//	alignment.go    alignment and proving (§4.1.3)
//	transmit.go     sending, and retrieval for changeover (§4.2.1, §4.2.3)
//	receive.go      receiving and acknowledging (§4.2.1)
//	flight.go       how many messages may await acknowledgement
//	flowcontrol.go  Busy, T6 and T7 (§4.1.5)
//	outage.go       processor outage, and the renumbering after it (§4.1.4)
//	wire.go         message formats (§2)
//
// These invariants hold:
//
//   - nothing is sent but by Drain, which is also when a message gets its FSN;
//   - no new message is sent while the configured window of them awaits acknowledgement;
//   - a message that is withheld in a local outage is neither acknowledged nor counted in the BSNT
//     until it has been passed up to level 3;
//   - a link that leaves service keeps its unsent and unacknowledged messages for retrieval, until it
//     is flushed or started again.
//
// The package is a part of the daemon, and can be constructed only from within
// this module. Programs use package node.
package m2pa
