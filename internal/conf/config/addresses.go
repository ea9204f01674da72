package config

// A link's addresses, and the ways in which two links' can clash.

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

const rolesHelp = "`both` listens and connects, from `lport`; the client connects, and the server listens"

var ports = schema.Between(0, math.MaxUint16)

// portIn returns the default of a port, which is a protocol's well-known one in one role, and else 0.
func portIn(wellKnown int, its, role api.Role) int {
	if role == its || role == api.Role_ROLE_BOTH {
		return wellKnown
	}
	return 0
}

func portWords(wellKnown int, its api.Role) string {
	other := api.Role_ROLE_CLIENT + api.Role_ROLE_SERVER - its
	return fmt.Sprintf("%d for a %s or `both`, 0 for a %s", wellKnown, schema.Keyword(its), schema.Keyword(other))
}

// checkAddresses checks that a link's addresses and ports fit together, and puts them in their stored form.
func checkAddresses(link *api.Link) error {
	if err := cmp.Or(normaliseHosts("lhost", link.GetLocalHosts()), normaliseHosts("rhost", link.GetRemoteHosts())); err != nil {
		return err
	}
	local, remote := Hosts(link.GetLocalHosts()), Hosts(link.GetRemoteHosts())
	switch listens := link.GetRole() == api.Role_ROLE_SERVER; {
	case link.GetRole() == api.Role_ROLE_BOTH && (link.GetLocalPort() == 0 || link.GetRemotePort() == 0):
		return errors.New("role=both needs lport and rport, so that the two ends' calls are one connection")
	case listens && link.GetLocalPort() == 0:
		return errors.New("role=server needs lport, the port to listen on")
	case !listens && link.GetRemotePort() == 0:
		return errors.New("role=client needs rport, the port to connect to")
	case len(remote) == 0:
		return errors.New("rhost is required: a link talks only to the peer that it names")
	case slices.ContainsFunc(remote, netip.Addr.IsUnspecified):
		return errors.New("rhost must be the peer's own address, not a wildcard")
	case len(local) > 1 && slices.ContainsFunc(local, netip.Addr.IsUnspecified):
		return errors.New("lhost cannot list a wildcard with other addresses")
	case link.GetTransport() != api.Transport_TRANSPORT_SCTP && max(len(local), len(remote)) > 1:
		return errors.New("only transport=sctp can have several addresses in lhost or rhost")
	}
	for _, peer := range remote {
		reaches := func(own netip.Addr) bool { return own.Is4() == peer.Is4() || own == netip.IPv6Unspecified() }
		if len(local) > 0 && !slices.ContainsFunc(local, reaches) {
			return fmt.Errorf("lhost has no address of the same IP version as rhost %v", peer)
		}
	}
	return nil
}

const maxHosts = 8

// validZone admits interface names, and nothing that MML could not write.
var validZone = regexp.MustCompile(`^[\w.@-]{0,32}$`)

func normaliseHosts(parameter string, hosts []string) error {
	if len(hosts) > maxHosts {
		return fmt.Errorf("%s has more than %d addresses", parameter, maxHosts)
	}
	for i, host := range hosts {
		addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
		if err != nil || !validZone.MatchString(addr.Zone()) {
			return fmt.Errorf("%s: %.60q is not an IP address (host names are not looked up)", parameter, host)
		}
		if addr.IsMulticast() {
			return fmt.Errorf("%s: %v is a multicast address", parameter, addr)
		}
		hosts[i] = addr.Unmap().String()
		if slices.Contains(hosts[:i], hosts[i]) {
			return fmt.Errorf("%s lists %s twice", parameter, hosts[i])
		}
	}
	return nil
}

// Hosts reads a list of addresses that is in a Config.
func Hosts(hosts []string) []netip.Addr {
	addrs := make([]netip.Addr, len(hosts))
	for i, host := range hosts {
		addrs[i], _ = netip.ParseAddr(host)
	}
	return addrs
}

