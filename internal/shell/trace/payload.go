package trace

// What SCTP carries for each kind of frame.

import (
	"encoding/binary"

	"github.com/gopacket/gopacket/layers"

	"github.com/stpd/stpd/api"
)

const (
	m2paPort, m3uaPort = 3565, 2905
	// mtp2Port is no registered one, so that a filter for M2PA's port leaves timeslots out.
	mtp2Port = 49152
)

// payload is a message for a DATA chunk, with the port and stream that it has unless the daemon says otherwise.
type payload struct {
	message      []byte
	protocol     layers.SCTPPayloadProtocol
	port, stream uint16
}

func payloadOf(f *api.TracedFrame) payload {
	switch frame := f.GetFrame(); f.GetFraming() {
	case api.Framing_FRAMING_MTP2:
		return m2paPayload(asM2PA(frame, basicHeaderLen), mtp2Port)
	case api.Framing_FRAMING_MTP2_EXTENDED:
		return m2paPayload(asM2PA(frame, extendedHeaderLen), mtp2Port)
	case api.Framing_FRAMING_M3UA:
		return m3uaPayload(frame)
	default:
		return m2paPayload(frame, m2paPort)
	}
}

// m3uaPayload keeps DATA off stream 0 (RFC 4666 §1.4.7).
func m3uaPayload(message []byte) payload {
	const transferClass = 1
	p := payload{message: message, protocol: layers.SCTPPayloadM3UA, port: m3uaPort}
	if len(message) >= m3uaHeaderLen && message[2] == transferClass {
		p.stream = 1
	}
	return p
}

// m2paPayload puts User Data and the news of a processor outage on stream 1 (RFC 4165 §4.1.2).
func m2paPayload(message []byte, port uint16) payload {
	p := payload{message: message, protocol: layers.SCTPPayloadM2PA, port: port}
	if state := stateIn(message); state == 0 || state == processorOutage || state == processorRecovered {
		p.stream = 1
	}
	return p
}

// m2paStates has the counterpart of each status of Q.703 §11.1.3. The two spare codes have none.
var m2paStates = [8]m2paState{alignment, provingNormal, provingEmergency, outOfService, processorOutage, busy}

// asM2PA rewrites a signal unit as the M2PA message that means the same. Unlike M2UA, that keeps the
// sequence numbers and has a form for LSSUs and FISUs. Only the indicator bits are lost.
func asM2PA(unit []byte, headerLen int) []byte {
	const version = 1
	var header [extendedHeaderLen]byte
	body := unit[copy(header[:headerLen], unit):]
	bsn, fsn := uint16(header[0]&0x7f), uint16(header[1]&0x7f)
	if headerLen == extendedHeaderLen {
		bsn, fsn = binary.LittleEndian.Uint16(header[:])&0xfff, binary.LittleEndian.Uint16(header[2:])&0xfff
	}
	message := []byte{version, 0, m2paClass, m2paUserData, 0, 0, 0, 0}
	message = binary.BigEndian.AppendUint32(message, uint32(bsn))
	message = binary.BigEndian.AppendUint32(message, uint32(fsn))
	switch len(body) {
	case 0:
	case 1, 2:
		message[3] = m2paLinkStatus
		message = binary.BigEndian.AppendUint32(message, uint32(m2paStates[body[0]&7]))
	default:
		const noPriority = 0
		message = append(message, noPriority)
		message = append(message, body...)
	}
	binary.BigEndian.PutUint32(message[4:], uint32(len(message)))
	return message
}
