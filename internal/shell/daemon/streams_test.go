package daemon_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/testkit/testport"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// patient ends a stream that a failing test would wait on for ever.
func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

type userStream struct {
	api.Stp_AttachUserPartClient
	t *testing.T
}

func (f *fixture) bind(ctx context.Context, t *testing.T, si uint32) userStream {
	t.Helper()
	stream, err := f.AttachUserPart(ctx)
	must(t, err)
	must(t, stream.Send(&api.UserPartRequest{Request: &api.UserPartRequest_Bind_{Bind: &api.UserPartRequest_Bind{ServiceIndicator: si}}}))
	return userStream{stream, t}
}

func (u userStream) send(t *api.Transfer) {
	must(u.t, u.Send(&api.UserPartRequest{Request: &api.UserPartRequest_Transfer{Transfer: t}}))
}

func (u userStream) expect(text string) {
	u.t.Helper()
	want := &api.UserPartIndication{}
	must(u.t, prototext.Unmarshal([]byte(text), want))
	got, err := u.Recv()
	if refusal := got.GetRefusal(); refusal != nil {
		refusal.Reason.Text = ""
	}
	if !proto.Equal(got, want) {
		u.t.Fatalf("got %v (%v), want %s", got, err, text)
	}
}

func TestUserPartsOnStreams(t *testing.T) {
	a, b := launchLoaded(t)
	a.provision(t, "ent-ls:lsn=q:apc=3")
	leaving, leave := context.WithCancel(patient(t))
	near, far := a.bind(patient(t), t, 5), b.bind(leaving, t, 5)
	near.expect("bound{point_code:1 accessible:2 inaccessible:3}")
	far.expect("bound{point_code:2 accessible:1}")
	for si, want := range map[uint32]codes.Code{5: codes.AlreadyExists, 2: codes.InvalidArgument, 256 + 4: codes.InvalidArgument} {
		if _, err := a.bind(patient(t), t, si).Recv(); status.Code(err) != want {
			t.Errorf("binding %d: %v", si, err)
		}
	}

	near.send(&api.Transfer{Dpc: 2, Sls: 7, Data: []byte("hello")})
	far.expect(`transfer{opc:1 dpc:2 sls:7 data:"hello"}`)
	near.send(&api.Transfer{Dpc: 3})
	near.expect(`refusal{transfer:2 dpc:3 reason{code:"inaccessible"}}`)
	near.send(&api.Transfer{Dpc: 2, Sls: 256})
	near.expect(`refusal{transfer:3 dpc:2 reason{code:"invalid"}}`)

	a.provision(t, "ent-rte:dpc=9:lsn=peer")
	near.expect("resume:9")
	_, err := a.Provision(t.Context(), &api.ProvisionRequest{Edits: editsOf(t, "dlt-rte:dpc=9:lsn=peer"), Force: true})
	must(t, err)
	near.expect("pause:9")

	leave()
	b.log.await(t, "user part detached")
	near.send(&api.Transfer{Dpc: 2, Data: []byte("anyone?")})
	near.expect("status{destination:2 cause:STATUS_CAUSE_USER_INACCESSIBLE}")

	must(t, a.daemon.Stop())
	near.expect("pause:2")
	if _, err := near.Recv(); status.Code(err) != codes.Unavailable {
		t.Errorf("at the stop: %v", err)
	}
}

