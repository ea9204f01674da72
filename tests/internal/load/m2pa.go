//go:build linux

package load

// As much of RFC 4165 as a neighbour needs. It keeps nothing for retrieval, so
// only links that send no traffic can fail without loss.

import (
	"encoding/binary"
	"slices"
	"time"
)

// Link states (§2.3.2).
const (
	alignment        = 1
	provingNormal    = 2
	provingEmergency = 3
	ready            = 4
	busy             = 7
	outOfService     = 9
)

const (
	m2paHeaderLen = 16
	userData      = 1
	linkStatus    = 2
	sequenceMask  = 1<<24 - 1

	provingPeriod  = 500 * time.Millisecond
	statusInterval = 200 * time.Millisecond
)

type phase uint8

const (
	notAligned phase = iota
	aligned
	proving
	proved
	inService
)

// M2PASession is a link's M2PA, and the part of MTP3 that concerns the link.
type M2PASession struct {
	// Capacity, if set, is how many messages a second are acknowledged.
	Capacity float64
	// Mute acknowledges nothing, until the link fails.
	Mute bool
	// OrderedAt and AnsweredAt are when the STP last sent a changeover order for
	// the link, and an acknowledgement of one.
	OrderedAt, AnsweredAt time.Duration

	link                  *Link
	phase                 phase
	peerReady             bool
	provingEnds, repeatAt time.Duration
	// fsn, received and bsn number the last message sent, accepted and acknowledged.
	fsn, received, bsn uint32
	acknowledgedAt     time.Duration
	// accepted is what received was when the link last left service.
	accepted         uint32
	tested, answered bool
}

// M2PA is the Protocol of that name.
func M2PA(l *Link) Session { return &M2PASession{link: l} }

// M2PA returns the session of an M2PA link.
func (l *Link) M2PA() *M2PASession { return l.session.(*M2PASession) }

// Open implements Session.
func (s *M2PASession) Open() {
	s.Close()
	s.status(outOfService)
	s.announce()
}

// Close implements Session.
func (s *M2PASession) Close() {
	if s.phase == inService {
		s.accepted = s.received
		s.link.Failures++
	}
	s.phase, s.peerReady, s.tested, s.answered, s.Mute = notAligned, false, false, false, false
	s.fsn, s.received, s.bsn = sequenceMask, sequenceMask, sequenceMask
	s.repeatAt = s.link.generator.now + statusInterval
}

// Ready implements Session.
func (s *M2PASession) Ready() bool { return s.tested && s.answered }

// Tick implements Session.
func (s *M2PASession) Tick() {
	switch now := s.link.generator.now; {
	case s.phase == proving && now >= s.provingEnds:
		s.phase = proved
		s.status(ready)
		s.enterServiceIfReady()
	case s.phase < proved && now >= s.repeatAt:
		s.announce()
	case s.bsn != s.received:
		s.link.touch()
	}
}

func (s *M2PASession) announce() {
	if s.repeatAt = s.link.generator.now + statusInterval; s.phase == notAligned {
		s.status(alignment)
	} else {
		s.status(provingEmergency)
	}
}

// Busy says that the link is busy, and never that it has ended.
func (s *M2PASession) Busy() {
	s.Mute = true
	s.status(busy)
}

// message appends a header, and returns the room for the body.
func (s *M2PASession) message(kind uint64, bodyLen int) []byte {
	l, length := s.link, m2paHeaderLen+bodyLen
	start := len(l.out)
	l.out = slices.Grow(l.out, length)[:start+length]
	m := l.out[start:]
	binary.BigEndian.PutUint64(m, 1<<56|11<<40|kind<<32|uint64(length))
	binary.BigEndian.PutUint64(m[8:], uint64(s.bsn)<<32|uint64(s.fsn))
	l.touch()
	return m[m2paHeaderLen:]
}

func (s *M2PASession) status(state uint32) {
	binary.BigEndian.PutUint32(s.message(linkStatus, 4), state)
}

// Send implements Session.
func (s *M2PASession) Send(msu []byte) {
	s.fsn = (s.fsn + 1) & sequenceMask
	body := s.message(userData, 1+len(msu))
	body[0] = 0
	copy(body[1:], msu)
}

// Flush implements Session.
func (s *M2PASession) Flush() {
	due := (s.received - s.bsn) & sequenceMask
	if now := s.link.generator.now; s.Capacity > 0 {
		s.acknowledgedAt = max(s.acknowledgedAt, now-2*sweepPeriod)
		due = min(due, uint32((now-s.acknowledgedAt).Seconds()*s.Capacity))
		s.acknowledgedAt += time.Duration(float64(due) / s.Capacity * float64(time.Second))
	}
	if due > 0 && !s.Mute {
		s.bsn = (s.bsn + due) & sequenceMask
		s.message(userData, 0)
	}
}

// Receive implements Session.
func (s *M2PASession) Receive(m []byte) {
	switch {
	case len(m) <= m2paHeaderLen+1:
	case m[3] == linkStatus:
		s.receiveStatus(binary.BigEndian.Uint32(m[m2paHeaderLen:]))
	case s.phase == proved:
		s.peerReady = true // data can overtake the Ready
		s.enterServiceIfReady()
		fallthrough
	case s.phase == inService:
		s.received = binary.BigEndian.Uint32(m[12:]) & sequenceMask
		s.receiveMSU(m[m2paHeaderLen+1:])
	}
}

func (s *M2PASession) receiveStatus(state uint32) {
	if s.phase > notAligned && state == outOfService || s.phase == inService && state == alignment {
		s.Close()
	}
	switch state {
	case alignment, provingNormal, provingEmergency:
		if s.phase == notAligned {
			s.announce()
			s.phase = aligned
			s.announce()
		}
		if s.phase == aligned && state != alignment {
			s.phase, s.provingEnds = proving, s.link.generator.now+provingPeriod
		}
	case ready:
		s.peerReady = true
		s.enterServiceIfReady()
	}
}

func (s *M2PASession) enterServiceIfReady() {
	if s.phase == proved && s.peerReady {
		s.phase = inService
		s.beginTest()
	}
}
