package traffic

import (
	"context"
	"sync"
	"time"

	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// Exchange is test traffic both ways between two live nodes.
type Exchange struct {
	mu   sync.Mutex
	ends [2]*end
}

// end is a user part that sends one stream and receives the other.
type end struct {
	mu         *sync.Mutex
	out, in    *Stream
	attachment Sender
	resumed    bool
}

// Sender is a user part's access to its network.
type Sender interface{ Send(mtp3.Message) error }

// Node is a node.Node, which this package cannot name because the daemon uses it.
type Node[S Sender] interface {
	Attach(network string, si msu.SI, user mtp3.UserPart) (S, error)
}

// NewExchange attaches a user part to each node.
func NewExchange[N Node[S], S Sender](nodes [2]N, codes [2]msu.PointCode, slsCount int, length func(uint32) int) (*Exchange, error) {
	x := &Exchange{}
	var streams [2]*Stream
	for i := range streams {
		streams[i] = &Stream{OPC: codes[i], DPC: codes[1-i], SLSCount: slsCount, Length: length}
	}
	for i, n := range nodes {
		e := &end{mu: &x.mu, out: streams[i], in: streams[1-i]}
		var err error
		if e.attachment, err = n.Attach("", msu.MTPTester, e); err != nil {
			return nil, err
		}
		x.ends[i] = e
	}
	return x, nil
}

// Ready reports whether each node can reach the other.
func (x *Exchange) Ready() bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.ends[0].resumed && x.ends[1].resumed
}

// Counts returns the results of both directions together.
func (x *Exchange) Counts() Counts {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.ends[0].out.Add(x.ends[1].out.Counts)
}

// Run sends a number of messages a second each way, until the context ends.
func (x *Exchange) Run(ctx context.Context, perSecond int) {
	const ticksPerSecond = 200
	ticker := time.NewTicker(time.Second / ticksPerSecond)
	defer ticker.Stop()
	for tick := 0; ; tick++ {
		due := (tick+1)*perSecond/ticksPerSecond - tick*perSecond/ticksPerSecond
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		x.mu.Lock()
		for _, e := range x.ends {
			for i := 0; i < due && e.resumed; i++ {
				_ = e.out.Send(e.attachment.Send) // a refused message is offered again
			}
		}
		x.mu.Unlock()
	}
}

// Settle waits for the messages that are on their way, and returns the counts.
func (x *Exchange) Settle(limit time.Duration) Counts {
	for deadline := time.Now().Add(limit); x.Counts().Missing() > 0 && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	return x.Counts()
}

func (e *end) Transfer(m mtp3.Message) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.in.Receive(m)
}

func (e *end) Pause(pc msu.PointCode) { e.setResumed(pc, false) }

func (e *end) Resume(pc msu.PointCode) { e.setResumed(pc, true) }

func (e *end) setResumed(pc msu.PointCode, resumed bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if pc == e.out.DPC {
		e.resumed = resumed
	}
}

func (e *end) Status(msu.PointCode, mtp3.StatusCause) {}
