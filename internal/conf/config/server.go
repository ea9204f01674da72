package config

// M3UA application servers. They share their names with linksets, so that a
// route or a screening rule can name either.

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/spelling"
	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/mtp3/msu"
)

// none is how an edit removes a list or a point code.
const none = "none"

// DefaultServer returns the defaults that suit what is given, which may be nil.
func DefaultServer(given *api.ApplicationServer) *api.ApplicationServer {
	thresholds := &api.Link{}
	if given != nil {
		thresholds.CongestionOnset = given.CongestionOnset
	}
	thresholds = defaultLink(thresholds)
	return &api.ApplicationServer{
		Side: api.Side_SIDE_GATEWAY.Enum(), Mode: api.TrafficMode_TRAFFIC_MODE_ANY.Enum(), Blocked: new(false),
		Recovery: durationpb.New(2 * time.Second), Sufficient: new(uint32(1)), MaxSif: new(uint32(level2.MaxSIF)),
		CongestionOnset: thresholds.CongestionOnset, CongestionAbatement: thresholds.CongestionAbatement, CongestionDiscard: thresholds.CongestionDiscard,
	}
}

// queueOf returns a link that has the server's thresholds.
func queueOf(s *api.ApplicationServer) *api.Link {
	return overlay(defaultLink(&api.Link{}), &api.Link{MaxDelay: s.GetMaxDelay(),
		CongestionOnset: s.CongestionOnset, CongestionAbatement: s.CongestionAbatement, CongestionDiscard: s.CongestionDiscard})
}

// Queues returns the settings of a server's queues.
func (n *Network) Queues(s *api.ApplicationServer) level2.Config { return n.Level2(queueOf(s)) }

// KeyOfServer returns a server's routing key, or nil.
func KeyOfServer(s *api.ApplicationServer) *adaptation.Key {
	if s.GetDestination() == nil {
		return nil
	}
	key := &adaptation.Key{DPC: Code(s.GetDestination())}
	for _, si := range s.GetServiceIndicators().GetValues() {
		key.Services |= 1 << si
	}
	for _, opc := range s.GetOrigins() {
		key.Origins = append(key.Origins, Code(opc))
	}
	return key
}

// keyRoute returns the route that comes and goes with a server, if one does.
func (n *Network) keyRoute(s *api.ApplicationServer) (RouteKey, bool) {
	return RouteKey{Code(s.GetDestination()), s.GetName()}, s.GetSide() == api.Side_SIDE_GATEWAY && !n.isOwn(s.GetDestination())
}

// Implied reports whether a route is the one that its linkset or server makes.
func (n *Network) Implied(route RouteKey) bool {
	if set := n.Linksets[route.Linkset]; set != nil {
		return route == adjacentRoute(set)
	}
	own, has := n.keyRoute(n.Servers[route.Linkset])
	return has && route == own
}

// findNamed returns the network that has an object of some kind and name.
func (c Config) findNamed(kind, parameter, network, name string, names func(*Network) []string) (*Network, error) {
	if name == "" {
		return nil, fmt.Errorf("%s is required", parameter)
	}
	candidates := c.Names()
	if network != "" {
		n, err := c.FindNetwork(network)
		if err != nil {
			return nil, err
		}
		candidates = []string{n.Settings.GetName()}
	}
	var holders, known []string
	for _, candidate := range candidates {
		own := names(c[candidate])
		known = append(known, own...)
		if slices.Contains(own, name) {
			holders = append(holders, candidate)
		}
	}
	if len(holders) > 1 {
		return nil, fmt.Errorf("net is required: %s each have an %s %s", strings.Join(holders, " and "), kind, name)
	} else if len(holders) == 0 {
		return nil, refuse(ErrNotFound, "there is no %s %.40q%s", kind, name, spelling.Hint(name, slices.Values(known)))
	}
	return c[holders[0]], nil
}

// FindServer returns an application server.
func (c Config) FindServer(network, name string) (*Network, *api.ApplicationServer, error) {
	name = strings.ToLower(name)
	n, err := c.findNamed("application server", "as", network, name, func(n *Network) []string { return slices.Collect(maps.Keys(n.Servers)) })
	if err != nil {
		return nil, nil, err
	}
	return n, n.Servers[name], nil
}

