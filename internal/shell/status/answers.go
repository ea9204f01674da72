package status

// Snapshots as the API gives them.

import (
	"slices"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/m3ua"
	"github.com/stpd/stpd/routing"
)

func reasonOf(r event.Reason) *api.Reason {
	if r.Cause == event.NoCause {
		return nil
	}
	return &api.Reason{Code: r.Cause.Code(), Text: r.String()}
}

// Answer describes the link.
func (l *Link) Answer() *api.LinkStatus {
	s := &api.LinkStatus{
		Network: l.Settings.GetNetwork(), Linkset: l.Settings.GetLinkset(), Slc: l.Settings.GetSlc(),
		Active: l.Active, Available: l.Available, Reason: reasonOf(l.Reason), LastFailure: reasonOf(l.LastFailure),
		UnchangedFor:     durationpb.New(l.For),
		LocallyInhibited: l.LocalInhibit, RemotelyInhibited: l.RemoteInhibit,
		LocallyBlocked: l.LocalOutage, RemotelyBlocked: l.RemoteOutage,
		Congested: l.Congested, CongestionLevel: uint32(l.CongestionLevel), Backlog: uint32(l.Backlog), Association: associationOf(&l.Survey),
	}
	if l.MTP2 != nil {
		s.Level2State = l.MTP2.State.String()
	}
	if l.Peer.IsValid() {
		s.Peer = l.Peer.String()
	}
	return s
}

// LinksetAnswer describes one of the network's linksets.
func (s *Network) LinksetAnswer(set *Linkset) *api.LinksetStatus {
	return &api.LinksetStatus{Network: s.Name, Name: set.Name, Adjacent: s.Config.PointCode(config.Code(set.Adjacent)),
		Links: uint32(set.Links), AvailableLinks: uint32(set.AvailableLinks), Trouble: s.trafficAlarm(&set.Set).GetReason()}
}

var routeStates = [...]api.RouteState{
	routing.InUse: api.RouteState_ROUTE_STATE_IN_USE, routing.Standby: api.RouteState_ROUTE_STATE_STANDBY,
	routing.LinksetDown: api.RouteState_ROUTE_STATE_LINKSET_DOWN, routing.Prohibited: api.RouteState_ROUTE_STATE_PROHIBITED,
	routing.Restarting: api.RouteState_ROUTE_STATE_RESTARTING, routing.Restricted: api.RouteState_ROUTE_STATE_RESTRICTED,
	routing.ServerDown: api.RouteState_ROUTE_STATE_SERVER_DOWN, routing.Looping: api.RouteState_ROUTE_STATE_LOOPING,
}

// DestinationAnswer describes one of the network's destinations.
func (s *Network) DestinationAnswer(d routing.Status) *api.DestinationStatus {
	status := &api.DestinationStatus{Network: s.Name, Destination: s.Config.PointCode(d.Destination), Accessible: d.Accessible,
		Restricted: d.Restricted, Exception: d.Exception}
	for _, r := range slices.Concat(d.Routes, d.Policies) {
		status.Routes = append(status.Routes, &api.RouteStatus{Network: s.Name, Destination: status.GetDestination(),
			Linkset: r.Set.Name(), Cost: uint32(r.Cost), State: routeStates[r.State], Restricted: r.Restricted,
			Policy: optional(m3ua.Number{Value: uint32(r.Policy), Given: r.Policy != 0})})
	}
	return status
}

var (
	m3uaStates = [...]api.M3UaState{
		m3ua.Down: api.M3UaState_M3UA_STATE_DOWN, m3ua.Inactive: api.M3UaState_M3UA_STATE_INACTIVE,
		m3ua.Active: api.M3UaState_M3UA_STATE_ACTIVE, m3ua.Pending: api.M3UaState_M3UA_STATE_PENDING,
	}
	sides        = [...]api.Side{m3ua.Gateway: api.Side_SIDE_GATEWAY, m3ua.ASP: api.Side_SIDE_ASP, m3ua.IPSP: api.Side_SIDE_IPSP}
	trafficModes = [...]api.TrafficMode{
		m3ua.AnyMode: api.TrafficMode_TRAFFIC_MODE_ANY, m3ua.Override: api.TrafficMode_TRAFFIC_MODE_OVERRIDE,
		m3ua.Loadshare: api.TrafficMode_TRAFFIC_MODE_LOADSHARE, m3ua.Broadcast: api.TrafficMode_TRAFFIC_MODE_BROADCAST,
	}
)

func optional(n m3ua.Number) *uint32 {
	if !n.Given {
		return nil
	}
	return &n.Value
}

func membershipsOf(all []m3ua.Membership) (list []*api.Membership) {
	for _, m := range all {
		list = append(list, &api.Membership{Server: m.Server, Asp: m.ASP, State: m3uaStates[m.State], RoutingContext: optional(m.Context)})
	}
	return list
}

// ServerAnswer describes one of the network's application servers.
func (s *Network) ServerAnswer(server *Server) *api.ServerStatus {
	status := &api.ServerStatus{
		Network: s.Name, Name: server.Name, Side: sides[server.Role], State: m3uaStates[server.State], Reason: reasonOf(server.Reason),
		UnchangedFor: durationpb.New(server.UnchangedFor), Mode: trafficModes[server.Mode], RoutingContext: optional(server.Context),
		Congested: server.Congested, Backlog: uint32(server.Queued), Asps: membershipsOf(server.ASPs), Trouble: s.trafficAlarm(&server.Set).GetReason(),
	}
	if key := server.Key; key != nil {
		status.Destination = s.Config.PointCode(key.DPC)
		for _, opc := range key.Origins {
			status.Origins = append(status.Origins, s.Config.PointCode(opc))
		}
		for _, si := range key.Services.List() {
			status.ServiceIndicators = append(status.ServiceIndicators, uint32(si))
		}
		status.Circuits = s.Config.Server(server.Name).GetCircuits()
	}
	return status
}

func (a *ASP) reason() event.Reason {
	switch {
	case a.Settings.GetBlocked():
		return event.Reason{Cause: event.Withheld, Detail: "blocked here"}
	case a.Trouble.Cause != event.NoCause:
		return a.Trouble
	case a.State == m3ua.Down:
		return event.Reason{Cause: event.ASPNotUp, Detail: a.LastError}
	case a.State == m3ua.Inactive:
		return event.Reason{Cause: event.ASPNotActive, Detail: a.LastError}
	default:
		return event.Reason{}
	}
}

// Answer describes the ASP.
func (a *ASP) Answer() *api.AspStatus {
	status := &api.AspStatus{
		Network: a.Settings.GetNetwork(), Name: a.Settings.GetName(), Side: a.Settings.GetSide(), State: m3uaStates[a.State],
		Reason: reasonOf(a.reason()), UnchangedFor: durationpb.New(a.For), Identifier: optional(a.Identifier),
		LastError: a.LastError, Servers: membershipsOf(a.Servers), Association: associationOf(&a.Survey),
	}
	if a.Peer.IsValid() {
		status.Peer = a.Peer.String()
	}
	return status
}
