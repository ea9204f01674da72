// Package m3ua is the MTP3 user adaptation layer of RFC 4666, as a signalling gateway, an
// application server process or an IP server process. It is a pure state machine: a transport gives it messages and drains
// what it has to send, and level 3 drives each application server much as it does a link.
//
// A Layer is one network's M3UA. An Association is the exchange with one peer, and has the state of
// one ASP. A Server is an application server, and a member is one ASP's place in one server.
//
//	layer.go         the layer, roles and traffic modes
//	association.go   dispatch, sending and the heartbeat, in every role
//	gateway.go       ASP state and traffic maintenance as a gateway, and Notify
//	asp.go           the same as an ASP, under T(ack)
//	ipsp.go          the same between equals, in a single or a double exchange
//	server.go        the states of a server and its members, and T(r)
//	traffic.go       a server's queues, for override, loadshare and broadcast
//	handover.go      keeping order when one ASP takes over from another
//	transfer.go      DATA, to and from MSUs
//	network.go       DUNA, DAVA, DRST, DAUD, SCON and DUPU; relay.go makes TFCs and UPUs of them
//	senders.go       whom those are for
//	registration.go  routing key management
//	wire.go          message formats; errors.go has the Error message
//	status.go        counters and snapshots
//
// Between calls, these hold:
//
//   - a member is listed by both its server and its association;
//   - a server is in service to level 3 exactly while it is active or pending, and only
//     Server.review changes its state;
//   - outgoing DATA waits in its server's queues, and every other message in its association, for
//     stream 0;
//   - a queue has at most one owner, and only an active ASP is sent DATA, on the stream of its SLS.
//
// The package is a part of the daemon, and can be constructed only from within
// this module. It is not safe for concurrent use.
package m3ua
