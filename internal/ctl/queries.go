package ctl

// The rept- commands, and those that list timers.

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/event"
)

type query func(context.Context, *session, *api.Filter) error

var queries = map[string]query{
	"rept-stat-as":   reportServers,
	"rept-stat-asp":  reportASPs,
	"rtrv-l2t":       retrieveTimers((*api.ListTimersResponse).GetLevel2),
	"rtrv-l3t":       retrieveTimers((*api.ListTimersResponse).GetLevel3),
	"rept-stat-slk":  reportLinks,
	"rept-stat-ls":   reportLinksets,
	"rept-stat-rte":  reportRoutes,
	"rept-stat-dstn": reportDestinations,
	"rept-stat-alm":  reportAlarms,
	"rept-stat-path": reportPaths,
	"rept-stat-disc": reportDiscards,
	"rept-stat-ss":   reportSubsystems,
	"rept-stat-sccp": reportRelays,
	"rept-meas-gtt":  reportTranslations,
	"rept-meas":      reportMeasurements,
}

func retrieveTimers(level func(*api.ListTimersResponse) []*api.Timer) query {
	return func(ctx context.Context, s *session, filter *api.Filter) error {
		response, err := call(ctx, s, api.StpClient.ListTimers, &api.ListTimersRequest{Filter: filter})
		if err != nil {
			return err
		}
		return printList(s.printer, "timers", level(response), tabulate("NET,TIMER,VALUE,MIN,MAX,MEANING", level(response),
			func(t *api.Timer) []any {
				return []any{t.GetNetwork(), t.GetName(), schema.Seconds(t.GetValue().AsDuration()), schema.Seconds(t.GetMinimum().AsDuration()), schema.Seconds(t.GetMaximum().AsDuration()), t.GetMeaning()}
			}))
	}
}

// named writes a point code with its name, if it has one.
func named(pc *api.PointCode) string {
	return pc.GetText() + either(pc.GetName() != "", "("+pc.GetName()+")", "")
}

func reportLinks(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.ListLinks, &api.ListLinksRequest{Filter: filter})
	if err != nil {
		return err
	}
	return printList(s.printer, "links", response.GetLinks(), tabulate("NET,LSN,SLC,STATE,FOR,PEER,REASON", response.GetLinks(),
		func(l *api.LinkStatus) []any {
			return []any{l.GetNetwork(), l.GetLinkset(), l.GetSlc(), either(l.GetAvailable(), "available", "unavailable"),
				l.GetUnchangedFor().AsDuration().Truncate(time.Second), l.GetPeer(), explainLink(l)}
		}))
}

// explainLink gives every reason that applies, the foremost first.
func explainLink(l *api.LinkStatus) string {
	var reasons []string
	add := func(applies bool, text string) {
		if applies && !slices.Contains(reasons, text) {
			reasons = append(reasons, text)
		}
	}
	add(!l.GetAvailable(), l.GetReason().GetText())
	add(l.GetActive() && !l.GetAvailable() && l.GetLevel2State() != "", "level 2: "+l.GetLevel2State())
	add(l.GetLocallyBlocked(), event.LocalOutage.String())
	add(l.GetRemotelyBlocked(), event.RemoteOutage.String())
	add(l.GetLocallyInhibited(), event.LocalInhibit.String())
	add(l.GetRemotelyInhibited(), event.RemoteInhibit.String())
	add(pathsDown(l.GetAssociation()) != "", pathsDown(l.GetAssociation()))
	add(l.GetCongested(), fmt.Sprintf("congested: %d messages are queued", l.GetBacklog()))
	failure := l.GetLastFailure()
	add(l.GetActive() && !l.GetAvailable() && failure != nil && failure.GetCode() != l.GetReason().GetCode(),
		"last failure: "+failure.GetText())
	return strings.Join(reasons, "; ")
}

