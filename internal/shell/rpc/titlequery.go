package rpc

// The query of an SCCP message's screening and translation.

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"google.golang.org/grpc/codes"
	rpcstatus "google.golang.org/grpc/status"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/internal/core/tcap"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/networks"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/sccp"
)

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
	if request.Destination != nil {
		h.DPC = config.Code(request.GetDestination())
	}
	response := &api.QueryTranslationResponse{}
	if explainScreening(current, c, from, h, data, response) {
		return response, nil
	}
	e := explainIn(current, c, response, func(n *provision.Instance, notation variant.Notation) *sccp.Explanation {
		return n.Relay.Explain(h, data, n.Sets[from], notation)
	})
	if e == nil && response.Steps != nil {
		return response, nil
	} else if e == nil {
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

// explainScreening adds the steps of a linkset's rules, if it has any, and reports whether no others follow.
func explainScreening(current networks.State, c *config.Network, from string, h variant.Header, data []byte, response *api.QueryTranslationResponse) (ends bool) {
	var first, binding *screen.Rule
	var seen string
	var screened, logOnly, inTransit bool
	current.EngineOf(c).Do(func(n *provision.Instance) {
		if inTransit = !n.Self.Is(h.DPC); n.Sets[from] == nil || !n.Sets[from].Screen().InUse() {
			return
		}
		var v screen.Verdict
		v, seen = n.Point.Screening(h, data, n.Sets[from])
		if screened, logOnly = true, n.Sets[from].Screen().LogOnly; v.First != v.Binding && v.First.Trial {
			first = new(*v.First)
		}
		if v.Binding != nil {
			binding = new(*v.Binding)
		}
	})
	step := func(rule *screen.Rule, text string) {
		s := &api.QueryTranslationResponse_Step{Network: c.Settings.GetName(), Reason: &api.Reason{Code: "screen", Text: text}}
		if rule != nil {
			s.ScreeningRule = c.Rule(rule.Owner, rule.Number)
		}
		response.Steps = append(response.Steps, s)
	}
	if seen != "" {
		step(nil, "the rules see "+seen)
	}
	if first != nil {
		step(first, "in log mode, "+describeVerdict(first))
	}
	if binding != nil {
		step(binding, map[bool]string{true: "in log mode, "}[logOnly]+describeVerdict(binding))
	} else if screened {
		step(nil, "no rule stops it")
	}
	denied := binding.Denies() && !logOnly
	if denied {
		response.Failure = &api.Reason{Code: event.ScreenedOut.String(), Text: discardTexts[event.ScreenedOut]}
	} else if inTransit {
		step(nil, "it is in transit, and qry-rte shows its way")
	}
	if denied && binding.Action == screen.Return {
		explainIn(current, c, response, func(n *provision.Instance, notation variant.Notation) *sccp.Explanation {
			return n.Relay.ExplainRefusal(h, data, n.Sets[from], binding.Cause, notation)
		})
	}
	return denied || inTransit
}

func describeVerdict(r *screen.Rule) string {
	if r.Number == 0 {
		return fmt.Sprintf("the built-in rule 0 of %s denies it, as its operation cannot be read", r.Owner)
	}
	verbs := [...]string{screen.Allow: "allows it", screen.Limit: "allows it within a rate", screen.Return: "returns it", screen.Deny: "denies it"}
	return fmt.Sprintf("rule %d of %s %s", r.Number, r.Owner, verbs[r.Action])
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
		cmp.Or(r.Indicator, r.TranslationType, r.NumberingPlan, r.Nature, r.Ssn, r.CallingSsn, r.ProtocolClass, r.Operation) != nil || cmp.Or(r.Context, r.Imsi, r.Msisdn) != nil
	switch {
	case r.Message != nil && hasFields:
		return nil, errors.New("hex is a whole message, so only net, lsn, opc, dpc and sls go with it")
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
	err := carryOperation(&m, r)
	data, _ := m.Append(nil, v) // it is short
	return data, err
}

// carryOperation gives a message the TCAP that a request describes, if any.
func carryOperation(m *sccpmsg.Message, r *api.QueryTranslationRequest) error {
	const longest = 16
	if r.Operation == nil && cmp.Or(r.Context, r.Imsi, r.Msisdn) != nil {
		return errors.New("acn, imsi and msisdn need opcode")
	} else if r.Operation == nil {
		return nil
	} else if len(r.GetImsi()) > longest || len(r.GetMsisdn()) > longest || r.Imsi != nil && len(r.GetImsi()) < 5 {
		return errors.New("an IMSI has 5 to 16 digits, and an MSISDN up to 16")
	}
	var c tcap.Context
	var s tcap.Subscriber
	if r.Context != nil {
		c, _ = config.ParseContext(r.GetContext()) // they have been settled
	}
	if c.Len() == tcap.MAPContexts.Len()+2 && c.First(tcap.MAPContexts.Len()) == tcap.MAPContexts.Digits {
		c = c.With(3) // the latest version of most
	}
	s.IMSI, _ = sccpmsg.ParseDigits(r.GetImsi())
	s.MSISDN, _ = sccpmsg.ParseDigits(r.GetMsisdn())
	var ok bool
	if m.Data, ok = tcap.Example(c, uint8(r.GetOperation()), s); !ok {
		return fmt.Errorf("operation %d has no MSISDN", r.GetOperation())
	}
	return nil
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
