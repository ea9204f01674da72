package node_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/node"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r reporter) next(t *testing.T) string {
	t.Helper()
	select {
	case indication := <-r:
		return indication
	case <-time.After(time.Minute):
		t.Fatal("no indication came")
		return ""
	}
}

func (r reporter) expect(t *testing.T, want string) {
	t.Helper()
	if got := r.next(t); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

type end struct {
	*node.Node
	*node.Attachment
	reporter
	client api.StpClient
}

func attach(t *testing.T, n *node.Node, si msu.SI, user mtp3.UserPart) *node.Attachment {
	t.Helper()
	attachment, err := n.Attach("", si, user)
	must(t, err)
	return attachment
}

// connected returns points 1 and 2, once their ISUPs can reach each other.
func connected(t *testing.T) (a, b *end) {
	t.Helper()
	t.Parallel()
	dir := t.TempDir()
	a, b = &end{}, &end{}
	a.Node, b.Node = startPair(dir)
	for name, e := range map[string]*end{"a": a, "b": b} {
		conn, err := apiaddr.Dial("unix:" + filepath.Join(dir, name+".sock"))
		must(t, err)
		t.Cleanup(func() { must(t, errors.Join(conn.Close(), e.Stop())) })
		e.client, e.reporter = api.NewStpClient(conn), make(reporter, 1024)
		e.Attachment = attach(t, e.Node, msu.ISUP, e.reporter)
	}
	a.expect(t, "resume 2")
	b.expect(t, "resume 1")
	return a, b
}

func TestMessagesArriveInOrderAfterResume(t *testing.T) {
	a, b := connected(t)
	late := make(reporter, 1024)
	attach(t, b.Node, msu.SCCP, late)
	sender := attach(t, a.Node, msu.SCCP, make(reporter, 8))
	var reused []byte
	for i := range 1000 {
		reused = fmt.Append(reused[:0], i)
		must(t, sender.Send(mtp3.Message{DPC: 2, SLS: 3, Data: reused}))
	}
	late.expect(t, "resume 1")
	for i := range 1000 {
		late.expect(t, fmt.Sprintf(`"%d" from 1 with SLS 3`, i))
	}
}

type echo struct {
	reporter
	attachment chan *node.Attachment
}

func (e echo) Transfer(m mtp3.Message) {
	m.DPC = m.OPC
	check((<-e.attachment).Send(m))
}

func TestAUserPartMaySendFromAnIndication(t *testing.T) {
	a, b := connected(t)
	b.Close()
	user := echo{make(reporter, 8), make(chan *node.Attachment, 1)}
	user.attachment <- attach(t, b.Node, msu.ISUP, user)
	must(t, a.Send(mtp3.Message{DPC: 2, SLS: 1, Data: []byte("ping")}))
	a.expect(t, `"ping" from 2 with SLS 1`)
}

func TestASlowUserPartStallsNothing(t *testing.T) {
	a, b := connected(t)
	stuck := make(reporter)
	attach(t, b.Node, msu.SCCP, stuck)
	sender := attach(t, a.Node, msu.SCCP, make(reporter, 8))

	// More than the 32 MiB that may wait. ISUP follows each batch down the same
	// link, so its arrival shows that the batch has been dealt with.
	const batches, batch = 100, 100
	for range batches {
		for range batch {
			must(t, sender.Send(mtp3.Message{DPC: 2, Data: make([]byte, 4000)}))
		}
		must(t, a.Send(mtp3.Message{DPC: 2, Data: []byte("through")}))
		b.expect(t, `"through" from 1 with SLS 0`)
	}
	measured, err := b.client.GetMeasurements(t.Context(), &api.GetMeasurementsRequest{})
	must(t, err)
	must(t, a.Stop())
	b.expect(t, "pause 1")

	stuck.expect(t, "resume 1")
	var received uint64
	for stuck.next(t) != "pause 1" {
		received++
	}
	if lost := measured.GetNetworks()[0].GetDiscards()["user_part_slow"]; lost == 0 || received+lost != batches*batch {
		t.Errorf("of %d messages, %d arrived and %d were counted as lost", batches*batch, received, lost)
	}
}

func TestRefusedRequests(t *testing.T) {
	a, _ := connected(t)
	for _, c := range []struct {
		message mtp3.Message
		want    error
	}{
		{mtp3.Message{DPC: 3}, mtp3.ErrInaccessible},
		{mtp3.Message{DPC: 16384}, mtp3.ErrInvalid},
		{mtp3.Message{DPC: 2, SLS: 16}, mtp3.ErrInvalid},
		{mtp3.Message{DPC: 2, Data: make([]byte, 4088)}, mtp3.ErrInvalid},
		{mtp3.Message{DPC: 2, Data: make([]byte, 4087)}, nil},
	} {
		if err := a.Send(c.message); !errors.Is(err, c.want) {
			t.Errorf("DPC %d, SLS %d, %d octets: got %v, want %v", c.message.DPC, c.message.SLS, len(c.message.Data), err, c.want)
		}
	}
	for _, c := range []struct {
		network string
		si      msu.SI
		user    mtp3.UserPart
		want    string
	}{
		{"nta", msu.SCCP, a.reporter, "did you mean nat?"}, {"", msu.ISUP, a.reporter, "already has a user part"},
		{"", msu.Management, a.reporter, "use 3 to 15"}, {"", 16, a.reporter, "use 3 to 15"}, {"", msu.SCCP, nil, "user part is nil"},
	} {
		if _, err := a.Attach(c.network, c.si, c.user); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	if _, err := node.Start(node.Options{}); err == nil || !strings.Contains(err.Error(), "Data is required") {
		t.Errorf("starting without a directory gave %v", err)
	}
}

func wantDetached(t *testing.T, e *end) {
	t.Helper()
	if err := e.Send(mtp3.Message{DPC: 1}); !errors.Is(err, node.ErrDetached) {
		t.Errorf("got %v, want ErrDetached", err)
	}
}

func TestCloseDrawsUPU(t *testing.T) {
	a, b := connected(t)
	b.Close()
	wantDetached(t, b)
	must(t, a.Send(mtp3.Message{DPC: 2, Data: []byte("nobody")}))
	a.expect(t, fmt.Sprint("status 2 ", mtp3.UserInaccessible))

	attach(t, b.Node, msu.ISUP, b.reporter)
	b.Close() // the old attachment has no hold on its successor
	must(t, a.Send(mtp3.Message{DPC: 2, Data: []byte("again")}))
	b.expect(t, "resume 1")
	b.expect(t, `"again" from 1 with SLS 0`)
}

func TestStopDetachesAndTellsThePeer(t *testing.T) {
	a, b := connected(t)
	must(t, b.Stop())
	wantDetached(t, b)
	if _, err := b.Attach("", msu.SCCP, b.reporter); err == nil {
		t.Error("a stopped node took a user part")
	}
	a.expect(t, "pause 2")
	if err := a.Send(mtp3.Message{DPC: 2}); !errors.Is(err, mtp3.ErrInaccessible) {
		t.Errorf("got %v, want ErrInaccessible", err)
	}
}

func TestDeletingTheNetworkDetaches(t *testing.T) {
	_, b := connected(t)
	_, err := b.client.Apply(t.Context(), &api.ApplyRequest{AllowEmpty: true, Force: true})
	must(t, err)
	b.expect(t, "pause 1")
	wantDetached(t, b)
}
