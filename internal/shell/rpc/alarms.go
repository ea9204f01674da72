package rpc

import (
	"context"

	"google.golang.org/grpc/codes"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/shell/access"
)

func (s service) ListAlarms(_ context.Context, request *api.ListAlarmsRequest) (*api.ListAlarmsResponse, error) {
	alarms, err := s.alarms.List(request.GetFilter())
	return &api.ListAlarmsResponse{Alarms: alarms}, rpcError(err, codes.InvalidArgument)
}

func (s service) ListAlarmHistory(_ context.Context, request *api.ListAlarmHistoryRequest) (*api.ListAlarmHistoryResponse, error) {
	if err := mml.Settle("rtrv-log", request, nil); err != nil {
		return nil, rpcError(err, codes.InvalidArgument)
	}
	records, err := s.alarms.History(int(request.GetCount()))
	return &api.ListAlarmHistoryResponse{Records: records}, rpcError(err, codes.Internal)
}

func (s service) AcknowledgeAlarm(ctx context.Context, request *api.AcknowledgeAlarmRequest) (*api.AcknowledgeAlarmResponse, error) {
	return &api.AcknowledgeAlarmResponse{}, rpcError(s.alarms.Acknowledge(request.GetNumber(), access.CallerOf(ctx).Name), codes.Internal)
}

func (s service) ShelveAlarms(ctx context.Context, request *api.ShelveAlarmsRequest) (*api.ShelveAlarmsResponse, error) {
	var err error
	if request.Minutes != nil {
		err = mml.Settle("inh-alm", &api.ShelveAlarmsRequest{Minutes: request.Minutes}, nil)
	}
	if err == nil {
		err = s.alarms.Shelve(request, access.CallerOf(ctx).Name)
	}
	return &api.ShelveAlarmsResponse{}, rpcError(err, codes.InvalidArgument)
}
