package sccp

// Between networks. Each has its own relay, which may run on another thread, so a message crosses as a
// copy, and is then translated again. If that fails, it comes back to be returned as it first arrived.

import (
	"bytes"

	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Border takes crossings to the relays of other networks, and keeps their order. It must not call back.
type Border interface{ Cross(*Crossing) Passage }

// Passage is what has become of a crossing.
type Passage uint8

// The passages. A Crowded one has been taken, but the other network is behind with its work.
const (
	Taken Passage = iota
	Crowded
	Full
	Closed
)

// Crossing is a message between two networks. It shares nothing with either.
type Crossing struct {
	From, To string

	// variant, label and msu are the message as its first network had it.
	variant *variant.Variant
	label   variant.Header
	msu     []byte
	// These are as the first network's rules have left them.
	called, calling sccpmsg.Address
	hops            uint8
	// dpc is set if the message was for an alias, and needs no translation.
	dpc *msu.PointCode

	// A crossing that has a failure is on its way back. If it is counted, the other network has done that.
	failure Failure
	cause   sccpmsg.ReturnCause
	counted bool
}

// Len returns the message's length.
func (c *Crossing) Len() int { return len(c.msu) }

func (c *Crossing) bounced(failure Failure, cause sccpmsg.ReturnCause, counted bool) *Crossing {
	return &Crossing{From: c.To, To: c.From, variant: c.variant, label: c.label, msu: c.msu, failure: failure, cause: cause, counted: counted}
}

// Refused returns what is to go back if the network that a crossing is for has no relay, or nil.
func (c *Crossing) Refused() *Crossing {
	if c.failure != relayed {
		return nil
	}
	return c.bounced(SCCPDown, failures[SCCPDown].cause, false)
}

// cross passes a message to another network, for a point there or to be translated. A connection cannot
// cross without coupling (Q.714 §2.7.5.2).
func (r *Relay) cross(j *job, network string, dpc *msu.PointCode) Failure {
	if j.Type == sccpmsg.CR || j.crossed != nil {
		return CannotCross
	}
	c := &Crossing{From: r.settings.Network, To: network, variant: r.self.Variant, label: j.label, msu: bytes.Clone(j.msu),
		called: j.Called.Detached(), calling: j.Calling.Detached(), hops: j.Hops}
	if dpc != nil {
		c.dpc = new(*dpc)
	}
	if j.made {
		if !r.compose(&j.label, &j.Message) {
			return TooLong
		}
		c.msu = bytes.Clone(r.out)
	}
	c.label.Priority = min(c.label.Priority, r.self.TopPriority())
	switch passage := r.pass(j, c); {
	case passage == Full:
		return Congested
	case passage == Closed:
		return SCCPDown
	case j.query != nil || j.answers:
	case j.made:
		r.counts.Returned++
	default:
		r.counts.Crossed++
		if passage == Crowded {
			r.overloaded(j)
		}
	}
	return relayed
}

func (r *Relay) pass(j *job, c *Crossing) Passage {
	if j.query != nil {
		j.query.crossed(c)
		return Taken
	}
	return r.border.Cross(c)
}

// Arrive takes a crossing that is for this network.
func (r *Relay) Arrive(c *Crossing) { r.arrive(c, nil) }

func (r *Relay) arrive(c *Crossing, query *Explanation) {
	j := &job{label: c.label, query: query}
	err := j.Read(c.variant, c.msu[c.variant.HeaderLen():])
	if c.failure != relayed {
		if c.variant == r.self.Variant { // or else the network has been replaced meanwhile
			r.takeBack(j, c)
		}
		return
	}
	if query == nil {
		r.counts.Arrived++
	}
	j.crossed, j.Called, j.Calling, j.Hops = c, c.called, c.calling, c.hops
	failure := Malformed
	if err == nil {
		failure = r.convert(j)
	}
	if failure == relayed {
		failure = r.routeArrived(j)
	}
	if failure != relayed {
		r.fail(j, failure)
	}
}

func (r *Relay) takeBack(j *job, c *Crossing) {
	j.msu = c.msu
	if !c.counted {
		r.log(j, &j.Message, c.failure)
	}
	if j.WantsReturn() {
		r.giveBack(j, &j.Message, c.failure, c.cause)
	}
}

func (r *Relay) routeArrived(j *job) Failure {
	if j.crossed.dpc == nil {
		return r.translate(j)
	}
	e := r.entityAt(*j.crossed.dpc)
	if failure := r.obstacle(&e, j.Called.OnSSN, j.Called.SSN); failure != relayed {
		return failure
	}
	return r.forward(j, &e)
}
