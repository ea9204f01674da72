// Package trace reads the frames that cross links, to select and describe them.
// It shares nothing with the level 2s, and takes whatever a peer may send.
package trace

import (
	"encoding/binary"
	"fmt"

	"github.com/stpd/stpd/api"
)

// Content is what a frame holds: a message or else, perhaps, a status.
type Content struct {
	// Message runs from the SIO, and points into the frame.
	Message []byte
	Status  string
	// Repeats marks a status that is sent over and over.
	Repeats bool
	// m3ua is set instead of all those for an M3UA message.
	m3ua m3uaFrame
}

// Open finds the content of a frame.
func Open(framing api.Framing, frame []byte) Content {
	switch framing {
	case api.Framing_FRAMING_MTP2:
		return openMTP2(frame, basicHeaderLen)
	case api.Framing_FRAMING_MTP2_EXTENDED:
		return openMTP2(frame, extendedHeaderLen)
	case api.Framing_FRAMING_M3UA:
		return openM3UA(frame)
	default:
		return openM2PA(frame)
	}
}

// Q.703 §2.2 and Annex A.
const basicHeaderLen, extendedHeaderLen = 3, 6

// Q.703 §11.1.3.
var linkStatuses = [8]string{
	"SIO (out of alignment)", "SIN (normal alignment)", "SIE (emergency alignment)", "SIOS (out of service)",
	"SIPO (processor outage)", "SIB (busy)", "LSSU 6", "LSSU 7",
}

func openMTP2(unit []byte, headerLen int) Content {
	switch body := unit[min(headerLen, len(unit)):]; len(body) {
	case 0:
		return Content{Status: "FISU", Repeats: true}
	case 1, 2:
		return Content{Status: linkStatuses[body[0]&7], Repeats: true}
	default:
		return Content{Message: body}
	}
}

// m2paState is what a Link Status message says (RFC 4165 §2.3.2).
type m2paState uint32

const (
	alignment m2paState = iota + 1
	provingNormal
	provingEmergency
	ready
	processorOutage
	processorRecovered
	busy
	busyEnded
	outOfService
)

var m2paStatuses = map[m2paState]string{
	alignment: "Alignment", provingNormal: "Proving Normal", provingEmergency: "Proving Emergency", ready: "Ready",
	processorOutage: "Processor Outage", processorRecovered: "Processor Recovered",
	busy: "Busy", busyEnded: "Busy Ended", outOfService: "Out of Service",
}

// RFC 4165 §2.1 and §2.2.
const m2paClass, m2paUserData, m2paLinkStatus, m2paHeaderLen = 11, 1, 2, 16

// InM2PA returns a User Data message for an MSU, with no sequence numbers.
func InM2PA(msg []byte) []byte {
	frame := append([]byte{1, 0, m2paClass, m2paUserData, m2paHeaderLen: 0}, msg...)
	binary.BigEndian.PutUint32(frame[4:], uint32(len(frame)))
	return frame
}

// stateIn returns the state in a Link Status message, or zero for any other frame.
func stateIn(frame []byte) m2paState {
	if len(frame) < m2paHeaderLen+4 || frame[3] != m2paLinkStatus {
		return 0
	}
	return m2paState(binary.BigEndian.Uint32(frame[m2paHeaderLen:]))
}

func openM2PA(frame []byte) Content {
	switch {
	case len(frame) < m2paHeaderLen || frame[2] != m2paClass:
	case frame[3] == m2paUserData && len(frame) == m2paHeaderLen:
		return Content{}
	case frame[3] == m2paUserData && len(frame) > m2paHeaderLen+1:
		return Content{Message: frame[m2paHeaderLen+1:]}
	case m2paStatuses[stateIn(frame)] != "":
		return Content{Status: m2paStatuses[stateIn(frame)]}
	}
	return Content{Status: fmt.Sprintf("not M2PA: %.24x", frame)}
}
