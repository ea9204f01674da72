package m3ua

// DATA, to and from MSUs: RFC 4666 §3.3.1.

import (
	"encoding/binary"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// labelLen is the length of the fields of Protocol Data that precede the user's data.
const labelLen = 12

// scope writes the parameters that say which server a message is for.
func (m *member) scope(l list) list {
	return l.number(appearance, m.server.identity.Appearance).number(routingContext, m.context)
}

// appendData adds an MSU to a batch as a DATA message, on the stream of its SLS.
func (m *member) appendData(batch *frames.Batch, msg []byte, correlationID Number) {
	v, start := m.server.layer.self.Variant, len(batch.Bytes)
	var h variant.Header
	v.ReadHeader(msg, &h)
	user := msg[v.HeaderLen():]
	l := m.scope(appendHeader(batch.Bytes, data, 0)).open(protocolData, labelLen+len(user))
	l = binary.BigEndian.AppendUint64(l, uint64(h.OPC)<<32|uint64(h.DPC))
	l = append(l, byte(h.SI), byte(h.NI), byte(h.Priority), byte(h.SLS))
	batch.Bytes = append(l, user...).pad(len(user)).number(correlation, correlationID)
	binary.BigEndian.PutUint32(batch.Bytes[start+4:], uint32(len(batch.Bytes)-start))
	batch.End(1 + frames.Stream(h.SLS)%lanes)
}

// receiveData passes a DATA message to level 3 as an MSU, or refuses it.
func (a *Association) receiveData(m *message) {
	from, fault := a.sender(m)
	if fault != noError {
		a.layer.self.Discard(event.Malformed, nil)
		a.refuse(m, fault)
		return
	}
	msg, fault := a.layer.toMSU(m.values[protocolData])
	switch {
	case fault != noError:
		from.server.user.Discarded(event.Malformed, nil)
		a.refuse(m, fault)
	case !from.rightAppearance(m):
		from.server.user.Discarded(event.WrongNetwork, msg)
	case from.heard():
		from.deliver(msg)
	default:
		from.server.user.Discarded(event.LinkNotReady, msg)
		a.refuse(m, unexpectedMessage)
	}
}

// sender returns the ASP's place in the one server that a DATA message is for.
func (a *Association) sender(m *message) (*member, code) {
	switch context := m.number(routingContext); {
	case len(m.value(routingContext)) > wordLen:
		return nil, parameterFieldError
	case context.Given:
		if from := a.memberFor(context.Value, data); from != nil {
			return from, noError
		}
		return nil, invalidContext
	case len(a.members) == 0:
		return nil, noConfiguredServer
	case len(a.members) > 1:
		return nil, missingParameter
	default:
		return a.members[0], noError
	}
}

// heard reports whether the peer's traffic is accepted. A gateway's can overtake
// the answer to ASP Active, on another stream.
func (m *member) heard() bool {
	return m.active || m.receiving || m.asked == active || m.server.layer.self.Clock.Now() < m.lateUntil
}

// rightAppearance reports whether a message has the server's network appearance, or none. It answers
// any other with an error.
func (m *member) rightAppearance(msg *message) bool {
	given := msg.number(appearance)
	if !given.Given || given == m.server.identity.Appearance {
		return true
	}
	m.association.refuseWith(msg, invalidAppearance, list(nil).number(appearance, given))
	return false
}

// toMSU makes an MSU of Protocol Data, which is valid until the next call. It cuts the SLS to the
// network's width, as many ASPs use all eight bits in any network. Network management must not come as
// DATA (§1.4.3.2).
func (l *Layer) toMSU(value []byte) ([]byte, code) {
	if len(value) < labelLen {
		return nil, parameterFieldError
	}
	v := l.self.Variant
	h := variant.Header{
		OPC: msu.PointCode(binary.BigEndian.Uint32(value)), DPC: msu.PointCode(binary.BigEndian.Uint32(value[4:])),
		SI: msu.SI(value[8]), NI: msu.NI(value[9]), Priority: msu.Priority(value[10]), SLS: msu.SLS(value[11]) & msu.SLS(v.SLSCount()-1),
	}
	if max(h.OPC, h.DPC) > v.MaxPointCode() || !isUser(h.SI) || h.NI > msu.MaxNI || h.Priority > msu.MaxPriority {
		return nil, invalidValue
	}
	l.scratch = append(v.AppendHeader(l.scratch[:0], h), value[labelLen:]...)
	return l.scratch, noError
}

func isUser(si msu.SI) bool { return si > msu.SpecialTest && si <= msu.MaxSI }
