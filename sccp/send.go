package sccp

// The compatibility test and segmenting: Q.714 §2.5, §4.1.1.1 and §4.1.2.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// way is how a message leaves: to the user part, to a server, or else by level 3's routes.
type way struct {
	dpc    msu.PointCode
	server *linkset.Link
	user   bool
}

// labelFor keeps the SLS, and so the order of class 1 (§4.1). What stays at this point keeps its OPC too.
func (r *Relay) labelFor(j *job, w way) variant.Header {
	h := variant.Header{SI: msu.SCCP, NI: r.self.NI, DPC: w.dpc, OPC: j.label.OPC, SLS: j.label.SLS, Priority: min(j.label.Priority, r.self.TopPriority())}
	if !w.user && (w.server == nil || !r.self.Is(w.dpc)) {
		h.OPC = r.mtp.OriginFor(w.dpc)
	}
	return h
}

// maxLength is the most that an MSU may have on a way.
func (r *Relay) maxLength(w way) int {
	switch {
	case w.user:
		return 1 + level2.MaxSIF
	case w.server != nil:
		return 1 + w.server.Set().Options().MaxSIF
	default:
		return 1 + r.mtp.MaxSIF(w.dpc)
	}
}

// compose puts an MSU in r.out, and reports whether the message's pointers and lengths can hold it.
func (r *Relay) compose(h *variant.Header, m *sccpmsg.Message) (ok bool) {
	r.out, ok = m.Append(r.self.Variant.AppendHeader(r.out[:0], *h), r.self.Variant)
	return ok
}

// send sends a message whole if it fits. A return that does not is cut short, and an LUDT into segments.
func (r *Relay) send(j *job, w way) Failure {
	h := r.labelFor(j, w)
	switch {
	case r.self.Variant.NationalSCCP && (!j.Called.Holds(r.self.Variant) || !j.Calling.Holds(r.self.Variant)):
		return Uneditable
	case r.compose(&h, &j.Message) && (len(r.out) <= 1+level2.NarrowbandSIF || len(r.out) <= r.maxLength(w)):
		return r.sent(j, w, r.transmit(j, w, &h))
	case j.Type.IsService():
		return r.sent(j, w, r.sendTruncated(j, w, &h))
	case j.Type == sccpmsg.LUDT:
		return r.sent(j, w, r.sendSegments(j, w, &h))
	default:
		return TooLong
	}
}

// sent counts a message that has gone.
func (r *Relay) sent(j *job, w way, failure Failure) Failure {
	switch {
	case failure != relayed || j.query != nil || j.answers:
	case j.made:
		r.counts.Returned++
	case j.rule == nil && r.self.Is(w.dpc):
		r.counts.Delivered++
	default:
		r.counts.Relayed++
	}
	return failure
}

// transmit sends what is in r.out.
func (r *Relay) transmit(j *job, w way, h *variant.Header) Failure {
	var o routing.Outcome
	switch {
	case j.query != nil:
		j.query.sent(w, *h, r.out)
		return relayed
	case w.user:
		if r.mtp.ToUser(*h, r.out, j.link) {
			r.overloaded(j)
		}
		return relayed
	case w.server != nil:
		o = r.mtp.SendTo(w.server, h, r.out)
	default:
		label := *h // whose SLS level 3 may narrow
		o = r.mtp.Send(&label, r.out)
	}
	if o.Accepted {
		return relayed
	}
	j.discarded = true
	switch o.Why {
	case event.Congestion, event.LowPriority, event.HoldFull:
		return Congested
	case event.TooLong:
		return TooLong
	case event.NoUserPart:
		return SCCPDown
	default:
		return Inaccessible
	}
}

// roomForData returns how much data a message, which is no long one, can have on a way.
func (r *Relay) roomForData(m sccpmsg.Message, w way, h *variant.Header) int {
	m.Data = nil
	if !r.compose(h, &m) {
		return 0
	}
	return min(r.maxLength(w)-len(r.out), sccpmsg.MaxData)
}

// sendTruncated sends as much of a return as fits, as an XUDTS if it was an LUDTS (§4.2).
func (r *Relay) sendTruncated(j *job, w way, h *variant.Header) Failure {
	m := j.Message
	m.Reshaped()
	m.Type = min(m.Type, sccpmsg.XUDTS)
	m.Data = m.Data[:max(min(len(m.Data), r.roomForData(m, w, h)), 0)]
	if len(m.Data) == 0 || !r.compose(h, &m) {
		return TooLong
	}
	return r.transmit(j, w, h)
}

const mostSegments = 16

// sendSegments cuts an LUDT into as few XUDTs as will do, of which the first is the longest (§4.1.1.1.2).
// Their reference can only be the sender's.
func (r *Relay) sendSegments(j *job, w way, h *variant.Header) Failure {
	m := j.Message
	m.Reshaped()
	m.Type = sccpmsg.XUDT
	size := r.roomForData(m, w, h)
	if len(m.Data) <= size && r.compose(h, &m) {
		return r.transmit(j, w, h)
	} else if !j.HasSegment || j.IsPart() || size <= 0 || len(j.Data) > mostSegments*size {
		return TooLong
	}
	const class1 = 1
	var room [64]byte
	others := room[:0]
	for name, option := range j.EachOption() {
		if name != sccpmsg.Segmentation {
			others = append(others, option...)
		}
	}
	segment := sccpmsg.Segment{First: true, InSequence: j.Class&sccpmsg.ClassBits == class1, Reference: j.Segment.Reference}
	m.Class = j.Class&^sccpmsg.ClassBits | class1
	for rest := j.Data; len(rest) > 0; rest = rest[len(m.Data):] {
		segment.Remaining = uint8((len(rest) - 1) / size)
		m.Data, m.Options = rest[:min(size, len(rest))], segment.Append(others)
		if !r.compose(h, &m) {
			return TooLong
		} else if failure := r.transmit(j, w, h); failure != relayed {
			return failure
		}
		segment.First, m.Class = false, class1 // which asks for no return (§4.1.1.1.3)
	}
	if j.query == nil {
		r.counts.Segmented++
	}
	return relayed
}
