package rpc

// The route query.

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

func (s service) QueryRoute(_ context.Context, request *api.QueryRouteRequest) (*api.QueryRouteResponse, error) {
	current := s.networks.State()
	c, from, h, err := resolveQuery(current.Config, request)
	if err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	values, response := []uint32{request.GetSls()}, &api.QueryRouteResponse{}
	for sls := 1; request.Sls == nil && sls < c.Variant().SLSCount(); sls++ {
		values = append(values, uint32(sls))
	}
	var data []byte
	if request.Circuit != nil {
		data = binary.LittleEndian.AppendUint16(nil, uint16(request.GetCircuit()))
	}
	forecasts := make([]mtp3.Forecast, len(values))
	current.EngineOf(c).Do(func(n *provision.Instance) {
		for i, sls := range values {
			h.SLS = msu.SLS(sls)
			forecasts[i] = n.Point.Forecast(h, n.Sets[from], data...)
		}
	})
	for i, f := range forecasts {
		path := pathOf(f, c.Notation(), h.DPC)
		if at := slices.IndexFunc(response.GetPaths(), func(p *api.QueryRouteResponse_Path) bool {
			return p.GetLinkset() == path.GetLinkset() && p.GetSlc() == path.GetSlc() && p.GetReason().GetText() == path.GetReason().GetText()
		}); at >= 0 {
			path = response.GetPaths()[at]
		} else {
			response.Paths = append(response.Paths, path)
		}
		path.Sls = append(path.Sls, values[i])
	}
	if d := forecasts[0].Destination; d != nil {
		response.Destination = (&status.Network{Name: c.Settings.GetName(), Config: c}).DestinationAnswer(*d)
	}
	if rule := forecasts[0].Rule; rule != nil {
		response.Rule = c.Rule(rule.Owner, rule.Number)
	}
	return response, nil
}

func resolveQuery(c config.Config, request *api.QueryRouteRequest) (n *config.Network, from string, h variant.Header, err error) {
	if n, from, err = arrivalOf(c, request.GetNetwork(), request.GetLinkset()); err != nil {
		return nil, "", h, err
	}
	err = mml.Settle("qry-rte", request, n)
	return n, from, variant.Header{DPC: config.Code(request.GetDestination()), OPC: originOn(n, from, request.GetOrigin()), SI: msu.SI(request.GetServiceIndicator())}, err
}

// arrivalOf finds a query's network, and the stored name of any linkset that its message arrives on.
func arrivalOf(c config.Config, network, linkset string) (n *config.Network, from string, err error) {
	if linkset != "" {
		return c.FindWay(network, linkset)
	}
	n, err = c.FindNetwork(network)
	return n, "", err
}

// originOn returns the OPC of a query's message, if none is given.
func originOn(n *config.Network, from string, given *api.PointCode) msu.PointCode {
	return config.Code(cmp.Or(given, n.Linkset(from).GetAdjacent(), n.Server(from).GetDestination(), n.Settings.GetPointCode()))
}

var discardTexts = map[event.Discard]string{
	event.ScreenedOut: "a screening rule denies it", event.NoRoute: "no route is provisioned for it",
	event.Inaccessible: "none of its routes is available", event.Loop: "its route leads back to where it came from",
	event.NotForUs:   "this point does not transfer messages from that linkset",
	event.NoUserPart: "no available application server has a routing key for it",
	event.Restarting: "this point's MTP restart has not ended",
}

func pathOf(f mtp3.Forecast, notation variant.Notation, dpc msu.PointCode) *api.QueryRouteResponse_Path {
	switch {
	case f.Local && f.Link != nil:
		return &api.QueryRouteResponse_Path{Linkset: f.Link.Set().Name(), Reason: &api.Reason{Code: "routed", Text: "its routing key makes it this point's user part"}}
	case f.Local:
		return &api.QueryRouteResponse_Path{Reason: &api.Reason{Code: "local", Text: "delivered here: it is this point's own code"}}
	case f.Link == nil:
		return &api.QueryRouteResponse_Path{Reason: &api.Reason{Code: f.Why.String(), Text: "discarded: " + discardTexts[f.Why]}}
	}
	reason := &api.Reason{Code: "routed", Text: whyChosen(f)}
	if covering := f.Destination.Destination; covering != dpc {
		reason.Text += " to " + notation.Format(covering)
	}
	if f.HeldFrom != nil {
		reason.Code = "held"
		reason.Text += fmt.Sprintf("; held until it can no longer overtake what went on %s", wayName(f.HeldFrom.Set(), f.HeldFrom.SLC()))
	}
	return &api.QueryRouteResponse_Path{Linkset: f.Link.Set().Name(), Slc: uint32(f.Link.SLC()), Reason: reason}
}

func whyChosen(f mtp3.Forecast) string {
	routes, inUse := f.Destination.Routes, 0
	alternative := false
	for _, r := range routes {
		if r.State == routing.InUse {
			inUse, alternative = inUse+1, r.Cost > routes[0].Cost
		}
	}
	switch {
	case f.Policy != 0:
		return fmt.Sprintf("it meets the conditions of policy route %d", f.Policy)
	case len(routes) == 1:
		return "the only route"
	case f.Link.Set().IsServer() && f.Link.Set().Adjacent() == f.Destination.Destination:
		return "its routing key matches"
	case inUse > 1:
		return fmt.Sprintf("the SLS picks it among the %d cheapest available routes", inUse)
	case alternative && routes[0].State == routing.Standby:
		return "a cheaper route has too few links, or is kept for the last resort"
	case alternative:
		return "no cheaper route is available, so this is the best one left"
	default:
		return "the cheapest available route"
	}
}

func wayName(set *linkset.Set, slc msu.SLC) string {
	if set.IsServer() {
		return set.Name()
	}
	return fmt.Sprintf("%s/%d", set.Name(), slc)
}
