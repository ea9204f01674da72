package engine

import (
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/m2pa"
	"github.com/stpd/stpd/mtp2hw"
)

// terminal joins an M2PA link to its transport. It has no wire until the link is
// first activated. That then stays, because stopping a link keeps its
// association (RFC 4165 §4.1.6).
type terminal struct {
	connector
	link    *m2pa.Link
	reading readLag
}

type m2paProtocol struct {
	*m2pa.Link
	terminal *terminal
}

// Unconfirmed has nothing to count, as changeover accounts for every message.
func (m2paProtocol) Unconfirmed(int) {}

func (p m2paProtocol) receive(batch *frames.Batch) {
	for _, frame := range batch.All() {
		p.Receive(frame)
	}
	p.terminal.noteReading(batch.More)
}

// noteReading asks the peer to wait if its messages have been arriving faster than they
// are read, before their acknowledgements are late enough to fail the link.
func (t *terminal) noteReading(more bool) {
	clock := &t.engine.clock
	if !t.reading.note(more, clock.Now()) {
		return
	}
	if link, running := t.engine.network.Links[t.at.LinkKey]; running {
		link.Pause(func() bool { return t.reading.lasts(clock.Now()) })
	}
}

// longestBehind is half of the shortest T7 that a peer may have.
const longestBehind = 250 * time.Millisecond

// readLag follows whether reads leave more in a socket, as they have since the time since.
type readLag struct {
	behind        bool
	since, readAt time.Duration
}

// note takes a read, and reports whether reading has been behind for too long.
func (l *readLag) note(more bool, now time.Duration) bool {
	if more && !l.lasts(now) {
		l.since = now
	}
	l.behind, l.readAt = more, now
	return more && now-l.since >= longestBehind
}

// lasts reports whether reading is still behind. It allows for a read that happened to take exactly
// what there was.
func (l *readLag) lasts(now time.Duration) bool { return l.behind && now-l.readAt < longestBehind }

func (e *Engine) NewTerminal(link *api.Link) provision.Terminal {
	log, key := e.log.With("lsn", link.GetLinkset(), "slc", link.GetSlc()), config.KeyOf(link)
	if link.GetType() == api.LinkType_LINK_TYPE_MTP2 {
		t := &tdmTerminal{Link: mtp2hw.New(&e.clock, mtp2hw.Config{}), engine: e, log: log}
		t.Tap = func(unit []byte, sent bool) { e.trace(crossing{LinkKey: key, sent: sent}, t.framing, unit) }
		return t
	}
	t := &terminal{connector: connector{engine: e, log: log, at: crossing{LinkKey: key}, framing: api.Framing_FRAMING_M2PA}}
	t.link = m2pa.New(&e.clock, level2.Config{}, t.Wake)
	t.protocol = m2paProtocol{t.link, t}
	return t
}

func (t *terminal) Level2() level2.Link { return t.link }

func (t *terminal) Configure(link *api.Link, l2 level2.Config) {
	t.link.Configure(l2)
	wanted := t.engine.transportOf(link, l2.Timers[variant.Acknowledgement])
	if t.wire != nil && t.wire.config.SameConnection(wanted) {
		t.wire.retune(wanted)
		return
	}
	if t.wire != nil {
		t.Close()
		t.wire = nil
		t.link.Disconnected(readdressed)
	}
	if link.GetActive() {
		t.open(wanted, event.Reason{Cause: event.NoConnection})
	}
}
