package engine

// Telling that the peer of a connection expects another protocol.

import (
	"fmt"
	"slices"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
)

// mistakeLasts is longer than any peer's pause between connections is likely to be.
const mistakeLasts = 30 * time.Second

// hearFirst judges a connection's first message by its class. M2PA and M3UA have the same header
// (RFC 4165 §2.1, RFC 4666 §3.1).
func (w *wire) hearFirst(batch *frames.Batch) {
	const classAt, m2paClass = 2, 11
	for _, frame := range batch.All() {
		w.heard, w.mistake = true, event.Reason{}
		switch isLink := w.framing == api.Framing_FRAMING_M2PA; {
		case len(frame) <= classAt || frame[0] != 1 || isLink == (frame[classAt] == m2paClass):
		case !isLink:
			w.mistake = event.Reason{Cause: event.WrongProtocol, Detail: "it sends M2PA, and this is an M3UA association"}
		case slices.Contains([]byte{0, 1, 2, 3, 4, 9}, frame[classAt]):
			w.mistake = event.Reason{Cause: event.WrongProtocol, Detail: "it sends M3UA, and this is an M2PA link"}
		}
		return
	}
}

func (w *wire) presentMistake() event.Reason {
	if w.mistake.Cause != event.WrongProtocol && w.survey.ForeignPPID != 0 {
		return event.Reason{Cause: event.WrongPPID, Detail: fmt.Sprint("it sends ", w.survey.ForeignPPID)}
	}
	return w.mistake
}

// hindrance says what about the connection keeps its link or ASP out of service, if anything.
func (w *wire) hindrance() event.Reason {
	mistake := w.presentMistake()
	if mistake.Cause != event.NoCause && !w.protocol.InService() && (w.heard || w.engine.clock.Now() < w.mistakeUntil) {
		return mistake
	}
	return w.trouble
}
