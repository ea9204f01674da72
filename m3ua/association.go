package m3ua

// What all roles do with a connection: dispatch, sending and the heartbeat.

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/timer"
)

// Transport is what an association needs of its connection. Neither method may
// block or call back.
type Transport interface {
	// Wake asks for a call of Drain.
	Wake()
	// HangUp ends the connection, without a call of Disconnected, and seeks another.
	HangUp(why string)
}

// Registration says which routing keys an ASP may register. In the ASP role,
// anything but NoRegistration has this end register its keys.
type Registration uint8

// The keys that may be registered.
const (
	NoRegistration Registration = iota
	ProvisionedKeys
	AnyKeys
)

// AssociationConfig is an association's settings.
type AssociationConfig struct {
	// Identifier is the ASP Identifier that is required of the peer or, in the ASP
	// role, sent to it.
	Identifier   Number
	Registration Registration
	// Blocked keeps the ASP down.
	Blocked bool
	// Ack is T(ack), and Beat is T(beat) or 0 for no heartbeat.
	Ack, Beat time.Duration
	// Double has an IPSP use the double exchange. In the single exchange, one that Follows leaves the
	// first move to its peer, for T(ack).
	Double, Follows bool
}

// Association is the exchange with one peer.
type Association struct {
	layer     *Layer
	name      string
	role      Role
	config    AssociationConfig
	transport Transport
	// members are the ASP's places in servers.
	members []*member

	connected, up, removed bool
	// identifier is the ASP Identifier that the peer gave, while it is up.
	identifier Number
	// asked is the ASP Up or ASP Down that awaits its answer, or 0.
	asked kind
	// For an IPSP: welcomed is set once its own ASP Up has been answered, and patient while it leaves
	// the next move to its peer.
	welcomed, patient bool
	// keptOut is set once blocking has turned the peer away, until its next request. recall resets it
	// if it does not come back when the blocking ends.
	keptOut bool
	recall  *timer.Timer
	// retry is T(ack), and heartbeat is T(beat).
	retry, heartbeat *timer.Timer
	// heardAt is when the peer last sent anything.
	heardAt time.Duration
	// giveUp hangs up from outside the call that found the need.
	giveUp *timer.Timer

	// control holds every message but DATA, back to back, from controlSent on.
	control     []byte
	controlSent int
	// woken is set from a Wake until the next Drain.
	woken bool
	// turn is the member that Drain serves first.
	turn int

	// searches counts the wide ranges in the second that ends at searchesUntil.
	searches      int
	searchesUntil time.Duration
	// relayed is what the peer has caused in the period that ends at relayedUntil.
	relayed      []relayed
	relayedUntil time.Duration

	counters              Counters
	lastError             string
	changedAt, quietUntil time.Duration
}

// maxControl bounds what a peer that does not read can make us keep. It holds a
// DUNA for each of 50,000 destinations ten times over.
const maxControl = 16 << 20

// AddAssociation adds an association, which is to be configured next.
func (l *Layer) AddAssociation(name string, role Role, transport Transport) *Association {
	clock := l.self.Clock
	a := &Association{layer: l, name: name, role: role, transport: transport, changedAt: clock.Now()}
	a.retry, a.heartbeat = clock.New(a.askAgain), clock.New(a.beat)
	a.recall = clock.New(a.resetIfStillOut)
	a.giveUp = clock.New(func() { a.hangUp("the peer is not reading") })
	return a
}

// Role returns the part that this end plays.
func (a *Association) Role() Role { return a.role }

// Configure changes the settings. Only blocking disturbs the association, and a stricter Registration
// ends the registrations that it does not allow.
func (a *Association) Configure(config AssociationConfig) {
	before := a.config
	a.config = config
	if config.Beat != before.Beat {
		a.startHeartbeat()
	}
	if config.Blocked && !before.Blocked {
		a.withdraw()
	} else if before.Blocked && !config.Blocked {
		a.awaitReturn()
	}
	for _, m := range a.members {
		if a.role == Gateway && !m.provisioned && (config.Registration == NoRegistration || config.Registration == ProvisionedKeys && m.server.dynamic) {
			m.dismiss("it may no longer register this key")
			m.deregister()
			m.server.review()
		}
	}
	a.pursue()
}

// Block sets Blocked, and so takes the ASP down.
func (a *Association) Block() {
	config := a.config
	config.Blocked = true
	a.Configure(config)
}

