package ctl

// The SCCP relay's reports, and its query.

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/shell/status"
)

const noRelays = "SCCP relay: see chg-net:sccp=yes"

func reportSubsystems(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.GetRelays, &api.GetRelaysRequest{Filter: filter})
	if err != nil {
		return err
	}
	return printList(s.printer, "subsystems", response.GetSubsystems(), tabulate("NET,PC,SSN,STATE,REASON", response.GetSubsystems(), func(sub *api.SubsystemStatus) []any {
		reason := sub.GetReason().GetText()
		if sub.GetOwn() && !sub.GetAllowed() {
			reason = "no application server or user part serves it"
		} else if sub.GetAllowed() && sub.GetRestrictionLevel() > 0 {
			reason = fmt.Sprintf("congested: importance below %d is refused", sub.GetRestrictionLevel())
		}
		return []any{sub.GetNetwork(), named(sub.GetPoint()) + either(sub.GetOwn(), " (own)", ""), either(sub.GetSsn() == 1, "SCCP", fmt.Sprint(sub.GetSsn())),
			either(sub.GetAllowed(), "allowed", "prohibited"), reason}
	}))
}

func reportRelays(ctx context.Context, s *session, filter *api.Filter) error {
	r, err := call(ctx, s, api.StpClient.GetRelays, &api.GetRelaysRequest{Filter: filter})
	if err != nil {
		return err
	}
	number := func(n *uint32) string {
		if n == nil {
			return ""
		}
		return fmt.Sprint(*n)
	}
	return s.print(&api.GetRelaysResponse{Relays: r.GetRelays(), Failed: r.GetFailed()}, func() error {
		return s.tables(noRelays, figureRows(&status.Relays, "NET", r.GetRelays(), func(r *api.RelayMeasurements) []any { return []any{r.GetNetwork()} }),
			tabulate("NET,CAUSE,AGO,LSN,OPC,TYPE,GTI,TT,NP,NAI,SSN,CALLED,CALLING", r.GetFailed(), func(m *api.FailedMessage) []any {
				return []any{m.GetNetwork(), m.GetReason().GetCode(), max(time.Since(m.GetTime().AsTime()), 0).Truncate(time.Second), m.GetLinkset(), named(m.GetOrigin()),
					m.GetType(), number(m.Indicator), number(m.TranslationType), number(m.NumberingPlan), number(m.Nature), m.GetSsn(), m.GetCalled(), m.GetCalling()}
			}))
	})
}

func reportTranslations(ctx context.Context, s *session, filter *api.Filter) error {
	const busiest = 100
	r, err := call(ctx, s, api.StpClient.GetRelays, &api.GetRelaysRequest{Filter: filter, Rules: busiest})
	if err != nil {
		return err
	}
	members := figureRows(&status.Members, "NET,GRP,MEMBER,SSN,RC,WT,STATE,REASON", r.GetMembers(), func(s *api.MemberStatus) []any {
		m := s.GetMember()
		return []any{m.GetNetwork(), m.GetGroup(), named(m.GetPoint()) + m.GetServer(), either(m.Ssn != nil, fmt.Sprint(m.GetSsn()), ""), m.GetCost(), m.GetWeight(),
			either(s.GetAvailable(), "available", "unavailable"), s.GetReason().GetText()}
	})
	return s.print(&api.GetRelaysResponse{Tables: r.GetTables(), Members: r.GetMembers(), Rules: r.GetRules()}, func() error {
		if len(r.GetRelays()) == 0 {
			return s.none(noRelays, false)
		} else if filter.GetGroup() != "" {
			return s.table("members", members)
		}
		return s.tables("tables", figureRows(&status.Tables, "NET,GTTSN", r.GetTables(), func(t *api.TableMeasurements) []any { return []any{t.GetNetwork(), t.GetTable()} }),
			members, tabulate("NET,GTTSN,RULE,MATCHES,RESULT", r.GetRules(), func(m *api.GttRuleMeasurements) []any {
				return []any{m.GetRule().GetNetwork(), m.GetRule().GetTable(), config.Subject(m.GetRule()), m.GetMatches(), mml.Result(m.GetRule())}
			}))
	})
}

func (s *session) queryTranslation(ctx context.Context, request *api.QueryTranslationRequest) error {
	r, err := call(ctx, s, api.StpClient.QueryTranslation, request)
	if err != nil {
		return err
	}
	return s.print(r, func() error {
		err := s.table("steps", tabulate("NET,STEP,WHAT HAPPENS", r.GetSteps(), func(step *api.QueryTranslationResponse_Step) []any {
			text := step.GetReason().GetText()
			if rule := step.GetRule(); rule != nil {
				text += " " + strings.TrimSuffix(config.Subject(rule)+":"+mml.Result(rule), ":")
			}
			if rule := step.GetScreeningRule(); rule != nil {
				text += ": " + mml.Conditions(rule)
			}
			return []any{step.GetNetwork(), step.GetReason().GetCode(), text}
		}))
		for i := 0; i < len(r.GetSent()) && request.Message != nil; i++ {
			err = errors.Join(err, s.line("MSU: %x", r.GetSent()[i]))
		}
		return err
	})
}
