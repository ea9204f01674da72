package config

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/mtp3/msu"
)

// PolicyRoutes are the routes that only some of a destination's messages take.
var PolicyRoutes Of[*api.PolicyRoute]

func init() {
	PolicyRoutes.declare(declaration[*api.PolicyRoute]{
		Outline: Outline{
			Name: "rtx", Noun: "policy route", Limit: 4000, Since: 2,
			Title: "Policy routes", About: "A message that meets a [policy route's](routing.md#policy-routes) conditions takes it ahead of its destination's ordinary routes.",
			Enter:  "enter a route that depends on a message's origin, incoming linkset or service",
			Change: "change a policy route", Delete: "delete a policy route", List: "list policy routes",
		},
		keys: []row{InNetwork, ByDPC, {Name: "seq", Field: "number", Required: true, Range: schema.Between(1, 9999), Refers: []string{"rtx"},
			Help: "its place: the lowest that matches decides, together with any others that have its conditions"}},
		filters: []row{ByDPC},
		parameters: []row{
			{Name: "lsn", Field: "linkset", Required: true, Refers: InWay.Refers, Help: "the linkset that the messages take"},
			cost, weight,
			{Name: "opc", Field: "origins", Wide: true, Refers: []string{"rte"}, Assumed: schema.Means(schema.Any), Help: "the originating point codes"},
			{Name: "ilsn", Field: "incoming", Refers: InWay.Refers, Values: "NAME[,NAME...]", Clear: schema.Any, Assumed: schema.Means(schema.Any),
				Help: "the linksets that they arrive on"},
			{Name: "si", Field: "service_indicators", Range: schema.Between(int(msu.SCCP), int(msu.MaxSI)), Values: "NUMBERS", Assumed: schema.Means(schema.Any),
				Help: "their service indicators, from 3 to 15"},
		},
		label:   policyLabel,
		exists:  func(r *api.PolicyRoute) string { return policyLabel(r) + " already exists" },
		missing: func(r *api.PolicyRoute) string { return "there is no " + policyLabel(r) },
		holds: func(_ *Network, r *api.PolicyRoute) string {
			return fmt.Sprintf("is still in use by %s: delete it with dlt-rtx", policyLabel(r))
		},
		check: checkPolicy,
	})
}

func policyLabel(r *api.PolicyRoute) string {
	return fmt.Sprintf("policy route %d to %s", r.GetNumber(), r.GetDestination().GetText())
}

// checkPolicy also puts the names in their stored form.
func checkPolicy(e edit[*api.PolicyRoute]) error {
	r, n := e.now, e.network
	r.Linkset = new(strings.ToLower(r.GetLinkset()))
	for i, name := range r.GetIncoming() {
		r.Incoming[i] = strings.ToLower(name)
	}
	r.Incoming = slices.Compact(slices.Sorted(slices.Values(r.GetIncoming())))
	for _, name := range append([]string{r.GetLinkset()}, r.GetIncoming()...) {
		if _, _, err := e.next.FindWay(r.GetNetwork(), name); err != nil {
			return err
		}
	}
	switch {
	case r.Origins == nil && r.Incoming == nil && r.ServiceIndicators == nil:
		return errors.New("opc, ilsn or si is required: a route for all messages is entered with ent-rte")
	case Code(r.GetDestination()).OpenBits() > 0:
		return fmt.Errorf("dpc: a policy route is for one point, and %s is many", r.GetDestination().GetText())
	case len(r.GetIncoming()) > maxRanges:
		return fmt.Errorf("ilsn lists more than %d", maxRanges)
	case slices.Collect(n.RoutesTo(Code(r.GetDestination()))) == nil:
		return refuse(ErrNotFound, "there is no ordinary route to %s: enter one with ent-rte", r.GetDestination().GetText())
	}
	for other := range n.PolicyRoutesTo(Code(r.GetDestination())) {
		if other.GetNumber() != r.GetNumber() && other.GetLinkset() == r.GetLinkset() && SameConditions(other, r) {
			return refuse(ErrExists, "%s has the same linkset and conditions", policyLabel(other))
		}
	}
	return checkRanges("opc", r.GetOrigins())
}

// SameConditions reports whether two policy routes are for the same messages.
func SameConditions(a, b *api.PolicyRoute) bool {
	return !slices.ContainsFunc([]string{"opc", "ilsn", "si"}, func(name string) bool {
		p := PolicyRoutes.Parameters.Named(name)
		return p.Format(a) != p.Format(b)
	})
}

// PolicyRoutesTo yields the policy routes of a destination, in order.
func (n *Network) PolicyRoutesTo(destination msu.PointCode) iter.Seq[*api.PolicyRoute] {
	return PolicyRoutes.under(n, PolicyRoutes.keyFor(uint32(destination)))
}

// upholdsPolicy reports whether a route, which may be nil, is the only ordinary one of a destination
// that has policy routes.
func (n *Network) upholdsPolicy(r *api.Route) bool {
	for range n.PolicyRoutesTo(Code(r.GetDestination())) {
		return r != nil && len(slices.Collect(n.RoutesTo(Code(r.GetDestination())))) == 1
	}
	return false
}