// withdraw takes the ASP down, and tells the peer (§4.3.4.2, §4.7).
func (a *Association) withdraw() {
	if a.role != Gateway && (a.up || a.asked == up) {
		a.keptOut = a.config.Double
		a.ask(down)
	} else if a.up {
		a.keptOut = true
		a.send(downAck, nil)
	}
	a.goDown("taken down here")
}

// awaitReturn gives a peer that has been kept out the time to ask again. Nothing in M3UA invites it to.
func (a *Association) awaitReturn() {
	if a.keptOut {
		a.recall.Start(2 * a.config.Ack)
	}
}

// resetIfStillOut ends the connection, as some ASPs ask only at its start. It spares one that has
// traffic, and one that is standing by.
func (a *Association) resetIfStillOut() {
	needed := !a.up || slices.ContainsFunc(a.members, func(m *member) bool { return m.server.state != Active && m.server.hindrance() == "" })
	if needed && a.keptOut && !a.config.Blocked && !slices.ContainsFunc(a.members, func(m *member) bool { return m.active }) {
		a.hangUp("the peer stayed out after it was unblocked")
	}
}

// Reset ends the connection, so that a new one is made.
func (a *Association) Reset() {
	if a.connected {
		a.hangUp("reset here")
	}
}

// Unconfirmed counts DATA messages that a connection has ended without delivering.
func (a *Association) Unconfirmed(count int) {
	a.counters.Unconfirmed += uint64(count)
	for range count {
		if len(a.members) == 1 {
			a.members[0].server.user.Discarded(event.Unconfirmed, nil)
		} else {
			a.layer.self.Discard(event.Unconfirmed, nil)
		}
	}
}

// Remove takes the ASP down and out of its servers. One more Drain tells the peer.
func (a *Association) Remove() {
	a.Block()
	for _, m := range a.members {
		m.remove()
		m.server.review()
	}
	a.removed = true
	a.disconnect()
}

// Up reports whether the ASP is up.
func (a *Association) Up() bool { return a.up }

// Connected begins a new connection.
func (a *Association) Connected() {
	a.connected, a.woken, a.control, a.controlSent, a.lastError = !a.removed, false, nil, 0, ""
	a.patient = a.config.Follows && !a.config.Double
	a.startHeartbeat()
	a.pursue()
}

// Disconnected ends the connection, which takes the ASP down.
func (a *Association) Disconnected(why string) {
	a.disconnect()
	a.control, a.controlSent = nil, 0
	if a.up {
		a.counters.Failures++
		for _, m := range a.members {
			m.tellOfFailure()
		}
	}
	a.goDown(why)
	for _, m := range a.members {
		m.forgetLastWords()
	}
}

// disconnect marks the association as having no connection, and stops its timers.
func (a *Association) disconnect() {
	a.connected, a.asked, a.keptOut = false, 0, false
	a.retry.Stop()
	a.heartbeat.Stop()
	a.giveUp.Stop()
	a.recall.Stop()
}

// hangUp ends the connection from this end.
func (a *Association) hangUp(why string) {
	a.transport.HangUp(why)
	a.Disconnected(why)
}

func (a *Association) goUp() {
	a.up, a.changedAt = true, a.layer.self.Clock.Now()
	a.report(event.ASPUp, "")
}

func (a *Association) goDown(why string) {
	if a.up {
		a.up, a.identifier, a.changedAt = false, Number{}, a.layer.self.Clock.Now()
		a.report(event.ASPDown, why)
	}
	a.welcomed = false
	for _, m := range a.members {
		m.receiving = false
	}
	a.reset(why)
}

// reset makes the ASP inactive in every server, and ends its registrations.
func (a *Association) reset(why string) {
	members := a.members
	for _, m := range members {
		m.deactivate(why)
		m.deregister()
		m.asked, m.standby = 0, false
	}
	for _, m := range members {
		m.server.review()
	}
}

func (a *Association) report(kind event.Kind, detail string) {
	a.layer.self.Report(event.Event{Kind: kind, ASP: a.name, Reason: event.Reason{Detail: detail}})
}

