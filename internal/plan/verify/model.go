package verify

// The nodes, and what joins them.

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// node is a signalling point.
type node struct {
	id   int
	name string
	own.Identity
	// file is nil for a stand-in, whose configuration is made to suit its neighbours'.
	file   *file
	config *config.Network
	ways   []*way
	byName map[string]*way
	domain *domain
}

// address is what no two nodes share.
type address struct {
	variant *variant.Variant
	ni      msu.NI
	code    msu.PointCode
}

func (n *node) address() address { return address{n.Variant, n.NI, n.Code} }

func (n *node) format(code msu.PointCode) string { return n.config.Notation().Format(code) }

// codes returns all that the node answers to.
func (n *node) codes() []msu.PointCode {
	codes := []msu.PointCode{n.Code}
	for _, pc := range n.config.Settings.GetCapabilityCodes() {
		codes = append(codes, config.Code(pc))
	}
	for alias := range config.Aliases.All(n.config) {
		codes = append(codes, config.Code(alias.GetCode()))
	}
	for _, w := range n.ways {
		if w.set != nil && !slices.Contains(codes, w.Own) {
			codes = append(codes, w.Own)
		}
	}
	return codes
}

// way is one end of a linkset, or an application server.
type way struct {
	id   int
	node *node
	name string
	// One of set and server is nil.
	set    *api.Linkset
	server *api.ApplicationServer
	linkset.Ends
	// far is the other end. It is nil for a server whose peer has no file, and for a linkset that its neighbour lacks.
	far   *way
	lanes []*lane
	// wires are those of its links or associations, and faulty is set if a finding explains why some are missing.
	wires  []int
	faulty bool
	// leadsBeyond is set if a route to another point than the adjacent one takes it.
	leadsBeyond bool
}

func (w *way) String() string { return w.node.name + ":" + w.name }

// label leaves out the name of a stand-in's linkset, which is made up.
func (w *way) label() string {
	if w.node.file == nil {
		return w.node.name
	}
	return w.String()
}

// place is in a file, even if this is a stand-in's end.
func (w *way) place() place {
	switch {
	case w.node.file == nil:
		return w.far.place()
	case w.set != nil:
		return w.node.placeOf(w.set)
	default:
		return w.node.placeOf(w.server)
	}
}

// leads reports whether this is the end by which the linkset or the pair of servers is named.
func (w *way) leads() bool { return w.far == nil || w.id < w.far.id }

// lane is the sending direction of a link, or of a server.
type lane struct {
	id  int
	way *way
	// link is nil for a server, and wire is -1 if the link is not connected.
	link     *api.Link
	wire     int
	capacity *status.Capacity
}

func (l *lane) String() string {
	if l.link == nil {
		return l.way.String()
	}
	return fmt.Sprintf("%v/%d", l.way, l.link.GetSlc())
}

// far returns the same link at the other end, or nil.
func (l *lane) far() *lane {
	if l.way.far == nil {
		return nil
	}
	return l.way.far.laneOf(l.link.GetSlc())
}

func (w *way) laneOf(slc uint32) *lane {
	if at := slices.IndexFunc(w.lanes, func(l *lane) bool { return l.link.GetSlc() == slc }); at >= 0 {
		return w.lanes[at]
	}
	return nil
}

// plug is an ASP of a node.
type plug struct {
	node *node
	asp  string
}

type model struct {
	nodes   []*node
	ways    []*way
	lanes   []*lane
	domains []*domain
	// wires counts the links and associations, and plugs has the wire of each ASP. Those in pairs have a peer with a file.
	wires int
	plugs map[plug]int
	pairs map[plug]pairing
	// policyServices has the user parts that some policy route to a destination names.
	policyServices map[msu.PointCode][]msu.SI
	findings
}

func newModel(nodes []*node) (*model, error) {
	m := &model{plugs: map[plug]int{}, pairs: map[plug]pairing{}, policyServices: map[msu.PointCode][]msu.SI{}}
	for _, n := range nodes {
		m.add(n)
	}
	if err := m.joinLinksets(); err != nil {
		return nil, err
	}
	m.joinServers()
	m.findDomains()
	return m, nil
}

