// Package mtp2hw is the state machine of one MTP level 2 link on a TDM timeslot (Q.703). It has no
// socket, goroutine or wall clock: a driver reports on its line, hands in what arrives, and asks for
// what to send, either as line octets or as whole frames. Package timeslot has the drivers.
//
// A Link is a level2.Link to level 3. Its Config has the Format that both ends must agree on. What
// begins afresh with each alignment is kept in a run.
//
//	link.go         link state control
//	alignment.go    initial alignment, and its error rate monitor (§7, §10.3)
//	transmit.go     transmission control, the basic method of error correction, and retrieval (§5)
//	cyclic.go       preventive cyclic retransmission (§6)
//	receive.go      reception control
//	outage.go       processor outage (§8)
//	flowcontrol.go  SIB, T5 and T6 (§9)
//	monitor.go      the signal unit error rate monitor, and the errored interval monitor (§10.2, Annex A)
//	host.go         telling a late host from a bad line
//	mismatch.go     recognising a peer that uses the other method of error correction
//	line.go         the driver's calls, and octet counting; package hdlc has flags and check bits (§3, §4)
//	unit.go         signal unit formats (§2)
//	config.go       settings; status.go has states and counters
//
// These invariants hold:
//
//   - there is always a signal unit to send, and it is chosen only when the driver asks for it;
//   - the BSN and the BSNT cover only messages that have been passed up to level 3;
//   - a link that leaves service keeps its unsent and unacknowledged messages for retrieval, unless
//     they have been flushed, until it is started again.
//
// The package is a part of the daemon, and can be constructed only from within
// this module. Programs use package node.
package mtp2hw
