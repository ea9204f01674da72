package daemon

// The state of application servers and ASPs, as answers, alarms and metrics.

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/m3ua"
	"github.com/stpd/stpd/mtp3/msu"
)

type serverSnapshot struct {
	m3ua.ServerStatus
	setSnapshot
	name         string
	congested    bool
	unchangedFor time.Duration
}

type aspSnapshot struct {
	m3ua.AssociationStatus
	settings *api.Asp
	peer     netip.AddrPort
	trouble  event.Reason
}

// copyM3UA adds the servers that the selected ASPs have registered with.
func (s *networkSnapshot) copyM3UA(e *engine, withRegistered bool) {
	if len(s.config.ASPs)+len(s.config.Servers) == 0 {
		return
	}
	asps, servers := slices.Sorted(maps.Keys(s.config.ASPs)), slices.Collect(maps.Keys(s.config.Servers))
	e.do(func(n *provision.Instance) {
		pause := e.pauser()
		for _, name := range asps {
			if asp, running := n.ASPs[name]; running {
				status, wire := asp.Status(), asp.Connection.(*connection).wire
				s.asps = append(s.asps, aspSnapshot{status, s.config.ASPs[name], wire.peer, wire.trouble})
				for _, m := range status.Servers {
					if withRegistered {
						servers = append(servers, m.Server)
					}
				}
			}
			pause()
		}
		for _, name := range slices.Compact(slices.Sorted(slices.Values(servers))) {
			if server, running := n.Servers[name]; running {
				link := server.Link.Status()
				s.servers = append(s.servers, serverSnapshot{server.Status(), snapshotSet(server.Link.Set()), name, link.Congested, link.For})
			}
			pause()
		}
	})
}