func (m *model) add(n *node) {
	n.id, n.byName, m.nodes = len(m.nodes), map[string]*way{}, append(m.nodes, n)
	addWay := func(w *way, links []*api.Link) {
		w.id, w.node, m.ways, n.ways, n.byName[w.name] = len(m.ways), n, append(m.ways, w), append(n.ways, w), w
		for _, link := range links {
			l := &lane{id: len(m.lanes), way: w, link: link, wire: -1}
			if capacity, known := status.CapacityOf(n.config, link); known {
				l.capacity = &capacity
			}
			m.lanes, w.lanes = append(m.lanes, l), append(w.lanes, l)
		}
	}
	for set := range config.Linksets.All(n.config) {
		ends := linkset.Ends{Own: config.Code(cmp.Or(set.GetOwn(), n.config.Settings.GetPointCode())), Adjacent: config.Code(set.GetAdjacent())}
		addWay(&way{name: set.GetName(), set: set, Ends: ends}, n.config.LinksOf(set.GetName()))
	}
	for server := range config.Servers.All(n.config) {
		addWay(&way{name: server.GetName(), server: server}, []*api.Link{nil})
	}
	for r := range config.PolicyRoutes.All(n.config) {
		code, named := config.Code(r.GetDestination()), config.ServicesOf(r.GetServiceIndicators())
		for si := msu.SCCP; si <= msu.MaxSI; si++ {
			if named>>si&1 == 1 && !slices.Contains(m.policyServices[code], si) {
				m.policyServices[code] = append(m.policyServices[code], si)
			}
		}
	}
	for key := range n.config.RouteKeys(nil) {
		if w := n.byName[key.Linkset]; key.Destination != w.Adjacent {
			w.leadsBeyond = true
		}
	}
}

// joinLinksets prefers ends that agree in variant and NI, and joins the others only so that their disagreement shows.
func (m *model) joinLinksets() error {
	byEnds, owners := map[linkset.Ends][]*way{}, map[address]*node{}
	for _, n := range m.nodes {
		owners[n.address()] = n
	}
	for _, w := range m.ways {
		if w.set != nil {
			byEnds[w.Ends], owners[address{w.node.Variant, w.node.NI, w.Own}] = append(byEnds[w.Ends], w), w.node
		}
	}
	for _, exactly := range []bool{true, false} {
		for _, w := range m.ways {
			for _, other := range byEnds[linkset.Ends{Own: w.Adjacent, Adjacent: w.Own}] {
				if w.set != nil && w.far == nil && other.far == nil && other.node != w.node && (!exactly || other.node.Variant == w.node.Variant && other.node.NI == w.node.NI) {
					w.far, other.far = other, w
				}
			}
		}
	}
	var absent []address
	toward := map[address][]*way{}
	for _, w := range m.ways {
		at := address{w.node.Variant, w.node.NI, w.Adjacent}
		if w.set == nil || w.far != nil {
			continue
		} else if neighbour := owners[at]; neighbour != nil {
			w.faulty = true
			m.fail("one_ended", w.place(), []string{w.String(), neighbour.name}, fmt.Sprintf("enter a linkset with apc=%s in %s, or correct apc here", w.node.format(w.Own), neighbour.file.path),
				"%s has no linkset to %s, so linkset %s cannot come up", neighbour.name, w.node.format(w.Own), w.name)
		} else if toward[at] = append(toward[at], w); len(toward[at]) == 1 {
			absent = append(absent, at)
		}
	}
	for _, at := range absent {
		if err := m.standIn(at, toward[at]); err != nil {
			return err
		}
	}
	return nil
}

// standIn makes a point that agrees with the linksets to it. It transfers if any route to another point takes it.
func (m *model) standIn(at address, ways []*way) error {
	first, transfers := ways[0].node, false
	var text strings.Builder
	for i, w := range ways {
		transfers = transfers || w.leadsBeyond
		fmt.Fprintf(&text, "ent-ls:lsn=w%d:apc=%d:maxsif=%d\n", i, w.Own, w.set.GetMaxSif())
		for _, l := range w.lanes {
			fmt.Fprintf(&text, "ent-slk:lsn=w%d:slc=%d:rhost=192.0.2.1\nact-slk:lsn=w%[1]d:slc=%[2]d\n", i, l.link.GetSlc())
		}
	}
	settings := fmt.Sprintf("ent-net:net=n:variant=%s:ni=%d:pc=%d:stp=%t\n", schema.Keyword(first.config.Settings.GetVariant()), at.ni, at.code, transfers)
	name := cmp.Or(first.config.NameOf(at.code), first.format(at.code))
	built, err := mml.BuildFrom("the stand-in for "+name, strings.NewReader(settings+text.String()), func(*mml.Command) {})
	if err != nil {
		return err
	} else if slices.ContainsFunc(m.nodes, func(n *node) bool { return n.name == name }) {
		name = fmt.Sprintf("%s(%d)", name, len(m.nodes)+1)
	}
	n := &node{name: name, config: built["n"], Identity: built["n"].Identity()}
	m.add(n)
	for i, w := range ways {
		w.far = n.byName[fmt.Sprint("w", i)]
		w.far.far = w
		for _, l := range w.far.lanes {
			l.capacity = l.far().capacity
		}
	}
	return nil
}
