//go:build linux

package load

// Test messages that are MAP's, with global titles.

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
)

// shortMessage is a class 1 UDT between titles of 12 digits, with a TCAP begin of mo-ForwardSM (TS 29.002
// §17.6.5). The tester's fields follow, as the short message's user data.
var shortMessage, _ = hex.DecodeString(strings.NewReplacer(" ", "", "\n", "", "\t", "").Replace(`
	0901030e19 0b 1208001204 000000000000 0b 1208001204 947110325476 69
	6267 480400000000 6b1e281c060700118605010101a011600f80020780a109060704000001001503
	6c3f a13d 020101 02012e 3035 84059194710000 82059194711111 0425 010004812143 0004 1c`))

// The places in it of the two titles' digits, and of the transaction ID.
const titleAt, callerAt, transactionAt = 11, 23, 34

// Title is 12 digits, as they are on the wire.
type Title [6]byte

type titled struct {
	titles, callers []Title
	turn            int
	msu             []byte
	// grows is how much longer the messages must be when they arrive.
	grows int
}

// AnyGrowth lets an STP change the messages' addresses as it likes.
const AnyGrowth = -1

// WithTitles makes the stream's messages SCCP, and gives them some called titles in turn.
func (s *Stream) WithTitles(titles []Title, grows int) *Stream {
	const sccpSI = 3
	s.titled = &titled{titles: titles, grows: grows, msu: slices.Concat(make([]byte, s.generator.headerLen), shortMessage, make([]byte, dataEnd))}
	for i := range s.flows {
		s.flows[i].header[0] = s.flows[i].header[0]&^15 | sccpSI
	}
	return s
}

// WithCallers gives them a calling title for each called one.
func (s *Stream) WithCallers(titles []Title) { s.titled.callers = titles }

// TitledLen is the length of their SCCP part.
var TitledLen = len(shortMessage) + dataEnd

// next returns a message that lacks only the tester's fields.
func (t *titled) next(header []byte, transaction uint32) []byte {
	udt := t.msu[copy(t.msu, header):]
	*(*Title)(udt[titleAt:]) = t.titles[t.turn]
	if t.callers != nil {
		*(*Title)(udt[callerAt:]) = t.callers[t.turn]
	}
	binary.BigEndian.PutUint32(udt[transactionAt:], transaction)
	if t.turn++; t.turn == len(t.titles) {
		t.turn = 0
	}
	return t.msu
}
