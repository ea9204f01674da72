package rpc

// The SCCP relays' state, and the query of a translation.

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	rpcstatus "google.golang.org/grpc/status"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/internal/shell/networks"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/sccp"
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

func (s service) QueryTranslation(_ context.Context, request *api.QueryTranslationRequest) (*api.QueryTranslationResponse, error) {
	current := s.networks.State()
	c, from, err := arrivalOf(current.Config, request.GetNetwork(), request.GetLinkset())
	var data []byte
	if err == nil {
		err = mml.Settle("qry-gtt", request, c)
	}
	if err == nil {
		data, err = queriedMessage(c.Variant(), request)
	}
	if err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	h := variant.Header{SI: msu.SCCP, NI: c.Identity().NI, DPC: c.Identity().Code, OPC: originOn(c, from, request.GetOrigin()), SLS: msu.SLS(request.GetSls())}
	response := &api.QueryTranslationResponse{}
	e := explainIn(current, c, response, func(n *provision.Instance, notation variant.Notation) *sccp.Explanation {
		return n.Relay.Explain(h, data, n.Sets[from], notation)
	})
	if e == nil {
		return nil, rpcstatus.Errorf(codes.FailedPrecondition, "network %s has no SCCP relay: turn it on with chg-net:sccp=yes", c.Settings.GetName())
	}
	for crossing := e.Crossing; crossing != nil; {
		if e = explainIn(current, current.Config[crossing.To], response, func(n *provision.Instance, notation variant.Notation) *sccp.Explanation {
			return n.Relay.ExplainArrival(crossing, notation)
		}); e != nil {
			crossing = e.Crossing
			continue
		}
		response.Steps = append(response.Steps, &api.QueryTranslationResponse_Step{Network: crossing.To, Reason: &api.Reason{Code: "cross", Text: "that network has no SCCP relay"}})
		crossing = crossing.Refused()
	}
	return response, nil
}

// explainIn adds a network's steps to an answer. It returns nil if that has no relay.
func explainIn(current networks.State, c *config.Network, response *api.QueryTranslationResponse,
	explain func(*provision.Instance, variant.Notation) *sccp.Explanation) (e *sccp.Explanation) {
	if c == nil {
		return nil
	}
	current.EngineOf(c).Do(func(n *provision.Instance) {
		if n.Relay != nil {
			e = explain(n, c.Notation().WithNames(c.NameOf))
		}
	})
	if e == nil {
		return nil
	}
	for _, step := range e.Steps {
		answer := &api.QueryTranslationResponse_Step{Network: c.Settings.GetName(), Reason: &api.Reason{Code: step.Code, Text: step.Text}}
		if step.Rule != nil {
			answer.Rule = c.TranslationFor(step.Rule.Table, step.Rule.Match)
		}
		response.Steps = append(response.Steps, answer)
	}
	if e.Failed && response.Failure == nil {
		response.Failure = status.FailureReason(e.Failure)
	}
	if e.Sent != nil {
		response.Sent, response.Network, response.Destination = e.Sent, c.Settings.GetName(), c.PointCode(e.DPC)
	}
	return e
}

// queriedMessage returns the SCCP message that a settled request gives or describes.
func queriedMessage(v *variant.Variant, r *api.QueryTranslationRequest) ([]byte, error) {
	hasFields := r.Digits != nil || r.CallingDigits != nil || r.Type != nil ||
		cmp.Or(r.Indicator, r.TranslationType, r.NumberingPlan, r.Nature, r.Ssn, r.CallingSsn, r.ProtocolClass) != nil
	switch {
	case r.Message != nil && hasFields:
		return nil, errors.New("hex is a whole message, so only net, lsn, opc and sls go with it")
	case r.Message != nil:
		data, err := hex.DecodeString(strings.NewReplacer(" ", "", ":", "").Replace(strings.TrimPrefix(r.GetMessage(), "0x")))
		if err != nil || len(data) == 0 || len(data) > level2.MaxSIF {
			return nil, fmt.Errorf("hex=%.40s is not valid: give pairs of hexadecimal digits, from the SCCP message type on", r.GetMessage())
		}
		return data, nil
	case r.Digits == nil:
		return nil, errors.New("gta or hex is required")
	}
	mml.Assume("qry-gtt", r, v)
	m := sccpmsg.Message{Type: sccpmsg.UDT, Class: sccpmsg.ReturnOnError | uint8(r.GetProtocolClass()), Hops: sccpmsg.MaxHops, Data: []byte{0}}
	switch r.GetType() {
	case api.SccpType_SCCP_TYPE_XUDT:
		m.Type = sccpmsg.XUDT
	case api.SccpType_SCCP_TYPE_CR:
		m.Type, m.Class = sccpmsg.CR, 2
	}
	m.Called, m.Calling = queriedAddress(v, r, r.Digits, r.Ssn), queriedAddress(v, r, r.CallingDigits, r.CallingSsn)
	data, _ := m.Append(nil, v) // it is short
	return data, nil
}

// queriedAddress routes on SSN if it has no digits.
func queriedAddress(v *variant.Variant, r *api.QueryTranslationRequest, digits *string, ssn *uint32) sccpmsg.Address {
	a := sccpmsg.Address{National: v.NationalSCCP, OnSSN: digits == nil}
	if ssn != nil {
		a.SetSSN(sccpmsg.SSN(*ssn))
	}
	if digits != nil {
		a.Kind = sccpmsg.Kind{Form: config.FormOf(v, r.GetIndicator()), Type: sccpmsg.TranslationType(r.GetTranslationType()),
			Plan: sccpmsg.NumberingPlan(r.GetNumberingPlan()), Nature: sccpmsg.Nature(r.GetNature())}
		d, _ := sccpmsg.ParseDigits(*digits) // they have been settled
		a.SetDigits(d)
	}
	return a
}
