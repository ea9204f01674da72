package daemon

import (
	"fmt"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/routing"
)

const (
	minor    = api.Severity_SEVERITY_MINOR
	major    = api.Severity_SEVERITY_MAJOR
	critical = api.Severity_SEVERITY_CRITICAL

	checkPeer    = "see why the link is down at the peer"
	checkNetwork = "check the path to the peer for loss and delay, and the peer's load"
	checkLine    = "check the span's cabling, framing, line code and clock source, and that rate agrees with the peer's"
)

var remedies = map[event.Cause]string{
	event.NoSCTP:             "load the module (modprobe sctp), or use transport=tcp at both ends",
	event.CannotListen:       "check that lhost is an address of this host, and that nothing else has lport or lpath",
	event.NoConnection:       "check that the peer is running, the addresses or paths and the roles at both ends, and firewalls",
	event.ConnectionLost:     "check that the peer is running, and that it has a link or an ASP for this address and port",
	event.NoChannel:          "load DAHDI's modules, run dahdi_cfg, and check the channel's number and the permissions of /dev/dahdi",
	event.ChannelBusy:        "stop the other program that has the channel, or unbond it in system.conf",
	event.WrongSignalling:    "make it bchan, clear, dchan or hardhdlc in system.conf, and run dahdi_cfg",
	event.LineAlarm:          checkLine,
	event.NoSignal:           "check that the peer is sending, and that the span has a clock",
	event.ProvingFailed:      checkLine,
	event.ErrorRate:          checkLine,
	event.BadRetransmission:  "make ecm and extended agree with the peer's",
	event.Reconfigured:       "make the same change at the peer",
	event.FalseCongestion:    "add links to the linkset, or reduce the load",
	event.PeerNotAligning:    "activate the link at the peer",
	event.PeerNotProving:     "check that the peer hears this end; if either has proving=none, both must",
	event.PeerNotReady:       checkPeer,
	event.PeerOutOfService:   checkPeer,
	event.PeerRealigning:     checkPeer,
	event.PeerVersion:        "set the peer to RFC 4165 M2PA, version 1",
	event.PeerBusy:           "reduce the load on the peer",
	event.NoAcknowledgement:  checkNetwork,
	event.BadAcknowledgement: "for M2PA, set the peer to RFC 4165, not an earlier draft; for MTP2, make extended and ecm agree",
	event.Stalled:            checkNetwork,
	event.NoASPUp:            "see rept-stat-asp, and that asps lists an ASP",
	event.NoActiveASP:        "activate an ASP, and compare rctx and mode with the peer's; rept-stat-asp has the last error",
	event.ASPNotUp:           "check that the peer speaks M3UA and plays the other side, and compare aspid",
	event.ASPNotActive:       "unless it is standing by, activate it, and compare rctx and mode with the peer's",
	event.Withheld:           "set blocked=no or, if its point code is inaccessible, restore a route to that",
	event.Aligning:           "if this lasts, activate the link at the peer",
	event.Testing:            "if this lasts, compare pc, apc, ni and slc with the peer's",
	event.TestFailed:         "make pc, apc, ni and slc agree with the peer's",
	event.ChangeoverOrdered:  checkPeer,
	event.LocalOutage:        "unblock it with ublk-slk",
	event.RemoteOutage:       "have the peer's operator unblock it",
	event.LocalInhibit:       "uninhibit it with unhb-slk",
	event.RemoteInhibit:      "have the peer's operator uninhibit it",
}

var routeTroubles = map[routing.RouteState]string{
	routing.LinksetDown: "has no available link",
	routing.ServerDown:  "has no active ASP",
	routing.Prohibited:  "is prohibited by the adjacent point",
	routing.Restarting:  "awaits the end of an MTP restart (TRA)",
	routing.Looping:     "brings its messages back",
}

func (s networkSnapshot) alarms() []*api.Alarm {
	var all []*api.Alarm
	raise := func(severity api.Severity, object string, reason *api.Reason, remedy string) {
		all = append(all, &api.Alarm{Severity: severity, Network: s.name, Object: object, Reason: reason, Remedy: remedy})
	}
	for _, l := range s.links {
		object := "link " + config.KeyOf(l.settings).String()
		switch {
		case !l.Active:
		case l.Reason.Cause >= event.LocalOutage:
			raise(minor, object, reasonOf(l.Reason), remedies[l.Reason.Cause])
		case !l.Available:
			// A link that keeps failing is mostly seen aligning again.
			why := l.Reason
			if why.Cause == event.Aligning && l.LastFailure.Cause != event.NoCause {
				why = l.LastFailure
			}
			raise(major, object, reasonOf(why), remedies[why.Cause])
		case l.Congested:
			raise(minor, object, &api.Reason{Code: "congested", Text: fmt.Sprintf("congested: %d messages are queued", l.Backlog)},
				"add links to the linkset, or reduce the load")
		}
	}
	for _, set := range s.linksetStatus() {
		if set.GetAvailableLinks() == 0 {
			raise(major, "linkset "+set.GetName(), &api.Reason{Code: "linkset_down", Text: "no link is available"},
				"see rept-stat-slk:lsn="+set.GetName())
		}
	}
	s.m3uaAlarms(raise)
	for _, d := range s.destinations {
		object := "destination " + s.config.Notation().Format(d.Destination)
		if reason := loopReason(d); reason != nil {
			raise(map[bool]api.Severity{true: major, false: critical}[d.Accessible], object, reason,
				"compare this destination's routes at each STP on the way, and change the one that leads back")
			continue
		} else if d.Accessible { // since it was listed
			continue
		}
		troubles := make([]string, len(d.Routes))
		for i, r := range d.Routes {
			troubles[i] = r.Set.Name() + " " + routeTroubles[r.State]
		}
		raise(critical, object, &api.Reason{Code: "inaccessible", Text: "inaccessible: " + strings.Join(troubles, "; ")}, "restore one of its routes")
	}
	return all
}

// loopReason returns nil unless one of the destination's routes loops.
func loopReason(d routing.Status) *api.Reason {
	var linksets []string
	for _, r := range d.Routes {
		if r.State == routing.Looping {
			linksets = append(linksets, r.Set.Name())
		}
	}
	if linksets == nil {
		return nil
	}
	return &api.Reason{Code: "routing_loop", Text: "routing loop: what is sent over " + strings.Join(linksets, " or ") + " comes back"}
}