// FindWay returns the network and the stored name of a linkset or a server.
func (c Config) FindWay(network, name string) (*Network, string, error) {
	name = strings.ToLower(name)
	var sets, servers []string
	for key, n := range c {
		if network != "" && !strings.EqualFold(network, key) {
			continue
		} else if n.Linksets[name] != nil {
			sets = append(sets, key)
		} else if n.Servers[name] != nil {
			servers = append(servers, key)
		}
	}
	switch all := slices.Sorted(slices.Values(append(sets, servers...))); {
	case len(all) == 1:
		return c[all[0]], name, nil
	case len(servers) > 0:
		return nil, "", fmt.Errorf("net is required: %s each have a linkset or application server %s", strings.Join(all, " and "), name)
	default:
		_, _, err := c.FindLinkset(network, name)
		return nil, "", err
	}
}

func (e *editor) server(action api.Action, change *api.ApplicationServer) error {
	if action == api.Action_ACTION_ENTER {
		return e.enterServer(change)
	}
	n, old, err := e.next.FindServer(change.GetNetwork(), change.GetName())
	switch {
	case err != nil:
		return err
	case action == api.Action_ACTION_DELETE:
		return e.own(n).deleteServer(old)
	case change.Side != nil && change.GetSide() != old.GetSide():
		return errors.New("side cannot change: delete the application server and enter it again")
	}
	change.Network, change.Name = old.GetNetwork(), old.GetName()
	return e.putServer(n, old, overlay(old, change))
}

func (e *editor) enterServer(s *api.ApplicationServer) error {
	n, err := e.next.FindNetwork(s.GetNetwork())
	if err != nil {
		return err
	}
	if s.Name, err = newName("as", s.GetName()); err != nil {
		return err
	}
	s.Network = n.Settings.GetName()
	if n.Servers[s.GetName()] != nil {
		return refuse(ErrExists, "application server %s already exists", s.GetName())
	} else if n.Linksets[s.GetName()] != nil {
		return refuse(ErrExists, "%s is the name of a linkset", s.GetName())
	}
	if err := room("application servers", len(n.Servers), maxServers); err != nil {
		return err
	}
	return e.putServer(n, nil, overlay(DefaultServer(s), s))
}

func (e *editor) putServer(n *Network, old, s *api.ApplicationServer) error {
	if err := n.checkServer(s); err != nil {
		return err
	}
	n = e.own(n)
	var oldRoute *api.Route
	if route, has := n.keyRoute(old); has {
		oldRoute = n.Routes.Get(route)
		n.Routes.delete(route)
	}
	if _, has := n.keyRoute(s); has {
		n.putImpliedRoute(s.GetDestination(), s.GetName(), oldRoute)
	}
	n.Servers[s.GetName()] = s
	return nil
}

func (n *Network) deleteServer(s *api.ApplicationServer) error {
	if err := n.requireUnused("application server", s.GetName()); err != nil {
		return err
	}
	if route, has := n.keyRoute(s); has {
		n.Routes.delete(route)
	}
	delete(n.Servers, s.GetName())
	return nil
}

// checkServer also puts the server in its stored form.
func (n *Network) checkServer(s *api.ApplicationServer) error {
	dropNone(&s.RoutingContext)
	dropNone(&s.NetworkAppearance)
	if err := cmp.Or(
		knownValue("side", s.GetSide()), knownValue("mode", s.GetMode()),
		knownValue("screen", given(s.Screening, api.Screening_SCREENING_ENFORCE)),
		timeInRange("tr", &s.Recovery, 100*time.Millisecond, time.Minute),
		InRange("min", s.GetSufficient(), 1, maxMembers), InRange("maxsif", s.GetMaxSif(), level2.NarrowbandSIF, level2.MaxSIF),
		checkLevel2(queueOf(s)), n.checkKey(s), n.checkMembers(s),
	); err != nil {
		return err
	}
	var first error
	firstName := ""
	for name, other := range n.Servers {
		if name == s.GetName() || first != nil && name > firstName {
			continue
		} else if err := serversClash(s, other); err != nil {
			first, firstName = err, name
		}
	}
	return first
}

func dropNone(number **api.OptionalNumber) {
	if *number != nil && (*number).Value == nil {
		*number = nil
	}
}

func timeInRange(parameter string, d **durationpb.Duration, least, most time.Duration) error {
	value := (*d).AsDuration()
	*d = durationpb.New(value)
	if value < least || value > most {
		return fmt.Errorf("%s=%gs is out of range: use %gs to %gs", parameter, value.Seconds(), least.Seconds(), most.Seconds())
	}
	return nil
}

