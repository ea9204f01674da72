package level2_test

import (
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	. "github.com/stpd/stpd/tests/internal/mtp2tester"
)

const traffic = level2.Traffic

var (
	peerStopped = OutOfService(event.PeerOutOfService)
	unknown     = level2.Sequence{}
)

var contract = []struct {
	name  string
	check func(p *pair, a, b *end)
}{
	{"normal_proving_is_long", normalProving},
	{"alignment_needs_a_peer", alignmentAlone},
	{"messages_arrive_once_and_in_order", transfer},
	{"only_urgent_messages_overtake", urgency},
	{"congestion_and_discard", congestion},
	{"marks_clear_on_acknowledgement", marks},
	{"stop_tells_only_the_peer", stop},
	{"missing_acknowledgement_fails", missingAcknowledgement},
	{"retrieval_follows_the_peers_BSNT", retrieval},
	{"retrieval_without_a_number", retrievalFrom(unknown)},
	{"retrieval_with_an_unreasonable_number", retrievalFrom(level2.Sequence{Value: 90, Bits: 7})},
	{"retrieval_in_service_gives_only_unsent", retrievalInService},
	{"start_drops_what_was_not_retrieved", restart},
	{"alignment_in_an_outage", alignmentInOutage},
	{"short_outage_loses_nothing", shortOutage},
	{"continue_delivers_during_an_outage", continuedOutage},
	{"flush_reports_what_it_drops", flushedOutage},
	{"indications_may_call_back", callingBack},
	{"stop_from_within_a_delivery", stopInDelivery},
	{"settings_change_live", reconfiguration},
}

func normalProving(p *pair, a, b *end) {
	a.Start()
	b.Start()
	p.run(7 * time.Second)
	a.told()
	if _, ok := a.BSNT(); ok {
		p.Error("a link that has not been in service has a BSNT")
	}
	p.run(3 * time.Second)
	a.told(InService)
	b.told(InService)
}

func alignmentAlone(p *pair, a, _ *end) {
	a.Start()
	p.run(31 * time.Second)
	a.told(OutOfService(event.PeerNotAligning))
}

func transfer(p *pair, a, b *end) {
	p.align()
	for first := 0; first < 300; first += 30 {
		batch := span(first, first+29)
		a.send(traffic, batch...)
		b.send(traffic, batch...)
		p.run(moment)
		a.received(batch...)
		b.received(batch...)
	}
	if a.Backlog()+b.Backlog() > 0 {
		p.Errorf("backlogs of %d and %d remain", a.Backlog(), b.Backlog())
	}
}

func urgency(p *pair, a, b *end) {
	p.align()
	a.send(traffic, 1)
	a.send(level2.Management, 2)
	a.send(level2.Diverted, 3)
	a.send(level2.Urgent, 4, 5)
	p.run(moment)
	b.received(4, 5, 1, 2, 3)
}

func congestion(p *pair, a, b *end) {
	p.align()
	a.send(traffic, span(1, 39)...)
	a.told()
	a.send(traffic, span(40, 60)...)
	a.told(Congested)
	if a.Send(message(0), traffic) || !a.Congested() || a.Backlog() != 60 {
		p.Errorf("a full link took traffic, or has a backlog of %d, or is not congested", a.Backlog())
	}
	a.send(level2.Diverted, 61)
	a.send(level2.Management, 62)
	p.run(moment)
	a.told(Uncongested)
	b.received(span(1, 62)...)
}

func marks(p *pair, a, b *end) {
	p.align()
	before := a.Mark()
	a.send(traffic, 1)
	after := a.Mark()
	a.deaf = true
	p.run(2 * step)
	b.received(1)
	if !a.Cleared(before) || a.Cleared(after) {
		p.Error("an unacknowledged message is not all that keeps a mark from clearing")
	}
	a.deaf = false
	a.send(traffic, 2)
	p.run(moment)
	b.received(2)
	if !a.Cleared(after) {
		p.Error("the mark has not cleared")
	}
}

func stop(p *pair, a, b *end) {
	p.align()
	a.Stop()
	a.Stop()
	p.run(10 * time.Second)
	a.told()
	b.told(peerStopped)
	p.align()
}

func missingAcknowledgement(p *pair, a, b *end) {
	p.align()
	b.deaf = true
	a.send(traffic, 1)
	p.run(2 * time.Second)
	if len(a.user.Indications) != 1 || a.user.Indications[0] == InService {
		p.Errorf("indicated %q, want one failure", a.user.Indications)
	}
	// Which end notices first, and so the cause, depends on the kind of link.
	a.user.Indications, b.user.Indications = nil, nil
	accepted, _ := b.BSNT()
	a.retrieves(accepted, true, 1)
}

// strand stops both ends with messages 1 and 2 acknowledged, 3 and 4 received
// but unacknowledged, 5 and 6 lost, and 7 unsent.
func strand(p *pair, a, b *end) {
	p.align()
	a.send(traffic, 1, 2)
	p.run(moment)
	a.deaf = true
	a.send(traffic, 3, 4)
	p.run(5 * step)
	b.deaf = true
	a.send(traffic, 5, 6)
	p.run(5 * step)
	a.send(traffic, 7)
	a.Stop()
	b.Stop()
	b.received(1, 2, 3, 4)
}

