package rpc

// Ported numbers.

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	rpcstatus "google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/core/ported"
	"github.com/stpd/stpd/internal/shell/porting"
)

func (s service) GetNumbers(_ context.Context, request *api.GetNumbersRequest) (*api.GetNumbersResponse, error) {
	selected, err := s.networks.State().Config.Select(&api.Filter{Network: request.GetNetwork()})
	response := &api.GetNumbersResponse{}
	for _, name := range selected.Networks.Names() {
		if _, book, err := s.networks.Numbers(name); err == nil {
			response.Tables = append(response.Tables, book.Status())
		}
	}
	return response, rpcError(err, codes.InvalidArgument)
}

// ChangeNumbers audits a stream's first request, and at its end how many changes followed. A feed
// would otherwise push all else out of the audit log.
func (s service) ChangeNumbers(stream api.Stp_ChangeNumbersServer) error {
	later := 0
	defer func() {
		if later > 0 {
			s.guard.began(stream.Context(), fmt.Sprintf("numbers change: %d more", later))
		}
	}()
	for first := true; ; first = false {
		request, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		status, err := s.changeNumbers(request)
		if err != nil {
			return rpcError(err, codes.InvalidArgument)
		} else if changes := request.GetChanges(); !first {
			later += len(changes)
		} else if len(changes) == 1 {
			s.guard.began(stream.Context(), mml.QuoteNumber(changes[0]))
		} else {
			s.guard.began(stream.Context(), fmt.Sprintf("numbers change%s: %d", inNetwork(request), len(changes)))
		}
		if err := stream.Send(status); err != nil {
			return err
		}
	}
}

func (s service) changeNumbers(request *api.ChangeNumbersRequest) (*api.NumbersStatus, error) {
	n, book, err := s.networks.Numbers(request.GetNetwork())
	if err != nil {
		return nil, err
	}
	var faults []config.Fault
	for i, c := range request.GetChanges() {
		var err error
		if action := c.GetAction(); action < 0 || action > config.Delete {
			err = errors.New("the change has an unknown action")
		} else if action == config.Enter || action == config.Change || config.HasHome(c.GetNumber()) {
			err = n.CheckHome(c.GetNumber())
		}
		if err != nil {
			faults = append(faults, config.Fault{Edit: i, Err: err})
		}
	}
	if faults == nil && len(request.GetChanges()) > 0 {
		faults, err = book.Change(request.GetChanges())
	}
	if faults != nil {
		return nil, refusal(faults)
	}
	return book.Status(), err
}

func (s service) LoadNumbers(stream api.Stp_LoadNumbersServer) error {
	first, err := following(stream.Recv)
	if err != nil {
		return err
	}
	n, book, err := s.networks.Numbers(first.GetNetwork())
	if err != nil {
		return rpcError(err, codes.InvalidArgument)
	}
	load, err := book.BeginLoad()
	if err != nil {
		return rpcError(err, codes.Internal)
	}
	defer load.Close()
	if err := addNumbers(n, load, first, stream.Recv); err != nil {
		return rpcError(err, codes.InvalidArgument)
	} else if err := during(stream, "sorting", func() error { return conflictsIn(load.Sort()) }); err != nil {
		return err
	}
	now := load.Status()
	if err := checkShrinking(book.Status(), now); err != nil && !first.GetAllowShrink() {
		return err
	} else if first.GetDryRun() {
		return stream.Send(now)
	} else if err := stream.Context().Err(); err != nil {
		return rpcError(err, codes.Canceled)
	} else if err := during(stream, "writing", load.Install); err != nil {
		return rpcError(err, codes.Internal)
	}
	s.guard.began(stream.Context(), fmt.Sprintf("numbers load:net=%s: %d entries", now.GetNetwork(), entriesIn(now)))
	return stream.Send(now)
}

// during tells the caller now and then that some work goes on.
func during(stream api.Stp_LoadNumbersServer, stage string, work func() error) error {
	done, ticker := make(chan error), time.NewTicker(200*time.Millisecond)
	defer ticker.Stop()
	go func() { done <- work() }()
	for {
		select {
		case err := <-done:
			return err
		case <-ticker.C:
			_ = stream.Send(&api.NumbersStatus{Stage: stage}) // the work must end in any case
		}
	}
}

