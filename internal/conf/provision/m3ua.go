package provision

// M3UA's associations and application servers, provisioned and registered.

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/m3ua"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// Connection joins an association to its peer.
type Connection interface {
	m3ua.Transport
	// Configure gives the connection its settings, at first and when they change.
	Configure(*api.Asp, *m3ua.Association)
	Close()
}

// ASP is a provisioned association.
type ASP struct {
	*m3ua.Association
	Connection Connection
	double     bool
}

// Server is a running application server.
type Server struct {
	*m3ua.Server
	// Link stands for it at level 3.
	Link *linkset.Link
	// Registered is set if an ASP has made it, and it is not in the configuration.
	Registered bool
}

var (
	roles = map[api.Side]m3ua.Role{api.Side_SIDE_GATEWAY: m3ua.Gateway, api.Side_SIDE_ASP: m3ua.ASP, api.Side_SIDE_IPSP: m3ua.IPSP}
	modes = map[api.TrafficMode]m3ua.Mode{
		api.TrafficMode_TRAFFIC_MODE_OVERRIDE: m3ua.Override, api.TrafficMode_TRAFFIC_MODE_LOADSHARE: m3ua.Loadshare,
		api.TrafficMode_TRAFFIC_MODE_BROADCAST: m3ua.Broadcast,
	}
	registrations = map[api.Registration]m3ua.Registration{
		api.Registration_REGISTRATION_PROVISIONED: m3ua.ProvisionedKeys, api.Registration_REGISTRATION_ANY: m3ua.AnyKeys,
	}
)

func numberOf(n *api.OptionalNumber) m3ua.Number {
	return m3ua.Number{Value: n.GetValue(), Given: n != nil}
}

func identityOf(s *api.ApplicationServer) m3ua.Identity {
	return m3ua.Identity{Role: roles[s.GetSide()], Mode: modes[s.GetMode()], InwardContext: numberOf(s.GetLocalRoutingContext()), Mutual: s.GetMutualStates(),
		Context: numberOf(s.GetRoutingContext()), Appearance: numberOf(s.GetNetworkAppearance()), Key: config.KeyOfServer(s)}
}

// rebuiltServers returns the servers whose identity changes, and the names that pass between a
// server and a linkset.
func (p *Plan) rebuiltServers() (names []string) {
	for was, now := range config.Servers.Changed(p.Previous, p.Next) {
		name := cmp.Or(was, now).GetName()
		reidentified := was != nil && now != nil && config.Servers.Interrupts(p.Previous, was, now)
		if reidentified || p.Previous.HasLinkset(name) || p.Next.HasLinkset(name) {
			names = append(names, name)
		}
	}
	return names
}

// InterruptsServer reports whether the plan makes a server's ASPs inactive,
// whatever becomes of their associations.
func (p *Plan) InterruptsServer(name string) bool {
	return p.isRebuilt(name) || p.Next.Server(name).GetBlocked() || p.Previous.Server(name) != nil && p.Next.Server(name) == nil
}

// InterruptsMember reports whether the plan takes an ASP down, or out of a server.
func (p *Plan) InterruptsMember(server, asp string) bool {
	listed := p.Next.Server(server).GetAsps()
	needed := m3ua.ProvisionedKeys
	if p.Next.Server(server) == nil {
		needed = m3ua.AnyKeys
	}
	mayRegister := len(listed) == 0 && registrations[p.Next.ASP(asp).GetRegistration()] >= needed
	return config.ASPs.Interrupts(p.Previous, p.Previous.ASP(asp), p.Next.ASP(asp)) || p.Next.ASP(asp).GetBlocked() ||
		p.reconnects(p.Previous.ASP(asp).GetProfile(), p.Next.ASP(asp).GetProfile()) ||
		!slices.Contains(listed, asp) && (!mayRegister || slices.Contains(p.Previous.Server(server).GetAsps(), asp))
}

// WithdrawM3UA has the peers take their traffic elsewhere, as the point is stopping.
func (n *Instance) WithdrawM3UA() {
	for _, name := range slices.Sorted(maps.Keys(n.ASPs)) {
		n.ASPs[name].Block()
	}
	for _, name := range slices.Sorted(maps.Keys(n.Servers)) {
		n.Servers[name].Block()
	}
}

func (n *Instance) applyM3UA(p *Plan, turns *turns) {
	for _, name := range p.ASPs {
		if settings := n.Config.ASP(name); settings != nil {
			n.putASP(settings)
			turns.next()
		}
	}
	for _, name := range p.Servers {
		if settings := n.Config.Server(name); settings != nil {
			n.putServer(settings)
			turns.next()
		}
	}
}

func (n *Instance) removeObsoleteM3UA(p *Plan) {
	for _, name := range p.Servers {
		if _, running := n.Servers[name]; running && n.Config.Server(name) == nil {
			n.removeServer(name)
		}
	}
	for _, name := range p.ASPs {
		if n.Config.ASP(name) == nil {
			n.removeASP(name)
		}
	}
}

func (n *Instance) closeM3UA() {
	for _, name := range slices.Sorted(maps.Keys(n.ASPs)) {
		n.removeASP(name)
	}
	for _, name := range slices.Sorted(maps.Keys(n.Servers)) {
		n.removeServer(name)
	}
}

