package m3ua

// The Error message: RFC 4666 §3.8.1.

import (
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
)

// code is the error code of an Error message.
type code uint32

const (
	noError             code = 0x00
	invalidVersion      code = 0x01
	unsupportedClass    code = 0x03
	unsupportedType     code = 0x04
	unsupportedMode     code = 0x05
	unexpectedMessage   code = 0x06
	protocolError       code = 0x07
	invalidStream       code = 0x09
	managementBlocking  code = 0x0d
	identifierRequired  code = 0x0e
	invalidIdentifier   code = 0x0f
	invalidValue        code = 0x11
	parameterFieldError code = 0x12
	unexpectedParameter code = 0x13
	statusUnknown       code = 0x14
	invalidAppearance   code = 0x15
	missingParameter    code = 0x16
	invalidContext      code = 0x19
	noConfiguredServer  code = 0x1a
)

var codeNames = map[code]string{
	invalidVersion: "invalid version", unsupportedClass: "unsupported message class", unsupportedType: "unsupported message type",
	unsupportedMode: "unsupported traffic mode type", unexpectedMessage: "unexpected message", protocolError: "protocol error",
	invalidStream: "invalid stream identifier", managementBlocking: "refused: management blocking",
	identifierRequired: "ASP identifier required", invalidIdentifier: "invalid ASP identifier",
	invalidValue: "invalid parameter value", parameterFieldError: "parameter field error", unexpectedParameter: "unexpected parameter",
	statusUnknown: "destination status unknown", invalidAppearance: "invalid network appearance", missingParameter: "missing parameter",
	invalidContext: "invalid routing context", noConfiguredServer: "no configured AS for ASP",
}

func (c code) String() string {
	if name := codeNames[c]; name != "" {
		return name
	}
	return fmt.Sprintf("error %#x", uint32(c))
}

const (
	// diagnosticLen is how much of the offending message an error quotes.
	diagnosticLen = 40
	// maxListed bounds the contexts or point codes in a message that we send.
	maxListed = 256
	// complaintInterval is the least time between two events about an association's errors.
	complaintInterval = time.Second
)

// refuse answers a message with an error that names its routing contexts.
func (a *Association) refuse(m *message, c code) {
	contexts := m.value(routingContext)
	a.refuseWith(m, c, list(nil).octets(routingContext, contexts[:min(len(contexts), wordLen*maxListed)]))
}

// refuseWith answers a message with an error that has the given parameters. An Error is never answered.
func (a *Association) refuseWith(m *message, c code, particulars list) {
	if m.kind == errorMessage {
		return
	}
	a.counters.ErrorsSent++
	a.send(errorMessage, append(list(nil).words(errorCode, uint32(c)), particulars...).
		octets(diagnostic, m.frame[:min(len(m.frame), diagnosticLen)]))
	a.complain(fmt.Sprintf("answered its %v with %q", m.kind, c))
}

func (a *Association) receiveError(m *message) {
	a.counters.ErrorsReceived++
	a.complain(fmt.Sprintf("the peer reports %q", code(m.number(errorCode).Value)))
}

// complain records an error by either end, and reports it unless one has just been reported.
func (a *Association) complain(what string) {
	if now := a.layer.self.Clock.Now(); now >= a.quietUntil {
		a.quietUntil = now + complaintInterval
		a.report(event.M3UAError, what)
	}
	a.lastError = what
}