// Receive acts on a message. It does not keep the bytes.
func (a *Association) Receive(stream frames.Stream, frame []byte) {
	if !a.connected {
		return
	}
	a.counters.Received++
	a.heardAt = a.layer.self.Clock.Now()
	m := &a.layer.received
	fault := m.parse(frame)
	if fault == noError && stream == 0 && m.kind == data { // of the other messages' streams, §1.4.7 only advises
		fault = invalidStream
	}
	switch {
	case fault != noError:
		a.layer.self.Discard(event.Malformed, nil)
		a.refuse(m, fault)
	case m.kind == data:
		a.receiveData(m)
	case m.kind == errorMessage:
		a.receiveError(m)
	case m.kind == beat:
		a.send(beatAck, frame[headerLen:])
	case m.kind == beatAck:
		a.receiveBeatAck(m)
	case a.role == Gateway:
		a.receiveAsGateway(m)
	case a.role == IPSP:
		a.receiveAsIPSP(m)
	default:
		a.receiveAsASP(m)
	}
}

// memberFor returns the ASP's place in the server that a routing context names, in a kind of message.
func (a *Association) memberFor(context uint32, k kind) *member {
	inward := k == data || k == activeAck
	if i := slices.IndexFunc(a.members, func(m *member) bool {
		return (inward || k.class() == duna.class()) && m.inwardContext() == Number{context, true} || !inward && m.context == Number{context, true}
	}); i >= 0 {
		return a.members[i]
	} else if a.role == ASP && len(a.members) == 1 && !a.members[0].context.Given {
		return a.members[0] // a gateway may name the context that it has implied
	}
	return nil
}

// addressed returns the members that a message names, or all if it names none. It answers unknown
// routing contexts with an error.
func (a *Association) addressed(m *message) (members []*member) {
	if !m.has(routingContext) {
		if len(a.members) == 0 {
			a.refuse(m, noConfiguredServer)
		}
		return a.members
	}
	var unknown []uint32
	for context := range m.words(routingContext) {
		if found := a.memberFor(context, m.kind); found == nil && len(unknown) < maxListed {
			unknown = append(unknown, context)
		} else if found != nil && !slices.Contains(members, found) {
			members = append(members, found)
		}
	}
	if len(unknown) > 0 {
		a.refuseWith(m, invalidContext, list(nil).words(routingContext, unknown...))
	}
	return members
}

// send queues a message for stream 0.
func (a *Association) send(k kind, body list) {
	switch {
	case !a.connected || a.giveUp.Running():
	case len(a.control) > maxControl:
		a.giveUp.Start(0)
	default:
		a.control = append(appendHeader(a.control, k, len(body)), body...)
		a.wake()
	}
}

func (a *Association) wake() {
	if !a.woken {
		a.woken = true
		a.transport.Wake()
	}
}

// Drain fills a batch with what there is to send. Unless it ends up full, the
// next message brings a Wake.
func (a *Association) Drain(batch *frames.Batch) {
	before := batch.Len()
	a.drainControl(batch)
	for idle := 0; idle < len(a.members) && !batch.Full(); idle++ {
		a.turn = (a.turn + 1) % len(a.members)
		if a.members[a.turn].drain(batch) {
			idle = -1
		}
	}
	a.woken = false
	a.counters.Sent += uint64(batch.Len() - before)
}

// drainControl adds the waiting messages for stream 0 to a batch.
func (a *Association) drainControl(batch *frames.Batch) {
	for a.controlSent < len(a.control) && !batch.Full() {
		next := a.control[a.controlSent:]
		next = next[:binary.BigEndian.Uint32(next[4:])]
		batch.Bytes = append(batch.Bytes, next...)
		batch.End(0)
		a.controlSent += len(next)
	}
	if a.controlSent > len(a.control)/2 {
		a.control, a.controlSent = append([]byte(nil), a.control[a.controlSent:]...), 0
	}
}

func (a *Association) startHeartbeat() {
	a.heartbeat.Stop()
	if a.connected && a.config.Beat > 0 {
		a.heardAt = a.layer.self.Clock.Now()
		a.heartbeat.Start(a.config.Beat)
	}
}

// beat sends a heartbeat, or gives the peer up after two periods of silence (§4.3.4.6).
func (a *Association) beat() {
	if a.layer.self.Clock.Now()-a.heardAt >= 2*a.config.Beat {
		a.hangUp("no answer to the heartbeat")
		return
	}
	a.send(beat, nil)
	a.heartbeat.Start(a.config.Beat)
}