// A user part and a trace that are not read lose what they are told that they
// lose, and other traffic loses nothing.
func TestStuckReadersStallNothing(t *testing.T) {
	const sent, length = 10_000, 4000 // more than a user part's 32 MiB
	a, b := launchLoaded(t)
	for _, f := range []*fixture{a, b} {
		f.provision(t, "chg-ls:lsn=peer:maxsif=4091\nchg-net:echo=yes")
	}
	user := b.bind(patient(t), t, 5)
	user.expect("bound{point_code:2 accessible:1}")
	trace, err := b.Trace(patient(t), &api.TraceRequest{ServiceIndicator: new(uint32(5))})
	must(t, err)
	_, err = trace.Recv()
	must(t, err)

	sender, total := a.attach(t, msu.ISUP), uint32(0)
	for lost := uint64(0); lost == 0; {
		for range sent / 20 {
			must(t, sender.Send(mtp3.Message{DPC: 2, Data: binary.BigEndian.AppendUint32(make([]byte, length), total)}))
			total++
		}
		// It goes behind them, with the same SLS.
		proof, err := a.TestRoute(t.Context(), &api.TestRouteRequest{Destination: &api.PointCode{Value: 2}, Count: new(uint32(1))})
		if !proof.GetPassed() || total > 10*sent {
			t.Fatalf("after %d messages: %v, %v", total, proof, err)
		}
		measured, err := b.GetMeasurements(t.Context(), &api.GetMeasurementsRequest{})
		must(t, err)
		if total >= 2*sent {
			lost = measured.GetNetworks()[0].GetDiscards()["user_part_slow"]
		}
	}

	for next := uint32(0); next < total; {
		switch i, err := user.Recv(); {
		case i.GetLost() > 0:
			next += uint32(i.GetLost())
		case err != nil || binary.BigEndian.Uint32(i.GetTransfer().GetData()[length:]) != next:
			t.Fatalf("message %d is missing, and not said to be: %v", next, err)
		default:
			next++
		}
	}
	var seen, dropped uint64
	for seen+dropped < uint64(total) {
		response, err := trace.Recv()
		must(t, err)
		seen, dropped = seen+uint64(len(response.GetFrames())), dropped+response.GetDropped()
	}
	if dropped == 0 || seen+dropped != uint64(total) {
		t.Errorf("of %d frames, the trace saw %d and dropped %d", total, seen, dropped)
	}
}

func TestWatchRaisesAndClears(t *testing.T) {
	f, _ := launchPair(t)
	f.provision(t, "ent-ls:lsn=q:apc=3")
	watch, err := f.Watch(patient(t), &api.WatchRequest{})
	must(t, err)
	first, err := watch.Recv()
	if standing := first.GetStanding(); len(standing) != 2 || standing[0].GetObject() != "destination 0-0-3" || standing[1].GetObject() != "linkset q" {
		t.Fatalf("at first: %v, %v", first, err)
	}
	var events []*api.Event
	await := func(kind, object string) *api.Event {
		t.Helper()
		for {
			if i := slices.IndexFunc(events, func(e *api.Event) bool { return e.GetKind() == kind && e.GetAlarm().GetObject() == object }); i >= 0 {
				return events[i]
			}
			response, err := watch.Recv()
			must(t, err)
			events = append(events, response.GetEvents()...)
		}
	}
	link := &api.LinkRequest{Linkset: "peer", Slc: 1}
	_, err = f.BlockLink(t.Context(), link)
	must(t, err)
	if details := await("link unavailable", "").GetDetails(); details["net"] != "nat" || details["lsn"] != "peer" || details["slc"] != "1" {
		t.Errorf("the event has %v", details)
	}
	raised := await("alarm raised", "link peer/1").GetAlarm()
	listed, err := f.ListAlarms(t.Context(), &api.ListAlarmsRequest{})
	if raised.GetReason().GetCode() != "local_outage" || !strings.Contains(raised.GetRemedy(), "ublk-slk") || !proto.Equal(listed.GetAlarms()[2], raised) {
		t.Errorf("%v was raised, and %v are listed: %v", raised, listed, err)
	}
	_, err = f.UnblockLink(t.Context(), link)
	must(t, err)
	await("alarm cleared", "link peer/1")
	if slices.ContainsFunc(events, func(e *api.Event) bool { return e.GetAlarm().GetObject() == "linkset q" }) {
		t.Error("an alarm that still stands was announced again")
	}
}

