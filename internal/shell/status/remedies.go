package status

import (
	"github.com/stpd/stpd/internal/core/event"
)

const (
	checkPeer    = "see why the link is down at the peer"
	checkNetwork = "check the path to the peer for loss, delay and a small MTU, and the peer's load"
	checkLine    = "check the span's cabling, framing, line code and clock source, and that rate agrees with the peer's"
)

// Remedy says what an operator should do about a link, an ASP or a server that is out of service.
func Remedy(cause event.Cause) string { return remedies[cause] }

var remedies = map[event.Cause]string{
	event.NoSCTP:               "load the module (modprobe sctp), or use transport=tcp at both ends",
	event.CannotListen:         "check that lhost is an address of this host, and that nothing else has lport or lpath",
	event.NoConnection:         "check that the peer is running, the addresses or paths and the roles at both ends, and firewalls",
	event.ConnectionLost:       "check that the peer is running, and that it has a link or an ASP for this address and port",
	event.NoLocalAddress:       "give the host the address, or correct lhost; stpd uses it as soon as it appears",
	event.StrangerCalling:      "if that is the peer, put its address in rhost, and make rport its port or 0",
	event.WrongProtocol:        "make this an ASP for M3UA or a link for M2PA, or have the peer use the port and protocol that were agreed",
	event.WrongPPID:            "set the peer's payload protocol identifier to 5 for M2PA, or 3 for M3UA",
	event.TooFewStreams:        "give the peer's association at least two streams each way",
	event.OtherErrorCorrection: "make ecm agree with the peer's",
	event.WrongRate:            "make the channel bchan or clear in system.conf, bonded only for a whole span, or change rate",
	event.HostLate:             "raise buffers, and give stpd a processor that is not overloaded",
	event.Resting:              "it aligns again by itself, so mend what made it fail; damping=off ends such rests",
	event.OtherVariant:         "put the link in a network of the peer's variant, or have the peer change",
	event.LineLooped:           "have the loop taken off the line, or see that rhost and rport are not this end's own",
	event.NoChannel:            "load DAHDI's modules, run dahdi_cfg, and check the channel's number and the permissions of /dev/dahdi",
	event.ChannelBusy:          "stop the other program that has the channel, or unbond it in system.conf",
	event.WrongSignalling:      "make it bchan, clear, dchan or hardhdlc in system.conf, and run dahdi_cfg",
	event.LineAlarm:            checkLine,
	event.NoSignal:             "check that the peer is sending, and that the span has a clock",
	event.ProvingFailed:        checkLine,
	event.ErrorRate:            checkLine,
	event.BadRetransmission:    "make ecm and extended agree with the peer's",
	event.Reconfigured:         "make the same change at the peer",
	event.FalseCongestion:      "add links to the linkset, or reduce the load",
	event.PeerNotAligning:      "activate the link at the peer",
	event.PeerNotProving:       "check that the peer hears this end; if either has proving=none, both must",
	event.PeerNotReady:         checkPeer,
	event.PeerOutOfService:     checkPeer,
	event.PeerRealigning:       checkPeer,
	event.PeerVersion:          "set the peer to RFC 4165 M2PA, version 1",
	event.PeerBusy:             "reduce the load on the peer",
	event.NoAcknowledgement:    checkNetwork,
	event.BadAcknowledgement:   "for M2PA, set the peer to RFC 4165, not an earlier draft; for MTP2, make extended and ecm agree",
	event.Stalled:              checkNetwork,
	event.NoASPUp:              "see rept-stat-asp, and that asps lists an ASP",
	event.NoActiveASP:          "activate an ASP, and compare rctx and mode with the peer's; rept-stat-asp has the last error",
	event.ASPNotUp:             "check that the peer speaks M3UA and plays the other side, and compare aspid",
	event.ASPNotActive:         "unless it is standing by, activate it, and compare rctx and mode with the peer's",
	event.Withheld:             "set blocked=no or, if its point code is inaccessible, restore a route to that",
	event.Aligning:             "if this lasts, activate the link at the peer",
	event.Testing:              "if this lasts, compare pc, apc, ni and slc with the peer's",
	event.TestFailed:           "make pc, apc, ni and slc agree with the peer's",
	event.ChangeoverOrdered:    checkPeer,
	event.LocalOutage:          "unblock it with ublk-slk",
	event.RemoteOutage:         "have the peer's operator unblock it",
	event.LocalInhibit:         "uninhibit it with unhb-slk",
	event.RemoteInhibit:        "have the peer's operator uninhibit it",
}
