package rpc

// Loading a translation table.

import (
	"context"
	"maps"

	"google.golang.org/grpc/codes"
	rpcstatus "google.golang.org/grpc/status"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/shell/networks"
)

var errNoRules = rpcstatus.Error(codes.FailedPrecondition, "it has no rules, so all the table's would be deleted: if that is meant, use stpctl's --allow-empty")

func (s service) LoadTable(stream api.Stp_LoadTableServer) error {
	ctx := stream.Context()
	first, err := following(stream.Recv)
	if err != nil {
		return err
	}
	outcome, err := s.audited(ctx, first, s.loading(ctx, first, stream.Recv), func(p *api.Progress) error { return stream.Send(&api.LoadTableResponse{Progress: p}) })
	if err != nil {
		return err
	}
	response := &api.LoadTableResponse{}
	if first.GetDryRun() {
		for r := range config.Retranslations(outcome.Before, outcome.After) {
			if response.Retranslated = append(response.Retranslated, r); len(response.GetRetranslated()) < perMessage {
				continue
			} else if err := stream.Send(response); err != nil {
				return err
			}
			response = &api.LoadTableResponse{}
		}
	}
	counts := map[api.Action]*uint64{config.Enter: &response.Entered, config.Change: &response.Changed, config.Delete: &response.Deleted}
	for d := range config.Diff(outcome.Before, outcome.After) {
		*counts[d.Action()]++
	}
	response.Revision = outcome.Revision
	return stream.Send(response)
}

// loading reads the rules while other changes can still be made, as their sender may be slow.
func (s service) loading(ctx context.Context, first *api.LoadTableRequest, receive func() (*api.LoadTableRequest, error)) change {
	return func(r networks.Request) (networks.Outcome, error) {
		began := s.networks.State().Config
		load, err := began.LoadTable(first.GetNetwork(), first.GetTable(), first.GetMerge())
		if err == nil {
			err = addRules(load, first, receive)
		}
		if err != nil {
			return networks.Outcome{}, rpcError(err, codes.InvalidArgument)
		}
		r.ListsRetranslations = true
		return s.networks.Change(ctx, r, func(current config.Config) (config.Config, error) {
			if !maps.Equal(current, began) {
				if load, err = load.Again(current); err != nil {
					return nil, rpcError(err, codes.Aborted)
				}
			}
			next, empty := load.Config()
			if empty && !first.GetAllowEmpty() && config.CountDifferences(current, next) > 0 {
				return nil, errNoRules
			}
			return next, nil
		})
	}
}

func addRules(load *config.TableLoad, request *api.LoadTableRequest, receive func() (*api.LoadTableRequest, error)) (err error) {
	var faults []config.Fault
	for number := 0; err == nil; request, err = following(receive) {
		for _, rule := range request.GetRules() {
			if err := load.Add(rule); err != nil {
				faults = append(faults, config.Fault{Edit: number, Err: err})
			}
			number++
		}
		if !request.GetMore() || len(faults) >= mostFaults {
			return refusal(faults)
		}
	}
	return err
}