func TestStreamsAreLimited(t *testing.T) {
	f := launch(t, provisioned)
	open := func(ctx context.Context) error {
		stream, err := f.Trace(ctx, &api.TraceRequest{})
		must(t, err)
		_, err = stream.Recv()
		return err
	}
	ctx, end := context.WithCancel(patient(t))
	for range 8 {
		must(t, open(ctx))
	}
	if err := open(ctx); status.Code(err) != codes.ResourceExhausted {
		t.Errorf("the ninth trace: %v", err)
	}
	end()
	for ctx, err := patient(t), errors.ErrUnsupported; err != nil; {
		err = open(ctx) // until the daemon has seen the others end
	}
}

// The second point's user part is not read, and its peer is sent Busy.
func TestAStuckUserPartMakesTheLinkBusy(t *testing.T) {
	a, b := launchLoaded(t)
	for _, f := range []*fixture{a, b} {
		f.provision(t, "chg-ls:lsn=peer:maxsif=4091")
	}
	b.bind(patient(t), t, 5).expect("bound{point_code:2 accessible:1}")
	trace, err := a.Trace(patient(t), &api.TraceRequest{})
	must(t, err)
	for sender := a.attach(t, msu.ISUP); ; {
		response, err := trace.Recv()
		must(t, err)
		for _, f := range response.GetFrames() {
			if !f.GetSent() && strings.Contains(strings.ToLower(f.GetSummary()), "busy") {
				return
			}
		}
		for range min(1+len(response.GetFrames()), 20) {
			must(t, sender.Send(mtp3.Message{DPC: 2, Data: make([]byte, 4000)}))
		}
	}
}

// Three STPs each route point 9 to the next.
func TestARoutingLoopRaisesAnAlarmUntilItIsMended(t *testing.T) {
	var ring [3]*fixture
	ports := [3]int{testport.Free(t), testport.Free(t), testport.Free(t)}
	for i := range ring {
		const link = "slc=0:transport=tcp:proving=none:lhost=127.0.0.1:rhost=127.0.0.1"
		next, previous := (i+1)%3, (i+2)%3
		ring[i] = launch(t, fmt.Sprintf(`ent-net:net=nat:pc=%d
			ent-ls:lsn=next:apc=%d
			ent-ls:lsn=previous:apc=%d
			ent-slk:lsn=next:%[4]s:rport=%[5]d
			ent-slk:lsn=previous:%[4]s:role=server:lport=%[6]d
			act-slk:lsn=next:slc=0
			act-slk:lsn=previous:slc=0
			ent-rte:dpc=9:lsn=next`, 1+i, 1+next, 1+previous, link, ports[next], ports[i]))
	}
	for _, f := range ring {
		f.log.await(t, `"destination accessible" net=nat pc=0-1-1`)
	}
	first := ring[0]
	first.log.await(t, `"link available" net=nat lsn=previous`)
	looping := func() (objects []string) {
		response, err := first.ListAlarms(t.Context(), &api.ListAlarmsRequest{})
		must(t, err)
		for _, a := range response.GetAlarms() {
			if a.GetReason().GetCode() == "routing_loop" {
				objects = append(objects, a.GetObject())
			}
		}
		return objects
	}
	// The others may still be restarting, and discard the first messages.
	for sender, ctx := first.attach(t, msu.ISUP), patient(t); looping() == nil; {
		_ = sender.Send(mtp3.Message{DPC: 9, Data: []byte("round")})
		must(t, ctx.Err())
	}
	if got := looping(); !slices.Equal(got, []string{"destination 0-1-1"}) {
		t.Errorf("the alarms are about %q", got)
	}
	_, err := first.Provision(t.Context(), &api.ProvisionRequest{Edits: editsOf(t, "dlt-rte:dpc=9:lsn=next"), Force: true})
	must(t, err)
	if got := looping(); got != nil {
		t.Errorf("alarms still stand about %q", got)
	}
}