func reportLinksets(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.ListLinksets, &api.ListLinksetsRequest{Filter: filter})
	if err != nil {
		return err
	}
	return printList(s.printer, "linksets", response.GetLinksets(), tabulate("NET,LSN,APC,STATE,AVAILABLE LINKS", response.GetLinksets(),
		func(l *api.LinksetStatus) []any {
			return []any{l.GetNetwork(), l.GetName(), named(l.GetAdjacent()), either(l.GetAvailableLinks() > 0, "available", "unavailable"),
				fmt.Sprintf("%d of %d", l.GetAvailableLinks(), l.GetLinks()) + either(l.GetTrouble() != nil, "  "+l.GetTrouble().GetText(), "")}
		}))
}

var routeReasons = map[api.RouteState]string{
	api.RouteState_ROUTE_STATE_LINKSET_DOWN: "the linkset has no available link",
	api.RouteState_ROUTE_STATE_SERVER_DOWN:  "the application server has no active ASP",
	api.RouteState_ROUTE_STATE_PROHIBITED:   "prohibited by the adjacent point (TFP)",
	api.RouteState_ROUTE_STATE_RESTARTING:   "awaiting the end of an MTP restart (TRA)",
	api.RouteState_ROUTE_STATE_LOOPING:      "routing loop: what is sent this way comes back",
}

func reportRoutes(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.ListDestinations, &api.ListDestinationsRequest{Filter: filter})
	if err != nil {
		return err
	}
	var routes []*api.RouteStatus
	for _, d := range response.GetDestinations() {
		routes = append(routes, d.GetRoutes()...)
	}
	return printList(s.printer, "routes", routes, routeRows(routes))
}

func routeRows(routes []*api.RouteStatus) [][]string {
	return tabulate("NET,DPC,LSN,RC,STATE,REASON", routes, func(r *api.RouteStatus) []any {
		reason := routeReasons[r.GetState()]
		state := either(reason != "", "unavailable", strings.ReplaceAll(schema.Keyword(r.GetState()), "_", " "))
		if r.GetRestricted() && reason == "" {
			reason = "restricted by the adjacent point (TFR)"
		}
		if r.Policy != nil {
			reason = strings.TrimSuffix(fmt.Sprintf("policy route %d; %s", r.GetPolicy(), reason), "; ")
		}
		return []any{r.GetNetwork(), named(r.GetDestination()), r.GetLinkset(), r.GetCost(), state, reason}
	})
}

func reportDestinations(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.ListDestinations, &api.ListDestinationsRequest{Filter: filter})
	if err != nil {
		return err
	}
	return printList(s.printer, "destinations", response.GetDestinations(), tabulate("NET,DPC,STATE,VIA,REASON", response.GetDestinations(),
		func(d *api.DestinationStatus) []any {
			var via, reasons []string
			for _, r := range d.GetRoutes() {
				if r.Policy != nil {
					continue
				} else if r.GetState() == api.RouteState_ROUTE_STATE_IN_USE {
					via = append(via, r.GetLinkset())
				} else if !d.GetAccessible() {
					reasons = append(reasons, r.GetLinkset()+": "+routeReasons[r.GetState()])
				}
			}
			if d.GetRestricted() {
				reasons = append(reasons, "restricted: its normal routes are out of use")
			}
			if d.GetException() {
				reasons = append(reasons, "an exception to its wide route")
			}
			return []any{d.GetNetwork(), named(d.GetDestination()), either(d.GetAccessible(), "accessible", "inaccessible"),
				strings.Join(via, ","), strings.Join(reasons, "; ")}
		}))
}

func reportDiscards(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.ListDiscards, &api.ListDiscardsRequest{Filter: filter})
	if err != nil {
		return err
	}
	return printList(s.printer, "discards", response.GetDiscards(), tabulate("NET,REASON,AGO,LSN,OPC,DPC,NI,SI,SLS", response.GetDiscards(),
		func(d *api.DiscardedMessage) []any {
			row, l := []any{d.GetNetwork(), d.GetReason(), max(time.Since(d.GetTime().AsTime()), 0).Truncate(time.Second), d.GetLinkset()}, d.GetLabel()
			if l == nil {
				return append(row, "", "", "", "", "")
			}
			return append(row, named(l.GetOrigin()), named(l.GetDestination()), l.GetNetworkIndicator(), l.GetServiceIndicator(), l.GetSls())
		}))
}
