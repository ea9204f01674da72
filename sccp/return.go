package sccp

// The return procedure (Q.714 §4.2), and the refusal of a connection (§3.2.1.2).

import (
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Refuse returns a message that screening has denied, if it asks for that.
func (r *Relay) Refuse(h variant.Header, msg []byte, from *linkset.Link, cause sccpmsg.ReturnCause) {
	r.refuseDenied(&job{label: h, msu: msg, link: from, set: from.Set()}, cause)
}

func (r *Relay) refuseDenied(j *job, cause sccpmsg.ReturnCause) {
	if j.Read(r.self.Variant, j.msu[r.self.Variant.HeaderLen():]) == nil && j.WantsReturn() {
		r.giveBack(j, &j.Message, ReturnedByRule, cause)
	}
}

// giveBack answers a message as it was received, before any edit. The answer is routed like any other
// (Q.715 §8.3.1.1).
func (r *Relay) giveBack(j *job, original *sccpmsg.Message, failure Failure, cause sccpmsg.ReturnCause) {
	var back job
	back.label, back.made, back.query = j.label, true, j.query
	back.label.OPC = j.label.DPC
	home := j.label.OPC
	if original.Calling.HasPC {
		home = original.Calling.PC
	}
	if original.Type == sccpmsg.CR {
		back.Type, failure = sccpmsg.CREF, r.refuse(&back, original, failure, home, j)
	} else {
		var room [8]byte
		back.Type, back.Class, back.Data = original.Type.Service(), uint8(cause), original.Data
		back.Called, back.Calling = original.Calling, original.Called
		back.Hops, back.HasHops = sccpmsg.MaxHops, original.HasHops
		if original.HasSegment {
			back.Options = original.Segment.Append(room[:0])
		}
		if j.query != nil {
			j.query.note("return", "it is returned in a %v, with cause %d (%s)", back.Type, cause, cause.Meaning())
		}
		failure = r.routeBack(&back, home, j.set)
	}
	if failure != relayed {
		back.discarded = true // it was never received
		r.log(&back, &back.Message, NoWayBack)
	}
}

func (r *Relay) routeBack(back *job, home msu.PointCode, from *linkset.Set) Failure {
	switch e := r.entityAt(home); {
	case !back.Called.Routable():
		return Malformed
	case !back.Called.OnSSN:
		if r.settings.Selectors.For(back.Called.Kind, "") == nil { // as every selector may name a linkset
			back.set = from
		}
		return r.translate(back)
	case r.self.StandsFor(home):
		return CannotCross
	case r.obstacle(&e, back.Called.SSN != sccpmsg.UnknownSSN, back.Called.SSN) != relayed:
		return Inaccessible
	default:
		return r.forward(back, &e)
	}
}

// refuse sends a CREF to the start of the connection section.
func (r *Relay) refuse(back *job, request *sccpmsg.Message, failure Failure, home msu.PointCode, j *job) Failure {
	_, cause, _ := failure.Causes()
	w := way{dpc: home}
	if r.self.Is(home) && j.set != nil && j.set.IsServer() {
		w.server = j.link
	} else if r.self.Is(home) {
		var has bool
		w, has = r.connectionWay(j)
		if !has {
			return NoConnection
		}
	}
	if j.query != nil {
		j.query.note("return", "it is refused with a CREF, with cause %d", cause)
	}
	h := r.labelFor(back, w)
	r.out = request.AppendRefusal(r.self.Variant.AppendHeader(r.out[:0], h), cause)
	return r.sent(back, w, r.transmit(back, w, &h))
}
