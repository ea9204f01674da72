package sccp

// A UDT has no hop counter, so relays that each translate a title to the next would pass it round for ever.
// One that goes round is seen again and again, but so is one that a tester repeats.

import (
	"encoding/binary"
	"time"

	"github.com/stpd/stpd/internal/core/mix"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
)

// sightings has recent messages, each at a place that its hash gives. A message that is put out by another
// is counted afresh, and one that has come round once keeps its place.
type sightings [1 << 14]sighting

type sighting struct {
	// glance is a hash of the addresses and the data's start. whole, from the second time on, is of all the data.
	glance, whole uint32
	// origin is the OPC that it first had.
	origin msu.PointCode
	// at is the time in lapLasts, and laps how often it has come again.
	at, laps uint16
}

const (
	// lapLasts is the longest that a message is sure to be remembered for while it comes round.
	lapLasts = 3 * time.Second
	// A message that shows signs of a loop has as many laps as a hop counter would give it. One that only
	// leaves by the linkset that it came on, as all do at some points, has many.
	fewLaps, manyLaps = sccpmsg.MaxHops / 2, 10_000
)

// loops reports whether a message without a hop counter, which is to be translated again, is going round.
// It is if it goes back unchanged to the point that sent it, or has had its laps.
func (r *Relay) loops(j *job, e *entity) bool {
	if j.goesBack(e) && !j.edited && !j.rule.MayGoBack {
		return true
	} else if j.query != nil {
		return false
	} else if r.sightings == nil {
		r.sightings = &sightings{}
	}
	var start [16]byte // which has TCAP's transaction ID
	copy(start[:], j.Data)
	if j.Type == sccpmsg.CR {
		copy(start[:], j.Reference[:])
	}
	called, _ := j.Called.Digits().Packed()
	glance := j.caller(&j.Calling).And(called).And(binary.LittleEndian.Uint64(start[:])).And(binary.LittleEndian.Uint64(start[8:]))
	s, now := &r.sightings[glance%mix.Hash(len(r.sightings))], uint16(r.self.Clock.Now()/lapLasts)
	if fresh := now-s.at <= 1; !fresh || s.glance != uint32(glance>>32) {
		if !fresh || s.laps == 0 {
			*s = sighting{glance: uint32(glance >> 32), origin: j.origin(), at: now}
		}
		return false
	}
	whole := uint32(glance.AndOctets(j.Data))
	if s.laps > 0 && s.whole != whole {
		s.laps, s.origin = 0, j.origin()
	}
	s.whole, s.at, s.laps = whole, now, min(s.laps, manyLaps)+1
	if limit, limited := r.lapsFor(j, e, s); !limited || s.laps < limit {
		return false
	}
	*s = sighting{} // which ends a loop, and costs a sender of repeats one message
	return true
}

func (j *job) goesBack(e *entity) bool {
	return j.crossed == nil && (e.pc == j.label.OPC && !e.here || e.server != nil && e.server.Link.Set() == j.set)
}

// lapsFor knows these signs of a loop: the message first had another sender, or its sender is, or may have as
// a capability code, where it is going.
func (r *Relay) lapsFor(j *job, e *entity, s *sighting) (limit uint16, limited bool) {
	hairpin := j.set != nil && r.mtp.Carries(e.pc, j.set)
	fromMember := j.crossed == nil && j.rule.group.find(func(m *member) bool { return m.pc == j.label.OPC && !m.here }) != nil
	if s.origin != j.origin() || j.goesBack(e) || fromMember || hairpin && j.set.Adjacent() == j.label.OPC {
		return fewLaps, true
	}
	return manyLaps, hairpin
}
