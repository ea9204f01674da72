package verify

// The two ends of each linkset and link. Those that agree get a wire.

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/variant"
)

func (m *model) checkEnds() {
	for _, w := range m.ways {
		if w.set != nil && w.far != nil && w.leads() {
			m.checkLinkset(w)
		}
	}
}

// unlike returns the fault of the first parameter that two ends must have alike, and do not.
func unlike(near, far proto.Message, names ...string) *fault {
	for _, name := range names {
		if p := config.KindOf(near).Parameters.Named(name); p.Format(near) != p.Format(far) {
			return &fault{text: fmt.Sprintf("has %s=%s, and its other end %[1]s=%[3]s", name, p.Format(near), p.Format(far)), remedy: "make it the same at both ends"}
		}
	}
	return nil
}

// differs reports what unlike finds, if anything.
func (m *model) differs(w *way, what string, near, far proto.Message, names ...string) bool {
	f := unlike(near, far, names...)
	if f != nil {
		m.disagree(w, near, far, f.remedy, "%s %s", what, f.text)
	}
	return f != nil
}

func (m *model) disagree(w *way, near, far proto.Message, remedy, format string, args ...any) {
	other := w.far.node.placeOf(far)
	w.faulty, w.far.faulty = true, true
	m.fail("ends_disagree", w.node.placeOf(near), []string{w.String(), w.far.String()}, fmt.Sprintf("%s; the other is at %s:%d", remedy, other.file, other.line), format, args...)
}

func (m *model) checkLinkset(w *way) {
	near, far := w.node, w.far.node
	if far.file != nil {
		if m.differs(w, "the network of linkset "+w.String(), near.config.Settings, far.config.Settings, "variant", "ni") {
			return
		}
		m.differs(w, "linkset "+w.String(), w.set, w.far.set, "maxsif")
	}
	for _, l := range slices.Concat(w.lanes, w.far.lanes) {
		switch other := l.far(); {
		case other == nil:
			m.disagree(l.way, l.link, l.way.far.set, "give each link the same slc at both ends", "link %v has no other end: %s has no slc=%d", l, l.way.far, l.link.GetSlc())
		case l.way != w || far.file != nil && !m.linkAgrees(l, other):
		case l.link.GetActive() && other.link.GetActive():
			l.wire, other.wire, m.wires = m.wires, m.wires, m.wires+1
			w.wires = append(w.wires, l.wire)
		case far.file != nil && l.link.GetActive() != other.link.GetActive():
			idle := map[bool]*lane{true: other, false: l}[l.link.GetActive()]
			m.warn("inactive", idle.way.node.placeOf(idle.link), []string{l.String(), other.String()}, "add act-slk for it", "link %v is active only at its other end", idle)
		}
	}
	w.far.wires = w.wires
}

func (m *model) linkAgrees(l, other *lane) bool {
	w, what := l.way, "link "+l.String()
	near, far := config.Links.InForce(w.node.config, l.link), config.Links.InForce(w.far.node.config, other.link)
	alike := []string{"type", "transport"}
	if near.GetType() == api.LinkType_LINK_TYPE_MTP2 {
		alike = append(alike, "rate", "extended", "ecm")
	}
	if m.differs(w, what, near, far, alike...) {
		return false
	}
	agrees := true
	for _, end := range [][2]*lane{{l, other}, {other, l}} {
		a, b := end[0].link, end[1].link
		if f := cmp.Or(lineFault(a, b), timerFault(end[0], end[1])); f != nil && agrees {
			m.disagree(end[0].way, a, b, f.remedy, "link %v %s", end[0], f.text)
			agrees = f.comesUp
		}
	}
	return agrees
}

// fault is what is wrong with one end, given the other.
type fault struct {
	text, remedy string
	comesUp      bool
}

func namesItself(link *api.Link) bool {
	return len(link.GetLocalHosts()) > 0 && !slices.ContainsFunc(config.Hosts(link.GetLocalHosts()), netip.Addr.IsUnspecified)
}

// lineFault takes no account of address translation between the two.
func lineFault(a, b *api.Link) *fault {
	const client, server = api.Role_ROLE_CLIENT, api.Role_ROLE_SERVER
	stray := slices.IndexFunc(a.GetRemoteHosts(), func(host string) bool { return !slices.Contains(b.GetLocalHosts(), host) })
	switch role := a.GetRole(); {
	case a.GetTransport() == api.Transport_TRANSPORT_DAHDI:
		return nil
	case role == b.GetRole() && (role == client || role == server) && !isDatagram(a):
		return &fault{text: fmt.Sprintf("has role=%s, and so has its other end", schema.Keyword(role)), remedy: "make one the client, and the other the server"}
	case a.GetRemotePath() != "" && a.GetRemotePath() != b.GetLocalPath():
		return &fault{text: fmt.Sprintf("has rpath=%s, and its other end lpath=%s", a.GetRemotePath(), b.GetLocalPath()), remedy: "make rpath the other's lpath"}
	case a.GetRemotePort() != 0 && a.GetRemotePort() != b.GetLocalPort():
		return &fault{text: fmt.Sprintf("has rport=%d, and its other end lport=%d", a.GetRemotePort(), b.GetLocalPort()), remedy: "make rport the other's lport"}
	case namesItself(b) && stray >= 0:
		return &fault{text: fmt.Sprintf("has rhost %s, and its other end lhost=%s", a.GetRemoteHosts()[stray], strings.Join(b.GetLocalHosts(), ",")), remedy: "make rhost the other's lhost",
			comesUp: slices.ContainsFunc(a.GetRemoteHosts(), func(host string) bool { return slices.Contains(b.GetLocalHosts(), host) })}
	case a.GetProving() == api.Proving_PROVING_NONE && b.GetProving() != api.Proving_PROVING_NONE:
		return &fault{text: "has proving=none, and its other end proves", remedy: "set it at both ends, or at neither"}
	default:
		return nil
	}
}

func isDatagram(link *api.Link) bool {
	return link.GetTransport() == api.Transport_TRANSPORT_UDP || link.GetTransport() == api.Transport_TRANSPORT_UNIXGRAM
}

// timerFault has the pairs of level 2 timers whose ranges let them clash.
func timerFault(l, other *lane) *fault {
	ours, theirs := l.way.node.config.Timers(l.way.name), other.way.node.config.Timers(other.way.name)
	sack := other.way.node.config.Profile(other.link.GetProfile()).GetSackDelay().AsDuration()
	switch t7 := ours[variant.Acknowledgement]; {
	// The end that proves sooner waits for the other (Q.703 §7.3).
	case config.WholeSpan(l.link) && ours[variant.HighSpeedProving]+ours[variant.HighSpeedReady] <= theirs[variant.HighSpeedProving]:
		return &fault{text: fmt.Sprintf("gives up after t4nh and t1h, %v, and its other end proves for %v", ours[variant.HighSpeedProving]+ours[variant.HighSpeedReady], theirs[variant.HighSpeedProving]),
			remedy: "raise t1h here, or lower t4nh there"}
	case sack >= t7:
		return &fault{text: fmt.Sprintf("has t7 of %v, and its other end delays SCTP's acknowledgements by %v", t7, sack), remedy: "raise t7 here, or lower sack there", comesUp: true}
	default:
		return nil
	}
}
