package statuspage

// An application server is drawn as a neighbour, with its ASPs for links.

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/event"
)

func serverKey(network, name string) linkKey {
	return linkKey{network: network, linkset: name, server: true}
}

func (s *snapshot) addServers(servers []*api.ServerStatus, asps []*api.AspStatus, rates map[counter]rate) {
	byName := map[[2]string]*api.AspStatus{}
	for _, a := range asps {
		byName[[2]string{a.GetNetwork(), a.GetName()}] = a
	}
	for _, server := range servers {
		key := serverKey(server.GetNetwork(), server.GetName())
		set := linkset{Name: server.GetName(), Adjacent: server.GetDestination().GetText(), Size: len(server.GetAsps()), Server: &serverRow{
			State: words(server.GetState(), "M3UA_STATE_"), Side: words(server.GetSide(), "SIDE_"), Mode: words(server.GetMode(), "TRAFFIC_MODE_"),
			Context: server.RoutingContext, Reason: cmp.Or(server.GetReason(), server.GetTrouble()).GetText(), Backlog: server.GetBacklog(),
			Received: rates[counter{key, received}], Sent: rates[counter{key, sent}],
		}}
		if server.GetCongested() {
			set.Server.State, set.Server.Reason = "congested", fmt.Sprintf("%d messages are queued", server.GetBacklog())
		}
		set.searchText = searchable(server.GetNetwork(), set.Adjacent, set.Name, "m3ua")
		for _, m := range server.GetAsps() {
			a := byName[[2]string{server.GetNetwork(), m.GetAsp()}]
			l := link{ASP: m.GetAsp(), Type: "m3ua", State: words(m.GetState(), "M3UA_STATE_"), Peer: a.GetPeer(),
				Reason: cmp.Or(a.GetReason().GetText(), a.GetLastError()), Seconds: a.GetUnchangedFor().GetSeconds()}
			if a.GetReason().GetCode() == event.Withheld.Code() {
				l.State = "blocked"
			}
			l.addPaths(a.GetAssociation())
			l.searchText = searchable(string(set.searchText), l.ASP, l.State, l.Reason, l.Peer)
			set.Links = append(set.Links, l)
			set.Available += one(m.GetState() == api.M3UaState_M3UA_STATE_ACTIVE)
		}
		if i := slices.IndexFunc(s.networks, func(n network) bool { return n.Name == server.GetNetwork() }); i >= 0 {
			s.networks[i].Linksets = append(s.networks[i].Linksets, set)
		}
	}
}