func (n *Instance) putASP(settings *api.Asp) {
	name, role := settings.GetName(), roles[settings.GetSide()]
	asp, running := n.ASPs[name]
	double := settings.GetExchange() == api.Exchange_EXCHANGE_DOUBLE
	if running && (asp.Role() != role || asp.double != double) {
		n.removeASP(name)
		running = false
	}
	if !running {
		asp.Connection, asp.double = n.wiring.NewConnection(settings), double
		asp.Association = n.m3ua.AddAssociation(name, role, asp.Connection)
		n.ASPs[name] = asp
	}
	asp.Connection.Configure(settings, asp.Association)
	asp.Configure(m3ua.AssociationConfig{
		Identifier: numberOf(settings.GetIdentifier()), Registration: registrations[settings.GetRegistration()],
		Blocked: settings.GetBlocked(), Ack: settings.GetAck().AsDuration(), Beat: settings.GetBeat().AsDuration(),
		Double: double, Follows: settings.GetRole() == api.Role_ROLE_SERVER,
	})
}

func (n *Instance) removeASP(name string) {
	n.ASPs[name].Remove()
	n.ASPs[name].Connection.Close()
	delete(n.ASPs, name)
}

func (n *Instance) putServer(settings *api.ApplicationServer) {
	s, running := n.Servers[settings.GetName()]
	if !running {
		identity := identityOf(settings)
		n.evictRegistered(func(id m3ua.Identity) bool {
			return identity.Role != m3ua.ASP && (identity.Role == m3ua.Gateway && id.Context == identity.Context || id.Key.Overlaps(identity.Key))
		})
		s = n.addServer(settings.GetName(), identity, false)
	}
	n.configureServer(s, settings)
}

func (n *Instance) addServer(name string, identity m3ua.Identity, registered bool) Server {
	s, key := Server{Server: n.m3ua.AddServer(name, identity), Registered: registered}, identity.Key
	if identity.Role == m3ua.ASP {
		key = nil
	}
	s.Link = n.Point.AddServer(name, s.Server, key)
	n.Servers[name], n.Sets[name] = s, s.Link.Set()
	return s
}

func (n *Instance) configureServer(s Server, settings *api.ApplicationServer) {
	c := m3ua.ServerConfig{Recovery: settings.GetRecovery().AsDuration(), Sufficient: int(settings.GetSufficient()),
		Blocked: settings.GetBlocked(), Level2: n.queuesOf(settings)}
	for _, name := range settings.GetAsps() {
		c.Members = append(c.Members, n.ASPs[name].Association)
	}
	s.Link.Set().Configure(linkset.Options{MaxSIF: int(settings.GetMaxSif())})
	rules := s.Link.Set().Screen()
	rules.LogOnly, rules.Shared = settings.GetScreening() == api.Screening_SCREENING_LOG, n.sharedSet(settings.GetRuleSet())
	s.Link.Configure(c.Level2)
	s.Configure(c)
}

func (n *Instance) removeServer(name string) {
	s := n.Servers[name]
	s.Remove()
	n.Point.RemoveServer(s.Link.Set())
	delete(n.Servers, name)
	delete(n.Sets, name)
	n.registered = slices.DeleteFunc(n.registered, func(other Server) bool { return other == s })
}

// evictRegistered makes way for what the operator has entered.
func (n *Instance) evictRegistered(clashes func(m3ua.Identity) bool) {
	for _, s := range slices.Clone(n.registered) {
		if clashes(s.Identity()) {
			n.removeServer(s.Name())
		}
	}
}

// registeredRoutes returns the routes to a destination that ASPs have made.
func (n *Instance) registeredRoutes(destination msu.PointCode) (routes []routing.Route) {
	for _, s := range n.registered {
		if s.Identity().Key.DPC == destination && !n.Self.Is(destination) {
			routes = append(routes, routing.Route{Set: s.Link.Set()})
		}
	}
	return routes
}

type registrar struct{ *Instance }

// Admit refuses an adjacent point's code, and at an end point any but its own.
func (n registrar) Admit(identity m3ua.Identity) *m3ua.Server {
	dpc := identity.Key.DPC
	var routes []routing.Route
	if d, known := n.Point.Destination(dpc); known && !d.Exception {
		for _, r := range d.Routes {
			routes = append(routes, r.Route)
		}
	}
	if !n.Self.Transfers && !n.Self.Is(dpc) ||
		slices.ContainsFunc(routes, func(r routing.Route) bool { return !r.Set.IsServer() && r.Set.Adjacent() == dpc }) {
		return nil
	}
	// No provisioned name has this form.
	s := n.addServer(fmt.Sprintf("@%d", identity.Context.Value), identity, true)
	n.registered = append(n.registered, s)
	n.configureServer(s, config.Servers.WithDefaults(&api.ApplicationServer{}))
	if !n.Self.Is(dpc) {
		n.Point.SetRoutes(dpc, append(routes, routing.Route{Set: s.Link.Set()}))
	}
	return s.Server
}

func (n registrar) Dismiss(s *m3ua.Server) { n.removeServer(s.Name()) }
