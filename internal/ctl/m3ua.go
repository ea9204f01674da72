package ctl

// The state and measurements of application servers and ASPs.

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

func numberOrNone(n *uint32) string {
	if n == nil {
		return ""
	}
	return fmt.Sprint(*n)
}

func membersOf(all []*api.Membership, name func(*api.Membership) string) string {
	items := make([]string, len(all))
	for i, m := range all {
		items[i] = name(m) + " " + schema.Keyword(m.GetState())
	}
	return strings.Join(items, ", ")
}

func describeKey(s *api.ServerStatus) string {
	key := named(s.GetDestination())
	if sis := s.GetServiceIndicators(); len(sis) > 0 {
		key += " si=" + listOf(sis)
	}
	for i, opc := range s.GetOrigins() {
		key += either(i == 0, " opc=", ",") + opc.GetText()
	}
	for i, r := range s.GetCircuits().GetRanges() {
		key += fmt.Sprint(either(i == 0, " cic=", ","), r.GetFirst(), either(r.GetLast() > r.GetFirst(), fmt.Sprint("..", r.GetLast()), ""))
	}
	return key
}

func reportServers(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.ListServers, &api.ListServersRequest{Filter: filter})
	if err != nil {
		return err
	}
	return printList(s.printer, "servers", response.GetServers(), tabulate("NET,AS,SIDE,STATE,FOR,MODE,RCTX,KEY,ASPS,REASON", response.GetServers(),
		func(a *api.ServerStatus) []any {
			return []any{a.GetNetwork(), a.GetName(), schema.Keyword(a.GetSide()), schema.Keyword(a.GetState()), a.GetUnchangedFor().AsDuration().Truncate(time.Second),
				schema.Keyword(a.GetMode()), numberOrNone(a.RoutingContext), describeKey(a), membersOf(a.GetAsps(), (*api.Membership).GetAsp),
				either(a.GetCongested(), fmt.Sprintf("congested: %d messages are queued", a.GetBacklog()), cmp.Or(a.GetReason(), a.GetTrouble()).GetText())}
		}))
}

func reportASPs(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.ListAsps, &api.ListAspsRequest{Filter: filter})
	if err != nil {
		return err
	}
	return printList(s.printer, "asps", response.GetAsps(), tabulate("NET,ASP,SIDE,STATE,FOR,PEER,ASPID,SERVERS,REASON", response.GetAsps(),
		func(a *api.AspStatus) []any {
			reason := cmp.Or(a.GetReason().GetText(), pathsDown(a.GetAssociation()))
			if reason == "" && a.GetLastError() != "" {
				reason = "last error: " + a.GetLastError()
			}
			return []any{a.GetNetwork(), a.GetName(), schema.Keyword(a.GetSide()), schema.Keyword(a.GetState()), a.GetUnchangedFor().AsDuration().Truncate(time.Second),
				a.GetPeer(), numberOrNone(a.Identifier), membersOf(a.GetServers(), (*api.Membership).GetServer), reason}
		}))
}
