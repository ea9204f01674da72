package config

// What is particular to MTP2 links.

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/stpd/stpd/api"
)

const (
	// The sequence numbers of Q.703 §5.2.2 and of its Annex A set these.
	basicWindow, extendedWindow = 127, 4095

	maxChannel = 1 << 16
	// maxPath fits a Unix socket's address on every system.
	maxPath = 103
)

// WholeSpan reports whether an MTP2 link is a high-speed one (Q.703 Annex A).
func WholeSpan(link *api.Link) bool {
	return link.GetRate() == api.Rate_RATE_T1 || link.GetRate() == api.Rate_RATE_E1
}

// Extended reports whether an MTP2 link has 12-bit sequence numbers.
func Extended(link *api.Link) bool { return given(link.Extended, WholeSpan(link)) }

// defaultMTP2 makes congestion begin at about a second of short messages.
func defaultMTP2(link, given *api.Link) {
	link.Type, link.Transport = given.Type, api.Transport_TRANSPORT_DAHDI.Enum()
	link.Rate, link.ErrorCorrection = api.Rate_RATE_64.Enum(), api.ErrorCorrection_ERROR_CORRECTION_BASIC.Enum()
	link.Window, link.LocalPort, link.RemotePort = nil, nil, nil
	if !WholeSpan(given) {
		*link.CongestionOnset, *link.CongestionAbatement, *link.CongestionDiscard = 256, 128, 1024
	}
	if t := given.GetTransport(); t != api.Transport_TRANSPORT_TCP && t != api.Transport_TRANSPORT_UNIX && t != api.Transport_TRANSPORT_UNIXPACKET {
		link.Role = nil
	}
}

// checkLine checks how a link reaches its peer.
func checkLine(link *api.Link) error {
	if err := knownValue("transport", link.GetTransport()); err != nil {
		return err
	}
	if link.GetType() == api.LinkType_LINK_TYPE_MTP2 {
		return checkMTP2(link)
	}
	if link.GetTransport() > api.Transport_TRANSPORT_TCP {
		return errors.New("type=m2pa needs transport=sctp or tcp")
	}
	if link.Rate != nil || link.Extended != nil || link.ErrorCorrection != nil || link.N2 != nil ||
		link.Channel != nil || link.Buffers != nil || link.LocalPath != nil || link.RemotePath != nil {
		return errors.New("rate, extended, ecm, n2, channel, buffers, lpath and rpath are only for type=mtp2")
	}
	return checkAddresses(link)
}

func checkMTP2(link *api.Link) error {
	window := uint32(basicWindow)
	if Extended(link) {
		window = extendedWindow
	}
	if link.GetProving() == api.Proving_PROVING_NONE {
		return errors.New("proving=none is only for type=m2pa")
	}
	return cmp.Or(
		knownValue("rate", link.GetRate()), knownValue("ecm", link.GetErrorCorrection()),
		InRange("window", given(link.Window, window), 1, window), InRange("n2", link.GetN2(), 0, math.MaxInt32),
		checkTimeslot(link),
	)
}

// checkTimeslot refuses a parameter of another transport when a link is entered.
// A change of transport has already dropped those: see forgetLine.
func checkTimeslot(link *api.Link) error {
	transport, server := link.GetTransport(), link.GetRole() == api.Role_ROLE_SERVER
	onCard, onIP := transport == api.Transport_TRANSPORT_DAHDI, transport == api.Transport_TRANSPORT_TCP || transport == api.Transport_TRANSPORT_UDP
	switch {
	case transport == api.Transport_TRANSPORT_SCTP:
		return errors.New("type=mtp2 cannot use transport=sctp: use type=m2pa, or transport=dahdi")
	case !onCard && (link.Channel != nil || link.Buffers != nil):
		return errors.New("channel and buffers are only for transport=dahdi")
	case !onIP && (link.LocalHosts != nil || link.RemoteHosts != nil || link.LocalPort != nil || link.RemotePort != nil):
		return errors.New("lhost, lport, rhost and rport are only for transport=tcp or udp")
	case (onCard || onIP) && (link.LocalPath != nil || link.RemotePath != nil):
		return errors.New("lpath and rpath are only for Unix sockets")
	case onCard && link.Channel == nil:
		return errors.New("channel is required: it is the timeslot's number in DAHDI's system.conf")
	case onCard:
		return cmp.Or(InRange("channel", link.GetChannel(), 1, maxChannel), InRange("buffers", given(link.Buffers, 2), 2, 32))
	case transport == api.Transport_TRANSPORT_UDP && (link.GetLocalPort() == 0 || link.GetRemotePort() == 0):
		return errors.New("transport=udp needs both lport and rport")
	case onIP:
		return checkAddresses(link)
	}
	both := transport == api.Transport_TRANSPORT_UNIXGRAM
	return cmp.Or(checkPath("lpath", link.GetLocalPath(), both || server), checkPath("rpath", link.GetRemotePath(), both || !server))
}

func checkPath(parameter, path string, needed bool) error {
	switch {
	case path == "" && needed:
		return fmt.Errorf("%s is required", parameter)
	case path != "" && (!filepath.IsAbs(path) || len(path) > maxPath || strings.ContainsFunc(path, unfitForPath)):
		return fmt.Errorf("%s must be an absolute path of up to %d letters, digits and the signs / . _ - +", parameter, maxPath)
	default:
		return nil
	}
}

func unfitForPath(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("/._-+", r)
}

// forgetLine returns an MTP2 link without what belongs to its transport, if a
// change gives it another.
func forgetLine(old, change *api.Link) *api.Link {
	if old.GetType() != api.LinkType_LINK_TYPE_MTP2 || change.Transport == nil || change.GetTransport() == old.GetTransport() {
		return old
	}
	bare := overlay(old, &api.Link{})
	bare.Channel, bare.Buffers, bare.LocalPath, bare.RemotePath = nil, nil, nil, nil
	bare.LocalHosts, bare.RemoteHosts, bare.LocalPort, bare.RemotePort = nil, nil, nil, nil
	bare.Role = defaultLink(&api.Link{Type: old.Type, Transport: change.Transport}).Role
	return bare
}