func retrieval(p *pair, a, b *end) {
	strand(p, a, b)
	accepted, ok := b.BSNT()
	if !ok {
		p.Error("a link that has been in service has no BSNT")
	}
	a.retrieves(accepted, true, 5, 6, 7)
	if a.Backlog() > 0 || !a.Cleared(a.Mark()) {
		p.Error("retrieval has not emptied the queue")
	}
}

func retrievalFrom(accepted level2.Sequence) func(p *pair, a, b *end) {
	return func(p *pair, a, b *end) {
		strand(p, a, b)
		a.retrieves(accepted, false, 7)
		a.discarded(event.Unconfirmed, 3, 4, 5, 6)
	}
}

func retrievalInService(p *pair, a, b *end) {
	p.align()
	accepted, _ := b.BSNT()
	b.SetLocalOutage(true)
	a.send(traffic, 1)
	p.run(moment)
	a.send(traffic, 2, 3)
	p.run(moment)
	a.retrieves(accepted, false, 2, 3)
	b.SetLocalOutage(false)
	p.run(moment)
	a.told(RemoteOutage, RemoteRecovered)
	b.received(1)
}

func restart(p *pair, a, b *end) {
	strand(p, a, b)
	p.run(moment)
	a.deaf, b.deaf = false, false
	p.align()
	a.discarded(event.Unconfirmed, 3, 4, 5, 6)
	a.discarded(event.Flushed, 7)
	a.send(traffic, 8)
	p.run(moment)
	b.received(8)
}

func alignmentInOutage(p *pair, a, b *end) {
	a.SetLocalOutage(true)
	a.SetEmergency(true)
	a.Start()
	b.Start()
	p.run(3 * time.Second)
	a.told(InService)
	b.told(InService, RemoteOutage)
	a.SetLocalOutage(false)
	p.run(moment)
	b.told(RemoteRecovered)
}

// beginOutage has a's message 1 cross the news of b's outage, and 2 follow it.
func beginOutage(p *pair, a, b *end) {
	p.align()
	b.SetLocalOutage(true)
	a.send(traffic, 1)
	p.run(moment)
	a.told(RemoteOutage)
	a.send(traffic, 2)
	p.run(moment)
	b.received()
}

func shortOutage(p *pair, a, b *end) {
	beginOutage(p, a, b)
	b.send(traffic, 3)
	p.run(step)
	b.SetLocalOutage(false)
	p.run(moment)
	a.told(RemoteRecovered)
	a.received(3)
	b.received(1, 2)
}

// endLongOutage flushes both ends, at the moments when level 3 does.
func endLongOutage(p *pair, a, b *end) {
	p.run(10 * time.Second)
	a.user.React = func(Indication) { a.Flush() }
	b.Flush()
	b.SetLocalOutage(false)
	p.run(moment)
	a.told(RemoteRecovered)
	a.send(traffic, 3)
	b.send(traffic, 4)
	p.run(moment)
	b.received(3)
	a.received(4)
}

func continuedOutage(p *pair, a, b *end) {
	beginOutage(p, a, b)
	b.Continue()
	b.received(1)
	a.retrieves(unknown, false, 2)
	endLongOutage(p, a, b)
}

func flushedOutage(p *pair, a, b *end) {
	beginOutage(p, a, b)
	endLongOutage(p, a, b)
	a.discarded(event.Flushed, 1, 2)
	b.discarded(event.Flushed, 1)
}

func callingBack(p *pair, a, b *end) {
	b.user.OnReceive = func(msg []byte) { b.Send(msg, traffic) }
	a.user.React = func(i Indication) {
		if i == InService {
			a.send(traffic, 1)
		} else {
			a.Start()
		}
	}
	p.align()
	b.Stop()
	p.run(moment)
	a.told(peerStopped)
	b.Start()
	p.run(time.Second)
	a.told(InService)
	b.told(InService)
	a.received(1, 1)
	b.received(1, 1)
}

func stopInDelivery(p *pair, a, b *end) {
	p.align()
	var accepted level2.Sequence
	b.user.OnReceive = func([]byte) {
		b.Stop()
		accepted, _ = b.BSNT()
	}
	a.send(traffic, 1, 2, 3)
	p.run(moment)
	b.received(1)
	a.told(peerStopped)
	a.retrieves(accepted, true, 2, 3)
	b.user.Discards = nil // a link may count what reaches it after the stop
}

func reconfiguration(p *pair, a, b *end) {
	p.align()
	p.config.Window, p.config.Thresholds = 2, level2.Thresholds{Onset: 3, Abate: 0, Discard: 9}
	a.configure(p.config)
	a.deaf = true
	a.send(traffic, 1, 2, 3)
	a.told(Congested)
	p.run(5 * step)
	b.received(1, 2)
	p.config.Window = 3
	a.configure(p.config)
	a.deaf = false
	p.run(moment)
	b.received(3)
	a.told(Uncongested)
}