func numberRefusal(text string, details *api.NumberFaults) error {
	detailed, err := rpcstatus.New(codes.InvalidArgument, text).WithDetails(details)
	if err != nil {
		return err
	}
	return detailed.Err()
}

func addNumbers(n *config.Network, load *porting.Load, request *api.LoadNumbersRequest, receive func() (*api.LoadNumbersRequest, error)) (err error) {
	for ; err == nil; request, err = following(receive) {
		for _, group := range request.GetGroups() {
			home := proto.CloneOf(group.GetHome())
			if err := n.CheckHome(home); err != nil {
				return numberRefusal(err.Error(), &api.NumberFaults{Home: group.GetHome()})
			} else if err := load.Add(config.HomeOf(home), group.GetDigits()); err != nil {
				return err
			}
		}
		if !request.GetMore() {
			return nil
		}
	}
	return err
}

func conflictsIn(spans []ported.Span) error {
	if spans == nil {
		return nil
	}
	faults := &api.NumberFaults{}
	for _, span := range spans {
		faults.Conflicts = append(faults.Conflicts, span.String())
	}
	return numberRefusal("some entries repeat or overlap others: dn="+strings.Join(faults.GetConflicts(), ","), faults)
}

func entriesIn(s *api.NumbersStatus) uint64 { return s.GetNumbers() + s.GetRanges() }

// checkShrinking is for a file that was cut off at the end of a row.
func checkShrinking(before, after *api.NumbersStatus) error {
	const small = 1000
	if was, now := entriesIn(before), entriesIn(after); was > 0 && now == 0 || was >= small && now < was-was/10 {
		return rpcstatus.Errorf(codes.FailedPrecondition, "it has %d entries, and the table %d: if it has not been cut off, use stpctl's --allow-shrink", now, was)
	}
	return nil
}

func (s service) ListNumbers(request *api.ListNumbersRequest, stream api.Stp_ListNumbersServer) error {
	n, book, err := s.networks.Numbers(request.GetNetwork())
	if err != nil {
		return rpcError(err, codes.InvalidArgument)
	}
	l := &numberListing{network: n, send: stream.Send, homes: map[*ported.Home]*api.PortedNumber{}, part: &api.ListNumbersResponse{}}
	if request.Digits == nil {
		s.guard.began(stream.Context(), "numbers save:net="+n.Settings.GetName())
		return rpcError(book.Browse(l.all), codes.Internal)
	}
	span, err := ported.ParseSpan(request.GetDigits())
	if err != nil {
		return rpcstatus.Errorf(codes.InvalidArgument, "dn=%.40s %v", request.GetDigits(), err)
	} else if found, home := book.Entry(span.First); home != nil {
		l.part.Total, _ = 1, l.add(found, home) // which sends nothing yet
	}
	return stream.Send(l.part)
}

type numberListing struct {
	network *config.Network
	send    func(*api.ListNumbersResponse) error
	homes   map[*ported.Home]*api.PortedNumber
	part    *api.ListNumbersResponse
}

func (l *numberListing) add(span ported.Span, home *ported.Home) error {
	if l.homes[home] == nil {
		if l.homes[home] = config.EntryOf(home); home.HasPC {
			l.homes[home].Point = l.network.PointCode(home.PC)
		}
	}
	h := l.homes[home]
	l.part.Numbers = append(l.part.Numbers, &api.PortedNumber{Network: l.network.Settings.GetName(), Digits: new(span.String()),
		RoutingNumber: h.RoutingNumber, Imsi: h.Imsi, Point: h.GetPoint(), Group: h.Group})
	if len(l.part.GetNumbers()) < perMessage {
		return nil
	}
	full := l.part
	l.part = &api.ListNumbersResponse{Total: full.GetTotal()}
	return l.send(full)
}

func (l *numberListing) all(t *ported.Table) error {
	numbers, ranges := t.Counts()
	l.part.Total = uint64(numbers + ranges)
	for n, home := range t.Singles() {
		if err := l.add(ported.Span{First: n, Last: n}, t.Homes.Of(home)); err != nil {
			return err
		}
	}
	for _, r := range t.Ranges() {
		if err := l.add(r.Span, t.Homes.Of(r.Home)); err != nil {
			return err
		}
	}
	return l.send(l.part)
}
