package verify

// Joining nodes by M3UA.

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
)

type aspEnd struct {
	plug
	settings *api.Asp
	line     *api.Link
	ranges   []netip.Prefix
}

func (e aspEnd) String() string { return e.node.name + ":" + e.asp }

// pairing is an ASP's peer in another file, unless they disagree.
type pairing struct {
	peer      plug
	disagrees bool
}

// joinServers pairs the ASPs whose addresses and ports meet, and then their servers by routing context.
func (m *model) joinServers() {
	var ends []aspEnd
	for _, n := range m.nodes {
		for asp := range config.ASPs.All(n.config) {
			ranges, _ := config.RangesOf(asp) // the file has been checked
			e := aspEnd{plug{n, asp.GetName()}, asp, config.LineOf(asp), ranges}
			// One of the two must name its own address, or else any two with the usual port would meet.
			at := slices.IndexFunc(ends, func(other aspEnd) bool {
				return !m.isPaired(other) && other.node != n && (namesItself(e.line) || namesItself(other.line)) && e.faultWith(other) == nil && other.faultWith(e) == nil
			})
			if ends = append(ends, e); at >= 0 {
				m.plugs[e.plug], m.pairs[e.plug], m.pairs[ends[at].plug] = m.plugs[ends[at].plug], pairing{peer: ends[at].plug}, pairing{peer: e.plug}
			} else {
				m.plugs[e.plug], m.wires = m.wires, m.wires+1
			}
		}
	}
	for _, e := range ends {
		if !m.isPaired(e) {
			m.checkNearMiss(e, ends)
		}
	}
	for _, w := range m.ways {
		for _, asp := range w.server.GetAsps() {
			w.wires = append(w.wires, m.plugs[plug{w.node, asp}])
			if pair, paired := m.pairs[plug{w.node, asp}]; pair.disagrees {
				w.faulty = true
			} else if paired && w.far == nil {
				w.joinServerOf(pair.peer)
			}
		}
	}
}

func (m *model) isPaired(e aspEnd) bool {
	_, paired := m.pairs[e.plug]
	return paired
}

func shareAHost(a, b []string) bool {
	return slices.ContainsFunc(a, func(host string) bool { return slices.Contains(b, host) })
}

// checkNearMiss reports an ASP that names the host of another node, and meets none of its ASPs. It then has no peer at all.
func (m *model) checkNearMiss(e aspEnd, ends []aspEnd) {
	var meant aspEnd
	best := 0
	for _, other := range ends {
		if other.node == e.node || !shareAHost(e.line.GetRemoteHosts(), other.line.GetLocalHosts()) || shareAHost(e.line.GetLocalHosts(), other.line.GetLocalHosts()) {
			continue
		}
		fit := 1
		if shareAHost(other.line.GetRemoteHosts(), e.line.GetLocalHosts()) {
			fit += 2
		}
		if !m.isPaired(other) {
			fit++
		}
		if fit > best {
			meant, best = other, fit
		}
	}
	if best == 0 {
		return
	}
	f := e.faultWith(meant)
	if reverse := meant.faultWith(e); f == nil && reverse != nil {
		e, meant, f = meant, e, reverse
	}
	f = cmp.Or(f, &fault{text: "calls " + meant.String() + ", which another ASP has taken", remedy: "enter a further ASP there"})
	there := meant.node.placeOf(meant.settings)
	m.fail("ends_disagree", e.node.placeOf(e.settings), []string{e.String(), meant.String()}, fmt.Sprintf("%s; the other is at %s:%d", f.remedy, there.file, there.line), "ASP %v %s", e, f.text)
	for _, end := range []aspEnd{e, meant} {
		if !m.isPaired(end) {
			m.pairs[end.plug] = pairing{disagrees: true}
		}
	}
}

func (e aspEnd) faultWith(other aspEnd) *fault {
	inRange := func(host netip.Addr) bool {
		return slices.ContainsFunc(e.ranges, func(r netip.Prefix) bool { return r.Contains(host) })
	}
	switch near, far := e.settings.GetSide(), other.settings.GetSide(); {
	case (near == api.Side_SIDE_IPSP) != (far == api.Side_SIDE_IPSP) || near == far && near != api.Side_SIDE_IPSP:
		return &fault{text: fmt.Sprintf("has side=%s, and its other end side=%s", schema.Keyword(near), schema.Keyword(far)), remedy: "make one the gateway and the other the asp, or both ipsp"}
	case e.line.GetTransport() != other.line.GetTransport():
		return unlike(e.line, other.line, "transport")
	case e.node.Variant != other.node.Variant || e.node.NI != other.node.NI:
		f := unlike(e.node.config.Settings, other.node.config.Settings, "variant", "ni")
		f.text = "is in a network that " + f.text
		return f
	case e.ranges != nil && namesItself(other.line) && !slices.ContainsFunc(config.Hosts(other.line.GetLocalHosts()), inRange):
		return &fault{text: fmt.Sprintf("has rnet=%s, and its other end lhost=%s", strings.Join(e.settings.GetRemoteRanges(), ","), strings.Join(other.line.GetLocalHosts(), ",")), remedy: "widen rnet"}
	default:
		return lineFault(e.line, other.line)
	}
}

func (w *way) joinServerOf(peer plug) {
	servers := slices.DeleteFunc(slices.Clone(peer.node.ways), func(other *way) bool { return other.far != nil || !slices.Contains(other.server.GetAsps(), peer.asp) })
	same := func(other *way) bool {
		return cmp.Or(other.server.GetLocalRoutingContext(), other.server.GetRoutingContext()).GetValue() == w.server.GetRoutingContext().GetValue()
	}
	if at := slices.IndexFunc(servers, same); at >= 0 || len(servers) == 1 {
		w.far = servers[max(at, 0)]
		w.far.far = w
	}
}