type localPort struct {
	transport api.Transport
	port      uint32
	path      string
}

// addressBook lists the links, and the LineOf each ASP, of all networks by their local port, channel or path.
type addressBook map[localPort][]*api.Link

func portOf(link *api.Link) localPort {
	if link.GetLocalPath() != "" {
		return localPort{path: link.GetLocalPath()}
	}
	return localPort{transport: link.GetTransport(), port: link.GetLocalPort() + link.GetChannel()}
}

func (e *Editor) addressBook() addressBook {
	if e.addresses == nil {
		e.addresses = addressBook{}
		for _, name := range e.next.Names() {
			for link := range Links.All(e.next[name]) {
				e.addresses.add(link)
			}
			for asp := range ASPs.All(e.next[name]) {
				e.addresses.add(LineOf(asp))
			}
		}
	}
	return e.addresses
}

func (b addressBook) add(link *api.Link) { b[portOf(link)] = append(b[portOf(link)], link) }

func sameHolder(a, b *api.Link) bool {
	return b != nil && a.GetNetwork() == b.GetNetwork() && KeyOf(a) == KeyOf(b) && a.GetType() == b.GetType()
}

func holder(line *api.Link) string {
	if line.Type == nil {
		return "ASP " + line.GetLinkset()
	}
	return "link " + KeyOf(line).String()
}

// check refuses a link whose local port, channel or path clashes with another's.
func (b addressBook) check(link *api.Link) error {
	if at := portOf(link); at.port != 0 || at.path != "" {
		for _, other := range b[at] {
			if err := clash(link, other); err != nil && !sameHolder(other, link) {
				return err
			}
		}
	}
	return nil
}

// replace follows an edit, if the book has been made. Either link may be nil.
func (b addressBook) replace(old, link *api.Link) {
	if b != nil && old != nil {
		b[portOf(old)] = slices.DeleteFunc(b[portOf(old)], func(other *api.Link) bool { return sameHolder(other, old) })
	}
	if b != nil && link != nil {
		b.add(link)
	}
}

// clash says why two links cannot have the same local port.
func clash(link, other *api.Link) error {
	own, others := link.GetLocalHosts(), other.GetLocalHosts()
	switch {
	case link.Channel != nil:
		return refuse(ErrInUse, "%s already has channel=%d", holder(other), link.GetChannel())
	case link.GetLocalPath() != "":
		return refuse(ErrInUse, "%s already has lpath=%s", holder(other), link.GetLocalPath())
	case !isWildcard(own) && !isWildcard(others) && !overlap(own, others):
		return nil
	case (link.Type == nil) != (other.Type == nil):
		return refuse(ErrInUse, "%s has lport=%d too: a link and an ASP cannot share a port", holder(other), link.GetLocalPort())
	case link.GetType() == api.LinkType_LINK_TYPE_MTP2 || other.GetType() == api.LinkType_LINK_TYPE_MTP2:
		return refuse(ErrInUse, "%s has lport=%d too: only M2PA links can share a port", holder(other), link.GetLocalPort())
	case link.GetRole() != api.Role_ROLE_CLIENT && other.GetRole() != api.Role_ROLE_CLIENT && !slices.Equal(own, others):
		return refuse(ErrInUse, "%s listens on lport=%d too: links that share a port need the same lhost", holder(other), link.GetLocalPort())
	case link.GetRemotePort() == other.GetRemotePort() && overlap(link.GetRemoteHosts(), other.GetRemoteHosts()):
		return refuse(ErrInUse, "%s has the same addresses and ports: tell them apart by lport or rport", holder(other))
	default:
		return nil
	}
}

func isWildcard(hosts []string) bool {
	return len(hosts) == 0 || hosts[0] == "0.0.0.0" || hosts[0] == "::"
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(host string) bool { return slices.Contains(b, host) })
}
