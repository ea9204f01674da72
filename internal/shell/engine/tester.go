package engine

// The built-in user part that sends, checks and returns test traffic.

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/shell/traffic"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// tester is attached only while it has work, which leaves its service indicator
// free for others. Its lock comes before the engine's.
type tester struct {
	engine *Engine

	mu         sync.Mutex
	attachment *Attachment
	echo       bool
	proofs     map[msu.PointCode]*proof
}

type proof struct {
	traffic.Proof
	began time.Time
	// failure ends the test early.
	failure error
}

// review attaches or detaches the tester, with its lock held.
func (t *tester) review() (err error) {
	if wanted := t.echo || len(t.proofs) > 0; wanted && t.attachment == nil {
		t.attachment, err = t.engine.Attach(msu.MTPTester)
		if err == nil {
			go t.attachment.Deliver(t)
		}
	} else if !wanted && t.attachment != nil {
		t.attachment.detach()
		t.attachment = nil
	}
	return err
}

func (t *tester) setEcho(echo bool) {
	t.mu.Lock()
	t.echo = echo
	t.mu.Unlock()
	t.retry()
}

func (t *tester) retry() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.review(); errors.Is(err, ErrBound) {
		t.engine.log.Warn("test traffic is not echoed while a user part has service indicator 8")
	}
}

func (t *tester) Transfer(m mtp3.Message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch p := t.proofs[m.OPC]; {
	case traffic.Returned(m) && p != nil:
		p.ReturnAt(time.Since(p.began), m)
	case !traffic.Returned(m) && len(m.Data) >= traffic.HeaderLen && t.echo && t.attachment != nil:
		_ = t.attachment.Send(traffic.Turn(m)) // routing has counted a refusal
	}
}

func (*tester) Pause(msu.PointCode) {}

func (*tester) Resume(msu.PointCode) {}

func (t *tester) Status(destination msu.PointCode, cause mtp3.StatusCause) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.proofs[destination]; p != nil && cause >= mtp3.UserUnavailable && cause <= mtp3.UserInaccessible {
		p.failure = errors.New("the destination was reached, but answered with UPU: set echo=yes there")
	}
}

const (
	sendingTick = 2 * time.Millisecond
	// silence outlasts a changeover that has to be timed out.
	silence = 4 * time.Second
)

// prove runs a test to its end. An error means that it could not be run.
func (t *tester) prove(ctx context.Context, p *proof, count, perSecond int) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.proofs[p.DPC] != nil {
		return errors.New("a test to that destination is already running")
	}
	t.proofs[p.DPC], p.began = p, time.Now()
	defer func() {
		delete(t.proofs, p.DPC)
		_ = t.review() // a failure to attach has been returned
	}()
	if err := t.review(); err != nil {
		return err
	}
	ticker := time.NewTicker(sendingTick)
	defer ticker.Stop()
	progress, progressAt := p.Counts, p.began
	for p.Received < count && p.failure == nil && time.Since(progressAt) < silence && ctx.Err() == nil {
		t.send(p, min(count, 1+int(time.Since(p.began).Seconds()*float64(perSecond))))
		t.mu.Unlock()
		<-ticker.C
		t.mu.Lock()
		if p.Sent != progress.Sent || p.Received != progress.Received {
			progress, progressAt = p.Counts, time.Now()
		}
	}
	return ctx.Err()
}

// send offers a message that congestion refuses again later.
func (t *tester) send(p *proof, upTo int) {
	for range min(upTo-p.Sent, 1000) {
		if err := p.SendAt(time.Since(p.began), t.attachment.Send); err != nil {
			if !errors.Is(err, mtp3.ErrCongested) {
				p.failure = err
			}
			return
		}
	}
}

// TestRoute carries out a request that has been checked, and has all its values. An error means
// that the test could not be run.
func (e *Engine) TestRoute(ctx context.Context, c *config.Network, request *api.TestRouteRequest) (*api.TestRouteResponse, error) {
	v, count, p := c.Variant(), request.GetCount(), &proof{}
	p.Stream = traffic.Stream{OPC: c.Identity().Code, DPC: config.Code(request.GetDestination()), SLSCount: v.SLSCount(), Rotated: v.RotatesSLS,
		Length: func(uint32) int { return int(request.GetLength()) }}
	if err := e.tester.prove(ctx, p, int(count), int(request.GetRate())); err != nil {
		return nil, err
	}
	trouble := p.trouble(int(count))
	return &api.TestRouteResponse{
		Passed: trouble == "", Trouble: trouble, Sent: uint32(p.Sent), Returned: uint32(p.Received),
		Duplicated: uint32(p.Duplicated), Misordered: uint32(p.Misordered), Corrupted: uint32(p.Corrupted),
		MeanRoundTrip: durationpb.New(p.Total / time.Duration(max(p.Received, 1))), LongestRoundTrip: durationpb.New(p.Longest),
	}, nil
}

func (p *proof) trouble(count int) string {
	switch {
	case p.failure != nil:
		return p.failure.Error()
	case p.Sent < count:
		return "congestion kept the rest from being sent"
	case p.Received == 0:
		return "nothing came back: check the routes both ways, screening, and that the destination has echo=yes"
	case p.Missing() > 0:
		return fmt.Sprintf("%d messages were lost", p.Missing())
	case !p.Perfect():
		return "messages were duplicated, misordered or corrupted"
	default:
		return ""
	}
}
