package simnet

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/m2pa"
)

// M2PA links run on a simulated association, with two ordered streams.
var M2PA = Kind{
	Name: "m2pa", LongFSN: true,
	Faults:     []string{"association_lost", "T1", "T2", "T6", "T7", "bad_BSN", "SIOS", "SIO", "SIN", "SIE"},
	Parameters: ":type=m2pa:rhost=127.0.0.1",
	newMedium:  func(l *Link) medium { return &association{link: l} },
}

type association struct {
	link   *Link
	sides  [2]associationSide
	silent bool
	// era changes whenever what is on the line is lost.
	era   int
	batch frames.Batch
}

// station is a level 2 at one end of an association.
type station interface {
	Connected()
	Disconnected(why string)
	Receive(frame []byte)
}

type associationSide struct {
	station
	// m2pa is the station again, if it is stpd's.
	m2pa      *m2pa.Link
	connected bool
	writer    *timer.Timer
	// lineFree is when the side's last message will have left it, and arrival is
	// when the last on each stream will have arrived.
	lineFree time.Duration
	arrival  [2]time.Duration
	// Once the side has sent a state in lastWords, it is mute.
	lastWords []uint32
	mute      bool
}

func (a *association) plug(side int) level2.Link {
	clock := &a.link.network.Clock
	writer := clock.New(func() { a.write(side) })
	link := m2pa.New(clock, level2.Config{}, func() {
		if !writer.Running() {
			writer.Start(0)
		}
	})
	a.join(side, associationSide{station: link, m2pa: link, writer: writer})
	return link
}

func (a *association) join(side int, s associationSide) {
	a.sides[side] = s
	a.link.network.Clock.After(2*a.link.Delay, a.connect)
}

func (a *association) unplug(side int) {
	if a.sides[side].station == nil {
		return
	}
	a.sides[side] = associationSide{}
	a.era++
	era := a.era
	a.link.network.Clock.After(a.link.Delay, func() {
		if a.era == era {
			a.alarm(1 - side)
		}
	})
}

func (a *association) configure(side int, _ *api.Link, config level2.Config) {
	a.sides[side].m2pa.Configure(config)
}

// connect replaces an association of which only one side is left.
func (a *association) connect() {
	near, far := &a.sides[0], &a.sides[1]
	if a.silent || near.station == nil || far.station == nil || near.connected && far.connected {
		return
	}
	a.alarm(0)
	a.alarm(1)
	a.era++
	for i := range a.sides {
		a.sides[i].connected = true
		a.sides[i].Connected()
	}
}

func (a *association) silence() {
	a.silent = true
	a.era++
}

func (a *association) alarm(side int) {
	if s := &a.sides[side]; s.connected {
		s.connected = false
		s.Disconnected("the line was cut")
	}
}

// mend starts a new association, as one that has lost messages cannot go on.
func (a *association) mend() {
	lossy := a.silent
	for i := range a.sides {
		s := &a.sides[i]
		lossy, s.lastWords, s.mute = lossy || s.mute, nil, false
	}
	if lossy {
		a.alarm(0)
		a.silent = false
		a.connect()
	}
}

func (a *association) write(side int) {
	s := &a.sides[side]
	for full := s.connected; full; full = a.batch.Full() {
		a.batch.Reset()
		s.m2pa.Drain(&a.batch)
		for stream, frame := range a.batch.All() {
			a.carry(side, stream, bytes.Clone(frame))
		}
	}
}

func (a *association) carry(side int, stream frames.Stream, frame []byte) {
	clock, s, era := &a.link.network.Clock, &a.sides[side], a.era
	if a.silent || s.mute {
		return
	}
	s.mute = frame[3] == linkStatus && slices.Contains(s.lastWords, binary.BigEndian.Uint32(frame[16:]))
	s.lineFree = max(s.lineFree, clock.Now()) + time.Duration(len(frame))*a.link.OctetTime
	arrival := s.lineFree + a.link.Delay
	if a.link.Skew != nil {
		arrival += a.link.Skew()
	}
	s.arrival[stream] = max(s.arrival[stream], arrival)
	clock.After(s.arrival[stream]-clock.Now(), func() {
		if far := &a.sides[1-side]; a.era == era && far.connected {
			far.Receive(frame)
		}
	})
}

// Message types, from RFC 4165 §2.1.4.
const userData, linkStatus = 1, 2

// Link states, from RFC 4165 §2.3.2.
var m2paStates = map[string]uint32{"SIO": 1, "SIN": 2, "SIE": 3, "T6": 7, "SIOS": 9}

func (a *association) provoke(side int, fault string) {
	victim := a.sides[side].m2pa
	if stalls := stallsAt[fault]; stalls != nil {
		for _, state := range stalls {
			a.sides[1-side].lastWords = append(a.sides[1-side].lastWords, m2paStates[state])
		}
		fault = "SIOS"
	} else {
		a.silence()
	}
	switch fault {
	case "association_lost":
		a.alarm(side)
	case "T7":
	case "bad_BSN":
		victim.Receive(m2paFrame(userData, 0x7fffff))
		victim.Receive(m2paFrame(userData, 0x7fffff))
	default:
		victim.Receive(m2paFrame(linkStatus, 0, m2paStates[fault]))
	}
	// The far end is to learn of the failure from level 3, not from its own T7.
	if far := a.sides[1-side].m2pa; fault == "T6" || fault == "T7" {
		far.Receive(m2paFrame(linkStatus, 0, m2paStates["T6"]))
	}
}

func m2paFrame(kind byte, bsn uint32, body ...uint32) []byte {
	frame := []byte{1, 0, 11, kind}
	for _, word := range append([]uint32{uint32(16 + 4*len(body)), bsn, 0}, body...) {
		frame = binary.BigEndian.AppendUint32(frame, word)
	}
	return frame
}
