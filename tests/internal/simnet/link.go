package simnet

import (
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Kind is a kind of link.
type Kind struct {
	Name string
	// LongFSN is set where sequence numbers need the extended changeover messages.
	LongFSN bool
	// Faults are the ways in which a peer can make level 2 fail, by name. T1 and
	// T2 run only in alignment, so for them the peer sends SIOS, and then keeps
	// the realignment from going past the timer's state until the link is mended.
	Faults []string
	// Parameters are those that ent-slk needs.
	Parameters string

	newMedium func(*Link) medium
}

// stallsAt holds the statuses that a peer stops at to make a timer expire.
var stallsAt = map[string][]string{"T1": {"SIN", "SIE"}, "T2": {"SIOS"}}

// medium is two level 2s and the line between them.
type medium interface {
	// plug gives a side a new level 2, and unplug parts it from the line.
	plug(side int) level2.Link
	unplug(side int)
	configure(side int, link *api.Link, config level2.Config)
	// silence loses everything on the line, from now until mend.
	silence()
	// alarm tells a side that the line has failed.
	alarm(side int)
	mend()
	// provoke makes a side's level 2 fail by one of its kind's Faults.
	provoke(side int, fault string)
}

// Link is a signalling link.
type Link struct {
	network       *Network
	Name, Linkset string
	SLC           msu.SLC
	Kind          Kind
	Ends          [2]*End

	// Delay is the line's one-way delay.
	Delay time.Duration
	// Skew, if set, gives more delay to each message, which can make it be
	// overtaken where the kind of link allows that.
	Skew func() time.Duration
	// OctetTime, if set, limits the rate of a line that has no rate of its own.
	OctetTime time.Duration
	// Noise, if set, may change the octets of a BitStream link.
	Noise func(octets []byte)

	medium medium
}

// Silence loses whatever is on the line or is sent on it, and tells neither end.
func (l *Link) Silence() { l.medium.silence() }

// Cut fails the line, and both ends notice at once.
func (l *Link) Cut() {
	l.Silence()
	for _, end := range l.Ends {
		end.Alarm()
	}
}

// Mend restores the line.
func (l *Link) Mend() { l.medium.mend() }

// End is one end of a link.
type End struct {
	*Link
	Node *Node
	side int
	l2   level2.Link
	user level2.User
	// Forgetful makes level 2 unable to say what it last received.
	Forgetful bool
}

// Far returns the other end.
func (e *End) Far() *End { return e.Ends[1-e.side] }

// Level3 returns the running link, or nil.
func (e *End) Level3() *linkset.Link {
	if e.Node.Instance == nil {
		return nil
	}
	return e.Node.Links[config.LinkKey{Linkset: e.Linkset, SLC: e.SLC}].Link
}

// Command runs an MML command on the link, with any further parameters.
func (e *End) Command(name, parameters string) {
	if e.Node.IsForeign() {
		e.commandForeign(name)
	}
	e.Node.MML("%s:lsn=%s:slc=%d%s", name, e.Linkset, e.SLC, parameters)
}

// Alarm makes this end notice that a silenced line has failed.
func (e *End) Alarm() { e.medium.alarm(e.side) }

// Provoke makes this end's level 2 fail by one of its kind's Faults.
func (e *End) Provoke(fault string) { e.medium.provoke(e.side, fault) }

// Inject sends a message that level 3 did not.
func (e *End) Inject(msg []byte) { tap{e.l2, e}.transmit(msg, level2.Management) }

// Deliver gives this end's level 3 a message as if the line had brought it, at once.
func (e *End) Deliver(msg []byte) { e.user.Receive(msg) }

// Level2 returns what is below the tap.
func (e *End) Level2() level2.Link { return e.l2 }

// Backlog returns the number of messages in this end's level 2.
func (e *End) Backlog() int {
	if e.l2 == nil { // it is foreign
		return 0
	}
	return e.l2.Backlog()
}

type terminal struct{ tap }

func (e *End) newTerminal() provision.Terminal {
	e.l2 = e.medium.plug(e.side)
	return terminal{tap{e.l2, e}}
}

func (t terminal) Level2() level2.Link { return t.tap }

func (t terminal) Configure(link *api.Link, c level2.Config) {
	t.end.medium.configure(t.end.side, link, c)
}

func (t terminal) Close() { t.end.medium.unplug(t.end.side) }

// tap stands between level 3 and level 2.
type tap struct {
	level2.Link
	end *End
}

func (t tap) Attach(user level2.User) {
	t.end.user = tappedUser{user, t.end}
	t.Link.Attach(t.end.user)
}

func (t tap) BSNT() (level2.Sequence, bool) {
	bsnt, known := t.Link.BSNT()
	return bsnt, known && !t.end.Forgetful
}

func (t tap) Send(msg []byte, class level2.Class) bool {
	if intercept := t.end.network.Sending; intercept != nil {
		if msg = intercept(t.end, msg); msg == nil {
			return true
		}
	}
	return t.transmit(msg, class)
}

func (t tap) transmit(msg []byte, class level2.Class) bool {
	accepted := t.Link.Send(msg, class)
	if sent := t.end.network.Sent; accepted && sent != nil {
		sent(t.end, msg)
	}
	return accepted
}

type tappedUser struct {
	level2.User
	end *End
}

func (u tappedUser) Receive(msg []byte) {
	if intercept := u.end.network.Arriving; intercept != nil {
		if msg = intercept(u.end, msg); msg == nil {
			return
		}
	}
	u.User.Receive(msg)
	if handled := u.end.network.Handled; handled != nil {
		handled()
	}
}
