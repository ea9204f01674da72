package rpc

// The SCCP relays' state.

import (
	"cmp"
	"context"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/internal/shell/status"
)

func (s service) GetRelays(ctx context.Context, request *api.GetRelaysRequest) (*api.GetRelaysResponse, error) {
	current, response := s.networks.State(), &api.GetRelaysResponse{}
	selected, err := current.Config.Select(request.GetFilter())
	if err = cmp.Or(err, schema.Between(0, 10_000).Check("rules", request.GetRules())); err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	for _, name := range selected.Networks.Names() {
		n := &status.Network{Name: name, Config: selected.Networks[name]}
		if current.Engines[name].CopyRelay(n); n.Relay == nil {
			continue
		}
		listed := len(response.GetTables())
		n.AnswerRelay(response, selected.Filter, access.CallerOf(ctx).Role.Allows(access.Operator))
		if request.GetRules() > 0 {
			response.Rules = append(response.Rules, busiestRules(current.Engines[name], selected, n.Config, response.GetTables()[listed:], int(request.GetRules()))...)
		}
	}
	return response, nil
}

// busiestRules keeps only so many as it goes, as millions may have matched.
func busiestRules(e *engine.Engine, selected config.Selection, n *config.Network, tables []*api.TableMeasurements, most int) (all []*api.GttRuleMeasurements) {
	type counted struct {
		table string
		match gtt.Match
		count uint64
	}
	var busiest []counted
	var least uint64
	trim := func() {
		slices.SortStableFunc(busiest, func(a, b counted) int { return cmp.Compare(b.count, a.count) })
		if len(busiest) > most {
			busiest, least = busiest[:most], busiest[most].count
		}
	}
	wanted, _ := config.MatchOf(selected.Filter.GetDigits())
	for _, t := range tables {
		e.CountRules(t.GetTable(), func(m gtt.Match, count uint64) {
			if count > least && (selected.Filter.GetDigits() == "" || m == wanted) {
				busiest = append(busiest, counted{t.GetTable(), m, count})
			}
			if len(busiest) > 2*most {
				trim()
			}
		})
	}
	trim()
	for _, c := range busiest {
		if rule := n.TranslationFor(c.table, c.match); rule != nil {
			all = append(all, &api.GttRuleMeasurements{Rule: rule, Matches: c.count})
		}
	}
	return all
}
