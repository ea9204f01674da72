package ctl

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

func objectOf(a *api.Alarm) string { return named(&api.PointCode{Text: a.GetObject(), Name: a.Name}) }

// byCause puts each alarm's consequences after it, where the most severe of them all stood. It returns those too.
func byCause(alarms []*api.Alarm) (ordered []*api.Alarm, beneath map[*api.Alarm]bool) {
	type key struct{ network, object string }
	families, beneath := map[key][]*api.Alarm{}, map[*api.Alarm]bool{}
	for _, a := range alarms {
		if a.GetCausedBy() == "" {
			families[key{a.GetNetwork(), a.GetObject()}] = []*api.Alarm{a}
		}
	}
	heads := make([]key, len(alarms))
	for i, a := range alarms {
		heads[i] = key{a.GetNetwork(), a.GetCausedBy()}
		if beneath[a] = families[heads[i]] != nil; !beneath[a] {
			heads[i].object = a.GetObject()
		}
		if a.GetCausedBy() != "" {
			families[heads[i]] = append(families[heads[i]], a)
		}
	}
	for _, head := range heads {
		ordered = append(ordered, families[head]...)
		delete(families, head)
	}
	return ordered, beneath
}

func attention(a *api.Alarm) string {
	return either(a.GetNumber() != 0, fmt.Sprint("#", a.GetNumber()), "") +
		either(a.GetAcknowledgedBy() != "", ", acknowledged by "+a.GetAcknowledgedBy(), "") +
		either(a.GetShelvedUntil() != nil, either(a.GetNumber() != 0, ", shelved ", "")+"until "+dateOf(a.GetShelvedUntil()), "")
}

func reportAlarms(ctx context.Context, s *session, filter *api.Filter) error {
	response, err := call(ctx, s, api.StpClient.ListAlarms, &api.ListAlarmsRequest{Filter: filter})
	if err != nil {
		return err
	}
	alarms, beneath := response.GetAlarms(), map[*api.Alarm]bool{}
	if !s.json && s.match == nil {
		alarms, beneath = byCause(alarms)
	}
	return printList(s.printer, "alarms", alarms, tabulate("SEVERITY,NET,OBJECT,FOR,ALARM,CAUSE,REMEDY", alarms, func(a *api.Alarm) []any {
		return []any{schema.Keyword(a.GetSeverity()), a.GetNetwork(), either(beneath[a], "- ", "") + objectOf(a),
			max(time.Since(a.GetSince().AsTime()), 0).Truncate(time.Second), attention(a), a.GetReason().GetText(), a.GetRemedy()}
	}))
}

func (s *session) alarmHistory(ctx context.Context, request *api.ListAlarmHistoryRequest) error {
	response, err := call(ctx, s, api.StpClient.ListAlarmHistory, request)
	if err != nil {
		return err
	}
	return printList(s.printer, "records", response.GetRecords(), tabulate("RECORD,TIME,EVENT,WHO,SEVERITY,NET,OBJECT,ALARM,CAUSE", response.GetRecords(),
		func(r *api.AlarmRecord) []any {
			a := cmp.Or(r.GetAlarm(), &api.Alarm{})
			return []any{r.GetNumber(), dateOf(r.GetTime()), r.GetKind(), r.GetWho(), either(a.GetSeverity() != 0, schema.Keyword(a.GetSeverity()), ""),
				a.GetNetwork(), objectOf(a), attention(a), a.GetReason().GetText()}
		}))
}

// carryOut makes a call whose answer is empty.
func carryOut[Request any, Response proto.Message](ctx context.Context, s *session, m method[Request, Response], request Request) error {
	response, err := call(ctx, s, m, request)
	if err != nil {
		return err
	}
	return s.print(response, func() error { return s.line("ok") })
}
