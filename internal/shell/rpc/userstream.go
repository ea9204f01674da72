package rpc

// User parts on a gRPC stream.

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

func (s service) AttachUserPart(stream api.Stp_AttachUserPartServer) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	bind := first.GetBind()
	if bind == nil {
		return rpcError(errors.New("the first request must be bind"), codes.InvalidArgument)
	} else if err := schema.Between(int(msu.SCCP), int(msu.MaxSI)).Check("service_indicator", bind.GetServiceIndicator()); err != nil {
		return rpcError(err, codes.InvalidArgument)
	}
	current, si := s.networks.State(), msu.SI(bind.GetServiceIndicator())
	n, err := current.Config.FindNetwork(bind.GetNetwork())
	if err != nil {
		return rpcError(err, codes.InvalidArgument)
	}
	a, err := current.EngineOf(n).Attach(si)
	if errors.Is(err, engine.ErrBound) {
		return rpcError(err, codes.AlreadyExists)
	} else if err != nil {
		return rpcError(err, codes.InvalidArgument)
	}
	s.guard.began(stream.Context(), fmt.Sprintf("attach a user part:net=%s:si=%d", n.Settings.GetName(), si))
	log := s.log.With("net", n.Settings.GetName())
	log.Info("user part attached", "si", si)
	defer log.Warn("user part detached", "si", si)

	ended := make(chan error, 1)
	go func() {
		ended <- takeRequests(stream, a)
		a.Close()
	}()
	a.Deliver(newStreamUser(stream, n))
	select {
	case err = <-ended:
	default:
		err = context.Cause(current.EngineOf(n).Life())
	}
	return rpcError(err, codes.InvalidArgument)
}

func takeRequests(stream api.Stp_AttachUserPartServer, a *engine.Attachment) error {
	for number := uint64(1); ; number++ {
		request, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		t := request.GetTransfer()
		switch {
		case t == nil:
			return errors.New("every request after the first must be a transfer")
		case max(t.GetSls(), t.GetPriority()) > math.MaxUint8:
			err = fmt.Errorf("%w: SLS %d or priority %d is out of range", mtp3.ErrInvalid, t.GetSls(), t.GetPriority())
		default:
			err = a.Send(mtp3.Message{DPC: msu.PointCode(t.GetDpc()), SLS: msu.SLS(t.GetSls()), Priority: msu.Priority(t.GetPriority()), Data: t.GetData()})
		}
		if errors.Is(err, engine.ErrDetached) {
			return engine.ErrGone
		} else if err != nil {
			a.Refuse(engine.RefusedTransfer{Number: number, DPC: t.GetDpc(), Err: err})
		}
	}
}

// streamUser turns indications into a stream's messages.
type streamUser struct {
	stream api.Stp_AttachUserPartServer
	code   msu.PointCode
	// first gathers the destinations' states until they are sent together.
	first map[msu.PointCode]bool
}

func newStreamUser(stream api.Stp_AttachUserPartServer, n *config.Network) *streamUser {
	u := &streamUser{stream, n.Identity().Code, map[msu.PointCode]bool{}}
	for key := range n.RouteKeys(nil) {
		u.first[key.Destination] = false
	}
	return u
}

// send can fail only with the stream, whose reader then detaches the user part.
func (u *streamUser) send(i *api.UserPartIndication) { _ = u.stream.Send(i) }

func (u *streamUser) Bound() {
	b := &api.UserPartIndication_Bound{PointCode: uint32(u.code)}
	for _, pc := range slices.Sorted(maps.Keys(u.first)) {
		if u.first[pc] {
			b.Accessible = append(b.Accessible, uint32(pc))
		} else {
			b.Inaccessible = append(b.Inaccessible, uint32(pc))
		}
	}
	u.first = nil
	u.send(&api.UserPartIndication{Indication: &api.UserPartIndication_Bound_{Bound: b}})
}

func (u *streamUser) Transfer(m mtp3.Message) {
	u.send(&api.UserPartIndication{Indication: &api.UserPartIndication_Transfer{Transfer: &api.Transfer{
		Opc: uint32(m.OPC), Dpc: uint32(m.DPC), Sls: uint32(m.SLS), Priority: uint32(m.Priority), Data: m.Data}}})
}

func (u *streamUser) Pause(pc msu.PointCode) {
	if u.first != nil {
		u.first[pc] = false
	} else {
		u.send(&api.UserPartIndication{Indication: &api.UserPartIndication_Pause{Pause: uint32(pc)}})
	}
}

func (u *streamUser) Resume(pc msu.PointCode) {
	if u.first != nil {
		u.first[pc] = true
	} else {
		u.send(&api.UserPartIndication{Indication: &api.UserPartIndication_Resume{Resume: uint32(pc)}})
	}
}

var statusCauses = [...]api.StatusCause{
	mtp3.Congested: api.StatusCause_STATUS_CAUSE_CONGESTED, mtp3.Uncongested: api.StatusCause_STATUS_CAUSE_UNCONGESTED,
	mtp3.UserUnavailable: api.StatusCause_STATUS_CAUSE_USER_UNAVAILABLE, mtp3.UserUnequipped: api.StatusCause_STATUS_CAUSE_USER_UNEQUIPPED,
	mtp3.UserInaccessible: api.StatusCause_STATUS_CAUSE_USER_INACCESSIBLE, mtp3.CongestedLevel1: api.StatusCause_STATUS_CAUSE_CONGESTED_LEVEL1,
	mtp3.CongestedLevel2: api.StatusCause_STATUS_CAUSE_CONGESTED_LEVEL2, mtp3.CongestedLevel3: api.StatusCause_STATUS_CAUSE_CONGESTED_LEVEL3,
}

func (u *streamUser) Status(pc msu.PointCode, cause mtp3.StatusCause) {
	u.send(&api.UserPartIndication{Indication: &api.UserPartIndication_Status_{
		Status: &api.UserPartIndication_Status{Destination: uint32(pc), Cause: statusCauses[cause]}}})
}

func (u *streamUser) Refused(r engine.RefusedTransfer) {
	code := "invalid"
	if errors.Is(r.Err, mtp3.ErrInaccessible) {
		code = "inaccessible"
	} else if errors.Is(r.Err, mtp3.ErrCongested) {
		code = "congested"
	}
	u.send(&api.UserPartIndication{Indication: &api.UserPartIndication_Refusal_{
		Refusal: &api.UserPartIndication_Refusal{Transfer: r.Number, Dpc: r.DPC, Reason: &api.Reason{Code: code, Text: r.Err.Error()}}}})
}

func (u *streamUser) Lost(count uint64) {
	u.send(&api.UserPartIndication{Indication: &api.UserPartIndication_Lost{Lost: count}})
}
