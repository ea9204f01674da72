package linkset

import (
	"iter"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Owner is the rest of the signalling point, as a linkset needs it.
type Owner interface {
	// Received passes on a message from a link.
	Received(from *Link, msg []byte)
	// Changed reports a change in the state of one of the set's links.
	Changed(*Set)
	// Retrieved passes on a message that a link in changeover did not deliver.
	Retrieved(from *Link, msg []byte)
	// ChangedOver reports that the link's traffic need be held no longer.
	ChangedOver(*Link)
	// Dropped passes on a message that a level 2 has discarded. It must not call the link.
	Dropped(msg []byte)
	// Congested reports that one of the set's links has become congested.
	Congested(*Set)
	// Detour returns a link of another set that leads to the set's adjacent
	// point, or nil.
	Detour(*Set) *Link
	// OnlyRoute returns a destination that has no other way than this set.
	OnlyRoute(*Set) (msu.PointCode, bool)
	// IsolatedUntil returns the time before which no link may align, so that neighbours
	// notice the point's restart.
	IsolatedUntil() time.Duration
}

// Ends are the point codes of a linkset's two ends, which no other linkset has.
type Ends struct{ Own, Adjacent msu.PointCode }

// Set is a linkset.
type Set struct {
	self    *own.Context
	owner   Owner
	name    string
	ends    Ends
	options Options
	// server marks a set that stands for an application server.
	server bool
	screen screen.List

	// unavailable times the spells in which no link is available.
	unavailable measure.Stopwatch
	// ofRemoved has the counts of removed links, so that the set's counts do not fall when a link goes.
	ofRemoved Counters
	// misaddressed is the latest message from the far end that shows the two to be provisioned differently.
	misaddressed measure.Sample

	bySLC [msu.MaxSLC + 1]*Link
	// departing keeps a removed link while the peer may still need it. A new link
	// with its code waits for that.
	departing [msu.MaxSLC + 1]*Link
	// restUntil is the earliest that a link with each code may align.
	restUntil [msu.MaxSLC + 1]time.Duration
	// recovering runs while the set's other links follow its first into service.
	recovering *timer.Timer
	// sentShortFSN and sentLongFSN say which changeover messages the peer has used.
	sentShortFSN, sentLongFSN bool

	// Watched asks the owner to look at what arrives on the set. It is kept here
	// because every message has to ask.
	Watched bool
	// Source has what has come on it, for the traffic matrix.
	Source measure.Source
}

// New returns an empty linkset.
func New(self *own.Context, owner Owner, name string, ends Ends) *Set {
	s := &Set{self: self, owner: owner, name: name, Source: measure.Source{Name: name}, ends: ends, unavailable: measure.RunningSince(self.Clock.Now())}
	s.recovering = self.Clock.New(s.chooseProving)
	return s
}

// Name returns the linkset's name.
func (s *Set) Name() string { return s.name }

// Adjacent returns the point at the far end.
func (s *Set) Adjacent() msu.PointCode { return s.ends.Adjacent }

// Ends returns the codes that the two ends know each other by.
func (s *Set) Ends() Ends { return s.ends }

// Secondary reports whether the adjacent point knows this one by a secondary code.
func (s *Set) Secondary() bool { return s.ends.Own != s.self.Code }

// Options are a linkset's settings.
type Options struct {
	// MaxSIF limits the length of messages in both directions.
	MaxSIF int
	// Cross marks C links, between mates, and Associated marks F links, whose
	// messages are never transferred.
	Cross, Associated bool
	// Rotate rotates the SLS of routed messages as they are sent.
	Rotate bool
	// NarrowSLS is for a peer whose SLS has five bits. WidenSLS gives messages
	// from it three more.
	NarrowSLS, WidenSLS bool
	// SpecialTest sends link tests with service indicator 2.
	SpecialTest bool
	SourceCheck SourceCheck
	// LeastLinks is how many links must be available, or other routes are preferred.
	LeastLinks int
}

// SourceCheck says what becomes of a message whose origin cannot be reached over the
// linkset that it came on.
type SourceCheck uint8

const (
	// RefuseManagement discards network management, and anything with our own code.
	RefuseManagement SourceCheck = iota
	// RefuseAll discards user traffic too.
	RefuseAll
	// ReportOnly reports what RefuseManagement would discard.
	ReportOnly
	// Unchecked takes every origin on trust.
	Unchecked
)

// Discards reports whether a message from the wrong source goes no further.
func (c SourceCheck) Discards() bool { return c == RefuseManagement || c == RefuseAll }

// Configure changes the settings.
func (s *Set) Configure(o Options) { s.options = o }

// Options returns the settings.
func (s *Set) Options() *Options { return &s.options }

// Screen returns the rules for what arrives on the linkset.
func (s *Set) Screen() *screen.List { return &s.screen }

// fits reports whether a message's SIF is within the linkset's limit.
func (s *Set) fits(msg []byte) bool { return len(msg)-1 <= s.options.MaxSIF }

// Add adds a deactivated link, at a code that no link has.
func (s *Set) Add(slc msu.SLC, l2 level2.Link) *Link {
	l := newLink(s, slc, l2)
	s.bySLC[slc], l.control = l, l2
	l2.Attach(indications{l})
	return l
}

// Remove deactivates a link and forgets it.
func (s *Set) Remove(l *Link) {
	l.SetActive(false)
	l.Reinstate()
	l.forgetInhibits()
	s.ofRemoved.add(&l.counters)
	s.bySLC[l.slc] = nil
	if l.ChangingOver() || l.lastAccepted().Bits > 0 {
		s.departing[l.slc] = l
		l.vacate()
	}
	s.owner.Changed(s)
}

// Links yields the links in order of their codes.
func (s *Set) Links() iter.Seq[*Link] {
	return func(yield func(*Link) bool) {
		for _, l := range &s.bySLC {
			if l != nil && !yield(l) {
				return
			}
		}
	}
}

// First returns the lowest-numbered link that satisfies the test, or nil.
func (s *Set) First(test func(*Link) bool) *Link {
	for l := range s.Links() {
		if test(l) {
			return l
		}
	}
	return nil
}

// Available reports whether any link can carry traffic.
func (s *Set) Available() bool { return s.First((*Link).Available) != nil }

// InService counts the links that are in service at level 2.
func (s *Set) InService() int { return s.count((*Link).InService) }

// AvailableLinks counts those that can carry traffic.
func (s *Set) AvailableLinks() int { return s.count((*Link).Available) }

func (s *Set) count(test func(*Link) bool) (count int) {
	for l := range s.Links() {
		if test(l) {
			count++
		}
	}
	return count
}

// ShortIsolation returns how long a set that has just lost its last link may take to get
// one back without a restart, or 0 (§9.4). That is so if an inhibited link can be
// reclaimed, or if a processor outage has only just begun.
func (s *Set) ShortIsolation() time.Duration {
	timers := &s.self.Timers
	switch {
	case s.First((*Link).reclaimable) != nil && s.self.Edition != variant.Edition1993:
		return (maxAttempts + 1) * max(timers[variant.T12], timers[variant.T13])
	case s.First(func(l *Link) bool { return l.phase == up && l.inOutage() && l.ChangingOver() }) != nil:
		return timers[variant.T1]
	default:
		return 0
	}
}

// inEmergency reports whether links are to align with the emergency proving period. That lasts while
// the set has no available link, and for the time that a restart gives its other links to follow the
// first (§9.2.1, §12.2.4.2).
func (s *Set) inEmergency() bool { return !s.Available() || s.recovering.Running() }

// chooseProving tells the links that are aligning whether the set is in emergency.
func (s *Set) chooseProving() {
	emergency := s.inEmergency()
	for l := range s.Links() {
		if l.phase == aligning {
			l.control.SetEmergency(emergency)
		}
	}
}

// IsDown reports whether the set has a link with this code, and it is out of service.
func (s *Set) IsDown(slc msu.SLC) bool { return s.bySLC[slc] != nil && !s.bySLC[slc].InService() }

// subjectOf returns the link that a message is about, or nil. For changeover that may be a removed one.
func (s *Set) subjectOf(m snm.Message) *Link {
	if s.departing[m.SLC] != nil && m.Kind.AboutChangeover() {
		return s.departing[m.SLC]
	}
	return s.bySLC[m.SLC]
}

// Handle acts on a management message about one of the set's links.
func (s *Set) Handle(m snm.Message, arrivedOn *Link) {
	l := s.subjectOf(m)
	if l == nil {
		s.self.Ignore(m, "no link has its SLC")
		return
	}
	s.sentShortFSN = s.sentShortFSN || m.Kind.FSNBits() == snm.ShortFSNBits
	s.sentLongFSN = s.sentLongFSN || m.Kind.FSNBits() == snm.LongFSNBits
	switch m.Kind {
	case snm.COO, snm.XCO, snm.ECO:
		l.receiveOrder(m, arrivedOn)
	case snm.COA, snm.XCA, snm.ECA:
		l.receiveAcknowledgement(m, arrivedOn)
	case snm.CBD:
		l.tell(snm.Message{Kind: snm.CBA, Code: m.Code}, arrivedOn)
	case snm.CBA:
		l.receiveChangebackAcknowledgement(m)
	default:
		l.receiveInhibiting(m, arrivedOn)
	}
}

// Resend sends again a message about one of the set's links, which a failed link did not deliver.
// Those that their procedures repeat anyway are dropped.
func (s *Set) Resend(m snm.Message, failed *Link) {
	l := s.subjectOf(m)
	switch {
	case l == nil:
	case m.Kind == snm.COO || m.Kind == snm.XCO || m.Kind == snm.ECO:
		l.reorderIfSentOn(failed)
		return
	case m.Kind == snm.CBA, (m.Kind == snm.COA || m.Kind == snm.XCA) && l.lastAccepted().Bits > 0:
		l.tell(m, nil)
		return
	}
	s.self.Discard(event.Stale, nil)
}
