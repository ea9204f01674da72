//go:build linux

package e2e

import (
	"context"
	"sync"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/shell/traffic"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/node"
)

// load is numbered traffic both ways between two end points.
type load struct {
	rig       *rig
	exchange  *traffic.Exchange
	perSecond int
	halt      func()
}

// startLoad returns once the whole network is up and the traffic is flowing.
func (r *rig) startLoad(b, c *point) *load {
	r.Helper()
	return r.startLoadOf(*rate, b, c)
}

func (r *rig) startLoadOf(perSecond int, b, c *point) *load {
	r.Helper()
	exchange, err := traffic.NewExchange([2]*node.Node{b.node, c.node}, [2]msu.PointCode{b.code, c.code}, variant.ITU.SLSCount(), traffic.Varied)
	r.check(err)
	l := &load{rig: r, exchange: exchange, perSecond: perSecond}
	l.resume()
	return l
}

func (l *load) resume() {
	l.rig.Helper()
	l.rig.awaitNoAlarms()
	l.rig.await("the end points to resume", l.exchange.Ready)
	ctx, cancel := context.WithCancel(l.rig.Context())
	var sender sync.WaitGroup
	sender.Go(func() { l.exchange.Run(ctx, l.perSecond) })
	l.halt = func() {
		cancel()
		sender.Wait()
	}
	l.awaitMore()
}

// awaitMore waits for about half a second's worth of new messages.
func (l *load) awaitMore() {
	l.rig.Helper()
	want := l.exchange.Counts().Sent + l.perSecond
	l.rig.await("traffic to arrive", func() bool { return l.exchange.Counts().Received >= want })
}

// expectPerfect lets the traffic run a little longer, stops it, and checks it.
func (l *load) expectPerfect() {
	l.rig.Helper()
	l.awaitMore()
	l.halt()
	counts := l.exchange.Settle(patience)
	l.rig.Log(counts)
	if !counts.Perfect() {
		for _, p := range l.rig.points {
			if p.running() {
				l.rig.Logf("%s:\n%s", p.name, p.do("rept-meas"))
			}
		}
		l.rig.Fatal("the traffic was disturbed")
	}
}
