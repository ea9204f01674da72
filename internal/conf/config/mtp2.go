package config

// What is particular to MTP2 links.

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

const (
	// The sequence numbers of Q.703 §5.2.2 and of its Annex A set these.
	basicWindow, extendedWindow = 127, 4095

	// maxPath fits a Unix socket's address on every system.
	maxPath = 103
)

var (
	ofMTP2 = linksWhere("type=mtp2", "MTP2", nil, isMTP2)
	ofM2PA = linksWhere("type=m2pa", "M2PA", nil, func(l *api.Link) bool { return !isMTP2(l) })
	onCard = linksWhere("transport=dahdi", "", ofMTP2, func(l *api.Link) bool { return l.GetTransport() == api.Transport_TRANSPORT_DAHDI })
	onUnix = linksWhere("Unix sockets", "", ofMTP2, func(l *api.Link) bool { return isUnix(l.GetTransport()) })
	onIP   = linksWhere("transport=tcp or udp", "", nil, func(l *api.Link) bool {
		return !isMTP2(l) || l.GetTransport() != api.Transport_TRANSPORT_DAHDI && !isUnix(l.GetTransport())
	})
)

func linksWhere(name, label string, within *schema.Scope, holds func(*api.Link) bool) *schema.Scope {
	return &schema.Scope{Name: name, Label: label, Within: within, Holds: func(s schema.Subject) bool { return holds(s.Message.(*api.Link)) }}
}

func isMTP2(l *api.Link) bool { return l.GetType() == api.LinkType_LINK_TYPE_MTP2 }

func isUnix(t api.Transport) bool {
	return t == api.Transport_TRANSPORT_UNIX || t == api.Transport_TRANSPORT_UNIXGRAM || t == api.Transport_TRANSPORT_UNIXPACKET
}

// WholeSpan reports whether an MTP2 link is a high-speed one (Q.703 Annex A).
func WholeSpan(link *api.Link) bool {
	return link.GetRate() == api.Rate_RATE_T1 || link.GetRate() == api.Rate_RATE_E1
}

// bySpeed chooses a threshold. On one timeslot, congestion begins at about a second of short messages.
func bySpeed(l *api.Link, fast, timeslot uint32) uint32 {
	if isMTP2(l) && !WholeSpan(l) {
		return timeslot
	}
	return fast
}

// usualRole is none on the transports of MTP2 that have no connection.
func usualRole(l *api.Link) any {
	if t := l.GetTransport(); isMTP2(l) && t != api.Transport_TRANSPORT_TCP && t != api.Transport_TRANSPORT_UNIX && t != api.Transport_TRANSPORT_UNIXPACKET {
		return nil
	}
	return api.Role_ROLE_CLIENT
}

func widestWindow(s schema.Subject) int {
	l := s.Message.(*api.Link)
	switch {
	case !isMTP2(l):
		return maxWindow
	case Links.InForce(&Network{}, l).GetExtended():
		return extendedWindow
	default:
		return basicWindow
	}
}

// checkTimeslot requires what the link's transport needs.
func checkTimeslot(link *api.Link) error {
	switch transport := link.GetTransport(); {
	case link.GetProving() == api.Proving_PROVING_NONE:
		return errors.New("proving=none is only for type=m2pa")
	case link.GetRole() == api.Role_ROLE_BOTH:
		return errors.New("role=both is only for type=m2pa")
	case transport == api.Transport_TRANSPORT_SCTP:
		return errors.New("type=mtp2 cannot use transport=sctp: use type=m2pa, or transport=dahdi")
	case transport == api.Transport_TRANSPORT_DAHDI && link.Channel == nil:
		return errors.New("channel is required: it is the timeslot's number in DAHDI's system.conf")
	case transport == api.Transport_TRANSPORT_DAHDI:
		return nil
	case transport == api.Transport_TRANSPORT_UDP && (link.GetLocalPort() == 0 || link.GetRemotePort() == 0):
		return errors.New("transport=udp needs both lport and rport")
	case !isUnix(transport):
		return checkAddresses(link)
	}
	both, listens := link.GetTransport() == api.Transport_TRANSPORT_UNIXGRAM, link.GetRole() == api.Role_ROLE_SERVER
	return cmp.Or(checkPath("lpath", link.GetLocalPath(), both || listens), checkPath("rpath", link.GetRemotePath(), both || !listens))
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

// changeTimeslot gives an MTP2 link another transport, and drops all that belonged to the last.
func changeTimeslot(link *api.Link, to api.Transport) {
	for _, p := range Links.Parameters {
		if p.Only == onCard || p.Only == onUnix || p.Only == onIP {
			p.Unset(link)
		}
	}
	link.Transport, link.Role = &to, nil
	Links.WithDefaults(link)
}
