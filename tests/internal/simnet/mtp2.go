package simnet

import (
	"bytes"
	"slices"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/mtp2hw"
)

var mtp2Faults = []string{"line_alarm", "error_rate", "T1", "T2", "T6", "T7", "bad_BSN", "bad_FIB", "SIOS", "SIO", "SIN", "SIE"}

// MTP2 links pass whole signal units at the line rate. To keep idle time cheap,
// a unit that only repeats the last is sent less often than on a real line.
var MTP2 = mtp2Kind("mtp2", "64", false)

// MTP2At56k is MTP2 at the rate usual in ANSI networks.
var MTP2At56k = mtp2Kind("mtp2", "56", false)

// BitStream links are MTP2 down to every bit on the line, which Noise can flip.
var BitStream = mtp2Kind("bits", "64", true)

func mtp2Kind(name, rate string, bits bool) Kind {
	return Kind{Name: name, Faults: mtp2Faults, Parameters: ":type=mtp2:transport=unix:rpath=/line:rate=" + rate,
		newMedium: func(l *Link) medium { return &line{link: l, bits: bits} }}
}

type line struct {
	link   *Link
	bits   bool
	sides  [2]lineSide
	silent bool
	// era changes whenever what is on the line is lost.
	era int
}

type lineSide struct {
	mtp2   *mtp2hw.Link
	rate   mtp2hw.Rate
	sender *timer.Timer
	// last is the last unit sent, and repeats how often it has been since.
	last, next []byte
	repeats    int
	// Once the side has sent a status in lastWords, that unit is stuck: it takes
	// the place of all that follow.
	lastWords, stuck []byte
}

const (
	// Fill-in is repeated enough for the two-in-three rules, and then slowly.
	promptRepeats = 3
	idlePeriod    = 25 * time.Millisecond
	longestFill   = 5
	statusLength  = 4
	// framing is the flag and the check bits.
	framing = 3
	chunk   = 4 * time.Millisecond
)

// wakingLink ends the line's idling when there is something to send.
type wakingLink struct {
	*mtp2hw.Link
	side *lineSide
}

func (l wakingLink) Send(msg []byte, class level2.Class) bool {
	l.side.wake()
	return l.Link.Send(msg, class)
}

func (s *lineSide) wake() {
	if s.repeats >= promptRepeats {
		s.repeats = 0
		s.sender.Start(0)
	}
}

func (l *line) plug(side int) level2.Link {
	clock, send := &l.link.network.Clock, l.sendUnit
	if l.bits {
		send = l.sendOctets
	}
	l.sides[side] = lineSide{mtp2: mtp2hw.New(clock, mtp2hw.Config{}), sender: clock.After(0, func() { send(side) })}
	clock.After(0, l.light)
	return wakingLink{l.sides[side].mtp2, &l.sides[side]}
}

func (l *line) unplug(side int) {
	if s := &l.sides[side]; s.mtp2 != nil {
		s.sender.Stop()
		*s = lineSide{}
		l.link.network.Clock.After(l.link.Delay, func() {
			if l.sides[side].mtp2 == nil {
				l.alarm(1 - side)
			}
		})
	}
}

func (l *line) configure(side int, link *api.Link, config level2.Config) {
	settings := provision.MTP2(link, config)
	l.sides[side].rate = settings.Rate
	l.sides[side].mtp2.Configure(settings)
}

func (l *line) silence() {
	l.silent = true
	l.era++
}

func (l *line) alarm(side int) {
	if link := l.sides[side].mtp2; link != nil {
		link.LineDown(event.Reason{Cause: event.LineAlarm, Detail: "red"})
	}
}

func (l *line) mend() {
	l.silent = false
	for i := range l.sides {
		l.sides[i].lastWords, l.sides[i].stuck = nil, nil
	}
	l.light()
}

// light clears the alarms of a line that works.
func (l *line) light() {
	if near, far := l.sides[0].mtp2, l.sides[1].mtp2; !l.silent && near != nil && far != nil {
		near.LineUp()
		far.LineUp()
	}
}

func (l *line) sendUnit(side int) {
	s := &l.sides[side]
	s.next = s.mtp2.NextFrame(s.next[:0])
	if s.stuck != nil {
		s.next = append(s.next[:0], s.stuck...)
	} else if len(s.next) == statusLength && slices.Contains(s.lastWords, s.next[statusLength-1]) {
		s.stuck = bytes.Clone(s.next)
	}
	took := time.Duration(len(s.next)+framing) * 8 * time.Second / time.Duration(s.rate.OctetsPerSecond()*s.rate.BitsPerOctet())
	news := !bytes.Equal(s.next, s.last) || len(s.next) > longestFill
	if s.repeats++; news {
		s.last, s.repeats = bytes.Clone(s.next), 0
	}
	if s.repeats >= promptRepeats {
		s.sender.Start(idlePeriod)
	} else {
		s.sender.Start(took)
	}
	unit := s.last
	l.carry(side, took, func(far *lineSide) {
		if news {
			far.wake()
		}
		far.mtp2.ReceiveFrame(unit)
	})
}

func (l *line) sendOctets(side int) {
	s := &l.sides[side]
	s.sender.Start(chunk)
	octets := make([]byte, time.Duration(s.rate.OctetsPerSecond())*chunk/time.Second)
	if s.mtp2.NextOctets(octets); l.link.Noise != nil {
		l.link.Noise(octets)
	}
	l.carry(side, chunk, func(far *lineSide) { far.mtp2.ReceiveOctets(octets) })
}

func (l *line) carry(side int, took time.Duration, arrive func(far *lineSide)) {
	if era := l.era; !l.silent {
		l.link.network.Clock.After(took+l.link.Delay, func() {
			if far := &l.sides[1-side]; l.era == era && far.mtp2 != nil {
				arrive(far)
			}
		})
	}
}

// Status indications, from Q.703 §11.1.
var mtp2Statuses = map[string]byte{"SIO": 0, "SIN": 1, "SIE": 2, "SIOS": 3, "SIB": 5}

func (l *line) provoke(side int, fault string) {
	victim, far := l.sides[side].mtp2, l.sides[1-side].mtp2
	fill := append(bytes.Clone(l.sides[1-side].last[:2]), 0)
	// The far end is to learn of the failure from level 3, not from its own T7.
	keepBusy := func(link *mtp2hw.Link) {
		for at := time.Duration(0); at < 7*time.Second; at += 100 * time.Millisecond {
			l.link.network.Clock.After(at, func() { link.ReceiveFrame([]byte{0xff, 0xff, 1, mtp2Statuses["SIB"]}) })
		}
	}
	if fault == "T6" {
		far.SetBusy(true)
		return
	}
	if stalls := stallsAt[fault]; stalls != nil {
		for _, status := range stalls {
			l.sides[1-side].lastWords = append(l.sides[1-side].lastWords, mtp2Statuses[status])
		}
		fault = "SIOS"
	} else {
		l.silence()
	}
	switch fault {
	case "line_alarm":
		l.alarm(side)
	case "error_rate":
		for range 100 {
			victim.ReceiveBadFrame()
		}
	case "T7":
		keepBusy(far)
	case "bad_BSN", "bad_FIB":
		if fault == "bad_BSN" {
			fill[0] ^= 0x40
		} else {
			fill[1] ^= 0x80
		}
		victim.ReceiveFrame(fill)
		victim.ReceiveFrame(fill)
	default:
		victim.ReceiveFrame([]byte{fill[0], fill[1], 1, mtp2Statuses[fault]})
	}
}
