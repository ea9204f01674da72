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
		return openMTP2(frame, 3)
	case api.Framing_FRAMING_MTP2_EXTENDED:
		return openMTP2(frame, 6)
	case api.Framing_FRAMING_M3UA:
		return openM3UA(frame)
	default:
		return openM2PA(frame)
	}
}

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

// RFC 4165 §2.3.2.
var m2paStatuses = []string{
	1: "Alignment", "Proving Normal", "Proving Emergency", "Ready", "Processor Outage", "Processor Recovered",
	"Busy", "Busy Ended", "Out of Service",
}

func openM2PA(frame []byte) Content {
	const class, data, status, headerLen = 11, 1, 2, 16
	switch {
	case len(frame) < headerLen || frame[2] != class:
	case frame[3] == data && len(frame) == headerLen:
		return Content{}
	case frame[3] == data && len(frame) > headerLen+1:
		return Content{Message: frame[headerLen+1:]}
	case frame[3] == status && len(frame) >= headerLen+4:
		if state := binary.BigEndian.Uint32(frame[headerLen:]); state > 0 && state < uint32(len(m2paStatuses)) {
			return Content{Status: m2paStatuses[state]}
		}
	}
	return Content{Status: fmt.Sprintf("not M2PA: %.24x", frame)}
}