func (n *Network) checkKey(s *api.ApplicationServer) (err error) {
	if strings.EqualFold(s.GetDestination().GetText(), none) {
		s.Destination = nil
	}
	if origins := s.GetOrigins(); len(origins) == 1 && strings.EqualFold(origins[0].GetText(), anything) {
		s.Origins = nil
	} else if len(origins) > maxRanges {
		return fmt.Errorf("opc lists more than %d point codes", maxRanges)
	}
	origins := make([]*api.PointCode, len(s.GetOrigins()))
	for i, opc := range s.GetOrigins() {
		if origins[i], err = n.ResolvePoint("opc", opc); err != nil {
			return err
		}
	}
	slices.SortFunc(origins, func(a, b *api.PointCode) int { return cmp.Compare(Code(a), Code(b)) })
	s.Origins = slices.CompactFunc(origins, func(a, b *api.PointCode) bool { return Code(a) == Code(b) })

	sis := slices.Compact(slices.Sorted(slices.Values(s.GetServiceIndicators().GetValues())))
	s.ServiceIndicators = nil
	if len(sis) > 0 {
		s.ServiceIndicators = &api.ServiceIndicatorSet{Values: sis}
		if err := cmp.Or(InRange("si", sis[0], uint32(msu.SCCP), uint32(msu.MaxSI)), InRange("si", slices.Max(sis), uint32(msu.SCCP), uint32(msu.MaxSI))); err != nil {
			return err
		}
	}
	if s.GetDestination() == nil && s.GetSide() == api.Side_SIDE_ASP && len(sis)+len(origins) == 0 {
		return nil
	}
	if s.Destination, err = n.ResolvePoint("dpc", s.GetDestination()); err == nil && !n.Settings.GetStp() && !n.isOwn(s.GetDestination()) {
		return fmt.Errorf("dpc: with stp=no, an application server can serve only this point's own code, %s", n.Settings.GetPointCode().GetText())
	}
	return err
}

const anything = "any"

func (n *Network) checkMembers(s *api.ApplicationServer) error {
	names := strings.Split(strings.ToLower(strings.Join(s.GetAsps(), ",")), ",")
	s.Asps = nil
	if len(names) == 1 && (names[0] == none || names[0] == "") {
		return nil
	} else if len(names) > maxMembers {
		return fmt.Errorf("asps lists more than %d", maxMembers)
	}
	s.Asps = slices.Compact(slices.Sorted(slices.Values(names)))
	for _, name := range s.GetAsps() {
		if asp := n.ASPs[name]; asp == nil {
			return refuse(ErrNotFound, "there is no ASP %.40q%s", name, spelling.Hint(name, maps.Keys(n.ASPs)))
		} else if asp.GetSide() != s.GetSide() {
			return fmt.Errorf("ASP %s and the application server must have the same side", name)
		}
	}
	return nil
}

// serversClash says why a peer, or routing, could not tell two servers apart.
func serversClash(s, other *api.ApplicationServer) error {
	gateways := s.GetSide() == api.Side_SIDE_GATEWAY && other.GetSide() == api.Side_SIDE_GATEWAY
	shared := slices.IndexFunc(s.GetAsps(), func(name string) bool { return slices.Contains(other.GetAsps(), name) })
	own, others := s.GetRoutingContext(), other.GetRoutingContext()
	switch {
	case shared >= 0 && (own == nil || others == nil):
		return refuse(ErrInUse, "ASP %s is in application server %s too, so each of them needs its own rctx", s.GetAsps()[shared], other.GetName())
	case (gateways || shared >= 0) && own != nil && others != nil && own.GetValue() == others.GetValue():
		return refuse(ErrInUse, "application server %s already has rctx=%d", other.GetName(), own.GetValue())
	case gateways && Code(s.GetDestination()) == Code(other.GetDestination()):
		if a, b := KeyOfServer(s), KeyOfServer(other); a.Overlaps(b) && a.Rank() == b.Rank() {
			return refuse(ErrInUse, "application server %s takes some of the same messages: tell them apart by si or opc", other.GetName())
		}
	}
	return nil
}

// checkServersAgainst refuses new settings under which a server would gain or
// lose its route, or could not be reached.
func (n *Network) checkServersAgainst(before *Network) error {
	for _, s := range sortedValues(n.Servers, cmp.Compare) {
		if pc := s.GetDestination(); pc != nil && (n.isOwn(pc) != before.isOwn(pc) || !n.Settings.GetStp() && !n.isOwn(pc)) {
			return refuse(ErrInUse, "application server %s has dpc=%s, so it must be changed or deleted first", s.GetName(), pc.GetText())
		}
	}
	return nil
}

func (n *Network) rewriteServers() {
	for name, s := range n.Servers {
		s = overlay(s, &api.ApplicationServer{})
		for _, pc := range append([]*api.PointCode{s.GetDestination()}, s.GetOrigins()...) {
			if pc != nil {
				pc.Text = n.Notation().Format(Code(pc))
			}
		}
		n.Servers[name] = s
	}
}