var (
	m3uaStates = [...]api.M3UaState{
		m3ua.Down: api.M3UaState_M3UA_STATE_DOWN, m3ua.Inactive: api.M3UaState_M3UA_STATE_INACTIVE,
		m3ua.Active: api.M3UaState_M3UA_STATE_ACTIVE, m3ua.Pending: api.M3UaState_M3UA_STATE_PENDING,
	}
	sides        = [...]api.Side{m3ua.Gateway: api.Side_SIDE_GATEWAY, m3ua.ASP: api.Side_SIDE_ASP}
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

func (s networkSnapshot) serverStatus(server serverSnapshot) *api.ServerStatus {
	status := &api.ServerStatus{
		Network: s.name, Name: server.name, Side: sides[server.Role], State: m3uaStates[server.State], Reason: reasonOf(server.Reason),
		UnchangedFor: durationpb.New(server.unchangedFor), Mode: trafficModes[server.Mode], RoutingContext: optional(server.Context),
		Congested: server.congested, Backlog: uint32(server.Queued), Asps: membershipsOf(server.ASPs),
	}
	if key := server.Key; key != nil {
		status.Destination = s.config.PointCode(key.DPC)
		for _, opc := range key.Origins {
			status.Origins = append(status.Origins, s.config.PointCode(opc))
		}
		for _, si := range key.Services.List() {
			status.ServiceIndicators = append(status.ServiceIndicators, uint32(si))
		}
	}
	return status
}

func (a aspSnapshot) reason() event.Reason {
	switch {
	case a.settings.GetBlocked():
		return event.Reason{Cause: event.Withheld, Detail: "blocked here"}
	case a.trouble.Cause != event.NoCause:
		return a.trouble
	case a.State == m3ua.Down:
		return event.Reason{Cause: event.ASPNotUp, Detail: a.LastError}
	case a.State == m3ua.Inactive:
		return event.Reason{Cause: event.ASPNotActive, Detail: a.LastError}
	default:
		return event.Reason{}
	}
}

func (a aspSnapshot) status() *api.AspStatus {
	status := &api.AspStatus{
		Network: a.settings.GetNetwork(), Name: a.settings.GetName(), Side: a.settings.GetSide(), State: m3uaStates[a.State],
		Reason: reasonOf(a.reason()), UnchangedFor: durationpb.New(a.For), Identifier: optional(a.Identifier),
		LastError: a.LastError, Servers: membershipsOf(a.Servers),
	}
	if a.peer.IsValid() {
		status.Peer = a.peer.String()
	}
	return status
}

func (s service) ListServers(_ context.Context, request *api.ListServersRequest) (*api.ListServersResponse, error) {
	networks, err := s.daemon.snapshot(request.GetFilter(), noDestinations)
	response := &api.ListServersResponse{}
	for _, n := range networks {
		for _, server := range n.servers {
			response.Servers = append(response.Servers, n.serverStatus(server))
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s service) ListAsps(_ context.Context, request *api.ListAspsRequest) (*api.ListAspsResponse, error) {
	networks, err := s.daemon.snapshot(request.GetFilter(), noDestinations)
	response := &api.ListAspsResponse{}
	for _, n := range networks {
		for _, asp := range n.asps {
			response.Asps = append(response.Asps, asp.status())
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

// m3uaAlarms raises none for an inactive ASP, which may be standing by.
func (s networkSnapshot) m3uaAlarms(raise func(severity api.Severity, object string, reason *api.Reason, remedy string)) {
	for _, a := range s.asps {
		if why := a.reason(); why.Cause == event.Withheld {
			raise(minor, "ASP "+a.settings.GetName(), reasonOf(why), remedies[why.Cause])
		} else if a.State == m3ua.Down {
			raise(major, "ASP "+a.settings.GetName(), reasonOf(why), remedies[why.Cause])
		}
	}
	for _, server := range s.servers {
		switch object := "AS " + server.name; {
		case server.Reason.Cause != event.NoCause:
			raise(major, object, reasonOf(server.Reason), remedies[server.Reason.Cause])
		case server.congested:
			raise(minor, object, &api.Reason{Code: "congested", Text: fmt.Sprintf("congested: %d messages are queued", server.Queued)},
				"add ASPs with mode=loadshare, or reduce the load")
		case server.Lacking > 0 && server.State == m3ua.Active:
			raise(minor, object, &api.Reason{Code: "too_few_asps", Text: fmt.Sprintf("it needs %d more active ASPs", server.Lacking)},
				remedies[event.NoActiveASP])
		}
	}
}

func (s networkSnapshot) measureM3UA(all *api.GetMeasurementsResponse) {
	for _, server := range s.servers {
		all.Servers = append(all.Servers, s.measureSet(all, server.name, server.setSnapshot))
	}
	for _, a := range s.asps {
		all.Asps = append(all.Asps, &api.AspMeasurements{Network: s.name, Asp: a.settings.GetName(),
			SentMessages: a.Sent, ReceivedMessages: a.Received, SentErrors: a.ErrorsSent, ReceivedErrors: a.ErrorsReceived, Failures: a.Failures})
	}
}

var (
	ofServer = []string{"network", "as"}

	serverMetrics = []struct {
		metric
		value func(*serverSnapshot) uint64
	}{
		{gauge("as_available", "Whether the application server is active or pending.", ofServer...), func(s *serverSnapshot) uint64 { return one(s.Reason.Cause == event.NoCause) }},
		{gauge("as_congested", "Whether it is congested.", ofServer...), func(s *serverSnapshot) uint64 { return one(s.congested) }},
		{gauge("as_backlog_messages", "Messages that it has yet to send.", ofServer...), func(s *serverSnapshot) uint64 { return uint64(s.Queued) }},
		{counter("as_sent_messages", "Messages given to it.", ofServer...), func(s *serverSnapshot) uint64 { return s.SentMessages }},
		{counter("as_sent_bytes", "Their SIO and SIF octets.", ofServer...), func(s *serverSnapshot) uint64 { return s.SentOctets }},
		{counter("as_received_messages", "Messages received from it.", ofServer...), func(s *serverSnapshot) uint64 { return s.ReceivedMessages }},
		{counter("as_received_bytes", "Their SIO and SIF octets.", ofServer...), func(s *serverSnapshot) uint64 { return s.ReceivedOctets }},
		{counter("as_congestions", "Times that it became congested.", ofServer...), func(s *serverSnapshot) uint64 { return s.Congestions }},
		{counter("as_outages", "Times that it became unavailable.", ofServer...), func(s *serverSnapshot) uint64 { return s.Outages }},
	}
	serverUnavailable = counter("as_unavailable_seconds", "Time for which it was unavailable.", ofServer...)
	serverDiscards    = counter("as_discarded_messages", "Messages that it could not send, or that came from it and could not be routed.", "network", "as", "reason")

	ofASP = []string{"network", "asp"}

	aspMetrics = []struct {
		metric
		value func(*aspSnapshot) uint64
	}{
		{gauge("asp_up", "Whether the ASP is up.", ofASP...), func(a *aspSnapshot) uint64 { return one(a.State != m3ua.Down) }},
		{gauge("asp_active", "Whether it is active in any application server.", ofASP...), func(a *aspSnapshot) uint64 { return one(a.State == m3ua.Active) }},
		{counter("asp_sent_messages", "M3UA messages sent on its association.", ofASP...), func(a *aspSnapshot) uint64 { return a.Sent }},
		{counter("asp_received_messages", "M3UA messages received on it.", ofASP...), func(a *aspSnapshot) uint64 { return a.Received }},
		{counter("asp_sent_errors", "Error messages sent.", ofASP...), func(a *aspSnapshot) uint64 { return a.ErrorsSent }},
		{counter("asp_received_errors", "Error messages received.", ofASP...), func(a *aspSnapshot) uint64 { return a.ErrorsReceived }},
		{counter("asp_failures", "Connections that were lost while it was up.", ofASP...), func(a *aspSnapshot) uint64 { return a.Failures }},
	}
)

func (out emitter) m3ua(n networkSnapshot) {
	for _, s := range n.servers {
		for _, m := range serverMetrics {
			out.count(m.metric, m.value(&s), n.name, s.name)
		}
		out.time(serverUnavailable, s.Unavailable, n.name, s.name)
		out.discards(serverDiscards, &s.Discards, n.name, s.name)
		out.rules(n.name, s.name, s.rules)
	}
	for _, a := range n.asps {
		for _, m := range aspMetrics {
			out.count(m.metric, m.value(&a), n.name, a.settings.GetName())
		}
	}
}

// judgeServers takes a server to survive if any ASP that is up in it does.
func (f *forecast) judgeServers() {
	f.engine.do(func(n *provision.Instance) {
		for _, name := range slices.Sorted(maps.Keys(n.Servers)) {
			server := n.Servers[name]
			if !server.Link.Available() {
				continue
			}
			status := server.Status()
			stays := func(m m3ua.Membership) bool { return m.State != m3ua.Down && !f.InterruptsMember(name, m.ASP) }
			_, changed := slices.BinarySearch(f.Servers, name)
			if !f.InterruptsServer(name) && (slices.ContainsFunc(status.ASPs, stays) || !changed && len(f.ASPs) == 0) {
				f.surviving[name] = true
				if server.Registered {
					f.registered[status.Key.DPC] = name
				}
				continue
			}
			f.impact.InterruptedServers = append(f.impact.InterruptedServers, &api.Impact_Server{Network: f.network, Name: name})
			f.lost[name] = true
			if server.Registered {
				f.registered[status.Key.DPC] = cmp.Or(f.registered[status.Key.DPC], name)
			}
		}
	})
}

// withRegistered adds the routes that no configuration has.
func (f *forecast) withRegistered(routes map[msu.PointCode][]*api.Route) map[msu.PointCode][]*api.Route {
	for code, name := range f.registered {
		routes[code] = append(routes[code], &api.Route{Linkset: name})
	}
	return routes
}

func wayName(set *linkset.Set, slc msu.SLC) string {
	if set.IsServer() {
		return set.Name()
	}
	return fmt.Sprintf("%s/%d", set.Name(), slc)
}
